"""A statistic sums one measure over a chunk of paths, at finite times or at infinity."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from srsim.base import NoAnswerError
from srsim.base.arrays import Array, Bools, Floats, Ints
from srsim.estimation._chunk import Chunk
from srsim.estimation._grid import Grid, Stretches
from srsim.estimation._summaries import Hits, Moments, Summary, merged
from srsim.formulas import NotRationalError, Operation, clock, evaluate, is_defined, is_whole
from srsim.measures import Measure


def _summarised(sample: Array, *, indicator: bool) -> Summary:
    if indicator:
        return Hits(len(sample), sample.sum(axis=0, dtype=float))
    return Moments.of(np.asarray(sample, dtype=float))


def first_passages(chunk: Chunk, measure: Measure) -> Floats:
    try:
        return chunk.first_passages(measure.argument)
    except NotRationalError:
        raise NoAnswerError(
            f"{measure.text}: inside {measure.function}(), t and integrals such as uptime may be compared, "
            "combined with + - * / and raised to small whole powers; rewrite the condition in those terms"
        ) from None


@dataclass(frozen=True, eq=False)
class CurveStatistic:
    """A measure at increasing finite times. An `indicator` is always 0 or 1, and is only counted."""

    measure: Measure
    grid: Grid
    indicator: bool
    windows: tuple[Grid, Grid] | None = None

    @property
    def horizon(self) -> float:
        return float((self.windows[1] if self.windows else self.grid).times[-1])

    def summarise(self, chunk: Chunk) -> Summary:
        if self.measure.function == "ever":
            index = self.grid.points_before(first_passages(chunk, self.measure))
            return Hits(len(index), np.cumsum(np.bincount(index, minlength=len(self.grid) + 1)[:-1], dtype=float))
        with np.errstate(all="ignore"):  # a value that is not finite is reported by _direct
            return self._rate(chunk, *self.windows) if self.windows else self._value(chunk)

    def _value(self, chunk: Chunk) -> Summary:
        expression, stretches = self.measure.argument, chunk.stretches(self.grid)
        variable, t = chunk.variable(expression), clock(expression, self.grid.times)

        def sample(cells: Ints, points: Bools) -> Array:
            return chunk.values_at(expression, cells, t[points])

        if self.indicator and not variable.moving:
            return stretches.hits(evaluate(expression, variable.fixed))
        with suppress(NotRationalError):
            ratio = variable.ratio(expression)
            if len(ratio.top) <= 2 and not any(map(np.ndim, ratio.bottom)) and not self.indicator:
                level, slope = map(np.asarray, (*ratio.top, 0.0)[:2])
                moments, sound = stretches.moments(level, slope, t, whole=is_whole(expression, chunk.observables))
                divisor = np.polynomial.polynomial.polyval(t, np.array(ratio.bottom))
                return self._mended(moments, sound, divisor, stretches, sample)
        return self._direct(stretches, np.ones(len(t), dtype=bool), sample)

    def _rate(self, chunk: Chunk, opens: Grid, closes: Grid) -> Summary:
        expression = self.measure.argument
        stretches, early, late = chunk.stretches(opens).overlaid(chunk.stretches(closes))
        variable, width, start = chunk.variable(expression), closes.times - opens.times, clock(expression, opens.times)

        def sample(cells: Ints, points: Bools) -> Array:
            before = chunk.values_at(expression, early[cells], start[points])
            after = chunk.values_at(expression, late[cells], closes.times[points])
            return np.asarray(np.subtract(after, before, dtype=float) / width[points])

        if variable.moving:
            return self._direct(stretches, np.ones(len(width), dtype=bool), sample)
        value = chunk.stretches(opens).per_stretch(evaluate(expression, variable.fixed))
        whole = is_whole(expression, chunk.observables)
        moments, sound = stretches.moments(value[late] - value[early], np.zeros(()), self.grid.times, whole=whole)
        return self._mended(moments, sound, width, stretches, sample)

    def _mended(
        self,
        moments: Moments,
        sound: Bools,
        divisor: Array,
        stretches: Stretches,
        sample: Callable[[Ints, Bools], Array],
    ) -> Moments:
        """The moments over `divisor`, with the points that are not sound summed directly."""
        fields = {
            name: getattr(moments, name) / divisor**power
            for power, name in enumerate(("mean", "m2", "m3", "m4"), start=1)
        }
        unsound = ~(sound & is_defined(fields["mean"]) & is_defined(fields["m2"]) & np.isfinite(fields["m4"]))
        if unsound.any():
            direct = self._direct(stretches, unsound, sample)
            for name, values in fields.items():
                values[unsound] = getattr(direct, name)
        return replace(moments, **fields)

    def _direct(self, stretches: Stretches, points: Bools, sample: Callable[[Ints, Bools], Array]) -> Summary:
        total = None
        for cells in stretches.cells(points):
            values = sample(cells, points)
            if not self.indicator and not (defined := is_defined(values).all(axis=0)).all():
                raise self.measure.undefined_at(self.grid.times[points][defined.argmin()])
            total = merged(total, _summarised(values, indicator=self.indicator))
        assert total is not None
        return total


@dataclass(frozen=True, eq=False)
class FinalStatistic:
    """A first-passage time, or a measure at t = inf. Each path must be followed until it is decided."""

    measure: Measure
    indicator: bool

    def read(self, chunk: Chunk) -> tuple[Floats, Bools]:
        """Each path's value, and whether it is final."""
        function, expression = self.measure.function, self.measure.argument
        settled = chunk.paths.until == np.inf
        if function in ("time_to", "ever"):
            passages = first_passages(chunk, self.measure)
            passed = np.isfinite(passages)
            return passages if function == "time_to" else passed.astype(float), passed | settled
        if function == "rate":
            expression = Operation("/", (expression, "t"))
        try:
            ratio = chunk.variable(expression, chunk.paths.first[1:] - 1).ratio(expression, eventually=True)
        except NotRationalError:
            raise NoAnswerError(f"{self.measure.text}: its limit is too hard to find; use a finite time") from None
        values = np.array(np.broadcast_to(ratio.limit(), settled.shape))
        if np.isnan(values[settled]).any():
            raise self.measure.undefined_at(np.inf)
        return values, settled

    def summarise(self, values: Floats) -> Summary:
        return _summarised(values[:, None], indicator=self.indicator)


Statistic: TypeAlias = CurveStatistic | FinalStatistic
