"""Text to expressions. Python's parser reads the syntax; nothing is ever executed."""

import ast
import keyword
import math
import re
import unicodedata
import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import pairwise

from srsim.base import InputError, limit, past_limit, shown, unknown
from srsim.formulas._expression import INDEX_MARK, PI, SERIES, Expression, Operation, is_condition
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
_CONSTANTS: Mapping[str, Expression] = {"pi": PI, "inf": math.inf}
_GRAMMAR = "Use numbers, names, + - * / **, == != < <= > >=, and, or, not, and functions such as exp(x)"
_HINTS = {
    "^": "write a power as x ** 2",
    "−": "write a minus as -",
    "·": "write a product with *",
    "×": "write a product with *",
    "!": "write a factorial as factorial(n)",
    "[": "use round brackets",
    "{": "use round brackets",
}


class _FaultError(InputError):
    """A fault at this byte of a formula."""

    at = 0


def _fault(problem: str, at: ast.expr | int) -> _FaultError:
    error = _FaultError(problem)
    error.at = at if isinstance(at, int) else at.col_offset
    return error


def parse_formula(
    text: str, known: Collection[str], *, condition: bool = False, what: str = "place or parameter"
) -> Expression:
    """Parse a formula over the `known` names, each of which is a `what`."""
    reader = ExpressionReader(known, what)
    with reading(text):
        return (reader.condition if condition else reader.expression)(syntax_tree(text))


def parse_range(text: str, known: Collection[str]) -> tuple[str, list[Expression]]:
    """The index, and the start, stop and step, of a text such as ``n in range(1, N + 1)``."""
    with reading(text):
        match syntax_tree(text):
            case ast.Compare(left=ast.Name(id=index), ops=[ast.In()], comparators=[values]):
                return index, ExpressionReader(known, "parameter").range(values, 0)
        raise InputError("write it as n in range(1, N + 1)")


@contextmanager
def reading(text: str, meaning: str = "") -> Iterator[None]:
    """Quote the text, and what it is short for, in any error from reading it, and point to the fault."""
    try:
        yield
    except InputError as error:
        place = ""
        if isinstance(error, _FaultError) and error.at and not meaning:
            before = _tidy(text).encode()[: error.at].decode(errors="ignore")
            rest = _tidy(text)[len(before) :]
            place = f" (at character {len(before) + 1}: {rest[:24] + '...' * (len(rest) > 24)!r})" if rest else ""
        raise InputError(
            f"in {shown(str(text))}{meaning and ', which means '}{meaning}: {error.problem}{place}"
        ) from None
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


def _tidy(text: str) -> str:
    return " ".join(text.split())


def syntax_tree(text: str) -> ast.expr:
    source = _tidy(text)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if "#" in text:
                raise SyntaxError("'#' has no meaning here")
            tree = ast.parse(_escaped(source), mode="eval")
    except (SyntaxError, ValueError) as error:
        reason = str(getattr(error, "msg", error)).split(". ")[0]
        before = source[: max((getattr(error, "offset", None) or 1) - 1, 0)]
        raise _fault(f"cannot read it ({reason}). {_advice(source)}", len(before.encode(errors="replace"))) from None
    written = source.encode()
    for node in ast.walk(tree):
        if isinstance(node, ast.Name) and not node.id.strip("_"):
            node.id = written[node.col_offset : node.end_col_offset].decode()
    return tree.body


def _advice(text: str) -> str:
    hints = [hint for sign, hint in _HINTS.items() if sign in text.replace("!=", "")]
    if re.search(r"(?<![\w.])\d[\d.]* ?(?![eE][-+]?\d|(?:if|else|for|and|or)\b)[^\W\d_]|\) ?\(", text):
        hints.append("write a product with *")
    return hints[0][0].upper() + hints[0][1:] if hints else _GRAMMAR


def _escaped(text: str) -> str:
    """Python's keywords, such as lambda, are ordinary names here. So are if, else, for and in, but after an operand."""
    after_operand = False

    def escape(found: re.Match[str]) -> str:
        nonlocal after_operand
        word = found[0]
        is_operator = word in ("and", "or", "not") or (after_operand and word in ("if", "else", "for", "in"))
        after_operand = not is_operator and (word[0].isalnum() or word[0] in "_.)]")
        return "_" * len(word) if keyword.iskeyword(word) and not is_operator else word

    return _WORD_OR_SIGN.sub(escape, text)


@dataclass(frozen=True)
class ExpressionReader:
    """Turns the allowed part of Python's syntax into an expression."""

    known: Collection[str]
    what: str = "observable"
    indices: Mapping[str, str] = field(default_factory=dict)

    def condition(self, node: ast.expr, depth: int = 0) -> Expression:
        expression = self.expression(node, depth)
        if not is_condition(expression):
            text = ast.unparse(node)
            raise _fault(f"{shown(text)} is a number where a condition belongs; compare it, as in {text} > 0", node)
        return expression

    def expression(self, node: ast.expr, depth: int = 0) -> Expression:
        if (depth := depth + 1) > limit("depth"):
            raise InputError(f"it is nested deeper than {past_limit('depth')}")
        match node:
            case ast.Name(id=name):
                if name in self.indices or name in self.known:
                    return self.indices.get(name, name)
                if name not in _CONSTANTS:
                    hint = ". For the power of e, write exp(x)" if name == "e" else ""
                    raise _fault(unknown(self.what, name, [*self.indices, *self.known]) + hint, node)
                return _CONSTANTS[name]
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
            case ast.BinOp(op=ast.FloorDiv() | ast.Mod()):
                left, right = (self.expression(x, depth + 9) for x in (node.left, node.right))  # each stands twice
                whole = Operation("floor", (Operation("/", (left, right)),))
                is_rest = isinstance(node.op, ast.Mod)
                return Operation("-", (left, Operation("*", (right, whole)))) if is_rest else whole
            case ast.IfExp():
                values = (self.expression(x, depth) for x in (node.body, node.orelse))
                return Operation("if", (self.condition(node.test, depth), *values))
            case ast.Call(func=ast.Name(id=name)) if name in SERIES:
                match node.args, node.keywords:
                    case [ast.GeneratorExp() | ast.ListComp() as terms], []:
                        return self._series(name, terms.elt, terms.generators, depth)
                raise _fault(f"write it as {name}(... for k in range(a, b))", node)
            case ast.Call(func=ast.Name(id=name)):
                if name not in FUNCTIONS:
                    hint = ". For a product, write *" if name in self.known else ". For ln, write log" * (name == "ln")
                    raise _fault(unknown("function", name, [*FUNCTIONS, *SERIES]) + hint, node)
                if node.keywords or not FUNCTIONS[name].takes(len(node.args)):
                    takes = FUNCTIONS[name].arguments or "2 or more"
                    raise _fault(f"{name} has the wrong number of arguments; it takes {takes}", node)
                return Operation(name, tuple(self.expression(x, depth) for x in node.args))
        text = ast.unparse(node)
        raise _fault(f"{shown(text)} is not part of the language. {_advice(text)}", node)

    def range(self, node: ast.expr, depth: int) -> list[Expression]:
        """The start, stop and step of a call of range."""
        match node:
            case ast.Call(func=ast.Name(id="range"), args=[_, *more], keywords=[]) if len(more) <= 2:
                given = [self.expression(x, depth) for x in node.args]
                return [*given, 1.0][:3] if more else [0.0, *given, 1.0]
        raise _fault("an index runs over range(b), range(a, b) or range(a, b, step), which stop before b", node)

    def _series(self, name: str, term: ast.expr, loops: Sequence[ast.comprehension], depth: int) -> Expression:
        if not loops:
            return self.expression(term, depth)
        if not isinstance(target := loops[0].target, ast.Name):
            raise _fault("an index is one name", target)
        index = f"{target.id}{INDEX_MARK}{depth}"
        inner = replace(self, indices={**self.indices, target.id: index})
        body = inner._series(name, term, loops[1:], depth + 1)
        for test in reversed(loops[0].ifs):
            body = Operation("if", (inner.condition(test, depth), body, float(name == "prod")))
        return Operation(name, (index, *self.range(loops[0].iter, depth), body))


def _chain(node: ast.BinOp) -> list[ast.expr]:
    """The operands of a + b + c + ..., so that a long sum does not count as deep."""
    operands, left = [node.right], node.left
    while isinstance(left, ast.BinOp) and type(left.op) is type(node.op) and not isinstance(left.op, ast.Pow):
        operands.append(left.right)
        left = left.left
    return [left, *reversed(operands)]
