"""An independent route for repair models with Erlang laws: the Markov chain of their phases, by dense algebra."""

import numpy as np
from scipy.linalg import expm

from srsim.laws import Gamma
from srsim.models.repair import Repair


def random_model(rng, most, *, spread=3.0, phases=3):
    matrix = rng.random((most + 1, most + 1)) * (rng.random((most + 1, most + 1)) < 0.5)
    matrix += 0.3 * np.eye(most + 1, k=-1)
    matrix[0] = np.eye(most + 1)[0]

    def laws():
        return [Gamma(shape=rng.integers(1, phases + 1), rate=spread ** rng.uniform(-1, 1)) for _ in range(most)]

    return Repair(
        initial_errors=rng.dirichlet(np.ones(most + 1)),
        after_repair=matrix / matrix.sum(axis=1, keepdims=True),
        lifetime=laws(),
        repair_time=laws(),
    )


class ErlangChain:
    """The states are (up, failures, errors, phase), with the failures capped at `cap`."""

    def __init__(self, model, cap=0):
        laws = {1: [None, *model.lifetime], 0: [None, *model.repair_time]}
        errors = range(1, model.max_errors + 1)
        kinds = [(1, 0, 0), *((up, n, k) for up in (1, 0) for n in errors for k in range(int(laws[up][n].shape)))]
        states = [(up, m, n, k) for m in range(cap + 1) for up, n, k in kinds]
        index = {state: i for i, state in enumerate(states)}
        self.up, self.failures, self.errors, _ = np.array(states).T
        self.rates, self.failing = np.zeros((2, len(states), len(states)))
        for (up, m, n, k), i in index.items():
            if (law := laws[up][n]) is None:
                continue
            self.rates[i, i] -= law.rate
            if k + 1 < law.shape:
                self.rates[i, index[up, m, n, k + 1]] += law.rate
            elif up:
                self.failing[i, index[0, min(m + 1, cap), n, 0]] = law.rate
            else:
                for after, chance in enumerate(model.after_repair[n]):
                    self.rates[i, index[1, m, after, 0]] += law.rate * chance
        self.rates += self.failing
        self.start = np.zeros(len(states))
        self.start[[index[1, 0, n, 0] for n in range(model.max_errors + 1)]] = model.initial_errors

    def mean(self, reward, times, stopped=None):
        rates = self.rates if stopped is None else self.rates * ~stopped[:, None]
        return np.array([self.start @ expm(rates * t) @ reward for t in times])

    def additive_moments(self, growth, times):
        """The mean and variance of the failures (growth = "failures") or of the uptime, by Van Loan's blocks."""
        step = self.failing if growth == "failures" else np.diag(self.up.astype(float))
        big = np.kron(np.eye(3), self.rates) + np.kron(np.eye(3, k=1), step)
        first, second = np.array(
            [(self.start @ expm(big * t)[: len(step)]).reshape(3, -1).sum(axis=1)[1:] for t in times]
        ).T
        return first, 2 * second + (first if growth == "failures" else 0) - first**2

    def time_to(self, target):
        return self.start[~target] @ np.linalg.solve(-self.rates[~target][:, ~target], np.ones((~target).sum()))
