"""Laws made of exponential phases."""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import model_validator

from srsim.base import InputError, NoAnswerError
from srsim.base.arrays import Bools, Complexes, Floats
from srsim.base.chains import laws_by_squaring, reaching
from srsim.base.descriptions import (
    SUM_TOLERANCE,
    Listed,
    Matrix,
    MatrixLike,
    Positive,
    Probability,
    VectorLike,
    Weights,
    normalised,
)
from srsim.laws._base import Law, Phases, Sampler, Transforms

_MOST_VISITS = 10_000


class Hyperexponential(Law):
    """With probability ``weights[i]``, an exponential duration with rate ``rates[i]``.

    Parameters
    ----------
    weights : array_like
        Probabilities that sum to 1.
    rates : array_like
        One rate for each weight.

    Examples
    --------
    >>> from srsim import laws
    >>> laws.Hyperexponential(weights=[0.5, 0.5], rates=[1, 0.25]).mean
    2.5
    """

    law: Literal["hyperexponential"] = "hyperexponential"
    weights: Weights
    rates: Annotated[tuple[Positive, ...], Listed]

    if TYPE_CHECKING:

        def __init__(self, *, weights: VectorLike, rates: VectorLike) -> None: ...

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        if len(self.rates) != len(self.weights):
            raise InputError(f"has {len(self.rates)} entries; give one a weight ({len(self.weights)})", "rates")
        return self

    def _exponents(self, x: ArrayLike) -> Floats:
        return -np.multiply.outer(np.maximum(x, 0.0), self.rates)

    def cdf(self, x: ArrayLike) -> Floats:
        return np.asarray(-np.expm1(self._exponents(x)) @ normalised(self.weights))

    def sf(self, x: ArrayLike) -> Floats:
        return np.asarray(np.exp(self._exponents(x)) @ normalised(self.weights))

    def pdf(self, x: ArrayLike) -> Floats:
        density = np.exp(self._exponents(x)) @ (normalised(self.weights) * self.rates)
        return np.where(np.less(x, 0), 0.0, density)

    def moment(self, order: int) -> float:
        return float(math.factorial(order) * normalised(self.weights) @ np.power(self.rates, -order))

    def sampler(self, rng: np.random.Generator) -> Sampler:
        edges, rates = np.cumsum(normalised(self.weights))[:-1], np.array(self.rates)
        return lambda size=None: (
            rng.standard_exponential(size) / rates[edges.searchsorted(rng.random(size), side="right")]
        )

    def _residual_draws(self, rng: np.random.Generator, size: int) -> Floats:
        weights = normalised(np.divide(self.weights, self.rates))
        return np.asarray(Hyperexponential(weights=weights, rates=self.rates).sampler(rng)(size))

    def _laplace_transforms(self) -> Transforms:
        weights, rates = normalised(self.weights), np.array(self.rates)
        return lambda s: np.array([weights * rates, weights]) @ (1 / np.add.outer(rates, s))

    def _phase_form(self) -> Phases:
        return Phases(normalised(self.weights), np.zeros((len(self.rates),) * 2), np.array(self.rates))

    def _fastest_phase_mean(self) -> float:
        return 1 / max(self.rates)


class PhaseType(Law):
    """The time until a Markov chain leaves its phases.

    Parameters
    ----------
    initial : array_like
        The law of the first phase. What it lacks of 1 is the probability of a duration of 0.
    generator : array_like
        The rates between phases. What a row lacks of summing to 0 is its rate of leaving.

    Examples
    --------
    >>> from srsim import laws
    >>> laws.PhaseType(initial=[1, 0], generator=[[-1, 1], [0, -2]]).mean
    1.5
    """

    law: Literal["phase_type"] = "phase_type"
    initial: Annotated[tuple[Probability, ...], Listed]
    generator: Matrix

    if TYPE_CHECKING:

        def __init__(self, *, initial: VectorLike, generator: MatrixLike) -> None: ...

    @model_validator(mode="after")
    def _check_chain(self) -> Self:
        size = len(self.generator)
        if len(self.initial) != size or math.fsum(self.initial) > 1 + SUM_TOLERANCE:
            raise InputError(f"must hold {size} probabilities with a sum of at most 1", "initial")
        for i, row in enumerate(self.generator):
            if row[i] >= 0 or min(row[:i] + row[i + 1 :], default=0) < 0 or sum(row) > -SUM_TOLERANCE * row[i]:
                raise InputError(
                    f"needs a negative diagonal, no other negative rate and a sum of at most 0, got {list(row)}",
                    f"generator[{i}]",
                )
        trapped = ~reaching(self._chain()[1] > 0, np.arange(size + 1) == size)
        if trapped.any():
            raise InputError(
                "this phase never leads to the end; give it, or a later phase, a row with a negative sum",
                f"generator[{trapped.argmax()}]",
            )
        return self

    def _chain(self) -> tuple[Floats, Floats]:
        """The initial law and the generator, with the end as one more state."""
        size = len(self.initial)
        rates = np.zeros((size + 1, size + 1))
        rates[:size, :size] = self.generator
        leaving = -np.array([math.fsum(row) for row in self.generator])
        rates[:size, size] = np.where(leaving > -1e-15 * np.diag(rates)[:size], leaving, 0.0)
        lacking = 1 - math.fsum(self.initial)
        return normalised([*self.initial, lacking if lacking > SUM_TOLERANCE else 0.0]), rates

    def _jumps(self) -> tuple[Floats, Floats]:
        """Each phase's total rate, and its law of the next state."""
        moves = np.maximum(self._chain()[1][:-1], 0.0)
        jumps = normalised(moves)
        visits = self._time_in(self._chain()[0][:-1]) @ moves.sum(axis=1)
        if visits > _MOST_VISITS:
            raise NoAnswerError(
                f"one draw from a phase_type law would pass through {visits:.3g} phases, and {_MOST_VISITS:,} "
                "is the most that is simulated; merge the phases that alternate quickly"
            )
        return moves.sum(axis=1), jumps

    def _law_at(self, x: ArrayLike) -> Floats:
        initial, rates = self._chain()
        return laws_by_squaring(initial, rates, np.maximum(np.ravel(x), 0.0)).reshape(*np.shape(x), len(initial))

    def cdf(self, x: ArrayLike) -> Floats:
        return np.where(np.less(x, 0), 0.0, self._law_at(x)[..., -1])

    def sf(self, x: ArrayLike) -> Floats:
        return np.where(np.less(x, 0), 1.0, self._law_at(x)[..., :-1].sum(axis=-1))

    def pdf(self, x: ArrayLike) -> Floats:
        return np.where(np.less(x, 0), 0.0, self._law_at(x) @ self._chain()[1][:, -1])

    def _halving(self, count: int, passes: Callable[[Floats, Floats], Bools]) -> tuple[Floats, Floats]:
        """The latest times at which ``passes(time, law of the phase)`` holds, found bit by bit, and those laws."""
        time, law = np.zeros(count), np.tile(self._chain()[0], (count, 1))
        for span, step in _steps(self) if count else ():
            passed = passes(time + span, later := law @ step)
            time, law = time + span * passed, np.where(passed[:, None], later, law)
        return time, law

    def _integrated_hazard(self, x: Floats) -> Floats:
        return _spent(self._halving(len(x), lambda time, _: time <= x)[1])

    def _time_at(self, level: Floats) -> Floats:
        return self._halving(len(level), lambda _, law: _spent(law) <= level)[0]

    def moment(self, order: int) -> float:
        time_in = self._chain()[0][:-1]
        for k in range(1, order + 1):
            time_in = k * self._time_in(time_in)
        return float(time_in.sum()) if order else 1.0

    def _time_in(self, start: Floats) -> Floats:
        """The mean time in each phase from a starting law."""
        from scipy import sparse

        from srsim.base.chains import Visits

        rates = np.maximum(self._chain()[1][:-1], 0.0)
        return Visits(sparse.csr_array(rates[:, :-1]), np.ones(len(rates), dtype=bool), rates[:, -1])(start)

    def sampler(self, rng: np.random.Generator) -> Sampler:
        speeds, jumps = self._jumps()
        first, edges = np.cumsum(self._chain()[0])[:-1], np.cumsum(jumps, axis=1)[:, :-1]

        def draw(size: int | None = None) -> Any:
            phase = first.searchsorted(rng.random(1 if size is None else size), side="right")
            total = np.zeros(len(phase))
            while len(running := np.flatnonzero(phase < len(speeds))):
                total[running] += rng.standard_exponential(len(running)) / speeds[phase[running]]
                phase[running] = (edges[phase[running]] <= rng.random((len(running), 1))).sum(axis=1)
            return float(total[0]) if size is None else total

        return draw

    def _atoms(self) -> tuple[Floats, Floats]:
        at_zero = self._chain()[0][-1:]
        return (np.zeros(1), at_zero) if at_zero[0] else super()._atoms()

    def _residual_draws(self, rng: np.random.Generator, size: int) -> Floats:
        initial = normalised(self._time_in(np.array(self.initial)))
        return np.asarray(PhaseType(initial=initial, generator=self.generator).sampler(rng)(size))

    def _laplace_transforms(self) -> Transforms:
        return partial(_transforms, self)

    def _phase_form(self) -> Phases | None:
        first, rates = self._chain()
        return None if first[-1] else Phases(first[:-1], np.maximum(rates[:-1, :-1], 0.0), rates[:-1, -1])

    def _fastest_phase_mean(self) -> float:
        return float(-1 / np.diag(self.generator).min())


def _transforms(law: PhaseType, s: Complexes) -> Complexes:
    """Phases are taken out one by one, each pivot being a sum of ways out, so that stiff laws lose nothing."""
    initial, rates = law._chain()
    size = len(rates) - 1
    if len(s) * size**2 > 10**7 and len(s) > 1:
        return np.hstack([_transforms(law, half) for half in np.array_split(s, 2)])
    # Rows are the phases and then the start; columns are the phases, the end, and being cut off at rate s.
    ways = np.zeros((size + 1, size + 2, len(s)), dtype=complex)
    ways[:, :-1], ways[:-1, -1] = np.vstack([np.maximum(rates[:-1], 0.0), initial])[..., None], s
    for k in range(size):
        onward, into = ways[k, k + 1 :] / ways[k, k + 1 :].sum(axis=0), k + 1 + np.flatnonzero(ways[k + 1 :, k, 0])
        ways[into, k + 1 :] += ways[into, k, None] * onward
    return np.array([ways[-1, -2], ways[-1, -1] / s])


@lru_cache(maxsize=64)
def _steps(law: PhaseType) -> list[tuple[float, Floats]]:
    """The chain's transition matrices over halving spans, from far into its tail to far below its fastest phase."""
    rates = law._chain()[1]
    longest = 200 * max(law._time_in(start).sum() for start in np.eye(len(rates) - 1))
    spans = 2.0 ** np.arange(math.ceil(math.log2(longest)), math.log2(-1 / rates.diagonal().min()) - 45, -1)
    matrices = np.stack([laws_by_squaring(start, rates, spans) for start in np.eye(len(rates))], axis=1)
    return list(zip(spans.tolist(), matrices, strict=True))


def _spent(laws: Floats) -> Floats:
    """−log of the chance of not having ended, from rows whose last entry is that of having ended."""
    with np.errstate(divide="ignore"):
        return np.where(laws[:, -1] < 0.5, -np.log1p(-np.minimum(laws[:, -1], 0.5)), -np.log(laws[:, :-1].sum(axis=1)))
