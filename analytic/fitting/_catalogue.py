"""The models that can be fitted, and the checks that come before any search."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from analytic.fitting._error_counts import goel_okumoto, jelinski_moranda, shanthikumar
from analytic.fitting._geometric import lee, moranda
from analytic.fitting._hyperexponential import hyperexponential
from analytic.fitting._sample import NO_ESTIMATE, UNIDENTIFIABLE, Estimate, Sample


@dataclass(frozen=True)
class Entry:
    """A model's parameters and search. `quick` names the kinds of data that it fits in about a millisecond."""

    parameters: tuple[str, ...]
    search: Callable[[Sample], Estimate]
    quick: tuple[str, ...] = ()
    takes_counts: bool = True

    def estimate(self, sample: Sample) -> Estimate:
        if len(sample.x) < len(self.parameters):
            what = "periods" if sample.counts is not None else "failures"
            note = f"{len(self.parameters)} parameters need at least as many {what}, and the data have {len(sample.x)}"
            return Estimate(UNIDENTIFIABLE, math.nan, (note,))
        if sample.is_all_at_start:
            where = "at time 0" if sample.counts is None else "in the first period"
            note = f"every failure comes {where}: the likelihood keeps rising as the first rate grows without bound"
            return Estimate(NO_ESTIMATE, math.nan, (note,))
        return self.search(sample)

    def is_quick(self, sample: Sample) -> bool:
        return ("times" if sample.counts is None else "counts") in self.quick

    def replications(self, sample: Sample) -> int:
        """The refits that a test of fit can afford in a few seconds."""
        size = len(sample.x) + (0 if sample.counts is None else sample.n)
        if self.is_quick(sample):
            return 999 if size <= 20_000 else 99 if size <= 200_000 else 0
        return 99 if size <= 2000 else 0


MODELS: Mapping[str, Entry] = {
    "jelinski-moranda": Entry(("N", "phi"), jelinski_moranda, ("times", "counts")),
    "goel-okumoto": Entry(("a", "b"), goel_okumoto, ("times", "counts")),
    "shanthikumar": Entry(("N", "alpha", "b"), shanthikumar),
    "moranda": Entry(("D", "k"), moranda, ("times",)),
    "lee": Entry(("mu1", "k1", "mu2", "k2"), lee, takes_counts=False),
    "hyperexponential": Entry(("omega", "zeta_sup", "zeta_inf"), hyperexponential),
}
BY_SQUARES = Entry(MODELS["hyperexponential"].parameters, lambda sample: hyperexponential(sample, by_squares=True))
