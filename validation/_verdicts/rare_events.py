"""The turn to the rare-event engine, for a curve that plain simulation cannot resolve."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from srsim.base import NoAnswerError
from srsim.estimation import Totals
from srsim.measures import Request
from srsim.running import BaseRun, Settings, rare_obstacle, start_run
from validation._claims import Claim, Tolerance
from validation._verdicts.looks import Looks, more_would_help
from validation._verdicts.verdict import Comparison, overall

_RARE = 2e-3
_PATIENCE = 25  # plain simulation may take this fraction of its cap, which is four times its usual size


class RareEvents:
    """Which curves may go to the rare-event engine follows from the curves alone, so alpha can be shared beforehand.

    Those are the `candidates`. For the other rare curves, `_obstacles` says why not.
    """

    def __init__(self, request: Request, claims: Sequence[Claim], settings: Settings, tolerance: float) -> None:
        self._request, self._settings = request, settings
        self.candidates: set[Claim] = set()
        self._obstacles: dict[Claim, str] = {}
        self._found: dict[Claim, Comparison] = {}
        for claim in claims:
            if not settings.rare and _is_rare(claim, tolerance):
                if obstacle := rare_obstacle(request.model, claim.measure, claim.times):
                    self._obstacles[claim] = obstacle
                elif settings.engine != "auto":
                    self._obstacles[claim] = "is not used, since an engine was named"
                else:
                    self.candidates.add(claim)

    def until_decided(self, run: BaseRun, looks: Looks) -> tuple[Totals, list[Comparison]]:
        """The plain run's last totals, and each curve's comparison from the engine that resolves it best."""
        totals, plain = looks.until_decided(run, lambda one: one.claim in self.candidates and _is_beyond(one, run))
        if overall(one.verdict for one in plain) != "inconclusive":
            return totals, plain
        handed_over = [one for one in plain if one.claim in self.candidates and _is_beyond(one, run)]
        for one in handed_over:
            self._split(one, looks)
        if more_would_help([one for one in handed_over if one.claim not in self._found], run):
            totals, plain = looks.until_decided(run, lambda one: one.claim in self._found)
        return totals, [self._best(one, run) for one in plain]

    def _split(self, plain: Comparison, looks: Looks) -> None:
        """Note what the rare-event engine finds, or why it is of no use."""
        claim = plain.claim
        request = replace(self._request, measures=(claim.measure,), own_times={})
        settings = replace(self._settings.growing(), rare=True, first_look=None, starts_small=True)
        try:
            _, (found,) = replace(looks, alphas={claim: looks.alphas[claim]}).until_decided(
                start_run(request, settings)
            )
        except NoAnswerError as refusal:
            self._obstacles[claim] = f"declines: {refusal}"
            return
        if found.verdict == "inconclusive" and found.resolution > plain.resolution:
            self._obstacles[claim] = "resolves no more"
        else:
            self._found[claim] = replace(
                found, remark=f"by {found.replications:,} replications of the rare-event engine"
            )

    def _best(self, plain: Comparison, run: BaseRun) -> Comparison:
        if plain.verdict == "disagrees" or not (plain.claim in self._found or _is_beyond(plain, run)):
            return plain
        if obstacle := self._obstacles.get(plain.claim):
            return replace(plain, remark=f"the rare-event engine {obstacle}")
        return self._found.get(plain.claim, plain)

    def provenance(self, comparisons: Sequence[Comparison]) -> dict[str, Any]:
        """What the check's record must add, or say in place of the plain run's."""
        if not self.candidates:
            return {}
        if any(one.engine != "rare" for one in comparisons):
            return {"may_turn_to_rare": True}
        return {
            "may_turn_to_rare": True,
            "engine": "rare",
            "engine_reason": "plain simulation cannot resolve so rare an event",
            "replications": max(one.replications for one in comparisons),
        }


def _is_rare(claim: Claim, tolerance: float) -> bool:
    demand = Tolerance.of(claim.value, tolerance, is_share=claim.is_share)
    return 0 < demand.rarity < _RARE and claim.error.min() < demand.half_width and not claim.is_distribution


def _is_beyond(plain: Comparison, run: BaseRun) -> bool:
    # Only a few of a large plain run's paths are long ones, but every tree for a long run is.
    is_mixed = plain.horizon > 0 and np.isfinite(plain.claim.times).any()
    affordable = run.settings.replications or run.cap / (1 if is_mixed else _PATIENCE)
    return plain.verdict == "inconclusive" and not plain.lacks_digits.any() and (plain.needed or np.inf) > affordable
