"""How a result changes with the model: sweeps of its fields, and comparisons of two models."""

from validation._exploring.compare import Difference as Difference, compare as compare, markov_twin as markov_twin
from validation._exploring.sweep import sweep as sweep
from validation._exploring.sweeps import Sweep as Sweep
