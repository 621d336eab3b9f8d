"""Analytic solutions of srsim's models. They share the descriptions with the simulators, and no other code."""

from analytic import as_printed, components, debugging, laguerre, modules, net, repair, tasks
from analytic.fitting import Fit, Ranking, fit, rank
from analytic.methods import Values
from analytic.solving import AccuracyError, Curves, solve

__all__ = [
    "AccuracyError",
    "Curves",
    "Fit",
    "Ranking",
    "Values",
    "as_printed",
    "components",
    "debugging",
    "fit",
    "laguerre",
    "modules",
    "net",
    "rank",
    "repair",
    "solve",
    "tasks",
]
