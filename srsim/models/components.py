"""k-out-of-n systems, and other structures, of stable or growing components (Laprie et al., 1991, section IV-A)."""

import ast
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal, Self

from pydantic import PlainValidator, StrictStr, ValidationInfo, model_validator

from srsim.base import InputError, limit, past_limit, shown
from srsim.base.descriptions import Description, Listed, PositiveCount, Probability, Rate, Table
from srsim.formulas import (
    Expression,
    ExpressionReader,
    Observable,
    operation,
    parameters_of,
    reading,
    syntax_tree,
    usable_name,
    written,
)
from srsim.laws import Exponential, Law, LawLike, OneLaw
from srsim.models._base import WideModel

__all__ = ["Component", "Components", "Growth"]

_OWN = ("up", "down", "failures", "uptime")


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
    name : str, optional
        An observable of this name holds how many of them work.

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
    name: StrictStr | None = None

    _alternatives: ClassVar = ("failure", "growth")

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            failure: LawLike | None = None,
            growth: Growth | Table | None = None,
            repair: LawLike | None = None,
            count: int = 1,
            name: str | None = None,
        ) -> None: ...

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_alternatives()
        if self.failure and self.repair and not (self.failure.mean or self.repair.mean):
            raise InputError("its lifetime or its repair must take time")
        if self.name is not None and (usable := usable_name(self.name, _OWN)) != self.name:
            raise InputError(f"a formula could not name {self.name!r}, or it is taken; call it {usable!r}", "name")
        return self

    def _lifetimes(self) -> tuple[float, Law | None, Law | None]:
        """The chance of starting fresh, and the lifetime when fresh and when mature. None is for ever."""
        if not self.growth:
            return 0.0, None, self.failure
        fresh, mature = (
            Exponential(rate=rate) if rate else None for rate in (self.growth.zeta_sup, self.growth.zeta_inf)
        )
        return self.growth.omega, fresh, mature


class _StructureReader(ExpressionReader):
    """In `up`, a name alone is a condition: that one or more of those components work."""

    def condition(self, node: ast.expr, depth: int = 0) -> Expression:
        if isinstance(node, ast.Name):
            return operation(">", self.expression(node, depth), 0.0)
        return super().condition(node, depth)


def _read_structure(text: str, known: Collection[str]) -> Expression:
    parameters = parameters_of(text).without(frozenset(known))
    with reading(text):
        return parameters.put_into(_StructureReader([*known, *parameters], "component").condition(syntax_tree(text)))


def _condition_text(value: object, info: ValidationInfo) -> str:
    """The text of `up`, with the values of any parameters in it, so that the model stands alone."""
    if not isinstance(value, str):
        raise InputError(f'must be a condition in quotes, such as "a and (b or c)", got {shown(value)}')
    if "components" not in info.data:  # they have an error of their own
        return value
    known = ["down", *(one.name for one in info.data["components"] if one.name)]
    condition = _read_structure(value, known)
    with suppress(InputError):
        if _read_structure(str(value), known) == condition:
            return str(value)
    return written(condition)


class Components(WideModel):
    """A system that is up while at least `needed` components work, or while a condition `up` holds of them.

    The components go on failing while the system is down.

    With `crews`, at most that many repairs run at once, first come, first served. At one instant, repairs end
    before components fail, and otherwise components go in the order of the list.

    Parameters
    ----------
    components : list of Component or dict
        One entry for each group of identical components.
    needed : int, optional
        How many must work for the system to be up.
    crews : int, optional
        How many repairs may run at once. By default there is no limit.
    up : str, optional
        In place of `needed`, a condition on the components' names, such as ``"a and (b or c)"`` or ``"disks >= 2"``.

    Examples
    --------
    >>> from srsim.models import Components
    >>> tmr = Components(components=[{"failure": {"law": "exponential", "rate": 0.01}, "count": 3}], needed=2)
    >>> tmr.observables
    ('up', 'down', 'failures', 'uptime')
    """

    kind: Literal["components"] = "components"
    components: Annotated[tuple[Component, ...], Listed]
    needed: PositiveCount | None = None
    crews: PositiveCount | None = None
    up: Annotated[str, PlainValidator(_condition_text, json_schema_input_type=str)] | None = None

    _alternatives: ClassVar = ("needed", "up")

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            components: Sequence[Component | Table],
            needed: int | None = None,
            crews: int | None = None,
            up: str | None = None,
        ) -> None: ...

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        if self._size() > limit("clocks"):
            raise InputError(f"{self._size():,} components are more than {past_limit('clocks')}", "components")
        self._check_alternatives()
        taken: set[str | None] = set()
        for index, one in enumerate(self.components):
            if one.name and one.name in taken:
                raise InputError(
                    f"{one.name!r} is also the name of an earlier entry; change one", f"components[{index}].name"
                )
            taken.add(one.name)
        if self.needed and self.needed > self._size():
            raise InputError(f"is {self.needed}, but there are only {self._size()} components", "needed")
        return self

    def _size(self) -> int:
        return sum(component.count for component in self.components)

    def _spare(self) -> int:
        """The most components that may be down while the system is up, as far as `needed` tells."""
        return self._size() - (self.needed or 0)

    def _named(self) -> dict[str, int]:
        """Each name, with its number of components."""
        return {one.name: one.count for one in self.components if one.name}

    def _is_up(self) -> Expression:
        """The condition, on `down` and the names."""
        if self.up is None:
            return operation("<=", "down", float(self._spare()))
        return _read_structure(self.up, ["down", *self._named()])

    def _crews(self) -> int:
        return min(self.crews or self._size(), self._size())

    def _observables(self) -> Mapping[str, Observable]:
        return {
            "up": Observable(high=1),
            "down": Observable(high=self._size()),
            "failures": Observable(),
            "uptime": Observable(integral_of="up"),
        } | {name: Observable(high=count) for name, count in self._named().items()}

    def _watching(self, names: frozenset[str]) -> Self:
        return super()._watching(names.union(_OWN))
