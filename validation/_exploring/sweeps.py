"""The results of a sweep."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

import analytic
from srsim.base import PathLike, shown
from srsim.base.descriptions import Description
from srsim.estimation import LONG_RUN_NOTE
from srsim.results import Result, Tabular
from validation._exploring.best import Score, contenders


class Sweep(Tabular):
    """One tidy table: a column for each varied field, then the columns of `Curves` or of `Estimates`.

    Attributes
    ----------
    is_complete : bool
        Whether every run reached the asked accuracy or precision.
    best : dict
        With `minimize` or `maximize`, the best value of each varied field.
    contenders : list of dict
        With those, the settings that cannot be told from the best. The column `contender` marks them too.

    Examples
    --------
    >>> import validation
    >>> list(validation.sweep("debugging", {"errors": [10, 20]}).to_frame())
    ['errors', 'measure', 't', 'value', 'error', 'method']
    """

    def __init__(self, fields: Sequence[str], results: Sequence[tuple[Sequence[Any], Result]], title: str) -> None:
        frames = [
            pd.concat(
                [pd.DataFrame(dict(zip(fields, map(cell, values), strict=True)), index=frame.index), frame], axis=1
            )
            for values, result in results
            for frame in [result.to_frame()]
        ]
        super().__init__(
            pd.concat(frames, ignore_index=True),
            list(dict.fromkeys(n for _, r in results for n in r.notes if not n.startswith(LONG_RUN_NOTE))),
        )
        self._fields, self._results, self._title = list(fields), results, title

    @property
    def is_complete(self) -> bool:
        """False if some run missed the asked accuracy or precision; the notes say which."""
        return not any(
            set(result.notes) - set(result.model._notes())
            if isinstance(result, analytic.Curves)
            else not getattr(result, "precision_reached", True)
            for _, result in self._results
        )

    @property
    def best(self) -> dict[str, Any]:
        """The best setting that was found. It is empty unless a measure was minimized or maximized."""
        return {}

    @property
    def contenders(self) -> list[dict[str, Any]]:
        """The settings that were tried and that no other is surely better than."""
        return []

    @property
    def provenance(self) -> dict[str, Any]:
        """What replays each run."""
        return {"fields": self._fields, "runs": [result.provenance for _, result in self._results]}

    def _headline(self) -> str:
        return f"{len(self._results)} runs over {', '.join(self._fields)}. The first: {self._results[0][1]._headline()}"

    def plot(self, path: PathLike | None = None, *, title: str = "") -> Any:
        """One panel a measure: against the first field if there are few times, and otherwise against t.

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
        from srsim.results.plots import draw_families

        return draw_families(self._panels(), self._fields, title, path)


def cell(value: Any) -> Any:
    plain = value.to_dict() if isinstance(value, Description) else value
    return plain if isinstance(plain, int | float | str) or getattr(plain, "ndim", 1) == 0 else str(plain)


class BestSetting(Sweep):
    """The runs of a search in order, with a column `contender` for those that cannot be told from the best."""

    def __init__(
        self, fields: Sequence[str], results: Sequence[tuple[Sequence[Any], Result]], title: str, sign: float, runs: int
    ) -> None:
        super().__init__(fields, results, title)
        scores = [Score.of(result, sign, runs) for _, result in results]
        self._frame["contender"] = contenders(scores)
        self._sign, self._index = (
            sign,
            int(np.nan_to_num([score.value for score in scores], nan=np.inf, posinf=np.inf).argmin()),
        )

    def _setting(self, index: int) -> dict[str, Any]:
        return dict(zip(self._fields, map(cell, self._results[index][0]), strict=True))

    @property
    def best(self) -> dict[str, Any]:
        return self._setting(self._index)

    @property
    def contenders(self) -> list[dict[str, Any]]:
        return [self._setting(index) for index in np.flatnonzero(self._frame["contender"]).tolist()]

    def _headline(self) -> str:
        row, result = self._frame.iloc[self._index], self._results[self._index][1]
        is_solved, others = isinstance(result, analytic.Curves), self.contenders
        setting = ", ".join(f"{name} = {_short(value)}" for name, value in self.best.items())
        text = (
            f"{row['measure']} at t = {row['t']:g} is {'least' if self._sign > 0 else 'greatest'} at {setting}, "
            f"where it is {row['value' if is_solved else 'estimate']:.{10 if is_solved else 4}g}"
        )
        if len(self._fields) == 1 and self._index in (0, len(self._results) - 1):
            text += ". That is an end of what was tried, so a better value may lie beyond"
        first, last = (", ".join(map(_short, one.values())) for one in (others[0], others[-1]))
        if first != last:
            how = "Within the solver's error" if is_solved else "At a level of 95%"
            text += f". {how}, {len(others)} settings from {first} to {last} cannot be told from the best"
        return text if is_solved else f"{text}. {result._headline()}"


def _short(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else shown(value)
