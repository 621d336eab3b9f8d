"""From paths to what an observer records: which failures are reported, when, and where the record stops."""

import sys
from dataclasses import dataclass

import numpy as np

from srsim.base.arrays import SAME_INSTANT, Bools, Floats, Ints, Words
from srsim.data.generating._plan import Plan, multiples, rounded_up, steps_to
from srsim.data.generating._projects import Projects, ranks
from srsim.data.generating._reader import Failures, Reader
from srsim.data.generating._streams import UNREPORTED, delays, uniforms
from srsim.paths import Paths


@dataclass(frozen=True, eq=False)
class _Reports:
    """Each path's reports in order of time. `which` indexes the failures behind them."""

    first: Ints
    time: Floats
    which: Ints | slice

    def where(self, kept: Bools) -> "_Reports":
        if kept.all():
            return self
        chosen = np.flatnonzero(kept)
        which = chosen if isinstance(self.which, slice) else self.which[chosen]
        return _Reports(chosen.searchsorted(self.first), self.time[chosen], which)

    def each(self, values: Floats) -> Floats:
        """A path's value for each of its reports."""
        return np.repeat(values, np.diff(self.first))


def observe(plan: Plan, reader: Reader, paths: Paths, keys: Words, numbers: Ints) -> tuple[Projects, Bools]:
    """The projects, and which of them are final. The others need their paths to a later horizon."""
    found = reader.failures(paths, keys)
    reports, end = _stopped(plan, _reports(plan, found))
    edge = _just_after(end)
    last = paths.first[1:] - 1
    if (paths.time[last] > edge).any():
        seen = paths.time <= np.repeat(edge, np.diff(paths.first))
        last = paths.first[:-1] + np.add.reduceat(seen, paths.first[:-1], dtype=np.int64) - 1
    everything, restored = reader.facts(found)
    facts = {name: values[reports.which] for name, values in everything.items()}
    if restored is not None:
        is_over = restored[reports.which] <= reports.each(edge)
        facts |= {name: np.where(is_over, facts[name], np.nan) for name in ("downtime", "fixed") if name in facts}
    happened = found.rows.searchsorted(last, side="right") - found.first[:-1]
    projects = Projects(
        numbers, end, happened, reader.errors_left(found, last, end), reports.first, reports.time, facts
    )
    # A failure that the path does not show yet would be reported after the end, and so changes nothing.
    return projects, reader.known_until(paths) > edge


def _just_after(times: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return np.minimum(times * (1 + SAME_INSTANT), sys.float_info.max)


def _reports(plan: Plan, found: Failures) -> _Reports:
    time = found.paths.time[found.rows]
    reports = _Reports(found.first, time, slice(None))
    if plan.delay:
        time = time + delays(plan.delay, found.keys, found.first)
        order = np.lexsort((time, np.repeat(np.arange(len(found.keys)), np.diff(found.first))))
        reports = _Reports(found.first, time[order], order)
    if plan.unreported:
        reports = reports.where(uniforms(found.keys, UNREPORTED, found.first)[reports.which] >= plan.unreported)
    reports = reports.where(reports.time <= plan.horizon)
    time = rounded_up(reports.time, plan.round_to) if plan.round_to else reports.time
    return _Reports(reports.first, np.minimum(time, plan.until), reports.which)


def _stopped(plan: Plan, reports: _Reports) -> tuple[_Reports, Floats]:
    """The reports up to each path's end of observation, and those ends."""
    end = np.full(len(reports.first) - 1, plan.until)
    if not plan.failures:
        return reports, end
    reached = np.diff(reports.first) >= plan.failures
    end[reached] = reports.time[reports.first[:-1][reached] + plan.failures - 1]
    if not plan.period:
        return reports.where(ranks(reports.first) < plan.failures), end
    # Whoever counts by periods learns of the failure when its period ends.
    end = np.minimum(multiples(np.maximum(steps_to(end, plan.period), 1), plan.period), plan.until)
    return reports.where(reports.time <= reports.each(_just_after(end))), end
