"""Each family's kernel. Its `prepare` raises UnsupportedError for a model that only SimPy can run."""

from srsim import models
from srsim.kernels import components, debugging, modules, net, nhpp, repair, stages, system, tasks
from srsim.kernels._kernel import Kernel
from srsim.models import ByFamily

KERNELS: ByFamily[[], Kernel] = ByFamily()
KERNELS.add(models.Components, components.prepare)
KERNELS.add(models.Debugging, debugging.prepare)
KERNELS.add(models.Modules, modules.prepare)
KERNELS.add(models.Net, net.prepare)
KERNELS.add(models.NHPP, nhpp.prepare)
KERNELS.add(models.Repair, repair.prepare)
KERNELS.add(models.Stages, stages.prepare)
KERNELS.add(models.System, system.prepare)
KERNELS.add(models.Tasks, tasks.prepare)
