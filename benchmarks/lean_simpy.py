"""The peers: what a careful user would write in SimPy for one model and one curve, with no library around it.

Each draws from Python's `random`, adds its changes to a difference array, and returns the estimated curve.
"""

import random
from bisect import bisect_left, bisect_right
from itertools import accumulate

import simpy


def repair_availability(model, times, replications):
    rng, steps = random.Random(1), [0] * (len(times) + 1)
    initial = list(accumulate(model.initial_errors))[:-1]
    after = [list(accumulate(row))[:-1] for row in model.after_repair]
    lifetime = [None, *((law.shape, 1 / law.rate) for law in model.lifetime)]
    repair = [None, *((law.shape, 1 / law.rate) for law in model.repair_time)]

    def software(env):
        errors = bisect_right(initial, rng.random())
        while errors:
            yield env.timeout(rng.gammavariate(*lifetime[errors]))
            steps[bisect_left(times, env.now)] -= 1
            yield env.timeout(rng.gammavariate(*repair[errors]))
            steps[bisect_left(times, env.now)] += 1
            errors = bisect_right(after[errors], rng.random())

    return [1 + mean for mean in _means(software, steps, times, replications)]


def _means(process, steps, times, replications):
    for _ in range(replications):
        env = simpy.Environment()
        env.process(process(env))
        env.run(until=times[-1])
    return [total / replications for total in accumulate(steps[:-1])]
