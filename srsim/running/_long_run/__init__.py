"""The long run of paths that never end: how long they must be, and their part in a block's work."""

from srsim.running._long_run.pilot import Pilot as Pilot
from srsim.running._long_run.work import LongRun as LongRun, plan_long_run as plan_long_run
