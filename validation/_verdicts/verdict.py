"""The three verdicts: a curve against a simultaneous band. docs/verdicts.md gives the rules."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np
from scipy import special

from srsim.base.arrays import Bools, Floats
from srsim.estimation import Interval, rounded_up
from validation._claims import COMPLEMENT_FACTOR, Claim, Tolerance

Verdict: TypeAlias = Literal["agrees", "disagrees", "inconclusive"]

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
    has_exact_band: bool = False
    """Whether the band holds its level at every sample size."""
    engine: str = ""
    is_interrupted: bool = False
    """A look that was not planned has none of alpha to pay for a verdict."""
    widened_for: str = ""
    """What the sample may have missed, if the band was widened for it."""
    solved: Claim | None = None
    """The solver's curve, which can keep another curve from agreeing."""
    withheld: str = ""
    """Why the curve cannot agree, however narrow the band."""
    horizon: float = 0.0
    """About the time at which the band's long-run average was taken, if it has one."""
    remark: str = ""
    """What else a reader of the verdict should know."""

    @cached_property
    def demand(self) -> Tolerance:
        # An estimate of exactly 1 may only mean that the smaller of two runs met no failure.
        both = self.claim.engine and self.claim.is_share
        values = np.append(self.claim.value, self.band.estimate) if both else self.claim.value
        return Tolerance.of(values, self.tolerance, is_share=self.claim.is_share)

    def outside(self, curve: Claim) -> Floats:
        """How far a curve as written, give or take its error, lies outside the band. It is positive only there."""
        value, band = curve.value, self.band
        with np.errstate(invalid="ignore"):
            excess = np.maximum(band.low - value, value - band.high) - curve.error - self.demand.noise
        return np.where(np.isnan(excess), -np.inf, excess)

    @cached_property
    def rounding(self) -> Floats:
        """How far each printed value may have been rounded away from the estimate."""
        if self.claim.rounding is None:
            return np.zeros(len(self.claim.value))
        below, above = self.claim.rounding
        return np.asarray(np.where(self.band.estimate < self.claim.value, below, above))

    @cached_property
    def excess(self) -> Floats:
        """How far the curve's whole rounding interval lies outside the band. It is positive only there."""
        return np.where(self.unrefuted_infinity, -np.inf, self.outside(self.claim) - self.rounding)

    @cached_property
    def saved_by_rounding(self) -> Bools:
        return (self.outside(self.claim) > 0) & (self.excess <= 0) & (self.rounding > 0)

    @cached_property
    def lacks_digits(self) -> Bools:
        """Where only a rounding that is coarser than the tolerance keeps the curve from being rejected."""
        return self.saved_by_rounding & (self.rounding > self.demand.rounding)

    @cached_property
    def contradicted(self) -> Bools:
        """Where the solver's curve is outside the band, and further from this curve than the tolerance."""
        if self.solved is None:
            return np.zeros(len(self.claim.value), dtype=bool)
        with np.errstate(invalid="ignore"):
            apart = np.abs(self.solved.value - self.claim.value) - self.solved.error - self.claim.error - self.rounding
        return (self.outside(self.solved) > 0) & (apart > self.demand.half_width)

    @cached_property
    def distance(self) -> Floats:
        """How far a typed claim is from the solver's curve at each point. It is NaN where either has no value."""
        if self.solved is None or not self.claim.formula:
            return np.full(len(self.claim.value), np.nan)
        return self.claim.distance(self.solved)

    @property
    def unrefuted_infinity(self) -> Bools:
        # A mean time is infinite if any path never passes, however rare; finite samples cannot deny that.
        claimed = np.isinf(self.claim.value) & np.isfinite(self.band.estimate)
        return claimed & np.isinf(self.claim.times) & (not self.claim.is_share)

    @cached_property
    def half_width(self) -> Floats:
        """What each point can resolve: the band's half-width and the curve's error together."""
        width = self.band.half_width + self.claim.error + self.claim.gap
        return np.where(np.isnan(width) | np.isnan(self.band.estimate) | self.unrefuted_infinity, np.inf, width)

    @property
    def points(self) -> Any:
        """Each point's verdict."""
        if self.is_interrupted:
            return np.full(len(self.claim.times), "inconclusive")
        earned = (self.half_width <= self.demand.half_width) & ~self.lacks_digits & ~self.contradicted
        earned &= not self.withheld
        return np.where(self.excess > 0, "disagrees", np.where(earned, "agrees", "inconclusive"))

    @property
    def verdict(self) -> Verdict:
        return overall(self.points)

    @property
    def resolution(self) -> float:
        """The largest half-width, as a share of the curve's largest value."""
        widest = float(self.half_width.max())
        return widest / self.demand.peak if self.demand.peak else np.inf if widest else 0.0

    @property
    def resolves_little(self) -> Bools:
        """Where the band is wide beside the point's own value or complement, though not beside the curve's peak."""
        value = np.abs(self.claim.value)
        own = np.minimum(value, np.abs(1 - value)) if self.claim.is_share else value
        is_wide = self.half_width > COMPLEMENT_FACTOR * self.tolerance * own + self.demand.noise
        is_start = (self.claim.times == 0) & (own <= self.claim.error + self.demand.noise)
        return np.asarray(is_wide & ~is_start & (not self.claim.is_distribution))

    @cached_property
    def needed(self) -> int | None:
        """About how many replications would make the band tight enough, if any number would."""
        if self.trust < 1:
            return rounded_up(2 * self.replications / self.trust) if self.trust else None
        room = self.demand.half_width - self.claim.error - self.claim.gap
        if not (np.isfinite(self.half_width).all() and (room > 0).all()):
            return None
        if self.lacks_digits.any() or self.contradicted.any() or self.withheld:
            return None
        with np.errstate(over="ignore"):
            if self.is_binomial:  # the curve knows the variance better than a few replications do
                p, z = np.clip(self.claim.value, 0.0, 1.0), -special.ndtri(self.alpha / 2)
                counts = z**2 * (p * (1 - p) / room + 0.5) / room
            else:
                counts = self.replications * (self.band.half_width / room) ** 2
        count = _FORECAST_MARGIN * max(float(counts.max()), self.replications)
        return rounded_up(count) if count < 1e30 else None

    def columns(self) -> dict[str, Any]:
        """Its part of a check's table."""
        claim, band = self.claim, self.band
        return {
            "measure": claim.measure.text,
            "t": claim.at if claim.events else claim.times,
            "value": claim.value,
            "estimate": band.estimate,
            "low": band.low,
            "high": band.high,
            "verdict": self.points,
            "error": claim.error,
            "stderr": band.stderr,
            "source": claim.source,
            **({"level": claim.times} if claim.events else {}),
            **({"solver": self.solved.value, "distance": self.distance} if claim.formula and self.solved else {}),
            **self.diagnostics,
        }
