"""What becomes of a system's errors, from the blame for a failure to the release of the fix."""

from collections import Counter
from itertools import product

from analytic._markov import check_states
from analytic._solvers.system._state import OFF, UNDRAWN, Error, Outcomes, Stage, State
from srsim.base import NoAnswerError
from srsim.laws import DiscreteLaw
from srsim.models import System


class FixRules:
    """Only what can matter later is kept of an error."""

    def __init__(self, model: System, *, with_detected: bool) -> None:
        self.model, self.repair, self.fixes, self.with_detected = model, model._repair(), model.fixes, with_detected
        if not isinstance(law := model._errors().rate_law(), DiscreteLaw):
            raise NoAnswerError("it needs a list of the errors' rates, and not a law with a density")
        self.rates = list(zip(*(column.tolist() for column in law._atoms()), strict=True))
        differ = len(self.rates) > 1 or model._homes() > 1
        if self.repair.after_repair and differ and self.fixes and self.fixes.enough() > 1:
            raise NoAnswerError("it takes after_repair with releases of several fixes only if all errors are alike")
        # A reported error is reported anew if its fix fails during the repair that it has caused.
        self._blames_reported = bool(self.repair.time) and bool(
            self.repair.fix_probability < 1 or self.repair.after_repair
        )
        self._keeps_order = differ or self._blames_reported or bool(self.repair.after_repair)

    def first_errors(self) -> dict[State, float]:
        errors, homes = self.model._errors(), self.model._first_homes()
        found, states = Counter[State](), {State(): 1.0}
        for index, chance in enumerate(errors.initial().tolist()):
            found.update({state: chance * share for state, share in states.items() if chance})
            if index < errors.most():
                rates = [(errors.rate[index], 1.0)] if isinstance(errors.rate, tuple) else self.rates
                places, later = [homes[index]] if homes else range(self.model._homes()), Counter[State]()
                for (state, share), home, (rate, its_share) in product(states.items(), places, rates):
                    later[state.with_error(None, _new(home, rate))] += share * its_share / len(places)
                check_states(len(states := dict(later)) * (errors.most() - index))
        return dict(found)

    def blamed(self, state: State, error: Error) -> tuple[State, dict[str, float]]:
        is_marked = error.stage == Stage.UNREPORTED or self._blames_reported
        marked = error._replace(is_seen=self.with_detected, is_blamed=is_marked)
        return state.with_error(error, marked), {"detected": not error.is_seen}

    def repaired(self, state: State) -> Outcomes:
        """A repair has ended: its error is fixed now, or reported."""
        if not (marked := next((error for error, _ in state.errors if error.is_blamed), None)):
            yield 1.0, state, {}
            return
        state = state.with_error(marked, error := marked._replace(is_blamed=False))
        if not self.fixes:
            yield from self.fixed(state, error)
        elif error.stage == Stage.UNREPORTED:
            place = sum(count for _, count in state.at(Stage.WAITING)) * self._keeps_order
            yield 1.0, self._staffed(state.with_error(error, error._replace(stage=Stage.WAITING, place=place))), {}
        else:
            yield 1.0, state, {}

    def _staffed(self, state: State) -> State:
        """The first in the queue goes to anyone who is free."""
        assert self.fixes is not None
        waiting, busy = state.at(Stage.WAITING), sum(count for _, count in state.at(Stage.IN_WORK))
        if not waiting or busy >= (self.fixes.team or busy + 1):
            return state
        state = state.with_error(waiting[0][0], waiting[0][0]._replace(stage=Stage.IN_WORK, phase=UNDRAWN))
        return _moved_up(state, Stage.WAITING, 0)

    def worked(self, state: State, error: Error) -> State:
        assert self.fixes is not None
        state = self._staffed(state.with_error(error, error._replace(stage=Stage.FINISHED, phase=OFF)))
        return self.released(state) if sum(n for _, n in state.at(Stage.FINISHED)) >= self.fixes.enough() else state

    def released(self, state: State) -> State:
        place = 1 + max((error.place for error, _ in state.at(Stage.SHIPPED)), default=-1)
        for error, count in state.at(Stage.FINISHED):
            state = state.with_error(error, error._replace(stage=Stage.SHIPPED, place=place, phase=UNDRAWN), count)
        return state

    def fixed(self, state: State, error: Error) -> Outcomes:
        """One error's fix takes effect."""
        own = error._replace(stage=Stage.UNREPORTED, place=0, phase=OFF)
        state = state.with_error(error, None if error.is_gone else own)
        if error.stage == Stage.SHIPPED and all(other.place != error.place for other, _ in state.at(Stage.SHIPPED)):
            state = _moved_up(state, Stage.SHIPPED, error.place)
        if error.is_gone:
            yield 1.0, state, {}
            return
        if matrix := self.repair.after_repair:
            row = enumerate(matrix[state.present])
            changes = [(chance, max(state.present - n, 0), max(n - state.present, 0)) for n, chance in row]
        else:
            fix, inject = (enumerate([1 - p, p]) for p in (self.repair.fix_probability, self.repair.inject_probability))
            changes = [(p * q, removed, injected) for (removed, p), (injected, q) in product(fix, inject)]
        for chance, removed, injected in (change for change in changes if change[0] > 0):
            states = {state.with_error(own, None) if removed else state: chance}
            for step in range(max(removed - 1, 0) + injected):
                states = self._one_more(states, error.home if step >= removed - 1 else None)
            yield from ((share, one, {"removed": removed, "injected": injected}) for one, share in states.items())

    def _one_more(self, states: dict[State, float], home: int | None) -> dict[State, float]:
        """An error is added to this home. With None, one is removed at random."""
        later: dict[State, float] = {}
        for state, chance in states.items():
            if home is None:
                present = [(error, count / state.present) for error, count in state.errors if not error.is_gone]
                ways = [(state.with_error(error, _left_of(error)), share) for error, share in present]
            else:
                ways = [(state.with_error(None, _new(home, rate)), share) for rate, share in self.rates]
            for one, share in ways:
                later[one] = later.get(one, 0.0) + chance * share
        return later


def _new(home: int, rate: float) -> Error:
    return Error(Stage.UNREPORTED, 0, OFF, home, rate)


def _left_of(error: Error) -> Error | None:
    """The fix of an error that another fix has removed is still made."""
    return (
        None if error.stage == Stage.UNREPORTED else Error(error.stage, error.place, error.phase, 0, 0.0, is_gone=True)
    )


def _moved_up(state: State, stage: Stage, place: int) -> State:
    """Close the gap at one place."""
    moved = (e._replace(place=e.place - 1) if e.stage == stage and e.place > place else e for e, _ in state.errors)
    return state._replace(errors=tuple(zip(moved, (count for _, count in state.errors), strict=True)))
