"""The cross-check of one model."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

from analytic._solve import Methods
from srsim._blocks import Totals, UnfinishedError
from srsim._errors import fraction
from srsim._files import PathLike
from srsim._interrupts import on_interrupt
from srsim._precision import shortfall
from srsim._run import BaseRun, engine_name, has_kernel, start_run
from srsim._session import session
from srsim._settings import Settings
from srsim.measures._parser import Measure
from srsim.measures._request import MeasuresLike, Request, TimesLike
from srsim.models import Model
from validation import _other_engine
from validation._against import user_claims
from validation._claims import SOLVER_ACCURACY, Claim, sharpened, solved_claim
from validation._partial import Unfinished
from validation._results import Check
from validation._verdict import Comparison, overall

ALPHA = 0.001
TOLERANCE = 0.02


@dataclass(frozen=True)
class Standard:
    """What a verdict is held to."""

    alpha: float
    tolerance: float
    method: str

    @classmethod
    def of(cls, alpha: Any, tolerance: Any, method: str) -> "Standard":
        return cls(fraction(alpha, "alpha"), fraction(tolerance, "tolerance"), method)


@dataclass(frozen=True, eq=False)
class Subject:
    """What a check simulates, and the curves under test: None until they are solved.

    The `unsolved` measures get theirs from the other engine.
    """

    request: Request
    claims: Sequence[Claim] | None = None
    notes: Sequence[str] = ()
    unsolved: Sequence[Measure] = ()

    @classmethod
    def of(cls, asked: Request, against: Any, standard: Standard) -> "Subject":
        if against is None:
            return cls(asked)
        request, claims = user_claims(against, asked, Methods(asked.model, standard.method, SOLVER_ACCURACY))
        left_out = [measure for measure in asked.measures if measure not in request.measures]
        return cls(request, claims, [f"{m.text} is not in the given curves, so it is not checked" for m in left_out])

    def solved(self, standard: Standard) -> "Subject":
        if self.claims is not None:
            return self
        request = self.request
        if standard.method == _other_engine.METHOD:
            engine_name(request, Settings.of(engine="compiled"))  # refuses a model that only one engine runs
            return replace(self, claims=[], unsolved=request.measures)
        methods = Methods(request.model, standard.method, SOLVER_ACCURACY)
        claims = [solved_claim(request, measure, methods) for measure in request.measures]
        claims = [sharpened(claim, request, standard.method, standard.tolerance) for claim in claims]
        unsolved = [claim.measure for claim in claims if claim.excuse]
        falls_back = unsolved and methods.falls_back_on_engines and has_kernel(request.model)
        return replace(self, claims=claims, unsolved=unsolved if falls_back else ())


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

    A right curve disagrees with probability at most `alpha`, over all points together. To agree, a curve
    must also have a band whose half-width is at most `tolerance` times its largest value. Without
    `replications`, the run grows until it can decide, up to a cap. The other options are those of
    `srsim.simulate`.
    """
    request = Request.of(model, measures, times)
    settings, standard = Settings.among(locals()), Standard.of(alpha, tolerance, method)
    subject = Subject.of(request, against, standard)
    with session([(subject.request, settings)]) as (settings,):
        return check_subject(subject, standard, settings)


def run_check(asked: Request, against: Any, standard: Standard, settings: Settings) -> Check:
    return check_subject(Subject.of(asked, against, standard), standard, settings)


def check_subject(subject: Subject, standard: Standard, settings: Settings) -> Check:
    request, notes = subject.request, list(subject.notes)
    claims, own = _all_claims(subject.solved(standard), standard, settings)
    run, endless = start_run(request, settings), frozenset[Measure]()

    def result(totals: Totals, comparisons: Sequence[Comparison], short: str | None) -> Check:
        record = {**run.provenance(totals), "precision_reached": not short, **vars(standard)}
        return Check(request, comparisons, record, [*notes, *run.notes(), *([short] if short else [])])

    def so_far(_: None) -> Check | None:
        if not (totals := run.latest):
            return None
        comparisons = _comparisons(run, totals, claims, own, 1, Unfinished)
        return result(totals, comparisons, f"interrupted after {totals.replications:,} replications")

    with on_interrupt(so_far):
        while True:
            try:
                return result(*_look_until_decided(run, claims, own))
            except UnfinishedError as unfinished:  # the finite times can still be checked
                notes.append(str(unfinished))
                endless |= {unfinished.measure}
                run = start_run(request, settings, endless)


def _all_claims(subject: Subject, standard: Standard, settings: Settings) -> tuple[Sequence[Claim], Standard]:
    """The curves with any from the other engine, and the standard that is left for the check's own run."""
    request, solved, unsolved = subject.request, subject.claims or [], subject.unsolved
    if not unsolved:
        return solved, standard
    half = replace(standard, alpha=standard.alpha / 2)
    simulated = iter(_other_engine.other_engines_claims(request, unsolved, settings, half.alpha, half.tolerance))
    return [next(simulated) if claim.excuse else claim for claim in solved] or list(simulated), half


def _look_until_decided(
    run: BaseRun, claims: Sequence[Claim], standard: Standard
) -> tuple[Totals, list[Comparison], str | None]:
    settings = run.settings
    looks_once = settings.replications is not None and settings.precision is None
    with closing(run.looks()) as looks:
        for look, totals in enumerate(looks, start=1):
            # Bonferroni over the looks, by shares 1/2, 1/6, 1/12, ... that sum to 1.
            comparisons = _comparisons(run, totals, claims, standard, 1 if looks_once else look * (look + 1))
            bands = [(one.claim.measure.text, one.claim.times, one.band) for one in comparisons]
            short = shortfall(bands, settings.precision, totals.replications)
            if not (short if settings.precision else _more_would_help(comparisons, run.cap)):
                break
    return totals, comparisons, short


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
            run.estimator.interval(totals, claim.measure, claim.times, alpha),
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
