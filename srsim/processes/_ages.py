"""Reliability growth in a net, played as it is defined: tokens are fresh or mature, and leave in random order.

The kernels and the solver run the plain net of the growth transformation. Nothing of that is used here, so that a
fault in it cannot agree with itself. Only the observables have the same names and show the same steps.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from srsim.formulas import usable_name
from srsim.models import Net, Structure, TokenGrowth

Step: TypeAlias = tuple[str, dict[str, float]]
"""The name of an event, which is also that of its count, and what it adds to each place."""

_PLACES = ("new", "fresh", "taken")
_EVENTS = ("starts_fresh", "starts_mature", "lost_fresh", "lost_mature")


@dataclass(frozen=True)
class _Growing:
    """A transition with growth, the place whose tokens it works on, and its events' names."""

    growth: TokenGrowth
    place: str
    on_fresh: str
    on_mature: str


class Ages:
    """The ages of a net's tokens. They are kept in the marking, as the number of each place's fresh ones."""

    def __init__(self, model: Net, structure: Structure, rng: np.random.Generator) -> None:
        self.rng = rng
        used = {*structure.initial, *model.parameters, *structure.counts}

        def name(stem: str, ending: str) -> str:
            used.add(found := usable_name(f"{stem}_{ending}", used))
            return found

        growing = {}
        for index, (rule, transition) in enumerate(zip(structure.rules, model.transitions, strict=True)):
            if growth := transition.growth:
                # A place whose token is put straight back counts only if there is no other.
                _, place = min((amount == rule.outputs.get(place), place) for place, amount in rule.inputs.items())
                growing[index] = growth, growth.place or place
        self.omega = {place: growth.omega for growth, place in growing.values()}
        self.names = {place: {ending: name(place, ending) for ending in _PLACES} for place in self.omega}
        self.growing = {
            index: _Growing(*found, *(name(structure.rules[index].name, age) for age in ("fresh", "mature")))
            for index, found in growing.items()
        }
        for place, names in self.names.items():
            names |= {ending: name(place, ending) for ending in _EVENTS}

    def first_marking(self, initial: Mapping[str, int]) -> dict[str, float]:
        marking = {place: float(tokens) for place, tokens in initial.items()}
        for place, names in self.names.items():
            marking |= {names["new"]: marking[place], names["fresh"]: 0.0, names["taken"]: 0.0}
        return marking

    def first_ages(self, marking: Mapping[str, float]) -> Iterator[Step]:
        """Each token that is there at the start is fresh with probability omega."""
        for place, names in reversed(self.names.items()):
            for _ in range(int(marking[place])):
                is_fresh = self.rng.random() < self.omega[place]
                event = names["starts_fresh" if is_fresh else "starts_mature"]
                yield event, {names["new"]: -1.0, names["fresh"]: float(is_fresh)}

    def race(self, index: int, busy: int, marking: Mapping[str, float]) -> tuple[float, bool]:
        """The time until a growing transition fires, and whether it does so on a fresh token.

        Its busy servers are on tokens picked at random, so every token gets an equal share of their time.
        """
        if not busy:
            return math.inf, False
        one = self.growing[index]
        tokens, fresh = marking[one.place], marking[self.names[one.place]["fresh"]]
        first_fresh, first_mature = (
            self.rng.standard_exponential() / (count * rate) * tokens / busy if count * rate else math.inf
            for count, rate in ((fresh, one.growth.zeta_sup), (tokens - fresh, one.growth.zeta_inf))
        )
        return min(first_fresh, first_mature), first_fresh < first_mature

    def firing(self, index: int, step: Step, is_fresh: bool) -> Step:
        """A firing, with what it does to the ages. Tokens that arrive are mature, even those that it puts back."""
        (event, changes), worked_on = step, None
        changes = dict(changes)
        if one := self.growing.get(index):
            event, worked_on = one.on_fresh if is_fresh else one.on_mature, one.place
            changes[self.names[one.place]["fresh"]] = -float(is_fresh)
        for place, names in self.names.items():
            if place != worked_on and changes.get(place, 0.0) < 0:
                changes[names["taken"]] = -changes[place]
        return event, changes

    def losses(self, marking: Mapping[str, float]) -> Iterator[Step]:
        """Which tokens a firing has just taken: they are drawn from all that were there, without putting any back."""
        for place, names in reversed(self.names.items()):
            for undrawn in range(int(marking[names["taken"]]), 0, -1):
                is_fresh = self.rng.integers(int(marking[place]) + undrawn) < marking[names["fresh"]]
                event = names["lost_fresh" if is_fresh else "lost_mature"]
                yield event, {names["taken"]: -1.0, names["fresh"]: -float(is_fresh)}
