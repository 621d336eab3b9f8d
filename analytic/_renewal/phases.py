"""A semi-Markov process whose laws are made of exponential phases, solved as a Markov chain."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from analytic._markov import JumpChain, MarkovSolver, check_states, long_run, markov_chain
from analytic.methods import Values
from srsim.base import NoAnswerError
from srsim.base.arrays import Floats
from srsim.formulas import Expression, names
from srsim.laws import Law, Phases


def phases_of(law: Law | None) -> Phases:
    """None is a duration that never ends."""
    if phases := law._phase_form() if law else Phases(np.ones(1), np.zeros((1, 1)), np.zeros(1)):
        return phases
    raise NoAnswerError("it needs exponential, Erlang, hyperexponential or phase-type laws")


class PhaseSolver(MarkovSolver):
    """`sojourns` has each state's law. A state that takes no time is passed through."""

    def __init__(self, chain: JumpChain, sojourns: Sequence[Law | None], route: str | None) -> None:
        self.original, self.instant = chain, chain.mean_sojourn == 0
        if chain.counted[self.instant].nnz or chain.quiet[self.instant][:, self.instant].nnz:
            raise NoAnswerError("it needs lifetimes that take time")
        known = {
            law: phases_of(law)
            for law in {law for law, no_time in zip(sojourns, self.instant, strict=True) if not no_time}
        }
        timed = np.flatnonzero(~self.instant)
        parts = [known[sojourns[state]] for state in timed.tolist()]
        owner = np.repeat(timed, [len(part.first) for part in parts])
        check_states(len(owner))

        def by_owner(values: list[Floats]) -> Any:
            return sparse.csr_array(
                (np.concatenate(values), (owner, np.arange(len(owner)))), shape=(len(chain), len(owner))
            )

        passing = sparse.diags_array(1.0 * ~self.instant) + sparse.diags_array(1.0 * self.instant) @ chain.quiet
        entering, ending = passing @ by_owner([part.first for part in parts]), by_owner([part.ends for part in parts]).T
        within = sparse.block_diag([sparse.coo_array(part.moves) for part in parts])
        quiet = within + ending @ chain.quiet @ entering
        values = {name: value[owner] for name, value in chain.values.items()}
        naming = {"counter": chain.counter, "integral": chain.integral}
        super().__init__(
            markov_chain(quiet, ending @ chain.counted @ entering, chain.start @ entering, values, **naming), route
        )

    def ever(self, condition: Expression, times: Floats) -> Values:
        if self.instant.any() and not names(condition).isdisjoint(self.chain.values):
            raise NoAnswerError("it does not see the states that take no time")
        return super().ever(condition, times)

    def time_to(self, condition: Expression) -> Values:
        return long_run.time_to(self.original, condition)
