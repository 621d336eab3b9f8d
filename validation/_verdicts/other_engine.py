"""Curves that no solver gives, taken from the engine that a check does not run on."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np

from srsim.estimation import Totals
from srsim.measures import Measure, Request
from srsim.running import Run, Settings
from validation._claims import Claim
from validation._verdicts._unseen import Guard
from validation._verdicts.looks import compared, parts_of_alpha

_SHARE_OF_TOLERANCE = {"simpy": 0.8, "compiled": 0.2}  # the slower engine gets most of the room


def other_engines_claims(
    asked: Request, measures: Sequence[Measure], settings: Settings, guard: Guard, alpha: float, tolerance: float
) -> list[Claim]:
    """Estimates, each with the larger arm of a simultaneous band of level 1 − alpha as its error.

    Unless its size is fixed, the run grows until that band leaves room for the check's own.
    """
    engine = "compiled" if settings.engine == "simpy" else "simpy"
    request = replace(asked, measures=tuple(measures))
    run = Run(request, replace(settings, engine=engine, rare=False, first_look=settings.other_engines_first_look))
    alpha /= sum(len(request.times_of(measure)) for measure in measures)

    def estimated(measure: Measure, totals: Totals, alpha: float) -> tuple[Claim, float]:
        """The curve, and the replications that it needs."""
        times = request.times_of(measure)
        estimate = run.estimator.interval(totals, measure, times, alpha).estimate
        claim = Claim.of(request, measure, times, estimate, None, f"{totals.replications:,} replications on {engine}")
        own = guard.applied(compared(run, totals, claim, alpha, tolerance))
        with np.errstate(invalid="ignore", divide="ignore"):
            error = np.where(np.isfinite(estimate), np.maximum(own.band.high - estimate, estimate - own.band.low), 0.0)
            needed = totals.replications * (error.max() / (_SHARE_OF_TOLERANCE[engine] * own.demand.half_width)) ** 2
        return replace(claim, error=error, engine=engine), needed

    with closing(run.looks()) as looks:
        for look, totals in enumerate(looks, start=1):
            found = [estimated(measure, totals, alpha / parts_of_alpha(run, look)) for measure in measures]
            if not any(totals.replications < needed <= run.cap for _, needed in found):
                break
    return [claim for claim, _ in found]
