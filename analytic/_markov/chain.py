"""The jumps of a process on finitely many states, some of which raise a counter."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from srsim.base import NoAnswerError, limit, past_limit
from srsim.base.arrays import Array, Bools, Floats, Ints
from srsim.formulas import Expression, names

_INTEGRAND = "<integrand>"


@dataclass(frozen=True, eq=False)
class JumpChain:
    """The embedded chain, with the mean time in each state.

    `quiet` and `counted` are sparse matrices of jump probabilities; a counted jump adds 1 to the observable
    named `counter`. Their rows sum to 1 together, or to 0 in a state that is never left. `values` has the
    other observables in each state, and `integral` names an observable and the one it integrates.
    `on_lattice` marks states whose sojourn has no density. Sojourns have moments of every order below
    `tail_index`, and `sojourn_error` is the relative error of their means.
    """

    quiet: Any
    counted: Any
    start: Floats
    mean_sojourn: Floats
    values: Mapping[str, Array]
    counter: str = ""
    integral: tuple[str, str] = ("", "")
    on_lattice: Bools = field(default_factory=lambda: np.zeros(1, dtype=bool))
    tail_index: float = np.inf
    sojourn_error: float = 0.0

    def __len__(self) -> int:
        return len(self.start)

    @property
    def integrand(self) -> Floats:
        return np.asarray(self.values.get(self.integral[1], np.zeros(len(self))), dtype=float)

    def with_integral(self, name: str, integrand: Floats) -> "JumpChain":
        """The same chain, whose integral is that of these values."""
        return replace(self, values={**self.values, _INTEGRAND: integrand}, integral=(name, _INTEGRAND))

    @cached_property
    def jumps(self) -> Any:
        return self.quiet + self.counted if self.counted.nnz else self.quiet

    def observed(self, expression: Expression, states: Ints | slice = slice(None)) -> dict[str, Floats]:
        """The observables that an expression names, as floats. A large chain stores them as small integers."""
        return {name: self.values[name][states].astype(float) for name in names(expression) & self.values.keys()}


class TooManyStatesError(NoAnswerError):
    """A chain passed the limit on states."""


class TooMuchWorkError(NoAnswerError):
    """A solution would pass the limit on work."""


def check_states(count: int) -> None:
    if count > limit("states"):
        raise TooManyStatesError(f"the model has more states than {past_limit('states')}")


def check_levels(level: int, counter: str) -> None:
    if level > limit("levels"):
        raise NoAnswerError(f"it needs more values of {counter} one by one than {past_limit('levels')}")
