"""The rare-event engine as a run."""

from srsim.running._rare.job import obstacle as obstacle
from srsim.running._rare.run import RareRun as RareRun
