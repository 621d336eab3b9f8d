"""What all engines share: the seeds that go in, and the paths that come out. Not public."""

from srsim.paths._engine import (
    Engine as Engine,
    Pace as Pace,
    Paths as Paths,
    ProcessError as ProcessError,
    TooManyEventsError as TooManyEventsError,
    UnsupportedError as UnsupportedError,
)
from srsim.paths._outlook import Outlook as Outlook, Rows as Rows
from srsim.paths._replay import Replay as Replay
from srsim.paths._seeds import (
    FIRST_PILOT_BLOCK as FIRST_PILOT_BLOCK,
    LONG_RUN_BLOCK as LONG_RUN_BLOCK,
    PARAMETERS as PARAMETERS,
    REPORTS as REPORTS,
    SAMPLE_BLOCK as SAMPLE_BLOCK,
    SPLITTING as SPLITTING,
    SPLITTING_PILOT as SPLITTING_PILOT,
    WINDOWS as WINDOWS,
    draw_seeds as draw_seeds,
    reseed as reseed,
    stream as stream,
)
