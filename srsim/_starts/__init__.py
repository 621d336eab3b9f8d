"""Starting states that have to be found by simulating a conditioned past.

A family that needs this has a module here with ``start_sampler(model)``. Both engines then begin each
path from the start on its ticket.
"""

from typing import Protocol

import numpy as np

from srsim._types import Ints


class StartSampler(Protocol):
    """Draws starting states."""

    note: str

    def draw(self, rng: np.random.Generator, count: int) -> tuple[Ints, int]:
        """`count` starts, the first of which do not depend on `count`, and the events that they took."""
