"""Hazards packed into an array, and the time at which their integral reaches a level."""

import math

import numpy as np

from srsim.base.arrays import Floats
from srsim.base.jit import helper
from srsim.kernels._tabulated import last_at_most, pack_table, tabulated_level, tabulated_time
from srsim.laws import hazards
from srsim.paths import UnsupportedError

_CONSTANT, _DECAYING, _POWER, _AGED_POWER, _PIECEWISE, _MIXTURE, _FORMULA = range(7)


def pack_hazard(hazard: hazards.Hazard) -> Floats:
    match hazard:
        case hazards.Constant():
            return np.array([_CONSTANT, hazard.rate])
        case hazards.Decaying():
            return np.array([_DECAYING, hazard.alpha, 1 / hazard.b])
        case hazards.Power() if spent := (hazard.age / hazard.scale) ** hazard.shape:
            return np.array([_AGED_POWER, hazard.age, 1 / hazard.shape, spent])
        case hazards.Power():
            return np.array([_POWER, hazard.scale, 1 / hazard.shape])
        case hazards.Piecewise():
            return np.array([_PIECEWISE, len(hazard.rates), *hazard._levels(), *hazard.starts, *hazard.rates])
        case hazards.Hyperexponential():
            least, weights, excess = hazard._terms()
            return np.array([_MIXTURE, len(weights), least, hazard.cumulative(math.inf), *weights, *excess])
        case hazards.Formula():
            return np.append(_FORMULA, pack_table(hazard._table()))
    raise UnsupportedError("no kernel can call a Python function as its hazard")


@helper
def _piecewise(table: Floats, level: float) -> float:
    pieces = int(table[1])
    at = last_at_most(table, 2, pieces, level)
    rate = table[at + 2 * pieces]
    return table[at + pieces] + (level - table[at]) / rate if rate > 0 else math.inf


@helper
def _mixture_at(table: Floats, time: float) -> tuple[float, float]:
    """The integral and the rate."""
    terms, least = int(table[1]), table[2]
    left = gone = flow = 0.0
    for k in range(4, 4 + terms):
        extra = table[k + terms]
        lost = -math.expm1(-extra * time)
        term = table[k] * (1 - lost if lost < 0.5 else math.exp(-extra * time))
        left, gone, flow = left + term, gone + table[k] * lost, flow + extra * term
    return least * time - (math.log1p(-gone) if gone < 0.5 else math.log(left)), least + flow / left


@helper
def _mixture(table: Floats, level: float, time: float) -> float:
    if level >= table[3]:
        return math.inf
    for _ in range(1000):  # the integral is concave, so Newton's steps approach from the left
        reached, rate = _mixture_at(table, time)
        if level - reached <= 4e-16 * level or rate == 0:
            break
        time += (level - reached) / rate
        if time == math.inf:
            break
    return time


@helper
def level_at(table: Floats, time: float) -> float:
    """The hazard's integral up to a finite time."""
    code = table[0]
    a: float = table[1]
    if code == _CONSTANT:
        return a * time
    if code == _DECAYING:
        return -a * math.expm1(-time / table[2])
    if code == _POWER:
        return math.pow(time / a, 1 / table[2])
    if code == _AGED_POWER:
        return float(table[3] * math.expm1(math.log1p(time / a) / table[2]))
    if code == _FORMULA:
        return tabulated_level(table, 1, time)
    size = int(a)
    if code == _PIECEWISE:
        at = last_at_most(table, 2 + size, size, time)
        return float(table[at - size] + table[at + size] * (time - table[at]))
    return _mixture_at(table, time)[0]


@helper
def time_at(table: Floats, level: float, earlier: float) -> float:
    """When the hazard's integral reaches `level`, which is not before `earlier`; inf if it never does."""
    code = table[0]
    a: float = table[1]
    if code == _CONSTANT:
        return level / a
    if code == _DECAYING:
        return -table[2] * math.log1p(-level / a) if level < a else math.inf
    if code == _FORMULA:
        return max(tabulated_time(table, 1, level), earlier)
    if code == _POWER:
        return a * math.pow(level, table[2])
    if code == _AGED_POWER:
        return a * math.expm1(table[2] * math.log1p(level / table[3]))
    return _piecewise(table, level) if code == _PIECEWISE else _mixture(table, level, earlier)
