"""Whole distributions as curves: law(X) over the values of X, and passage(C) over time.

Each point is a probability, so its band is exact at any number of replications. A pilot run places the points.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from analytic._solve import Methods
from srsim._errors import InputError, NoAnswerError, located, shown
from srsim._run import Settings
from srsim._samples import Pilot
from srsim._types import Bools, Floats
from srsim.measures._expression import operation
from srsim.measures._parser import Measure
from srsim.measures._ranges import is_whole
from srsim.measures._request import Request
from validation._against import FUNCTION, called
from validation._claims import Claim

_MOST_LEVELS, _MOST_TIMES, _PASSAGE_POINTS = 150, 4, 400
_JUST_BELOW = 1e-9


def _levels(sample: Floats, count: int, *, whole: bool) -> tuple[Floats, Bools]:
    """Where to compare two distribution functions, and which of the gaps between those points may hold values."""
    if whole and np.ptp(sample) < count:
        levels = np.arange(sample.min() - 1, sample.max() + 1)
    else:
        levels = np.unique(np.quantile(sample, np.linspace(0, 1, count), method="inverted_cdf"))
    distinct, repeats = np.unique(sample, return_counts=True)
    atoms = distinct[repeats > max(len(sample) / count, 1)]
    below = atoms - (1.0 if whole else _JUST_BELOW * np.where(atoms, np.abs(atoms), 1.0))
    levels = np.unique(np.concatenate([levels, atoms, below]))
    return levels, np.diff(levels) > 1 if whole else ~np.isin(levels[1:], atoms)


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


def _users_law(curve: Any, measure: Measure, time: float, levels: Floats) -> Floats:
    law = curve(time) if callable(curve) and not hasattr(curve, "cdf") else curve
    if hasattr(law, "cdf"):
        return called(law.cdf, measure, levels)
    try:
        cumulative = np.append(0.0, np.cumsum(np.array(law, dtype=float).reshape(len(law))))
    except (TypeError, ValueError):
        raise InputError(
            f"{measure.text} needs a function of t that returns a scipy.stats distribution, "
            f"or the probabilities of 0, 1, 2, ...; got {shown(law)}"
        ) from None
    return called(lambda level: cumulative[int(np.clip(level + 1, 0, len(cumulative) - 1))], measure, levels)


def _law_claims(request: Request, measure: Measure, pilot: Pilot, methods: Methods, curve: Any) -> list[Claim]:
    times = np.unique(request.times[np.isfinite(request.times)])
    if not len(times):
        raise InputError(f"{measure.text} needs a finite time", "times")
    if len(times) > _MOST_TIMES:
        times = times[np.linspace(0, len(times) - 1, _MOST_TIMES + 1)[1:].round().astype(int)]
    whole, axis, claims = is_whole(measure.argument, request.model._observables()), measure.inner_text, []
    for time, sample in zip(times, pilot.values(times).T, strict=True):
        levels, is_open = _levels(sample, _MOST_LEVELS, whole=whole)
        text = f"{measure.text} at t = {time:g}"
        events = tuple(Measure("prob", operation("<=", measure.argument, level), text) for level in levels.tolist())
        if curve is None:
            value, error, source, excuse = _solved(methods, [(event, np.array([time])) for event in events])
        else:
            value, error, source, excuse = _users_law(curve, measure, time, levels), 0 * levels, FUNCTION, ""
        gap = _widest_gap(value.ravel(), is_open, 0.0, 1.0)
        claims.append(Claim(events[0], levels, value.ravel(), error.ravel(), source, excuse, gap, axis, time, events))
    return claims


def _passage_claims(measure: Measure, pilot: Pilot, methods: Methods, curve: Any) -> list[Claim]:
    sample, ever = pilot.passages(), Measure("ever", measure.argument, measure.text)
    times, is_open = _levels(sample[np.isfinite(sample)], _PASSAGE_POINTS, whole=False)
    times, is_open = times[times >= 0], is_open[times[:-1] >= 0]
    if is_defective := np.isinf(sample).mean() > 0.002:
        times, is_open = np.append(times, np.inf), np.append(is_open, True)
    if curve is None:
        (value,), (error,), source, excuse = _solved(methods, [(ever, times)])
    else:
        function: Callable[..., Any] = getattr(curve, "cdf", curve)
        if not callable(function):
            raise InputError(f"{measure.text} needs a function of t or a distribution, got {shown(curve)}")
        value, error, source, excuse = called(function, measure, times), np.zeros(len(times)), FUNCTION, ""
    gap = _widest_gap(value, is_open, value[0] * (times[0] == 0), value[-1] if is_defective else 1.0)
    return [Claim(ever, times, value, error, source, excuse, gap)]


def whole_claims(request: Request, measure: Measure, methods: Methods, settings: Settings, curve: Any) -> list[Claim]:
    """The solver's distribution functions for law(X) or passage(C), or those of the user's `curve`."""
    if settings.rare:
        raise InputError(f"cannot check {measure.text}; ask for single probabilities, or leave it out", "rare")
    pilot = Pilot(request.model, measure, settings.engine, settings.seed)
    with located("" if curve is None else "against"):
        if measure.function == "law":
            return _law_claims(request, measure, pilot, methods, curve)
        return _passage_claims(measure, pilot, methods, curve)
