"""The command that fits models to failure data."""

import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from srsim.base import InputError
from srsim_cli._options import Keywords, Level, command, count
from srsim_cli._output import NO_ANSWER, Format, Output, write_out

if TYPE_CHECKING:
    from analytic.fitting import Fit, Ranking

commands = typer.Typer()


@command(commands)
def fit(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Failure data as text, a workbook or Parquet.")],
    model: Annotated[
        str | None,
        typer.Option(
            metavar="M",
            help="jelinski-moranda, goel-okumoto, shanthikumar, moranda, lee or hyperexponential. Or else, all.",
        ),
    ] = None,
    method: Annotated[
        str, typer.Option(metavar="M", help="likelihood, or least-squares for hyperexponential.")
    ] = "likelihood",
    periods: Annotated[int | None, typer.Option(metavar="N", help="Least squares groups times into N periods.")] = None,
    level: Level = 0.95,
    replications: Annotated[
        int | None,
        typer.Option(
            "--replications", "-n", parser=count, metavar="N", help="The most refits in the test of fit; 0 skips it."
        ),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Fixes the test of fit.")] = 0,
    save: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the fit, or the best one, as a scenario.")
    ] = None,
    forecast: Annotated[bool, typer.Option("--forecast", help="The scenario starts where the data end.")] = False,
    *,
    reading: Keywords,
    output: Output,
) -> int:
    """Fit a reliability growth model to failure data, or rank them all. Exit status 3 means no estimate."""
    import analytic
    from srsim.data import read

    _check_options(file, save, forecast, is_ranking=model is None, is_plain=(method, periods) == ("likelihood", None))
    data = read(file, columns=_roles(reading.pop("columns") or []), **reading)
    if model is None:
        best = (ranking := analytic.rank(data, level=level)).best
        _show_ranking(ranking, output, replications, seed)
    else:
        best = analytic.fit(data, model, method=method, level=level, periods=periods)
        fields = _fields(best, replications, seed)
        _show(best, best, _test_lines("goodness of fit", fields["goodness_of_fit"]), output, **fields)
    if best is None or best.status not in ("converged", "boundary"):
        if save:
            print(f"note: with no estimate, nothing is written to {save}", file=sys.stderr)
        return NO_ANSWER
    if save:
        best.scenario(save, forecast=forecast)
        print(f"note: {best._name} is saved in {save}", file=sys.stderr)
    return 0


def _check_options(file: Path, save: Path | None, forecast: bool, *, is_ranking: bool, is_plain: bool) -> None:
    from srsim.base import check_writable

    if forecast and not save:
        raise InputError("it changes only the saved scenario; add --save FILE", "--forecast")
    if is_ranking and not is_plain:
        raise InputError("a ranking is by likelihood; add --model hyperexponential for --method or --periods")
    if save:
        check_writable(save)
        if save.resolve() == file.resolve():
            raise InputError("that is the file of data; name another", "--save")


def _roles(settings: list[str]) -> dict[str, str]:
    roles = {}
    for setting in settings:
        role, equals, name = setting.partition("=")
        if not equals or role.strip().lower() in roles:
            raise InputError(f"write ROLE=NAME once for each role, as in time=Hours, got {setting!r}", "--column")
        roles[role.strip().lower()] = name
    return roles


def _fields(one: "Fit", replications: int | None, seed: int) -> dict[str, Any]:
    return {
        "model": one._name,
        "status": one.status,
        "loglik": one.loglik,
        "aic": one.aic,
        "parameters": one.parameters,
        "intervals": one.intervals,
        "goodness_of_fit": one.goodness_of_fit(replications=replications, seed=seed) | {"seed": seed},
    }


def _record_lines(one: "Fit") -> list[str]:
    factor, p_value = one.trend["statistic"], one.trend["p_value"]
    trend = "no clear trend" if p_value > 0.05 else "reliability growth" if factor < 0 else "reliability decrease"
    lines = [] if math.isnan(factor) else [f"trend: Laplace factor {factor:.3f}, p = {p_value:.2g} ({trend})"]
    if not math.isnan(one.unavailability):
        lines.append(f"observed average unavailability: {one.unavailability:.6g}")
    return lines


def _test_lines(name: str, test: dict[str, float]) -> list[str]:
    if math.isnan(test["statistic"]):
        return []
    outcome = "not tested (see --replications)"
    if test["replications"]:
        outcome = f"p = {test['p_value']:.2g} from {test['replications']} refits"
        outcome += " (the model does not fit)" * (test["p_value"] <= 0.05)
    return [f"{name}: Kolmogorov-Smirnov distance {test['statistic']:.4f}, {outcome}"]


def _show(result: "Fit | Ranking", lead: "Fit", lines: list[str], output: Output, **fields: Any) -> None:
    """As with a verdict, the words go with the table, and otherwise to standard error."""
    words, title = "".join(f"{line}\n" for line in [*_record_lines(lead), *lines]), str(lead._data._origin["name"])
    if output.form == Format.table:
        write_out("\n\n".join(filter(None, [result._table_text(), f"{result._headline()}\n{words}"])))
        output.finish(result, title)
    else:
        output.report(result, title, **fields, trend=lead.trend, unavailability=lead.unavailability)
        sys.stderr.write(words)


def _show_ranking(ranking: "Ranking", output: Output, replications: int | None, seed: int) -> None:
    """The document's leading fields are those of the best fit."""
    fits = list(ranking.fits.values())
    models = [_fields(one, replications if one in ranking._ranked else 0, seed) for one in fits]
    lines = [
        line for one in models[: len(ranking._ranked)] for line in _test_lines(one["model"], one["goodness_of_fit"])
    ]
    nothing: dict[str, Any] = dict.fromkeys(models[0]) | {"status": models[0]["status"], "parameters": {}}
    lead = models[0] if ranking.best else nothing
    _show(ranking, fits[0], lines, output, **lead, models=models)
