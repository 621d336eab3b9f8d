"""The solvers of Shanthikumar's model of imperfect debugging."""

from analytic._solvers.debugging._methods import methods as methods, outlook_of as outlook_of
