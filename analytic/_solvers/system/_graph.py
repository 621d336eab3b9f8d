"""The states that a system can reach, with caps on the errors that fixes add and on the tasks in progress."""

from functools import cache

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


class _Search:
    """A duration runs through phases, takes no time, or is a general clock."""

    def __init__(self, rules: Rules) -> None:
        self.rules, self._form = rules, cache(self._form_of)
        self.clocks: dict[tuple[str, int], GeneralClock] = {}
        self._laws: dict[int, Law] = {}

    def _form_of(self, law: int) -> tuple[Phases | None, bool]:
        """By the law's identity, since hashing a description is slow: its phases, and whether it takes time."""
        return self._laws[law]._phase_form(), bool(self._laws[law].mean)

    def form(self, duration: Duration) -> tuple[Phases | None, bool]:
        self._laws[id(duration.law)] = duration.law
        return self._form(id(duration.law))

    def steps(self, state: State) -> tuple[list[Outcome], list[Outcome], bool, list[tuple[str, int]]]:
        """A state's plain steps, those of its clock's end, whether it is vanishing, and its enabled general clocks."""
        durations = [(one, *self.form(one)) for one in self.rules.durations(state)]
        general = [one for one, phases, takes_time in durations if takes_time and not phases]
        clocks = [(one.name, id(one.law)) for one in general]
        self.clocks |= {
            key: GeneralClock(one.name, one.law, one.keeps_age) for key, one in zip(clocks, general, strict=True)
        }
        for one, phases, _ in durations:
            if phases and one.phase == UNDRAWN:
                return (
                    [(chance, one.moved(phase), {}) for phase, chance in enumerate(phases.first) if chance],
                    [],
                    True,
                    clocks,
                )
        for one, _, takes_time in durations:
            if not takes_time:
                return list(one.ends()), [], True, clocks
        if sum(one.copies for one in general) > 1:
            raise overlap(one.name for one in general)
        plain = list(self.rules.poisson_events(state))
        for one, phases, _ in durations:
            if phases:
                rates = one.copies * phases.moves[one.phase]
                plain += [(rates[phase], one.moved(phase), {}) for phase in np.flatnonzero(rates).tolist()]
                if rate := one.copies * phases.ends[one.phase]:
                    plain += [(rate * chance, after, gains) for chance, after, gains in one.ends()]
        return plain, [outcome for one in general for outcome in one.ends()], False, clocks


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
        plain, fired, is_vanishing, clocks = ([], [], False, []) if is_lost else search.steps(state)
        for index, (speed, after, gains) in enumerate([*plain, *fired]):
            if speed > 0:
                if (target := numbers.setdefault(after, len(states))) == len(states):
                    states.append(after)
                steps.append((number, target, speed, index >= len(plain), *(gains.get(name, 0) for name in _COUNTS)))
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
    source, target, speed, fires, *gained = np.array(steps, dtype=float).reshape(-1, 4 + len(_COUNTS)).T
    return StateGraph.of(
        np.pad(start, (0, len(states) - len(start))),
        dict(zip(("up", "module", "errors", "backlog", "running"), values, strict=True)),
        Steps(source.astype(int), target.astype(int), speed, fires > 0, dict(zip(_COUNTS, gained, strict=True))),
        vanishing=vanishing > 0,
        unseen=unseen > 0,
        lost=lost,
        enabled=np.array([[key in own for key in search.clocks] for own in enabled], dtype=bool),
        clocks=list(search.clocks.values()),
        flows={"uptime": "up"},
    )
