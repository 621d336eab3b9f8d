"""All the markings of a bounded net."""

import numpy as np

from analytic._solvers.net._markings import Markings, first_caps, reachable_markings
from analytic._solvers.net._vanishing import TangibleChain
from srsim.base import NoAnswerError
from srsim.models import Net


def all_markings(model: Net) -> Markings:
    """It refuses a net that is unbounded."""
    structure = model._structure
    columns = tuple(structure.initial)
    caps = first_caps(structure, columns)
    while True:
        markings = reachable_markings(structure, columns, caps, None)
        TangibleChain(structure, markings)  # it refuses a loop of immediate transitions
        if not markings.lost.any():
            return markings
        if (caps := np.where((markings.tokens > caps).any(axis=0), 8 * caps, caps)).max() > 2**40:
            raise NoAnswerError("the net is unbounded")


def marking_counts(model: Net) -> dict[str, int]:
    vanishing = all_markings(model).vanishing
    return {"tangible_markings": int((~vanishing).sum()), "vanishing_markings": int(vanishing.sum())}
