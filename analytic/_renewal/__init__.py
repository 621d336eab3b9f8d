"""Semi-Markov processes with a counter: their renewal equations, and the ways to solve them."""

from analytic._renewal.alternating import Alternating as Alternating, series_methods as series_methods
from analytic._renewal.by_laguerre import LaguerreSolver as LaguerreSolver
from analytic._renewal.enumeration import EnumerationSolver as EnumerationSolver, merged as merged
from analytic._renewal.lattice import LatticeSolver as LatticeSolver
from analytic._renewal.phases import phases_of as phases_of
from analytic._renewal.semi_markov import SemiMarkovSolver as SemiMarkovSolver
