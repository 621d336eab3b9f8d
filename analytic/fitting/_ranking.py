"""Every model fitted to one record, in order of AIC."""

import math
from typing import TYPE_CHECKING, Any

import pandas as pd

from analytic.fitting._catalogue import MODELS
from analytic.fitting._fit import checked_sample, fit, obstacle
from analytic.fitting._result import Fit
from analytic.fitting._sample import BOUNDARY, CONVERGED
from srsim.base import PathLike
from srsim.data import Failures
from srsim.results import Tabular

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def rank(data: Failures, *, level: float = 0.95) -> "Ranking":
    """Fit every model that suits the data. Those with an estimate, on the same failures, are ranked by AIC.

    Parameters
    ----------
    data : Failures
        The record, with at least two failures.
    level : float, default 0.95
        The level of the intervals.

    Returns
    -------
    Ranking
        The fits, with the best first.

    Raises
    ------
    InputError
        If an argument is wrong. The message names it, and the remedy.

    Examples
    --------
    >>> import analytic, srsim
    >>> data = srsim.data.Failures(times=[1, 2, 4, 5, 8, 12, 17, 25, 40, 70], end=100)
    >>> analytic.rank(data).best is not None
    True
    """
    sample = checked_sample(data)
    obstacles = {name: obstacle(name, sample) for name in MODELS}
    fits = [fit(data, name, level=level) for name, problem in obstacles.items() if not problem]
    return Ranking(fits, [f"{name} is left out: {problem}" for name, problem in obstacles.items() if problem])


class Ranking(Tabular):
    """Every model that suits a record, in order of AIC, as `rank` returns them.

    Attributes
    ----------
    fits : dict
        Each model's `Fit` by name.
    best : Fit or None
        The first of them.

    Examples
    --------
    >>> import analytic, srsim
    >>> data = srsim.data.Failures(times=[1, 2, 4, 5, 8, 12, 17, 25, 40, 70], end=100)
    >>> list(analytic.rank(data).to_frame())
    ['rank', 'model', 'status', 'loglik', 'aic', 'delta_aic']
    """

    def __init__(self, fits: list[Fit], left_out: list[str]) -> None:
        apart = [one for one in fits if one._sample.n != one._record.n]
        usable = [one for one in fits if one.status in (CONVERGED, BOUNDARY) and one not in apart]
        self._ranked = sorted(usable, key=lambda one: round(one.aic, 7))
        self._fits = self._ranked + [one for one in fits if one not in usable]
        rows = [
            {
                "rank": place if one in usable else None,
                "model": one._name,
                "status": one.status,
                "loglik": math.nan if one in apart else one.loglik,
                "aic": one.aic if one in usable else math.nan,
                "delta_aic": one.aic - self._ranked[0].aic if one in usable else math.nan,
            }
            for place, one in enumerate(self._fits, 1)
        ]
        notes = [*fits[0]._record_notes(), *left_out]
        notes += [f"{one._name} is not ranked: its likelihood leaves out the repeated failures" for one in apart]
        super().__init__(pd.DataFrame(rows).astype({"rank": "Int64"}), notes)

    @property
    def notes(self) -> tuple[str, ...]:
        """How the data were read, and what a reader should know of each fit."""
        return (*self._notes, *(f"{one._name}: {note}" for one in self._fits for note in one._own_notes()))

    @property
    def fits(self) -> dict[str, Fit]:
        """Each model's fit by name, in the table's order."""
        return {one._name: one for one in self._fits}

    @property
    def best(self) -> Fit | None:
        """The fit with the least AIC, or None if no model has an estimate."""
        return self._ranked[0] if self._ranked else None

    @property
    def provenance(self) -> dict[str, Any]:
        """The settings, data and versions that replay this result."""
        return self._fits[0].provenance | {"model": None}

    def plot(self, path: PathLike | None = None, *, title: str = "") -> "Figure":
        """Draw the record against each ranked fit.

        Parameters
        ----------
        path : str or path, optional
            A .png, .svg or .pdf file to save it in.
        title : str, default ""
            The figure's title.

        Returns
        -------
        matplotlib.figure.Figure
            The figure.
        """
        from analytic.fitting._plots import draw

        first = self._fits[0]
        return draw(first._data, first._record, {one._name: one._estimate.process for one in self._ranked}, title, path)

    def _shown(self) -> pd.DataFrame:
        def cells(name: str, form: str) -> list[str]:
            return ["" if pd.isna(value) else format(value, form) for value in self._frame[name]]

        numbers = {name: cells(name, ".4f") for name in ("loglik", "aic", "delta_aic")}
        return self._frame.assign(rank=cells("rank", "d"), **numbers)

    def _headline(self) -> str:
        return f"the least AIC is that of {self.best._name}" if self.best else "no model has an estimate"
