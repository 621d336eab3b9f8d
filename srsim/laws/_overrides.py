"""Users' subclasses of the built-in laws.

Kernels and solvers recognise a built-in law by its class, and then read only its parameters. So a subclass that
behaves differently enters a model inside a stand-in, which no route recognises and all must call.
"""

import math
from collections.abc import Hashable
from functools import lru_cache
from inspect import isabstract
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from srsim.base import InputError
from srsim.base.arrays import Floats
from srsim.base.descriptions import Description
from srsim.base.subclasses import built_in, overridden
from srsim.laws._base import Law, Sampler
from srsim.laws._discrete import DiscreteLaw

_DEFINING = ("cdf", "sf", "pdf", "moment", "sampler")
_LEVELS = (np.arange(1024) + 0.5) / 1024


class StandIn(Description):
    """Holds the user's `own` law or hazard, and shows its fields."""

    own: Any

    if not TYPE_CHECKING:  # or type checkers would take any name for an attribute

        def __getattr__(self, name):
            return super().__getattr__(name) if name.startswith("_") or name == "own" else getattr(self.own, name)

    def _identity(self) -> Hashable:
        try:
            return hash(self.own), self.own
        except TypeError:  # it holds an array
            return id(self.own)

    def __hash__(self) -> int:
        return hash(self._identity())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, StandIn) and self._identity() == other._identity()

    def replace(self, **changes: Any) -> Any:
        return self.own.replace(**changes)

    def to_dict(self) -> dict[str, Any]:
        """The built-in's name is left out, since a scenario with it would be another model."""
        fields = self.own.to_dict()
        return {
            key: f"<Python class {type(self.own).__qualname__}>" if key in ("law", "form") else value
            for key, value in fields.items()
        }


class UsersLaw(StandIn, Law):
    """All but the defining methods is derived from those, and nothing is inherited from the built-in law."""

    _moment_error: ClassVar[float] = 1e-7  # the user may integrate numerically

    def cdf(self, x: ArrayLike) -> Floats:
        return np.asarray(self.own.cdf(x), dtype=float)

    def sf(self, x: ArrayLike) -> Floats:
        return np.asarray(self.own.sf(x), dtype=float)

    def pdf(self, x: ArrayLike) -> Floats:
        return np.asarray(self.own.pdf(x), dtype=float)

    def moment(self, order: int) -> float:
        return float(self.own.moment(order))

    def sampler(self, rng: np.random.Generator) -> Sampler:
        draw: Sampler = self.own.sampler(rng)
        return draw

    def quantile(self, level: ArrayLike) -> Floats:
        own: Law = self.own
        if "quantile" in overridden(type(own)):
            return np.asarray(own.quantile(level), dtype=float)
        low, high = _support(self)
        return np.where(np.equal(level, 0), low, np.where(np.equal(level, 1), high, Law.quantile(self, level)))

    def _tail_index(self) -> float:
        return self._tail_index_from_quantiles()

    def _atoms(self) -> tuple[Floats, Floats]:
        return _jumps(self)


class UsersDiscreteLaw(UsersLaw, DiscreteLaw):
    """One whose atoms hold all of its probability."""


@lru_cache(maxsize=256)
def _support(law: UsersLaw) -> tuple[float, float]:
    """Its ends, without the last digits. A tail that only fades out of the floats has none."""
    low, typical = Law.quantile(law, [1e-300, 0.999]).tolist()
    high = law._first_to_reach(lambda x: -law.sf(x), np.zeros(1)).item()
    digits = 12 - math.floor(math.log10(typical or 1))
    return round(low, digits), round(high, digits) if not high or law.sf([0.999 * high])[0] > 1e-14 else math.inf


@lru_cache(maxsize=256)
def _jumps(law: UsersLaw) -> tuple[Floats, Floats]:
    """Where the distribution function jumps past one of a thousand levels, and by how much."""
    values = np.unique(Law.quantile(law, _LEVELS))
    chances = law.cdf(values) - np.where(values > 0, law.cdf(np.nextafter(values, 0)), 0.0)
    return values[chances > 1e-6], chances[chances > 1e-6]


def with_overrides_honoured(law: Law) -> Law:
    """The law as a model holds it."""
    base, changed = built_in(type(law)), overridden(type(law))
    if isabstract(base) or not changed:
        return law
    if inherited := [name for name in _DEFINING if name not in changed]:
        raise InputError(
            f"the class {type(law).__name__} overrides {', '.join(changed)} of {base.__name__} but inherits "
            f"{', '.join(inherited)}, so the routes would run different laws. Override those too, or use a "
            "scipy.stats distribution"
        )
    return _checked(UsersLaw(own=law))


@lru_cache(maxsize=256)  # a process asks at every draw
def _checked(general: UsersLaw) -> UsersLaw:
    law = general.own
    if not abs(general.mean - law.mean) <= 1e-9 * general.mean and general.mean != law.mean:
        raise InputError(f"the class {type(law).__name__} has mean = {law.mean:g}, but moment(1) = {general.mean:g}")
    is_discrete = not general.pdf([general.mean]).any() and general._atoms()[1].sum() > 1 - 1e-9
    return UsersDiscreteLaw(own=law) if is_discrete else general
