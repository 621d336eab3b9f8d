"""The parts of a `system` in SimPy. Each joins the process of a single family to the others through `Software`."""

from srsim.processes._system.errors import ErrorLaws as ErrorLaws, Errors as Errors
from srsim.processes._system.software import Rank as Rank, Software as Software
from srsim.processes._system.tasks import TaskLaws as TaskLaws, Tasks as Tasks
