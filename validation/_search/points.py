"""Where a search looks: the places at which formulas tend to fail, and an even sample of the rest."""

import math
from collections.abc import Iterator, Mapping
from itertools import combinations, product
from typing import TypeAlias

import numpy as np

from srsim.scenarios import Range, value_in

Point: TypeAlias = dict[str, float]

_MOST_CORNERS = 64
_SPECIAL = (0, 1, 2, 0.5)


def is_whole(ends: Range) -> bool:
    return isinstance(ends[0], int)


def holds(ends: Range, value: float) -> bool:
    return ends[0] <= value <= ends[1] and (not is_whole(ends) or value == int(value))


def search_points(
    own: Mapping[str, float], ranges: Mapping[str, Range], size: int, seed: int
) -> list[tuple[str, Point]]:
    """Distinct points, each with its kind. `own` has the scenario's values, and `size` is that of the even sample."""
    rng, base = np.random.default_rng(seed), {name: own[name] for name in ranges}
    sample = list(_sample(ranges, size, rng, by_logarithm=False))
    if any(map(is_wide, ranges.values())):
        sample += _sample(ranges, size // 2, rng, by_logarithm=True)
    inside = {name: value if holds(ranges[name], value) else sample[0][name] for name, value in base.items()}
    kinds = {
        "the scenario's own": [base],
        "special": _special(own, inside, ranges),
        "coinciding": (one for start in (inside, *sample[:2]) for one in _coinciding(start, ranges)),
        "corner": _corners(ranges, rng),
        "sample": sample,
    }
    found: dict[tuple[float, ...], tuple[str, Point]] = {}
    for kind, points in kinds.items():
        for point in points:
            found.setdefault(tuple(point.values()), (kind, point))
    return list(found.values())


def is_wide(ends: Range) -> bool:
    return 0 < 10 * ends[0] <= ends[1]


def _special(own: Mapping[str, float], start: Point, ranges: Mapping[str, Range]) -> Iterator[Point]:
    """One parameter at an end, at a small round number, or at the value of one that has no range."""
    fixed = [value for name, value in own.items() if name not in ranges]
    for name, ends in ranges.items():
        values = [*ends, *_SPECIAL, *([ends[0] + 1] if is_whole(ends) else fixed)]
        yield from (start | {name: value} for value in values if holds(ends, value))


def _coinciding(start: Point, ranges: Mapping[str, Range]) -> Iterator[Point]:
    """Two parameters of one type at the same value, and then three."""
    for group in (*combinations(ranges, 2), *combinations(ranges, 3 if len(ranges) <= 5 else len(ranges))):
        low, high = max(ranges[name][0] for name in group), min(ranges[name][1] for name in group)
        if low <= high and len({is_whole(ranges[name]) for name in group}) == 1:
            yield start | dict.fromkeys(group, min(max(start[group[0]], low), high))


def _corners(ranges: Mapping[str, Range], rng: np.random.Generator) -> Iterator[Point]:
    is_few = 2 ** len(ranges) <= _MOST_CORNERS
    for sides in product((0, 1), repeat=len(ranges)) if is_few else rng.integers(2, size=(_MOST_CORNERS, len(ranges))):
        yield {name: ends[side] for (name, ends), side in zip(ranges.items(), sides, strict=True)}


def _sample(ranges: Mapping[str, Range], size: int, rng: np.random.Generator, *, by_logarithm: bool) -> Iterator[Point]:
    """Sobol's points, each moved to the middle of its stratum, so that no gap along an axis is wider than 1/size."""
    from scipy.stats import qmc

    shares = qmc.Sobol(len(ranges), rng=rng).random_base2(math.ceil(math.log2(size)))
    for row in ((np.floor(shares * len(shares)) + 0.5) / len(shares)).tolist():
        yield {name: _value(ends, share, by_logarithm) for (name, ends), share in zip(ranges.items(), row, strict=True)}


def _value(ends: Range, share: float, by_logarithm: bool) -> float:
    low, high = ends
    value = low * (high / low) ** share if by_logarithm and is_wide(ends) else value_in(ends, share)
    if is_whole(ends) or low == high:
        return round(value) if is_whole(ends) else low
    return min(max(round(value, 4 - math.floor(math.log10(min(abs(value) or 1, high - low)))), low), high)
