"""How a project is observed: when it stops, and how untidy its record is."""

import math
import sys
from dataclasses import dataclass
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np

from srsim.base import InputError, limit, located, past_limit, shown, whole_number
from srsim.base.arrays import SAME_INSTANT, Floats
from srsim.base.descriptions import number, positive
from srsim.laws import Exponential, Law, as_law
from srsim.measures import read_time

_EXACT = 2**53


@dataclass(frozen=True)
class Plan:
    """The checked options of `srsim.generate` that decide what the data hold."""

    projects: int
    until: float
    failures: int | None
    counter: str | None
    period: float | None
    round_to: float | None
    unreported: float
    delay: Law | None

    @classmethod
    def of(
        cls,
        projects: Any,
        until: Any,
        failures: Any = None,
        *,
        counter: Any = None,
        period: Any = None,
        round_to: Any = None,
        unreported: Any = 0.0,
        delay: Any = None,
    ) -> "Plan":
        if until is None and failures is None:
            raise InputError("say when a project stops: give until (a time), failures (a number), or both")
        with located("until"):
            if (end := math.inf if until is None else read_time(until)) == 0:
                raise InputError("must be greater than 0, got 0")
        if not 0 <= number(unreported, "unreported") < 1:
            raise InputError(f"must be a probability below 1, such as 0.1, got {shown(unreported)}", "unreported")
        with located("delay"):
            if delay is not None:
                delay = Exponential(rate=1 / positive(delay)) if isinstance(delay, Real) else as_law(delay)
        plan = cls(
            _count(projects, "projects"),
            end,
            None if failures is None else _count(failures, "failures"),
            counter,
            None if period is None else positive(period, "period"),
            None if round_to is None else positive(round_to, "round_to"),
            float(unreported),
            delay,
        )
        if plan.period and not plan.failures and end == math.inf:
            raise InputError("counts per period need an end; give a finite until, or failures", "until")
        if plan.period and not plan.failures and end / plan.period > limit("points"):
            raise InputError(
                f"{plan.period:g} makes {end / plan.period:,.0f} periods by t = {end:g}; give a longer period or an "
                f"earlier until. That is more than {past_limit('points')}",
                "period",
            )
        return plan

    @property
    def horizon(self) -> float:
        """The latest time at which an event is observed."""
        return min(self.until * (1 + SAME_INSTANT), sys.float_info.max)

    def to_dict(self) -> dict[str, Any]:
        """The keywords of `srsim.generate` that give this plan."""
        until = self.until if self.until < math.inf else "inf"
        return vars(self) | {"until": until, "delay": self.delay.to_dict() if self.delay else None}


def _count(value: Any, field: str) -> int:
    if (count := whole_number(value, field, 1)) > _EXACT:
        raise InputError(f"must be at most 2**53, got {shown(value)}", field)
    return count


def steps_to(times: Floats, step: float) -> Floats:
    """The fewest whole steps that reach each time."""
    with np.errstate(over="ignore"):
        return np.ceil(times / step * (1 - SAME_INSTANT))


def multiples(counts: Floats, step: float) -> Floats:
    """The multiples of a step as it is written: three times 0.1 is 0.3."""
    above, below = Fraction(repr(step)).as_integer_ratio()
    with np.errstate(over="ignore"):
        return counts * above / below if max(above, below) < _EXACT else counts * step


def rounded_up(times: Floats, step: float) -> Floats:
    """The first multiple of the step at or after each time. A step too small to tell leaves the time as it is."""
    counts = steps_to(times, step)
    return np.where(counts * SAME_INSTANT < 1, multiples(counts, step), times)
