"""One measure's curve, band and residuals as SVG paths. matplotlib is far too slow for a hundred of them."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from srsim.base.arrays import Array, Bools, Floats
from validation._verdicts import Comparison
from validation.reporting._axes import Horizontal, Vertical

_RIGHT = 352
_MAIN, _RESIDUAL = (140, 6), (242, 166)  # bottom and top
_FEW_TIMES, _FEW_COUNTS = 12, 30
_LAYERS = ("allowance", "allowance bar", "band", "band bar", "zero", "estimate", "curve", "wide", "outside")


@dataclass(frozen=True, eq=False)
class Figure:
    """`paths` pairs a class of the style sheet with path data. `drawn` is the number of points in them."""

    left: float
    right: float
    across: Horizontal
    variable: str
    panels: tuple[Vertical, Vertical]
    paths: list[tuple[str, str]]
    drawn: int


def draw(comparison: Comparison, most: int) -> Figure:
    """The figure of at most about `most` of the points."""
    claim, band = comparison.claim, comparison.band
    variable, allowance = claim.axis, claim.error + comparison.rounding
    with np.errstate(invalid="ignore", over="ignore"):
        above = np.array([claim.value, band.estimate, band.low, band.high])
        below = np.array([claim.value, band.low, band.high, band.low - allowance, band.high + allowance])
        below -= band.estimate
        has_allowance = bool((allowance > band.half_width / 50).any())
    main = Vertical.around(above, *_MAIN, steps=6)
    residual = Vertical.around(np.append(below, 0.0), *_RESIDUAL, steps=5)
    left = 10 + max(main.label_width, residual.label_width, 28)
    is_count = variable != "t" and bool((claim.times == claim.times.round()).all())
    across = Horizontal.of(claim.times, left, _RIGHT, is_count=is_count)
    kept = _telling(comparison, across, below[0], most)
    # A line through a few points would claim values that nobody computed.
    is_line = len(np.unique(claim.times[~across.apart])) > (_FEW_COUNTS if is_count else _FEW_TIMES)
    pen, verdicts = _Pen(across.positions[kept], is_line & ~across.apart[kept]), comparison.points[kept]
    (value, estimate, low, high), (gap, *limits) = above[:, kept], residual(below[:, kept])
    pen.band("band", main(low), main(high), np.isfinite(estimate))
    pen.marks("estimate", "h0", main(estimate), np.isfinite(estimate))
    pen.line(main(value), np.isfinite(value))
    if has_allowance:
        pen.band("allowance", limits[2], limits[3], np.isfinite(estimate))
    pen.band("band", limits[0], limits[1], np.isfinite(estimate))
    pen.paths["zero"] = f"M{left:.1f} {residual(np.zeros(1))[0]:.1f}H{_RIGHT}"
    pen.line(gap, np.isfinite(below[0, kept]))
    pen.marks("wide", "m-3 0h6l-3-5z", np.full(len(kept), residual.bottom + 6), verdicts == "inconclusive")
    pen.marks("outside", "m-3-3l6 6m0-6l-6 6", gap, verdicts == "disagrees")
    paths = [(layer, pen.paths[layer]) for layer in _LAYERS if pen.paths[layer]]
    return Figure(left, _RIGHT, across, variable, (main, residual), paths, len(kept))


def _telling(comparison: Comparison, across: Horizontal, gap: Floats, most: int) -> Array:
    """The points to draw, from left to right. Of too many, each strip keeps its extremes, so no bad point hides."""
    order = np.argsort(comparison.claim.times, kind="stable")
    if len(order) <= most:
        return order
    value, x = comparison.claim.value, across.positions[order]
    keys = np.array([value, -value, gap, -gap, comparison.excess, comparison.half_width])[:, order]
    keys = np.where(np.isnan(keys), -np.inf, keys)
    strips = ((x - x[0]) / (x[-1] - x[0] or 1) * (most // len(keys) - 1)).round()
    starts = np.flatnonzero(np.diff(strips, prepend=-1) + np.diff(across.apart[order], prepend=False))
    best = [start + part.argmax(axis=1) for start, part in zip(starts, np.split(keys, starts[1:], axis=1), strict=True)]
    return np.take(order, np.unique(np.concatenate([[0, len(order) - 1], *best])))


class _Pen:
    """Path data for points at `x`. Those that are `joined` make lines and areas, and the rest dashes and bars."""

    def __init__(self, x: Floats, joined: Bools) -> None:
        self.x, self.joined = x, joined
        self.paths: dict[str, str] = defaultdict(str)

    def marks(self, layer: str, shape: str, y: Floats, where: Bools) -> None:
        self.paths[layer] += "".join(f"M{point}{shape}" for point in self._points(y, where & ~np.isnan(y)))

    def line(self, y: Floats, where: Bools) -> None:
        runs, alone = self._runs(where)
        self.paths["curve"] += "".join("M" + " ".join(self._points(y, run)) for run in runs)
        self.marks("curve", "m-6 0h12" if len(self.x) <= _FEW_TIMES + 1 else "m-4 0h8", y, alone)

    def band(self, layer: str, low: Floats, high: Floats, where: Bools) -> None:
        runs, alone = self._runs(where & ~np.isnan(low + high))
        for run in runs:
            self.paths[layer] += "M" + " ".join(self._points(low, run) + self._points(high, run[::-1])) + "z"
        bars = zip(self._points(low, alone), high[alone], strict=True)
        self.paths[f"{layer} bar"] += "".join(f"M{point}V{top:.1f}" for point, top in bars)

    def _runs(self, where: Bools) -> tuple[list[Array], Bools]:
        """The unbroken stretches of joined points, and the points that are in none."""
        indices, alone = np.flatnonzero(where & self.joined), where.copy()
        runs = [run for run in np.split(indices, np.flatnonzero(np.diff(indices) > 1) + 1) if len(run) > 1]
        for run in runs:
            alone[run] = False
        return runs, alone

    def _points(self, y: Floats, which: Array) -> list[str]:
        return [f"{a:.1f} {b:.1f}" for a, b in zip(self.x[which].tolist(), y[which].tolist(), strict=True)]
