"""Drawing a stored run's first replications again, to tell a change of software from a change of model."""

from copy import copy
from dataclasses import replace

import numpy as np

from srsim.base.arrays import Floats
from srsim.estimation import Hits, Summary, Totals
from srsim.models import Net
from srsim.paths.starts import start_sampler
from srsim.running._blocks import blocks
from srsim.running._job import Job
from srsim.running._runner import Work

_ROUNDING = 1e-9  # between processors and releases of NumPy
_FAR_APART = 6  # standard errors


def first_block(job: Work, count: int | None = None) -> Totals:
    block = next(blocks(job.pace.largest_block))
    return job.run(block, min(count or block.size, block.size))


def reproduces(job: Work, stored: Totals) -> bool:
    """Whether the job's first replications have these totals."""

    def numbers(summary: Summary) -> Floats:
        return summary.hits if isinstance(summary, Hits) else np.append(summary.mean, np.sqrt(np.abs(summary.m2)))

    def is_close(old: Floats, new: Floats) -> bool:
        scale = np.max(np.abs(new), where=np.isfinite(new), initial=0.0)
        return old.shape == new.shape and np.allclose(old, new, rtol=0, atol=_ROUNDING * scale, equal_nan=True)

    fresh = first_block(job, stored.replications)
    return (stored.replications, len(stored.summaries)) == (fresh.replications, len(fresh.summaries)) and all(
        map(is_close, map(numbers, stored.summaries), map(numbers, fresh.summaries))
    )


def as_first_release_drew(job: Work) -> Job | None:
    """Release 0.1.0 gave SimPy the kernels' stationary starts, and their net for one with growth."""
    if not isinstance(job, Job) or job.engine.name != "simpy":
        return None
    from srsim.processes import SimPyEngine

    assert isinstance(job.engine, SimPyEngine)
    engine = copy(job.engine)
    if isinstance(net := engine.model, Net):
        engine.model = net.transformed()._watching(frozenset(net._recorded()))
    return replace(job, simulator=replace(job.simulator, engine=engine, starts=start_sampler(job.model, "compiled")))


def could_be_one_model(stored: Totals, fresh: Totals) -> bool:
    """Whether two samples can be added: their sums are of the same kinds, and no mean is far from the other's."""
    return len(stored.summaries) == len(fresh.summaries) and all(map(_are_alike, stored.summaries, fresh.summaries))


def _are_alike(old: Summary, new: Summary) -> bool:
    (old_mean, old_squares), (new_mean, new_squares) = _mean_and_squares(old), _mean_and_squares(new)
    if type(old) is not type(new) or old_mean.shape != new_mean.shape:
        return False
    with np.errstate(invalid="ignore", over="ignore"):
        # The largest of three variances, since either sample may lack a rare value.
        gap, count = np.abs(old_mean - new_mean), old.count + new.count
        variance = (old_squares + new_squares + gap**2 * old.count * new.count / count) / count
        variance = np.maximum(variance, np.maximum(old_squares / old.count, new_squares / new.count))
        stderr = np.sqrt(variance * (1 / old.count + 1 / new.count))
        return not (gap > _FAR_APART * stderr + _ROUNDING * np.abs(new_mean)).any()


def _mean_and_squares(summary: Summary) -> tuple[Floats, Floats]:
    if isinstance(summary, Hits):
        return summary.hits / summary.count, summary.hits * (1 - summary.hits / summary.count)
    return summary.mean, summary.m2
