"""Checks that Ctrl-C has cut short."""

from collections.abc import Sequence

from validation._checks.results import Check, Checks
from validation._verdicts import Verdict, overall


class PartialChecks(Checks):
    """Some of the checks that were asked for. One that has ended may still disagree."""

    def __init__(self, checks: Sequence[tuple[str, Check]], alpha: float, title: str, asked: int) -> None:
        super().__init__(checks, alpha, title)
        if missing := asked - len(checks):
            self._notes += (f"{missing} of the {asked} checks have no estimates yet",)

    @property
    def verdict(self) -> Verdict:
        return overall([super().verdict, "inconclusive"])
