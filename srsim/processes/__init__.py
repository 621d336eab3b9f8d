"""The SimPy engine: the readable reference, which takes any law. Not public."""

from srsim.processes._engine import SimPyEngine as SimPyEngine
