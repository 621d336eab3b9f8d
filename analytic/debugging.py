"""Shanthikumar's model of imperfect debugging.

`analytic.solve` gives its measures. These functions give whole laws, and the steps of a prediction.
"""

import numpy as np
from numpy.typing import ArrayLike

from analytic._markov import Clock
from analytic._solvers.debugging import outlook_of
from analytic.methods import CountLaw, for_kind
from srsim.base import located, whole_number
from srsim.base.arrays import Floats
from srsim.measures import read_time, read_times
from srsim.models import Debugging

__all__ = ["detected_law", "errors_law", "errors_law_binomial_approximation", "fix_chances", "next_failure_survival"]


def _law(model: Debugging, name: str, t: float) -> Floats:
    with located("t"):
        exposure = min(model._future_hazard().cumulative(read_time(t)), 1e300)
    outlook = outlook_of(model)
    return outlook.law(name, exposure).on(outlook.most + 1)


@for_kind(Debugging)
def errors_law(model: Debugging, t: float = 0.0) -> Floats:
    """The probabilities of 0..N errors at t, (8). Reversed, they are those of the errors removed.

    With `given` this is (29), and at t = 0 the exact Poisson-binomial law (27).

    Parameters
    ----------
    model : Debugging
        The system.
    t : float, default 0.0
        The time.

    Returns
    -------
    numpy.ndarray
        N + 1 probabilities.

    Examples
    --------
    >>> import analytic, srsim
    >>> model = srsim.models.Debugging.jelinski_moranda(errors=2, rate=0.1)
    >>> analytic.debugging.errors_law(model, 10).round(4).tolist()
    [0.3996, 0.4651, 0.1353]
    """
    return _law(model, "errors", t)


@for_kind(Debugging)
def detected_law(model: Debugging, t: float) -> Floats:
    """The probabilities of 0..N distinct errors seen by t, from (7).

    Parameters
    ----------
    model : Debugging
        The system.
    t : float
        The time.

    Returns
    -------
    numpy.ndarray
        N + 1 probabilities.

    Examples
    --------
    >>> import analytic, srsim
    >>> model = srsim.models.Debugging.jelinski_moranda(errors=2, rate=0.1)
    >>> analytic.debugging.detected_law(model, 10).round(4).tolist()
    [0.1353, 0.4651, 0.3996]
    """
    return _law(model, "detected", t)


@for_kind(Debugging)
def fix_chances(model: Debugging) -> Floats:
    """βᵢ of (27): for each error in the given history, the probability that its last fix worked.

    Parameters
    ----------
    model : Debugging
        The system.

    Returns
    -------
    numpy.ndarray
        One probability for each of ``given.last_failures``.

    Examples
    --------
    >>> import analytic, srsim
    >>> model = srsim.models.Debugging.goel_okumoto(errors=3, rate=0.1, fix_probability=0.5)
    >>> model = model.replace(given={"time": 20, "last_failures": [5, 20]})
    >>> analytic.debugging.fix_chances(model).round(4).tolist()
    [0.8176, 0.5]
    """
    return np.asarray(outlook_of(model).fixed)


@for_kind(Debugging)
def errors_law_binomial_approximation(model: Debugging) -> Floats:
    """(33), which gives every error seen the average β. It has the mean of (27) and too large a variance.

    Parameters
    ----------
    model : Debugging
        The system.

    Returns
    -------
    numpy.ndarray
        The probabilities of 0..N errors at the end of the history.

    Examples
    --------
    >>> import analytic, srsim
    >>> model = srsim.models.Debugging.goel_okumoto(errors=3, rate=0.1, fix_probability=0.5)
    >>> model = model.replace(given={"time": 20, "last_failures": [5, 20]})
    >>> analytic.debugging.errors_law_binomial_approximation(model).round(4).tolist()
    [0.0, 0.434, 0.4496, 0.1164]
    """
    outlook = outlook_of(model)
    seen = max(outlook.seen, 1)
    left = CountLaw.binomial(outlook.seen, outlook.present.sum() / seen, outlook.fixed.sum() / seen)
    return left.plus(outlook.unseen_law("errors", 0.0)).on(outlook.most + 1)


@for_kind(Debugging)
def next_failure_survival(model: Debugging, waits: ArrayLike, *, errors: int, time: float) -> Floats:
    """(13): the probability of no failure during each wait.

    Parameters
    ----------
    model : Debugging
        The system.
    waits : array_like
        The lengths of the waits.
    errors : int
        The errors left when they begin.
    time : float
        When they begin, on the hazard's clock.

    Returns
    -------
    numpy.ndarray
        One probability a wait.

    Examples
    --------
    >>> import analytic, srsim
    >>> model = srsim.models.Debugging.jelinski_moranda(errors=2, rate=0.1)
    >>> analytic.debugging.next_failure_survival(model, [5], errors=2, time=0).round(4).tolist()
    [0.3679]
    """
    with located("time"):
        later = Clock(model.hazard._from(min(read_time(time), 1e300))).elapsed(read_times(waits))
    return np.exp(-later * errors) if whole_number(errors, "errors", 0) else np.ones(len(later))
