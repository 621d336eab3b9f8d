"""The outcome of a recovery study."""

import copy
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from srsim.base import PathLike
from srsim.base.arrays import Floats
from srsim.results import Tabular
from validation._recovery.statistics import has_heavy_tail, statistics

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMNS = ["parameter", "truth", "statistic", "estimate", "stderr", "low", "high", "projects"]


class Recovery(Tabular):
    """One row for each parameter and statistic: its estimate, stderr, 95% interval and the projects behind it.

    All statistics but `no_estimate` are conditional on a finite estimate. docs/generating.md defines them.

    Attributes
    ----------
    seed : int
        The seed, with which `srsim.generate` draws the same projects.

    Examples
    --------
    >>> import srsim, validation
    >>> model = srsim.models.Debugging.jelinski_moranda(errors=30, rate=0.1)
    >>> list(validation.recovery(model, projects=20, until=30, seed=1).to_frame())
    ['parameter', 'truth', 'statistic', 'estimate', 'stderr', 'low', 'high', 'projects']
    """

    def __init__(
        self,
        statuses: Sequence[str],
        found: Mapping[str, Floats],
        truth: Mapping[str, float],
        record: Mapping[str, Any],
        notes: Sequence[str],
    ) -> None:
        self._statuses, self._found, self._truth, self._record = statuses, found, truth, record
        rows = [
            (name, true, statistic, *(part[0] for part in vars(interval).values()), count)
            for name, (estimates, low, high) in found.items()
            for true in [truth.get(name, math.nan)]
            for statistic, interval, count in statistics(estimates, low, high, true)
        ]
        super().__init__(pd.DataFrame(rows, columns=_COLUMNS), [*notes, *self._cautions()])

    @property
    def seed(self) -> int:
        """The seed, with which `srsim.generate` draws the same projects."""
        return int(self._record["seed"])

    @property
    def provenance(self) -> dict[str, Any]:
        """The model, estimator, truth, options and versions that replay this result."""
        return copy.deepcopy(dict(self._record))

    def estimates(self) -> pd.DataFrame:
        """What the estimator found in each project.

        Returns
        -------
        pandas.DataFrame
            One row for each project and parameter: project, status, parameter, estimate, low and high.
        """
        projects = {"project": np.arange(1, len(self._statuses) + 1), "status": self._statuses}
        tables = [
            pd.DataFrame(projects | {"parameter": name, "estimate": estimates, "low": low, "high": high})
            for name, (estimates, low, high) in self._found.items()
        ]
        return pd.concat(tables).sort_values("project", kind="stable", ignore_index=True)

    def plot(self, path: PathLike | None = None, *, title: str = "") -> "Figure":
        """Draw each parameter's estimates against its truth, and save the figure if a path is given.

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
        from srsim.results.plots import ALARM_COLOUR, SIMULATION_COLOUR, finished_figure, literal_text, new_figure

        figure, rows, columns = new_figure(len(self._found), 3.2, path)
        for index, (name, (estimates, _, _)) in enumerate(self._found.items(), start=1):
            axes = figure.add_subplot(
                rows, columns, index, xlabel=literal_text(name), ylabel="share of all projects below"
            )
            values = np.sort(estimates[np.isfinite(estimates)])
            axes.step(values, np.arange(1, len(values) + 1) / len(estimates), where="post", color=SIMULATION_COLOUR)
            if name in self._truth:
                axes.axvline(self._truth[name], color=ALARM_COLOUR, linestyle="--", label="truth")
                axes.legend(frameon=False, loc="lower right")
            if len(values) and 0 < 200 * values[0] < values[-1]:
                axes.set_xscale("log")
            axes.set_ylim(0, 1.02)
            axes.grid(alpha=0.25)
        return finished_figure(figure, title, path, with_legend=False)

    def _headline(self) -> str:
        record = self._record
        statuses = ", ".join(f"{count:,} {name}" for name, count in pd.Series(self._statuses).value_counts().items())
        return (
            f"Recovery by {record['estimator']}, with 95% intervals: {len(self._statuses):,} projects ({statuses}), "
            f"seed {self.seed}, engine {record['engine']}"
        )

    def _cautions(self) -> Iterator[str]:
        found = self._found.items()
        if unknown := [name for name in self._found if name not in self._truth]:
            yield (
                f"the generating model has no true value of {', '.join(unknown)}; give one with --truth NAME=VALUE, "
                "or truth= in Python"
            )
        if missing := [name for name, (estimates, _, _) in found if not np.isfinite(estimates).all()]:
            yield (
                f"the statistics of {', '.join(missing)} are conditional on a finite estimate. The projects without "
                "one are not a random sample, so leaving them out moves the bias and the coverage"
            )
        if heavy := [name for name, (estimates, _, high) in found if has_heavy_tail(estimates, high)]:
            yield (
                f"some projects put no upper bound on {', '.join(heavy)}, so the mean and the rmse may be infinite, "
                "and their standard errors cannot be trusted; read the medians"
            )
