"""The solvers of Shanthikumar's model of imperfect debugging."""

from analytic._solvers.debugging._independent_errors import Outlook as Outlook
from analytic._solvers.debugging._methods import methods as methods
