"""A user's own curve, in any of the forms that `against` takes."""

import inspect
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analytic.solving import Curves, Methods
from srsim.base import InputError, NoAnswerError, located, shown
from srsim.base.arrays import Floats
from srsim.formulas import Parameters
from srsim.measures import Measure, Request, is_claim, parse_claim, parse_measure, read_times
from srsim.scenarios import bound
from validation._claims.claim import Claim, as_simulated
from validation._claims.curve_files import read_claims
from validation._claims.typed import typed_claim, window_mean

_ABOVE_ONE, _FAR_ABOVE_ONE = 1.5, 3.0
FUNCTION, VALUES, TABLE = "your function", "your values", "your table"
"""The sources of the curves that are given in Python."""


def as_formulas(against: Any, request: Request, parameters: Parameters) -> Any:
    """`against` with any formulas in it under their measures, and in the terms of these parameters."""
    is_text = (
        isinstance(against, str) and bool(re.search(r"[*(+]", against)) and not re.search(r"\.[a-zA-Z]{2,}$", against)
    )
    if (is_text and not os.path.exists(against)) or (isinstance(against, Mapping) and "laplace" in against):
        if len(request.measures) > 1:
            raise InputError("there are several measures, so give a dict from each to its formula", "against")
        against = {request.measures[0].text: against}
    if not (isinstance(against, Mapping) and parameters):
        return against
    return {bound(text, parameters): bound(one, parameters) if is_claim(one) else one for text, one in against.items()}


def user_claims(against: Any, request: Request, methods: Methods) -> tuple[Request, list[Claim], dict[Measure, Any]]:
    """The request that covers just the user's measures and times, the user's curves, and their whole distributions."""
    laws: dict[Measure, Any] = {}
    is_file = isinstance(against, str | os.PathLike)
    with located(file=str(against)) if is_file else located("against"):
        if is_file:
            claims = read_claims(Path(against), request, os.path.basename(against))
        else:
            claims, laws = _python_claims(against, request)
        if listed := next((claim.measure for claim in claims if claim.measure.is_distribution), None):
            raise InputError(f"a table cannot hold {listed.text}; list points such as prob(X <= 3) or ever(C) instead")
        for claim in claims:
            _refuse_percent(claim)
    times = [claim.times for claim in claims if not claim.measure.is_timeless] + [request.times] * bool(laws)
    measures = (*(claim.measure for claim in claims), *laws)
    covering = Request(request.model, measures, read_times(np.unique(np.concatenate([[], *times]))))
    claims = [
        _allowing_for_window(claim, covering, methods)
        if claim.measure.function == "rate" and claim.source != FUNCTION and not claim.formula
        else claim
        for claim in claims
    ]
    return covering, claims, laws


def _refuse_percent(claim: Claim) -> None:
    """A wrong formula may pass 1, and then disagrees. Percent shows in most values, or in a table's far above 1."""
    largest = claim.value.max()
    is_large = np.median(claim.value) > _ABOVE_ONE or (largest > _FAR_ABOVE_ONE and claim.source != FUNCTION)
    if is_large and largest <= 100 and claim.is_share and not claim.formula:
        row = claim.value.argmax()
        raise InputError(
            f"{claim.measure.text} is {claim.value[row]:.10g} at t = {claim.times[row]:g}, but it cannot exceed 1. "
            "If the values are in percent, divide them by 100; in a file you may write % after each instead"
        )


def _python_claims(against: Any, request: Request) -> tuple[list[Claim], dict[Measure, Any]]:
    if isinstance(against, Curves):
        against = against.to_frame()
    if isinstance(against, pd.DataFrame):
        text = against.to_csv(index=against.index.name is not None, na_rep="nan")
        return read_claims(text, request, TABLE), {}
    if isinstance(against, Mapping) and against:
        curves = [(parse_measure(text, request.model.observables), curve) for text, curve in against.items()]
    elif callable(against) and _required_arguments(against) == 2:
        curves = [(measure, partial(against, measure.text)) for measure in request.measures]
    elif len(request.measures) == 1:
        curves = [(request.measures[0], against)]
    else:
        raise InputError(
            f"there are {len(request.measures)} measures, so give a dict from each measure to its curve, "
            "or a function of (measure, t)"
        )
    laws = {measure: curve for measure, curve in curves if measure.is_distribution and not is_claim(curve)}
    return [_claim(measure, curve, request) for measure, curve in curves if measure not in laws], laws


def _required_arguments(function: Callable[..., Any]) -> int:
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return 1
    return sum(p.default is p.empty and p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD) for p in parameters)


def _claim(measure: Measure, curve: Any, request: Request) -> Claim:
    times = request.times_of(measure)
    if is_claim(curve):
        return typed_claim(request, measure, parse_claim(measure, curve))
    if not callable(curve):
        return Claim.of(request, measure, times, _checked(curve, measure, times), None, VALUES)
    values, averaged = np.empty(len(times)), np.isfinite(times) & (measure.function == "rate")
    values[~averaged] = called(curve, measure, times[~averaged])
    error = np.zeros(len(times))
    if averaged.any():
        values[averaged], error[averaged] = window_mean(
            partial(called, curve, measure), *request.windows(times[averaged])
        )
    return Claim.of(request, measure, times, values, error, FUNCTION)


def called(curve: Callable[..., Any], measure: Measure, times: Floats) -> Floats:
    try:
        values = [curve(t) for t in times]
    except (TypeError, IndexError, AttributeError, ValueError) as one_by_one:
        try:  # it may be written for arrays alone
            values = curve(times.copy())
        except Exception:
            raise one_by_one from None
    return _checked(values, measure, times)


def _checked(values: Any, measure: Measure, times: Floats) -> Floats:
    try:
        if np.iscomplexobj(values):
            raise TypeError
        array = np.array(values, dtype=float).reshape(len(times))
    except (TypeError, ValueError):
        raise InputError(
            f"{measure.text} needs one real number for each of the {len(times)} times, got {shown(values)}"
        ) from None
    if np.isnan(array).any():
        raise InputError(
            f"{measure.text} is not a number at t = {times[np.isnan(array).argmax()]:g}; "
            "give the curve's limit there, or leave that time out"
        )
    return array


def _allowing_for_window(claim: Claim, request: Request, methods: Methods) -> Claim:
    """Listed rates are at points, and the simulation's are over windows. The solver knows how far they differ."""
    try:
        at_points = methods.best(claim.measure, claim.times)
        over_windows, error, _ = as_simulated(request, claim.measure, claim.times, methods)
    except NoAnswerError:
        excuse = "listed rates cannot be compared with a window's mean here; give mean(X), or a function in Python"
        return replace(claim, error=np.full(len(claim.times), np.inf), excuse=excuse)
    with np.errstate(invalid="ignore"):
        gap = np.nan_to_num(np.abs(over_windows - at_points.value), posinf=np.inf)
    return replace(claim, error=claim.error + gap + error + at_points.error)
