"""The commands that make failure data, and that test estimators on them."""

import sys
import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer

import srsim
from srsim_cli._options import (
    Engine,
    EngineChoice,
    Format,
    FormatChoice,
    Jobs,
    Limits,
    Plot,
    ScenarioName,
    Seed,
    count,
    prepared,
)

commands = typer.Typer()

_UNTIDY = "Untidy data"

Projects = Annotated[int, typer.Option(parser=count, metavar="N", help="How many independent histories, such as 1e4.")]
Until = Annotated[float | None, typer.Option(metavar="T", help="Stop each project at this time.")]
Failures = Annotated[
    int | None, typer.Option(parser=count, metavar="N", help="Stop each project at this many reported failures.")
]
Counter = Annotated[str | None, typer.Option(metavar="NAME", help="For a net, the firing count that is a failure.")]
Period = Annotated[
    float | None, typer.Option(metavar="P", help="Counts per period of this length.", rich_help_panel=_UNTIDY)
]
RoundTo = Annotated[
    float | None, typer.Option(metavar="R", help="Round times up to multiples of this.", rich_help_panel=_UNTIDY)
]
Unreported = Annotated[
    float, typer.Option(metavar="Q", help="The chance that a failure is never reported.", rich_help_panel=_UNTIDY)
]
Delay = Annotated[
    str | None,
    typer.Option(
        metavar="LAW",
        help="The delay of a report: an exponential's mean, or a law such as '{ law = \"fixed\", value = 2 }'.",
        rich_help_panel=_UNTIDY,
    ),
]


def _law(text: str | None) -> Any:
    if text is None:
        return None
    try:
        return tomllib.loads(f"law = {text}")["law"] if text.lstrip().startswith("{") else float(text)
    except (ValueError, RecursionError):
        raise srsim.InputError(
            f"cannot read {text!r}. Write a mean such as 2, or a law such as '{{ law = \"fixed\", value = 2 }}'",
            "--delay",
        ) from None


@commands.command()
def generate(
    scenario: ScenarioName,
    out: Annotated[
        Path, typer.Option(metavar="FILE", help=".csv, .parquet, .xlsx or .zip. The truth goes to FILE.truth.json.")
    ],
    projects: Projects = 1,
    until: Until = None,
    failures: Failures = None,
    layout: Annotated[str, typer.Option(metavar="L", help="The columns: srsim, sfrat, c-sfrat or pysrat.")] = "srsim",
    counter: Counter = None,
    period: Period = None,
    round_to: RoundTo = None,
    unreported: Unreported = 0.0,
    delay: Delay = None,
    seed: Seed = None,
    engine: EngineChoice = Engine.auto,
    jobs: Jobs = None,
    limit: Limits = None,
) -> None:
    """Write failure histories whose truth is known."""
    with prepared(limit, None):
        dataset = srsim.generate(
            srsim.load(scenario),
            projects=projects,
            until=until,
            failures=failures,
            out=out,
            layout=layout.lower(),
            counter=counter,
            period=period,
            round_to=round_to,
            unreported=unreported,
            delay=_law(delay),
            seed=seed,
            engine=engine.value,
            jobs=jobs,
        )
    print(dataset, file=sys.stderr)


def _true_value(setting: str) -> tuple[str, float]:
    name, _, value = setting.partition("=")
    try:
        return name.strip(), float(value)
    except ValueError:
        raise srsim.InputError(f"write NAME=VALUE, as in N=30, got {setting!r}", "--truth") from None


@commands.command()
def recovery(
    scenario: ScenarioName,
    model: Annotated[
        str | None, typer.Option(metavar="M", help="A model of `srsim fit`. By default, the closest to the scenario's.")
    ] = None,
    projects: Projects = 200,
    until: Until = None,
    failures: Failures = None,
    truth: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="A true value that the scenario lacks. Repeatable.")
    ] = None,
    method: Annotated[str, typer.Option(metavar="M", help="likelihood or least-squares.")] = "likelihood",
    level: Annotated[float, typer.Option(metavar="P", help="The level of the intervals under test.")] = 0.95,
    counter: Counter = None,
    period: Period = None,
    round_to: RoundTo = None,
    unreported: Unreported = 0.0,
    delay: Delay = None,
    seed: Seed = None,
    engine: EngineChoice = Engine.auto,
    jobs: Jobs = None,
    form: FormatChoice = Format.table,
    plot: Plot = None,
    limit: Limits = None,
) -> None:
    """Generate projects, fit each, and report bias, error, coverage and the share with no estimate."""
    import validation
    from srsim_cli._output import report

    with prepared(limit, plot):
        loaded = srsim.load(scenario)
        study = validation.recovery(
            loaded.model,
            model,
            projects=projects,
            until=until,
            failures=failures,
            truth=dict(map(_true_value, truth or ())),
            method=method,
            level=level,
            counter=counter,
            period=period,
            round_to=round_to,
            unreported=unreported,
            delay=_law(delay),
            seed=seed,
            engine=engine.value,
            jobs=jobs,
        )
        report(study, form, plot, loaded.title)
