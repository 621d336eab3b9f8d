"""The density of a general transition in GreatSPN, as a law."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from srsim.base import InputError
from srsim.formats.nets._greatspn_formulas import FUNCTIONS, Node, operands, operators, parse
from srsim.laws import Empirical, Exponential, Fixed, Gamma, Hyperexponential, Law, PhaseType, Uniform, as_law

_DENSITIES = {"I": 1, "R": 2, "Uniform": 2, "Erlang": 2, "Triangular": 2, "Pareto": 2}
_REMEDY = (
    "write I[d], Uniform[a, b], Erlang[rate, stages], Triangular[a, b] or Pareto[least, shape], "
    "a weighted sum of impulses I[d], or one of Erlang densities"
)
_AREA_TOLERANCE = 1e-6
_MOST_PARTS = 1000
_MOST_VALUES = 100_000


def parse_density(text: str) -> Node:
    if text.startswith("FN:"):
        raise InputError(f"a delay given by outside code cannot be read; {_REMEDY}")
    if "TruncatedExp" in text:
        raise InputError(
            "TruncatedExp[rate, d] cannot be read; where firing disables the transition, "
            "draw it as an exponential one beside one with I[d]"
        )
    return parse(text, _DENSITIES | dict(FUNCTIONS))


@dataclass(frozen=True)
class _Term:
    """factor × the density of `law`, or without one, factor × x^power × exp(−rate x)."""

    factor: float
    law: Law | None = None
    power: float = 0.0
    rate: float = 0.0

    @property
    def is_number(self) -> bool:
        return self.law is None and self.power == self.rate == 0

    def times(self, other: "_Term") -> "_Term":
        if (self.law or other.law) and not (self.is_number or other.is_number):
            raise _no_law()
        return _Term(
            self.factor * other.factor, self.law or other.law, self.power + other.power, self.rate + other.rate
        )

    def weighted_law(self) -> tuple[float, Law]:
        if self.law:
            return self.factor, self.law
        if not (0 < self.rate < math.inf and -1 < self.power < math.inf):
            raise _no_law()
        shape = self.power + 1
        area = math.exp(min(math.lgamma(shape) - shape * math.log(self.rate), 700))
        return self.factor * area, Gamma(shape=shape, rate=self.rate)


def _no_law() -> InputError:
    return InputError(f"srsim has no law with this density; {_REMEDY}")


def law_of(density: Node, value_of: Callable[[Node], float]) -> Law:
    """`value_of` gives the value of a part that has no x and no density in it."""
    terms = _terms(density, value_of)
    if len(terms) == 1 and terms[0].is_number:
        number = f"{terms[0].factor:g}"
        raise InputError(f"a general transition's delay is a density; for a fixed delay of {number}, write I[{number}]")
    parts = [term.weighted_law() for term in terms if term.factor]
    if not abs((area := sum(weight for weight, _ in parts)) - 1) <= _AREA_TOLERANCE:
        raise InputError(f"the area under this density is {area:.7g}, not 1; divide it by that")
    weights, laws = [weight / area for weight, _ in parts], [law for _, law in parts]
    if min(weights) < 0:
        raise _no_law()
    if len(laws) == 1:
        return Exponential(rate=law.rate) if isinstance(law := laws[0], Gamma) and law.shape == 1 else law
    if len(impulses := [law.value for law in laws if isinstance(law, Fixed)]) == len(laws):
        return _impulses(weights, impulses)
    if len(erlangs := [law for law in laws if isinstance(law, Gamma) and law.shape.is_integer()]) == len(laws):
        return _erlang_mixture(weights, erlangs)
    raise _no_law()


def _terms(node: Node, value_of: Callable[[Node], float]) -> list[_Term]:
    """The density, multiplied out."""
    if not any(part.children[0] in ("x", *_DENSITIES) and _is_keyword(part) for part in node.iter_subtrees()):
        return [_Term(value_of(node))]
    if node.data == "name":
        return [_Term(1, power=1)]
    name = str(node.children[0]) if node.data == "call" else str(node.data)
    inside = [_terms(operand, value_of) for operand in operands(node)]
    if name in _DENSITIES:
        return [_named(name, *map(_number, inside))]
    match name, inside:
        case (("sum" | "signed" | "bracket"), _):
            signs = ["+", *operators(node)] if name == "sum" else operators(node)[:1]
            pairs = zip(signs, inside, strict=True)
            return [term.times(_Term(-1 if sign == "-" else 1)) for sign, terms in pairs for term in terms]
        case (("product" | "Fract"), [terms, *others]):
            for sign, other in zip(operators(node) if name == "product" else "/", others, strict=True):
                factors = other if sign == "*" else [_Term(_reciprocal(_number(other)))]
                if len(terms := [term.times(factor) for term in terms for factor in factors]) > _MOST_PARTS:
                    raise _no_law()
            return terms
        case "Exp", [[_Term(factor=slope, law=None, power=1, rate=0)]]:
            return [_Term(1, rate=-slope)]
        case "Pow", [[_Term(factor=1, law=None) as base], exponent]:
            return [replace(base, power=base.power * _number(exponent), rate=base.rate * _number(exponent))]
    raise _no_law()


def _is_keyword(node: Node) -> bool:
    return node.data == ("name" if node.children[0] == "x" else "call")


def _number(terms: list[_Term]) -> float:
    if not all(term.is_number for term in terms):
        raise _no_law()
    return sum(term.factor for term in terms)


def _reciprocal(value: float) -> float:
    if not value:
        raise InputError("it divides by 0")
    return 1 / value


def _named(name: str, a: float, b: float = 0.0) -> _Term:
    if name == "I":
        return _Term(1, Fixed(value=a))
    if name in ("Uniform", "R"):
        return _Term(b - a if name == "R" else 1, Uniform(low=a, high=b))
    if name == "Erlang":
        if not float(b).is_integer():
            raise InputError(f"Erlang[rate, stages] needs a whole number of stages, got {b:g}")
        return _Term(1, Gamma(shape=b, rate=a))
    from scipy import stats  # slow to import

    if not (0 <= a < b < math.inf if name == "Triangular" else min(a, b) > 0 and math.isfinite(a + b)):
        raise InputError(f"{name}[a, b] needs {'0 <= a < b' if name == 'Triangular' else 'a > 0 and b > 0'}")
    return _Term(1, as_law(stats.triang(0.5, a, b - a) if name == "Triangular" else stats.pareto(b, scale=a)))


def _impulses(weights: list[float], values: list[float]) -> Law:
    """An empirical law's values are equally likely, so each is repeated in proportion to its weight."""
    shares = [Fraction(weight).limit_denominator(_MOST_VALUES) for weight in weights]
    total = math.lcm(*(share.denominator for share in shares))
    if total > _MOST_VALUES or not np.allclose(np.array(shares, dtype=float), weights, rtol=1e-12, atol=0):
        raise InputError("the weights of its impulses have too many digits; write them as fractions, or round them")
    return Empirical(values=tuple(np.repeat(values, [int(share * total) for share in shares])))


def _erlang_mixture(weights: list[float], laws: list[Gamma]) -> Law:
    stages = [int(law.shape) for law in laws]
    if max(stages) == 1:
        return Hyperexponential(weights=tuple(weights), rates=tuple(law.rate for law in laws))
    if sum(stages) > _MOST_PARTS:
        raise InputError(f"its Erlang densities have more than {_MOST_PARTS} stages together; use fewer")
    rates, firsts = np.repeat([law.rate for law in laws], stages), np.cumsum([0, *stages[:-1]])
    onward, initial = rates[:-1].copy(), np.zeros(len(rates))
    onward[firsts[1:] - 1], initial[firsts] = 0, weights
    generator: Any = np.diag(onward, 1) - np.diag(rates)
    return PhaseType(initial=tuple(initial), generator=generator)
