"""A rare measure at t = inf, from trees over a late window: a long-run average, or the mean until a first passage.

Once the model has forgotten its start, a rare passage comes at a steady rate. The mean gain until it is then the gain
up to the window's end, plus the chance of getting so far times the window's gain for each passage.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from srsim.base import NoAnswerError
from srsim.base.arrays import Floats
from srsim.estimation import (
    BEGIN,
    EARLY,
    END,
    MOST_DELAY,
    Interval,
    Moments,
    Support,
    accumulating,
    column,
    drifts,
    mean_interval,
    plain_interval,
)
from srsim.formulas import (
    Expression,
    evaluate,
    integrand_of,
    moving_names,
    names,
    observed,
    operation,
    substituted,
    total_degree,
)
from srsim.measures import Measure
from srsim.models import Model
from srsim.paths import SPLITTING_PILOT, stream
from srsim.rare import NET_FORMS, Goal, Plan, Trees, VectorNet, plan
from srsim.running._long_run import Pilot

_NEARLY_ALL, _NEGLIGIBLE_DRIFT = 0.998, 0.01
_UNBOUNDED = np.full(1, np.inf)


def _steps_and_flow(accumulated: Expression, model: Model) -> tuple[Expression, Expression]:
    """What a linear expression gains at events, and what it gains between them."""
    observables = model._observables()
    moving = moving_names(accumulated, observables)
    integrands = {name: 1.0 if name == "t" else integrand_of(name, observables) or 0.0 for name in moving}
    if (moving and total_degree(accumulated, names(accumulated)) > 1) or any(
        moving_names(one, observables) for one in integrands.values()
    ):
        raise NoAnswerError("it needs a sum of counts, and of integrals of the state")
    zeros = dict.fromkeys(names(accumulated), 0.0)
    flow = operation("-", substituted(accumulated, {**zeros, **integrands}), substituted(accumulated, zeros))
    return substituted(accumulated, dict.fromkeys(moving, 0.0)), flow if moving else 0.0


def _remembers_a_count(condition: Expression, counts: Collection[str]) -> bool:
    """A second rare event comes at no steady rate, since the first has yet to happen."""
    if names(condition).isdisjoint(counts):
        return False
    name, *others = names(condition)
    return bool(others) or evaluate(condition, {name: np.arange(2.0)}).tolist() != [False, True]


def _windows(pilot: Pilot) -> tuple[float, Floats]:
    """The latest start of a tree, and the ends of an early and a late window."""
    averaging, look = pilot.plan(by_cycles=False), pilot.look
    if look is None or (averaging is None and pilot.stop is None):
        raise NoAnswerError("the paths come to rest, and it averages only those that go on")
    if averaging is None:  # the passage is not rare, so the window is all the time that it takes
        return 0.0, np.array([0.0, 0.0, 3 * np.max(look.ends, where=look.ends < np.inf, initial=look.span)])
    if pilot.stop is not None and pilot.outlook.classes != 1:
        raise NoAnswerError("the model may settle in several ways, each with a rate of passage of its own")
    delay, settled = MOST_DELAY * averaging.span, max(2 * look.since.max(initial=0.0) - pilot.outlook.earliest, 0.0)
    return delay, settled + delay + averaging.span * np.array([EARLY, BEGIN, END])


@dataclass(frozen=True, eq=False)
class RareLimit:
    """`marks` are the ends of an early and a late window. Scores are taken beside the flow `usual`."""

    measure: Measure
    plan: Plan
    marks: Floats
    usual: float

    @classmethod
    def of(cls, model: Model, measure: Measure, reach: float, seed: int) -> "RareLimit":
        """It raises NoAnswerError with the reason if the model does not settle."""
        from srsim.settling import outlook_of

        stop, outlook = measure.stop, outlook_of(model, measure.stop)
        accumulated = None if measure.is_timeless else accumulating(measure, model._observables(), outlook.counts)
        steps, flow = (stop, measure.gain) if accumulated is None else _steps_and_flow(accumulated, model)
        assert steps is not None
        if not names(flow).isdisjoint(outlook.counts):
            raise NoAnswerError("it averages no count")
        pilot = Pilot(model, outlook, [] if accumulated is None else [accumulated], "auto", seed, {}, stop)
        (delay, marks), net = _windows(pilot), VectorNet(NET_FORMS.build(model, observed(steps) | observed(flow)))
        if stop is not None and marks[1] and _remembers_a_count(stop, net.form.counts):
            raise NoAnswerError("a rare passage may read a count only to ask for its first step")
        goal = Goal.lasting(net, steps, flow, reach, delay, is_passage=stop is not None)
        usual = 0.0 if stop is not None else float(evaluate(goal.flow or 0.0, net.values(net.initial)))
        goal = replace(goal, flow=operation("-", goal.flow or 0.0, usual))
        rng = np.random.default_rng(stream(seed, 0, SPLITTING_PILOT))
        return cls(measure, plan(goal, np.unique(marks), rng, lambda _: None), marks, usual)

    def sample(self, trees: Trees) -> Floats:
        """A row a tree: the late window's score and the drift; for a passage, then the late gain and both totals."""
        at = self.plan.windows.ends.searchsorted(self.marks)
        scores, gained = trees.scores[:, at] + trees.offsets[at], trees.gained[:, at]
        if not self.marks[1]:
            return np.column_stack([scores[:, 2], 0 * scores[:, 2], gained[:, 2], scores[:, 2], gained[:, 2]])
        early, late = (np.diff(scores) / np.diff(self.marks)).T
        if not self.measure.is_timeless:
            return np.column_stack([late, late - early])
        # Fewer paths are left in the late window, which is no drift.
        left = 1 - scores.mean(axis=0)
        drift = late - early * (left[1:].mean() / left[:2].mean() if left[:2].all() else 0.0)
        gain = np.diff(gained)[:, 1]
        if self.measure.function == "time_to":  # the weight that has not passed is less noisy than that which is left
            window = slice(at[1], at[2] + 1)
            gain = np.asarray(np.trapezoid(1 - trees.scores[:, window], self.plan.windows.ends[window]))
        return np.column_stack([late, drift, gain / np.diff(self.marks)[1], scores[:, 2], gained[:, 2]])

    def doubt(self, summary: Moments) -> str:
        if not self.marks[1] and plain_interval(column(summary, 0), 1e-5).high[0] < _NEARLY_ALL:
            return f"{self.measure.text} gets its whole range: some paths take far longer than the rest, or never pass"
        is_drifting = drifts(column(summary, 1), _NEGLIGIBLE_DRIFT * float(summary.mean[0]))
        return f"{self.measure.text} at t = inf gets its whole range, since its rate still drifts" * is_drifting

    def interval(self, summary: Moments, alpha: float) -> Interval:
        scored = mean_interval(column(summary, 0), Support(-_UNBOUNDED, _UNBOUNDED, _UNBOUNDED), alpha)
        if not self.measure.is_timeless:
            return Interval(
                scored.estimate + self.usual, scored.stderr, scored.low + self.usual, scored.high + self.usual
            )
        gain, passed, before = (plain_interval(column(summary, index), alpha) for index in (2, 3, 4))
        with np.errstate(all="ignore"):
            # Each part's error is added in full, which holds however they are correlated.
            left, each = 1 - passed.estimate, gain.estimate / scored.estimate
            slopes = np.abs([np.ones(1), each, left / scored.estimate])
            stderr, arm = (
                np.sum(slopes * [getattr(one, field) for one in (before, passed, gain)], axis=0)
                for field in ("stderr", "half_width")
            )
            ends = before.estimate + left * gain.estimate / np.array([scored.high, scored.low.clip(0)])
            stderr += np.abs(left * each) * scored.stderr / scored.estimate
        estimate = np.where(scored.estimate > 0, before.estimate + left * each, np.nan)
        return Interval(estimate, stderr, ends.min(axis=0) - arm, ends.max(axis=0) + arm)
