"""A formula as MathML, which browsers typeset with no script and no network."""

import math
import re
import unicodedata
from functools import reduce

from markupsafe import Markup

from srsim.formulas import INDEX_MARK, PI, SERIES, Expression, Operation

_SIGNS = {"-": "−", "*": "·", "==": "=", "!=": "≠", "<=": "≤", ">=": "≥", "and": "∧", "or": "∨"}
_FENCES = {"abs": "||", "floor": "⌊⌋", "ceil": "⌈⌉"}
_NAMES = {"gamma": "Γ", "gammainc": "P", "log": "ln"}
_LOGIC, _TERMS, _FACTORS, _ATOM = range(4)


def mathml(expression: Expression, *, is_transform: bool) -> Markup:
    start = _row(_tag("mi", "ℒ"), _fenced(_tag("mi", "s")), _sign("=")) if is_transform else ""
    return Markup('<math display="block">{}{}</math>').format(start, _set(expression))


def _tag(name: str, *contents: str, style: str = "") -> Markup:
    """Text is escaped, and markup is kept."""
    return Markup(f"<{name}{style}>{{}}</{name}>").format(Markup().join(contents))


def _row(*contents: str) -> Markup:
    return _tag("mrow", *contents)


def _sign(sign: str) -> Markup:
    return _tag("mo", _SIGNS.get(sign, sign))


def _fenced(inner: Markup, fences: str = "()") -> Markup:
    return _row(_sign(fences[0]), inner, _sign(fences[1]))


def _name(name: str) -> Markup:
    """As papers write them: lambda_1 and mu2 are Greek letters with subscripts."""
    stem, subscript = [
        *filter(None, re.split(r"_|(?<=[^\W\d_])(?=\d+$)", name.partition(INDEX_MARK)[0], maxsplit=1)),
        "",
        "",
    ][:2]
    try:
        case = "CAPITAL" if stem[:1].isupper() else "SMALL"
        stem = unicodedata.lookup(f"GREEK {case} LETTER {stem.upper().replace('LAMBDA', 'LAMDA')}")
    except KeyError:
        stem = stem or name
    return (
        _tag("msub", _tag("mi", stem), _tag("mn" if subscript.isdigit() else "mi", subscript))
        if subscript
        else _tag("mi", stem)
    )


def _binding(part: Expression) -> int:
    match part:
        case float() if part < 0 or "e" in repr(part):
            return _TERMS
        case Operation("+" | "-" | "sum" | "prod", _) | Operation("*", (-1.0, *_)):
            return _TERMS
        case Operation("*", (first, *_)) if _binding(first) == _TERMS and _is_negated(first):
            return _TERMS
        case Operation("*" | "/" | "**" | "factorial", _):
            return _FACTORS
        case Operation(symbol, _) if not symbol.isalnum() or symbol in ("and", "or", "not"):
            return _LOGIC
    return _ATOM


def _is_negated(part: Expression) -> bool:
    return isinstance(part, Operation) and part.symbol == "*" and part.operands[0] == -1.0


def _set(part: Expression, least: int = _LOGIC) -> Markup:
    """In brackets if it binds less tightly than that."""
    return _fenced(_bare(part)) if _binding(part) < least else _bare(part)


def _bare(part: Expression) -> Markup:
    if isinstance(part, str):
        return _name(part)
    if not isinstance(part, Operation):
        return _number(part)
    if part == PI:
        return _tag("mi", "π")
    match part.symbol, part.operands:
        case "*", (-1.0, *others):
            return _row(_sign("-"), _set(Operation("*", tuple(others)) if others[1:] else others[0], _FACTORS))
        case "*", (first, *others):
            leading = _set(first, _TERMS if _is_negated(first) else _FACTORS)
            return _joined("*", [leading, *(_set(factor, _FACTORS) for factor in others)])
        case "+" | "-", (first, *others, last):  # a series needs brackets unless nothing follows it
            leading = _set(first, _FACTORS if _is_series(first) else _TERMS)
            trailing = _set(last, _TERMS if _is_series(last) else _FACTORS)
            return _joined(part.symbol, [leading, *(_set(term, _FACTORS) for term in others), trailing])
        case "/", operands:
            return reduce(lambda top, bottom: _tag("mfrac", top, bottom), map(_set, operands))
        case "**", (base, exponent):
            return _tag("msup", _set(base, _ATOM), _set(exponent))
        case "if", _:
            return _cases(part)
        case "not", (condition,):
            return _row(_sign("¬"), _set(condition, _ATOM))
    if part.symbol in SERIES:
        return _series(part)
    if _binding(part) == _LOGIC:
        return _joined(part.symbol, [_set(x, _TERMS) for x in part.operands])
    return _function(part.symbol, part.operands)


def _number(number: float) -> Markup:
    text = "∞" if number == math.inf else repr(number).removesuffix(".0").replace("-", "−")
    digits, _, power = text.partition("e")
    tens = _row(_sign("*"), _tag("msup", _tag("mn", "10"), _tag("mn", power.lstrip("+")))) if power else ""
    return _row(_tag("mn", digits), tens)


def _is_series(part: Expression) -> bool:
    return isinstance(part, Operation) and part.symbol in SERIES


def _joined(sign: str, operands: list[Markup]) -> Markup:
    return _row(_sign(sign).join(operands))


def _function(name: str, arguments: tuple[Expression, ...]) -> Markup:
    inner = [_set(argument) for argument in arguments]
    if name in _FENCES:
        return _fenced(inner[0], _FENCES[name])
    if name == "sqrt":
        return _tag("msqrt", *inner)
    if name == "factorial":
        return _row(_set(arguments[0], _ATOM), _sign("!"))
    if name == "binomial":
        return _fenced(_tag("mfrac", *inner, style=' linethickness="0"'))
    return _row(_tag("mi", _NAMES.get(name, name), style=' mathvariant="normal"'), _fenced(_joined(",", inner)))


def _series(series: Operation) -> Markup:
    """A paper gives the last value of the index, where a range gives the one after."""
    index, start, stop, step, term = series.operands
    match stop:
        case Operation("+", (*others, 1.0)):
            last = Operation("+", tuple(others)) if others[1:] else others[0]
        case _:
            last = stop - 1 if isinstance(stop, float) else Operation("-", (stop, 1.0))
    below, above = _joined("==", [_set(index), _set(start)]), _set(last)
    if step != 1:
        below, above = _row(_set(index), _sign("∈"), _function("range", (start, stop, step))), _row()
    return _row(
        _tag("munderover", _sign("∑" if series.symbol == "sum" else "∏"), below, above),
        _set(term, _TERMS if _is_series(term) else _FACTORS),
    )


def _cases(part: Expression) -> Markup:
    rows = []
    while isinstance(part, Operation) and part.symbol == "if":
        condition, value, part = part.operands
        rows.append((_set(value), _row(_tag("mtext", "if\N{NO-BREAK SPACE}"), _set(condition))))
    rows.append((_set(part), _tag("mtext", "otherwise")))
    return _row(
        _sign("{"), _tag("mtable", *(_tag("mtr", _tag("mtd", left), _tag("mtd", right)) for left, right in rows))
    )
