"""A counterexample made simpler, one parameter at a time, for as long as it stays one."""

import math
from collections.abc import Callable, Iterator, Mapping
from decimal import Decimal

from srsim.scenarios import Range
from validation._search.points import Point, holds, is_whole

_ROUND = (1, 0.5, 2, 0, 0.1, 10, 5, 0.2, 0.01, 100)
_MOST_TRIES = 80


def shrunk(point: Point, ranges: Mapping[str, Range], fails: Callable[[Point], bool]) -> Point:
    """The simplest point found that still `fails`. Parameters that coincide are also moved together."""
    tried = {tuple(point.values())}
    for _ in range(2):  # a later change may let an earlier parameter become simpler
        for name, ends in ranges.items():
            equal = [other for other in ranges if point[other] == point[name]]
            for value, group in ((value, group) for value in _simpler(point[name], ends) for group in (equal, [name])):
                changed = point | dict.fromkeys(group, value)
                is_simpler = all(value in _simpler(point[other], ranges[other]) for other in group)
                if not is_simpler or (key := tuple(changed.values())) in tried or len(tried) > _MOST_TRIES:
                    continue
                tried.add(key)
                if fails(changed):
                    point = changed
                    break
    return point


def _simpler(value: float, ends: Range) -> list[float]:
    """The values in the range that are simpler, from the simplest on."""

    def simplicity(x: float) -> tuple[float, ...]:
        digits = len(Decimal(repr(float(x))).normalize().as_tuple().digits)
        if is_whole(ends):
            return digits if abs(x) >= 10 else 1, abs(x), -x
        return digits, _ROUND.index(x) if x in _ROUND else len(_ROUND)

    known = [ends[0], ends[0] + 1, 0, 1, 2, 3, 5, 10] if is_whole(ends) else [*_ROUND, *ends]
    found = dict.fromkeys(x for x in (*known, *_roundings(value)) if holds(ends, x))
    return sorted((x for x in found if simplicity(x) < simplicity(value)), key=simplicity)


def _roundings(value: float) -> Iterator[float]:
    """Down and up, to 1 to 4 significant digits."""
    for digits in range(1, 5) if value else ():
        step = 10.0 ** (math.floor(math.log10(abs(value))) + 1 - digits)
        for count in sorted((math.floor(value / step), math.ceil(value / step)), key=lambda n: abs(n * step - value)):
            yield float(f"{count * step:.{digits}g}")
