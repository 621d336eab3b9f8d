"""The commands. Each imports what it needs when it runs, so that --help is quick."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import srsim
from srsim_cli import _fit, _generate
from srsim_cli._options import Accuracy, Alpha, Keywords, Method, Route, ScenarioName, command, grid
from srsim_cli._output import NO_ANSWER, Output, write_out

if TYPE_CHECKING:
    from validation import Checks

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
app.add_typer(_generate.commands)
app.add_typer(_fit.commands)

_STATUS = {"agrees": 0, "disagrees": 1, "inconclusive": NO_ANSWER}


def _verdicts(checks: "Checks") -> dict[str, Any]:
    return {"verdict": checks.verdict, "summary": checks.summary().to_dict("records")}


def _show_version(asked: bool) -> None:
    if asked:
        write_out(f"srsim {srsim.__version__}\n")
        raise typer.Exit


@app.callback()
def _root(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Cross-check software reliability models by simulation.

    Exit status: 0 done or agrees, 1 disagrees, 2 bad input, 3 inconclusive or no answer.
    """


@command(app)
def solve(scenario: ScenarioName, method: Method = "auto", accuracy: Accuracy = 1e-6, *, output: Output) -> int:
    """Analytic curves, each value with an estimate of its error."""
    import analytic

    loaded, status = srsim.load(scenario), 0
    try:
        curves = analytic.solve(loaded.model, loaded.measures, loaded.times, method=method, accuracy=accuracy)
    except analytic.AccuracyError as missed:
        curves, status = missed.curves, NO_ANSWER
    output.report(curves, loaded.title)
    return status


@command(app)
def simulate(scenario: ScenarioName, run: Keywords, output: Output) -> int:
    """Monte Carlo estimates with 95% pointwise intervals."""
    with output.even_if_interrupted():
        loaded = srsim.load(scenario)
        estimates = srsim.simulate(loaded.model, loaded.measures, loaded.times, **run)
    output.report(estimates, loaded.title)
    return 0 if estimates.precision_reached else NO_ANSWER


@command(app)
def validate(
    scenarios: Annotated[
        list[str] | None, typer.Argument(metavar="[SCENARIO]...", help="With none, the built-in suite.")
    ] = None,
    measure: Annotated[
        list[str] | None, typer.Option(metavar="M", help="Check this in place of the scenario's measures. Repeatable.")
    ] = None,
    page: Annotated[
        Path | None, typer.Option("--report", metavar="FILE.html", help="Also write a self-contained report.")
    ] = None,
    against: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Check your own curve: measure,t,value, or t and one column a measure."),
    ] = None,
    alpha: Alpha = 0.001,
    tolerance: Annotated[
        float, typer.Option(metavar="W", help="The widest half-width that may agree, as a share of the curve's peak.")
    ] = 0.02,
    method: Method = "auto",
    *,
    run: Keywords,
    output: Output,
) -> int:
    """Test whether curves lie inside the simulation's simultaneous band."""
    import validation

    if page:
        from validation.reporting import check_report_path, write_report

        check_report_path(page)
    with output.even_if_interrupted(_verdicts):
        standard: Keywords = {"alpha": alpha, "tolerance": tolerance, "method": method}
        checks = validation.check_scenarios(
            scenarios or (), measures=measure or None, against=against, **standard, **run
        )
    output.report(checks, checks._title, **_verdicts(checks))
    if page:
        seed = checks.checks[0][1].seed
        write_report(page, checks, None if scenarios else validation.errata(alpha=alpha, seed=seed, jobs=run["jobs"]))
    return _STATUS[checks.verdict] or (0 if all(one.precision_reached for _, one in checks.checks) else NO_ANSWER)


@command(app, run="replications seed engine jobs precision backend scheduler")
def sweep(
    scenario: ScenarioName,
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="FIELD=VALUES", help="As in errors=10,20,50 or hazard.b=0.01:1:9:log. Repeat it for a grid."
        ),
    ],
    by: Route = Route.solver,
    method: Method = "auto",
    accuracy: Accuracy = 1e-6,
    *,
    run: Keywords,
    output: Output,
) -> int:
    """Solve or simulate a scenario over a grid of field values."""
    import validation

    if len(grids := dict(map(grid, vary))) < len(vary):
        raise srsim.InputError("a field is named twice; list all its values in one option", "--vary")
    with output.even_if_interrupted():
        found = validation.sweep(scenario, grids, by=by, method=method, accuracy=accuracy, **run)
    output.report(found, found._title)
    return 0 if found.is_complete else NO_ANSWER


@command(app, run="replications seed engine jobs backend scheduler")
def compare(
    a: Annotated[str, typer.Argument(metavar="A", help="A scenario, whose measures and times are used.")],
    b: Annotated[str | None, typer.Argument(metavar="[B]", help="The scenario to subtract from it.")] = None,
    markov: Annotated[bool, typer.Option("--markov", help="B is A with exponential laws of the same means.")] = False,
    *,
    run: Keywords,
    output: Output,
) -> int:
    """The difference between two scenarios, on common random numbers."""
    import validation

    if markov == (b is not None):
        raise srsim.InputError("give either a second scenario or --markov")
    with output.even_if_interrupted():
        first = srsim.load(a)
        second = validation.markov_twin(first.model) if b is None else srsim.load(b).model
        found = validation.compare(first.model, second, first.measures, first.times, **run)
    output.report(found, f"{a} minus {b or 'its Markov twin'}")
    return 0


@command(app, run="replications seed engine jobs")
def errata(alpha: Alpha = 0.001, *, run: Keywords, output: Output) -> int:
    """Test the papers' doubtful formulas against simulation, as they read and as corrected."""
    import validation

    found = validation.errata(alpha=alpha, **run)
    output.report(found, "Errata", verdict=found.verdict)
    return _STATUS[found.verdict]


@command(app)
def describe(
    scenario: ScenarioName,
    dot: Annotated[bool, typer.Option("--dot", help="Print the model as a Graphviz graph instead.")] = False,
) -> int:
    """A model's observables and methods, and a net's numbers of markings."""
    from analytic.solving import describe

    model = srsim.load(scenario).model
    if not dot:
        facts = {name: ", ".join(x) if isinstance(x, list) else x for name, x in describe(model).items()}
        write_out("".join(f"{name.replace('_', ' ')}: {value}\n" for name, value in facts.items()))
    elif hasattr(model, "to_dot"):
        write_out(model.to_dot())
    else:
        raise srsim.InputError(f"a model of the kind {model.kind!r} has no graph", "--dot")
    return 0


@app.command()
def schema() -> None:
    """Print the JSON Schema of scenario files, for an editor."""
    from srsim.scenarios import scenario_schema

    write_out(json.dumps(scenario_schema(), indent=2) + "\n")


@app.command()
def examples(name: Annotated[str | None, typer.Argument(help="Print this example's scenario file.")] = None) -> None:
    """List the built-in examples, or print one to start your own from."""
    from srsim.scenarios import example_path

    if name:
        write_out(example_path(name).read_text(encoding="utf-8"))
        return
    width = max(map(len, srsim.examples()))
    write_out("".join(f"{one:<{width}}  {srsim.load(example_path(one)).title}\n" for one in srsim.examples()))
