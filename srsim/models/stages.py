"""The knowledge models of Laprie, Kanoun, Béounes and Kaâniche (1991), section II and appendix A."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import model_validator

from srsim.base import InputError
from srsim.base.descriptions import Description, Listed, PositiveCount, Table
from srsim.formulas import Observable
from srsim.laws import Fixed, Law, LawLike, OneLaw
from srsim.models._base import Model

__all__ = ["Stage", "Stages"]

_INSTANT = Fixed(value=0)


class Stage(Description):
    """The system between two modifications: aⱼ `failures`, with instant restarts if there is no `repair_time`.

    Parameters
    ----------
    lifetime : law
        The law of the time to a failure.
    failures : int, default 1
        The failures before the next modification.
    repair_time : law, optional
        The law of a restoration's length.

    Examples
    --------
    >>> from srsim.laws import Exponential, Fixed
    >>> from srsim.models import Stage
    >>> first = Stage(lifetime=Exponential(mean=10), failures=2, repair_time=Fixed(value=1))
    """

    lifetime: OneLaw
    failures: PositiveCount = 1
    repair_time: OneLaw | None = None

    if TYPE_CHECKING:

        def __init__(self, *, lifetime: LawLike, failures: int = 1, repair_time: LawLike | None = None) -> None: ...


class Stages(Model):
    """A system that is modified when the restoration after a stage's last failure ends. The last stage never ends.

    Parameters
    ----------
    stages : list of Stage or dict
        The stages in order.

    Examples
    --------
    >>> from srsim.laws import Exponential
    >>> from srsim.models import Stage, Stages
    >>> Stages(stages=[Stage(lifetime=Exponential(mean=mean)) for mean in (10, 30, 100)]).observables
    ('up', 'failures', 'stage', 'uptime')
    """

    kind: Literal["stages"] = "stages"
    stages: Annotated[tuple[Stage, ...], Listed]

    if TYPE_CHECKING:

        def __init__(self, *, stages: Sequence[Stage | Table]) -> None: ...

    @model_validator(mode="after")
    def _check_time_passes(self) -> Self:
        if not any(law.mean for law in self._cycles()[-1]):
            raise InputError(
                "repeats for ever, so its lifetime or its repair must take time", f"stages[{len(self.stages) - 1}]"
            )
        return self

    def _observables(self) -> Mapping[str, Observable]:
        return {
            "up": Observable(high=1),
            "failures": Observable(),
            "stage": Observable(low=1, high=len(self.stages)),
            "uptime": Observable(integral_of="up"),
        }

    def _cycles(self) -> list[tuple[Law, Law]]:
        """Each stage's lifetime and restoration."""
        return [(stage.lifetime, stage.repair_time or _INSTANT) for stage in self.stages]
