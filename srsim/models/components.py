"""k-out-of-n systems of stable or growing components (Laprie et al., 1991, section IV-A)."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal, Self

from pydantic import model_validator

from srsim.base import InputError, limit, past_limit
from srsim.base.descriptions import Description, Listed, PositiveCount, Probability, Rate, Table
from srsim.formulas import Observable
from srsim.laws import Exponential, Law, LawLike, OneLaw
from srsim.models._base import Model

__all__ = ["Component", "Components", "Growth"]


class Growth(Description):
    """Fig. 9: with probability `omega` the first lifetime has the rate `zeta_sup`. Every other has `zeta_inf`.

    Parameters
    ----------
    omega : float
        The probability of starting fresh.
    zeta_sup : float
        The rate of failure while fresh.
    zeta_inf : float
        The rate of failure once mature.

    Examples
    --------
    >>> from srsim.models import Component, Growth
    >>> component = Component(growth=Growth(omega=0.9, zeta_sup=0.1, zeta_inf=0.001))
    """

    omega: Probability
    zeta_sup: Rate
    zeta_inf: Rate


class Component(Description):
    """`count` identical components, with a `failure` law or with `growth`. With no `repair` they stay down.

    Parameters
    ----------
    failure : law, optional
        The law of a lifetime.
    growth : Growth or dict, optional
        Exponential lifetimes with reliability growth, in place of `failure`.
    repair : law, optional
        The law of a repair's length.
    count : int, default 1
        How many there are.

    Examples
    --------
    >>> from srsim.laws import Exponential, Fixed
    >>> from srsim.models import Component
    >>> three = Component(failure=Exponential(mean=100), repair=Fixed(value=2), count=3)
    """

    failure: OneLaw | None = None
    growth: Growth | None = None
    repair: OneLaw | None = None
    count: PositiveCount = 1

    _alternatives: ClassVar = ("failure", "growth")

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            failure: LawLike | None = None,
            growth: Growth | Table | None = None,
            repair: LawLike | None = None,
            count: int = 1,
        ) -> None: ...

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_alternatives()
        if self.failure and self.repair and not (self.failure.mean or self.repair.mean):
            raise InputError("its lifetime or its repair must take time")
        return self

    def _lifetimes(self) -> tuple[float, Law | None, Law | None]:
        """The chance of starting fresh, and the lifetime when fresh and when mature. None is for ever."""
        if not self.growth:
            return 0.0, None, self.failure
        fresh, mature = (
            Exponential(rate=rate) if rate else None for rate in (self.growth.zeta_sup, self.growth.zeta_inf)
        )
        return self.growth.omega, fresh, mature


class Components(Model):
    """A system that is up while at least `needed` components work. They go on failing while it is down.

    With `crews`, at most that many repairs run at once, first come, first served. At one instant, repairs end
    before components fail, and otherwise components go in the order of the list.

    Parameters
    ----------
    components : list of Component or dict
        One entry for each group of identical components.
    needed : int
        How many must work for the system to be up.
    crews : int, optional
        How many repairs may run at once. By default there is no limit.

    Examples
    --------
    >>> from srsim.models import Components
    >>> tmr = Components(components=[{"failure": {"law": "exponential", "rate": 0.01}, "count": 3}], needed=2)
    >>> tmr.observables
    ('up', 'down', 'failures', 'uptime')
    """

    kind: Literal["components"] = "components"
    components: Annotated[tuple[Component, ...], Listed]
    needed: PositiveCount
    crews: PositiveCount | None = None

    if TYPE_CHECKING:

        def __init__(
            self, *, components: Sequence[Component | Table], needed: int, crews: int | None = None
        ) -> None: ...

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        if self._size() > limit("clocks"):
            raise InputError(f"{self._size():,} components are more than {past_limit('clocks')}", "components")
        if self.needed > self._size():
            raise InputError(f"is {self.needed}, but there are only {self._size()} components", "needed")
        return self

    def _size(self) -> int:
        return sum(component.count for component in self.components)

    def _spare(self) -> int:
        """How many components may be down while the system is up."""
        return self._size() - self.needed

    def _crews(self) -> int:
        return min(self.crews or self._size(), self._size())

    def _observables(self) -> Mapping[str, Observable]:
        return {
            "up": Observable(high=1),
            "down": Observable(high=self._size()),
            "failures": Observable(),
            "uptime": Observable(integral_of="up"),
        }
