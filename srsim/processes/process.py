"""Runs a user's generator, and turns whatever goes wrong in it into an error that can be replayed."""

import math
import signal
import traceback
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import simpy

from srsim.base import handling, past_limit, shown, unknown
from srsim.laws import as_law
from srsim.models import Process
from srsim.paths import ProcessError
from srsim.processes._replication import Replication, SetUp

Guard: TypeAlias = Callable[[Replication], AbstractContextManager[None]]


class Sim:
    """What a user's generator works with; srsim.models.Process describes it."""

    def __init__(
        self, run: Replication, rng: np.random.Generator, initial: Mapping[str, float], draw: Callable[[Any], float]
    ) -> None:
        self.env, self.rng, self.draw, self._run, self._initial = run.env, rng, draw, run, initial

    def __getitem__(self, name: str) -> Any:
        if name not in self._initial:
            raise LookupError(unknown("observable", name, self._initial))
        return type(self._initial[name])(self._run.state[name])

    def set(self, event: str = "change", /, **values: float) -> None:
        """Change observables, all at once. `event` names the change in a trace."""
        for name, value in values.items():
            if name not in self._initial:
                raise LookupError(unknown("observable", name, self._initial) + ". A process may change only its own")
            kind = type(self._initial[name])
            if not math.isfinite(value) or kind(value) != value:
                raise ValueError(
                    f"{name} started as {kind.__name__}, so it cannot be {shown(value)}; "
                    "start it as a float for any number"
                )
        if len(self._run.events) > self._run.limits["simpy_events"]:
            raise RuntimeError(
                f"it changed observables more often than {past_limit('simpy_events', self._run.limits['simpy_events'])}"
            )
        self._run.record(event, **values)

    def add(self, event: str = "change", /, **steps: float) -> None:
        """Add to observables, all at once."""
        self.set(event, **{name: self[name] + step for name, step in steps.items()})


def drawer(rng: np.random.Generator) -> Callable[[Any], float]:
    """The function behind ``sim.draw``."""
    samplers: dict[Any, Callable[[], float]] = {}

    def draw(law: Any) -> float:
        if (checked := as_law(law)) not in samplers:
            if len(samplers) > 1000:  # laws that are made afresh for each draw would pile up
                samplers.clear()
            samplers[checked] = checked.sampler(rng)
        return float(samplers[checked]())

    return draw


def start(model: Process, sim: Sim) -> None:
    vars(sim.env)["schedule"] = partial(_schedule, sim.env)
    if not isinstance(generator := model.process(sim), Generator):
        raise TypeError("the process must be a generator function: it needs a yield, such as yield sim.env.timeout(1)")
    sim.env.process(generator)


def _schedule(env: simpy.Environment, event: simpy.Event, priority: Any = simpy.events.NORMAL, delay: Any = 0) -> None:
    """SimPy takes a delay of NaN, or an array, and its clock then makes no sense."""
    if getattr(delay, "ndim", 0) or delay != delay:
        raise ValueError(f"a delay must be one number, got {shown(delay)}")
    simpy.Environment.schedule(env, event, priority, delay)


def prepare(model: Process, rng: np.random.Generator) -> SetUp:
    draw = drawer(rng)

    def set_up(run: Replication) -> None:
        run.record("start", **model.initial)
        start(model, Sim(run, rng, model.initial, draw))

    return set_up


def guard(model: Process) -> Guard:
    return guarded


@contextmanager
def guarded(run: Replication) -> Iterator[None]:
    """Report an exception in user code, and stop code that neither yields nor returns."""
    seen: list[Any] = [None, None, 0]  # the process, what it last waited for, and the seconds since

    def look(*_: Any) -> None:
        is_same = seen[0] is (now := run.env.active_process) is not None and seen[1] is now.target
        seen[:] = now, now and now.target, seen[2] + 1 if is_same else 0
        if seen[2] >= run.limits["stall"]:
            raise TimeoutError(f"it has not yielded for more seconds than {past_limit('stall', run.limits['stall'])}")

    try:
        with _every_second(look):
            yield
    except Exception as error:
        origin: BaseException = error
        while type(origin.__cause__) is type(origin):  # SimPy raises a copy, with the original as its cause
            origin = origin.__cause__
        frames = [frame for frame in traceback.extract_tb(origin.__traceback__) if not _is_library(frame.filename)]
        where = f" ({frames[-1].filename}, line {frames[-1].lineno})" if frames else ""
        raise ProcessError(
            f"at t = {run.env.now:g} the process raised {type(error).__name__}: {error}{where}"
        ) from error


@contextmanager
def _every_second(look: Callable[[int, Any], None]) -> Iterator[None]:
    """Call `look` after each second of processor time, unless this is Windows or joblib is told to use threads."""
    with handling(signal.SIGVTALRM, look) if hasattr(signal, "setitimer") else nullcontext(False) as is_handled:
        if is_handled:
            signal.setitimer(signal.ITIMER_VIRTUAL, 1, 1)
        try:
            yield
        finally:
            if is_handled:
                signal.setitimer(signal.ITIMER_VIRTUAL, 0)


def _is_library(filename: str) -> bool:
    return (
        filename.startswith(str(Path(__file__).parents[1]))
        or "site-packages" in filename
        or filename.endswith("contextlib.py")
    )
