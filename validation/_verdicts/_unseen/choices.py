"""The rare choices that a model declares: a small probability or weight, a rate far below the model's fastest, or the
far tail of a law.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Literal

import numpy as np

from srsim.base.arrays import Bools, Floats
from srsim.base.descriptions import Description, Meaning, meanings
from srsim.formulas import evaluate
from srsim.laws import Exponential, Law, Poisson
from srsim.laws.hazards import Constant, Hazard
from srsim.models import Model, net_formula
from validation._verdicts._unseen import variants
from validation._verdicts._unseen.variants import LIKELY, STEP, Path

_RARE = 0.02
_RAREST = 1e-13
_TRIAL_TOKENS, _TRIAL_MARKINGS = (0, 1, 2, 3, 5, 10, 30), 200


@dataclass(frozen=True, eq=False)
class Field:
    """A law, a hazard, a formula, a number or a row of numbers, in the description `owner`."""

    path: Path
    kind: Meaning | Literal["duration", "law", "hazard"]
    value: Any
    owner: Description


@dataclass(frozen=True, eq=False)
class Choice:
    """An outcome that has about this `chance`, or 0 if that is unknown.

    ``likelier(value, factor)`` changes the field's value so that the outcome is so many times as likely. Unless
    `is_weighed`, the factor only orders such values.
    """

    field: Field
    chance: float
    likelier: Callable[[Any, float], Any]
    is_weighed: bool = True

    @property
    def most(self) -> float:
        """The largest factor that is of use."""
        return LIKELY / max(self.chance, _RAREST)

    @property
    def decade(self) -> int:
        """The chance's power of ten. One that is unknown counts as the highest."""
        return math.floor(math.log10(self.chance)) if self.chance else 0


def with_likelier(model: Model, choices: Sequence[Choice], factor: float) -> Model | None:
    """The model with each choice up to `factor` times as likely, or None if that changes nothing."""
    changes: dict[Path, Any] = {}
    for choice in choices:
        value = choice.likelier(changes.get(choice.field.path, choice.field.value), min(factor, choice.most))
        changes |= {} if value is None else {choice.field.path: value}
    return variants.changed(model, changes) if changes else None


def _fields(owner: Description, path: Path = ()) -> Iterator[Field]:
    declared = meanings(type(owner))

    def within(value: Any, at: Path, name: str) -> Iterator[Field]:
        if isinstance(value, Law):
            yield Field(at, "law" if name in declared else "duration", value, owner)
        elif isinstance(value, Hazard):
            yield Field(at, "hazard", value, owner)
        elif isinstance(value, Poisson):  # a small mean is the chance of any error at all
            yield Field((*at, "mean"), Meaning.PROBABILITY, min(value.mean, 0.5), value)
        elif isinstance(value, Description):
            yield from _fields(value, at)
        elif isinstance(value, tuple) and not all(isinstance(item, float) for item in value):
            for index, item in enumerate(value):
                yield from within(item, (*at, index), name)
        elif name in declared and isinstance(value, tuple | float | str) and value != "stationary":
            yield Field(at, declared[name], value, owner)

    for name, value in owner:
        yield from within(value, (*path, name), name)


def _bands(numbers: Any) -> Iterator[tuple[float, Bools]]:
    """The positive entries in groups of like size, each with its least. A rare one could hide behind a common one."""
    numbers = np.asarray(numbers)
    left = np.isfinite(numbers) & (numbers > 0)
    while left.any():
        least = float(numbers[left].min())
        yield least, left & (numbers < STEP * least)
        left = left & (numbers >= STEP * least)


class Declared:
    """Finds the rare choices of a model that is watched at these increasing `times`."""

    def __init__(self, model: Model, times: Floats) -> None:
        self._model, self._is_endless = model, bool(np.isinf(times).any())
        finite = times[np.isfinite(times) & (times > 0)]
        self._fields = list(_fields(model))
        rates = [rate for field in self._fields for rate in self._rates(field)]
        self._fastest = float(max([*rates, *1 / finite[:1]], default=1.0))
        self._horizon = float(finite.max(initial=1 / self._fastest))
        weights = [
            size for field in self._fields if field.kind == Meaning.RELATIVE_WEIGHT for size in self._sizes(field)
        ]
        self._heaviest = max(weights, default=1.0)

    def choices(self) -> list[Choice]:
        find: dict[Meaning | str, Callable[[Field], Iterator[Choice]]] = {
            Meaning.WEIGHTS: _of_weights,
            Meaning.PROBABILITY: _of_probabilities,
            Meaning.RATE: partial(self._of_sizes, largest=self._fastest),
            Meaning.RELATIVE_WEIGHT: partial(self._of_sizes, largest=self._heaviest),
            Meaning.GENERATOR: self._of_generator,
            "duration": self._of_duration,
            "law": _of_tails,
            "hazard": self._of_hazard,
        }
        return [choice for field in self._fields for choice in find[field.kind](field) if choice.chance < _RARE]

    @cached_property
    def _trial_values(self) -> dict[str, Any]:
        """A net's parameters, and its places' tokens in the first marking and in many others."""
        net: Any = self._model
        rng = np.random.default_rng(0)
        return {
            place: np.append(float(first), rng.choice([first, first + 1, *_TRIAL_TOKENS], _TRIAL_MARKINGS))
            for place, first in net._structure.initial.items()
        } | dict(net.parameters)

    def _sizes(self, field: Field) -> list[float]:
        """A field's positive numbers, or a formula's in the trial markings."""
        value = field.value
        if isinstance(value, str):
            net: Any = self._model
            value = evaluate(net_formula(value, self._trial_values, net.parameters), self._trial_values)
        return [size for size in np.unique(value).astype(float).tolist() if 0 < size < math.inf]

    def _rates(self, field: Field) -> list[float]:
        if field.kind == "duration":
            return [1 / median] if (median := float(field.value.quantile(0.5))) > 0 else []
        if isinstance(field.value, Constant):
            return [field.value.rate] if field.value.rate else []
        return self._sizes(field) if field.kind in (Meaning.RATE, Meaning.GENERATOR) else []

    def _of_sizes(self, field: Field, largest: float) -> Iterator[Choice]:
        if not isinstance(field.value, str):
            for least, entries in _bands(field.value):
                yield Choice(field, least / largest, partial(variants.raised, entries, LIKELY * largest))
            return
        if not (sizes := self._sizes(field)):  # it may be positive in markings that were not tried
            yield Choice(field, 0.0, partial(variants.raised_formula, f"({field.value}) > 0"))
        for least, _ in _bands(sizes):
            band = f"{least * (least > sizes[0])!r} <= ({field.value}) < {STEP * least!r}"
            yield Choice(field, least / largest, partial(variants.raised_formula, band))

    def _of_generator(self, field: Field) -> Iterator[Choice]:
        for least, entries in _bands(field.value):
            likelier = partial(variants.raised_switching, int(field.path[-1]), entries, LIKELY * self._fastest)
            yield Choice(field, least / self._fastest, likelier)

    def _of_duration(self, field: Field) -> Iterator[Choice]:
        """A long duration may be a large value itself. A short one may win a race that leads to one."""
        law, shortest = field.value, 1 / self._fastest
        if isinstance(law, Exponential):
            yield Choice(field, law.rate * shortest, variants.faster)
            return
        yield Choice(field, 0.0, partial(variants.tail, law, is_upper=True, only_if_spiky=True))
        least = float(law.quantile(1e-300))
        if least > 3 * shortest and not law.cdf(least * 0.999):  # a time-out, which has no lower tail
            yield Choice(field, LIKELY / STEP ** min(math.log2(least / shortest), 9), variants.halved, is_weighed=False)
        elif least < float(law.quantile(0.5)):
            lower = partial(variants.tail, law, is_upper=False, only_if_spiky=False)
            yield Choice(field, float(law.cdf(shortest)), lower)

    def _of_hazard(self, field: Field) -> Iterator[Choice]:
        """A small hazard's events are rare. After a falling hazard has spared a path, the wait may be very long."""
        hazard, (errors, each) = field.value, field.owner._hazard_sharers()
        if (mean_rate := each * hazard.cumulative(self._horizon) / self._horizon) > 0:
            yield Choice(field, mean_rate / self._fastest, partial(variants.multiplied, self._horizon))
        if self._is_endless and not isinstance(hazard, Constant) and each:
            for exposed in sorted({1, max(errors, 1)}):
                yield Choice(field, 0.0, partial(variants.survived, hazard, each * exposed))


def _of_weights(field: Field) -> Iterator[Choice]:
    for least, entries in _bands(field.value):
        yield Choice(field, least, partial(variants.raised_weights, entries))


def _of_probabilities(field: Field) -> Iterator[Choice]:
    for least, entries in _bands(field.value):
        yield Choice(field, least, partial(variants.raised, entries, LIKELY))
    for least, entries in _bands(np.subtract(1, field.value)):
        yield Choice(field, least, partial(variants.raised_complements, entries))


def _of_tails(field: Field) -> Iterator[Choice]:
    for is_upper in (False, True):
        yield Choice(field, 0.0, partial(variants.tail, field.value, is_upper=is_upper, only_if_spiky=True))
