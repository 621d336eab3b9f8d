"""One replication, event by event."""

import numpy as np
import pandas as pd

from srsim.base import located, whole_number
from srsim.base.arrays import SAME_INSTANT
from srsim.measures import Request, read_time
from srsim.models import Model
from srsim.paths import draw_seeds
from srsim.paths.starts import start_sampler
from srsim.processes import SimPyEngine
from srsim.running._blocks import blocks


def trace(model: Model, until: float, *, seed: int, replication: int = 0) -> pd.DataFrame:
    """The events of one SimPy replication, with the observables just after each.

    Parameters
    ----------
    model : Model
        The system.
    until : float
        The last time whose events are listed.
    seed : int
        The seed of ``simulate(model, ..., seed=seed, engine="simpy")``, whose path this is.
    replication : int, default 0
        Which of that run's replications, counted from 0.

    Returns
    -------
    pandas.DataFrame
        The columns time and event, and then one for each observable.

    Raises
    ------
    InputError
        If an argument is wrong. The message names it, and the remedy.

    Examples
    --------
    >>> import srsim
    >>> list(srsim.trace(srsim.load("repair").model, 10, seed=1))
    ['time', 'event', 'up', 'failures', 'errors', 'uptime']
    """
    Request.checked_model(model)
    with located("until"):
        horizon = min(read_time(until) * (1 + SAME_INSTANT), float(np.finfo(float).max))
    seed, replication = whole_number(seed, "seed", 0), whole_number(replication, "replication", 0)
    engine = SimPyEngine(model)
    block = next(b for b in blocks(engine.pace.largest_block) if replication < b.start + b.size)
    seeds, _ = draw_seeds(seed, block.index, replication - block.start + 1, start_sampler(model, engine.name))
    run = next(engine.replications(seeds[-1:], horizon))
    cells = np.reshape(run.rows, (len(run.events), -1)).astype(float)
    frame = pd.DataFrame(cells[:, 1:], columns=list(model._recorded()))
    frame = frame.astype({name: "int64" for name in frame if model._observables()[str(name)].whole})
    # A net may have a place of either name.
    frame.insert(0, "event", run.events, allow_duplicates=True)
    frame.insert(0, "time", cells[:, 0], allow_duplicates=True)
    for name, observable in model._observables().items():
        if observable.integral_of:
            frame[name] = (frame[observable.integral_of].shift() * frame["time"].diff()).fillna(0.0).cumsum()
    return frame
