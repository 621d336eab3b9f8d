"""A look at a few plain paths, which tells early that ``--rare`` would pass its limit on rounds.

A round takes one event on every path, and costs as much as a hundred events on SimPy. The plain paths can only refuse
a run: nothing of them enters an estimate.
"""

import math
from contextlib import suppress

from srsim.base import InputError, NoAnswerError, limit
from srsim.base.arrays import Floats
from srsim.formulas import evaluate, observed
from srsim.measures import Measure
from srsim.models import Model
from srsim.paths import FIRST_PILOT_BLOCK, draw_seeds
from srsim.rare import too_many_rounds

# One long path may be a freak that the run would not meet. If three among so few are long, it meets many.
_PATHS, _LONG_PATHS = 16, 3
_WAIT = 0.02  # of the limit, so that a short run pays nothing
_STEPS_PER_ROUND = 12  # SimPy's steps for all the paths together. An event takes up to two, and a process's start one.


class Lookahead:
    """Follows the pilots of one measure, and looks ahead once if they take long."""

    def __init__(self, model: Model, measure: Measure, seed: int) -> None:
        self.model, self.seed, self.rounds = model._watching(observed(measure.argument)), seed, 0
        self.goal = measure.argument if measure.function == "ever" else None

    def note_round(self, period_ends: Floats) -> None:
        """Raise if the paths of a pilot with these periods will have more events than it allows."""
        self.rounds += 1
        if self.rounds != math.ceil(_WAIT * limit("rounds")):
            return
        times = self._overruns(period_ends[-1], limit("rounds") + len(period_ends))
        if len(times) == _LONG_PATHS:
            raise too_many_rounds(min(times))

    def _overruns(self, horizon: float, most: int) -> list[float]:
        """When paths pass the `most` events, if they do so before the horizon and the goal."""
        from srsim.processes import SimPyEngine

        seeds, _ = draw_seeds(self.seed, FIRST_PILOT_BLOCK, _PATHS, None)
        times: list[float] = []
        steps = _STEPS_PER_ROUND * most
        with suppress(InputError, NoAnswerError):  # what stops SimPy need not stop --rare
            for run in SimPyEngine(self.model).replications(seeds, -math.inf):
                while steps and run.env.peek() <= horizon and len(run.events) <= 1 + most:
                    run.env.step()
                    steps -= 1
                    if self.goal is not None and run.events and evaluate(self.goal, run.state):
                        break
                if len(run.events) > 1 + most:
                    times.append(run.env.now)
                if len(times) == _LONG_PATHS or not steps:
                    break
        return times
