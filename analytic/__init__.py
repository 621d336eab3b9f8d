"""Analytic solutions of srsim's models. They share the descriptions with the simulators, and no other code."""

from analytic import as_printed, components, debugging, laguerre, modules, net, repair, tasks
from analytic._fit.fitting import fit
from analytic._fit.ranking import Ranking, rank
from analytic._fit.result import Fit
from analytic._solve import AccuracyError, Curves, solve
from analytic._solver import Values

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
