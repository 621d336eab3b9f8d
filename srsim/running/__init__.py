"""A simulation from start to end: its options, engine and size, its workers and its checkpoint. Not public."""

from srsim.running._blocks import (
    Block as Block,
    Job as Job,
    UnfinishedError as UnfinishedError,
    blocks as blocks,
    keep_freed_memory as keep_freed_memory,
)
from srsim.running._paired import difference as difference, paired_batches as paired_batches
from srsim.running._run import (
    BaseRun as BaseRun,
    Run as Run,
    engine_for as engine_for,
    engine_name as engine_name,
    has_kernel as has_kernel,
    rare_obstacle as rare_obstacle,
    start_run as start_run,
)
from srsim.running._runner import WORTH_WORKERS as WORTH_WORKERS
from srsim.running._samples import Pilot as Pilot
from srsim.running._session import session as session
from srsim.running._settings import Settings as Settings
from srsim.running._simulate import Estimates as Estimates, estimate as estimate, simulate as simulate
from srsim.running._trace import trace as trace
from srsim.running._workers import in_order as in_order
