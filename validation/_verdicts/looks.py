"""Curves against a run that grows, look by look, until it can decide."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from srsim.base.arrays import Floats
from srsim.estimation import Interval, Totals, shortfall
from srsim.running import BaseRun
from validation._claims import Claim
from validation._verdicts._unseen import Guard
from validation._verdicts.verdict import Comparison, overall


def parts_of_alpha(run: BaseRun, look: int) -> int:
    """Bonferroni over the looks, by shares 1/2, 1/6, 1/12, ... that sum to 1."""
    return 1 if run.settings.looks_once else look * (look + 1)


def compared(run: BaseRun, totals: Totals, claim: Claim, alpha: float, tolerance: float) -> Comparison:
    """One curve against the run's own band, with the level `alpha` at each point."""
    return Comparison(
        claim,
        Interval.joined([run.estimator.interval(totals, *question, alpha) for question in claim.questions()]),
        totals.replications,
        alpha,
        tolerance,
        is_binomial=run.estimator.is_binomial(claim.measure),
        trust=run.trust(totals, claim.measure, claim.times),
        diagnostics=run.diagnostics(totals, claim.measure, claim.times),
        has_exact_band=run.estimator.is_counted(claim.measure),
        engine=run.engine_name,
        withheld=run.objection(totals, claim.measure),
        horizon=run.horizon(claim.measure),
    )


@dataclass(frozen=True, eq=False)
class Looks:
    """The curves of one check, each with the level `alphas` of its points over all the looks of one run."""

    alphas: Mapping[Claim, float]
    tolerance: float
    guard: Guard

    def at(self, run: BaseRun, totals: Totals, parts: int) -> list[Comparison]:
        """One look, which gets one of so many `parts` of alpha."""
        return [compared(run, totals, claim, a / parts, self.tolerance) for claim, a in self.alphas.items()]

    def until_decided(
        self, run: BaseRun, is_given_up: Callable[[Comparison], bool] = lambda _: False
    ) -> tuple[Totals, list[Comparison]]:
        """The last look. The run does not grow for the sake of a curve that `is_given_up`."""
        with closing(run.looks()) as looks:
            for look, totals in enumerate(looks, start=1):
                comparisons = [self.guard.applied(one) for one in self.at(run, totals, parts_of_alpha(run, look))]
                if not more_would_help([one for one in comparisons if not is_given_up(one)], run):
                    break
        return totals, comparisons


def more_would_help(comparisons: Sequence[Comparison], run: BaseRun) -> bool:
    if run.settings.precision:
        return bool(missed_precision(comparisons, run.settings.precision))
    return overall(one.verdict for one in comparisons) == "inconclusive" and any(
        one.verdict == "inconclusive" and one.needed and one.needed <= run.cap for one in comparisons
    )


def missed_precision(comparisons: Sequence[Comparison], precision: float | None) -> str | None:
    """Why the precision is not reached, if one was asked for."""
    for replications in sorted({one.replications for one in comparisons}):
        own = (_for_precision(one) for one in comparisons if one.replications == replications)
        if short := shortfall(own, precision, replications):
            return short
    return None


def _for_precision(comparison: Comparison) -> tuple[str, Floats, Interval]:
    """A distribution function starts from 0, so its precision is relative to its largest value."""
    claim, band = comparison.claim, comparison.band
    if claim.is_distribution:
        band = replace(band, estimate=np.full(len(claim.times), np.fmax.reduce(band.estimate)))
    return claim.measure.text, np.full(len(claim.times), claim.at) if claim.events else claim.times, band
