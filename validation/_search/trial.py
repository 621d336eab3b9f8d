"""The claims at one point: against the solver, and against a simulation."""

import math
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from srsim.base import InputError, NoAnswerError
from srsim.measures import MeasuresLike
from srsim.running import Settings
from srsim.scenarios import Scenario
from validation._checks import Check, Subject, check_subject
from validation._claims import Claim, Tolerance
from validation._search.points import Point
from validation._verdicts import QuickSolver, Standard

_VISIBLE = 1e-3
"""A difference in a probability or a mean count that a short simulation shows."""
_MOST_REPLICATIONS = 2_000_000


def shown(point: Point) -> str:
    return ", ".join(f"{name} = {value:.12g}" for name, value in point.items())


def _unit(claim: Claim, other: np.ndarray) -> float:
    """The size that a tolerance is a share of: the curves' peak, or near 1 a multiple of their complement."""
    return Tolerance.of(np.append(claim.value, other), 1.0, is_share=claim.is_share).half_width


def _share(size: float, unit: float) -> float:
    return size / unit if unit else math.inf if size else 0.0


@dataclass(eq=False)
class Trial:
    """`error` is the claims' largest as a share of their size, and `doubt` is how much more it may be.

    `gaps` has for each claim the most by which it may be wrong, in its own units.
    """

    point: Point
    scenario: Scenario
    subject: Subject
    claims: list[Claim]
    error: float = 0.0
    doubt: float = math.inf
    difference: float = 0.0
    gaps: list[float] = field(default_factory=list)
    route: str = "none"
    check: Check | None = None
    refusal: str = ""

    @classmethod
    def screened(
        cls, scenario: Scenario, point: Point, measures: MeasuresLike | None, standard: Standard
    ) -> Self | None:
        """With what a solver can tell quickly, or None if these values make no model."""
        try:
            scenario = scenario.with_parameters(**point)
        except InputError:
            return None
        try:
            asked = list(scenario.claims) if measures is None else measures
            subject = Subject.of_scenario(scenario, asked, None, standard)
            if unclaimed := [one.text for one in subject.request.measures if one.text not in subject.typed]:
                raise InputError(f"{unclaimed[0]} has no claim; add one under [claims]", "measures")
            subject = subject.solved()
        except InputError as error:
            raise InputError(f"{error.problem} (with {shown(point)})", error.field, scenario._name) from None
        trial = cls(point, scenario, subject, list(subject.claims or ()))
        solver = QuickSolver(subject.request, standard.tolerance, standard.method)
        solved = [solver.curve(claim) for claim in trial.claims]
        trial._measure(
            [
                (one.value, claim.distance(one), claim.doubt(one))
                for claim, one in zip(trial.claims, solved, strict=True)
            ]
        )
        trial.route = "none" if all(np.isnan(one.value).all() for one in solved) else "solver"
        return trial

    def _measure(self, references: list[tuple[np.ndarray, np.ndarray, np.ndarray]]) -> None:
        """From each claim's reference values, its distance from them, and the part of that which may be noise."""
        self.error, self.doubt, self.difference, self.gaps = 0.0, 0.0, 0.0, []
        for claim, (values, distance, doubt) in zip(self.claims, references, strict=True):
            with np.errstate(invalid="ignore"):
                sure = float(np.max(distance, where=distance > doubt, initial=0.0))
            doubt, unit = np.where(np.isnan(distance + doubt), np.inf, doubt), _unit(claim, values)
            self.error, self.difference = max(self.error, _share(sure, unit)), max(self.difference, sure)
            self.doubt = max(self.doubt, _share(float(doubt.max()), unit))
            self.gaps.append(float((np.nan_to_num(distance, posinf=np.inf) + doubt).max()))

    @property
    def undefined(self) -> str:
        """Why a claim has no value here, if it has none."""
        return next((f"{one.measure.text}: {one.missing}" for one in self.claims if one.is_undefined), "")

    @property
    def is_unsolved(self) -> bool:
        """Whether some claim is not yet resolved, as where no solver takes its measure."""
        return self.doubt > self.subject.standard.tolerance

    @property
    def is_plainly_wrong(self) -> bool:
        return self.error > self.subject.standard.tolerance and self.difference > _VISIBLE

    @property
    def is_refuted(self) -> bool:
        return self.check is not None and self.check.verdict == "disagrees"

    def units(self) -> list[float]:
        return [_unit(claim, claim.value) for claim in self.claims]

    def simulate(self, settings: Settings, alpha: float, most: int = _MOST_REPLICATIONS) -> None:
        """Check the claims by a run that starts small, unless the solver shows an error that only a long one could."""
        standard, is_faint = self.subject.standard, self.error > 0 and not (self.is_plainly_wrong or self.is_unsolved)
        tolerance = min(standard.tolerance, self.error / 3) if self.is_plainly_wrong else standard.tolerance
        if not (settings.replications or is_faint):
            settings = replace(settings, starts_small=True, most_replications=most)
        try:
            self.check = check_subject(
                replace(self.subject, standard=Standard(alpha, tolerance, standard.method)), settings
            )
        except NoAnswerError as refusal:
            self.refusal = str(refusal)
            return
        if self.is_unsolved and self.error <= standard.tolerance:
            bands = [(one.band.estimate, one) for one in self.check._comparisons]
            with np.errstate(invalid="ignore"):
                gaps = [
                    np.where(one.claim.value == values, 0.0, np.abs(one.claim.value - values)) for values, one in bands
                ]
            self._measure([(values, gap, one.half_width) for (values, one), gap in zip(bands, gaps, strict=True)])
            self.route = "simulation"
        else:
            self.route = "both"
