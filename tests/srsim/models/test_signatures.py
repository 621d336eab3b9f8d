"""What type checkers are told of a description's arguments is true of it."""

import ast
import inspect
import re
import textwrap

import pytest

from srsim import models
from srsim.base.descriptions import Description

PUBLIC = [getattr(models, name) for name in models.__all__ if name != "Model"]
TAGS = {"kind", "law", "form"}
IN_PLACE_OF_FIELDS = {models.Net: {"file", "page"}}


def declared(cls):
    """The keywords of ``__init__`` under ``if TYPE_CHECKING``, each with its default as written."""
    for statement in ast.parse(textwrap.dedent(inspect.getsource(cls))).body[0].body:
        match statement:
            case ast.If(test=ast.Name(id="TYPE_CHECKING"), body=[ast.FunctionDef(name="__init__", args=args)]):
                return dict(zip((one.arg for one in args.kwonlyargs), args.kw_defaults, strict=True))
    return None


def accepts_more_than_it_stores(cls):
    stored = " ".join(str(field.annotation) for field in cls.model_fields.values())
    return bool(re.search(r"tuple\[|dict\[|srsim\.(laws|models)\.", stored))


@pytest.mark.parametrize("cls", PUBLIC)
def test_a_declared_signature_matches_the_fields(cls: type[Description]):
    keywords = declared(cls)
    assert (keywords is not None) == accepts_more_than_it_stores(cls)
    if keywords is None:
        return
    fields = {name: field for name, field in cls.model_fields.items() if not (name in TAGS and field.default)}
    others = IN_PLACE_OF_FIELDS.get(cls, set())
    assert keywords.keys() == fields.keys() | others
    for name, field in fields.items():
        if not field.is_required():
            assert ast.literal_eval(keywords[name]) == (... if field.default == {} else field.default), name
        elif not others:
            assert keywords[name] is None, name
