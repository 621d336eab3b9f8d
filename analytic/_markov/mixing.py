"""How long a Markov chain takes to forget where it was."""

import math

import numpy as np
from scipy import linalg

from analytic._markov.chain import JumpChain

_MOST_STATES = 600
_MOST_DOUBLINGS = 150


def forgetting_time(chain: JumpChain) -> float:
    """A time after which the laws from any two states differ by less than 1e-24, or inf if none is found.

    Doeblin's bound: if the laws from all states share a mass m, each such span leaves 1 − m of a difference.
    """
    if len(chain) > _MOST_STATES or (step := chain.mean_sojourn.min()) == math.inf:
        return math.inf
    speeds = step / chain.mean_sojourn
    laws = np.maximum(linalg.expm(speeds[:, None] * chain.jumps.toarray() - np.diag(speeds)), 0.0)
    for doublings in range(_MOST_DOUBLINGS):
        if laws.min(axis=0).sum() >= 0.999:
            return float(8 * step * 2.0**doublings)
        laws = laws @ laws
        laws /= laws.sum(axis=1, keepdims=True)
        laws[laws < 1e-150] = 0.0  # subnormal numbers are very slow
    return math.inf
