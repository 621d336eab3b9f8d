"""Finds the `>>>` examples in the source's docstrings."""

import ast
import doctest
from functools import cache

from places import CHECKOUT

PACKAGES = ("srsim", "analytic", "validation", "srsim_cli")


def examples_in(source, path):
    """A doctest for each docstring with examples. It starts with no names, as a reader who copies it does."""
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.Expr(ast.Constant(str(text))) if ">>>" in text:
                yield doctest.DocTestParser().get_doctest(text, {}, f"{path}:{node.lineno}", path, node.lineno - 1)


@cache
def docstring_examples():
    sources = {
        path.relative_to(CHECKOUT).as_posix(): path.read_text("utf-8")
        for package in PACKAGES
        for path in sorted((CHECKOUT / package).rglob("*.py"))
    }
    return [test for path, source in sources.items() if ">>>" in source for test in examples_in(source, path)]
