"""The guard against rare large values that a sample has missed."""

from validation._verdicts._unseen.guard import Guard as Guard
from validation._verdicts._unseen.solver import QuickSolver as QuickSolver
