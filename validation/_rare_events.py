"""The turn to the rare-event engine, for a curve that plain simulation cannot resolve."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from srsim._errors import NoAnswerError
from srsim._run import BaseRun, rare_obstacle, start_run
from srsim._settings import Settings
from srsim.measures._ranges import is_share
from srsim.measures._request import Request
from validation._claims import Claim
from validation._looks import Looks
from validation._tolerance import Tolerance
from validation._verdict import Comparison

_RARE = 2e-3
_PATIENCE = 25  # plain simulation may take this fraction of its cap, which is four times its usual size


class RareEvents:
    """Which curves may go to the rare-event engine follows from the curves alone, so alpha can be shared beforehand."""

    def __init__(self, request: Request, claims: Sequence[Claim], settings: Settings, tolerance: float) -> None:
        self._request, self._settings = request, settings
        self._obstacles: dict[Claim, str] = {}
        self._found: dict[Claim, Comparison | str] = {}
        for claim in () if settings.rare else claims:
            demand = Tolerance.of(
                claim.value, tolerance, is_share=is_share(claim.measure, request.model._observables())
            )
            if 0 < demand.rarity < _RARE and claim.error.min() < demand.half_width and not claim.is_distribution:
                self._obstacles[claim] = rare_obstacle(request.model, claim.measure, claim.times) or (
                    "" if settings.engine == "auto" else "is not used, since an engine was named"
                )

    def may_take(self, claim: Claim) -> bool:
        return self._obstacles.get(claim) == ""

    def takes(self, plain: Comparison, run: BaseRun) -> bool:
        return self.may_take(plain.claim) and _is_beyond(plain, run)

    def settled(self, plain: Comparison, run: BaseRun, looks: Looks) -> Comparison:
        """The better of the two engines' comparisons. Each has had its own half of the curve's alpha."""
        claim = plain.claim
        if claim not in self._obstacles or not _is_beyond(plain, run):
            return plain
        if claim not in self._found:
            self._found[claim] = self._obstacles[claim] or self._by_splitting(claim, looks)
        if isinstance(found := self._found[claim], str):
            return replace(plain, remark=f"the rare-event engine {found}")
        if found.verdict == "inconclusive" and found.resolution > plain.resolution:
            return replace(plain, remark="the rare-event engine resolves no more")
        return replace(found, remark=f"by {found.replications:,} replications of the rare-event engine")

    def provenance(self, comparisons: Sequence[Comparison]) -> dict[str, Any]:
        """What the check's record must add, or say in place of the plain run's."""
        if "" not in self._obstacles.values():
            return {}
        if any(one.engine != "rare" for one in comparisons):
            return {"may_turn_to_rare": True}
        return {
            "may_turn_to_rare": True,
            "engine": "rare",
            "engine_reason": "plain simulation cannot resolve so rare an event",
            "replications": max(one.replications for one in comparisons),
        }

    def _by_splitting(self, claim: Claim, looks: Looks) -> Comparison | str:
        request = replace(self._request, measures=(claim.measure,), own_times={})
        settings = replace(self._settings.growing(), rare=True, first_look=None, starts_small=True)
        try:
            run = start_run(request, settings)
            return replace(looks, alphas={claim: looks.alphas[claim]}).until_decided(run)[1][0]
        except NoAnswerError as refusal:
            return f"declines: {refusal}"


def _is_beyond(plain: Comparison, run: BaseRun) -> bool:
    affordable = run.settings.replications or run.cap / _PATIENCE
    return plain.verdict == "inconclusive" and not plain.lacks_digits.any() and (plain.needed or np.inf) > affordable
