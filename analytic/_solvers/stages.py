"""The knowledge models of Laprie et al. (1991)."""

import numpy as np
from scipy import sparse

from analytic._markov import check_states, markov_methods
from analytic._regenerative import with_general_laws
from analytic._renewal import Alternating, series_methods
from analytic.methods import Makers
from srsim.models import Stages


def _system(model: Stages) -> Alternating:
    """One cycle for each failure before the last stage, as in (A1), and one that repeats."""
    lengths = [*(stage.failures for stage in model.stages[:-1]), 1]
    check_states(2 * sum(lengths))
    stage, cycles = np.repeat(np.arange(len(lengths)), lengths), model._cycles()
    cycle = np.arange(len(stage))
    onward = sparse.csr_array((np.ones(len(stage)), (cycle, np.minimum(cycle + 1, cycle[-1]))), shape=(len(stage),) * 2)
    return Alternating([cycles[j] for j in stage], onward, np.eye(1, len(stage))[0], {"stage": stage.astype(float) + 1})


def methods(model: Stages, accuracy: float) -> Makers:
    return {
        **markov_methods(lambda route: _system(model).with_rewards(route)),
        **series_methods(lambda solver: _system(model).by_series(solver, accuracy)),
        **with_general_laws(model._laws(), lambda: _system(model).by_regeneration(accuracy)),
    }
