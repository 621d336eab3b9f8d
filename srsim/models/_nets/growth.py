"""The growth transformation of Laprie et al. (1991), step S2.

A place with growing tokens keeps its name and its total, so measures and other arcs are untouched. A new
place counts those of its tokens that are fresh.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from srsim.base import InputError, located, unknown
from srsim.formulas import Expression, usable_name
from srsim.models._nets.structure import Rule, Structure
from srsim.models._nets.transition import TokenGrowth, Transition


@dataclass(frozen=True)
class _Ages:
    """The helper places of one place: tokens not yet sorted, fresh tokens, and tokens just taken away."""

    omega: float
    new: str
    fresh: str
    taken: str


def _place_of(rule: Rule, growth: TokenGrowth, initial: Mapping[str, int]) -> str:
    consumed = [place for place in rule.inputs if rule.inputs[place] != rule.outputs.get(place)] or list(rule.inputs)
    if growth.place is None and len(consumed) != 1:
        raise InputError(f"say whose tokens grow, by place = one of its inputs {list(rule.inputs)}")
    if (place := growth.place or consumed[0]) not in rule.inputs:
        raise InputError(unknown("input place", place, rule.inputs), "place")
    if rule.inputs[place] != 1:
        raise InputError(f"a growing transition must take exactly one token of {place!r}")
    if not initial[place]:
        raise InputError(f"only tokens that are there at the start can be fresh, and {place!r} starts empty")
    return place


def _degree(place: str, written: int | str, amount: Expression, grown: str) -> str:
    """How often an input could fire its transition at once. An arc that comes to 0 sets no bound of its own."""
    if isinstance(amount, float):
        return place if amount == 1 else f"floor({place} / ({written}))"
    return f"max(floor({place} / max({written}, 1)), {grown} * (1 - ({written})))"


class Transformation:
    """`places` are the new places with their tokens, and `transitions` replace all the old ones."""

    def __init__(
        self, structure: Structure, transitions: Sequence[Transition], parameters: Mapping[str, float]
    ) -> None:
        self._taken = {*structure.initial, *parameters, *structure.counts}
        self.ages: dict[str, _Ages] = {}
        grows = {}
        for index, (rule, transition) in enumerate(zip(structure.rules, transitions, strict=True)):
            if growth := transition.growth:
                with located(f"transitions[{index}].growth"):
                    grows[index] = place = _place_of(rule, growth, structure.initial)
                    if place not in self.ages:
                        self.ages[place] = _Ages(
                            growth.omega, *(self._name(place, end) for end in ("new", "fresh", "taken"))
                        )
                    if self.ages[place].omega != growth.omega:
                        raise InputError(
                            f"the tokens of {place!r} already have omega = {self.ages[place].omega:g}", "omega"
                        )
        self.transitions = [
            new
            for index, (rule, transition) in enumerate(zip(structure.rules, transitions, strict=True))
            for new in self._replaced(rule, transition, grows.get(index))
        ]
        self.places: dict[str, int] = {}
        priority = 1 + max(transition.priority for transition in transitions)
        for place, ages in self.ages.items():
            self.places |= {ages.new: structure.initial[place], ages.fresh: 0}
            self.transitions += self._sorting(place, ages, priority)

    def _name(self, stem: str, ending: str) -> str:
        self._taken.add(name := usable_name(f"{stem}_{ending}", self._taken))
        return name

    def _replaced(self, rule: Rule, transition: Transition, grown: str | None) -> Iterator[Transition]:
        # Tokens that it takes for good from other growing places are picked at random afterwards.
        taken = {
            self.ages[place].taken: f"max(({amount}) - ({transition.outputs.get(place, 0)}), 0)"
            for place, amount in transition.inputs.items()
            if place in self.ages and place != grown and amount != transition.outputs.get(place)
        }
        transition = transition.replace(outputs=transition.outputs | taken)
        if grown is None or transition.growth is None:
            yield transition
            return
        degrees = [_degree(place, transition.inputs[place], amount, grown) for place, amount in rule.inputs.items()]
        degrees += [] if rule.servers == math.inf else [f"{rule.servers:.0f}"]
        busy = "1" if rule.servers == 1 else degrees[0] if len(degrees) == 1 else f"min({', '.join(degrees)})"
        fresh, share = self.ages[grown].fresh, "" if busy == grown else f" * {busy} / {grown}"
        common = {"growth": None, "servers": 1, "counted_as": rule.count}
        yield transition.replace(
            name=self._name(transition.name, "fresh"),
            inputs=transition.inputs | {fresh: 1},
            rate=f"{transition.growth.zeta_sup!r} * {fresh}{share}",
            **common,
        )
        rate = f"{transition.growth.zeta_inf!r} * ({grown} - {fresh}){share}"
        yield transition.replace(name=self._name(transition.name, "mature"), rate=rate, **common)

    def _sorting(self, place: str, ages: _Ages, priority: int) -> list[Transition]:
        """The immediate transitions that sort the first tokens (Fig. 18), and that say which token was taken."""
        choices: list[tuple[str, dict[str, int | str], dict[str, int | str], float | str]] = [
            ("starts_fresh", {ages.new: 1}, {ages.fresh: 1}, ages.omega),
            ("starts_mature", {ages.new: 1}, {}, 1 - ages.omega),
        ]
        if any(ages.taken in transition.outputs for transition in self.transitions):
            self.places[ages.taken] = 0
            choices += [
                ("lost_fresh", {ages.taken: 1, ages.fresh: 1}, {}, ages.fresh),
                ("lost_mature", {ages.taken: 1}, {}, f"{place} + {ages.taken} - {ages.fresh}"),
            ]
        # A priority for each place sorts them one after another, which keeps the vanishing markings few.
        priority += list(self.ages).index(place)
        return [
            Transition(name=self._name(place, name), inputs=inputs, outputs=outputs, weight=weight, priority=priority)
            for name, inputs, outputs, weight in choices
        ]
