"""The solvers of the composite system: by a simpler family, or by its own states."""

from analytic._solvers.system._methods import methods as methods
