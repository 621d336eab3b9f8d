"""The options that several commands share."""

import functools
import inspect
import re
import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import typer

from srsim.base import InputError, limits


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


class Route(StrEnum):
    solver = "solver"
    simulation = "simulation"


class Engine(StrEnum):
    auto = "auto"
    simpy = "simpy"
    compiled = "compiled"


class Backend(StrEnum):
    local = "local"
    dask = "dask"


def count(text: str) -> Any:
    """A count as people type it: 1000000, 1_000_000 or 1e6. The library checks its range."""
    for read in (int, float):
        try:
            return read(text)
        except ValueError:
            continue
    raise typer.BadParameter(f"{text!r} is not a number; write it as 1000000 or 1e6")


def grid(setting: str) -> tuple[str, list[Any]]:
    """The field and the values of one --vary: FIELD=A,B,C, or FIELD=START:STOP:POINTS with an optional :log."""
    field, _, text = setting.partition("=")
    try:
        if re.fullmatch(r"[^:\"']+(:[^:]+){2}(:log)?", text):
            import numpy as np

            start, stop, points, *log = text.split(":")
            if not 0 < int(points) <= 100_000:
                raise ValueError
            values = (np.geomspace if log else np.linspace)(float(start), float(stop), int(points))
            return field.strip(), [float(f"{value:.15g}") for value in values]
        return field.strip(), tomllib.loads(f"values = [{text}]")["values"]
    except (ValueError, RecursionError):
        raise InputError(
            f"cannot read {setting!r}. Write FIELD=1,2,5 with values as in TOML, or FIELD=START:STOP:POINTS[:log] "
            "with 1 to 100,000 points. A log range cannot hold 0",
            "--vary",
        ) from None


ScenarioName = Annotated[str, typer.Argument(metavar="SCENARIO", help="A TOML file, or the name of an example.")]
Alpha = Annotated[float, typer.Option(metavar="A", help="The chance of a false alarm in the whole run.")]
Accuracy = Annotated[float, typer.Option(metavar="E", help="The largest error that counts as an answer.")]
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
Rare = Annotated[bool, typer.Option("--rare", help="Force and split paths, for rare events in components and nets.")]
FormatChoice = Annotated[Format, typer.Option("--format", help="csv and json have full precision.")]
Plot = Annotated[Path | None, typer.Option(metavar="FILE", help="Also draw the result, as .png, .svg or .pdf.")]
Limits = Annotated[
    list[str] | None, typer.Option("--limit", metavar="NAME=N", help="Change a limit, as in events=1e8. Repeatable.")
]
BackendChoice = Annotated[Backend, typer.Option(help="dask runs the blocks on a cluster, with the same result.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="The dask scheduler, such as tcp://127.0.0.1:8786.")
]
Checkpoint = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE", readable=False, help="Save the run here as it goes, and go on from here if it exists."
    ),
]

RunOptions: TypeAlias = dict[str, Any]
_RUN_OPTIONS: dict[str, tuple[Any, Any]] = {
    "replications": (Replications, None),
    "seed": (Seed, None),
    "engine": (EngineChoice, Engine.auto),
    "jobs": (Jobs, None),
    "precision": (Precision, None),
    "rare": (Rare, False),
    "backend": (BackendChoice, Backend.local),
    "scheduler": (Scheduler, None),
    "checkpoint": (Checkpoint, None),
}


def with_run_options(*, but: tuple[str, ...] = ()) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command the options of a simulation. Its parameter `run` gets them, as the library's keywords."""
    options = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=kind, default=default)
        for name, (kind, default) in _RUN_OPTIONS.items()
        if name not in but
    ]

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def wrapper(**given: Any) -> None:
            run = {option.name: given.pop(option.name) for option in options}
            command(**given, run={name: x.value if isinstance(x, StrEnum) else x for name, x in run.items()})

        own = inspect.signature(command).parameters.values()
        parameters = [new for old in own for new in (options if old.name == "run" else [old])]
        wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return wrapper

    return decorate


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
        from srsim.results.plots import check_plot_path

        check_plot_path(plot)
    with limits(**values):
        yield
