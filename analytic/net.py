"""Stochastic Petri nets. `analytic.solve` gives their measures; these functions give their markings."""

import numpy as np
import pandas as pd

from analytic._solvers.net import all_markings, marking_counts
from analytic.methods import for_kind
from srsim.models import Net

__all__ = ["count_markings", "tangible_markings"]


@for_kind(Net)
def count_markings(model: Net) -> tuple[int, int]:
    """Count the markings that the net can reach.

    Parameters
    ----------
    model : Net
        The system.

    Returns
    -------
    tuple of int
        The numbers of tangible and of vanishing markings.

    Raises
    ------
    NoAnswerError
        If they pass the limit on states.

    Examples
    --------
    >>> import analytic, srsim
    >>> fail = srsim.models.Transition(name="fail", inputs={"up": 1}, rate="0.1 * up")
    >>> model = srsim.models.Net(places={"up": 2}, transitions=[fail])
    >>> analytic.net.count_markings(model)
    (3, 0)
    """
    tangible, vanishing = marking_counts(model).values()
    return tangible, vanishing


@for_kind(Net)
def tangible_markings(model: Net) -> pd.DataFrame:
    """The states of the net's Markov chain.

    Parameters
    ----------
    model : Net
        The system.

    Returns
    -------
    pandas.DataFrame
        A row for each tangible marking, and a column for each place.

    Raises
    ------
    NoAnswerError
        If they pass the limit on states.

    Examples
    --------
    >>> import analytic, srsim
    >>> fail = srsim.models.Transition(name="fail", inputs={"up": 1}, rate="0.1 * up")
    >>> model = srsim.models.Net(places={"up": 2}, transitions=[fail])
    >>> sorted(analytic.net.tangible_markings(model)["up"].tolist())
    [0, 1, 2]
    """
    markings = all_markings(model)
    return pd.DataFrame(markings.tokens[~markings.vanishing].astype(np.int64), columns=list(markings.columns))
