"""Stochastic Petri nets. `analytic.solve` gives their measures; these functions give their markings."""

import numpy as np
import pandas as pd

from analytic._solvers.net import all_markings, marking_counts
from analytic.methods import for_kind
from srsim.models import Net

__all__ = ["count_markings", "tangible_markings"]


@for_kind(Net)
def count_markings(model: Net) -> tuple[int, int]:
    """The numbers of tangible and of vanishing markings. Past the limit on states it raises NoAnswerError."""
    tangible, vanishing = marking_counts(model).values()
    return tangible, vanishing


@for_kind(Net)
def tangible_markings(model: Net) -> pd.DataFrame:
    """The states of the net's Markov chain, with a column a place."""
    markings = all_markings(model)
    return pd.DataFrame(markings.tokens[~markings.vanishing].astype(np.int64), columns=list(markings.columns))
