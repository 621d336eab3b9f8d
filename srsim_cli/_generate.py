"""The commands that make failure data, and that test estimators on them."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import srsim
from srsim_cli._options import Keywords, Level, Projects, ScenarioName, command
from srsim_cli._output import Output

commands = typer.Typer()


@command(commands, run="seed engine jobs")
def generate(
    scenario: ScenarioName,
    out: Annotated[
        Path, typer.Option(metavar="FILE", help=".csv, .parquet, .xlsx or .zip. The truth goes to FILE.truth.json.")
    ],
    projects: Projects = 1,
    layout: Annotated[str, typer.Option(metavar="L", help="The columns: srsim, sfrat, c-sfrat or pysrat.")] = "srsim",
    draw: Annotated[bool, typer.Option("--draw", help="Draw each project's parameters from the ranges.")] = False,
    *,
    parameters: Keywords,
    observation: Keywords,
    run: Keywords,
) -> int:
    """Write failure histories whose truth is known."""
    loaded = srsim.load(scenario, parameters)
    dataset = srsim.generate(loaded, projects=projects, out=out, layout=layout.lower(), draw=draw, **observation, **run)
    print(dataset, file=sys.stderr)
    return 0


def _true_value(setting: str) -> tuple[str, float]:
    name, _, value = setting.partition("=")
    try:
        return name.strip(), float(value)
    except ValueError:
        raise srsim.InputError(f"write NAME=VALUE, as in N=30, got {setting!r}", "--truth") from None


@command(commands, run="seed engine jobs")
def recovery(
    scenario: ScenarioName,
    model: Annotated[
        str | None, typer.Option(metavar="M", help="A model of `srsim fit`. By default, the closest to the scenario's.")
    ] = None,
    projects: Projects = 200,
    truth: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="A true value that the scenario lacks. Repeatable.")
    ] = None,
    method: Annotated[str, typer.Option(metavar="M", help="likelihood or least-squares.")] = "likelihood",
    level: Level = 0.95,
    *,
    parameters: Keywords,
    observation: Keywords,
    run: Keywords,
    output: Output,
) -> int:
    """Generate projects, fit each, and report bias, error, coverage and the share with no estimate."""
    import validation

    loaded, known = srsim.load(scenario, parameters), dict(map(_true_value, truth or ()))
    study = validation.recovery(
        loaded.model, model, projects=projects, truth=known, method=method, level=level, **observation, **run
    )
    output.report(study, loaded.title)
    return 0
