"""One model fitted to one record."""

import hashlib
import math
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri, xlogy

from analytic._fit import checks
from analytic._fit.catalogue import BY_SQUARES, MODELS, Entry
from analytic._fit.repeats import Repeats
from analytic._fit.sample import BOUNDARY, CONVERGED, NO_ESTIMATE, Estimate, Intervals, Sample
from srsim._errors import InputError, NoAnswerError, fraction, located, shown, unknown, whole_number
from srsim._files import PathLike
from srsim._limits import limit, past_limit
from srsim._results import Tabular, _versions
from srsim._scenario import FORMAT, Scenario, _from_table
from srsim._scenario_writer import write_scenario
from srsim.data import Failures

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_METHODS = ("likelihood", "least-squares")
_SQUARES_REFITS = 199


def fit(
    data: Failures, model: str, *, method: str = "likelihood", level: float = 0.95, periods: int | None = None
) -> "Fit":
    """Fit a model to at least two failures. Read `.status` first: where there is no estimate, the numbers are NaN.

    `model` is jelinski-moranda, goel-okumoto, shanthikumar, moranda, lee or hyperexponential. The last also has
    the `method` "least-squares", which groups failure times into equal `periods`. `level` is that of the intervals.
    """
    if not isinstance(model, str) or (name := model.lower()) not in MODELS:
        raise InputError(unknown("model", model, MODELS))
    if method not in _METHODS:
        raise InputError(unknown("method", method, _METHODS))
    if method == "least-squares" and name != "hyperexponential":
        raise InputError("least squares is for the hyperexponential model alone", "method")
    sample = checked_sample(data)
    if periods is not None and (method == "likelihood" or sample.counts is not None):
        raise InputError("it only groups failure times for least squares; leave it out", "periods")
    if problem := obstacle(name, sample):
        raise InputError(problem, file=str(data._origin.get("file", "")))
    if method == "least-squares" and sample.counts is None:
        periods = max(math.isqrt(sample.n - 1) + 1, 4) if periods is None else whole_number(periods, "periods", 3)
        if periods > limit("points"):
            raise InputError(f"{periods:,} is more than {past_limit('points')}", "periods")
    return Fit(data, sample, name, method, fraction(level, "level"), periods)


def checked_sample(data: Failures) -> Sample:
    if not isinstance(data, Failures):
        raise InputError(f"must come from srsim.data.read or srsim.data.Failures, got {shown(data)}", "data")
    with located(file=str(data._origin.get("file", ""))):
        if len(data) < 2:
            raise InputError(f"it has {'a single' if len(data) else 'no'} failure, and a fit needs at least two")
        return Sample.of(data)


def obstacle(name: str, sample: Sample) -> str:
    """Why a model cannot be fitted to a sample, if it cannot."""
    if sample.counts is not None and not MODELS[name].takes_counts:
        return f"the likelihood of {name} needs failure times, and these data are counts; fit moranda"
    if not MODELS[name].is_quick(sample) and sample.n > limit("points"):
        return f"for {name}, {sample.n:,} failures are more than {past_limit('points')}"
    return ""


class Fit(Tabular):
    """What `fit` returns. Intervals and the test of fit are computed when they are first asked for."""

    def __init__(
        self, data: Failures, sample: Sample, name: str, method: str, level: float, periods: int | None
    ) -> None:
        self._data, self._record, self._name, self._method, self._level = data, sample, name, method, level
        self._entry: Entry = MODELS[name] if method == "likelihood" else BY_SQUARES
        self._repeats = Repeats(sample, data.errors) if name == "shanthikumar" and data.errors else None
        self._sample, self._periods = self._repeats.firsts if self._repeats else sample, periods
        if periods:
            ends = np.linspace(0, 1, periods + 1)[1:]
            period = np.searchsorted(ends + 1e-12, sample.x)  # so that rounding moves no failure across an end
            self._sample = Sample(ends, np.bincount(period, minlength=periods), sample.span)
        self._estimate: Estimate = self._entry.estimate(self._sample)
        if self._repeats:
            self._estimate = _with_fix_probability(self._estimate, self._repeats, sample.n)

    @property
    def status(self) -> str:
        """One of "converged", "boundary", "unidentifiable" and "no finite estimate"."""
        return self._estimate.status

    @property
    def parameters(self) -> dict[str, float]:
        """The estimates by name, in the data's unit of time."""
        names = self._entry.parameters + (("p",) if self._repeats else ())
        return {name: float(self._estimate.values.get(name, math.nan)) for name in names}

    @property
    def intervals(self) -> dict[str, tuple[float, float]]:
        """Each parameter's profile-likelihood interval, or by least squares its bootstrap one. An end may be inf."""
        return {name: self._intervals.get(name, (math.nan, math.nan)) for name in self.parameters}

    @cached_property
    def _intervals(self) -> Intervals:
        if self._method == "least-squares":
            return self._bootstrap_intervals()
        drop = float(ndtri((1 + self._level) / 2)) ** 2 / 2
        found = self._estimate.intervals(self._estimate.loglik - drop)
        if self._repeats:
            found["p"] = self._repeats.interval(drop)
        return {name: (float(low), float(high)) for name, (low, high) in found.items()}

    def _bootstrap_intervals(self) -> Intervals:
        if not (self._estimate.values and self._estimate.process):
            return {}
        refits = checks.refits(self._sample, self._estimate.process, self._entry.estimate, _SQUARES_REFITS, 0)
        drawn = [estimate.values for _, (_, estimate) in zip(range(_SQUARES_REFITS), refits, strict=False)]
        tail, found = int((len(drawn) + 1) * (1 - self._level) / 2 + 1e-9), {}
        for name in self._entry.parameters:  # a refit with no estimate could lie at either end
            top = 1.0 if name == "omega" else math.inf
            lows, highs = (
                [end, *sorted((one.get(name, end) for one in drawn), reverse=bool(end))] for end in (0.0, top)
            )
            found[name] = lows[tail], highs[tail]
        return found

    @property
    def loglik(self) -> float:
        """The log-likelihood at the estimate. For counts it includes the terms −log(count!)."""
        sample, process = self._sample, self._estimate.process
        if process is None:
            return math.nan
        if self._method == "least-squares":
            means = np.diff(process.clock(sample.edges))
            return float(xlogy(sample.counts, means).sum() - means.sum() - sample.log_factorials)
        return float(self._estimate.loglik + sample.unit_term)

    @property
    def aic(self) -> float:
        """Akaike's criterion, of which less is better. Least squares has none."""
        return 2 * len(self._entry.parameters) - 2 * self.loglik if self._method == "likelihood" else math.nan

    @property
    def trend(self) -> dict[str, float]:
        """The Laplace test of a constant rate: its `statistic`, negative under growth, and two-sided `p_value`."""
        factor = float(checks.laplace_factors(self._record)[-1])
        return {"statistic": factor, "p_value": float(2 * ndtr(-abs(factor)))}

    @property
    def unavailability(self) -> float:
        """The observed average unavailability of Laprie et al. (1991), or NaN if the data have no downtimes."""
        return math.nan if self._data.downtimes is None else float(self._data._outages().sum() / self._data.end)

    def goodness_of_fit(self, *, replications: int | None = None, seed: int = 0) -> dict[str, float]:
        """The Kolmogorov-Smirnov `statistic` of the rescaled times, its `p_value`, and the `replications` used.

        Each replication draws a record from the fit and fits it afresh, so the p-value allows for the estimation.
        """
        sample, process = self._sample, self._estimate.process
        most = self._usual_replications() if replications is None else whole_number(replications, "replications", 0)
        seed = whole_number(seed, "seed", 0)
        statistic, p_value, used = checks.distance(sample, process) if process else math.nan, math.nan, 0
        if process and most and len(sample.x) > len(self._entry.parameters):
            refits = checks.refits(sample, process, self._entry.estimate, most, seed)
            p_value, used = checks.p_value(statistic, refits, most)
        return {"statistic": statistic, "p_value": p_value, "replications": used}

    def _usual_replications(self) -> int:
        size = self._sample.n + len(self._sample.x)
        if self._entry.is_quick(self._sample):
            return 999 if size <= 200_000 else 0
        return 199 if size <= 4000 else 0

    def scenario(self, path: PathLike | None = None, *, forecast: bool = False) -> Scenario:
        """The fitted model as a scenario, which is also written if a path is given.

        It imitates the project from its start. With `forecast` it goes on from the end, where its time is 0.
        """
        if self._estimate.model is None:
            raise NoAnswerError(f"{self._name} has no estimate for these data, so there is no scenario to save")
        source = f" to {self._data._origin['name']}" if self._data._origin else ""
        table = {
            "format": FORMAT,
            "title": f"{self._name} fitted{source}" + (f", from t = {self._record.span:.10g} on" if forecast else ""),
            "times": {"stop": self._record.span, "points": 21},
            "measures": ["mean(failures)", "prob(failures == 0)" if forecast else "var(failures)"],
            "model": self._estimate.model(bool(forecast)),
        }
        scenario = _from_table(table)
        if path is not None:
            write_scenario(table, path)
        return scenario

    def plot(self, path: PathLike | None = None, *, title: str = "") -> "Figure":
        """Draw the record against the fit, the rescaled times, the trend, and any downtime."""
        from analytic._fit.plots import draw

        return draw(self._data, self._sample, {self._name: self._estimate.process}, title, path)

    @cached_property
    def _frame(self) -> pd.DataFrame:  # type: ignore[override]
        rows = [(name, value, *self.intervals[name]) for name, value in self.parameters.items()]
        return pd.DataFrame(rows, columns=["parameter", "estimate", "low", "high"])

    def _shown(self) -> pd.DataFrame:
        return self._frame.dropna(subset="estimate")

    @property
    def notes(self) -> tuple[str, ...]:
        """How the data were read, and what a reader of the numbers should know."""
        return (*self._record_notes(), *self._own_notes())

    def _record_notes(self) -> list[str]:
        notes = list(self._data.notes)
        if self._data.downtimes is not None:
            notes.append(f"the models run on the operating time, {self._record.span:.10g}, which leaves out downtime")
        return notes

    def _own_notes(self) -> list[str]:
        notes = list(self._estimate.notes)
        if self._periods:
            notes.append(f"least squares is on the intensities of {self._periods} equal periods; --periods sets that")
        if self.status == NO_ESTIMATE and self._method == "likelihood" and math.isfinite(self._estimate.loglik):
            notes.append(f"the log-likelihood approaches {self._estimate.loglik + self._sample.unit_term:.6f}")
        if unbounded := [name for name, (_, high) in self.intervals.items() if high == math.inf]:
            names = " or ".join(unbounded)
            notes.append(f"the data cannot identify {names} at this level: the interval has no upper end")
        return notes

    def _headline(self) -> str:
        numbers = {"log-likelihood": self.loglik, "AIC": self.aic}
        found = "".join(f", {name} {value:.6f}" for name, value in numbers.items() if not math.isnan(value))
        return f"{self._name}: {self.status}{found}"

    @property
    def provenance(self) -> dict[str, Any]:
        """The model, settings, data and versions that replay this result."""
        data = self._data
        content = [None if part is None else part.tolist() for part in (data.times, data.counts, data.downtimes)]
        digest = hashlib.sha256(repr([*content, data.end, data.errors]).encode()).hexdigest()
        return {
            "model": self._name,
            "method": self._method,
            "level": self._level,
            "periods": self._periods,
            "data": {**data._origin, "failures": len(data), "end": data.end, "sha256": digest},
            "versions": dict(_versions()),
        }


def _with_fix_probability(estimate: Estimate, repeats: Repeats, failures: int) -> Estimate:
    p, first_model = repeats.estimate(), estimate.model
    notes = [f"the likelihood (16) is that of the {repeats.firsts.n:,} first failures; p uses all {failures:,}"]
    notes += [f"p lies on its boundary {p:g}"] * (p in (0, 1))

    def model(forecast: bool) -> dict[str, Any]:
        assert first_model
        table: dict[str, Any] = first_model(forecast) | {"fix_probability": p}
        if forecast:
            table["given"]["last_failures"] = (repeats.last * repeats.firsts.span).tolist()
        return table

    return replace(
        estimate,
        status=BOUNDARY if estimate.status == CONVERGED and p in (0, 1) else estimate.status,
        notes=(*estimate.notes, *notes),
        values={**estimate.values, "p": p},
        model=model if first_model else None,
    )
