"""A model's fields, changed so that a rare outcome is likelier.

Each function takes the field's value and a factor last, and gives the new value, or None if that would show nothing.
"""

import math
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from srsim.base.arrays import Bools, Floats
from srsim.base.descriptions import normalised
from srsim.laws import Empirical, Exponential, Law
from srsim.laws.hazards import Constant, Hazard, Piecewise

Path: TypeAlias = tuple[str | int, ...]
"""The field names and indices that lead from a model to one of its values."""

STEP = 30
"""Each pilot makes a choice so many times as likely as the last did."""
LIKELY = 0.2
"""No choice is made likelier than this, so that the paths which take it still stand out."""
_SHARES = (np.arange(2048) + 0.5) / 2048
_SPIKY = 30  # the ratio of a tail's extreme to its median from which the extreme is a rare value of its own


def _raised(entries: Bools, ceiling: float, numbers: Any, factor: float) -> Floats:
    higher = np.maximum(numbers, np.minimum(np.multiply(numbers, factor), ceiling))
    return np.asarray(np.where(entries, higher, numbers))


def raised(entries: Bools, ceiling: float, numbers: Any, factor: float) -> Any:
    """A number or a row, with these entries times the factor, but not raised above the ceiling."""
    return _raised(entries, ceiling, numbers, factor).tolist()


def raised_weights(entries: Bools, weights: Any, factor: float) -> Any:
    return normalised(_raised(entries, LIKELY / entries.sum(), weights, factor)).tolist()


def raised_complements(entries: Bools, probabilities: Any, factor: float) -> Any:
    return (1 - _raised(entries, LIKELY, np.subtract(1, probabilities), factor)).tolist()


def raised_switching(diagonal: int, entries: Bools, ceiling: float, row: Any, factor: float) -> Any:
    rates = _raised(entries, ceiling, np.maximum(row, 0.0), factor)
    rates[diagonal] = -math.fsum(rates)
    return rates.tolist()


def raised_formula(condition: str, formula: str, factor: float) -> str:
    """The formula times the factor, in the markings in which the condition holds."""
    return f"({formula}) * ({factor!r} if {condition} else 1)"


def faster(law: Exponential, factor: float) -> Law:
    return Exponential(rate=law.rate * factor)


def tail(law: Law, _: Law, factor: float, *, is_upper: bool, only_if_spiky: bool) -> Law | None:
    """The law's highest or lowest part, of probability 1/factor, as a list of its quantiles."""

    def quantiles(shares: Floats) -> Floats:
        if isinstance(law, Empirical):  # a long list is far quicker to index than to search
            return law.quantile(1 - shares / factor if is_upper else shares / factor)
        return law._time_at(-np.log(shares / factor) if is_upper else -np.log1p(-shares / factor))

    if only_if_spiky:
        low, high = np.sort(quantiles(_SHARES[[0, len(_SHARES) // 2]]))
        if not high > _SPIKY * low:
            return None
    return Empirical(values=quantiles(_SHARES).tolist())


def halved(law: Law, factor: float) -> Law:
    """The law's durations, halved once for each step."""
    return Empirical(values=np.unique(law.quantile(_SHARES) / 2 ** math.log(factor, STEP)).tolist())


def multiplied(horizon: float, hazard: Hazard, factor: float) -> Hazard:
    """The hazard times the factor, in steps up to the horizon."""
    if isinstance(hazard, Constant):
        return Constant(rate=hazard.rate * factor)
    edges = np.append(0.0, np.geomspace(horizon / 1000, horizon, 30))
    levels = list(map(hazard._exposure().cumulative, edges.tolist()))
    return Piecewise(starts=edges[:-1].tolist(), rates=(factor * np.diff(levels).clip(0) / np.diff(edges)).tolist())


def survived(hazard: Hazard, multiplier: float, _: Hazard, factor: float) -> Hazard | None:
    """The hazard from the time until which only one path in `factor` has had no event."""
    start = hazard._exposure().inverse(math.log(factor) / multiplier)
    return hazard._from(start) if start < math.inf else None


def changed(value: Any, changes: Mapping[Path, Any]) -> Any:
    """A description with the values at these paths replaced."""
    if () in changes:
        return changes[()]
    inner: dict[Any, dict[Path, Any]] = {}
    for (step, *rest), new in changes.items():
        inner.setdefault(step, {})[tuple(rest)] = new
    if isinstance(value, tuple):
        return tuple(changed(item, inner[index]) if index in inner else item for index, item in enumerate(value))
    return value.replace(**{name: changed(getattr(value, name), own) for name, own in inner.items()})
