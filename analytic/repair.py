"""The general repair model (Masuda, Shanthikumar and Sumita, 1984).

`analytic.solve` gives every measure of section 2. The two laws below are also here as whole vectors.
"""

import numpy as np

from analytic._solvers.repair import posterior
from analytic.methods import Values, for_kind
from srsim.base import whole_number
from srsim.base.arrays import Floats
from srsim.models import Repair, RepairEnded

__all__ = ["errors_after_repair", "failures_until_debugged"]


@for_kind(Repair)
def errors_after_repair(model: Repair, *, repairs: int, time: float) -> Values:
    """β of (2.5): the law over 0..K errors, given that repair number `repairs` has just ended at `time`.

    Parameters
    ----------
    model : Repair
        The system.
    repairs : int
        How many repairs have ended.
    time : float
        When the last of them ended.

    Returns
    -------
    Values
        K + 1 probabilities, with their errors.

    Examples
    --------
    >>> import analytic, srsim
    >>> model = srsim.load("repair").model
    >>> analytic.repair.errors_after_repair(model, repairs=2, time=5).value.sum().round(9).tolist()
    1.0
    """
    given = RepairEnded(repairs=repairs, time=time)
    return posterior(model.replace(given=given), given)


@for_kind(Repair)
def failures_until_debugged(model: Repair, most: int) -> Floats:
    """d₀ to d_most of (2.11): the probabilities that the last error goes with failure number 0, 1, ...

    For a model with `given`, the failures count from that repair.

    Parameters
    ----------
    model : Repair
        The system.
    most : int
        The last number of failures to give.

    Returns
    -------
    numpy.ndarray
        `most` + 1 probabilities.

    Examples
    --------
    >>> import analytic, srsim
    >>> law = srsim.laws.Exponential(rate=1)
    >>> model = srsim.models.Repair.shanthikumar(errors=1, fix_probability=0.5, lifetime=law, repair_time=law)
    >>> analytic.repair.failures_until_debugged(model, 3).tolist()
    [0.0, 0.5, 0.25, 0.125]
    """
    law = posterior(model, model.given).value if model.given else model._initial()
    matrix, debugged = model._matrix(), []
    for _ in range(whole_number(most, "most", 0) + 1):
        debugged.append(law[0])
        law = law[1:] @ matrix[1:]
    return np.array(debugged)
