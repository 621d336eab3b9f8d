"""Text to expressions. Python's parser reads the syntax; nothing is ever executed."""

import ast
import keyword
import math
import re
import unicodedata
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise

from srsim.base import InputError, limit, past_limit, shown, unknown
from srsim.formulas._expression import Expression, Operation, is_condition
from srsim.formulas._functions import FUNCTIONS

_RESERVED_NAMES = ("t", "and", "or", "not")
_SYMBOLS: dict[type[ast.AST], str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.Pow: "**",
    ast.Eq: "==",
    ast.NotEq: "!=",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.And: "and",
    ast.Or: "or",
}
_WORD_OR_SIGN = re.compile(r"[\w.]+|\S")
_ESCAPE = "_keyword_"
_GRAMMAR = "Use numbers, observables, t, + - * / **, == != < <= > >=, and, or, not"


def parse_formula(text: str, known: Collection[str], *, condition: bool = False) -> Expression:
    """Parse an expression in a model, such as a rate. It may use functions, and has no t."""
    reader = ExpressionReader(known, "place or parameter", functions=True)
    with reading(text):
        return (reader.condition if condition else reader.expression)(syntax_tree(text))


@contextmanager
def reading(text: str, meaning: str = "") -> Iterator[None]:
    """Quote the text, and what it is short for, in any error from reading it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"in {shown(text)}{meaning and ', which means '}{meaning}: {error.problem}") from None
    except (RecursionError, MemoryError):
        raise InputError(f"{shown(text)} is too long or too deeply nested to read; simplify it") from None


def usable_name(text: str, taken: Collection[str] = ()) -> str:
    """A name that a formula can spell, and that is not taken."""
    name = unicodedata.normalize("NFKC", text)
    if not name.isidentifier():
        name = re.sub(r"\W+", "_", name).strip("_")
        name = name if name.isidentifier() else "_" + re.sub(r"\W", "_", name, flags=re.ASCII)
    while name in taken or name in _RESERVED_NAMES:
        name += "_"
    return name


def syntax_tree(text: str) -> ast.expr:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if "#" in text:
                raise SyntaxError("'#' has no meaning here")
            tree = ast.parse(_escaped(" ".join(text.split())), mode="eval")
        for node in ast.walk(tree):
            if isinstance(node, ast.Name):
                node.id = node.id.removeprefix(_ESCAPE)
        return tree.body
    except (SyntaxError, ValueError) as error:
        reason = str(getattr(error, "msg", error)).split(". ")[0]
        raise InputError(f"cannot read it ({reason}). {_GRAMMAR}") from None


def _escaped(text: str) -> str:
    """Python's keywords, such as lambda, are ordinary names here. So are if and else, except after an operand."""
    after_operand = False

    def escape(found: re.Match[str]) -> str:
        nonlocal after_operand
        word = found[0]
        is_operator = word in ("and", "or", "not") or (after_operand and word in ("if", "else"))
        after_operand = not is_operator and (word[0].isalnum() or word[0] in "_.)")
        return _ESCAPE + word if keyword.iskeyword(word) and not is_operator else word

    return _WORD_OR_SIGN.sub(escape, text)


@dataclass(frozen=True)
class ExpressionReader:
    """Turns the allowed part of Python's syntax into an expression."""

    known: Collection[str]
    what: str = "observable"
    functions: bool = False

    def condition(self, node: ast.expr, depth: int = 0) -> Expression:
        expression = self.expression(node, depth)
        if not is_condition(expression):
            text = ast.unparse(node)
            raise InputError(f"{shown(text)} is a number where a condition belongs; compare it, as in {text} > 0")
        return expression

    def expression(self, node: ast.expr, depth: int = 0) -> Expression:
        if (depth := depth + 1) > limit("depth"):
            raise InputError(f"it is nested deeper than {past_limit('depth')}")
        match node:
            case ast.Name(id=name):
                if name not in self.known:
                    raise InputError(unknown(self.what, name, self.known))
                return name
            case ast.Constant(value=int(value) | float(value)) if not isinstance(value, bool):
                if abs(value) > 1e308 or not math.isfinite(value):
                    raise InputError("a number in it is too large")
                return float(value)
            case ast.UnaryOp(op=ast.Not()):
                return Operation("not", (self.condition(node.operand, depth),))
            case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
                sign, operand = (-1.0 if isinstance(node.op, ast.USub) else 1.0, self.expression(node.operand, depth))
                return sign * operand if isinstance(operand, float) else Operation("*", (sign, operand))
            case ast.BinOp() if type(node.op) in _SYMBOLS:
                return Operation(_SYMBOLS[type(node.op)], tuple(self.expression(x, depth) for x in _chain(node)))
            case ast.BoolOp():
                return Operation(_SYMBOLS[type(node.op)], tuple(self.condition(x, depth) for x in node.values))
            case ast.Compare() if all(type(op) in _SYMBOLS for op in node.ops):
                sides = pairwise([self.expression(x, depth) for x in (node.left, *node.comparators)])
                links = tuple(Operation(_SYMBOLS[type(op)], pair) for op, pair in zip(node.ops, sides, strict=True))
                return links[0] if len(links) == 1 else Operation("and", links)
            case ast.IfExp() if self.functions:
                values = (self.expression(x, depth) for x in (node.body, node.orelse))
                return Operation("if", (self.condition(node.test, depth), *values))
            case ast.Call(func=ast.Name(id=name)) if self.functions:
                if name not in FUNCTIONS:
                    raise InputError(unknown("function", name, FUNCTIONS))
                if node.keywords or not FUNCTIONS[name].takes(len(node.args)):
                    raise InputError(f"{name} has the wrong number of arguments")
                return Operation(name, tuple(self.expression(x, depth) for x in node.args))
            case ast.Call():
                raise InputError(f"no function, such as {ast.unparse(node.func)!r}, goes inside a measure. {_GRAMMAR}")
        raise InputError(f"{shown(ast.unparse(node))} is not part of the language. {_GRAMMAR}")


def _chain(node: ast.BinOp) -> list[ast.expr]:
    """The operands of a + b + c + ..., so that a long sum does not count as deep."""
    operands, left = [node.right], node.left
    while isinstance(left, ast.BinOp) and type(left.op) is type(node.op) and not isinstance(left.op, ast.Pow):
        operands.append(left.right)
        left = left.left
    return [left, *reversed(operands)]
