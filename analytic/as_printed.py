"""Formulas as they read in our copies of the papers. **Each is wrong, or fails on some inputs.**

They exist to be tested (`srsim errata`) and to reproduce published figures. Nothing in srsim uses them by
default. The copies are machine-read, so a misprint may belong to the copy and not to the paper.
"""

from collections import Counter

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, special

from analytic import debugging, modules, tasks
from analytic._solvers.tasks import mean_solver
from analytic.laguerre import Series
from analytic.methods import for_kind
from analytic.solving import solve
from srsim.base import InputError
from srsim.base.arrays import Floats
from srsim.data import Failures
from srsim.measures import read_times
from srsim.models import Debugging, Growth, Modules, Tasks

__all__ = [
    "MASUDA_BETA_4_18",
    "laprie_average_unavailability_approximation_3",
    "laprie_inflexion_time_upside_down_footnote_2",
    "laprie_parallel_unavailability_approximation_footnote_7",
    "laprie_stages_unavailability_approximation_a6",
    "laprie_unavailability_approximation_2",
    "ledoux_variance_with_d0",
    "lee_completed_mean_by_product_2_13",
    "lee_completed_variance_as_poisson_2_11",
    "lee_first_passage_by_partial_fractions_2_3",
    "lee_working_probability_with_growing_term_2_6",
    "masuda_moment_with_wrong_sign_a15",
    "masuda_tail_on_sharp_coefficients_a13",
    "shanthikumar_debugged_without_t_24",
    "shanthikumar_errors_law_over_short_range_29",
    "shanthikumar_errors_law_with_swapped_exponents_23",
    "shanthikumar_fix_probability_by_reciprocals_22",
    "shanthikumar_passage_over_short_sum_31",
]

MASUDA_BETA_4_18 = (0.4185245993, 0.2485688688, 0.1781236373, 0.1040558505, 0.0507204397)


def masuda_moment_with_wrong_sign_a15(series: Series, order: int) -> Floats:
    """The moment with (−1)^order where (−1)ⁿ belongs.

    Parameters
    ----------
    series : Series
        The function.
    order : int
        The power of t.

    Returns
    -------
    numpy.ndarray
        The wrong moment.

    Examples
    --------
    >>> import analytic, srsim
    >>> series = analytic.laguerre.Series.of_law(srsim.laws.Exponential(mean=2), scale=2)
    >>> analytic.as_printed.masuda_moment_with_wrong_sign_a15(series, 1).round(3).tolist()  # the mean is 2
    0.5
    """
    n = np.arange(series.sharp.shape[-1])
    return np.asarray(series.sharp @ (-4.0 * n / series.scale) ** order)


def masuda_tail_on_sharp_coefficients_a13(series: Series) -> Series:
    """The tail integral with (A13) applied to the sharp coefficients.

    Parameters
    ----------
    series : Series
        The function.

    Returns
    -------
    Series
        The wrong tail.

    Examples
    --------
    >>> import analytic, srsim
    >>> series = analytic.laguerre.Series.of_law(srsim.laws.Exponential(mean=2), scale=2)
    >>> analytic.as_printed.masuda_tail_on_sharp_coefficients_a13(series)(1).round(3).tolist()  # not exp(-1/2)
    0.135
    """
    signs = (-1.0) ** np.arange(series.sharp.shape[-1])
    alternating = signs * np.cumsum((signs * series.sharp)[..., ::-1], axis=-1)[..., ::-1]
    return Series((4 * alternating - 2 * series.sharp) / series.scale, series.scale)


def shanthikumar_fix_probability_by_reciprocals_22(data: Failures) -> float:
    """The mean of 1/u over the errors seen, where u counts an error's failures. It does not tend to p.

    Parameters
    ----------
    data : Failures
        A record that names the error behind each failure.

    Returns
    -------
    float
        The biased estimate of p.

    Examples
    --------
    >>> import analytic, srsim
    >>> data = srsim.data.Failures(times=[1, 2, 3], errors=["a", "b", "a"])
    >>> analytic.as_printed.shanthikumar_fix_probability_by_reciprocals_22(data)
    0.75
    """
    if not isinstance(data, Failures) or not data.errors:
        raise InputError("must be a srsim.data.Failures that names the error behind each failure", "data")
    return float(np.mean([1 / count for count in Counter(data.errors).values()]))


def _staying(model: Debugging, t: float) -> float:
    return float(np.exp(-model.fix_probability * model._future_hazard().cumulative(t)))


def _binomial(trials: ArrayLike, count: ArrayLike, chance: float) -> Floats:
    misses = np.maximum(np.subtract(trials, count), 0)
    return np.asarray(special.comb(trials, count) * np.power(chance, count) * (1 - chance) ** misses)


@for_kind(Debugging)
def shanthikumar_errors_law_with_swapped_exponents_23(model: Debugging, t: float, *, errors: int) -> Floats:
    """The law of the errors left t after the given history ends with `errors`. It is that of the errors removed.

    Parameters
    ----------
    model : Debugging
        The system.
    t : float
        The time.
    errors : int
        The number of errors.

    Returns
    -------
    numpy.ndarray
        The probabilities of 0 to `errors`, in the wrong order.

    Examples
    --------
    >>> import analytic, srsim
    >>> model = srsim.models.Debugging.jelinski_moranda(errors=2, rate=0.1)
    >>> analytic.as_printed.shanthikumar_errors_law_with_swapped_exponents_23(model, 0, errors=2).tolist()
    [1.0, 0.0, 0.0]
    """
    return _binomial(errors, np.arange(errors + 1), 1 - _staying(model, t))


@for_kind(Debugging)
def shanthikumar_debugged_without_t_24(model: Debugging, *, errors: int) -> float:
    """P(no error left), with G(tᵢ) where G(t) − G(tᵢ) belongs, so that it does not depend on t.

    Parameters
    ----------
    model : Debugging
        The system.
    errors : int
        The number of errors.

    Returns
    -------
    float
        The wrong probability.

    Examples
    --------
    >>> import analytic, srsim
    >>> model = srsim.models.Debugging.jelinski_moranda(errors=2, rate=0.1)
    >>> analytic.as_printed.shanthikumar_debugged_without_t_24(model, errors=2)
    0.0
    """
    exposure = model.hazard.cumulative(model.given.time if model.given else 0.0)
    return float((-np.expm1(-model.fix_probability * exposure)) ** errors)


@for_kind(Debugging)
def shanthikumar_errors_law_over_short_range_29(model: Debugging, t: float) -> Floats:
    """The predicted law for k = N − n..N only. The terms are right, but fewer errors than N − n are possible too.

    Parameters
    ----------
    model : Debugging
        The system.
    t : float
        The time.

    Returns
    -------
    numpy.ndarray
        Probabilities of 0..N errors, which sum to less than 1.

    Examples
    --------
    >>> import analytic, srsim
    >>> model = srsim.models.Debugging.jelinski_moranda(errors=2, rate=0.1)
    >>> analytic.as_printed.shanthikumar_errors_law_over_short_range_29(model, 10).round(3).tolist()
    [0.0, 0.0, 0.135]
    """
    return np.where(
        np.arange(model._count() + 1) >= model._count() - model._seen(), debugging.errors_law(model, t), 0.0
    )


@for_kind(Debugging)
def shanthikumar_passage_over_short_sum_31(model: Debugging, t: float, *, errors: int) -> float:
    """P(at most `errors` left), summed from r = `errors` up. The histories that leave fewer are missing.

    Parameters
    ----------
    model : Debugging
        The system.
    t : float
        The time.
    errors : int
        The number of errors.

    Returns
    -------
    float
        A probability that may be too small.

    Examples
    --------
    >>> import analytic, srsim
    >>> model = srsim.models.Debugging.goel_okumoto(errors=3, rate=0.1, fix_probability=0.5)
    >>> model = model.replace(given={"time": 20, "last_failures": [5, 20]})
    >>> round(analytic.as_printed.shanthikumar_passage_over_short_sum_31(model, 0, errors=2), 3)
    0.5
    """
    starts = np.arange(errors, model._count() + 1)
    reached = _binomial(starts[:, None], np.arange(errors + 1), _staying(model, t)).sum(axis=1)
    return float(debugging.errors_law(model)[starts] @ reached)


@for_kind(Modules)
def ledoux_variance_with_d0(model: Modules, times: ArrayLike) -> Floats:
    """The stationary variance with D₀ in its linear term, where D₁ belongs. It can be negative.

    Parameters
    ----------
    model : Modules
        The system.
    times : array_like
        The times.

    Returns
    -------
    numpy.ndarray
        The wrong variance at each time.

    Examples
    --------
    >>> import analytic, srsim
    >>> model = srsim.models.Modules(generator=[[-1, 1], [3, -3]], failure_rates=[0.2, 1])
    >>> analytic.as_printed.ledoux_variance_with_d0(model, [10]).round(3).tolist()
    [-3.015]
    """
    (d0, d1), pi, rate = modules.matrices(model), modules.stationary_law(model), modules.failure_rate(model)
    limit = np.tile(pi, (len(pi), 1))
    once = np.linalg.solve(limit - d0 - d1, d1.sum(axis=1))
    twice, slope = np.linalg.solve(limit - d0 - d1, once), rate + 2 * pi @ d0 @ once - 2 * rate**2
    return np.array([slope * t - 2 * pi @ d1 @ (twice - linalg.expm((d0 + d1) * t) @ twice) for t in read_times(times)])


@for_kind(Tasks)
def lee_completed_mean_by_product_2_13(model: Tasks, times: ArrayLike) -> Floats:
    """H(t) of (2.17), with the modules' βs multiplied as if each had a failure of its own to beat.

    Parameters
    ----------
    model : Tasks
        The system.
    times : array_like
        The times.

    Returns
    -------
    numpy.ndarray
        The mean at each time, which is too small with several modules.

    Examples
    --------
    >>> import analytic, srsim
    >>> model = srsim.load("tasks").model
    >>> analytic.as_printed.lee_completed_mean_by_product_2_13(model, [10, 50]).shape
    (2,)
    """
    alone = [tasks.completion_chances(model.module(k + 1)).value for k in range(len(model._work()))]
    at = read_times(times)
    return mean_solver(model, np.prod(alone, axis=0), None).mean("completed", at, np.zeros(len(at))).value


@for_kind(Tasks)
def lee_completed_variance_as_poisson_2_11(model: Tasks, times: ArrayLike) -> Floats:
    """The variance of the completed sets if they were Poisson, as (2.11) and (2.15) say: their mean.

    Parameters
    ----------
    model : Tasks
        The system.
    times : array_like
        The times.

    Returns
    -------
    numpy.ndarray
        The variance at each time, which is too small.

    Examples
    --------
    >>> import analytic, srsim
    >>> model = srsim.load("tasks").model
    >>> analytic.as_printed.lee_completed_variance_as_poisson_2_11(model, [10, 50]).shape
    (2,)
    """
    return solve(model, "mean(completed)", times).to_frame()["value"].to_numpy()


def _partial_fractions(model: Tasks, removed: int) -> tuple[Floats, Floats, Floats]:
    """The rates xᵢ, θᵢ₁ and θᵢ₂ (rows) for i below `removed`, their coefficients N, and the numerator's terms."""
    failing, repairing = (rates[:removed] for rates in model._rates())
    if failing.shape != (removed, 2):
        raise InputError("the formula is for two fault types, and at most as many removals as faults", "model")
    poles = np.vstack([failing.sum(axis=1), repairing.T])
    numerator = np.array([poles.prod(axis=0), (failing * repairing).sum(axis=1)])
    coefficients = [
        np.prod(numerator[0] - numerator[1] * pole) / (pole * np.prod(np.delete(poles.ravel() - pole, index)))
        for index, pole in enumerate(poles.ravel())
    ]
    return poles, np.reshape(coefficients, poles.shape), numerator


@np.errstate(all="ignore")
@for_kind(Tasks)
def lee_first_passage_by_partial_fractions_2_3(model: Tasks, times: ArrayLike, *, removed: int) -> Floats:
    """P(`removed` faults are gone by t). Right for distinct rates, unstable for close ones, undefined for equal.

    Parameters
    ----------
    model : Tasks
        The system, with two fault types.
    times : array_like
        The times.
    removed : int
        The number of faults removed.

    Returns
    -------
    numpy.ndarray
        The probability at each time.

    Examples
    --------
    >>> import analytic, srsim
    >>> model = srsim.load("tasks").model
    >>> analytic.as_printed.lee_first_passage_by_partial_fractions_2_3(model, [1e6], removed=2).tolist()
    [1.0]
    """
    poles, coefficients, _ = _partial_fractions(model, removed)
    return np.asarray(1 - np.exp(-np.outer(read_times(times), poles)) @ coefficients.ravel())


@np.errstate(all="ignore")
@for_kind(Tasks)
def lee_working_probability_with_growing_term_2_6(model: Tasks, times: ArrayLike, *, removed: int) -> Floats:
    """P(working with `removed` faults gone), with exp(+θᵢ₂t) where exp(−θᵢ₂t) belongs.

    Parameters
    ----------
    model : Tasks
        The system, with two fault types.
    times : array_like
        The times.
    removed : int
        The number of faults removed.

    Returns
    -------
    numpy.ndarray
        A value at each time, which grows without bound.

    Examples
    --------
    >>> import analytic, srsim
    >>> model = srsim.load("tasks").model
    >>> bool(abs(analytic.as_printed.lee_working_probability_with_growing_term_2_6(model, [50], removed=1)[0]) > 1)
    True
    """
    poles, coefficients, numerator = _partial_fractions(model, removed)
    t, speed = read_times(times), np.append(model._rates()[0].sum(axis=1), 0.0)[removed]
    last = np.prod(numerator[0] - numerator[1] * speed) / np.prod(poles - speed)
    risen = 1 - np.exp(np.outer(t, poles * np.array([[-1], [-1], [1]])))
    failed = risen @ (coefficients * speed / (speed - poles)).ravel() - last * np.expm1(-speed * t)
    return np.asarray(lee_first_passage_by_partial_fractions_2_3(model, t, removed=removed) - failed)


def _slow_terms(growth: Growth, repair_rate: float) -> tuple[float, float, float]:
    """The limit, the part that growth removes, and their sum, each over μ."""
    final, excess = growth.zeta_inf / repair_rate, growth.omega * (growth.zeta_sup - growth.zeta_inf) / repair_rate
    return final, excess, final + excess


def laprie_unavailability_approximation_2(growth: Growth, repair_rate: float, times: ArrayLike) -> Floats:
    """One growing component's unavailability, for μ ≫ ζ. In the long run it is too high by about ζ/μ, relatively.

    Parameters
    ----------
    growth : Growth
        The component's growth.
    repair_rate : float
        The rate of repair, μ.
    times : array_like
        The times.

    Returns
    -------
    numpy.ndarray
        The approximation at each time.

    Examples
    --------
    >>> import analytic, srsim
    >>> growth = srsim.models.Growth(omega=0.9, zeta_sup=0.1, zeta_inf=0.01)
    >>> analytic.as_printed.laprie_unavailability_approximation_2(growth, 1, [1000]).round(5).tolist()  # not 1/101
    [0.01]
    """
    (final, excess, first), t = _slow_terms(growth, repair_rate), read_times(times)
    return final + excess * np.exp(-growth.zeta_sup * t) - first * np.exp(-repair_rate * t)


def laprie_average_unavailability_approximation_3(growth: Growth, repair_rate: float, times: ArrayLike) -> Floats:
    """The average of (2) from 0 to t.

    Parameters
    ----------
    growth : Growth
        The component's growth.
    repair_rate : float
        The rate of repair, μ.
    times : array_like
        The times.

    Returns
    -------
    numpy.ndarray
        The approximation at each time.

    Examples
    --------
    >>> import analytic, srsim
    >>> growth = srsim.models.Growth(omega=0.9, zeta_sup=0.1, zeta_inf=0.01)
    >>> analytic.as_printed.laprie_average_unavailability_approximation_3(growth, 1, [1e6]).round(4).tolist()
    [0.01]
    """
    (final, excess, first), t = _slow_terms(growth, repair_rate), read_times(times)
    return np.asarray(final + excess * special.exprel(-growth.zeta_sup * t) - first * special.exprel(-repair_rate * t))


def laprie_parallel_unavailability_approximation_footnote_7(
    growth: Growth, repair_rate: float, times: ArrayLike
) -> Floats:
    """Two growing components in parallel. It lacks the square's term in exp(−2μt), so it starts below 0.

    Parameters
    ----------
    growth : Growth
        The component's growth.
    repair_rate : float
        The rate of repair, μ.
    times : array_like
        The times.

    Returns
    -------
    numpy.ndarray
        The approximation at each time.

    Examples
    --------
    >>> import analytic, srsim
    >>> growth = srsim.models.Growth(omega=0.9, zeta_sup=0.1, zeta_inf=0.01)
    >>> analytic.as_printed.laprie_parallel_unavailability_approximation_footnote_7(growth, 1, [0]).round(4).tolist()
    [-0.0083]
    """
    (final, excess, first), t = _slow_terms(growth, repair_rate), read_times(times)
    return (final + excess * np.exp(-growth.zeta_sup * t)) ** 2 - 2 * first**2 * np.exp(-repair_rate * t)


def laprie_inflexion_time_upside_down_footnote_2(growth: Growth) -> float:
    """When the intensity (1) falls fastest, with log((1 − ω)/ω) where log(ω/(1 − ω)) belongs. It comes out negative.

    Parameters
    ----------
    growth : Growth
        The component's growth.

    Returns
    -------
    float
        The right time with the wrong sign.

    Examples
    --------
    >>> import analytic, srsim
    >>> growth = srsim.models.Growth(omega=0.9, zeta_sup=0.1, zeta_inf=0.01)
    >>> round(analytic.as_printed.laprie_inflexion_time_upside_down_footnote_2(growth), 2)
    -24.41
    """
    return float(-special.logit(growth.omega) / (growth.zeta_sup - growth.zeta_inf))


@np.errstate(all="ignore")
def laprie_stages_unavailability_approximation_a6(
    rates: ArrayLike, repair_rates: ArrayLike, times: ArrayLike
) -> Floats:
    """The unavailability of exponential stages with one failure each, for μ ≫ λ and distinct rates.

    Parameters
    ----------
    rates : array_like
        Each stage's rate of failure, λ.
    repair_rates : array_like
        Each stage's rate of repair μ, or one for all.
    times : array_like
        The times.

    Returns
    -------
    numpy.ndarray
        The approximation at each time.

    Examples
    --------
    >>> import analytic
    >>> analytic.as_printed.laprie_stages_unavailability_approximation_a6([0.1, 0.01], 1, [1000]).round(5).tolist()
    [0.01]
    """
    rate, repair = np.broadcast_arrays(np.asarray(rates, dtype=float), np.asarray(repair_rates, dtype=float))
    share, t, last = rate / repair, read_times(times), len(rate) - 1
    total = share[last] - share[0] * np.exp(-repair[0] * t)
    for n in range(last):
        gaps = np.where(np.arange(last) == n, 1.0, rate[:last] - rate[n])
        within = sum(share[j] * rate[:j].prod() / gaps[: j + 1].prod() for j in range(n, last))
        total += (within - share[last] * np.delete(rate[:last] / gaps, n).prod()) * np.exp(-rate[n] * t)
    return np.asarray(total)
