"""What every result with a verdict holds, which is all that a report reads."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from srsim.base import DEFAULTS, limits_in_force
from srsim.measures import Request
from srsim.results import SimulatedResult, Tabular, stacked
from validation._verdicts.verdict import Comparison, Verdict, overall


class BaseCheck(SimulatedResult):
    """One model's curves against one simulation."""

    def __init__(
        self, request: Request, comparisons: Sequence[Comparison], settings: Mapping[str, Any], notes: Sequence[str]
    ) -> None:
        super().__init__(request, stacked([one.columns() for one in comparisons]), settings, notes)
        self._comparisons = comparisons
        self._limits = {name: value for name, value in limits_in_force().items() if value != DEFAULTS[name]}

    @property
    def verdict(self) -> Verdict:
        """One of "agrees", "disagrees" and "inconclusive".

        It is "disagrees" if any point does, and "agrees" only if every point does.
        """
        return overall(one.verdict for one in self._comparisons)

    def __bool__(self) -> bool:
        """Whether it agrees, so that ``assert check`` can fail."""
        return self.verdict == "agrees"


class BaseChecks(Tabular):
    """Several checks that share the level `alpha`. Each comes with the fields that name it in the provenance."""

    _is_partial = False
    _doubts = False
    """Whether something beside these checks keeps them from agreeing together."""

    def __init__(
        self,
        labelled: Sequence[tuple[Mapping[str, str], BaseCheck]],
        alpha: float,
        title: str,
        frame: pd.DataFrame,
        notes: Sequence[str] = (),
    ) -> None:
        super().__init__(frame, notes)
        self._labelled, self._alpha, self._title = labelled, alpha, title

    @property
    def verdict(self) -> Verdict:
        """One of "agrees", "disagrees" and "inconclusive", for all the checks together.

        It is "disagrees" if any check does, and "agrees" only if every check does and the run was not interrupted.
        """
        return overall(
            [one.verdict for _, one in self._labelled] + ["inconclusive"] * (self._is_partial or self._doubts)
        )

    def __bool__(self) -> bool:
        return self.verdict == "agrees"

    @property
    def provenance(self) -> dict[str, Any]:
        """What replays the run: its ``alpha``, and under ``checks`` the name and the provenance of each check."""
        return {"alpha": self._alpha, "checks": [{**label, **one.provenance} for label, one in self._labelled]}
