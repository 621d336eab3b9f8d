"""Projects as tables: in srsim's own columns, or in those that another tool reads."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from srsim.base import InputError, NoAnswerError, limit, past_limit, unknown
from srsim.base.arrays import Bools, Floats, Ints
from srsim.data.generating._plan import Plan, multiples, steps_to
from srsim.data.generating._projects import Projects, offsets, ranks

LAYOUTS = ("srsim", "sfrat", "c-sfrat", "pysrat")


@dataclass(frozen=True, eq=False)
class Table:
    """The rows of some projects. The i-th has the rows ``first[i]`` to ``first[i + 1] − 1``."""

    frame: pd.DataFrame
    first: Ints


class Layout:
    """Makes the tables of one run."""

    def __init__(self, name: str, plan: Plan, modules: tuple[str, ...] | None) -> None:
        if name not in LAYOUTS:
            raise InputError(unknown("layout", name, LAYOUTS))
        if name == "c-sfrat" and not plan.period:
            raise InputError("C-SFRAT reads only counts per period; give a period", "layout")
        self.name, self.plan, self.modules, self.most_periods = name, plan, modules, limit("points")

    @property
    def names_projects(self) -> bool:
        """Whether one table can hold several projects."""
        return self.name == "srsim"

    def notes(self) -> list[str]:
        plan = self.plan
        if self.name == "sfrat" and not plan.period and plan.until < np.inf:
            return ["SFRAT's layout has no end of observation, so a fit to it leaves out the last quiet stretch"]
        if self.name == "c-sfrat" and plan.period and plan.until < np.inf:
            whole = steps_to(np.array(plan.until), plan.period) * plan.period
            if not np.isclose(whole, plan.until, rtol=1e-9, atol=0):
                return ["C-SFRAT takes all periods as equal, but until cuts the last one short"]
        return []

    def table(self, projects: Projects) -> Table:
        if (self.plan.period or self.name == "pysrat") and (endless := np.isinf(projects.end)).any():
            raise NoAnswerError(
                f"project {projects.number[endless.argmax()]} stops failing after "
                f"{projects.reported[endless.argmax()]:,} failures, so its observation never ends, which this layout "
                "cannot show; give an until"
            )
        columns, first = self._counts(projects, self.plan.period) if self.plan.period else self._times(projects)
        return Table(pd.DataFrame(columns, copy=False), first)

    def _times(self, projects: Projects) -> tuple[dict[str, Any], Ints]:
        if self.name == "sfrat":
            first, time = projects.first, projects.time
            return {"FN": ranks(first) + 1, "IF": self._gaps(time, first), "FT": time}, first
        first = projects.first + np.arange(len(projects) + 1)
        is_failure = np.ones(first[-1], dtype=bool)
        is_failure[first[1:] - 1] = False
        time = _spread(projects.time, is_failure)
        time[first[1:] - 1] = projects.end
        gaps = self._gaps(time, first)
        if self.name == "pysrat":
            return {"time": gaps, "fault": np.zeros(len(time), int), "indicator": is_failure.astype(int)}, first
        columns = {
            "project": np.repeat(projects.number, np.diff(first)),
            "failure": pd.arrays.IntegerArray(ranks(first) + 1, ~is_failure),
            "time": time,
            "interval": gaps,
        }
        facts = {name: self._typed(name, _spread(values, is_failure)) for name, values in projects.facts.items()}
        return columns | facts, first

    def _typed(self, name: str, values: Floats) -> Any:
        if name == "downtime":
            return values
        missing = np.isnan(values)
        values[missing] = 0
        whole = values.astype(np.int64)
        if name == "module" and self.modules:
            return pd.Categorical.from_codes(whole - 1, pd.Index(self.modules))
        return pd.arrays.IntegerArray(whole, missing)

    def _counts(self, projects: Projects, period: float) -> tuple[dict[str, Any], Ints]:
        periods = np.maximum(steps_to(projects.end, period), 1)
        if periods.max() > self.most_periods:
            raise NoAnswerError(
                f"project {projects.number[periods.argmax()]} lasts {periods.max():,.0f} periods; give a longer "
                f"period or an earlier until. That is more than {past_limit('points', self.most_periods)}"
            )
        first, reported = offsets(periods.astype(np.int64)), projects.reported
        number = ranks(first) + 1
        time = multiples(number.astype(float), period)
        time[first[1:] - 1] = projects.end
        own = np.clip(steps_to(projects.time, period), 1, np.repeat(periods, reported)).astype(np.int64)
        count = np.bincount(np.repeat(first[:-1], reported) + own - 1, minlength=first[-1])
        if self.name == "pysrat":
            return {"time": self._gaps(time, first), "fault": count}, first
        if self.name == "c-sfrat":  # it adds CFC itself, and would take any other column for a covariate
            return {"T": time, "FC": count}, first
        if self.name == "sfrat":
            return {"T": time, "FC": count, "CFC": count.cumsum() - projects.first[:-1].repeat(np.diff(first))}, first
        project = np.repeat(projects.number, np.diff(first))
        return {"project": project, "period": number, "time": time, "count": count}, first

    def _gaps(self, time: Floats, first: Ints) -> Floats:
        """The time since the row before. Between times on a decimal grid it is on that grid too."""
        gaps, starts = np.empty(len(time)), first[:-1][np.diff(first) > 0]
        with np.errstate(invalid="ignore"):
            np.subtract(time[1:], time[:-1], out=gaps[1:])
        gaps[starts] = time[starts]
        if step := self.plan.period or self.plan.round_to:
            decimals = max(_decimals(step), _decimals(self.plan.until))
            if decimals < 15:
                exact = time < 10.0 ** (14 - decimals)
                gaps[exact] = gaps[exact].round(decimals)
        return gaps


def _decimals(value: float) -> int:
    exponent = Decimal(repr(value)).as_tuple().exponent
    return max(-exponent, 0) if isinstance(exponent, int) else 0


def _spread(values: Floats, is_failure: Bools) -> Floats:
    """The failures' values, with NaN in the closing rows."""
    column = np.full(len(is_failure), np.nan)
    column[is_failure] = values
    return column
