"""What the parts of a system share: its observables, and whether it runs."""

from collections.abc import Callable
from enum import IntEnum

from srsim.models import OWN
from srsim.processes._replication import Process, Replication


class Rank(IntEnum):
    """The order of events within one instant."""

    RESTART, TASK, WORK, RELEASE, FIX, ERROR, AGEING, SWITCH, PLANNED, ARRIVAL = range(10)


class Software:
    """One replication's system. Any part may stop it; the process of the repair model brings it back."""

    def __init__(self, run: Replication) -> None:
        self.run, self.env = run, run.env
        self.state: dict[str, float] = dict.fromkeys(OWN, 0) | {"up": 1, "module": 1}
        self._recorded = [name for name in OWN if name in run.state]
        self.is_running, self.stops, self.downtime, self._stopped_at = True, 0, 0.0, 0.0
        self.stopped, self.restarted = self.env.event(), self.env.event()
        self.on_stop: list[Callable[[], None]] = []
        self.repair_time: Callable[[], float] | None = None
        self._unshown = ""

    def note(self, event: str, /, **steps: float) -> None:
        """Add to observables, and record the state."""
        state, recorded = self.state, self.run.state
        for name in steps:
            state[name] += steps[name]
        for name in self._recorded:
            recorded[name] = state[name]
        self.run.record(event)

    def fail(self, event: str = "failure", culprit: int = 0) -> None:
        self.state["failures"] += 1
        self.state["culprit"] = culprit
        self._stop(event, self.repair_time and self.repair_time(), culprit)

    def rejuvenate(self, duration: float | None) -> None:
        self.state["rejuvenations"] += 1
        self._stop("rejuvenation", duration, 0)

    def _stop(self, event: str, duration: float | None, culprit: int) -> None:
        """With no duration, the stop and the restart are one event, in which `up` stays 1."""
        self.is_running, self.stops, self._stopped_at = False, self.stops + 1, self.env.now
        for react in self.on_stop:
            react()
        if duration is None:
            self._unshown = event
        else:
            self.note(event, up=-1)
        stopped, self.stopped = self.stopped, self.env.event()
        stopped.succeed((duration or 0.0, culprit))

    def restart(self) -> None:
        self.is_running, self.state["up"] = True, 1
        self.downtime += self.env.now - self._stopped_at
        self.note(self._unshown or "restart")
        restarted, self.restarted, self._unshown = self.restarted, self.env.event(), ""
        restarted.succeed()

    def unless_stopped(self, delay: float, rank: Rank, act: Callable[[], None]) -> None:
        """Act after a delay, unless the system has stopped by then."""
        stops = self.stops
        self.run.after(delay, rank).callbacks.append(lambda _: act() if self.stops == stops else None)

    def until_running(self) -> Process:
        while not self.is_running:
            yield self.restarted

    def running_for(self, duration: float, rank: Rank) -> Process:
        """Wait until the system has run for so long."""
        yield from self.until_running()
        due, counted = self.env.now + duration, self.downtime
        yield self.run.after(duration, rank)
        while not self.is_running or self.downtime > counted:
            yield from self.until_running()
            due, counted = due + (self.downtime - counted), self.downtime
            yield self.run.after(max(due - self.env.now, 0.0), rank)
