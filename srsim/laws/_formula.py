"""A law that is given by a formula for its survival function or its hazard."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import StrictStr, model_validator

from srsim.base import InputError
from srsim.base.arrays import Floats
from srsim.formulas import Expression, derivative, operation
from srsim.laws._base import SHORTEST, Law, Sampler
from srsim.laws._formula_table import FormulaTable, table_of
from srsim.laws._in_time import InTime, check_against_slope

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)
_STEPS = np.concatenate([np.arange(1.0, 60), np.arange(60.0, 750, 5)])


class Formula(InTime, Law):
    """A duration whose survival function or hazard is a formula in t. It has a density, and is sure to end.

    Parameters
    ----------
    survival : str, optional
        P(duration > t). It must fall from 1 to 0 without a jump.
    hazard : str, optional
        The rate of ending at the age t, in place of `survival`. Its integral must grow without bound.
    parameters : dict, optional
        Numbers that the formula may use by name. In a scenario it has the scenario's too.

    Examples
    --------
    >>> from srsim import laws
    >>> erlang = laws.Formula(survival="(1 + b * t) * exp(-b * t)", parameters={"b": 0.5})
    >>> round(erlang.mean, 9)
    4.0
    """

    law: Literal["formula"] = "formula"
    survival: StrictStr | None = None
    hazard: StrictStr | None = None

    _alternatives: ClassVar = ("survival", "hazard")
    _moment_error: ClassVar[float] = 1e-9

    if TYPE_CHECKING:

        def __init__(
            self, *, survival: str = ..., hazard: str = ..., parameters: Mapping[str, float] = ...
        ) -> None: ...

    @model_validator(mode="after")
    def _check(self) -> Self:
        written = self._written()
        with self._reading():
            table = self._hazard_table()
            if self.survival is not None:
                left = np.exp(-table.heights)
                check_against_slope(written, 1.0, table.times, left, left * table.errors)
            if table.total < 700:
                raise InputError(f"the duration never ends with probability {math.exp(-table.total):.6g}; it must end")
            if table.levels[-1] < 20:
                raise InputError(f"the duration is too likely to outlast t = {table.end:.3g}, where its table ends")
        return self

    def _hazard_table(self) -> FormulaTable:
        return table_of(self._written() if self.survival is None else _hazard_of(self._written()), is_law=True)

    def _integrated_hazard(self, x: Floats) -> Floats:
        table, index = self._hazard_table(), self._tail_index()
        if index == math.inf or table.reach == math.inf:
            return np.where(x >= table.end, math.inf, table.levels_at(x))
        return np.asarray(table.levels_at(x) + index * np.log(np.maximum(x / table.end, 1.0)))

    def _time_at(self, level: Floats) -> Floats:
        table, index = self._hazard_table(), self._tail_index()
        with np.errstate(over="ignore"):
            beyond = np.exp(np.maximum(level - table.levels[-1], 0.0) / index) if index < math.inf else 1.0
        is_unbounded = (level == math.inf) & (not table.is_bounded)
        return np.where(is_unbounded, math.inf, table.times_at(level) * beyond)

    def cdf(self, x: ArrayLike) -> Floats:
        return np.asarray(-np.expm1(-self._integrated_hazard(np.asarray(x, dtype=float))))

    def sf(self, x: ArrayLike) -> Floats:
        return np.asarray(np.exp(-self._integrated_hazard(np.asarray(x, dtype=float))))

    def pdf(self, x: ArrayLike) -> Floats:
        at, table = np.asarray(x, dtype=float), self._hazard_table()
        with np.errstate(all="ignore"):
            rate = np.where(at >= table.end, self._tail_index() / at, table.rates_at(at))
            return np.where((at < 0) | ((left := self.sf(at)) == 0), 0.0, rate * left)

    def quantile(self, level: ArrayLike) -> Floats:
        with np.errstate(divide="ignore"):
            return self._time_at(-np.log1p(-np.asarray(level, dtype=float)))

    def _tail_index(self) -> float:
        """Under a power tail, the hazard times t settles at the power."""
        table = self._hazard_table()
        if table.is_bounded:
            return math.inf
        late = table.end * np.array([0.01, 0.99])
        earlier, later = (late * table.rates_at(late)).tolist()
        return float(f"{later:.10g}") if later <= 1.001 * earlier else math.inf

    def moment(self, order: int) -> float:
        if order == 0 or order >= (index := self._tail_index()):
            return 1.0 if order == 0 else math.inf
        table = self._hazard_table()
        edges = np.union1d(table.times, table.times_at(_STEPS))
        half = np.diff(edges)[:, None] / 2
        x = edges[:-1, None] + half * (1 + _NODES)
        with np.errstate(over="ignore"):
            body = order * (half * np.exp((order - 1) * np.log(x) - table.levels_at(x)) @ _WEIGHTS).sum()
            tail = (
                order / (index - order) * np.exp(order * math.log(table.end) - table.levels[-1])
                if index < math.inf
                else 0
            )
        return float(body + tail)

    def sampler(self, rng: np.random.Generator) -> Sampler:
        inverse = self._hazard_table().inverse

        def draw(size: int | None = None) -> Any:
            level = rng.standard_exponential(size)
            return (inverse(level) if isinstance(level, float) else self._time_at(level)) + SHORTEST

        return draw


@lru_cache(maxsize=1024)
def _hazard_of(survival: Expression) -> Expression:
    return operation("/", operation("*", -1.0, derivative(survival, "t")), survival)
