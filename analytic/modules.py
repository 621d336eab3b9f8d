"""Littlewood's modular model, with the equation numbers of Ledoux (2003).

`analytic.solve` gives its measures. These functions give the rest of the paper. All but the first two need a
model with a `generator`.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from analytic._markov import Expansion, Reward, transient
from analytic._solvers.modules import chain_of
from analytic.methods import CountLaw, for_kind
from analytic.solving import solve
from srsim.base import InputError, located
from srsim.base.arrays import Floats
from srsim.base.chains import Visits, laws_by_squaring
from srsim.base.descriptions import positive
from srsim.measures import read_times
from srsim.models import Modules

__all__ = [
    "Renewal",
    "active_module",
    "failure_rate",
    "failures_law",
    "matrices",
    "mean_asymptote",
    "poisson_distance",
    "renewal",
    "stationary_covariance",
    "stationary_law",
    "stationary_variance",
]


@for_kind(Modules)
def stationary_law(model: Modules) -> Floats:
    """π: the long-run share of time in each module. The switching must be irreducible.

    Parameters
    ----------
    model : Modules
        The system.

    Returns
    -------
    numpy.ndarray
        One share a module.

    Examples
    --------
    >>> import analytic, srsim
    >>> model = srsim.models.Modules(generator=[[-1, 1], [3, -3]], failure_rates=[0.2, 1])
    >>> analytic.modules.stationary_law(model).round(6).tolist()
    [0.75, 0.25]
    """
    return np.asarray(model._stationary_pairs().sum(axis=1))


@for_kind(Modules)
def failure_rate(model: Modules) -> float:
    """The long-run failures a unit of time: λ of (1), or λ* of Remark 2 for general sojourns.

    Parameters
    ----------
    model : Modules
        The system.

    Returns
    -------
    float
        The rate.

    Examples
    --------
    >>> import analytic, srsim
    >>> model = srsim.models.Modules(generator=[[-1, 1], [3, -3]], failure_rates=[0.2, 1])
    >>> round(analytic.modules.failure_rate(model), 6)
    0.4
    """
    shares, means, routing = stationary_law(model), model._mean_sojourns().sum(axis=1), model._routing()
    # Visits balance across each switch, which also gives them for a module whose sojourns take no time.
    visits = np.divide(shares, means, out=np.zeros(len(means)), where=means > 0)
    visits += Visits(sparse.csr_array(routing), means == 0)(visits @ routing)
    return float(shares @ model.failure_rates + visits @ (routing * model._switch_failure()).sum(axis=1))


@for_kind(Modules)
def matrices(model: Modules) -> tuple[Floats, Floats]:
    """D₀ and D₁ of section 2: the rates of moves without a failure, and with one.

    Parameters
    ----------
    model : Modules
        The system.

    Returns
    -------
    tuple of numpy.ndarray
        D₀ and D₁, which sum to the generator.

    Examples
    --------
    >>> import analytic, srsim
    >>> model = srsim.models.Modules(generator=[[-1, 1], [3, -3]], failure_rates=[0.2, 1])
    >>> analytic.modules.matrices(model)[1].tolist()
    [[0.2, 0.0], [0.0, 1.0]]
    """
    if not model.generator:
        raise InputError("this formula is for Markov switching; give the model a generator", "model")
    switching, failing = model._switch_rates(), model._switch_failure()
    return (
        switching * (1 - failing) - np.diag(switching.sum(axis=1) + model.failure_rates),
        switching * failing + np.diag(model.failure_rates),
    )


def _generator(model: Modules) -> Floats:
    matrices(model)
    return np.asarray(model._switch_rates() - np.diag(model._switch_rates().sum(axis=1)))


def _finite_times(times: ArrayLike, name: str) -> Floats:
    with located(name):
        if np.isinf(checked := read_times(times)).any():
            raise InputError("must be finite")
    return checked


@for_kind(Modules)
def mean_asymptote(model: Modules) -> tuple[float, float]:
    """The slope λ and the intercept of the line that the mean number of failures approaches.

    Parameters
    ----------
    model : Modules
        The system.

    Returns
    -------
    tuple of float
        The slope and the intercept.

    Examples
    --------
    >>> import analytic, srsim
    >>> model = srsim.models.Modules(generator=[[-1, 1], [3, -3]], failure_rates=[0.2, 1])
    >>> [round(x, 6) for x in analytic.modules.mean_asymptote(model)]
    [0.4, -0.05]
    """
    shares, slope = stationary_law(model), failure_rate(model)
    excess, anchor = matrices(model)[1].sum(axis=1) - slope, np.arange(len(shares)) == shares.argmax()
    # The excess gathered on the way to the likeliest module, from the start and from the stationary law.
    time_in = Visits(sparse.csr_array(model._switch_rates()), ~anchor)
    return slope, float(time_in(model._initial()) @ excess - time_in(shares) @ excess)


@for_kind(Modules)
def stationary_variance(model: Modules, times: ArrayLike) -> Floats:
    """The variance of the failures in the stationary version (section 3).

    Parameters
    ----------
    model : Modules
        The system.
    times : array_like
        The times.

    Returns
    -------
    numpy.ndarray
        The variance at each time.

    Examples
    --------
    >>> import analytic, srsim
    >>> model = srsim.models.Modules(generator=[[-1, 1], [3, -3]], failure_rates=[0.2, 1])
    >>> analytic.modules.stationary_variance(model, [10]).round(4).tolist()
    [4.585]
    """
    return solve(model.replace(start="stationary"), "var(failures)", times).to_frame()["value"].to_numpy()


@for_kind(Modules)
def stationary_covariance(model: Modules, first: float, second: float, *, gap: float = 0.0) -> float:
    """The stationary covariance of the failures in two intervals (section 3).

    Parameters
    ----------
    model : Modules
        The system.
    first : float
        The length of the first.
    second : float
        The length of the second.
    gap : float, default 0.0
        The time between them.

    Returns
    -------
    float
        The covariance.

    Examples
    --------
    >>> import analytic, srsim
    >>> model = srsim.models.Modules(generator=[[-1, 1], [3, -3]], failure_rates=[0.2, 1])
    >>> round(analytic.modules.stationary_covariance(model, 10, 10), 6)
    0.0075
    """
    failing, size, slope = matrices(model)[1], len(model.failure_rates), failure_rate(model)
    gathering = np.block([[_generator(model), np.eye(size)], [np.zeros((size, 2 * size))]])
    shares = stationary_law(model)
    weights = shares @ failing - slope * shares
    # The weights sum to 0, so they die out. Integrating for longer would only gather rounding.
    decays = np.sort(-np.linalg.eigvals(gathering[:size, :size]).real)[1:]
    forgotten = (60 + 2 * size) / max(decays.min(initial=np.inf), 1e-300)
    # The second half of the result is the integral of the first, which is weights·exp(Qt).
    for name, length, half in (("first", first, 1), ("gap", gap, 0), ("second", second, 1)):
        start, times = np.append(weights, np.zeros(size)), np.minimum(_finite_times(length, name), forgotten)
        weights = laws_by_squaring(start, gathering, times, np.repeat([0, 1], size)).reshape(2, size)[half]
        weights -= weights.sum() * shares
    return float(weights @ failing.sum(axis=1))


@for_kind(Modules)
def failures_law(model: Modules, t: float) -> Floats:
    """The probabilities of 0, 1, 2, ... failures by t, until less than 1e-20 is left.

    Parameters
    ----------
    model : Modules
        The system.
    t : float
        The time.

    Returns
    -------
    numpy.ndarray
        The probabilities, from that of no failure on.

    Examples
    --------
    >>> import analytic, srsim
    >>> model = srsim.models.Modules(generator=[[-1, 1], [3, -3]], failure_rates=[0.2, 1])
    >>> analytic.modules.failures_law(model, 1)[:3].round(4).tolist()
    [0.7152, 0.2294, 0.0463]
    """
    chain, times, top = chain_of(model), _finite_times(t, "t")[:1], 16
    mean, variance = solve(model, ["mean(failures)", "var(failures)"], times, accuracy=0.1).to_frame()["value"]
    top += int(mean + 11 * math.sqrt(variance))
    while True:
        expansion = Expansion.of(chain, Reward(0.0, chain, times, times), top)
        law = transient(expansion.generator, expansion.start, expansion.blocks, times).value.reshape(top + 1, -1)
        if law[-1].sum() < 1e-20:
            return np.asarray(law[:-1].sum(axis=1))
        top = math.ceil(1.5 * top)


@for_kind(Modules)
def poisson_distance(model: Modules, t: float, *, epsilon: float = 1.0) -> float:
    """The distance in total variation between N^(ε)(t) and Poisson(λt), which Theorem 4 bounds by a multiple of ε.

    With ε = 1 it is the largest error that the Poisson shortcut makes in any probability about the
    system's own number of failures by t.

    Parameters
    ----------
    model : Modules
        The system.
    t : float
        The time.
    epsilon : float, default 1.0
        The factor ε on every failure parameter.

    Returns
    -------
    float
        The distance, from 0 to 1.

    Examples
    --------
    >>> import analytic, srsim
    >>> model = srsim.models.Modules(generator=[[-1, 1], [3, -3]], failure_rates=[0.2, 1])
    >>> analytic.modules.poisson_distance(model, 5, epsilon=0.1) < analytic.modules.poisson_distance(model, 5)
    True
    """
    law = failures_law(model.scaled(epsilon), positive(t, "t") / epsilon)
    poisson = CountLaw.poisson(failure_rate(model) * t)
    return float(np.abs(law - poisson.on(len(law))).sum() + poisson.chances[poisson.values >= len(law)].sum()) / 2


@dataclass(frozen=True, eq=False)
class Renewal:
    """The Markov renewal process of the failures and the modules active just after them (section 3).

    Attributes
    ----------
    model : Modules
        The system.
    jumps : numpy.ndarray
        Q∞: from each module, the law of the one that is active after the next failure.
    mean_times : numpy.ndarray
        From each module, the mean time to the next failure, (4).
    at_failures : numpy.ndarray
        The stationary law ν of (6).
    over_time : numpy.ndarray
        The long-run law (5) of the module after the latest failure.

    Examples
    --------
    >>> import analytic, srsim
    >>> model = srsim.models.Modules(generator=[[-1, 1], [3, -3]], failure_rates=[0.2, 1])
    >>> analytic.modules.renewal(model).at_failures.round(6).tolist()
    [0.375, 0.625]
    """

    model: Modules
    jumps: Floats
    mean_times: Floats
    at_failures: Floats
    over_time: Floats

    def kernel(self, t: float) -> Floats:
        """(2): from module i, the probability that the next failure comes by t and leaves module j active.

        Parameters
        ----------
        t : float
            The time.

        Returns
        -------
        numpy.ndarray
            The matrix over i and j.
        """
        quiet, failing = matrices(self.model)
        size, times = len(quiet), _finite_times(t, "t")
        stopped = np.block([[quiet, failing], [np.zeros((size, 2 * size))]])
        return np.array([laws_by_squaring(start, stopped, times)[0, size:] for start in np.eye(size, 2 * size)])


@for_kind(Modules)
def renewal(model: Modules) -> Renewal:
    """The process of failures, (2) to (6).

    Parameters
    ----------
    model : Modules
        The system.

    Returns
    -------
    Renewal
        Its laws and mean times.

    Raises
    ------
    InputError
        If the switching is reducible, or no failure is possible.

    Examples
    --------
    >>> import analytic, srsim
    >>> model = srsim.models.Modules(generator=[[-1, 1], [3, -3]], failure_rates=[0.2, 1])
    >>> analytic.modules.renewal(model).mean_times.round(4).tolist()
    [2.7778, 2.3333]
    """
    (quiet, failing), slope = matrices(model), failure_rate(model)
    if not slope:
        raise InputError("it never fails, so there is no process of failures", "model")
    solve_from = Visits(sparse.csr_array(np.maximum(quiet, 0.0)), np.ones(len(quiet), dtype=bool), failing.sum(axis=1))
    time_in = np.array([solve_from(start) for start in np.eye(len(quiet))])
    at_failures, mean_times = stationary_law(model) @ failing / slope, time_in.sum(axis=1)
    return Renewal(model, time_in @ failing, mean_times, at_failures, at_failures * mean_times * slope)


@for_kind(Modules)
def active_module(model: Modules, failure_times: ArrayLike, times: ArrayLike) -> Floats:
    """The filter of Lemma 3: the law of the active module, given the failures seen so far.

    Parameters
    ----------
    model : Modules
        The system.
    failure_times : array_like
        When the failures happened.
    times : array_like
        The times.

    Returns
    -------
    numpy.ndarray
        A row for each time, and a column for each module.

    Raises
    ------
    InputError
        If the model cannot fail at those times.

    Examples
    --------
    >>> import analytic, srsim
    >>> model = srsim.models.Modules(generator=[[-1, 1], [3, -3]], failure_rates=[0.2, 1])
    >>> analytic.modules.active_module(model, [2], [1.9, 2]).round(3).tolist()
    [[0.784, 0.216], [0.42, 0.58]]
    """
    quiet, failing = matrices(model)
    failures, at = _finite_times(failure_times, "failure_times"), _finite_times(times, "times")
    moments = np.concatenate([failures, at])
    law, now, laws = model._initial(), 0.0, np.empty((len(at), len(quiet)))
    for index in np.argsort(moments, kind="stable"):  # a failure at t comes before the question at t
        law, now = _without_failure(law, quiet, failing.sum(axis=1), moments[index] - now), moments[index]
        if index >= len(failures):
            laws[index - len(failures)] = law
        elif (law := law @ failing).any():
            law = law / law.sum()
        else:
            raise InputError(f"the model cannot fail at t = {now:g} after the earlier failures", "failure_times")
    return laws


def _without_failure(law: Floats, quiet: Floats, intensity: Floats, duration: float) -> Floats:
    """law·exp(D₀·duration), rescaled to sum to 1 often enough that nothing underflows."""
    stopped = np.block([[quiet, intensity[:, None]], [np.zeros((1, len(law) + 1))]])
    left = duration
    while left > 0:
        step = left
        while (later := laws_by_squaring(np.append(law, 0.0), stopped, np.array([step]))[0, :-1]).sum() < 1e-200:
            step /= 4
        later /= later.sum()
        if step < left and np.allclose(later, law, rtol=1e-14, atol=0.0):
            break  # it has settled
        law, left = later, left - step
    return law
