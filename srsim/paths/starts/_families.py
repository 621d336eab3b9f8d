"""The families whose paths may begin in a state that has to be drawn."""

from srsim import models
from srsim.models import ByFamily
from srsim.paths.starts import debugging, modules, repair, system
from srsim.paths.starts._sampler import StartSampler

_SAMPLERS: ByFamily[[], StartSampler | None] = ByFamily()
_SAMPLERS.add(models.Debugging, debugging.start_sampler)
_SAMPLERS.add(models.Modules, modules.start_sampler)
_SAMPLERS.add(models.Repair, repair.start_sampler)
_SAMPLERS.add(models.System, system.start_sampler)


def start_sampler(model: models.Model, engine: str) -> StartSampler | None:
    """What draws this model's starts for this engine, if it needs any."""
    starts = _SAMPLERS.build(model) if model in _SAMPLERS else None
    return starts if starts and engine in starts.engines else None
