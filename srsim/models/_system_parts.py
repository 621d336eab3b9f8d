"""The parts of a `system`. Users give each as a table, or as a dict in Python; docs/system.md has the rules."""

from collections.abc import Mapping
from numbers import Real
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import AfterValidator, PlainValidator, StrictBool, model_validator

from srsim.base import InputError, Quoted, limit, past_limit, read_each
from srsim.base.arrays import Floats
from srsim.base.descriptions import (
    Count,
    Description,
    Listed,
    Meaning,
    NonNegative,
    PositiveCount,
    Probability,
    Rates,
    StochasticMatrix,
    Weights,
    as_weights,
    is_list,
    one_or_list,
    validated,
)
from srsim.laws import Empirical, Fixed, Law, Poisson, as_law
from srsim.laws.hazards import Constant, Hazard, OneHazard, as_hazard
from srsim.models.repair import CountOrLaw


def _duration(value: Any) -> Law:
    return Fixed(value=validated(NonNegative, value)) if isinstance(value, Real | Quoted) else as_law(value)


def _durations(value: Any) -> Law | tuple[Law, ...]:
    if is_list(value) and not len(value):
        raise InputError("must be a law, or a list with at least one")
    return read_each(_duration, value) if is_list(value) else _duration(value)


def _takes_time(law: Law) -> Law:
    if not law.mean:
        raise InputError("must take time, or it would repeat for ever within one instant")
    return law


def _error_rates(value: Any) -> Any:
    if is_list(value):
        return validated(Rates, value)
    return validated(NonNegative, value) if isinstance(value, Real | str) else as_law(value)


def _intensity(value: Any) -> Any:
    return validated(NonNegative, value) if isinstance(value, Real | str) else as_hazard(value)


_ErrorRates = Annotated[
    float | tuple[float, ...] | Law,
    PlainValidator(_error_rates, json_schema_input_type=NonNegative | Rates | Law),
    Meaning.RATE,
]
_Intensity = Annotated[
    float | Hazard, PlainValidator(_intensity, json_schema_input_type=NonNegative | Hazard), Meaning.RATE
]
_Burst = Annotated[int | tuple[float, ...], one_or_list(PositiveCount, Weights), Meaning.WEIGHTS]
_WrittenDurations = NonNegative | Law | Annotated[tuple[NonNegative | Law, ...], Listed]
Duration = Annotated[Law, PlainValidator(_duration, json_schema_input_type=NonNegative | Law)]
Period = Annotated[Duration, AfterValidator(_takes_time)]
Durations = Annotated[Law | tuple[Law, ...], PlainValidator(_durations, json_schema_input_type=_WrittenDurations)]


def listed(laws: Law | tuple[Law, ...] | None) -> tuple[Law, ...]:
    return laws if isinstance(laws, tuple) else (laws,) if laws else ()


class Errors(Description):
    """Errors that each fail at rate × hazard(t) while their module runs, or that share one `lifetime`.

    Parameters
    ----------
    count : int or array_like, optional
        The errors at time 0: a count, a law over 0..K, or a Poisson law.
    per_module : list of int, optional
        The errors at time 0 in each module.
    rate : float, array_like or law, optional
        An error's rate: a number, one entry an error, or a law from which each draws its own.
    hazard : hazard, optional
        A factor on every rate, which depends on time.
    lifetime : float, law or list, optional
        The time from each restart to a failure: one duration, or one for each of 1, 2, ... errors.
    """

    count: CountOrLaw | None = None
    per_module: Annotated[tuple[Count, ...], Listed] | None = None
    rate: _ErrorRates | None = None
    hazard: OneHazard | None = None
    lifetime: Durations | None = None

    _alternatives: ClassVar = ("count", "per_module")

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_alternatives()
        if (self.lifetime is None) == (self.rate is None and self.hazard is None):
            raise InputError("give 'rate' or 'hazard' (or both) for each error, or else one 'lifetime' for them all")
        if self.lifetime and self.per_module:
            raise InputError("errors that share a lifetime live in no module; give 'count'", "per_module")
        if self.most() > limit("clocks"):
            raise InputError(f"{self.most():,} errors are more than {past_limit('clocks')}")
        if isinstance(self.rate, tuple) and len(self.rate) != self.most():
            raise InputError(f"has {len(self.rate)} entries; give one for each of the {self.most()} errors", "rate")
        return self

    def most(self) -> int:
        """The largest number of errors at time 0. A Poisson count has less than 1e-15 of its probability above."""
        if isinstance(self.count, Poisson):
            return self.count._most(1e-15)
        return len(self.count) - 1 if isinstance(self.count, tuple) else self.count or sum(self.per_module or ())

    def initial(self) -> Floats:
        """The law of the number of errors at time 0."""
        if isinstance(self.count, Poisson):
            return self.count._weights(self.most())
        return as_weights(self.count or self.most())

    def rate_law(self) -> Law:
        """The law of the rate of an error that has none listed."""
        if isinstance(self.rate, Law):
            return self.rate
        if isinstance(self.rate, tuple):
            return Empirical(values=self.rate)
        return Fixed(value=1.0 if self.rate is None else self.rate)

    def _hazard_sharers(self) -> tuple[int, float]:
        return self.most(), float(self.rate_law().quantile(0.5))

    def time_factor(self) -> Hazard:
        return Constant(rate=0 if self.lifetime else 1) if self.hazard is None else self.hazard


class Repairs(Description):
    """The time for which a failure keeps the system down, and what a fix does to the errors.

    Parameters
    ----------
    time : float, law or list, optional
        The time down: one duration, or one for each of 1, 2, ... errors.
    fix_probability : float, default 1.0
        The probability that a fix removes its error.
    inject_probability : float, default 0.0
        The probability that a fix adds an error.
    after_repair : array_like, optional
        Row n is the law of the errors after a fix that began with n.
    """

    time: Durations | None = None
    fix_probability: Probability = 1.0
    inject_probability: Probability = 0.0
    after_repair: StochasticMatrix | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.after_repair and (self.fix_probability != 1 or self.inject_probability):
            raise InputError("says all that a fix does; remove fix_probability and inject_probability", "after_repair")
        return self


class Fixes(Description):
    """Fixes that are made while the system runs: they wait for the `team`, take `work`, and ship in releases.

    Parameters
    ----------
    work : float or law, default Fixed(value=0)
        The time that one person needs for a fix.
    team : int, optional
        The number of people. By default there are enough.
    batch : int, optional
        How many finished fixes make a release.
    every : float or law, optional
        The time between scheduled releases.
    delay : float or law, default Fixed(value=0)
        The time from a release until it takes effect.
    """

    work: Duration = Fixed(value=0)
    team: PositiveCount | None = None
    batch: PositiveCount | None = None
    every: Period | None = None
    delay: Duration = Fixed(value=0)

    def enough(self) -> float:
        """How many finished fixes make a release without waiting for the schedule."""
        return self.batch or (np.inf if self.every else 1)


class Workload(Description):
    """Task sets, each of which ends with the slowest of its `work`.

    Parameters
    ----------
    arrival_rate : float or hazard, optional
        The rate of Poisson arrivals: a number or a hazard.
    gaps : float or law, optional
        The time between arrivals.
    burst : int or array_like, default 1
        The task sets in one arrival: a count, or a law over 1..k.
    work : float, law or list
        One duration, or several of which the slowest counts.
    on_failure : {"cancel", "restart", "resume"}, default "cancel"
        What a stop does to the task sets in progress.
    """

    arrival_rate: _Intensity | None = None
    gaps: Period | None = None
    burst: _Burst = 1
    work: Durations
    on_failure: Literal["cancel", "restart", "resume"] = "cancel"

    _alternatives: ClassVar = ("arrival_rate", "gaps")

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_alternatives()
        if isinstance(self.burst, int) and self.burst > limit("clocks"):
            raise InputError(f"{self.burst:,} tasks at once are more than {past_limit('clocks')}", "burst")
        return self

    def intensity(self) -> Hazard:
        return self.arrival_rate if isinstance(self.arrival_rate, Hazard) else Constant(rate=self.arrival_rate or 0.0)

    def burst_law(self) -> Floats:
        """The probabilities of 1, 2, ... task sets in one arrival."""
        return as_weights(self.burst, 1)


class Rejuvenation(Description):
    """A planned restart, `every` so long after the last restart, or after the last planned one by the `calendar`.

    Parameters
    ----------
    every : float or law
        The time until the next planned restart.
    time : float or law, optional
        How long it keeps the system down.
    calendar : bool, default False
        Whether planned restarts keep to a schedule of their own.
    """

    every: Period
    time: Duration | None = None
    calendar: StrictBool = False


def with_failure_rates(table: Any) -> Any:
    """A table of modules, in which failures of their own are optional."""
    if not isinstance(table, Mapping) or "failure_rates" in table:
        return table
    matrix = table.get("generator", table.get("routing"))
    return {**table, "failure_rates": [0.0] * max(len(matrix) if is_list(matrix) else 0, 1)}
