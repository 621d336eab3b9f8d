"""GreatSPN's expressions as srsim's formulas. docs/net-files.md gives the rules, and where GreatSPN states them.

The author's spelling is kept wherever the two languages agree.
"""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cache
from typing import TypeAlias

from lark import Lark, Token, Tree, UnexpectedInput

from srsim.base import InputError, limit, past_limit, shown, unknown

Node: TypeAlias = Tree[Token]

_GRAMMAR = r"""
?formula: implication ("<->" implication)*
?implication: disjunction ("->" disjunction)*
?disjunction: conjunction (("||" | "or") conjunction)*
?conjunction: negation (("&&" | "and") negation)*
?negation: ("!" | "not") negation | comparison
?comparison: sum (("==" | "=" | "!=" | "<" | "<=" | ">" | ">=") sum)?
?sum: product (("+" | "-") product)*
?product: signed (("*" | "/") signed)*
?signed: ("-" | "+") signed | number | truth | name | tokens | bracket | call | cases
number: /([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?/
truth: "True" | "False"
name: NAME
tokens: "#" NAME
bracket: "(" formula ")"
call: NAME "[" formula ("," formula)* "]"
cases: ("when" formula ":" formula ";")* "ever" formula ";"
NAME: /[^\W\d]\w*/
%ignore /\s+/
"""
_REAL_FUNCTIONS = ("Sqrt", "Exp", "Log", "Sin", "Cos", "Tan", "Asin", "Acos", "Atan")
_ROUNDINGS = ("Floor", "Ceil", "Round")
FUNCTIONS: Mapping[str, int] = {
    **dict.fromkeys(("Abs", "Factorial", *_ROUNDINGS, *_REAL_FUNCTIONS), 1),
    **dict.fromkeys(("Min", "Max", "Mod", "Pow", "Fract", "Binomial"), 2),
    "If": 3,
}
"""Each function's number of arguments."""
_SPELLINGS = {"&&": " and ", "||": " or ", "!": " not ", "[": "(", "]": ")", "#": "", "=": "=="}
_SPELLINGS |= {"True": "(0 == 0)", "False": "(0 == 1)", "Mod": "fmod"}
_LONGEST = 1_000_000


class Arithmetic(Enum):
    """How / between whole numbers is read in a part of a formula."""

    WHOLE = auto()
    """It truncates, in GreatSPN's editor and in its solvers."""
    REAL = auto()
    """It is exact, unless its left side starts with a place, a bracket or a function."""
    WHOLE_IN_REAL = auto()
    """Inside such a part, the editor truncates and the solvers do not."""
    EXACT = auto()
    """It is always exact, as in a density, which only the solvers evaluate."""


@dataclass(frozen=True)
class Surprise:
    """A part that GreatSPN works out as `read`, where its author may have expected `usual`."""

    read: str
    usual: str
    truncates: bool


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, start="formula", parser="lalr", keep_all_tokens=True)


def parse(text: str, functions: Mapping[str, int] = FUNCTIONS) -> Node:
    for name in re.findall(r"\b([^\W\d]\w*+)\s*+\[", text):
        if name not in functions:
            raise InputError(f"{name}[...] cannot be read; write the formula with {', '.join(functions)}")
    try:
        tree = _parser().parse(text)
    except UnexpectedInput as error:
        at_end = getattr(getattr(error, "token", None), "type", "") == "$END"
        where = "it ends too early" if at_end else f"at {shown(text[error.pos_in_stream :])}"
        raise InputError(f"cannot read it ({where}); correct it in GreatSPN's editor, which marks the fault") from None
    level = [tree]
    for _ in range(limit("depth")):
        for call in (node for node in level if node.data == "call"):
            name, count = str(call.children[0]), len(operands(call))
            if count != functions[name] and not (name in ("Min", "Max") and count > 2):
                raise InputError(f"{name} takes {functions[name]} argument(s), got {count}")
        if not (level := [operand for node in level for operand in operands(node)]):
            return tree
    raise InputError(f"it is nested deeper than {past_limit('depth')}")


def operands(node: Node) -> list[Node]:
    return [child for child in node.children if isinstance(child, Tree)]


def operators(node: Node) -> list[Token]:
    return [child for child in node.children if isinstance(child, Token)]


@dataclass
class Writer:
    """Writes the parts of the expression `text`. The two tables map GreatSPN's names to ours."""

    text: str
    places: Mapping[str, str]
    constants: Mapping[str, str]
    whole_constants: Collection[str]
    surprises: list[Surprise] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._spaces = {found.end(): found[0] for found in re.finditer(r"\s+", self.text)}

    def write(self, node: Node, arithmetic: Arithmetic) -> str:
        if arithmetic is Arithmetic.WHOLE and not self._is_whole(node):
            arithmetic = Arithmetic.REAL
        elif arithmetic is Arithmetic.REAL and self._starts_whole(node):
            arithmetic = Arithmetic.WHOLE_IN_REAL
        text: str = getattr(self, f"_{node.data}", self._as_written)(node, arithmetic)
        if len(text) > _LONGEST:
            raise InputError("it is too long to read; simplify it")
        return text

    def _is_whole(self, node: Node) -> bool:
        """Whether GreatSPN's type for it is integer. A condition has no say in the type of the If around it."""
        last = node.children[-1]
        if node.data == "number":
            return str(last).isdigit()
        if node.data == "name":
            return last in self.whole_constants or last in self.places
        if node.data == "call" and node.children[0] in (*_ROUNDINGS, *_REAL_FUNCTIONS):
            return node.children[0] in _ROUNDINGS
        return node.data == "comparison" or all(map(self._is_whole, operands(node)))

    def _starts_whole(self, node: Node) -> bool:
        """Whether the editor takes it as an integer where a real belongs. A bare number or constant is real there."""
        first = node
        while first.data in ("sum", "product", "signed"):
            first = operands(first)[0]
        is_bare = first.data == "number" or (first.data == "name" and first.children[0] not in self.places)
        return not is_bare and self._is_whole(node)

    def _token(self, token: Token, spelling: str | None = None) -> str:
        return self._spaces.get(token.start_pos or 0, "") + (spelling or _SPELLINGS.get(token, token))

    def _as_written(self, node: Node, arithmetic: Arithmetic) -> str:
        return "".join(self._token(x) if isinstance(x, Token) else self.write(x, arithmetic) for x in node.children)

    def _number(self, node: Node, _: Arithmetic) -> str:
        (digits,) = operators(node)
        return self._token(digits, (digits.lstrip("0") or "0") if digits.isdigit() else digits)

    def _name(self, node: Node, _: Arithmetic) -> str:
        (name,) = operators(node)
        if name not in self.constants and name not in self.places:
            raise InputError(unknown("constant", str(name), self.constants or ["(none)"]))
        return self._token(name, self.constants.get(name) or self.places[name])

    def _tokens(self, node: Node, _: Arithmetic) -> str:
        sign, name = operators(node)
        if name not in self.places:
            raise InputError(unknown("place", str(name), self.places))
        return self._token(sign) + self._token(name, self.places[name])

    def _formula(self, node: Node, arithmetic: Arithmetic) -> str:
        return self._folded("(({}) == ({}))", node, arithmetic)

    def _implication(self, node: Node, arithmetic: Arithmetic) -> str:
        return self._folded("(not ({}) or ({}))", node, arithmetic)

    def _folded(self, form: str, node: Node, arithmetic: Arithmetic) -> str:
        text, *others = self._each(operands(node), arithmetic)
        for other in others:
            text = form.format(text, other)
        return text

    def _each(self, nodes: list[Node], arithmetic: Arithmetic) -> list[str]:
        return [self.write(node, arithmetic).strip() for node in nodes]

    def _comparison(self, node: Node, _: Arithmetic) -> str:
        return self._as_written(node, Arithmetic.WHOLE if all(map(self._is_whole, operands(node))) else Arithmetic.REAL)

    def _sum(self, node: Node, arithmetic: Arithmetic) -> str:
        """Among reals, whole terms that follow one which starts whole belong to it."""
        texts, after_whole = [], False
        for sign, term in zip([None, *operators(node)], operands(node), strict=True):
            if arithmetic is Arithmetic.REAL:
                after_whole = self._is_whole(term) if after_whole else self._starts_whole(term)
            texts += [
                self._token(sign) if sign else "",
                self.write(term, Arithmetic.WHOLE_IN_REAL if after_whole else arithmetic),
            ]
        return "".join(texts)

    def _product(self, node: Node, arithmetic: Arithmetic) -> str:
        first, *others = operands(node)
        text = self.write(first, arithmetic)
        among = Arithmetic.WHOLE_IN_REAL if arithmetic is Arithmetic.REAL and self._starts_whole(first) else arithmetic
        for sign, factor in zip(operators(node), others, strict=True):
            if among is Arithmetic.WHOLE_IN_REAL and not self._is_whole(factor):
                among = Arithmetic.REAL
            text += self._token(sign) + self.write(factor, among)
            if sign == "/":
                text = self._truncated(text, among)
        return text

    def _truncated(self, exact: str, arithmetic: Arithmetic) -> str:
        if arithmetic in (Arithmetic.REAL, Arithmetic.EXACT):
            return exact
        text = f"trunc({exact.strip()})"
        if arithmetic is Arithmetic.WHOLE_IN_REAL:
            self.surprises.append(Surprise(text, exact.strip(), truncates=True))
        return exact[: -len(exact.lstrip())] + text

    def _cases(self, node: Node, arithmetic: Arithmetic) -> str:
        return self._token(operators(node)[0], self._chosen(self._each(operands(node), arithmetic)))

    @staticmethod
    def _chosen(parts: list[str]) -> str:
        """From conditions and their values in turn, and then the value for all other cases."""
        cases = (f"{value} if {condition} else " for condition, value in zip(parts[:-1:2], parts[1::2], strict=True))
        return f"({''.join(cases)}{parts[-1]})"

    def _call(self, node: Node, arithmetic: Arithmetic) -> str:
        name, arguments = operators(node)[0], operands(node)
        if name in _ROUNDINGS and arithmetic is not Arithmetic.EXACT:
            arithmetic = Arithmetic.REAL
        if name not in ("If", "Round", "Fract", "Pow", "Binomial"):
            known = len(self.surprises)
            inside = self._as_written(Tree(node.data, node.children[1:]), arithmetic)
            if name == "Floor" and arguments[0].data == "product" and len(operands(arguments[0])) == 2:
                del self.surprises[max(known, len(self.surprises) - 1) :]  # its author asked for a whole quotient
            return self._token(name, _SPELLINGS.get(name, name.lower())) + inside
        return self._token(name, self._rewritten(name, self._each(arguments, arithmetic), arguments, arithmetic))

    def _rewritten(self, name: str, texts: list[str], arguments: list[Node], arithmetic: Arithmetic) -> str:
        """The functions that srsim writes in another way."""
        if name == "If":
            return self._chosen(texts)
        if name == "Round":
            return f"floor({texts[0]} + 0.5)"
        a, b = (_bracketed(*pair) for pair in zip(texts, arguments, strict=True))
        if name == "Binomial":
            usual = f"binomial({a}, {b})"
            self.surprises.append(Surprise(text := f"({usual} if 0 < {b} < {a} else 0)", usual, truncates=False))
            return text
        if name == "Pow" and arguments[1].data in ("number", "tokens"):  # no negative power, so nothing to truncate
            return f"({a} ** {b})"
        return f"({self._truncated(f'{a} ** {b}' if name == 'Pow' else f'{a} / {b}', arithmetic)})"


def _bracketed(text: str, node: Node) -> str:
    return text if node.data in ("number", "name", "tokens", "bracket", "call") else f"({text})"
