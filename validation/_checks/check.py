"""The cross-check of one model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from srsim.base import PathLike, on_interrupt
from srsim.estimation import Totals
from srsim.measures import Measure, MeasuresLike, Request, TimesLike
from srsim.models import Model
from srsim.running import Settings, UnfinishedError, session, start_run
from validation._checks.results import Check
from validation._checks.subject import Subject
from validation._verdicts import ALPHA, TOLERANCE, Comparison, Guard, Looks, RareEvents, Standard, missed_precision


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
    must also have a band whose half-width is at most `tolerance` times its largest value; for a probability, also
    at most five times `tolerance` times the largest value of its complement. Without `replications`, the run grows
    until it can decide, up to a cap. Unless an `engine` is named, a curve that is too rare for plain simulation
    goes to the rare-event engine. The other options are those of `srsim.simulate`.
    """
    request = Request.of(model, measures, times, distributions=True)
    settings = Settings.of(
        replications=replications,
        seed=seed,
        engine=engine,
        jobs=jobs,
        precision=precision,
        rare=rare,
        backend=backend,
        scheduler=scheduler,
        checkpoint=checkpoint,
        progress=progress,
    )
    subject = Subject.of(request, against, Standard.of(alpha, tolerance, method))
    with session([(subject.request, settings)]) as (settings,):
        return check_subject(subject, settings)


def check_subject(subject: Subject, settings: Settings) -> Check:
    guard = Guard(subject.request, settings, subject.standard.tolerance)
    (claims, own), notes = subject.all_claims(settings, guard), subject.skipped()
    request, endless, settings = subject.to_simulate(claims), frozenset[Measure](), replace(settings, is_check=True)
    run, rare = start_run(request, settings, endless), RareEvents(subject.request, claims, settings, own.tolerance)
    alpha = own.alpha / sum(len(claim.times) for claim in claims)
    alphas = {claim: alpha / 2 if claim in rare.candidates else alpha for claim in claims}
    looks = Looks(alphas, own.tolerance, guard)

    def result(totals: Totals, comparisons: Sequence[Comparison], short: str | None) -> Check:
        record = {**run.provenance(totals), "precision_reached": not short, **vars(subject.standard)}
        record |= {"first_look": settings.first_look, "against_file": subject.file, **rare.provenance(comparisons)}
        return Check(subject.request, comparisons, record, [*notes, *run.notes(), *([short] if short else [])])

    def so_far(_: None) -> Check | None:
        if not (totals := run.latest):
            return None
        comparisons = [replace(one, is_interrupted=True) for one in looks.at(run, totals, 1)]
        return result(totals, comparisons, f"interrupted after {totals.replications:,} replications")

    with on_interrupt(so_far):
        while True:
            try:
                totals, comparisons = rare.until_decided(run, looks)
                return result(totals, comparisons, missed_precision(comparisons, settings.precision))
            except UnfinishedError as unfinished:  # the finite times can still be checked
                notes.append(str(unfinished))
                endless |= {unfinished.measure}
                run = start_run(request, settings, endless)
