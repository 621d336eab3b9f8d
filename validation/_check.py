"""The cross-check of one model."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from srsim._blocks import Totals, UnfinishedError
from srsim._files import PathLike
from srsim._interrupts import on_interrupt
from srsim._intervals import Interval
from srsim._precision import shortfall
from srsim._run import BaseRun, start_run
from srsim._session import session
from srsim._settings import Settings
from srsim._types import Floats
from srsim.measures._parser import Measure
from srsim.measures._request import MeasuresLike, Request, TimesLike
from srsim.models import Model
from validation._claims import Claim
from validation._partial import Unfinished
from validation._results import Check
from validation._subject import Standard, Subject
from validation._unseen import TrueSpread
from validation._verdict import Comparison, overall

ALPHA = 0.001
TOLERANCE = 0.02


def check(
    model: Model,
    measures: MeasuresLike,
    times: TimesLike = None,
    *,
    against: Any = None,
    alpha: float = ALPHA,
    tolerance: float = TOLERANCE,
    method: str = "auto",
    replications: int | None = None,
    seed: int | None = None,
    engine: str = "auto",
    jobs: int | None = None,
    precision: float | None = None,
    rare: bool = False,
    backend: str = "local",
    scheduler: str | None = None,
    checkpoint: PathLike | None = None,
    progress: bool = True,
) -> Check:
    """Test whether curves lie inside a simulation's simultaneous confidence band.

    `against` is the curve under test. By default it is the solver's, by `method`; the method "engines" takes it
    from the other engine. For one measure it may be a function of t or a list of values; for several, a function
    of (measure, t) or a dict from measure to curve. It may also be a file or a frame (``measure,t,value``, or
    ``t`` and one column a measure), whose own measures and times are then the ones checked.

    The measures may include ``law(X)`` and ``passage(C)``, whose curve is a scipy.stats distribution; for a law
    also a function of t that returns one, and for a passage also a function of t.

    A right curve disagrees with probability at most `alpha`, over all points together. To agree, a curve
    must also have a band whose half-width is at most `tolerance` times its largest value. Without
    `replications`, the run grows until it can decide, up to a cap. The other options are those of
    `srsim.simulate`.
    """
    request = Request.of(model, measures, times, distributions=True)
    settings, standard = Settings.among(locals()), Standard.of(alpha, tolerance, method)
    subject = Subject.of(request, against, standard)
    with session([(subject.request, settings)]) as (settings,):
        return check_subject(subject, standard, settings)


def run_check(asked: Request, against: Any, standard: Standard, settings: Settings) -> Check:
    return check_subject(Subject.of(asked, against, standard), standard, settings)


def check_subject(subject: Subject, standard: Standard, settings: Settings) -> Check:
    (claims, own), notes = subject.all_claims(standard, settings), subject.skipped()
    request, endless, settings = subject.to_simulate(claims), frozenset[Measure](), replace(settings, is_check=True)
    run, spread = start_run(request, settings, endless), TrueSpread(request.model)

    def result(totals: Totals, comparisons: Sequence[Comparison], short: str | None) -> Check:
        record = {**run.provenance(totals), "precision_reached": not short, **vars(standard)}
        record |= {"first_look": settings.first_look, "against_file": subject.file}
        return Check(subject.request, comparisons, record, [*notes, *run.notes(), *([short] if short else [])])

    def so_far(_: None) -> Check | None:
        if not (totals := run.latest):
            return None
        comparisons = _comparisons(run, totals, claims, own, 1, Unfinished)
        return result(totals, comparisons, f"interrupted after {totals.replications:,} replications")

    with on_interrupt(so_far):
        while True:
            try:
                return result(*_look_until_decided(run, claims, own, spread))
            except UnfinishedError as unfinished:  # the finite times can still be checked
                notes.append(str(unfinished))
                endless |= {unfinished.measure}
                run = start_run(request, settings, endless)


def _look_until_decided(
    run: BaseRun, claims: Sequence[Claim], standard: Standard, spread: TrueSpread
) -> tuple[Totals, list[Comparison], str | None]:
    settings = run.settings
    looks_once = settings.replications is not None and settings.precision is None
    with closing(run.looks()) as looks:
        for look, totals in enumerate(looks, start=1):
            # Bonferroni over the looks, by shares 1/2, 1/6, 1/12, ... that sum to 1.
            comparisons = _comparisons(run, totals, claims, standard, 1 if looks_once else look * (look + 1))
            comparisons = [spread.allowed_for(one) for one in comparisons]
            short = shortfall(map(_for_precision, comparisons), settings.precision, totals.replications)
            if not (short if settings.precision else _more_would_help(comparisons, run.cap)):
                break
    return totals, comparisons, short


def _for_precision(comparison: Comparison) -> tuple[str, Floats, Interval]:
    """A distribution function starts from 0, so its precision is relative to its largest value."""
    claim, band = comparison.claim, comparison.band
    if claim.is_distribution:
        band = replace(band, estimate=np.full(len(claim.times), np.fmax.reduce(band.estimate)))
    return claim.measure.text, np.full(len(claim.times), claim.at) if claim.events else claim.times, band


def _comparisons(
    run: BaseRun,
    totals: Totals,
    claims: Sequence[Claim],
    standard: Standard,
    parts: int,
    kind: type[Comparison] = Comparison,
) -> list[Comparison]:
    """One look, which gets one of so many `parts` of alpha and shares it among the points."""
    alpha = standard.alpha / sum(len(claim.times) for claim in claims) / parts
    return [
        kind(
            claim,
            Interval.joined([run.estimator.interval(totals, *question, alpha) for question in claim.questions()]),
            totals.replications,
            alpha,
            standard.tolerance,
            run.estimator.is_binomial(claim.measure),
            run.trust(totals, claim.measure, claim.times),
            run.diagnostics(totals, claim.measure, claim.times),
        )
        for claim in claims
    ]


def _more_would_help(comparisons: Sequence[Comparison], cap: int) -> bool:
    return overall(one.verdict for one in comparisons) == "inconclusive" and any(
        one.verdict == "inconclusive" and one.needed and one.needed <= cap for one in comparisons
    )
