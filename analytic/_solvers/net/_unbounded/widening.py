"""Widening a net's caps until they cease to matter, or until nothing helps."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from analytic._markov import TooManyStatesError, TooMuchWorkError
from analytic._solvers.net._unbounded.frozen import UnknownDriftError
from analytic._solvers.net._unbounded.shape import invariant_bounds
from analytic._solvers.net._unbounded.truncation import Attempt, Truncation
from analytic.methods import Values
from srsim.base import NoAnswerError, limit, limits
from srsim.base.arrays import Ints
from srsim.formulas import Expression
from srsim.models import Structure

_KEPT_MARKINGS = 500_000
_CHEAP = {"states": 50_000, "work": 1_000_000_000}
"""The limits on wider caps that would only add digits, or that will probably not help."""

_Key = tuple[tuple[str, ...], Expression | None, bytes]


class Truncations:
    """Builds a net's truncations, and remembers the latest ones and those that were too large."""

    def __init__(self, structure: Structure, route: str | None) -> None:
        self.structure, self.route = structure, route
        self._known: dict[_Key, Truncation] = {}
        self._too_large: dict[tuple[_Key, int], str] = {}

    @cached_property
    def _bounds(self) -> dict[str, int]:
        return invariant_bounds(self.structure)

    def within(self, columns: tuple[str, ...], stop: Expression | None, caps: Ints) -> Truncation:
        """The net within these caps, but with all of any place that an invariant bounds."""
        truncation = self._built(columns, stop, caps)
        if truncation.lost.any():
            bounds = np.array([self._bounds.get(name, 0) for name in columns])
            if (bounds > caps)[truncation.passed].any():
                return self._built(columns, stop, np.maximum(bounds, caps))
        return truncation

    def _built(self, columns: tuple[str, ...], stop: Expression | None, caps: Ints) -> Truncation:
        key = (columns, stop, caps.tobytes())
        if refusal := self._too_large.get((key, limit("states"))):
            raise TooManyStatesError(refusal)
        if key not in self._known:
            if caps.max() > 2**41:
                raise NoAnswerError("the tokens grow too fast to follow")
            while sum(len(one.lost) for one in self._known.values()) > _KEPT_MARKINGS:
                del self._known[next(iter(self._known))]
            try:
                self._known[key] = Truncation(self.structure, columns, caps, stop, self.route)
            except TooManyStatesError as refusal:
                self._too_large[key, limit("states")] = str(refusal)
                raise
        return self._known[key]


class Widening:
    """The `best` values at increasing times, and the `reason` if some fall short.

    ``attempt(truncation, index)`` solves the times with these indices.
    """

    def __init__(
        self,
        within: Callable[[Ints], Truncation],
        attempt: Callable[[Truncation, Ints], Attempt],
        times: int,
        accuracy: float,
    ) -> None:
        self._within, self._attempt, self._accuracy = within, attempt, accuracy
        self.best, self.reason = Values(np.full(times, np.nan), np.full(times, np.inf)), ""

    def run(self, pending: Ints, caps: Ints) -> None:
        reason, is_cheap = "", False
        while len(pending):
            try:
                with limits(**{name: min(most, limit(name)) for name, most in _CHEAP.items() if is_cheap}):
                    found, cut, wider, reason = self._attempt(self._within(caps), pending)
            except NoAnswerError as refusal:
                if isinstance(refusal, TooMuchWorkError | UnknownDriftError) and len(pending) > 1 and not is_cheap:
                    self._in_halves(pending, caps)
                else:
                    self.reason = reason or str(refusal)
                return
            value, error, cut, _ = np.broadcast_arrays(found.value, found.error + cut, cut, pending)
            is_better = error < self.best.error[pending]
            self.best.value[pending[is_better]], self.best.error[pending[is_better]] = (
                value[is_better],
                error[is_better],
            )
            size = np.nan_to_num(np.abs(value), posinf=1.0)
            is_cheap = bool(reason) or bool((cut <= 0.3 * self._accuracy * np.maximum(size, 1.0)).all())
            # A small probability is followed until it has digits of its own.
            is_done = (cut <= 1e-11 * np.maximum(size, 1.0)) & (cut <= 1e-8 * size + 1e-30)
            pending = pending[~(is_done | (cut < error / 10))]
            if wider is None:
                self.reason = reason or self.reason
                return
            caps = wider

    def _in_halves(self, pending: Ints, caps: Ints) -> None:
        """The last of these times is out of reach, but earlier ones ask for less."""
        early, late = np.array_split(pending, 2)
        self.run(early, caps)
        if np.isfinite(self.best.error[early[-1]]):
            self.run(late, caps)
