"""A system starts where its modules do."""

from srsim._starts import StartSampler, modules
from srsim.models import System


def start_sampler(model: System) -> StartSampler | None:
    return modules.start_sampler(model.modules) if model.modules else None
