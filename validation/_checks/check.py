"""The cross-check of one model."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from srsim.base import PathLike, located, on_interrupt
from srsim.estimation import Totals
from srsim.formulas import Parameters
from srsim.measures import Measure, MeasuresLike, Request, TimesLike
from srsim.models import Model
from srsim.running import BaseRun, Settings, UnfinishedError, session, start_run
from srsim.scenarios import bound
from validation._checks.results import Check
from validation._checks.subject import Subject
from validation._claims import as_formulas
from validation._verdicts import ALPHA, TOLERANCE, Comparison, Guard, Looks, RareEvents, Standard, missed_precision


def check(
    model: Model,
    measures: MeasuresLike,
    times: TimesLike = None,
    *,
    against: Any = None,
    parameters: Mapping[str, float | str] | None = None,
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

    To agree, a curve must lie inside the band, and the band must be narrow enough to have shown an error. For a
    probability, its half-width must also be at most five times `tolerance` times the largest value of the
    complement. Unless an `engine` is named, a curve that is too rare for plain simulation goes to the rare-event
    engine.

    Parameters
    ----------
    model : Model
        The system.
    measures : str or list of str
        What to check. They may include ``law(X)`` and ``passage(C)``.
    times : float, list or dict, optional
        The times: one, a list that may hold inf, or a grid such as ``{"stop": 20, "points": 41}``.
    against : callable, str, list, dict, path or frame, optional
        The curve under test, which by default is the solver's. For one measure it may be a function of t or a list of
        values; for several, a function of (measure, t) or a dict from measure to curve. A file or a frame has
        ``measure,t,value``, or ``t`` and one column a measure, and its own measures and times are then the ones
        checked. The curve of a law or a passage is a scipy.stats distribution; for a law also a function of t that
        returns one, and for a passage also a function of t.
        A curve may also be a claim as a scenario has it: a formula in t, or ``{"laplace": ...}``.
    parameters : dict, optional
        Numbers that the measures, and any formulas in `against`, may use by name.
    alpha : float, default 0.001
        The chance that a right curve disagrees, over all points together.
    tolerance : float, default 0.02
        The widest half-width of the band that may agree, as a share of the curve's largest value.
    method : str, default "auto"
        The solver's method, or "engines" to take the curve from the other engine.
    replications : int, optional
        How many to run. By default the run grows until it can decide, up to a cap.
    seed : int, optional
        Fixes the result, whatever `jobs` is. By default one is drawn and recorded.
    engine : str, default "auto"
        "compiled", "simpy", or "auto" for the compiled engine wherever it covers the model.
    jobs : int, optional
        Parallel jobs. By default, every core if the run is long enough to gain.
    precision : float, optional
        Grow the run until every interval's half-width is at most this share of its estimate.
    rare : bool, default False
        Force and split paths, for events of components and nets that are too rare for plain simulation.
    backend : str, default "local"
        "local", or "dask" to run on a cluster with the same result.
    scheduler : str, optional
        The address of the dask scheduler.
    checkpoint : str or path, optional
        A file in which the run saves its sums, and from which it goes on if the file exists.
    progress : bool, default True
        Whether a long run shows a bar, if standard error is a terminal.

    Returns
    -------
    Check
        The verdict, with the band and the reasons.

    Raises
    ------
    InputError
        If an argument is wrong. The message names it, and the remedy.
    NoAnswerError
        If a path passes the limit on events.

    Examples
    --------
    >>> import srsim, validation
    >>> model = srsim.models.NHPP(intensity={"form": "constant", "rate": 2})
    >>> validation.check(model, "mean(failures)", [1, 5], against=lambda t: 2 * t, seed=1).verdict
    'agrees'
    >>> validation.check(model, "mean(failures)", [1, 5], against=lambda t: 2.02 * t, seed=1).verdict
    'disagrees'
    """
    with located("parameters"):
        named = Parameters.read(parameters or {})
    if named and isinstance(measures, Iterable):
        measures = bound(measures if isinstance(measures, str) else list(measures), named)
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
    subject = Subject.of(request, as_formulas(against, request, named), Standard.of(alpha, tolerance, method))
    with session([(subject.request, settings)]) as (settings,):
        return check_subject(subject, settings)


def check_subject(subject: Subject, settings: Settings) -> Check:
    subject = subject.solved()
    typed = {claim.measure.text: claim.formula for claim in subject.claims or () if claim.formula}
    guard = Guard(subject.request, settings, subject.standard.tolerance, subject.standard.method if typed else "auto")
    (claims, own), notes = subject.all_claims(settings, guard), subject.skipped()
    written = {
        "parameters": {name: value for one in typed.values() for name, value in one.parameters.items()},
        "claims": {text: one.as_written() for text, one in typed.items()},
    }
    request, endless, settings = subject.to_simulate(claims), frozenset[Measure](), replace(settings, is_check=True)

    def without(unfinished: UnfinishedError) -> None:
        """The finite times can still be checked."""
        nonlocal endless
        notes.append(str(unfinished))
        endless |= {unfinished.measure}

    def started() -> BaseRun:
        while True:
            try:
                return start_run(request, settings, endless)
            except UnfinishedError as unfinished:
                without(unfinished)

    run, rare = started(), RareEvents(subject.request, claims, settings, own.tolerance)
    alpha = own.alpha / sum(len(claim.times) for claim in claims)
    alphas = {claim: alpha / 2 if claim in rare.candidates else alpha for claim in claims}
    looks = Looks(alphas, own.tolerance, guard)

    def result(totals: Totals, comparisons: Sequence[Comparison], short: str | None) -> Check:
        record = {**run.provenance(totals), "precision_reached": not short, **vars(subject.standard)}
        record |= {"first_look": settings.first_look, "against_file": subject.file, **rare.provenance(comparisons)}
        record |= {key: value for key, value in (written | dict(subject.record)).items() if value}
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
            except UnfinishedError as unfinished:
                without(unfinished)
                run = started()
