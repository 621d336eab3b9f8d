"""Nets with one general clock at a time."""

import numpy as np

from srsim.laws import Fixed
from srsim.models import Net


def queue(load, law=None, room=None):
    """Poisson arrivals at one server."""
    transitions = [
        {"name": "arrive", "outputs": {"q": 1}, "rate": load},
        {"name": "serve", "inputs": {"q": 1}, "law": law or Fixed(value=1)},
    ]
    return Net(places={"q": 0}, capacities={"q": room} if room else {}, transitions=transitions)


def random_transitions(seed):
    """Two or three tokens among four places, with timed moves round a ring and at random, and an immediate choice.

    The last transition, which has no timing yet, takes a token from `a`.
    """
    rng = np.random.default_rng(seed)
    places = ["a", "b", "c", "d"]
    pairs = [*zip(places, np.roll(places, -1), strict=True), *(rng.choice(places, 2, replace=False) for _ in range(2))]
    transitions = [
        {"name": f"move{n}", "inputs": {str(old): 1}, "outputs": {str(new): 1}, "rate": rng.uniform(0.2, 1.5)}
        for n, (old, new) in enumerate(pairs)
    ]
    transitions[1]["servers"] = "infinite"
    transitions += [
        {"name": f"choose{n}", "inputs": {"e": 1}, "outputs": {str(new): 1}, "weight": rng.uniform(0.5, 2)}
        for n, new in enumerate(rng.choice(places, 2, replace=False))
    ]
    timer = {"name": "timer", "inputs": {"a": 1}, "outputs": {str(rng.choice(["c", "e"])): 1}}
    if rng.random() < 0.5:
        timer["inhibitors"] = {"d": 2}
    return {"a": int(rng.integers(1, 3)), "b": 1, "c": 0, "d": 0, "e": 0}, [*transitions, timer]


def random_net(seed, law):
    places, (*others, timer) = random_transitions(seed)
    return Net(places=places, transitions=[*others, {**timer, "law": law}])


def expanded_net(seed, phases, rate):
    """The same with an Erlang timer, whose finished phases are tokens. They are cleared when it is disabled."""
    places, (*others, timer) = random_transitions(seed)
    enabled = "a >= 1" + " and d < 2" * ("inhibitors" in timer)
    stages = [
        {"name": "tick", "outputs": {"phase": 1}, "guard": f"{enabled} and phase < {phases - 1}", "rate": rate},
        {**timer, "inputs": {"a": 1, "phase": phases - 1}, "rate": rate},
        {"name": "clear", "inputs": {"phase": 1}, "guard": f"not ({enabled})", "weight": 1, "priority": 9},
    ]
    return Net(places={**places, "phase": 0}, transitions=[*others, *stages])
