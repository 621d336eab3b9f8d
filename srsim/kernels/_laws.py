"""Laws packed into a table, and draws from it.

A law is drawn through the formula of its quantile, unless it has one of the faster methods here.
"""

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from srsim import laws
from srsim.base.arrays import Floats, Words
from srsim.base.jit import helper, subroutine
from srsim.formulas import Programs, parse_formula, substituted
from srsim.kernels._formulas import value_at
from srsim.kernels._random import choose, cumulative, exponential, gamma, normal, uniform
from srsim.kernels._tabulated import pack_table, tabulated_time_by_call
from srsim.laws import SHORTEST
from srsim.paths import UnsupportedError

_EXPONENTIAL, _GAMMA, _SMALL_GAMMA, _WEIBULL, _LOGNORMAL, _UNIFORM = range(6)
_FIXED, _LOMAX, _MIXTURE, _PHASES, _LIST, _FORMULA = range(6, 12)
_HEADER = 4

LawTable: TypeAlias = tuple[Floats, Floats | None]
"""The laws' numbers, and their formulas as programs or tables. With None, numba leaves that code out of a kernel."""


def _encoded(law: laws.Law | None, programs: Programs) -> tuple[int, Sequence[float], Sequence[float] | Floats]:
    """A law's code, up to three numbers, and any longer data."""
    match law:
        case None:
            return _FIXED, [math.inf], []
        case laws.Exponential(rate=rate) | laws.Gamma(shape=1.0, rate=rate):
            return _EXPONENTIAL, [1 / rate], []
        case laws.Gamma(shape=shape, rate=rate) if shape > 1:
            return _GAMMA, [1 / rate, shape - 1 / 3, 1 / math.sqrt(9 * shape - 3)], []
        case laws.Gamma(shape=shape, rate=rate):
            return _SMALL_GAMMA, [1 / rate, shape, 1 / math.sqrt(9 * shape + 6)], []
        case laws.Weibull():
            return _WEIBULL, [law.scale, 1 / law.shape], []
        case laws.Lognormal():
            return _LOGNORMAL, [law.mu, law.sigma], []
        case laws.Uniform():
            return _UNIFORM, [law.low, law.high - law.low], []
        case laws.Fixed():
            return _FIXED, [law.value], []
        case laws.Lomax():
            return _LOMAX, [law.scale, 1 / law.shape], []
        case laws.Hyperexponential():
            return _MIXTURE, [len(law.rates)], [*cumulative(np.array(law.weights)), *law.rates]
        case laws.PhaseType():
            speeds, jumps = law._jumps()
            edges = cumulative(np.vstack([law._chain()[0], jumps]))
            return _PHASES, [len(speeds)], np.concatenate([speeds, edges.ravel()])
        case laws.Empirical():
            return _LIST, [len(law.values)], law.values
        case laws.Formula():
            start = len(programs.code)
            programs.code += pack_table(law._hazard_table()).tolist()
            return _FORMULA, [start, 0], []
    if formula := law._quantile_formula():
        fields = dict(law)
        start = programs.add(substituted(parse_formula(formula, ["u", *fields]), fields))
        return _FORMULA, [start, programs.depth], []
    name = law.to_dict().get("distribution", type(getattr(law, "own", law)).__name__)
    raise UnsupportedError(f"no kernel draws from the law {name}")


def pack_laws(listed: Sequence[laws.Law | None]) -> LawTable:
    """The table from which ``draw(stream, table, i)`` draws ``listed[i]``. None is a duration that never ends."""
    headers, programs = np.zeros((len(listed), _HEADER)), Programs({"u": 0})
    data: list[float] = []
    known: dict[int, int] = {}
    for index, law in enumerate(listed):
        if known.setdefault(id(law), index) != index:
            headers[index] = headers[known[id(law)]]
            continue
        code, numbers, extra = _encoded(law, programs)
        headers[index, : 1 + len(numbers)] = [code, *numbers]
        if len(extra):
            headers[index, 2] = headers.size + len(data)
            data.extend(extra)
    formulas = np.array(programs.code, dtype=float) if _FORMULA in headers[:, 0] else None
    return np.concatenate([headers.ravel(), data]), formulas


@helper
def _draw_phases(stream: Words, table: Floats, phases: int, speeds: int) -> float:
    edges, total = speeds + phases, 0.0
    phase = choose(stream, table, edges, phases + 1)
    while phase < phases:
        total += exponential(stream) / table[speeds + phase]
        phase = choose(stream, table, edges + (phase + 1) * (phases + 1), phases + 1)
    return total


@helper
def _draw_by_formula(stream: Words, formulas: Floats | None, start: int, depth: int) -> float:
    if formulas is None:  # numba settles this while compiling, but only for a function's argument
        return math.nan
    if not depth:  # a table, which needs no stack
        return tabulated_time_by_call(formulas, start, exponential(stream)) + SHORTEST
    return value_at(formulas, start, depth, uniform(stream)) + SHORTEST


@helper
def draw(stream: Words, packed: LawTable, index: int) -> float:
    """A duration from law number `index` of the table."""
    table, formulas = packed
    at = np.uint64(_HEADER * index)
    code = table[at]
    a: float = table[at + np.uint64(1)]
    b: float = table[at + np.uint64(2)]
    if code == _EXPONENTIAL:
        return a * exponential(stream)
    if code == _GAMMA:
        return a * gamma(stream, b, table[at + np.uint64(3)])
    if code == _FIXED:
        return a
    if code == _SMALL_GAMMA:
        return a * gamma(stream, b + 2 / 3, table[at + np.uint64(3)]) * math.exp(-exponential(stream) / b) + SHORTEST
    if code == _WEIBULL:
        return a * math.pow(exponential(stream), b) + SHORTEST
    if code == _LOGNORMAL:
        return math.exp(a + b * normal(stream))
    if code == _UNIFORM:
        return a + b * uniform(stream)
    if code == _LOMAX:
        return a * math.expm1(b * exponential(stream))
    size, data = int(a), int(b)
    if code == _FORMULA:
        return _draw_by_formula(stream, formulas, size, data)
    if code == _MIXTURE:
        return float(exponential(stream) / table[data + size + choose(stream, table, data, size)])
    if code == _PHASES:
        return _draw_phases(stream, table, size, data)
    return float(table[data + min(int(uniform(stream) * size), size - 1)])


@subroutine
def draw_by_call(stream: Words, packed: LawTable, index: int) -> float:
    """`draw`, for a kernel with so many draws that a copy at each would take long to compile."""
    return draw(stream, packed, index)
