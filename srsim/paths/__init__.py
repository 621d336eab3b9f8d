"""What all engines share: the seeds that go in, and the paths that come out. Not public."""

from srsim.paths._engine import (
    Engine as Engine,
    Pace as Pace,
    Paths as Paths,
    ProcessError as ProcessError,
    TooManyEventsError as TooManyEventsError,
    UnsupportedError as UnsupportedError,
)
from srsim.paths._seeds import draw_tickets as draw_tickets
