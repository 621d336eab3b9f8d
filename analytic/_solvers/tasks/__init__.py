"""The solvers of task processing under perfect debugging (Lee, Jang and Park, 2008)."""

from analytic._solvers.tasks._solver import TasksSolver as TasksSolver, mean_solver as mean_solver, methods as methods
from analytic._solvers.tasks._task_sets import TaskSets as TaskSets
