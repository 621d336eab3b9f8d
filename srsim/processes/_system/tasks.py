"""The task sets of a system: the arrivals of the task model, and one process for each set."""

import math

import numpy as np

from srsim.models import Workload, listed
from srsim.processes._replication import Process, chooser
from srsim.processes._system.software import Rank, Software
from srsim.processes.debugging import poisson_events
from srsim.processes.tasks import arrivals, slowest


class TaskLaws:
    """What every replication draws from."""

    def __init__(self, tasks: Workload, rng: np.random.Generator) -> None:
        self.on_failure, self.exponential = tasks.on_failure, rng.standard_exponential
        self.gap, self.time_at = tasks.gaps and tasks.gaps.sampler(rng), tasks.intensity()._exposure().inverse
        self.more_in_burst, self.work = chooser(rng, tasks.burst_law()), slowest(listed(tasks.work), rng)


class Tasks:
    """One replication's task sets."""

    def __init__(self, software: Software, laws: TaskLaws) -> None:
        self.software, self.laws, self.run = software, laws, software.run
        self.arrival_rows: list[int] = []  # of the sets in progress, oldest first, while any may be cancelled
        if laws.on_failure == "cancel":
            software.on_stop.append(self._cancel)
        if "completed" in self.run.state:
            self.run.is_undecided = lambda rows: bool(self.arrival_rows) and self.arrival_rows[0] < rows
        if gap := laws.gap:
            self.run.env.process(arrivals(lambda: self.run.after(gap(), Rank.ARRIVAL), self._arrive))
        else:
            self.run.env.process(poisson_events(self.run, laws.time_at, laws.exponential, self._arrive))

    def _arrive(self) -> None:
        count, is_cancelled = 1 + self.laws.more_in_burst(), self.laws.on_failure == "cancel"
        if is_cancelled and not self.software.is_running:
            self.software.note("task, lost", arrived=count, lost=count)
            return
        task = {"cancel": self._once, "restart": self._until_whole, "resume": self._in_pieces}[self.laws.on_failure]
        self.run.start_all(count, lambda _: task(self.laws.work()))
        self.arrival_rows += [len(self.run.events)] * count * is_cancelled
        self.software.note("task", arrived=count, running=count)

    def _cancel(self) -> None:
        state = self.software.state
        state["cancelled"], state["running"], self.arrival_rows = state["cancelled"] + state["running"], 0, []

    def _once(self, work: float) -> Process:
        stops, row = self.software.stops, self.arrival_rows[-1]
        yield self.run.after(work, Rank.TASK)
        if self.software.stops == stops:
            self.arrival_rows.remove(row)
            self.run.credit("completed", row)
            self._finish()

    def _until_whole(self, work: float) -> Process:
        stops = math.nan
        while self.software.stops != stops:
            yield from self.software.until_running()
            stops = self.software.stops
            yield self.run.after(work, Rank.TASK) | self.software.stopped
        self._finish()

    def _in_pieces(self, work: float) -> Process:
        yield from self.software.running_for(work, Rank.TASK)
        self._finish()

    def _finish(self) -> None:
        self.software.note("task finished", running=-1, finished=1)
