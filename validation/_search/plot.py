"""Where in the ranges the claims hold."""

from collections.abc import Mapping
from itertools import combinations, islice

import pandas as pd
from matplotlib.figure import Figure

from srsim.base import PathLike
from srsim.results.plots import ALARM_COLOUR, CURVE_COLOUR, SIMULATION_COLOUR, finished_figure, literal_text, new_figure
from srsim.scenarios import Range
from validation._search.points import is_wide

_MARKS = {
    "holds": ("o", SIMULATION_COLOUR),
    "bounded": ("v", SIMULATION_COLOUR),
    "fails": ("x", ALARM_COLOUR),
    "undefined": ("s", CURVE_COLOUR),
    "unresolved": ("^", "#999999"),
}
_MOST_PAIRS = 6


def draw(
    table: pd.DataFrame, ranges: Mapping[str, Range], tolerance: float, title: str, path: PathLike | None
) -> Figure:
    floor = tolerance * 1e-4
    table = table.assign(error=table["error"].clip(floor, 100))
    panels = [*((name, "error") for name in ranges), *islice(combinations(ranges, 2), _MOST_PAIRS)]
    figure, rows, columns = new_figure(len(panels), 3.2, path)
    scales = {name: "log" if is_wide(ends) else "linear" for name, ends in ranges.items()}
    for index, (across, up) in enumerate(panels, start=1):
        label = f"relative error (at least {floor:g})" if up == "error" else up
        axes = figure.add_subplot(rows, columns, index, xlabel=literal_text(across), ylabel=literal_text(label))
        axes.set(xscale=scales[across], yscale=scales.get(up, "log"))
        for outcome, (mark, colour) in _MARKS.items():
            if len(own := table[table["outcome"] == outcome]):
                axes.plot(own[across], own[up], mark, color=colour, markersize=4, label=outcome)
        if up == "error":
            axes.axhline(tolerance, color=CURVE_COLOUR, linestyle="--", linewidth=0.8, label="tolerance")
        axes.grid(alpha=0.25)
    return finished_figure(figure, title, path)
