"""Stochastic Petri nets. `analytic.solve` gives their measures; these functions give their markings."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from analytic._markov import ROUTES
from analytic.methods import for_kind
from analytic.net._markings import Markings, first_caps, reachable_markings
from analytic.net._solver import NetSolver
from analytic.net._vanishing import TangibleChain
from srsim.base import NoAnswerError
from srsim.models import Net


def _all_markings(model: Net) -> Markings:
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


@for_kind(Net)
def count_markings(model: Net) -> tuple[int, int]:
    """The numbers of tangible and of vanishing markings. Past the limit on states it raises NoAnswerError."""
    vanishing = _all_markings(model).vanishing
    return int(np.count_nonzero(~vanishing)), int(np.count_nonzero(vanishing))


@for_kind(Net)
def tangible_markings(model: Net) -> pd.DataFrame:
    """The states of the net's Markov chain, with a column a place."""
    markings = _all_markings(model)
    return pd.DataFrame(markings.tokens[~markings.vanishing].astype(np.int64), columns=list(markings.columns))


def _facts(model: Net) -> dict[str, Any]:
    return dict(zip(("tangible_markings", "vanishing_markings"), count_markings(model), strict=True))


def _method(route: str | None, model: Net, accuracy: float) -> NetSolver:
    return NetSolver(model._structure, route, accuracy)


_METHODS = {name or "markov": partial(_method, name) for name in (None, *ROUTES)}
