"""Speed needs two private names of other libraries. Each stands in one module, and a test here fails if it moves."""

import numba
import numpy as np
import pytest

from srsim.base.jit import subroutine
from srsim.processes._replication import Replication


def test_numba_still_has_the_option_that_drops_reference_counts():
    """`srsim.base.jit` passes ``_nrt=False``. Code that is compiled so cannot allocate, which shows that it worked."""

    def allocating():
        return np.zeros(3).sum()

    assert numba.njit(allocating)() == 0
    with pytest.raises(Exception, match="zeros"):
        subroutine(allocating).compile(())


def test_simpy_still_takes_an_event_that_is_marked_as_its_own_timeout_is():
    """`Replication.after` sets ``_ok`` and ``_value``, since SimPy's timeouts take no priority."""
    run, woken = Replication((), [], {}), []

    def wait(rank):
        event = run.after(2.0, rank)
        assert (event.triggered, event.ok, event.value) == (True, True, None)
        yield event
        woken.append((run.env.now, rank))

    for rank in (1, 0):
        run.env.process(wait(rank))
    run.env.run()
    assert woken == [(2.0, 0), (2.0, 1)]
