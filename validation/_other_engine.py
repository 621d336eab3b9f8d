"""Curves that no solver gives, taken from the engine that a check does not run on."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np

from srsim._run import Run
from srsim._settings import Settings
from srsim.measures._parser import Measure
from srsim.measures._request import Request
from validation._claims import Claim

METHOD = "engines"
_SHARE_OF_TOLERANCE = {"simpy": 0.8, "compiled": 0.2}  # the slower engine gets most of the room


def other_engines_claims(
    asked: Request, measures: Sequence[Measure], settings: Settings, alpha: float, tolerance: float
) -> list[Claim]:
    """Estimates, each with the larger arm of a simultaneous band of level 1 − alpha as its error.

    The run grows until that band leaves room for the check's own.
    """
    engine = "compiled" if settings.engine == "simpy" else "simpy"
    request = replace(asked, measures=tuple(measures))
    first_look = settings.other_engines_first_look
    run = Run(request, replace(settings, engine=engine, replications=None, precision=None, first_look=first_look))
    points = sum(len(request.times_of(measure)) for measure in measures)
    with closing(run.looks()) as looks:
        for look, totals in enumerate(looks, start=1):
            claims, needed = [], []
            for measure in measures:
                times = request.times_of(measure)
                band = run.estimator.interval(totals, measure, times, alpha / points / (look * (look + 1)))
                finite = np.isfinite(band.estimate)
                with np.errstate(invalid="ignore", divide="ignore"):
                    error = np.where(finite, np.maximum(band.high - band.estimate, band.estimate - band.low), 0.0)
                    room = _SHARE_OF_TOLERANCE[engine] * tolerance * np.abs(band.estimate[finite]).max(initial=0.0)
                    needed.append(totals.replications * (error.max() / room) ** 2)
                source = f"{totals.replications:,} replications on {engine}"
                claims.append(Claim(measure, times, band.estimate, error, source))
            if not any(totals.replications < count <= run.cap for count in needed):
                break
    return claims
