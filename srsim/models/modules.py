"""Littlewood's model of modular software, as in Ledoux (2003)."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import PlainValidator, model_validator

from srsim.base import InputError, located, read_each, shown, whole_number
from srsim.base.arrays import Floats
from srsim.base.chains import closed_classes, reachable, reaching
from srsim.base.descriptions import (
    SUM_TOLERANCE,
    Keywords,
    Listed,
    Matrix,
    MatrixLike,
    Meaning,
    PositiveCount,
    Probability,
    Rates,
    Square,
    StochasticMatrix,
    SupportsArray,
    VectorLike,
    Weights,
    as_weights,
    is_list,
    normalised,
    positive,
    validated,
)
from srsim.formulas import Observable, parameters_of
from srsim.laws import Exponential, Law, LawLike, LawList, as_law, one_or_many_laws
from srsim.models._base import Model

__all__ = ["Modules"]

_Sojourns = Law | tuple[Law | tuple[Law, ...], ...]
_WrittenSojourns = Law | Annotated[tuple[Law | LawList, ...], Listed]


def _start(value: Any) -> Any:
    if is_list(value):
        return validated(Weights, value)
    if isinstance(value, str) and (value == "stationary" or not parameters_of(value)):
        if value != "stationary":
            raise InputError(f'must be a list of probabilities, a module\'s number or "stationary", got {shown(value)}')
        return value
    return whole_number(value, "", 1)


def _sojourns(value: Any) -> _Sojourns:
    return read_each(one_or_many_laws, value) if is_list(value) else as_law(value)


def _name(value: Any) -> str:
    if not isinstance(value, str) or not value.strip() or not value.isprintable() or len(value) > 255:
        raise InputError(f"must be one line of text in quotes, of 1 to 255 characters, got {shown(value)}")
    return str(value)


_Start = Annotated[
    int | tuple[float, ...] | Literal["stationary"],
    PlainValidator(_start, json_schema_input_type=PositiveCount | Weights | Literal["stationary"]),
    Meaning.WEIGHTS,
]
_Name = Annotated[str, PlainValidator(_name, json_schema_input_type=str), Keywords(minLength=1, maxLength=255)]


class Modules(Model):
    """Control passes among modules 1..M. Failures happen inside them and at switches, and take no time.

    Switching is Markov with `generator`, or semi-Markov (Remark 2) with `routing` and `sojourn`. `sojourn` is
    one law, or one entry a module; an entry that is a list has one law for each next module.
    ``switch_failure[i][j]`` is the probability that a switch from i to another module j fails. `names` stand
    for the modules' numbers in generated data.

    Parameters
    ----------
    generator : array_like, optional
        The rates of switching, with rows that sum to 0.
    routing : array_like, optional
        For each module, the law of the next one.
    sojourn : law or list, optional
        The law of a stay: one for all, one a module, or one for each module and next module.
    failure_rates : array_like
        The rate of failure while each module runs.
    switch_failure : array_like, optional
        The probability that a switch from the row's module to the column's fails.
    start : int, array_like or str, default 1
        The first module: its number, a list of probabilities, or "stationary".
    names : list of str or array_like, optional
        A distinct name for each module.

    Examples
    --------
    >>> from srsim.models import Modules
    >>> Modules(generator=[[-1, 1], [2, -2]], failure_rates=[0.1, 0.4], start="stationary").observables
    ('failures', 'module')
    """

    kind: Literal["modules"] = "modules"
    generator: Annotated[Matrix, Meaning.GENERATOR] | None = None
    routing: StochasticMatrix | None = None
    sojourn: Annotated[_Sojourns, PlainValidator(_sojourns, json_schema_input_type=_WrittenSojourns)] | None = None
    failure_rates: Annotated[Rates, Meaning.RATE]
    switch_failure: Annotated[tuple[Annotated[tuple[Probability, ...], Listed], ...], Listed, Square] | None = None
    start: _Start = 1
    names: Annotated[tuple[_Name, ...], Listed] | None = None

    _alternatives: ClassVar = ("generator", "routing sojourn")

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            generator: MatrixLike | None = None,
            routing: MatrixLike | None = None,
            sojourn: LawLike | Sequence[LawLike | Sequence[LawLike]] | None = None,
            failure_rates: VectorLike,
            switch_failure: MatrixLike | None = None,
            start: int | VectorLike | Literal["stationary"] = 1,
            names: Sequence[str] | SupportsArray | None = None,
        ) -> None: ...

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.generator is None) == (self.routing is None) or (self.routing is None) != (self.sojourn is None):
            raise InputError("give either generator, or both routing and sojourn")
        self._check_sizes()
        for i, name in enumerate(names := self.names or ()):
            if names.index(name) < i:
                raise InputError(f"{shown(name)} is used twice; give each module its own name", f"names[{i}]")
        for i, row in enumerate(self.generator or ()):
            if min(row[:i] + row[i + 1 :], default=0) < 0:
                raise InputError(f"has a negative rate off the diagonal: {shown(list(row))}", f"generator[{i}]")
            if abs(total := math.fsum(row)) > SUM_TOLERANCE * abs(row[i]):
                raise InputError(
                    f"{shown(list(row))} sums to {total:.6g}, not 0; its diagonal must be {row[i] - total:.12g}",
                    f"generator[{i}]",
                )
        if self.routing and not (moving := reaching(self._routing(), self._mean_sojourns().sum(axis=1) > 0)).all():
            raise InputError(f"from module {moving.argmin() + 1} on, every sojourn has length 0", "sojourn")
        if self.start == "stationary":
            with located("start"):
                self._stationary_pairs()
        return self

    def _check_sizes(self) -> None:
        size = len(self.generator or self.routing or ())
        lists: dict[str, Any] = {
            name: getattr(self, name) for name in ("failure_rates", "switch_failure", "sojourn", "start", "names")
        }
        if isinstance(self.sojourn, tuple):
            lists |= {f"sojourn[{i}]": row for i, row in enumerate(self.sojourn)}
        reason = f"{'generator' if self.generator else 'routing'} has {size} modules"
        for field, value in lists.items():
            if isinstance(value, tuple) and len(value) != size:
                raise InputError(f"has {len(value)} entries, but {reason}; give one a module", field)
        if isinstance(self.start, int) and self.start > size:
            raise InputError(f"is module {self.start}, but {reason}", "start")

    def scaled(self, epsilon: float) -> Self:
        """The model with every failure parameter times ε, as in (7). Its failures at t/ε are Ledoux's N^(ε)(t).

        Parameters
        ----------
        epsilon : float
            The factor ε, above 0.

        Returns
        -------
        Modules
            The scaled model.
        """
        epsilon = positive(epsilon, "epsilon")
        if epsilon * self._switch_failure().max() > 1:
            raise InputError(f"is {epsilon:g}, which makes a switch's probability of failure exceed 1", "epsilon")
        return self.replace(
            failure_rates=epsilon * np.array(self.failure_rates), switch_failure=epsilon * self._switch_failure()
        )

    def _observables(self) -> Mapping[str, Observable]:
        return {"failures": Observable(), "module": Observable(low=1, high=len(self.failure_rates))}

    def _switch_rates(self) -> Floats:
        """The generator without its diagonal."""
        return np.asarray(np.array(self.generator) * (1 - np.eye(len(self.failure_rates))))

    def _routing(self) -> Floats:
        """The law of the next module. A module that is never left leads to itself."""
        if self.routing:
            return normalised(self.routing)
        rates = self._switch_rates()
        return normalised(rates + np.diag(~rates.any(axis=1)))

    def _switch_failure(self) -> Floats:
        size = len(self.failure_rates)
        return np.asarray(np.array(self.switch_failure or 0.0) * (1 - np.eye(size)))

    def _sojourn_laws(self) -> list[list[Law | None]]:
        """The law of a sojourn in each module for each next one, or None if the module is never left."""
        size = len(self.failure_rates)
        if self.generator:
            return [[Exponential(rate=rate) if rate else None] * size for rate in self._switch_rates().sum(axis=1)]
        rows = self.sojourn if isinstance(self.sojourn, tuple) else (self.sojourn,) * size
        return [list(row) if isinstance(row, tuple) else [row] * size for row in rows]

    def _mean_sojourns(self) -> Floats:
        """Each pair's mean sojourn, times the probability of the pair's second module."""
        laws, routing = self._sojourn_laws(), self._routing()
        means = {key: law.mean if law else np.inf for key, law in {id(law): law for row in laws for law in row}.items()}
        return np.where(routing > 0, [[means[id(law)] for law in row] for row in laws], 0.0) * routing

    def _stationary_pairs(self) -> Floats:
        """The long-run share of time in each module, by the module that comes next."""
        from scipy import sparse

        from srsim.base.chains import stationary_visits

        routing, size = self._routing(), len(self.failure_rates)
        if len(closed := closed_classes(routing)[0]) < size:
            cut_off = (~reachable(routing, np.arange(size) == closed[0])).argmax()
            raise InputError(
                f"the stationary version needs irreducible switching, but this is reducible: module {closed[0] + 1} "
                f"never leads to module {cut_off + 1}. Connect them, or start from a list of probabilities"
            )
        if size == 1:
            return np.ones((1, 1))
        shares = stationary_visits(sparse.csr_array(routing))[:, None] * self._mean_sojourns()
        if not np.isfinite(shares.sum()):
            raise InputError("there is no stationary version, since a sojourn has an infinite mean")
        return np.asarray(shares / shares.sum())

    def _initial(self) -> Floats:
        """The law of the module at time 0."""
        if self.start == "stationary":
            return np.asarray(self._stationary_pairs().sum(axis=1))
        return as_weights(self.start, 1, len(self.failure_rates))
