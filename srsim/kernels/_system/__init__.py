"""The parts of the `system` kernel."""

from srsim.kernels._system import errors as errors, layout as layout, tasks as tasks
from srsim.kernels._system.layout import Rules as Rules, Tables as Tables
