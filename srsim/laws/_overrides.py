"""Users' subclasses of the built-in laws.

Kernels and solvers recognise a built-in law by its class, and then read only its parameters. So a subclass that
behaves differently enters a model inside a stand-in, which no route recognises and all must call.
"""

from functools import lru_cache
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from srsim._description import Description
from srsim._errors import InputError
from srsim._subclasses import built_in, overridden
from srsim._types import Floats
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
        # At the level 0 it is where the support starts.
        return Law.quantile(self, np.maximum(level, 1e-300))

    def _tail_index(self) -> float:
        return self._tail_index_from_quantiles()

    def _atoms(self) -> tuple[Floats, Floats]:
        return _jumps(self)


class UsersDiscreteLaw(UsersLaw, DiscreteLaw):
    """One whose atoms hold all of its probability."""


@lru_cache(maxsize=256)
def _jumps(law: UsersLaw) -> tuple[Floats, Floats]:
    """Where the distribution function jumps past one of a thousand levels, and by how much."""
    values = np.unique(Law.quantile(law, _LEVELS))
    chances = law.cdf(values) - np.where(values > 0, law.cdf(np.nextafter(values, 0)), 0.0)
    return values[chances > 1e-6], chances[chances > 1e-6]


def with_overrides_honoured(law: Law) -> Law:
    """The law as a model holds it."""
    base, changed = built_in(type(law)), overridden(type(law))
    if base is Law or not changed:
        return law
    if inherited := [name for name in _DEFINING if name not in changed]:
        raise InputError(
            f"the class {type(law).__name__} overrides {', '.join(changed)} of {base.__name__} but inherits "
            f"{', '.join(inherited)}, so the routes would run different laws. Override those too, or use a "
            "scipy.stats distribution"
        )
    general = UsersLaw(own=law)
    if not abs(general.mean - law.mean) <= 1e-9 * general.mean and general.mean != law.mean:
        raise InputError(f"the class {type(law).__name__} has mean = {law.mean:g}, but moment(1) = {general.mean:g}")
    return UsersDiscreteLaw(own=law) if general._atoms()[1].sum() > 1 - 1e-9 else general
