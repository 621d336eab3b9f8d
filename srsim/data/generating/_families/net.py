"""A net's failures are the firings of a transition. Nothing is read into the names of its places."""

from srsim.data.generating._reader import OwnCounter
from srsim.models import Net


class NetReader(OwnCounter):
    model: Net
    reads: frozenset[str] = frozenset()

    def counters(self) -> tuple[str, ...]:
        return tuple(self.model._structure.counts)
