"""The solvers of k-out-of-n systems (Laprie et al., 1991, section IV-A)."""

from analytic._solvers.components._methods import methods as methods
