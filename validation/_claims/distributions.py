"""Whole distributions as curves: law(X) over the values of X, and passage(C) over time.

Each point is a probability, so its band is exact at any number of replications. A pilot run places the points.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, cast

import numpy as np

from analytic.solving import Methods
from srsim.base import InputError, NoAnswerError, located, shown
from srsim.base.arrays import Bools, Floats
from srsim.base.descriptions import SUM_TOLERANCE
from srsim.formulas import is_whole, operation
from srsim.measures import Measure, Request
from srsim.running import Pilot, Settings
from validation._claims.against import FUNCTION, called
from validation._claims.claim import Claim

_MOST_LEVELS, _MOST_TIMES, _PASSAGE_POINTS = 150, 4, 400
_MARGIN = 1e-9  # relative, on either side of an atom
_FEW = 0.002


def _levels(sample: Floats, count: int, *, whole: bool, top: float = 1.0) -> tuple[Floats, Bools]:
    """Where to compare two distribution functions, and which of the gaps between those points may hold values."""
    if whole and np.ptp(sample) < count:
        levels = np.arange(sample.min() - 1, sample.max() + 1)
        return levels, np.diff(levels) > 1
    if not whole:  # so that sums which differ only by rounding are one atom
        sample = np.array([float(f"{value:.11g}") for value in sample.tolist()])
    distinct, repeats = np.unique(sample, return_counts=True)
    atoms = distinct[repeats > max(len(sample) / count, 1)]
    below = atoms - (1.0 if whole else _MARGIN * np.where(atoms, np.abs(atoms), 1.0))
    above = atoms + (0.0 if whole else _MARGIN * np.abs(atoms))
    between = np.setdiff1d(np.quantile(sample, np.linspace(0, top, count), method="inverted_cdf"), atoms)
    levels = np.unique(np.concatenate([between, below, above]))
    return levels, np.diff(levels) > 1 if whole else ~np.isin(levels[1:], above)


def _widest_gap(value: Floats, is_open: Bools, first: float, last: float) -> float:
    """The largest probability that the curve puts between two points, or outside them all."""
    return float(np.nan_to_num(np.max([value[0] - first, *np.diff(value)[is_open], last - value[-1], 0.0])))


def _solved(methods: Methods, questions: list[tuple[Measure, Floats]]) -> tuple[Floats, Floats, str, str]:
    """Values and errors with a row a question, their source, and the excuse if there are none."""
    try:
        answers = [methods.best(*question) for question in questions]
    except NoAnswerError as refusal:
        blank = np.full((len(questions), len(questions[0][1])), np.nan)
        return blank, blank, "no solver", str(refusal).removeprefix(f"{questions[0][0].text}: ")
    source = " and ".join(dict.fromkeys(answer.method for answer in answers))
    return np.array([one.value for one in answers]), np.array([one.error for one in answers]), source, ""


def _users_function(curve: Any, measure: Measure) -> Callable[..., Any]:
    if getattr(curve, "numargs", 0) or (isinstance(curve, type) and hasattr(curve, "cdf")):
        raise InputError(f"give the distribution for {measure.text} its parameters, as in scipy.stats.gamma(2.5)")
    if not callable(function := getattr(curve, "cdf", curve)):
        raise InputError(f"{measure.text} needs a function of t or a distribution, got {shown(curve)}")
    if hasattr(curve, "icdf") and np.all(curve.pmf(curve.median()) > 0):
        # Between whole numbers, SciPy's newer discrete distributions may interpolate where they should stay level.
        return lambda level: function(np.floor(level))
    return cast(Callable[..., Any], function)


def _users_law(curve: Any, measure: Measure, time: float) -> Callable[..., Any]:
    law = curve(time) if callable(curve) and not hasattr(curve, "cdf") else curve
    if hasattr(law, "cdf"):
        return _users_function(law, measure)
    try:
        chances = np.array(law, dtype=float).reshape(len(law))
        if not (chances.min() >= -SUM_TOLERANCE and chances.sum() <= 1 + 1e-6):
            raise ValueError
    except (TypeError, ValueError):
        raise InputError(
            f"{measure.text} needs a function of t that returns a scipy.stats distribution, or the probabilities of "
            f"0, 1, 2, ..., whose sum is at most 1; got {shown(law)}"
        ) from None
    cumulative = np.append(0.0, np.cumsum(chances))
    return lambda level: cumulative[int(np.clip(level + 1, 0, len(chances)))]


def law_times(times: Floats) -> Floats:
    """The times at which a law is checked."""
    finite = np.unique(times[np.isfinite(times)])
    if len(finite) <= _MOST_TIMES:
        return finite
    return np.asarray(finite[np.linspace(0, len(finite) - 1, _MOST_TIMES + 1)[1:].round().astype(int)])


def _law_claims(request: Request, measure: Measure, pilot: Pilot, methods: Methods, curve: Any) -> list[Claim]:
    if not len(times := law_times(request.times)):
        raise InputError(f"{measure.text} needs a finite time", "times")
    whole, claims = is_whole(measure.argument, request.model._observables()), []
    for time, sample in zip(times, pilot.values(times).T, strict=True):
        levels, is_open = _levels(sample, _MOST_LEVELS, whole=whole)
        text = f"{measure.text} at t = {time:g}"
        events = tuple(Measure("prob", operation("<=", measure.argument, level), text) for level in levels.tolist())
        stray = 0.0
        if curve is None:
            values, errors, source, excuse = _solved(methods, [(event, np.array([time])) for event in events])
            value, error = values.ravel(), errors.ravel()
        else:
            function = _users_law(curve, measure, time)
            value, error, source, excuse = called(function, measure, levels), 0 * levels, FUNCTION, ""
            if whole:  # what a continuous law puts between whole numbers, where the model has nothing to show
                stray = float(np.abs(called(function, measure, levels + 0.999) - value).max())
        gap = max(_widest_gap(value, is_open, 0.0, 1.0), stray)
        claim = Claim(events[0], levels, value, error, source, is_share=True, excuse=excuse, is_distribution=True)
        claims.append(replace(claim, gap=gap, axis=measure.inner_text, at=time, events=events))
    return claims


def _passage_claims(request: Request, measure: Measure, pilot: Pilot, methods: Methods, curve: Any) -> list[Claim]:
    sample, ever = pilot.passages(), Measure("ever", measure.argument, measure.text)
    if (passed := np.isfinite(sample)).any():
        # Every path runs to the last point, so that must not be a heavy tail's longest.
        times, is_open = _levels(sample[passed], _PASSAGE_POINTS, whole=False, top=1 - 1 / _PASSAGE_POINTS)
        times, is_open = times[times >= 0], is_open[times[:-1] >= 0]
    else:
        times = np.union1d(request.times[np.isfinite(request.times)], 0.0)
        is_open = np.ones(len(times) - 1, dtype=bool)
    is_endless = np.isnan(sample).mean() > _FEW
    if is_defective := np.isinf(sample).mean() > _FEW and not is_endless:
        times, is_open = np.append(times, np.inf), np.append(is_open, True)
    if curve is None:
        (value,), (error,), source, excuse = _solved(methods, [(ever, times)])
    else:
        value, error = called(_users_function(curve, measure), measure, times), np.zeros(len(times))
        source, excuse = FUNCTION, ""
    gap = _widest_gap(value, is_open, value[0] * (times[0] == 0), value[-1] if is_defective else 1.0)
    if is_endless:
        gap, excuse = 1.0, excuse or "some paths neither pass nor end, so its tail is unknown; check ever(...) instead"
    return [Claim(ever, times, value, error, source, is_share=True, excuse=excuse, is_distribution=True, gap=gap)]


def whole_claims(request: Request, measure: Measure, methods: Methods, settings: Settings, curve: Any) -> list[Claim]:
    """The solver's distribution functions for law(X) or passage(C), or those of the user's `curve`."""
    if settings.rare:
        raise InputError(f"cannot check {measure.text}; ask for single probabilities, or leave it out", "rare")
    pilot = Pilot(request.model, measure, settings.engine, settings.seed)
    with located("" if curve is None else "against"):
        return (_law_claims if measure.function == "law" else _passage_claims)(request, measure, pilot, methods, curve)
