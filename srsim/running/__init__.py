"""A simulation from start to end: its options, engine and size, its workers and its checkpoint. Not public."""

from srsim.running._blocks import Block as Block, blocks as blocks
from srsim.running._job import Job as Job, keep_freed_memory as keep_freed_memory
from srsim.running._paired import difference as difference, paired_batches as paired_batches
from srsim.running._rare import rare_obstacle as rare_obstacle
from srsim.running._run import BaseRun as BaseRun, Run as Run
from srsim.running._samples import Pilot as Pilot
from srsim.running._scheduler import Scheduler as Scheduler, in_order as in_order
from srsim.running._session import engine_name as engine_name, session as session, start_run as start_run
from srsim.running._settings import Settings as Settings
from srsim.running._simulate import Estimates as Estimates, estimate as estimate, simulate as simulate
from srsim.running._simulator import Simulator as Simulator, has_kernel as has_kernel
from srsim.running._trace import trace as trace
from srsim.running._unfinished import UnfinishedError as UnfinishedError
