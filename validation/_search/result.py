"""What a search found, and what it covered."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from srsim.base import PathLike
from srsim.results import Tabular, software_versions
from srsim.scenarios import Range, Scenario
from validation._checks import Check, Checks
from validation._search.points import Point, is_whole
from validation._search.trial import Trial, shown
from validation._verdicts import ALPHA, Standard, Verdict, percent
from validation.reporting import command_line, set_flags

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMNS = ("point", "route", "error", "resolution", "outcome")
_BOUND = 0.1
"""Where a curve all but vanishes, it holds within this share of what the tolerance allows at the scenario's values."""
_MOST_NAMED = 3


class Search(Tabular):
    """A search of a scenario's ranges, as `search` returns it. It is true if it agrees.

    The table has a row for each point that was tried: the parameters; the kind of point; the route, which is "solver",
    "simulation" or "both"; the largest error shown and the resolution, as shares of the curve's size; and the outcome,
    which is "holds", "bounded", "fails", "undefined", "unresolved" or "no model".

    Attributes
    ----------
    verdict : str
        "agrees", "disagrees" or "inconclusive".
    counterexample : dict or None
        Each parameter's value at the simplest point found at which a simulation refutes a claim.

    Examples
    --------
    >>> import validation
    >>> found = validation.search("jelinski-moranda", points=8, seed=1)
    >>> found.verdict, found.counterexample
    ('agrees', None)
    """

    def __init__(
        self,
        scenario: Scenario,
        ranges: Mapping[str, Range],
        trials: Sequence[tuple[str, Point, Trial | None]],
        found: Trial | None,
        standard: Standard,
        record: Mapping[str, Any],
    ) -> None:
        self._scenario, self._ranges, self._found, self._standard, self._record = (
            scenario,
            ranges,
            found,
            standard,
            record,
        )
        self._trials = [trial for _, _, trial in trials if trial]
        self._bounds = [_BOUND * standard.tolerance * unit for unit in self._trials[0].units()]
        self._names = {name: f"parameters.{name}" if name in _COLUMNS else name for name in ranges}
        rows = [
            (
                *point.values(),
                kind,
                *(
                    (one.route, one.error, one.doubt, self._outcome(one))
                    if one
                    else ("none", math.nan, math.nan, "no model")
                ),
            )
            for kind, point, one in trials
        ]
        frame = pd.DataFrame(rows, columns=[*self._names.values(), *_COLUMNS])
        notes = [note for trial in [found or self._trials[0]] if trial.check for note in trial.check.notes]
        super().__init__(frame, notes)

    def _outcome(self, trial: Trial) -> str:
        tolerance = self._standard.tolerance
        if trial.is_refuted and self._record["exhaustive"] and trial.error + trial.doubt <= tolerance:
            return "holds"  # on a map of where an approximation is good enough
        if trial.is_refuted or trial.error > tolerance:
            return "fails"
        if trial.undefined:
            return "undefined"
        if (trial.check and trial.route == "simulation" and trial.check.verdict == "agrees") or (
            trial.route != "simulation" and trial.error + trial.doubt <= tolerance
        ):
            return "holds"
        enough = (max(bound, tolerance * unit) for bound, unit in zip(self._bounds, trial.units(), strict=True))
        return "bounded" if all(gap <= most for gap, most in zip(trial.gaps, enough, strict=True)) else "unresolved"

    def _with(self, outcome: str) -> list[Trial]:
        return [trial for trial in self._trials if self._outcome(trial) == outcome]

    @property
    def verdict(self) -> Verdict:
        """It "agrees" only if the claims hold at every point, and a simulation has agreed with them."""
        if self._found:
            return "disagrees"
        is_earned = any(trial.check for trial in self._trials)  # a check is true if it agrees
        return "agrees" if is_earned and {*map(self._outcome, self._trials)} <= {"holds", "bounded"} else "inconclusive"

    def __bool__(self) -> bool:
        return self.verdict == "agrees"

    def _values(self, trial: Trial) -> dict[str, float]:
        wholes = {name for name, ends in self._scenario.ranges.items() if is_whole(ends)}
        return {
            name: int(x) if name in wholes and x.is_integer() else x for name, x in trial.scenario.parameters.items()
        }

    @property
    def counterexample(self) -> dict[str, float] | None:
        """Every parameter's value where a claim is wrong, or None."""
        return self._values(self._found) if self._found else None

    @property
    def undefined(self) -> list[dict[str, float]]:
        """Every parameter's value at each point where a claim has no value, as where it divides by 0."""
        return [self._values(trial) for trial in self._trials if trial.undefined]

    @property
    def check(self) -> Check | None:
        """The simulation that confirms the counterexample, or else the first that was run."""
        return next((trial.check for trial in [self._found, *self._trials] if trial and trial.check is not None), None)

    @property
    def replay(self) -> str | None:
        """The command that shows the counterexample again, if there is one and the scenario has a name."""
        if not (self._found and (name := self._scenario._name)) or (check := self._found.check) is None:
            return None
        is_plain = all(one.engine != "rare" for one in check._comparisons)
        options = {
            "seed": check.seed,
            "replications": check.replications if is_plain else None,
            "engine": "simpy" if self._record["engine"] == "simpy" else None,
            "rare": check._settings.get("rare"),
            "alpha": None if self._standard.alpha == ALPHA else self._standard.alpha,
        }
        words = ["validate", f"./{name}" if name.startswith("-") else name, *set_flags(self._found.scenario._changes)]
        return command_line(words, {key: value for key, value in options.items() if value}, check._limits)

    @property
    def provenance(self) -> dict[str, Any]:
        """The scenario, ranges, settings and versions that replay this search."""
        scenario = self._scenario
        return {
            "scenario": scenario._name,
            "model": scenario.model.to_dict(),
            "parameters": dict(scenario.parameters),
            "set": dict(scenario._changes),
            "ranges": {name: list(ends) for name, ends in self._ranges.items()},
            "claims": {one.measure.text: one.formula.as_written() for one in self._trials[0].claims if one.formula},
            **vars(self._standard),
            **self._record,
            "versions": dict(software_versions()),
        }

    def plot(self, path: PathLike | None = None, *, title: str = "") -> "Figure":
        """Draw where in the ranges the claims hold. After a counterexample, only an exhaustive search shows it all.

        Parameters
        ----------
        path : str or path, optional
            A .png, .svg or .pdf file to save it in.
        title : str, default ""
            The figure's title.

        Returns
        -------
        matplotlib.figure.Figure
            The error against each parameter, and the outcomes over pairs of them.
        """
        from validation._search.plot import draw

        ranges = {self._names[name]: ends for name, ends in self._ranges.items()}
        return draw(self._frame, ranges, self._standard.tolerance, title, path)

    def _as_checks(self) -> Checks | None:
        """For a report: its `check`, with the search's words as notes."""
        if (check := self.check) is None:
            return None
        check._notes = (*dict.fromkeys([*self._lines(), *check._notes]),)
        checks = Checks([(self._scenario._name, check)], self._standard.alpha, self._scenario.title)
        checks._doubts = self.verdict == "inconclusive"
        return checks

    def _shown(self) -> pd.DataFrame:
        return self._found.check._shown() if self._found and self._found.check is not None else self._frame[:0]

    def _headline(self) -> str:
        details = [self._found.check._details()] if self._found and self._found.check is not None else []
        level = f"alpha = {self._standard.alpha:g} over the whole search, seed {self._record['seed']}"
        return "\n".join([*details, *self._lines(), f"Verdict: {self.verdict} ({level})"])

    def _lines(self) -> list[str]:
        kinds = ", ".join(f"{count} {kind}" for kind, count in Counter(self._frame["point"]).items())
        ranges = ", ".join(f"{name} from {low:g} to {high:g}" for name, (low, high) in self._ranges.items())
        lines = [f"Searched {ranges}, at {len(self._frame)} points: {kinds}."]
        if skipped := len(self._frame) - len(self._trials):
            lines.append(f"At {skipped} of them the values make no model together.")
        if undefined := [trial for trial in self._trials if trial.undefined]:
            lines.append(f"Undefined at {_named(undefined)}. At the first, {undefined[0].undefined}.")
        if self._found:
            share = f" The claims fail at {len(self._with('fails'))} of the points." * self._record["exhaustive"]
            replay = [f"Replay it with: {self.replay}"] if self.replay else []
            return [*lines, f"Counterexample: {shown(self._found.point)}.{share}", *replay]
        return [*lines, *self._coverage()]

    def _coverage(self) -> list[str]:
        lines, holding = ["No counterexample was found."], self._with("holds")
        if solved := [trial for trial in holding if trial.route != "simulation"]:
            worst = max(solved, key=lambda trial: trial.error)
            near = f"equal the solver's curves, within {max(trial.doubt for trial in solved):.1g} of their size"
            apart = f"DIFFER from the solver's curves by up to {percent(worst.error)} ({shown(worst.point)})"
            lines.append(f"At {len(solved)} points the claims {apart if worst.error else near}.")
        if agreed := [trial.check for trial in self._trials if trial.check]:
            widest = max(
                one.half_width.max() / (one.demand.peak or 1) for check in agreed for one in check._comparisons
            )
            lines.append(
                f"At {len(agreed)} points a simulation agrees, and resolves {percent(widest)} of the curve or less."
            )
        else:
            lines.append("No simulation was strong enough to agree.")
        if bounded := self._with("bounded"):
            lines.append(
                f"At {len(bounded)} points a curve stays near 0 or 1, and is resolved to ±{max(self._bounds):.2g}."
            )
        if failing := sorted(self._with("fails"), key=lambda trial: -trial.difference):
            lines.append(
                f"The solver shows errors above the tolerance that no simulation confirmed, at {_named(failing)}."
            )
        if unresolved := self._with("unresolved"):
            first = unresolved[0]
            reasons: Any = (
                [] if first.check is None else first.check.summary().query("verdict != 'agrees'")["explanation"]
            )
            lines.append(f"Not resolved at {_named(unresolved)}. At the first: {next(iter(reasons), first.refusal)}.")
        return lines


def _named(trials: Sequence[Trial]) -> str:
    listed = "; ".join(shown(trial.point) for trial in trials[:_MOST_NAMED]) + "; ..." * (len(trials) > _MOST_NAMED)
    return f"{len(trials)} point{'s' * (len(trials) > 1)} ({listed})"
