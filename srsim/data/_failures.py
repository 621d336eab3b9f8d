"""One project's failure history."""

from collections.abc import Hashable, Iterable, Iterator
from numbers import Real
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from srsim.base import InputError, limit, past_limit, shown
from srsim.base.arrays import Floats, Ints

_SPAN = 1e100  # rates are the inverses of times, and must be floats too


def _amounts(values: ArrayLike, field: str, length: int | None = None) -> Floats:
    try:
        if np.asarray(values).dtype.kind in "cmM":
            raise TypeError
        array = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"must be a list of numbers, got {shown(values)}", field) from None
    if array.ndim != 1 or length not in (None, len(array)):
        raise InputError(f"must be a flat list with one number for each time, got the shape {array.shape}", field)
    if len(array) and not 0 <= array.min() <= array.max() <= _SPAN:
        index = ((array >= 0) & (array <= _SPAN)).argmin()
        raise InputError(f"must be a number from 0 to {_SPAN:g}, got {array[index]:g}", f"{field}[{index}]")
    array.flags.writeable = False
    return array


class NumberedErrors(Iterable[str]):
    """Errors whose names are whole numbers. A long record's are spelled only when they are asked for."""

    def __init__(self, numbers: Ints) -> None:
        self._numbers = numbers

    def __len__(self) -> int:
        return len(self._numbers)

    def __iter__(self) -> Iterator[str]:
        return map(str, self._numbers.tolist())


class Failures:
    """The failures of one project, observed from time 0 to `end`.

    A history holds either the time of each failure, or the number of failures in each period. Its length is its
    number of failures. It cannot be changed.

    Parameters
    ----------
    times : array_like
        The failure times in order, which may be tied. With ``counts`` they are instead the ends of successive
        periods, of which the first starts at 0.
    counts : array_like, optional
        The number of failures in each period.
    end : float, optional
        The end of observation, by default the last of ``times``. With ``counts``, a later end adds a period
        with no failure.
    errors : iterable, optional
        A name for the error behind each failure. Not with ``counts``.
    downtimes : array_like, optional
        The outage after each failure, on the same clock as ``times``. An outage ends at the next failure, or at
        ``end``, if not before. Not with ``counts``.

    Raises
    ------
    srsim.InputError
        If a number is negative, the times are out of order, a count is not whole, ``end`` is before the last time,
        or the lengths differ.

    Examples
    --------
    >>> from srsim.data import Failures
    >>> Failures([3, 33, 146], end=200)
    3 failures, observed to t = 200
    >>> Failures([7, 14, 21], counts=[5, 0, 2])
    7 failures in 3 periods, observed to t = 21
    """

    def __init__(
        self,
        times: ArrayLike,
        *,
        counts: ArrayLike | None = None,
        end: float | None = None,
        errors: Iterable[Hashable] | None = None,
        downtimes: ArrayLike | None = None,
    ) -> None:
        self._times = _amounts(times, "times")
        steps = self._times.copy()
        steps[1:] -= self._times[:-1]
        if (is_wrong := steps < 0 if counts is None else steps <= 0).any():
            index = is_wrong.argmax()
            remedy = "sort them, or use Failures.from_intervals" if counts is None else "give each period's end"
            raise InputError(f"is {self._times[index]:g}, but times must increase; {remedy}", f"times[{index}]")
        last = float(self._times[-1]) if len(steps) else 0.0
        if not (end is None or (isinstance(end, Real) and 0 <= end <= _SPAN)):
            raise InputError(f"must be a number from 0 to {_SPAN:g}, got {shown(end)}", "end")
        self._end = last if end is None else float(end)
        if self._end < last * (1 - 1e-12):  # a sum of intervals has rounding errors
            raise InputError(f"is {self._end:.15g}, before the last time {last:.15g}; give a later one", "end")
        self._end = max(self._end, last)
        if 0 < self._end < 1 / _SPAN:
            raise InputError(f"the record lasts only {self._end:g}; use a smaller unit of time", "times")
        self._counts = None if counts is None else self._period_counts(counts)
        if counts is not None and (errors is not None or downtimes is not None):
            raise InputError("errors and downtimes belong to single failures; leave them out", "counts")
        self._errors = errors if errors is None or isinstance(errors, NumberedErrors) else tuple(errors)
        if self._errors is not None and len(self._errors) != len(steps):
            raise InputError(f"has {len(self._errors)} names; give one a failure ({len(steps)})", "errors")
        names = self._errors if isinstance(self._errors, tuple) else ()
        if names and (is_missing := pd.Series(names, dtype=object).isna().to_numpy()).any():
            raise InputError("is missing; name every error, or none", f"errors[{is_missing.argmax()}]")
        self._downtimes = None if downtimes is None else _amounts(downtimes, "downtimes", len(steps))
        self._notes: tuple[str, ...] = ()
        self._origin: dict[str, object] = {}

    def _period_counts(self, values: ArrayLike) -> Ints:
        counts = _amounts(values, "counts", len(self._times))
        if (is_broken := counts != np.floor(counts)).any():
            raise InputError(f"must be a whole number, got {counts[is_broken][0]:g}", f"counts[{is_broken.argmax()}]")
        if counts.sum() > limit("events"):
            raise InputError(f"{counts.sum():.6g} failures are more than {past_limit('events')}", "counts")
        if self._end > self._times.max(initial=0.0):
            self._times, counts = _amounts(np.append(self._times, self._end), "times"), np.append(counts, 0)
        whole = counts.astype(np.int64)
        whole.flags.writeable = False
        return whole

    @classmethod
    def from_intervals(cls, intervals: ArrayLike, *, end: float | None = None) -> Self:
        """Build a history from the times between failures.

        Parameters
        ----------
        intervals : array_like
            The time to the first failure, and from each failure to the next.
        end : float, optional
            The end of observation, by default the last failure. It counts from time 0, not from the last failure.

        Returns
        -------
        Failures
            The history, whose times are the running sums of the intervals.

        Raises
        ------
        srsim.InputError
            If an interval is negative, or ``end`` is before the last failure.

        Examples
        --------
        >>> from srsim.data import Failures
        >>> Failures.from_intervals([3, 30, 113]).times.tolist()
        [3.0, 33.0, 146.0]
        """
        return cls(np.cumsum(_amounts(intervals, "intervals")), end=end)

    @property
    def times(self) -> Floats:
        """The failure times, or the periods' ends."""
        return self._times

    @property
    def counts(self) -> Ints | None:
        """The failures in each period, or None if ``times`` are failure times."""
        return self._counts

    @property
    def end(self) -> float:
        """The end of observation."""
        return self._end

    @property
    def errors(self) -> tuple[Hashable, ...] | None:
        """The error behind each failure, if known."""
        if isinstance(self._errors, NumberedErrors):
            self._errors = tuple(self._errors)
        return self._errors

    @property
    def downtimes(self) -> Floats | None:
        """The outage after each failure, if known."""
        return self._downtimes

    @property
    def notes(self) -> tuple[str, ...]:
        """How the file was understood."""
        return self._notes

    def __len__(self) -> int:
        """The number of failures."""
        return len(self._times) if self._counts is None else int(self._counts.sum())

    def _outages(self) -> Floats:
        """The downtime that was observed after each failure."""
        if self._downtimes is None:
            return np.zeros(len(self._times))
        return np.minimum(self._downtimes, np.diff(self._times, append=self._end))

    def _summary(self) -> str:
        periods = "" if self._counts is None else f" in {len(self._counts):,} periods"
        return f"{len(self):,} failure{'s' * (len(self) != 1)}{periods}, observed to t = {self._end:.10g}"

    def __repr__(self) -> str:
        return "\n".join([self._summary(), *(f"note: {note}" for note in self._notes)])
