"""A user's process may change its observables in any order, and remove errors at any time."""

import numpy as np

from srsim.base.arrays import Floats, Ints
from srsim.data.generating._reader import Failures, OwnCounter


class ProcessReader(OwnCounter):
    reads = frozenset({"up", "module", "errors"})

    def outage_rows(self, found: Failures) -> Ints:
        """The last row of the failure's instant."""
        paths = found.paths
        ends_instant = np.append(paths.time[1:] > paths.time[:-1], True)
        ends_instant[paths.first[1:] - 1] = True
        last = np.flatnonzero(ends_instant)
        return last[last.searchsorted(found.rows)]

    def modules(self, found: Failures) -> Floats:
        """The module as the failure is counted, since one call may set both."""
        return found.paths.values["module"][found.rows]

    def fixed(self, found: Failures, back: Ints) -> None:
        return None
