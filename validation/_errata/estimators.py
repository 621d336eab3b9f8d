"""A doubtful estimator, which a recovery study tests."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from srsim.base.arrays import Floats
from srsim.data import Failures
from srsim.data.generating import Plan, Source
from srsim.estimation import Hits, binomial_interval
from srsim.measures import Request, parse_measure
from srsim.running import Settings
from validation._checks import Check
from validation._claims import Claim
from validation._errata.erratum import Erratum
from validation._recovery import Own, collected
from validation._verdicts import Comparison, Standard

_PROJECTS = 40
_ERRORS = (25, 20_000)  # a project needs enough for an estimate, and few enough for a quick one


@dataclass(frozen=True, eq=False)
class FixProbabilityErratum(Erratum):
    """`printed` and `corrected` estimate p from one project's failures, without seeing which fixes worked.

    Their means over the projects are tested against the share of the simulated fixes that did work. A replication
    is one error.
    """

    def _estimates(self, data: Failures) -> dict[str, float]:
        assert self.corrected
        return {"printed": self.printed(data), "corrected": self.corrected(data)}

    def tested(self, standard: Standard, settings: Settings) -> tuple[Floats, Check]:
        errors = int(np.clip((settings.replications or self.replications) // _PROJECTS, *_ERRORS))
        model, times = self.model.replace(errors=errors), np.array(self.times, dtype=float)
        source, alpha = Source(model, Plan.of(_PROJECTS, times[0]), settings), standard.alpha / 2
        _, found = collected(source, Own(self._estimates))
        printed, corrected = found["printed"][0], found["corrected"][0]
        # Each estimate is an average over many errors, so Student's interval holds for their mean.
        stderr = max(printed.std(ddof=1), corrected.std(ddof=1)) / np.sqrt(_PROJECTS)
        error = np.array([-special.stdtrit(_PROJECTS - 1, alpha / 2) * stderr])
        fixed = np.concatenate(list(source.each(lambda projects: projects.facts["fixed"], jobs=1)))
        band = binomial_interval(Hits(len(fixed), np.array([fixed.sum()])), alpha)
        measure = parse_measure(self.measure, ["fixed"])
        claim = Claim(measure, times, corrected.mean(keepdims=True), error, "a recovery study", is_share=False)
        record = {
            "seed": settings.seed,
            "replications": errors * _PROJECTS,
            "projects": _PROJECTS,
            "engine": source.simulator.engine.name,
            "engine_reason": source.simulator.reason,
            "precision_reached": True,
            **vars(standard),
        }
        comparison = Comparison(claim, band, errors * _PROJECTS, alpha, standard.tolerance, is_binomial=False)
        return printed.mean(keepdims=True), Check(Request(model, (measure,), times), [comparison], record, [])
