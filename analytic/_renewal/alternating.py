"""Systems that alternate between working and being restored: what `repair`, `stages` and one component share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from analytic._markov import JumpChain
from analytic._regenerative import GraphSolver, graph_of, rewarded
from analytic._renewal.by_laguerre import LaguerreSolver
from analytic._renewal.enumeration import EnumerationSolver
from analytic._renewal.lattice import LatticeSolver
from analytic._renewal.phases import PhaseSolver
from analytic._renewal.semi_markov import SemiMarkovSolver
from analytic.methods import Makers, Method, Solver
from srsim.base.arrays import Floats, Ints
from srsim.base.chains import reachable
from srsim.laws import Law

_Series = TypeVar("_Series", bound=SemiMarkovSolver)


@dataclass(frozen=True, eq=False)
class Alternating:
    """Cycles of a lifetime and then a restoration. None is a duration that never ends.

    `onward` has the law of the next cycle, `start` that of the first, and `values` other observables of each.
    """

    cycles: Sequence[tuple[Law | None, Law | None]]
    onward: Any
    start: Floats
    values: Mapping[str, Floats]

    def _process(self) -> tuple[JumpChain, list[Law | None], Ints]:
        """The chain of the states that can be reached, their laws, and the cycle of each."""
        size, (lifetimes, restorations) = len(self.cycles), zip(*self.cycles, strict=True)
        fails, restored = (
            sparse.diags_array([float(law is not None) for law in laws]) for laws in (lifetimes, restorations)
        )
        nothing = sparse.csr_array((size, size))
        counted = sparse.block_array([[nothing, fails], [None, nothing]], format="csr")
        quiet = sparse.block_array([[nothing, None], [restored @ sparse.csr_array(self.onward), nothing]], format="csr")
        start = np.append(self.start, np.zeros(size))
        kept, every_law = np.flatnonzero(reachable(quiet + counted, start > 0)), lifetimes + restorations
        laws = [every_law[state] for state in kept]
        means = {law: law.mean if law else np.inf for law in set(laws)}
        chain = JumpChain(
            quiet=quiet[kept][:, kept],
            counted=counted[kept][:, kept],
            start=start[kept],
            mean_sojourn=np.array([means[law] for law in laws]),
            values={"up": 1.0 * (kept < size), **{name: value[kept % size] for name, value in self.values.items()}},
            counter="failures",
            integral=("uptime", "up"),
        )
        return chain, laws, np.unique(kept % size)

    def by_series(self, solver: type[_Series], accuracy: float) -> _Series:
        chain, laws, reached = self._process()
        cycles = [[law for law in self.cycles[n] if law] for n in reached if all(self.cycles[n])]
        return solver(chain, laws, cycles, accuracy)

    def by_markov(self, route: str | None) -> Solver:
        return PhaseSolver(*self._process()[:2], route)

    def with_rewards(self, route: str | None) -> Method:
        """The method `markov`."""
        solver = PhaseSolver(*self._process()[:2], route)
        if not solver.instant.any():
            return rewarded(solver)
        # `until` and `total` must see the states that take no time, which that solver passes through.
        return rewarded(solver, lambda: graph_of(*self._process()[:2]))

    def by_regeneration(self, accuracy: float) -> Solver:
        graph = graph_of(*self._process()[:2])
        return GraphSolver(lambda *_: graph, accuracy)


def series_methods(make: Callable[[type[SemiMarkovSolver]], Method]) -> Makers:
    """A family's methods that solve the renewal equations."""
    return {
        "enumeration": partial(make, EnumerationSolver),
        "laguerre": partial(make, LaguerreSolver),
        "lattice": partial(make, LatticeSolver),
    }
