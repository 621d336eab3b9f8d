"""The solvers: a module or a folder for each family of models, which puts the shared methods to work on it."""

from analytic._solvers._families import FACTS as FACTS, METHODS as METHODS, SELDOM_SOLVED as SELDOM_SOLVED
