"""Figures of results: one panel a measure, with a residual panel under each check."""

import textwrap
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from srsim.base import InputError, PathLike, check_writable, replacing, unknown
from srsim.base.arrays import Array, Floats

CURVE_COLOUR, SIMULATION_COLOUR, ALARM_COLOUR = "#1a1a1a", "#0072b2", "#d55e00"
_MOST_PANELS = 60
_FEW_POINTS = 12


def check_plot_path(path: PathLike) -> str:
    """The file format that a path asks for."""
    check_writable(path)
    formats = [name for name in FigureCanvasBase.get_supported_filetypes() if name != "pgf"]
    if (suffix := Path(path).suffix.lower().lstrip(".")) not in formats:
        raise InputError(unknown("picture format", suffix, formats), file=str(path))
    return suffix


def draw(panels: Sequence[tuple[str, pd.DataFrame]], title: str, path: PathLike | None) -> Figure:
    """Draw titled tables, whose columns say what kind of result they are."""
    if len(panels) > _MOST_PANELS:
        title, panels = f"{title} (the first {_MOST_PANELS} of {len(panels)} measures)", panels[:_MOST_PANELS]
    is_check = "verdict" in panels[0][1]
    figure, rows, columns = new_figure(len(panels), 4.3 if is_check else 3.2, path)
    grid = figure.add_gridspec(rows * (1 + is_check), columns, height_ratios=([2, 1] if is_check else [1]) * rows)
    for index, (name, table) in enumerate(panels):
        row, column = index // columns * (1 + is_check), index % columns
        main = figure.add_subplot(grid[row, column])
        residual = figure.add_subplot(grid[row + 1, column], sharex=main) if is_check else None
        main.set_title("\n".join(textwrap.fill(line, 56) for line in name.split("\n")), fontsize=10, parse_math=False)
        _Panel(table).draw(main, residual)
    return finished_figure(figure, title, path)


def draw_families(
    panels: Sequence[tuple[str, pd.DataFrame]], fields: Sequence[str], title: str, path: PathLike | None
) -> Figure:
    """Draw a sweep: a line for each combination of the fields and of t that is not on the horizontal axis."""
    panels = panels[:_MOST_PANELS]
    figure, rows, columns = new_figure(len(panels), 3.4, path)
    for index, (name, table) in enumerate(panels):
        axes, few_times = figure.add_subplot(rows, columns, index + 1), table["t"].nunique() <= 6
        across = fields[0] if few_times else "t"
        by = [column for column in (*fields, "t") if column != across and table[column].nunique() > 1]
        lines = list(table.groupby(by, sort=False)) if by else [((), table)]
        colours = colormaps["viridis"](np.linspace(0, 0.85, len(lines)))
        for number, ((key, line), colour) in enumerate(zip(lines, colours, strict=True)):
            line = line.sort_values(across) if pd.api.types.is_numeric_dtype(line[across]) else line
            x = line[across].map(lambda cell: literal_text(cell) if isinstance(cell, str) else cell)
            label = ", ".join(
                f"{column} = {cell:g}" if isinstance(cell, float) else f"{column} = {cell}"
                for column, cell in zip(by, key, strict=True)
            )
            is_listed = label and number % -(-len(lines) // 8) == 0
            y = line["value" if "value" in line else "estimate"]
            axes.plot(
                x,
                y,
                "o-" if len(line) <= 30 else "-",
                color=colour,
                markersize=3,
                label=literal_text(label) if is_listed else None,
            )
            if "low" in line:
                axes.fill_between(x, line["low"], line["high"], color=colour, alpha=0.25, lw=0)
        if pd.api.types.is_numeric_dtype(table[across]) and _looks_logarithmic(np.unique(table[across])):
            axes.set_xscale("log")
        axes.set(title=literal_text(textwrap.fill(name, 56)), xlabel=literal_text(across))
        axes.grid(alpha=0.25)
        if by:
            axes.legend(fontsize=7, frameon=False)
    return finished_figure(figure, title, path, with_legend=False)


def literal_text(text: str) -> str:
    return text.replace("$", r"\$")


def _looks_logarithmic(values: Floats) -> bool:
    known = values[np.isfinite(values)]
    return bool(len(known) > 3 and known.min() > 0 and np.median(known) < known.max() / 8)


def new_figure(panels: int, height: float, path: PathLike | None) -> tuple[Figure, int, int]:
    """An empty figure, with its rows and columns of panels."""
    columns = 1 if panels == 1 else 2 if panels <= 4 else 3
    rows = -(-panels // columns)
    size = (max(7.0, 5.2 * columns), 0.7 + rows * height)
    if path is not None:
        return Figure(figsize=size, layout="constrained"), rows, columns
    from matplotlib import pyplot  # a figure shows in a window or a notebook only if pyplot knows it

    return pyplot.figure(figsize=size, layout="constrained"), rows, columns


def finished_figure(figure: Figure, title: str, path: PathLike | None, *, with_legend: bool = True) -> Figure:
    if with_legend:
        marks = {
            label: mark for axes in figure.axes for mark, label in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        figure.legend(marks.values(), marks.keys(), loc="outside lower center", ncols=5, frameon=False)
    if title:
        figure.suptitle(textwrap.fill(title, int(11 * figure.get_figwidth())), parse_math=False)
    if path is not None:
        suffix = check_plot_path(path)
        with replacing(path) as scratch:
            figure.savefig(scratch, format=suffix, dpi=130)
    return figure


class _Panel:
    """One measure. The point at t = inf stands apart, to the right."""

    def __init__(self, table: pd.DataFrame) -> None:
        self.across = "level" if "level" in table else "t"  # a whole law runs over its values, at one time
        self.table = table.sort_values(self.across)
        t = self.table[self.across].to_numpy()
        self.finite, known = np.isfinite(t), t[np.isfinite(t)]
        self.last = known.max(initial=0.0)
        self.is_log = _looks_logarithmic(known)
        beyond = self.last * (self.last / known[0]) ** 0.15 if self.is_log else 1.15 * self.last or 1.0
        self.x = np.where(self.finite, t, beyond)
        self.joined = self.finite & (len(known) > _FEW_POINTS)

    def _column(self, name: str) -> Floats:
        values = self.table[name].to_numpy(dtype=float)
        return np.where(np.isfinite(values), values, np.nan)

    def draw(self, main: Axes, residual: Axes | None) -> None:
        if "estimate" in self.table:
            estimate, low, high = map(self._column, ("estimate", "low", "high"))
            label = "simultaneous band" if residual else "95% interval"
            self._band(main, low, high, label)
            main.plot(self.x, estimate, "o", color=SIMULATION_COLOUR, markersize=2.5, label="simulation", zorder=3)
        if "value" in self.table:
            self._line(main, self._column("value"))
        if "printed" in self.table:
            main.plot(
                self.x,
                self._column("printed"),
                "s",
                color=ALARM_COLOUR,
                markersize=4,
                fillstyle="none",
                label="as printed",
            )
        if residual:
            difference = self._column("value") - estimate
            self._band(residual, low - estimate, high - estimate, label)
            residual.axhline(0, color=SIMULATION_COLOUR, linewidth=0.6)
            self._line(residual, difference)
            if (outside := (self.table["verdict"] == "disagrees").to_numpy()).any():
                residual.plot(self.x[outside], difference[outside], "x", color=ALARM_COLOUR, label="outside the band")
            residual.set_ylabel("curve − estimate", fontsize=9)
            main.tick_params(labelbottom=False)
        if np.isinf(self.table[[name for name in ("value", "estimate") if name in self.table]]).any(axis=None):
            main.text(0.98, 0.95, "infinite values are not drawn", ha="right", va="top", transform=main.transAxes)
        for axes in (main, residual or main):
            axes.grid(alpha=0.25)
            axes.spines[["top", "right"]].set_visible(False)
        self._time_axis(residual or main)

    def _band(self, axes: Axes, low: Array, high: Array, label: str) -> None:
        shown, apart = self.joined, ~self.joined
        if shown.any():
            axes.fill_between(
                self.x[shown], low[shown], high[shown], color=SIMULATION_COLOUR, alpha=0.3, lw=0, label=label
            )
        if apart.any():
            axes.vlines(self.x[apart], low[apart], high[apart], color=SIMULATION_COLOUR, alpha=0.3, lw=7, label=label)

    def _line(self, axes: Axes, values: Floats) -> None:
        if self.joined.any():
            axes.plot(self.x[self.joined], values[self.joined], color=CURVE_COLOUR, linewidth=1.2, label="curve")
        if not self.joined.all():  # a line through a few points would claim values that nobody computed
            axes.plot(self.x[~self.joined], values[~self.joined], "_", color=CURVE_COLOUR, markersize=12, label="curve")

    def _time_axis(self, axes: Axes) -> None:
        axes.set_xlabel(self.across)
        if self.is_log:
            axes.set_xscale("log")
        if not self.finite.all():
            ticks = [x for x in axes.get_xticks() if self.finite.any() and self.x[0] <= x <= self.last]
            axes.set_xticks([*ticks, self.x[-1]], [*(f"{x:g}" for x in ticks), "∞"])
