"""The solver of stochastic Petri nets: from the rules of firing to markings, and from those to a Markov chain."""

from analytic._solvers.net._counting import all_markings as all_markings, marking_counts as marking_counts
from analytic._solvers.net._solver import methods as methods
