"""The general repair model (Masuda, Shanthikumar and Sumita, 1984).

`analytic.solve` gives every measure of section 2. The two laws below are also here as whole vectors.
"""

import numpy as np
from scipy import sparse

from analytic._jumps.chain import JumpChain, check_levels
from analytic._jumps.semi_markov import LaguerreSolver
from analytic._solver import Method, Values
from srsim._errors import NoAnswerError, whole_number
from srsim._graphs import reachable
from srsim._types import Floats
from srsim.measures._parser import Measure
from srsim.models import Repair, RepairEnded

__all__ = ["errors_after_repair", "failures_until_debugged"]


def _solver(model: Repair, initial: Floats, accuracy: float) -> LaguerreSolver:
    """The states are: working with 0..K errors, then under repair with 1..K, as far as they can be reached."""
    most, cycles = model.max_errors, model._cycles()
    failing, repairing = np.zeros((2, 2 * most + 1, 2 * most + 1))
    failing[1 : most + 1, most + 1 :] = np.eye(most)
    repairing[most + 1 :, : most + 1] = model._matrix()[1:]
    start = np.concatenate([initial, np.zeros(most)])
    kept = np.flatnonzero(reachable(failing + repairing, start > 0))
    every_law = [None, *(life for life, _ in cycles), *(repair for _, repair in cycles)]
    laws = [every_law[state] for state in kept]
    errors = np.where(kept <= most, kept, kept - most)
    chain = JumpChain(
        quiet=sparse.csr_array(repairing[np.ix_(kept, kept)]),
        counted=sparse.csr_array(failing[np.ix_(kept, kept)]),
        start=start[kept],
        mean_sojourn=np.array([law.mean if law else np.inf for law in laws]),
        values={"up": (kept <= most).astype(float), "errors": errors.astype(float)},
        counter="failures",
        integral=("uptime", "up"),
    )
    return LaguerreSolver(chain, laws, [cycles[n - 1] for n in np.unique(errors) if n], accuracy)


def _posterior(model: Repair, given: RepairEnded) -> Values:
    check_levels(given.repairs, "failures")
    solver, best = _solver(model, model._initial(), 0.0), None
    working = solver.chain.values["up"] == 1
    errors = solver.chain.values["errors"][working].astype(int)
    # Stronger damping lifts an early time out of the rounding of the later, likelier ones.
    for damping in (1.0, 8.0, 32.0):
        value, error = np.zeros((2, model.max_errors + 1))
        found = solver.entry_density(given.repairs, given.time, damping)
        value[errors], error[errors] = np.maximum(found.value[working], 0.0), found.error[working]
        if (least := value.sum() - error.sum()) > 0:
            beta = value / value.sum()
            bound = (error + beta * error.sum()) / least
            if best is None or bound.sum() < best.error.sum():
                best = Values(beta, bound)
            if bound.sum() < 1e-10:
                break
    if best is None:
        raise NoAnswerError(
            f"the density of repair {given.repairs} ending at t = {given.time:g} cannot be told from 0: "
            "that time is too unlikely, or the laws are too nearly discrete"
        )
    return best


def errors_after_repair(model: Repair, *, repairs: int, time: float) -> Values:
    """β of (2.5): the law over 0..K errors, given that repair number `repairs` has just ended at `time`."""
    given = RepairEnded(repairs=repairs, time=time)
    return _posterior(model.replace(given=given), given)


def failures_until_debugged(model: Repair, most: int) -> Floats:
    """d₀ to d_most of (2.11): the probabilities that the last error goes with failure number 0, 1, ...

    For a model with `given`, the failures count from that repair.
    """
    law = _posterior(model, model.given).value if model.given else model._initial()
    matrix, debugged = model._matrix(), []
    for _ in range(whole_number(most, "most", 0) + 1):
        debugged.append(law[0])
        law = law[1:] @ matrix[1:]
    return np.array(debugged)


class _Prediction:
    """(2.7) to (2.10): the model restarted from β, with the error of β carried through."""

    def __init__(self, model: Repair, given: RepairEnded, accuracy: float) -> None:
        beta = _posterior(model, given)
        self.doubt = beta.error.sum()
        self.solver = _solver(model, beta.value, accuracy)
        self.from_doubt = _solver(model, beta.error / self.doubt, 1.0)

    def curve(self, measure: Measure, times: Floats) -> Values:
        value, error = self.solver.curve(measure, times)
        if measure.is_probability:
            return Values(value, error + self.doubt)
        other = self.from_doubt.curve(measure, times).value
        with np.errstate(invalid="ignore"):
            carried = self.doubt * (np.abs(value) + np.abs(other))
        return Values(value, error + np.where(np.isinf(value), 0.0, carried))


def _laguerre(model: Repair, accuracy: float) -> Method:
    return _Prediction(model, model.given, accuracy) if model.given else _solver(model, model._initial(), accuracy)


_METHODS = {"laguerre": _laguerre}
