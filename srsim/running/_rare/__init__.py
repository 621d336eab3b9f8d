"""The rare-event engine as a run."""

from srsim.running._rare.job import rare_obstacle as rare_obstacle
from srsim.running._rare.run import RareRun as RareRun
