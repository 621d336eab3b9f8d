"""The rules of docs/system.md on counted states: which durations run, and what follows when each ends."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from analytic._solvers.modules import ModuleVisits
from analytic._solvers.system._fixes import FixRules
from analytic._solvers.system._state import OFF, UNDRAWN, Error, Outcomes, Stage, State, Timer, swapped
from srsim.base import NoAnswerError
from srsim.laws import Fixed, Law
from srsim.laws.hazards import Constant
from srsim.models import System, listed

_AT_ONCE = Fixed(value=0)


class Duration(NamedTuple):
    """So many like durations in one phase. `moved` is the state with one of them in another, and `ends` its end."""

    name: str
    law: Law
    phase: int
    copies: int
    moved: Callable[[int], State]
    ends: Callable[[], Outcomes]
    keeps_age: bool = False


def _only(state: State, **gains: float) -> Outcomes:
    yield 1.0, state, gains


class Rules:
    """The tasks affect nothing else, so they are left out unless a measure asks about them."""

    def __init__(self, model: System, *, with_tasks: bool, with_detected: bool) -> None:
        self.model, self.tasks, errors = model, model.tasks if with_tasks else None, model._errors()
        if model.processes:
            raise NoAnswerError("it takes no process of your own")
        hazards = [errors.time_factor(), *([self.tasks.intensity()] if self.tasks else [])]
        if not all(isinstance(hazard, Constant) for hazard in hazards):
            raise NoAnswerError("it needs hazards that do not vary in time")
        if self.tasks and self.tasks.on_failure == "restart":
            raise NoAnswerError("it takes no tasks that restart, since they remember their amount of work")
        self.visits = ModuleVisits.of(model.modules) if model.modules else None
        if model.modules and self.visits and model.modules.start == "stationary" and not self.visits.is_markov:
            raise NoAnswerError("it takes no sojourn that began before time 0")
        self.fixes, self.hazard = FixRules(model, with_detected=with_detected), hazards[0](0.0)
        self.lifetimes, self.work = listed(errors.lifetime), listed(self.tasks.work) if self.tasks else ()
        # The laws of being down: by errors, then that of a rejuvenation, and last for a stop that has no time.
        self.repairs, self.planned = listed(model._repair().time), model.rejuvenation
        self.downtimes = [*self.repairs, (self.planned and self.planned.time) or _AT_ONCE, _AT_ONCE]

    def starts(self) -> Iterator[tuple[State, float]]:
        fixes, begun = self.model.fixes, Timer(0, UNDRAWN)
        timers = {"schedule": fixes and fixes.every, "gap": self.tasks and self.tasks.gaps, "planned": self.planned}
        running = {name: begun for name, is_on in timers.items() if is_on}
        visits = (
            [(Timer(i, UNDRAWN), p) for i, p in enumerate(self.visits.start) if p] if self.visits else [(Timer(), 1.0)]
        )
        for state, chance in self.fixes.first_errors().items():
            for sojourn, share in visits:
                yield self._restarted(state._replace(sojourn=sojourn, **running)), chance * share  # type: ignore[arg-type]

    @property
    def rivals(self) -> set[str]:
        """The durations that all start at a restart, and each of which stops the system. They make one clock."""
        by_age = ["rejuvenation.every"] * bool(self.planned and not self.planned.calendar)
        return {"ageing", *by_age, *["errors.lifetime"] * (not self.model.fixes)}

    def is_unseen(self, state: State) -> bool:
        """A stop that has no time is one event with its restart."""
        return state.down.phase != OFF and state.down.law == len(self.downtimes) - 1

    def module(self, state: State) -> int:
        return int(self.visits.module[state.sojourn.law]) if self.visits else 0

    def poisson_events(self, state: State) -> Outcomes:
        """Those that have a rate, and no duration."""
        if self.tasks and (rate := self.tasks.intensity()(0.0)):
            yield from ((rate * chance, after, gains) for chance, after, gains in self._arrived(state))
        if not state.is_running:
            return
        module = self.module(state)
        for error, count in state.errors:
            if (rate := count * error.rate * self.hazard) and (error.home == module or self.model._homes() == 1):
                yield (rate, *self._failed(state, error))
        if self.model.modules and (rate := self.model.modules.failure_rates[module]):
            yield (rate, *self._failed(state, None))

    def durations(self, state: State) -> Iterator[Duration]:
        """Those that run, in the order in which they would end within one instant."""

        def timer(field: str, name: str, law: Law | None, ends: Callable[[State], Outcomes]) -> Iterator[Duration]:
            own: Timer = getattr(state, field)

            def moved(phase: int) -> State:
                changed: dict[str, Any] = {field: own._replace(phase=phase)}
                return state._replace(**changed)

            if law and own.phase != OFF:
                yield Duration(name, law, own.phase, 1, moved, partial(ends, state), field == "sojourn")

        fixes, planned = self.model.fixes, self.planned
        name = "repair.time" if state.down.law < len(self.repairs) else "rejuvenation.time"
        yield from timer("down", name, self.downtimes[state.down.law], self._restored)
        yield from self._work_of_tasks(state) if state.is_running else ()
        if fixes:
            for error, count in state.at(Stage.IN_WORK):
                moved = partial(lambda error, phase: state.with_error(error, error._replace(phase=phase)), error)
                ends = partial(lambda error: _only(self.fixes.worked(state, error)), error)
                yield Duration("fixes.work", fixes.work, error.phase, count, moved, ends)
            yield from timer("schedule", "fixes.every", fixes.every, self._scheduled)
            yield from self._releases(state, fixes.delay)
        yield from timer(
            "lifetime", "errors.lifetime", self.lifetimes[state.lifetime.law] if self.lifetimes else None, self._worn
        )
        yield from timer("ageing", "ageing", self.model.ageing, lambda state: iter([(1.0, *self._failed(state, None))]))
        if self.visits and state.is_running:
            yield from timer("sojourn", "modules.sojourn", self.visits.laws[state.sojourn.law], self._switched)
        yield from timer("planned", "rejuvenation.every", planned.every if planned else None, self._rejuvenated)
        yield from timer(
            "gap",
            "tasks.gaps",
            self.tasks.gaps if self.tasks else None,
            lambda state: self._arrived(state._replace(gap=Timer(0, UNDRAWN))),
        )

    def _releases(self, state: State, delay: Law) -> Iterator[Duration]:
        """When a release's delay ends, its fixes take effect one by one."""
        shipped = state.at(Stage.SHIPPED)

        def moved(place: int, phase: int) -> State:
            found = state
            for error, count in (pair for pair in shipped if pair[0].place == place):
                found = found.with_error(error, error._replace(phase=phase), count)
            return found

        for place, phase in dict.fromkeys((error.place, error.phase) for error, _ in shipped):
            if phase == OFF:
                first = next(error for error, _ in shipped if error.place == place)
                yield Duration("a fix", _AT_ONCE, 0, 1, lambda _: state, partial(self.fixes.fixed, state, first))
            else:
                yield Duration("fixes.delay", delay, phase, 1, partial(moved, place), partial(_only, moved(place, OFF)))

    def _work_of_tasks(self, state: State) -> Iterator[Duration]:
        def moved(task: tuple[int, ...], part: int, phase: int) -> State:
            after = (*task[:part], phase, *task[part + 1 :])
            return state._replace(tasks=swapped(state.tasks, task, after if max(after) > OFF else None))

        resumes = bool(self.tasks and self.tasks.on_failure == "resume")
        for task, count in state.tasks:
            for part in (part for part, phase in enumerate(task) if phase != OFF):
                ends = partial(_only, moved(task, part, OFF), finished=task.count(OFF) == len(task) - 1)
                yield Duration(
                    "tasks.work", self.work[part], task[part], count, partial(moved, task, part), ends, resumes
                )

    def _arrived(self, state: State) -> Outcomes:
        assert self.tasks is not None
        is_lost = self.tasks.on_failure == "cancel" and not state.is_running
        for count, chance in enumerate(self.tasks.burst_law().tolist(), start=1):
            tasks = state.tasks if is_lost else swapped(state.tasks, None, (UNDRAWN,) * len(self.work), count)
            yield chance, state._replace(tasks=tasks), {"arrived": count, "lost": count * is_lost}

    def _stopped(self, state: State, law: int, gains: dict[str, float]) -> tuple[State, dict[str, float]]:
        if self.tasks and self.tasks.on_failure == "cancel":
            state, gains = state._replace(tasks=()), {**gains, "cancelled": sum(count for _, count in state.tasks)}
        planned = state.planned if self.planned and self.planned.calendar else Timer()
        return state._replace(down=Timer(law, UNDRAWN), lifetime=Timer(), ageing=Timer(), planned=planned), gains

    def _failed(self, state: State, error: Error | None) -> tuple[State, dict[str, float]]:
        state, gains = self.fixes.blamed(state, error) if error else (state, {})
        law = _by_errors(state, len(self.repairs)) if self.repairs else len(self.downtimes) - 1
        return self._stopped(state, law, {**gains, "failures": 1})

    def _worn(self, state: State) -> Outcomes:
        """The shared lifetime has ended, and one of the errors present is blamed."""
        if not (present := state.present):
            yield 1.0, state._replace(lifetime=Timer()), {}
        yield from (
            (count / present, *self._failed(state, error)) for error, count in state.errors if not error.is_gone
        )

    def _rejuvenated(self, state: State) -> Outcomes:
        assert self.planned is not None
        state, law = state._replace(planned=Timer(0, UNDRAWN)), len(self.downtimes) - (2 if self.planned.time else 1)
        yield (1.0, *self._stopped(state, law, {"rejuvenations": 1})) if state.is_running else (1.0, state, {})

    def _restarted(self, state: State) -> State:
        begun = Timer(0, UNDRAWN)
        return state._replace(
            down=Timer(),
            lifetime=Timer(_by_errors(state, len(self.lifetimes)), UNDRAWN)
            if self.lifetimes and state.present
            else Timer(),
            ageing=begun if self.model.ageing else Timer(),
            planned=begun if self.planned and not self.planned.calendar else state.planned,
        )

    def _restored(self, state: State) -> Outcomes:
        return ((chance, self._restarted(after), gains) for chance, after, gains in self.fixes.repaired(state))

    def _scheduled(self, state: State) -> Outcomes:
        return _only(self.fixes.released(state)._replace(schedule=Timer(0, UNDRAWN)))

    def _switched(self, state: State) -> Outcomes:
        assert self.visits is not None
        passing, failing = self.visits.passing[state.sojourn.law], self.visits.failing[state.sojourn.law]
        for visit in np.flatnonzero(passing + failing).tolist():
            after = state._replace(sojourn=Timer(visit, UNDRAWN))
            yield passing[visit], after, {}
            yield (failing[visit], *self._failed(after, None))


def _by_errors(state: State, laws: int) -> int:
    return min(max(state.present, 1), laws) - 1
