"""The peers: what a careful user would write in SimPy for one model and one curve, with no library around it.

Each draws from Python's `random`, adds its changes to a difference array, and returns the estimated curve.
"""

import math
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


def debugging_failures(model, times, replications):
    rng, steps = random.Random(1), [0] * (len(times) + 1)
    alpha, b, fixes = model.hazard.alpha, model.hazard.b, model.fix_probability

    def software(env):
        errors, exposure = model.errors, 0.0
        while errors and (exposure := exposure + rng.expovariate(errors)) < alpha:
            yield env.timeout(-math.log1p(-exposure / alpha) / b - env.now)
            steps[bisect_left(times, env.now)] += 1
            errors -= rng.random() < fixes

    return _means(software, steps, times, replications)


def modules_failures(model, times, replications):
    rng, steps = random.Random(1), [0] * (len(times) + 1)
    # In each module: a switch to each other module, or in its own place a failure.
    rates = [[*row[:i], model.failure_rates[i], *row[i + 1 :]] for i, row in enumerate(model.generator)]
    edges, fails = [list(accumulate(row)) for row in rates], model.switch_failure

    def software(env):
        module = 0
        while True:
            total = edges[module][-1]
            yield env.timeout(rng.expovariate(total))
            following = bisect_right(edges[module], rng.random() * total)
            if following == module or rng.random() < fails[module][following]:
                steps[bisect_left(times, env.now)] += 1
            module = following

    return _means(software, steps, times, replications)


def tasks_completed(model, times, replications):
    rng, steps = random.Random(1), [0] * (len(times) + 1)
    work = [(law.shape, 1 / law.rate) for law in model.work]
    failing, repairing = (rates.tolist() for rates in model._rates())

    def arrivals(env, fails_at):
        while True:
            yield env.timeout(rng.expovariate(model.arrival_rate))
            if env.now < fails_at[0] and env.now + max([rng.gammavariate(*law) for law in work]) < fails_at[0]:
                steps[bisect_left(times, env.now)] += 1

    def software(env):
        fails_at = [0.0]
        env.process(arrivals(env, fails_at))
        for (easy, hard), repairs in zip(failing, repairing, strict=True):
            fails_at[0] = env.now + rng.expovariate(easy + hard)
            yield env.timeout(fails_at[0] - env.now)
            yield env.timeout(rng.expovariate(repairs[rng.random() * (easy + hard) > easy]))
        fails_at[0] = math.inf

    return _means(software, steps, times, replications)
