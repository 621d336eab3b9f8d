"""Task processing under perfect debugging (Lee, Jang and Park, 2008).

`analytic.solve` gives its measures. These functions give the paper's ratios; for one module, pass
``model.module(k)``.
"""

import numpy as np
from numpy.typing import ArrayLike

from analytic._solvers.tasks import TaskSets, TasksSolver
from analytic.methods import Values, for_kind
from srsim.formulas import (
    operation,
)
from srsim.measures import read_times
from srsim.models import Tasks

__all__ = ["completion_chances", "completion_probability", "completion_ratio"]


@for_kind(Tasks)
def completion_chances(model: Tasks) -> Values:
    """βₙ for n = 0..N faults removed: the probability that a task set which finds the software working ends.

    This is (2.9) with the law of the slowest module. It is not the product (2.13), since one failure cancels them all.

    Parameters
    ----------
    model : Tasks
        The system.

    Returns
    -------
    Values
        N + 1 probabilities, with their errors.

    Examples
    --------
    >>> import analytic, srsim
    >>> model = srsim.load("tasks").model
    >>> analytic.tasks.completion_chances(model).value[-1].round(9).tolist()  # with no fault left
    1.0
    """
    return TaskSets(model).chances


@for_kind(Tasks)
def completion_probability(model: Tasks, times: ArrayLike) -> Values:
    """p(t) of (2.10) and (2.14): the probability that a set which arrived by t is completed.

    Parameters
    ----------
    model : Tasks
        The system.
    times : array_like
        The times.

    Returns
    -------
    Values
        The probability at each time, with its error.

    Examples
    --------
    >>> import analytic, srsim
    >>> model = srsim.load("tasks").model
    >>> analytic.tasks.completion_probability(model, [float("inf")]).value.round(6).tolist()
    [1.0]
    """
    at = read_times(times)
    return TasksSolver(model.replace(arrival_rate=1), None).linear.mean(
        operation("/", "completed", "t"), at, np.zeros(len(at))
    )


@for_kind(Tasks)
def completion_ratio(model: Tasks, times: ArrayLike) -> Values:
    """h(t) of (2.18): the probability that a set which arrives at t is completed.

    Parameters
    ----------
    model : Tasks
        The system.
    times : array_like
        The times.

    Returns
    -------
    Values
        The probability at each time, with its error.

    Examples
    --------
    >>> import analytic, srsim
    >>> model = srsim.load("tasks").model
    >>> analytic.tasks.completion_ratio(model, [float("inf")]).value.round(6).tolist()
    [1.0]
    """
    return TasksSolver(model.replace(arrival_rate=1), None).rate("completed", read_times(times))
