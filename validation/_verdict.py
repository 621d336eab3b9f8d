"""The three verdicts: a curve against a simultaneous band."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np
from scipy import special

from srsim._intervals import Interval
from srsim._precision import rounded_up
from srsim._types import Bools, Floats
from validation._claims import Claim

Verdict: TypeAlias = Literal["agrees", "disagrees", "inconclusive"]

_ROUNDING = 1e-11  # relative: a curve of 1.0000000000000002 does not contradict a probability
_FORECAST_MARGIN = 1.2


def overall(verdicts: Iterable[str]) -> Verdict:
    """One disagreement decides; agreement needs every part."""
    found = set(verdicts)
    return "disagrees" if "disagrees" in found else "agrees" if found == {"agrees"} else "inconclusive"


@dataclass(frozen=True, eq=False)
class Comparison:
    """One measure's curve and band. `alpha` is the level of each point's interval."""

    claim: Claim
    band: Interval
    replications: int
    alpha: float
    tolerance: float
    is_binomial: bool
    trust: float = 1.0
    """Below 1, some of the band is the measure's whole range, for lack of effective replications."""
    diagnostics: Mapping[str, Any] = field(default_factory=dict)
    is_widened: bool = False

    @cached_property
    def scale(self) -> float:
        """The curve's largest finite value."""
        return float(np.max(np.abs(self.claim.value), where=np.isfinite(self.claim.value), initial=0.0))

    @cached_property
    def excess(self) -> Floats:
        """How far the curve, give or take its error, lies outside the band. It is positive only there."""
        value, band = self.claim.value, self.band
        with np.errstate(invalid="ignore"):
            slack = self.claim.error + _ROUNDING * self.scale
            excess = np.maximum(band.low - value, value - band.high) - slack
        return np.where(np.isnan(excess) | self._unrefuted_infinity, -np.inf, excess)

    @property
    def _unrefuted_infinity(self) -> Bools:
        # A mean time is infinite if any path never passes, however rare; finite samples cannot deny that.
        claimed = np.isinf(self.claim.value) & np.isfinite(self.band.estimate)
        return claimed & np.isinf(self.claim.times) & (not self.is_binomial)

    @cached_property
    def half_width(self) -> Floats:
        """What each point can resolve: the band's half-width and the curve's error together."""
        width = self.band.half_width + self.claim.error + self.claim.gap
        return np.where(np.isnan(width) | np.isnan(self.band.estimate) | self._unrefuted_infinity, np.inf, width)

    @property
    def points(self) -> Any:
        """Each point's verdict."""
        tight = self.half_width <= self.tolerance * self.scale
        return np.where(self.excess > 0, "disagrees", np.where(tight, "agrees", "inconclusive"))

    @property
    def verdict(self) -> Verdict:
        return overall(self.points)

    @property
    def resolution(self) -> float:
        """The largest half-width, as a share of the curve's largest value."""
        widest = float(self.half_width.max())
        return widest / self.scale if self.scale else np.inf if widest else 0.0

    @cached_property
    def needed(self) -> int | None:
        """About how many replications would make the band tight enough, if any number would."""
        if self.trust < 1:
            return rounded_up(2 * self.replications / self.trust) if self.trust else None
        room = self.tolerance * self.scale - self.claim.error - self.claim.gap
        if not (np.isfinite(self.half_width).all() and (room > 0).all()):
            return None
        if self.is_binomial:  # the curve knows the variance better than a few replications do
            p, z = np.clip(self.claim.value, 0.0, 1.0), -special.ndtri(self.alpha / 2)
            with np.errstate(over="ignore"):
                counts = z**2 * (p * (1 - p) / room + 0.5) / room
        else:
            counts = self.replications * (self.band.half_width / room) ** 2
        count = _FORECAST_MARGIN * max(float(counts.max()), self.replications)
        return rounded_up(count) if count < 1e30 else None

    def explanation(self) -> str:
        """What the verdict rests on, and what it could resolve."""
        claim, widest = self.claim, self.half_width.max()
        resolves = f"resolves ±{widest:.2g}" if widest < np.inf else "some point is unresolved"
        if 0 < self.resolution < np.inf:
            resolves += f" ({_percent(self.resolution)} of the curve's largest value)"
        if self.is_widened:
            resolves += ", allowing for rare large values that the model has and the sample lacks"
        if self.verdict == "disagrees":
            return f"{self._worst_point()}; {resolves}"
        if self.verdict == "agrees":
            return "infinite, as a path has shown" if np.isinf(claim.value).all() else resolves
        if claim.excuse:
            return claim.excuse
        if self.trust < 1:
            more = f"it takes {self.needed:,} or more" if self.needed else "at some time no path scored"
            return f"too few replications carry the estimate for its band to be trusted; {more}"
        if self.needed:
            return f"{resolves}; {_percent(self.tolerance)} takes about {self.needed:,} replications"
        return f"{resolves}; no number of replications is enough, since {self._obstacle()}"

    def _worst_point(self) -> str:
        with np.errstate(divide="ignore", invalid="ignore"):
            # Of a distribution function, the largest gap says most; of any other curve, the most significant.
            unit = 1.0 if self.claim.is_distribution else self.half_width
            worst = np.nan_to_num(self.excess / unit, nan=-np.inf).argmax()
        value, estimate = self.claim.value[worst], self.band.estimate[worst]
        return (
            f"outside the band at {np.count_nonzero(self.excess > 0)} of {len(self.excess)} points; at "
            f"{self.claim.axis} = {self.claim.times[worst]:g} the curve is {value:.6g}, "
            f"{'above' if value > estimate else 'below'} the estimate {estimate:.6g}"
        ) + (f" by {gap:.2g}" if (gap := abs(value - estimate)) < np.inf else "")

    def _obstacle(self) -> str:
        if np.isnan(self.band.estimate).any():
            return "the simulation has no estimate at some time; see the notes"
        if np.isnan(self.claim.value).any():
            where = self.claim.times[np.isnan(self.claim.value).argmax()]
            return f"the solver has no value at {self.claim.axis} = {where:g}"
        if self._unrefuted_infinity.any():
            return "the curve is infinite where no path has shown it to be"
        if np.isinf(self.band.half_width).any():
            return "the variance may be infinite"
        if self.scale == 0 and self.claim.error.max() < 1e-9:
            return "the curve is 0 throughout, and simulation can only bound that"
        if self.claim.gap > self.claim.error.max():
            return f"the curve puts a probability of {self.claim.gap:.2g} between the points that can be tested"
        return f"the curve's own error is up to {self.claim.error.max():.2g}"


def _percent(share: float) -> str:
    return f"{100 * share:.2g}%" if share < 1 else f"{100 * share:,.0f}%"
