"""Starting states that have to be found by simulating a conditioned past. Not public."""

from srsim.paths.starts._families import start_sampler as start_sampler
from srsim.paths.starts._sampler import StartSampler as StartSampler
