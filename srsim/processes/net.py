"""The token game of a stochastic Petri net, with one clock for each busy server."""

import math
import operator
from bisect import bisect_right
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import reduce
from itertools import accumulate
from typing import Any, TypeVar

import numpy as np

from srsim.base import NoAnswerError, past_limit
from srsim.formulas import ARITHMETIC, COMPARISONS, Expression, Operation, evaluate, names
from srsim.models import Net, Rule
from srsim.processes._ages import Ages, Step
from srsim.processes._replication import Process, Replication, SetUp

_Marking = dict[str, float]
_Value = TypeVar("_Value")
_MOST_REMEMBERED = 100_000  # by all of a net's transitions together
_QUICK = {**{sign: ARITHMETIC[sign] for sign in "+-*"}, **COMPARISONS, "and": operator.and_, "or": operator.or_}


def _function(expression: Expression) -> Callable[[_Marking], float]:
    if isinstance(expression, str):
        return operator.itemgetter(expression)
    if not isinstance(expression, Operation):
        return lambda marking: expression
    if expression.symbol not in _QUICK:  # these can divide by 0 or overflow, which NumPy takes in its stride
        return lambda marking: evaluate(expression, marking).item()
    combine, operands = _QUICK[expression.symbol], [_function(operand) for operand in expression.operands]
    return lambda marking: reduce(combine, [operand(marking) for operand in operands])


def _remembering(
    function: Callable[[_Marking], _Value], places: Sequence[str], most: int
) -> Callable[[_Marking], _Value]:
    """A function that reads only these places, worked out once for each of their first so many markings."""
    known: dict[Any, _Value] = {}
    tokens = operator.itemgetter(*places) if places else lambda marking: ()

    def remembered(marking: _Marking) -> _Value:
        if (value := known.get(key := tokens(marking))) is None:
            value = function(marking)
            if len(known) < most:
                known[key] = value
        return value

    return remembered


class _Transition:
    def __init__(self, rule: Rule, capacities: Mapping[str, int], rng: np.random.Generator, room: int) -> None:
        self.rule, self.capacities = rule, capacities
        self.inputs, self.outputs, self.inhibitors = (
            [(place, _function(amount)) for place, amount in arcs.items()]
            for arcs in (rule.inputs, rule.outputs, rule.inhibitors)
        )
        self.guard, self.speed = _function(1.0 if rule.guard is None else rule.guard), _function(rule.speed)
        self.draw = rule.law.sampler(rng) if rule.law else None
        self.may_overflow = not capacities.keys().isdisjoint(rule.outputs)
        places = sorted({*rule.inputs, *rule.outputs, *rule.inhibitors}.union(*map(names, rule.formulas())))
        most = room // (1 + len(places))
        self.changes, self.busy = _remembering(self._changes, places, most), _remembering(self._busy, places, most)
        self.pace = _remembering(self._pace, places, most)

    def _amounts(self, arcs: list[tuple[str, Callable[[_Marking], float]]], marking: _Marking) -> dict[str, float]:
        amounts = {place: float(amount(marking)) for place, amount in arcs}
        if not all(amount >= 0 and amount.is_integer() for amount in amounts.values()):
            raise self.rule.bad_arc(marking)
        return amounts

    def _changes(self, marking: _Marking) -> dict[str, float]:
        changes = self._amounts(self.outputs, marking)
        for place, amount in self._amounts(self.inputs, marking).items():
            changes[place] = changes.get(place, 0.0) - amount
        return changes

    def _busy(self, marking: _Marking) -> int:
        """How many of its servers have work: 0 if it is not enabled."""
        if not self.guard(marking):
            return 0
        degree = min([marking[p] // n for p, n in self._amounts(self.inputs, marking).items() if n], default=1)
        if not degree or any(0 < n <= marking[p] for p, n in self._amounts(self.inhibitors, marking).items()):
            return 0
        if self.may_overflow and any(
            marking[p] + n > self.capacities.get(p, math.inf) for p, n in self.changes(marking).items()
        ):
            return 0
        return int(min(degree, self.rule.servers))

    def _pace(self, marking: _Marking) -> float:
        """Its weight, or the rate of all its busy servers."""
        if not (busy := self.busy(marking)):
            return 0.0
        if not 0 <= (speed := self.speed(marking)) < math.inf:
            raise self.rule.bad_speed(speed, marking)
        return busy * speed


class _Game:
    """One replication."""

    def __init__(
        self,
        run: Replication,
        transitions: list[_Transition],
        initial: Mapping[str, int],
        ages: Ages,
        rng: np.random.Generator,
    ) -> None:
        self.run, self.transitions, self.ages, self.rng = run, transitions, ages, rng
        self.marking: _Marking = ages.first_marking(initial)
        self.is_on_fresh: dict[int, bool] = {}  # for each growing transition's next firing
        self.clocks: list[list[float]] = [[] for _ in transitions]  # when each busy server ends, oldest first
        self.due = [math.inf] * len(transitions)  # each one's earliest clock, or its only one if it is exponential
        self.weights: dict[int, float] = {}
        self.remaining: dict[int, float] = {}
        self.to_redraw: set[int] = set()

    def review(self, index: int) -> None:
        """Bring one transition's clocks, or its weight, into line with the marking."""
        transition, clocks, now = self.transitions[index], self.clocks[index], self.run.env.now
        if transition.rule.is_immediate:
            self.weights[index] = transition.pace(self.marking)
        elif not transition.draw:
            self.to_redraw.add(index)
        else:
            if (busy := transition.busy(self.marking)) > self.run.limits["clocks"]:
                raise NoAnswerError(f"more servers are busy than {past_limit('clocks', self.run.limits['clocks'])}")
            if transition.rule.keeps_age and len(clocks) > busy:
                self.remaining[index] = clocks[0] - now
            del clocks[busy:]
            while len(clocks) < busy:
                clocks.append(now + (self.remaining.pop(index) if index in self.remaining else transition.draw()))
            self.due[index] = min(clocks, default=math.inf)

    def next_timed(self) -> tuple[float, int] | None:
        """An exponential clock has no memory, so it is drawn again, once the marking is tangible."""
        for index in sorted(self.to_redraw):
            transition, now = self.transitions[index], self.run.env.now
            if index in self.ages.growing:
                wait, self.is_on_fresh[index] = self.ages.race(index, transition.busy(self.marking), self.marking)
                self.due[index] = now + wait
            else:
                rate = transition.pace(self.marking)
                self.due[index] = now + self.rng.standard_exponential() / rate if rate else math.inf
        self.to_redraw.clear()
        return (time, self.due.index(time)) if (time := min(self.due)) < math.inf else None

    def next_immediate(self) -> int | None:
        if not (enabled := [index for index, weight in self.weights.items() if weight]):
            return None
        top = max(self.transitions[index].rule.priority or 0 for index in enabled)
        enabled = [index for index in enabled if self.transitions[index].rule.priority == top]
        *edges, total = accumulate(self.weights[index] for index in enabled)
        return enabled[bisect_right(edges, self.rng.random() * total)]

    def happen(self, event: str, changes: Mapping[str, float], count: str) -> None:
        marking, state = self.marking, self.run.state
        for place, change in changes.items():
            marking[place] += change
        counted = {count: state[count] + 1} if count in state else {}
        self.run.record(event, **{place: marking[place] for place in changes if place in state}, **counted)

    def at_once(self, steps: Iterable[Step]) -> Process:
        for event, changes in steps:
            yield self.run.env.timeout(0)
            self.happen(event, changes, event)

    def play(self, affected: list[list[int]]) -> Process:
        run, marking, ages, in_a_row = self.run, self.marking, self.ages, 0
        run.record("start", **{place: tokens for place, tokens in marking.items() if place in run.state})
        yield from self.at_once(ages.first_ages(marking))
        for index in range(len(self.transitions)):
            self.review(index)
        while True:
            if self.weights and (chosen := self.next_immediate()) is not None:
                if (in_a_row := in_a_row + 1) > run.limits["immediate"]:
                    raise self.transitions[chosen].rule.endless(run.limits["immediate"])
                time = run.env.now
            elif earliest := self.next_timed():
                (time, chosen), in_a_row = earliest, 0
                if self.clocks[chosen]:
                    self.clocks[chosen].remove(time)
            else:
                return
            yield run.env.timeout(max(time - run.env.now, 0.0))
            rule, changes = self.transitions[chosen].rule, self.transitions[chosen].changes(marking)
            if ages.growing:
                self.happen(*ages.firing(chosen, (rule.name, changes), self.is_on_fresh.get(chosen, False)), rule.count)
                yield from self.at_once(ages.losses(marking))
                self.to_redraw.update(ages.growing)
            else:
                self.happen(rule.name, changes, rule.count)
            for index in affected[chosen]:
                self.review(index)


def prepare(model: Net, rng: np.random.Generator) -> SetUp:
    structure = model._stable_structure() if any(one.growth for one in model.transitions) else model._structure
    ages = Ages(model, structure, rng)
    transitions, affected = (
        [
            _Transition(rule, structure.capacities, rng, _MOST_REMEMBERED // len(structure.rules))
            for rule in structure.rules
        ],
        [sorted({index, *others}) for index, others in enumerate(structure.affected())],
    )

    def set_up(run: Replication) -> None:
        run.env.process(_Game(run, transitions, structure.initial, ages, rng).play(affected))

    return set_up
