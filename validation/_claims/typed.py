"""A curve that the user has typed as a formula."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from srsim.base import NoAnswerError, located
from srsim.base.arrays import Floats
from srsim.formulas import Precise, UndefinedFormulaError, parts, precise, precise_in_time, reading
from srsim.measures import ClaimedFormula, Measure, Request
from validation._claims.claim import Claim
from validation._claims.inversion import Inverter

TYPED = "your claim"
_NODES, _WEIGHTS = special.roots_legendre(8)


def window_mean(curve: Callable[[Floats], Floats], opens: Floats, closes: Floats) -> tuple[Floats, Floats]:
    """A curve's mean over each window, which is what a simulation estimates for a rate; and its error."""

    def by(panels: int) -> Floats:
        shares = ((np.arange(panels)[:, None] + (1 + _NODES) / 2) / panels).ravel()
        values = curve((opens[:, None] + np.outer(closes - opens, shares)).ravel())
        return np.asarray(values.reshape(len(opens), -1) @ np.tile(_WEIGHTS / (2 * panels), panels))

    coarse, fine = by(4), by(8)
    return fine, 10 * np.abs(fine - coarse)


def typed_claim(request: Request, measure: Measure, formula: ClaimedFormula) -> Claim:
    """Its values with their errors. NaN stands where it is undefined, or where a transform cannot be inverted."""
    times, curve = request.times_of(measure), _curve(request, measure, formula)
    found, reasons, is_undefined = np.full((2, len(times)), np.nan), list[str](), False
    with located(f"claims.{measure.text}"), reading(formula.text):
        for index, t in enumerate(times.tolist()):
            place = "" if measure.is_timeless else f" at t = {t:g}"
            try:
                found[:, index] = curve(t)
            except UndefinedFormulaError as error:
                reasons, is_undefined = [*reasons, f"the claim is undefined{place}: {error}"], True
            except NoAnswerError as error:
                reasons.append(f"the claim has no value{place}: {error}")
    more = f", and likewise at {len(reasons) - 1:,} more times" * (len(reasons) > 1)
    claim = Claim.of(request, measure, times, found[0], found[1], TYPED)
    return replace(claim, formula=formula, missing="".join(reasons[:1]) + more, is_undefined=is_undefined)


def _curve(request: Request, measure: Measure, formula: ClaimedFormula) -> Callable[[float], Precise]:
    at = Inverter(formula).at if formula.is_transform else partial(_value, formula)
    if measure.function != "rate":
        return at
    integral = Inverter(formula, integrated=True).at if formula.is_transform else None

    def over_window(t: float) -> Precise:
        if t == math.inf:
            return at(t)
        opens, closes = request.windows(np.array([t]))
        if integral:
            before, after, width = integral(opens.item()), integral(closes.item()), (closes - opens).item()
            return Precise((after.value - before.value) / width, (before.error + after.error) / width)
        mean, error = window_mean(lambda times: np.array([at(x).value for x in times.tolist()]), opens, closes)
        return Precise(mean.item(), error.item() + 1e-15 * abs(mean.item()))

    return over_window


def _value(formula: ClaimedFormula, t: float) -> Precise:
    if t == math.inf and math.inf in parts(formula.expression):  # as in `... if t < inf else ...`
        return precise(formula.expression, formula.parameters.definitions, t=t)
    return precise_in_time(formula.expression, formula.parameters.definitions, t)
