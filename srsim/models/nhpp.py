"""Non-homogeneous Poisson processes."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal

from srsim.formulas import Observable
from srsim.laws.hazards import HazardLike, OneHazard
from srsim.models._base import Model

__all__ = ["NHPP"]


class NHPP(Model):
    """Failures are a Poisson process whose rate at t is `intensity`.

    The `decaying` form is Goel and Okumoto's (1979) model, and `hyperexponential` is (1) of Laprie et al. (1991).

    Parameters
    ----------
    intensity : hazard
        The rate of failures at t.

    Examples
    --------
    >>> from srsim.models import NHPP
    >>> NHPP(intensity={"form": "decaying", "alpha": 30, "b": 0.1}).intensity(0)
    3.0
    """

    kind: Literal["nhpp"] = "nhpp"
    intensity: OneHazard

    if TYPE_CHECKING:

        def __init__(self, *, intensity: HazardLike) -> None: ...

    def _observables(self) -> Mapping[str, Observable]:
        return {"failures": Observable()}
