"""The fitted models' log-likelihoods as the papers write them, and records drawn from their assumptions."""

import numpy as np
from scipy import linalg, special, stats


def poisson(data, mean, rate):
    if data.counts is None:
        return np.log(rate(data.times)).sum() - mean(data.end)
    return stats.poisson.logpmf(data.counts, np.diff(mean(np.append(0, data.times)))).sum()


def pool(data, N, G, phi):
    """(16) of Shanthikumar with the quiet time at the end, or the multinomial law of the counts."""
    n = len(data)
    if data.counts is None:
        left = N - np.arange(n + 1)
        return np.log(left[:-1] * phi(data.times)).sum() - left @ np.diff(G(np.r_[0, data.times, data.end]))
    levels = G(np.append(0, data.times))
    chances = np.exp(-levels[:-1]) * -np.expm1(-np.diff(levels))
    orders = np.log(N - np.arange(n)).sum() - special.gammaln(data.counts + 1).sum()
    return orders + special.xlogy(data.counts, chances).sum() - (N - n) * levels[-1]


def births(data, rate):
    rates = rate(np.arange(len(data) + 1))
    if data.counts is None:
        return np.log(rates[:-1]).sum() - rates @ np.diff(np.r_[0, data.times, data.end])
    total = 0.0
    for width, count, seen in zip(np.diff(data.times, prepend=0), data.counts, data.counts.cumsum(), strict=True):
        own = rates[seen - count : seen + 1]
        total += np.log(linalg.expm(width * (np.diag(own[:-1], 1) - np.diag(own)))[0, -1])
    return total


def hyperexponential(data, odds, zeta_sup, zeta_inf):
    """(1) of Laprie et al., with log(omega/(1 − omega)) for omega."""

    def terms(t):
        return -np.logaddexp(0, -odds) - zeta_sup * t, -np.logaddexp(0, odds) - zeta_inf * t

    def rate(t):
        first, second = terms(t)
        return zeta_sup * special.expit(first - second) + zeta_inf * special.expit(second - first)

    return poisson(data, lambda t: -np.logaddexp(*terms(t)), rate)


LOGLIK = {
    "goel-okumoto": lambda data, a, b: poisson(data, lambda t: -a * np.expm1(-b * t), lambda t: a * b * np.exp(-b * t)),
    "jelinski-moranda": lambda data, N, phi: pool(data, N, lambda t: phi * t, lambda t: phi),
    "shanthikumar": lambda data, N, alpha, b: pool(
        data, N, lambda t: -alpha * np.expm1(-b * t), lambda t: alpha * b * np.exp(-b * t)
    ),
    "moranda": lambda data, D, k: births(data, lambda i: D * k**i),
    "lee": lambda data, mu1, k1, mu2, k2: births(data, lambda i: mu1 * k1**i + mu2 * k2**i),
    "hyperexponential": lambda data, omega, **rates: hyperexponential(data, special.logit(omega), **rates),
}


def imperfect_debugging(rng, errors, p, alpha, b, end):
    """The times of all failures, and the error behind each."""
    found = []
    for error in range(errors):
        levels = rng.exponential(size=rng.geometric(p)).cumsum()
        found += [(-np.log1p(-level / alpha) / b, error) for level in levels[levels < -alpha * np.expm1(-b * end)]]
    return tuple(zip(*sorted(found), strict=True))
