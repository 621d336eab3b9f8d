"""A system starts where its modules do."""

from srsim.models import System
from srsim.paths.starts import modules
from srsim.paths.starts._sampler import StartSampler


def start_sampler(model: System) -> StartSampler | None:
    return modules.start_sampler(model.modules) if model.modules else None
