"""Stochastic Petri nets. `analytic.solve` gives their measures; these functions give their markings."""

from analytic.net._family import _METHODS, _facts, count_markings, tangible_markings  # noqa: F401

__all__ = ["count_markings", "tangible_markings"]
