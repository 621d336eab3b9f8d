"""A Poisson process with a finite mean has errors left, as Goel and Okumoto (1979) read it: its failures to come."""

import math

import numpy as np

from srsim._generate.reader import Failures, Reader
from srsim._generate.streams import FAMILY, uniforms
from srsim._types import Floats, Ints
from srsim.laws.hazards import _Function
from srsim.models import NHPP

_WORTH_FOLLOWING = 10_000
_LARGEST_MEAN = 1e10  # beyond it SciPy's Poisson quantile gives up


class FamilyReader(Reader):
    def __init__(self, model: NHPP, counter: str | None) -> None:
        super().__init__(model, counter)
        self.intensity = model.intensity
        # A Python function's whole integral is not known.
        self.total = math.inf if isinstance(model.intensity, _Function) else model.intensity.cumulative(math.inf)
        if self.total <= _WORTH_FOLLOWING:
            self.least_horizon = math.inf

    def errors_left(self, found: Failures, last: Ints, end: Floats) -> Floats:
        if self.total <= _WORTH_FOLLOWING:
            return (found.paths.first[1:] - 1 - last).astype(float)
        if self.total > _LARGEST_MEAN:
            return super().errors_left(found, last, end)
        from scipy import stats

        # The future is independent of the past, so its count may be drawn without its times.
        ends, which = np.unique(end, return_inverse=True)
        means = np.maximum([self.total - self.intensity.cumulative(t) for t in ends.tolist()], 0.0)
        return np.asarray(stats.poisson.ppf(uniforms(found.keys, FAMILY, np.arange(len(end) + 1)), means[which]))
