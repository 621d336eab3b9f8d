"""Shanthikumar's fix probability p, from data that name the error behind each failure."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import exprel

from analytic.fitting._pool import clock, log_orderings, mean_place, mean_places, seen_given
from analytic.fitting._sample import BOUNDARY, CONVERGED, Estimate, Sample
from analytic.fitting._search import Surface
from srsim.base.arrays import Floats


class Repeats:
    """The likelihood of every failure, first or not, with N at its best.

    Each repeat is a fix that failed. After an error's last failure, either the fix worked or the error has stayed
    quiet. The paper's (22) ignores the second case and averages 1/u, and so is not consistent.
    """

    def __init__(self, sample: Sample, errors: Sequence[Hashable]) -> None:
        self._x = sample.x
        self.last = np.array(list(dict(zip(errors, sample.x, strict=True)).values()))
        firsts = dict(zip(reversed(errors), sample.x[::-1], strict=True))
        self.firsts = Sample(np.sort(list(firsts.values())), None, sample.span)
        self._surface = Surface(self._loglik, np.array([-30.0, 0, 1e-12]), np.array([60.0, 60, 1 - 1e-12]))

    def _loglik(self, z: Floats) -> tuple[float, Floats]:
        """Of log G(T), log(1 + b·T) and p."""
        exposure, beta, p = math.exp(z[0]), math.expm1(z[1]), z[2]
        n, failures, elapsed = len(self.last), len(self._x), float(self._x.sum())
        seen, places = seen_given(exposure, n), clock(self.last, beta)
        quiet = np.exp(-exposure * (1 - places))
        silent = p + (1 - p) * quiet
        remains = (1 - p) * quiet / silent
        unseen = exposure * n * (1 - seen) / seen
        value = log_orderings(seen, n) + n * math.log(n / seen) - unseen - exposure * places.sum()
        value += failures * (z[0] - math.log(exprel(-beta))) - beta * elapsed
        value += (failures - n) * math.log1p(-p) + np.log(silent).sum()
        drift = places * (mean_place(beta) - self.last * mean_places(beta * self.last))
        slope = [
            failures - unseen - exposure * (places.sum() + remains @ (1 - places)),
            (1 + beta) * (failures * mean_place(beta) - elapsed - exposure * (1 - remains) @ drift),
            ((1 - quiet) / silent).sum() - (failures - n) / (1 - p),
        ]
        return float(value), np.array(slope)

    def _peaks(self) -> list[tuple[float, Floats]]:
        share = len(self.last) / len(self._x)
        return self._surface.peaks(np.array([g, z, 0.9 * share]) for g in (-1.0, 1.5) for z in (0.1, 1.5))

    def estimate(self) -> float:
        if len(self.last) == len(self._x):
            return 1.0
        p = float(self._peaks()[0][1][2])
        return p if p > 1e-9 else 0.0

    def interval(self, drop: float) -> tuple[float, float]:
        peaks = self._peaks()
        low, high = self._surface.extent(2, [place for _, place in peaks], peaks[0][0] - drop)
        return max(low, 0.0), min(high, 1.0)


def with_fix_probability(estimate: Estimate, repeats: Repeats, failures: int) -> Estimate:
    """The estimate from the first failures, with p added to it."""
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
