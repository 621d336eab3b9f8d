"""The rare choices that a model declares, and the model with some of them made likely.

A rare choice is a small probability or weight, a rate far below the model's fastest, or the far tail of a law.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from srsim._description import Description, normalised
from srsim._types import Floats
from srsim.laws import Empirical, Exponential, Law
from srsim.laws.hazards import Constant, Hazard, Piecewise
from srsim.measures._expression import evaluate
from srsim.measures._parser import parse_formula
from srsim.models import Model

Path: TypeAlias = tuple[str | int, ...]

_RARE = 0.02
STEP = 30
"""Each pilot makes a choice so many times as likely as the last did."""
_LIKELY = 0.2
"""No choice is made likelier than this, so that the paths which take it still stand out."""
_RAREST = 1e-13
_SHARES = (np.arange(2048) + 0.5) / 2048
_SPIKY = 30  # the ratio of a law's extreme to its median from which the extreme is a rare value of its own

_KINDS = {
    **dict.fromkeys(("initial_errors", "count", "start", "burst", "after_repair", "routing"), "weights"),
    **dict.fromkeys(("omega", "fix_probability", "inject_probability", "switch_failure"), "probability"),
    **dict.fromkeys(("rate", "zeta_sup", "zeta_inf", "failure_rates", "repair_rate", "arrival_rate"), "rate"),
    "generator": "generator",
    "weight": "immediate weight",
}
"""What the numbers in each field of a model mean. Laws and hazards are known by their types."""


@dataclass(frozen=True, eq=False)
class Choice:
    """A field whose rare outcome has about this `chance`.

    ``likelier(factor)`` is a value of the field with which the outcome is so many times as likely, or None if that
    would show nothing. Unless `is_weighed`, the factor only orders such values.
    """

    path: Path
    chance: float
    likelier: Callable[[float], Any]
    is_weighed: bool = True

    @property
    def most(self) -> float:
        """The largest factor that is of use."""
        return _LIKELY / max(self.chance, _RAREST)

    @property
    def decade(self) -> float:
        """The chance's power of ten. That of a tail is unknown, and counts as the highest."""
        return math.floor(math.log10(self.chance)) if self.chance else 0


@dataclass(frozen=True, eq=False)
class _Field:
    """A law, a hazard, a formula, a number or a row of numbers, in the description `owner`."""

    path: Path
    kind: str
    value: Any
    owner: Description


def _fields(owner: Description, path: Path = ()) -> Iterator[_Field]:
    def within(value: Any, at: Path, name: str) -> Iterator[_Field]:
        if isinstance(value, Law):
            yield _Field(at, "law" if name in owner._not_durations else "duration", value, owner)
        elif isinstance(value, Hazard):
            yield _Field(at, "hazard", value, owner)
        elif isinstance(value, Description):
            yield from _fields(value, at)
        elif isinstance(value, tuple) and not all(isinstance(item, float) for item in value):
            for index, item in enumerate(value):
                yield from within(item, (*at, index), name)
        elif name in _KINDS and isinstance(value, tuple | float | str) and value != "stationary":
            yield _Field(at, _KINDS[name], value, owner)

    for name, value in owner:
        yield from within(value, (*path, name), name)


class Declared:
    """Finds the rare choices of a model that is watched at `times`."""

    def __init__(self, model: Model, times: Floats) -> None:
        self._model, self._is_endless = model, bool(np.isinf(times).any())
        finite = times[np.isfinite(times) & (times > 0)]
        self._fields = list(_fields(model))
        rates = [rate for field in self._fields for rate in self._rates(field)]
        self._fastest = float(max([*rates, *1 / finite[:1], *1 / finite[-1:]], default=1.0))
        self._horizon = float(finite.max(initial=1 / self._fastest))
        weights = [self._sizes(field).max(initial=0.0) for field in self._fields if field.kind == "immediate weight"]
        self._heaviest = float(max(weights, default=1.0))

    def choices(self) -> list[Choice]:
        find: dict[str, Callable[[_Field], Iterator[Choice]]] = {
            "weights": _of_weights,
            "probability": _of_probabilities,
            "rate": partial(self._of_sizes, largest=self._fastest),
            "immediate weight": partial(self._of_sizes, largest=self._heaviest),
            "generator": self._of_generator,
            "duration": self._of_duration,
            "law": _of_tails,
            "hazard": self._of_hazard,
        }
        return [choice for field in self._fields for choice in find[field.kind](field) if choice.chance < _RARE]

    def _sizes(self, field: _Field) -> Floats:
        """A field's positive numbers. A net's formula is tried in three markings."""
        value = field.value
        if isinstance(value, str):
            net: Any = self._model
            places = {place: np.array([tokens, tokens + 1.0, 1.0]) for place, tokens in net._structure.initial.items()}
            known = {**places, **net.parameters}
            value = evaluate(parse_formula(value, known), known)
        sizes = np.ravel(value).astype(float)
        return np.asarray(sizes[(sizes > 0) & np.isfinite(sizes)])

    def _rates(self, field: _Field) -> list[float]:
        if field.kind == "duration":
            return [1 / median] if (median := float(field.value.quantile(0.5))) > 0 else []
        if isinstance(field.value, Constant):
            return [field.value.rate] if field.value.rate else []
        return self._sizes(field).tolist() if field.kind in ("rate", "generator") else []

    def _of_sizes(self, field: _Field, largest: float) -> Iterator[Choice]:
        def likelier(factor: float) -> Any:
            if isinstance(field.value, str):
                return f"({field.value}) * {factor!r}"
            return _raised(field.value, factor, largest).tolist()

        if len(sizes := self._sizes(field)):
            yield Choice(field.path, sizes.min() / largest, likelier)

    def _of_generator(self, field: _Field) -> Iterator[Choice]:
        def likelier(factor: float) -> list[float]:
            row = _raised(np.maximum(field.value, 0.0), factor, self._fastest)
            row[int(field.path[-1])] = -math.fsum(row)
            return list(row.tolist())

        if len(rates := self._sizes(field)):
            yield Choice(field.path, rates.min() / self._fastest, likelier)

    def _of_duration(self, field: _Field) -> Iterator[Choice]:
        """A long duration may be a large value itself. A short one may win a race that leads to one."""
        law, shortest = field.value, 1 / self._fastest
        if isinstance(law, Exponential):
            yield Choice(field.path, law.rate * shortest, lambda factor: Exponential(rate=law.rate * factor))
            return
        yield Choice(field.path, 0.0, partial(_tail, law, is_upper=True, only_if_spiky=True))
        if (least := float(law.quantile(1e-300))) > 3 * shortest and not law.cdf(least * 0.999):
            # A time-out has no lower tail. Each step halves it.
            halvings = math.log2(least / shortest)
            yield Choice(field.path, _LIKELY / STEP**halvings, partial(_shrunk, law), is_weighed=False)
        elif not law._atoms()[0].size or least < float(law.quantile(0.5)):
            yield Choice(field.path, float(law.cdf(shortest)), partial(_tail, law, is_upper=False))

    def _of_hazard(self, field: _Field) -> Iterator[Choice]:
        """A small hazard's events are rare. After a falling hazard has spared a path, the wait may be very long."""
        hazard, owner = field.value, field.owner
        each = float(owner.rate_law().quantile(0.5)) if hasattr(owner, "rate_law") else 1.0
        if (mean_rate := each * hazard.cumulative(self._horizon) / self._horizon) > 0:
            yield Choice(field.path, mean_rate / self._fastest, partial(_multiplied, hazard, self._horizon))
        if self._is_endless and not isinstance(hazard, Constant) and each:
            errors = owner.most() if hasattr(owner, "most") else getattr(owner, "errors", 1)
            for exposed in sorted({1, max(errors, 1)}):
                yield Choice(field.path, 0.0, partial(_survived, hazard, each * exposed))


def _raised(sizes: Any, factor: float, largest: float) -> Floats:
    """Each size times the factor, but none raised above a likely share of the largest."""
    return np.asarray(np.maximum(sizes, np.minimum(np.multiply(sizes, factor), _LIKELY * largest)))


def _of_weights(field: _Field) -> Iterator[Choice]:
    weights = np.array(field.value)
    if (rare := (weights > 0) & (weights < _RARE)).any():
        yield Choice(
            field.path,
            weights[rare].min(),
            lambda factor: normalised(_raised(weights, factor, 1 / rare.sum())).tolist(),
        )


def _of_probabilities(field: _Field) -> Iterator[Choice]:
    chances = np.array(field.value)
    if (chances > 0).any():
        yield Choice(field.path, chances[chances > 0].min(), lambda factor: _raised(chances, factor, 1.0).tolist())
    if (chances < 1).any():
        misses = 1 - chances
        yield Choice(field.path, misses[misses > 0].min(), lambda factor: (1 - _raised(misses, factor, 1.0)).tolist())


def _of_tails(field: _Field) -> Iterator[Choice]:
    for is_upper in (False, True):
        yield Choice(field.path, 0.0, partial(_tail, field.value, is_upper=is_upper, only_if_spiky=True))


def _tail(law: Law, factor: float, *, is_upper: bool, only_if_spiky: bool = False) -> Law | None:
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


def _shrunk(law: Law, factor: float) -> Law:
    return Empirical(values=np.unique(law.quantile(_SHARES) / 2 ** math.log(factor, STEP)).tolist())


def _multiplied(hazard: Hazard, horizon: float, factor: float) -> Hazard:
    """The hazard times the factor, in steps up to the horizon."""
    if isinstance(hazard, Constant):
        return Constant(rate=hazard.rate * factor)
    edges = np.append(0.0, np.geomspace(horizon / 1000, horizon, 30))
    levels = list(map(hazard._exposure().cumulative, edges.tolist()))
    return Piecewise(starts=edges[:-1].tolist(), rates=(factor * np.diff(levels).clip(0) / np.diff(edges)).tolist())


def _survived(hazard: Hazard, multiplier: float, factor: float) -> Hazard | None:
    """The hazard from the time until which only one path in `factor` has had no event."""
    start = hazard._exposure().inverse(math.log(factor) / multiplier)
    return hazard._from(start) if start < math.inf else None


def with_likelier(model: Model, choices: Sequence[Choice], factor: float) -> Model | None:
    """The model with each choice up to `factor` times as likely, or None if that changes nothing."""
    values = {choice.path: choice.likelier(min(factor, choice.most)) for choice in choices}
    changes = {path: value for path, value in values.items() if value is not None}
    changed: Model | None = _changed(model, changes) if changes else None
    return changed


def _changed(value: Any, changes: Mapping[Path, Any]) -> Any:
    if () in changes:
        return changes[()]
    inner: dict[Any, dict[Path, Any]] = {}
    for (step, *rest), new in changes.items():
        inner.setdefault(step, {})[tuple(rest)] = new
    if isinstance(value, tuple):
        return tuple(_changed(item, inner[index]) if index in inner else item for index, item in enumerate(value))
    return value.replace(**{name: _changed(getattr(value, name), own) for name, own in inner.items()})
