"""The mean of an integral along the path, as the integral of its integrand's mean curve."""

from collections.abc import Callable

import numpy as np

from analytic.methods._quadrature import panels
from analytic.methods._solver import UndefinedError, Values
from srsim.base import NoAnswerError
from srsim.base.arrays import Floats
from srsim.formulas import Expression, Variable, integrals, names, substituted, total_degree

_COARSE, _FINE = 7, 12
_MOST_PANELS = 400
_ROUNDS = 14


def _integrated(curve: Callable[[Floats], Values], times: Floats, accuracy: float) -> Values:
    """From 0 to each positive time. Panels shrink towards 0, where the curve is fastest, and are then halved."""
    edges = np.union1d(np.append(times, 0.0), np.geomspace(1e-10 * times.min(), times.max(), 25))
    low, high, done = edges[:-1], edges[1:], np.zeros((3, 0))
    for left in reversed(range(_ROUNDS)):
        nodes, weights = np.concatenate([panels(low, high, order) for order in (_COARSE, _FINE)], axis=-1)
        terms = np.reshape(curve(nodes.ravel()), (2, *nodes.shape)) * weights
        (fine, carried), coarse = terms[..., _COARSE:].sum(axis=-1), terms[0, :, :_COARSE].sum(axis=-1)
        change = np.abs(fine - coarse)
        size = np.abs(fine).sum() + np.abs(done[1]).sum()
        is_rough = change > np.maximum(3 * carried, 1e-3 * accuracy * size * high / times.max())
        is_rough &= bool(left) and is_rough.sum() < _MOST_PANELS
        done = np.hstack([done, np.array([high, fine, carried + 10 * change + 1e-14 * np.abs(fine)])[:, ~is_rough]])
        if not is_rough.any():
            break
        middle = (low + high)[is_rough] / 2
        low, high = np.append(low[is_rough], middle), np.append(middle, high[is_rough])
    ends, *parts = done[:, np.argsort(done[0])]
    return Values(*np.cumsum(parts, axis=1)[:, ends.searchsorted(times)])


def mean_with_integrals(
    expression: Expression, times: Floats, mean: Callable[[Expression, Floats], Values], accuracy: float
) -> Values:
    """At positive finite times, for an expression that is linear in its integrals with factors in t alone."""
    inner = integrals(expression)
    if total_degree(expression, names(expression) - {"t"}) > 1:
        raise NoAnswerError("the expression is not linear in its integrals")
    zeros = dict.fromkeys(names(expression) - {"t"}, 0.0)
    total = np.array(mean(substituted(expression, dict.fromkeys(inner, 0.0)), times))
    for name in inner:
        with np.errstate(all="ignore"):
            line = Variable({name: (0.0, 1.0)}, {**zeros, "t": times}).ratio(expression)
            factor = np.broadcast_to(line.top[1] / line.bottom[0], len(times))
        if not np.isfinite(factor).all():
            raise UndefinedError(times[np.isfinite(factor).argmin()])
        value, error = _integrated(lambda at, name=name: mean(name.integrand, at), times, accuracy)  # type: ignore[misc]
        total += [factor * value, np.abs(factor) * error]
    return Values(*total)
