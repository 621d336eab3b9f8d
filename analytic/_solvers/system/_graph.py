"""The states that a system can reach, with caps on the errors that fixes add and on the tasks in progress."""

from typing import TypeAlias

import numpy as np

from analytic._markov import TooMuchWorkError, check_states
from analytic._regenerative import GeneralClock, StateGraph, Steps, overlap
from analytic._solvers.system._rules import Duration, Rules
from analytic._solvers.system._state import UNDRAWN, Outcome, Stage, State
from srsim.base import limit, past_limit
from srsim.laws import Law, Phases

_COUNTS = ("failures", "detected", "removed", "injected", "rejuvenations", "arrived", "finished", "cancelled", "lost")
_ROOM_FOR_ERRORS, _ROOM_FOR_TASKS = 4, 12
_STEP_WORK = 100_000  # in operations


_Key: TypeAlias = tuple[tuple[str, int], ...]
"""A general clock, by the names and identities of its laws. Hashing a description is slow."""


class _Search:
    """A duration runs through phases, takes no time, or is a general clock."""

    def __init__(self, rules: Rules) -> None:
        self.rules, self._rivals = rules, rules.rivals
        self.clocks: dict[_Key, GeneralClock] = {}
        self._forms: dict[int, tuple[Phases | None, bool]] = {}

    def _form(self, law: Law) -> tuple[Phases | None, bool]:
        """Its phases, and whether it takes time."""
        if id(law) not in self._forms:
            self._forms[id(law)] = law._phase_form(), bool(law.mean)
        return self._forms[id(law)]

    def _clock(self, durations: list[Duration]) -> _Key:
        if (key := tuple((one.name, id(one.law)) for one in durations)) not in self.clocks:
            laws = tuple(one.law for one in durations)
            self.clocks[key] = GeneralClock(durations[0].name, laws, durations[0].keeps_age)
        return key

    def steps(self, state: State) -> tuple[list[list[Outcome]], bool, list[_Key]]:
        """A state's plain steps and then those of each general law; whether it is vanishing; and its enabled clocks."""
        durations = [(one, *self._form(one.law)) for one in self.rules.durations(state)]
        general = [one for one, phases, takes_time in durations if takes_time and not phases]
        race = [one for one in general if one.name in self._rivals]
        clocks = [self._clock(own) for own in (race, *([one] for one in general if one not in race)) if own]
        for one, phases, _ in durations:
            if phases and one.phase == UNDRAWN:
                return (
                    [[(chance, one.moved(phase), {}) for phase, chance in enumerate(phases.first) if chance]],
                    True,
                    clocks,
                )
        for one, _, takes_time in durations:
            if not takes_time:
                return [list(one.ends())], True, clocks
        if len(clocks) > 1 or any(one.copies > 1 for one in general):
            raise overlap(one.name for one in general)
        plain = list(self.rules.poisson_events(state))
        for one, phases, _ in durations:
            if phases:
                rates = one.copies * phases.moves[one.phase]
                plain += [(rates[phase], one.moved(phase), {}) for phase in np.flatnonzero(rates).tolist()]
                if rate := one.copies * phases.ends[one.phase]:
                    plain += [(rate * chance, after, gains) for chance, after, gains in one.ends()]
        return [plain, *(list(one.ends()) for one in general)], False, clocks


def system_graph(rules: Rules, doublings: int) -> StateGraph:
    search, numbers, start = _Search(rules), dict[State, int](), list[float]()
    for state, chance in rules.starts():
        numbers[state] = len(start)
        start.append(chance)
    repair, bursts = rules.model._repair(), len(rules.tasks.burst_law()) if rules.tasks else 0
    most_errors = max(rules.model._errors().most(), len(repair.after_repair or ())) + (_ROOM_FOR_ERRORS << doublings)
    most_tasks = (_ROOM_FOR_TASKS + bursts) << doublings
    states, rows, steps, enabled = list(numbers), [], [], []
    for number, state in enumerate(states):  # it grows on the way
        running = sum(count for _, count in state.tasks)
        is_lost = running > most_tasks or sum(count for _, count in state.errors) > most_errors
        by_law, is_vanishing, clocks = ([], False, []) if is_lost else search.steps(state)
        for law, (speed, after, gains) in ((law, one) for law, own in enumerate(by_law) for one in own):
            if speed > 0:
                if (target := numbers.setdefault(after, len(states))) == len(states):
                    states.append(after)
                steps.append((number, target, speed, law, *(gains.get(name, 0) for name in _COUNTS)))
        check_states(len(states))
        if (len(steps) + len(states)) * _STEP_WORK > limit("work"):
            raise TooMuchWorkError(f"finding its states would take more operations than {past_limit('work')}")
        backlog = sum(count for error, count in state.errors if error.stage != Stage.UNREPORTED)
        is_unseen = rules.is_unseen(state)
        rows.append(
            (
                state.is_running,
                rules.module(state) + 1,
                state.present,
                backlog,
                running,
                is_vanishing,
                is_unseen,
                is_lost,
            )
        )
        enabled.append(clocks)
    *values, vanishing, unseen, lost = np.array(rows, dtype=int).T
    source, target, speed, ends, *gained = np.array(steps, dtype=float).reshape(-1, 4 + len(_COUNTS)).T
    return StateGraph.of(
        np.pad(start, (0, len(states) - len(start))),
        dict(zip(("up", "module", "errors", "backlog", "running"), values, strict=True)),
        Steps(source.astype(int), target.astype(int), speed, ends.astype(int), dict(zip(_COUNTS, gained, strict=True))),
        vanishing=vanishing > 0,
        unseen=unseen > 0,
        lost=lost,
        enabled=np.array([[key in own for key in search.clocks] for own in enabled], dtype=bool),
        clocks=list(search.clocks.values()),
        flows={"uptime": "up"},
    )
