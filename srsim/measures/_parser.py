"""Text to measures. Python's parser reads the syntax; nothing is ever executed."""

import ast
import keyword
import math
import re
import warnings
from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import pairwise

from srsim._errors import InputError, shown, unknown
from srsim._limits import limit, past_limit
from srsim.measures._expression import Expression, Operation, is_condition
from srsim.measures._functions import FUNCTIONS as FORMULA_FUNCTIONS

FUNCTIONS = ("mean", "var", "prob", "ever", "time_to", "rate", "law", "passage")
ALIASES = {"availability": "prob(up == 1)", "unavailability": "prob(up == 0)", "reliability": "prob(failures == 0)"}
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


@dataclass(frozen=True)
class Measure:
    """A function of the language applied to an expression. Two spellings of one tree are equal."""

    function: str
    argument: Expression
    text: str = field(default="", compare=False)

    @property
    def is_probability(self) -> bool:
        return self.function in ("prob", "ever")

    @property
    def is_timeless(self) -> bool:
        """Whether it has no time of its own, and so is reported once, at inf."""
        return self.function == "time_to"

    @property
    def is_distribution(self) -> bool:
        """Whether it is a whole distribution, which only a check can take."""
        return self.function in ("law", "passage")

    @property
    def inner_text(self) -> str:
        """The argument as it was written."""
        return self.text.partition("(")[2].rpartition(")")[0].strip()

    def undefined_at(self, time: float) -> InputError:
        """The error for an argument that has no finite value."""
        return InputError(
            f"{self.text} is not a finite number at t = {time:g} on some paths: it divides by 0 or overflows. "
            "Rewrite it so that it is always defined"
        )


def parse_measure(text: object, observables: Collection[str]) -> Measure:
    """Parse one measure of a model that has these observables."""
    if not isinstance(text, str):
        raise InputError(f'a measure is text such as "mean(up)", got {shown(text)}')
    source = ALIASES.get(text.strip(), text)
    try:
        function, argument = _call(_syntax(source), observables)
    except InputError as error:
        meaning = f", which means {source}" if source != text else ""
        raise InputError(f"in {shown(text)}{meaning}: {error.problem}") from None
    except (RecursionError, MemoryError):
        raise InputError(f"{shown(text)} is too long or too deeply nested to read; simplify it") from None
    return Measure(function, argument, text)


def parse_formula(text: str, known: Collection[str], *, condition: bool = False) -> Expression:
    """Parse an expression in a model, such as a rate. It may use functions, and has no t."""
    try:
        reader = _Reader(known, "place or parameter", functions=True)
        return (reader.condition if condition else reader.expression)(_syntax(text), 0)
    except InputError as error:
        raise InputError(f"in {shown(text)}: {error.problem}") from None
    except (RecursionError, MemoryError):
        raise InputError(f"{shown(text)} is too long or too deeply nested to read; simplify it") from None


def _syntax(text: str) -> ast.expr:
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


def _call(node: ast.expr, observables: Collection[str]) -> tuple[str, Expression]:
    if isinstance(node, ast.Name):
        if node.id in observables:
            raise InputError(f"an observable is no measure; write mean({node.id})")
        raise InputError(unknown("measure", node.id, [*ALIASES, *(f"{name}(...)" for name in FUNCTIONS)]))
    if not (isinstance(node, ast.Call) and isinstance(node.func, ast.Name)):
        raise InputError(f"a measure is one call of {', '.join(FUNCTIONS)}, with any arithmetic inside it")
    function = node.func.id
    if function not in FUNCTIONS:
        raise InputError(unknown("function", function, FUNCTIONS))
    if node.keywords:
        raise InputError("'=' does not compare; write '=='")
    if len(node.args) != 1:
        raise InputError(f"{function} takes one argument; join conditions with 'and'")
    reader = _Reader([*observables, "t"])
    read = reader.condition if function in ("prob", "ever", "time_to", "passage") else reader.expression
    return function, read(node.args[0], 0)


@dataclass(frozen=True)
class _Reader:
    """Turns the allowed part of Python's syntax into an expression."""

    known: Collection[str]
    what: str = "observable"
    functions: bool = False

    def condition(self, node: ast.expr, depth: int) -> Expression:
        expression = self.expression(node, depth)
        if not is_condition(expression):
            text = ast.unparse(node)
            raise InputError(f"{shown(text)} is a number where a condition belongs; compare it, as in {text} > 0")
        return expression

    def expression(self, node: ast.expr, depth: int) -> Expression:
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
                if name not in FORMULA_FUNCTIONS:
                    raise InputError(unknown("function", name, FORMULA_FUNCTIONS))
                if node.keywords or not FORMULA_FUNCTIONS[name].takes(len(node.args)):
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
