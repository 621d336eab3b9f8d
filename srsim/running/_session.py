"""Opens the checkpoint and the cluster for all the runs of one call."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace

from srsim.measures import Request
from srsim.running._checkpoint import Checkpoint
from srsim.running._run import engine_name
from srsim.running._settings import Settings


@contextmanager
def session(work: Sequence[tuple[Request, Settings]]) -> Iterator[list[Settings]]:
    """Each request's settings, ready to run. They must share their seed, checkpoint and scheduler."""
    shared, ready = work[0][1], [settings for _, settings in work]
    with ExitStack() as stack:
        if shared.checkpoint is not None:
            asked = [(request, engine_name(request, settings)) for request, settings in work]
            checkpoint = Checkpoint(shared.checkpoint, asked, shared)
            stack.callback(checkpoint.save)
            ready = [
                replace(own, seed=checkpoint.seed, entry=entry)
                for own, entry in zip(ready, checkpoint.entries, strict=True)
            ]
        if shared.scheduler:
            from srsim.running._cluster import connected

            cluster = stack.enter_context(connected(shared.scheduler))
            ready = [replace(own, cluster=cluster) for own in ready]
        yield ready
