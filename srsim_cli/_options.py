"""The options that several commands share."""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from srsim import InputError, limits


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


class Engine(StrEnum):
    auto = "auto"
    simpy = "simpy"
    compiled = "compiled"


def count(text: str) -> Any:
    """A count as people type it: 1000000, 1_000_000 or 1e6. The library checks its range."""
    for read in (int, float):
        try:
            return read(text)
        except ValueError:
            continue
    raise typer.BadParameter(f"{text!r} is not a number; write it as 1000000 or 1e6")


ScenarioName = Annotated[str, typer.Argument(metavar="SCENARIO", help="A TOML file, or the name of an example.")]
Alpha = Annotated[float, typer.Option(metavar="A", help="The chance of a false alarm in the whole run.")]
Method = Annotated[str, typer.Option(metavar="M", help="The solver's method: auto, or one of the family's.")]
Replications = Annotated[
    int | None,
    typer.Option(
        "--replications", "-n", parser=count, metavar="N", help="How many, such as 1e6. With --precision, the cap."
    ),
]
Seed = Annotated[int | None, typer.Option(metavar="N", help="Fixes the result. By default one is drawn and shown.")]
EngineChoice = Annotated[Engine, typer.Option(help="auto is compiled wherever a kernel covers the model.")]
Jobs = Annotated[int | None, typer.Option(metavar="N", help="Parallel jobs. By default, every core for a long run.")]
Precision = Annotated[
    float | None, typer.Option(metavar="P", help="Run until each interval's half-width is at most P of its estimate.")
]
FormatChoice = Annotated[Format, typer.Option("--format", help="csv and json have full precision.")]
Plot = Annotated[Path | None, typer.Option(metavar="FILE", help="Also draw the result, as .png, .svg or .pdf.")]
Limits = Annotated[
    list[str] | None, typer.Option("--limit", metavar="NAME=N", help="Change a limit, as in events=1e8. Repeatable.")
]


@contextmanager
def prepared(settings: list[str] | None, plot: Path | None) -> Iterator[None]:
    """Apply --limit, and refuse a --plot path that cannot be written before any work is spent."""
    values = {}
    for setting in settings or []:
        name, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f"write NAME=N, as in events=1e8, got {setting!r}", "--limit")
        values[name.strip()] = count(value)
    if plot:
        from srsim._plots import check_plot_path

        check_plot_path(plot)
    with limits(**values):
        yield
