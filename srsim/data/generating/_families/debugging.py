"""The identities of errors, drawn from their exact law given the counts that the engines follow.

All errors have one hazard and one chance of a fix. So a failure that detects nothing new comes from any of the
errors that were seen and are still there, each with the same probability.
"""

import numpy as np

from srsim.base import NoAnswerError, limit, past_limit
from srsim.base.arrays import Floats, Ints, Words
from srsim.base.jit import compiled
from srsim.data.generating._reader import Failures, Reader
from srsim.data.generating._streams import FAMILY, restart
from srsim.kernels import uniform
from srsim.models import Debugging


class DebuggingReader(Reader):
    def __init__(self, model: Debugging, counter: str | None) -> None:
        super().__init__(model, counter)
        self.known |= {"detected"}
        self.chances = _chances_present(model)

    def errors(self, found: Failures) -> Floats:
        paths, identities = found.paths, np.empty(len(found.rows))
        pool = np.empty(len(self.chances) + np.diff(found.first).max())
        detected, removed = paths.values["detected"], paths.values["removed"]
        stream = np.empty(4, dtype=np.uint64)
        _identify(paths.first, detected, removed, self.chances, found.keys, stream, pool, identities)
        return identities


def _chances_present(model: Debugging) -> Floats:
    """Entry (i, m) is the chance that error i of the history is still there, given that m from i on are.

    The errors are there independently, with odds in proportion to exp(−their exposure since they last failed).
    """
    seen = model._seen() if model.fix_probability < 1 else 0
    if seen**2 > 10 * limit("states"):
        raise NoAnswerError(
            f"naming the errors of a history of {seen:,} takes {seen**2:,} states, over ten times "
            f"{past_limit('states')}"
        )
    exposures, chances = model._quiet_exposures(), np.zeros((seen, seen + 1))
    log_sums = np.append(0.0, np.full(seen, -np.inf))  # over the subsets of each size, of the products of their odds
    for error in reversed(range(seen)):
        sizes = slice(1, seen - error + 1)
        with_it = log_sums[: seen - error] - min(exposures[error], 1e300 / seen)
        log_sums[sizes] = np.logaddexp(log_sums[sizes], with_it)
        chances[error, sizes] = np.exp(with_it - log_sums[sizes])
    return chances


@compiled
def _identify(
    first: Ints,
    detected: Floats,
    removed: Floats,
    chances: Floats,
    keys: Words,
    stream: Words,
    pool: Floats,
    identities: Floats,
) -> None:
    """Number errors as they are first seen. Every row of a path but its first is a failure."""
    for path in range(len(keys)):
        restart(stream, keys, path, FAMILY)
        size, present = 0, int(detected[first[path]] - removed[first[path]])
        for error in range(len(chances)):
            if uniform(stream) < chances[error, present - size]:
                pool[size], size = error + 1.0, size + 1
        for row in range(first[path] + 1, first[path + 1]):
            is_new = detected[row] > detected[row - 1]
            pool[size], old = detected[row], int(uniform(stream) * size)
            place = size if is_new else old
            identities[row - path - 1] = pool[place]
            is_fixed = removed[row] > removed[row - 1]
            size += is_new - is_fixed
            pool[place] = pool[size if is_fixed else place]
