"""Nets of many places, whose like transitions the solver fires together."""

import math

import numpy as np
import pytest
from support import assert_solves

import analytic
import srsim
from analytic.net import count_markings
from srsim.models.net import Net


def ring(places, tokens, rate=lambda i: 1, **fields):
    transitions = [
        {"name": f"pass{i}", "inputs": {f"p{i}": 1}, "outputs": {f"p{(i + 1) % places}": 1}, "rate": rate(i)}
        for i in range(places)
    ]
    return Net(places={f"p{i}": 0 if i else tokens for i in range(places)}, transitions=transitions, **fields)


def test_like_transitions_keep_their_own_numbers():
    # The tokens move independently, and each stays in a place for the mean time 1 / (i + 1).
    model, stays = ring(30, 2, lambda i: f"{i + 1} * p{i}"), 1 / np.arange(1, 31)
    assert count_markings(model) == (math.comb(31, 2), 0)
    assert_solves(model, ["mean(p0)", "mean(p17)"], math.inf, 2 * stays[[0, 17]] / stays.sum())


def test_like_transitions_keep_their_own_capacities():
    model = ring(4, 3, capacities={"p1": 1, "p2": 2})
    assert count_markings(model)[0] == sum(4 - one - two for one in range(2) for two in range(3))


def test_a_bad_rate_names_its_own_transition():
    with pytest.raises(srsim.InputError, match=r"'pass7' is -1 in the marking .*p7"):
        analytic.solve(ring(12, 1, lambda i: f"p{i} - {2 * (i == 7)}"), "mean(p0)", 1)


def test_a_ring_is_refused_only_past_the_limit():
    model, markings = ring(300, 2), math.comb(301, 2)
    with srsim.limits(states=markings):
        assert count_markings(model) == (markings, 0)
    with srsim.limits(states=100_000), pytest.raises(srsim.NoAnswerError, match="limit states"):
        analytic.solve(ring(400, 3), "mean(p0)", 1)
