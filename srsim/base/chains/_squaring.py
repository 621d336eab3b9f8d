"""The exponential of a generator by Taylor terms and squaring, from sums and products of non-negative numbers."""

from typing import Any

import numpy as np

from srsim.base.arrays import Floats, Ints

_MOST_TERMS = 170


def laws_by_squaring(start: Floats, generator: Any, times: Floats, blocks: Ints | None = None) -> Floats:
    """start·exp(generator·t), with one row a time. The cost grows only with the logarithm of the stiffness.

    `start` is one law, or one a time. `generator` is dense or sparse.
    Its rows sum to 0 within each of the `blocks`, if there are several.
    """
    speed = -generator.diagonal().min() or 1 / max(times.max(initial=0.0), 1e-300)
    step, staying = generator / speed, generator.diagonal() / speed
    step = step - _like(step, staying) + _like(step, 1 + staying)
    remainder, whole = np.modf(np.minimum(times * speed, 1e60))

    def advanced(rows: Floats, duration: Floats) -> Floats:
        total = term = rows * np.exp(-duration)[:, None]
        for k in range(1, _MOST_TERMS):
            term = term @ step * (duration / k)[:, None]
            total = total + term
            if k > 5 and (np.abs(term) <= 1e-18 * np.abs(total)).all():
                break
        return total

    laws = advanced(np.broadcast_to(start, (len(whole), start.shape[-1])), remainder)
    if not whole.any():
        return laws
    power = advanced(np.eye(start.shape[-1]), np.ones(start.shape[-1]))
    own = np.ones(1, dtype=bool) if blocks is None else blocks[:, None] == blocks
    while whole.any():
        # A row sum that is off by one rounding would double its error with every squaring.
        power /= np.where(own, power.sum(axis=1, where=own, keepdims=True), 1.0)
        power[power < 1e-300] = 0.0  # subnormal numbers are very slow
        odd = whole % 2 == 1
        laws[odd] = laws[odd] @ power
        whole = whole // 2
        if whole.any():
            power = power @ power
    return laws


def _like(matrix: Any, diagonal: Floats) -> Any:
    if isinstance(matrix, np.ndarray):
        return np.diag(diagonal)
    from scipy import sparse

    return sparse.diags_array(diagonal)
