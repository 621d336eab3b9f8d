"""The models that count errors: Goel-Okumoto, Jelinski-Moranda, and Shanthikumar's, which has both as limits."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from analytic.fitting._pool import FLAT, Conditional, Pool, decay_with_mean, mean_place, mean_places
from analytic.fitting._sample import BOUNDARY, CONVERGED, NO_ESTIMATE, NO_GAIN, Estimate, Intervals, Sample, no_growth
from analytic.fitting._search import Curve, highest, positive_root, reach
from srsim.base.arrays import Floats

_FAR = 40.0  # a factor of exp(40) from the estimate stands for 0 or infinity
_ALL_FOUND = "N lies on its boundary, the number of errors seen: the likeliest case is that none is left"


def _positive_range(profile: Curve, value: float, floor: float, *, is_rugged: bool = False) -> tuple[float, float]:
    low, high = (
        reach(lambda z: profile(value * math.exp(z)), 0.0, stop, floor, is_rugged=is_rugged) for stop in (-_FAR, _FAR)
    )
    return 0.0 if low == -_FAR else value * math.exp(low), math.inf if high == _FAR else value * math.exp(high)


def _errors_range(profile: Curve, seen: float, n: int, floor: float, *, is_rugged: bool) -> tuple[float, float]:
    most, least = (reach(profile, seen, stop, floor, is_rugged=is_rugged) for stop in (1.0, 0.0))
    return n / most, n / least if least else math.inf


def _either(profile: Callable[[type[Pool], float], float], lift: float) -> Curve:
    """A profile that admits what the full or the conditional likelihood does. `lift` levels their maxima."""
    return lambda value: max(profile(Pool, value), profile(Conditional, value) + lift)


def _poisson_beta(sample: Sample) -> float:
    """Goel and Okumoto's b·T, which is positive only if the failures' mean time is before T/2."""
    if (counts := sample.counts) is None:
        return decay_with_mean(float(sample.x.sum()) / sample.n)

    def slope(beta: float) -> float:
        places = sample.edges[:-1] + sample.widths * mean_places(beta * sample.widths)
        return mean_place(beta) - float(counts @ places) / sample.n

    return positive_root(slope, 4.0) if slope(0.0) > FLAT else 0.0


def goel_okumoto(sample: Sample) -> Estimate:
    """A Poisson process with the mean a·(1 − exp(−bt))."""
    if not (beta := _poisson_beta(sample)):
        return no_growth(sample, "a grows without bound and b falls to 0")
    n, pool = sample.n, Pool(sample, beta)
    a, b = -n / math.expm1(-beta), beta / sample.span

    def at_a(value: float) -> float:
        def height(z: float) -> float:
            return Pool(sample, math.exp(z)).loglik(0.0, -value * math.expm1(-math.exp(z)))

        return highest(height, np.linspace(math.log(min(n / value, beta)) - 4, math.log(beta) + 4, 9))[0]

    def intervals(floor: float) -> Intervals:
        return {
            "a": _positive_range(at_a, a, floor),
            "b": _positive_range(lambda value: Pool(sample, value * sample.span).loglik(0.0, n), b, floor),
        }

    def model(forecast: bool) -> dict[str, Any]:
        return {"kind": "nhpp", "intensity": {"form": "decaying", "alpha": a * math.exp(-beta * forecast), "b": b}}

    return Estimate(CONVERGED, pool.loglik(0.0, n), (), {"a": a, "b": b}, pool.process(0.0, n), intervals, model)


def _whole_errors(pool_at: Callable[[float], Pool], seen: float, n: int) -> tuple[int, float, float]:
    """The likelier whole N beside the estimate, with the G(T) and the b·T that are best for it."""
    options = [(errors, pool_at(n / errors)) for errors in (math.floor(n / seen), math.ceil(n / seen))]
    errors, pool = max(options, key=lambda option: option[1].at_seen(n / option[0]))
    return errors, pool.total_given(n / errors) / errors, pool.beta


def _debugging(sample: Sample, errors: int, exposure: float, beta: float, forecast: bool) -> dict[str, Any]:
    hazard = {"form": "constant", "rate": exposure / sample.span}
    if beta:
        hazard = {"form": "decaying", "alpha": -exposure / math.expm1(-beta), "b": beta / sample.span}
    given = {"given": {"time": sample.span, "last_failures": (sample.spread_out() * sample.span).tolist()}}
    return {"kind": "debugging", "errors": errors, "hazard": hazard, **(given if forecast else {})}


def jelinski_moranda(sample: Sample) -> Estimate:
    """N errors, a real number of at least those seen, each of which fails at the rate phi and is then fixed."""
    n, pool = sample.n, Pool(sample, 0.0)
    if not (seen := pool.best_seen()):
        return no_growth(sample, "N grows without bound and phi falls to 0")
    total = pool.total_given(seen)
    phi, loglik = total * seen / n / sample.span, pool.loglik(seen, total)

    def intervals(floor: float) -> Intervals:
        pools = {Pool: pool, Conditional: Conditional(sample, 0.0)}
        lift = loglik - pools[Conditional].at_best()
        at_seen = _either(lambda kind, value: pools[kind].at_seen(value), lift)
        at_phi = _either(lambda kind, value: pools[kind].at_exposure(value * sample.span), lift)
        return {
            "N": _errors_range(at_seen, seen, n, floor, is_rugged=False),
            "phi": _positive_range(at_phi, phi, floor),
        }

    return Estimate(
        BOUNDARY if seen == 1 else CONVERGED,
        loglik,
        (_ALL_FOUND,) if seen == 1 else (),
        {"N": n / seen, "phi": phi},
        pool.process(seen, total),
        intervals,
        lambda forecast: _debugging(sample, *_whole_errors(lambda _: pool, seen, n), forecast),
    )


def _best_pool(kind: type[Pool], sample: Sample, height: Callable[[Pool], float], grid: Floats) -> tuple[float, Pool]:
    """The maximum over log(1 + beta)."""

    def curve(z: float) -> float:
        return height(kind(sample, math.expm1(z)))

    best, z = highest(curve, grid)
    if z > 1e-4:  # the vertex of a wider parabola is less disturbed by rounding
        before, after = curve(z - 1e-4), curve(z + 1e-4)
        if abs(before - after) < 2 * best - before - after:
            z += 0.5e-4 * (after - before) / (2 * best - before - after)
    return best, kind(sample, math.expm1(z))


def shanthikumar(sample: Sample) -> Estimate:
    """N errors that each fail first at the rate alpha·b·exp(−bt): the solution of (19) to (21)."""
    n, grid = sample.n, np.linspace(0, math.log(4 * _poisson_beta(sample) + 10), 14)
    loglik, pool = _best_pool(Pool, sample, Pool.at_best, grid)
    if loglik <= sample.steady_loglik + NO_GAIN:
        return no_growth(sample, "N grows without bound")
    if loglik <= Pool(sample, 0.0).at_best() + NO_GAIN:
        note = (
            "the likelihood keeps rising as alpha grows without bound and b falls to 0; fit jelinski-moranda, its limit"
        )
        return Estimate(NO_ESTIMATE, loglik, (note,))
    if not (seen := pool.best_seen()):
        note = "the likelihood keeps rising as N grows without bound and alpha falls to 0; fit goel-okumoto, its limit"
        return Estimate(NO_ESTIMATE, loglik, (note,))
    total = pool.total_given(seen)
    alpha, b = -total * seen / n / math.expm1(-pool.beta), pool.beta / sample.span

    def at_seen(kind: type[Pool], value: float) -> tuple[float, Pool]:
        return _best_pool(kind, sample, lambda other: other.at_seen(value), grid)

    def at_alpha(kind: type[Pool], value: float) -> float:
        def height(z: float) -> float:
            return kind(sample, math.exp(z)).at_exposure(-value * math.expm1(-math.exp(z)))

        return highest(height, np.linspace(min(-math.log(value), 0) - 12, grid[-1], 24))[0]

    def intervals(floor: float) -> Intervals:
        lift = loglik - _best_pool(Conditional, sample, Pool.at_best, grid)[0]
        at_errors = _either(lambda kind, value: at_seen(kind, value)[0], lift)
        at_b = _either(lambda kind, value: kind(sample, value * sample.span).at_best(), lift)
        return {
            "N": _errors_range(at_errors, seen, n, floor, is_rugged=True),
            "alpha": _positive_range(_either(at_alpha, lift), alpha, floor, is_rugged=True),
            "b": _positive_range(at_b, b, floor, is_rugged=True),
        }

    return Estimate(
        BOUNDARY if seen == 1 else CONVERGED,
        loglik,
        (_ALL_FOUND,) if seen == 1 else (),
        {"N": n / seen, "alpha": alpha, "b": b},
        pool.process(seen, total),
        intervals,
        lambda forecast: _debugging(sample, *_whole_errors(lambda value: at_seen(Pool, value)[1], seen, n), forecast),
    )
