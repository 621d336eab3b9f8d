"""A run of trees, which says when its own intervals cannot be trusted."""

from collections.abc import Generator
from contextlib import closing
from typing import Any

import numpy as np

from srsim.base.arrays import Floats
from srsim.estimation import Totals, rounded_up
from srsim.measures import Measure, Request
from srsim.running._rare.job import ENOUGH, RareEstimator, RareJob
from srsim.running._run import BaseRun
from srsim.running._settings import Settings


class RareRun(BaseRun):
    estimator: RareEstimator
    job: RareJob

    def __init__(self, request: Request, settings: Settings) -> None:
        # A check that turns to this engine by itself starts small, and has a run for each measure.
        name = "; ".join(["rare", *(measure.text for measure in request.measures if settings.starts_small)])
        stored = settings.entry.stored_sums().get(name) if settings.entry else None
        self.estimator = RareEstimator(request, settings.seed, stored)
        self.job = self.estimator.job
        super().__init__(settings, "rare", "forcing and splitting, which has an engine of its own", name)
        self.is_complete = not self.estimator.notes()

    def _own_notes(self) -> list[str]:
        common = [measure.text for measure, curve in self.estimator.curves.items() if curve.plan.rarity > 1e-3]
        advice = [f"plain simulation is much faster for what is not rare: {', '.join(common)}"] if common else []
        return [*self.estimator.notes(), *advice]

    def diagnostics(self, totals: Totals, measure: Measure, times: Floats) -> dict[str, Any]:
        return {"effective": self.estimator.effective(totals, measure, times)}

    def trust(self, totals: Totals, measure: Measure, times: Floats) -> float:
        return float(np.fmin.reduce(self.estimator.effective(totals, measure, times), initial=np.inf) / ENOUGH)

    def objection(self, totals: Totals, measure: Measure) -> str:
        return self.estimator.doubt(totals, measure)

    def _objection(self, totals: Totals) -> str:
        return "; ".join(filter(None, (self.objection(totals, measure) for measure in self.estimator.limits)))

    def horizon(self, measure: Measure) -> float:
        is_average = measure in self.estimator.limits and not measure.is_timeless
        return float(self.estimator.limits[measure].marks[-1]) if is_average else 0.0

    def _weakest(self, totals: Totals) -> tuple[float, str]:
        grid, weakest = np.append(self.estimator.grid, np.inf), (np.inf, "")
        for measure in self.estimator.request.measures:
            effective = np.nan_to_num(self.estimator.effective(totals, measure, grid), nan=np.inf)
            weakest = min(weakest, (effective.min(), f"{measure.text} at t = {grid[effective.argmin()]:g}"))
        return weakest

    def doubt(self, totals: Totals) -> str | None:
        effective, where = self._weakest(totals)
        if effective >= ENOUGH:
            return self._objection(totals) or None
        if not effective:
            return f"no path scored for {where}, so its interval is its whole range. The event may be impossible then"
        needed = rounded_up(2 * totals.replications * ENOUGH / effective)
        return (
            f"{where} rests on {effective:.0f} effective replications, and {ENOUGH} are needed to trust an interval, "
            f"so it gets its whole range. Raise the replications to about {needed:,}"
        )

    def looks(self) -> Generator[Totals, None, None]:
        with closing(super().looks()) as looks:
            for totals in looks:
                yield totals
                hopeless = self._weakest(totals)[0] * self.cap < ENOUGH * totals.replications
                if (hopeless and totals.replications >= self.job.pace.replications) or self._objection(totals):
                    return

    def provenance(self, totals: Totals) -> dict[str, Any]:
        return {**super().provenance(totals), "rare": True}
