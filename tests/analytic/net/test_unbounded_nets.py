"""Nets without a bound: what they do beyond the caps must be established, or the solver must decline."""

import math

import numpy as np
import pytest
from scipy import integrate, special, stats
from support import SCENARIOS, assert_solves, solved

import analytic
import srsim
from srsim.models.net import Net

INF = math.inf


def move(name, inputs=None, outputs=None, **fields):
    inputs, outputs = ({arcs: 1} if isinstance(arcs, str) else arcs or {} for arcs in (inputs, outputs))
    return {"name": name, "inputs": inputs, "outputs": outputs, **fields}


def queue(arrival, service, *more, start=0, **fields):
    transitions = [move("arrive", None, "q", rate=arrival), move("serve", "q", rate=service), *more]
    return Net(places={"q": start}, transitions=transitions, **fields)


def unreliable_queue(arrival, failure, repair):
    transitions = [
        move("arrive", None, "q", rate=arrival),
        move("serve", "q", rate=1, guard="U == 1"),
        move("fail", "U", "D", rate=failure),
        move("repair", "D", "U", rate=repair),
    ]
    return Net(places={"q": 0, "U": 1, "D": 0}, transitions=transitions)


def tandem(arrival, first, second, **fields):
    transitions = [
        move("arrive", None, "a", rate=arrival),
        move("first", "a", "b", rate=first, **fields),
        move("second", "b", rate=second, **fields),
    ]
    return Net(places={"a": 0, "b": 0}, transitions=transitions)


def limits_of(model, *measures):
    return list(solved(model, measures, INF))


def assert_declines(model, measure, times, reason):
    with pytest.raises(srsim.NoAnswerError, match=reason):
        analytic.solve(model, measure, times)


@pytest.mark.parametrize(
    ("name", "truth"),
    [("big-batch", (1 + 1e-5) * -math.expm1(-1)), ("ruin", 1 / 1.1), ("birth-death", (2 / 3) ** 3)],
)
def test_small_scenarios(name, truth):
    scenario = srsim.load(SCENARIOS / "solvers" / f"{name}.toml")
    assert_solves(scenario.model, scenario.measures, scenario.times, [truth])


@pytest.mark.parametrize(
    "model",
    [
        srsim.load(SCENARIOS / "solvers" / "retry-storm.toml").model,
        queue("0.1 + q / 1e15", 1),
        queue("0.1 + q**2 / 1e8", 1),
        queue("0.1 + log(1 + q) / 100", 1),
        queue("0.1 * exp(q / 1000)", 1),
        queue("0.1 + 2 * (q / 1000 >= 5)", 1),
        queue(0.1, "1 / (1 + q / 500)"),
        queue(0.1, 1, move("storm", None, "q", rate=5, guard="q * q >= 1e6")),
        queue(0.1, 0, move("stall", "q", rate=1, inhibitors={"q": 700})),
        queue(0.1, 1, move("retry", None, {"q": "floor(q / 300)"}, rate=1)),
        queue("0.5**q", 0),
        queue(1, 1),
        unreliable_queue(0.95, 0.1, 1),
        unreliable_queue(0.5, 1e-9, 0),
    ],
)
def test_a_queue_that_grows_for_ever_in_the_end(model):
    assert limits_of(model, "mean(q)", "prob(q == 0)", "var(q)") == [INF, 0, INF]


def test_what_else_tends_to_a_limit_as_a_queue_grows():
    measures = ["mean(U * (q > 0))", "rate(serve)", "rate(q)", "mean(q / (1 + q))"]
    assert_solves(unreliable_queue(0.95, 0.1, 1), measures, INF, [1 / 1.1, 1 / 1.1, 0.95 - 1 / 1.1, 1])


@pytest.mark.parametrize(
    ("arrival", "service"),
    [
        ("0.1 + 9 * exp(-((q - 3000) / 1500)**2)", "1"),
        ("0.1 + 1e40 * (q == 30)", "1"),
        ("(0.1 + q / 100) * (q < 2000)", "1"),
        ("2 * (q != 5000)", "1"),
        ("0.5 / (1 + q)**3", "1 / (1 + q)**3"),
        ("1 + q", "9 + q"),
        ("5", "exp(q / 10)"),
        ("0.5 * (1 - q / 1e9)", "1"),
    ],
)
def test_birth_and_death_laws_in_product_form(arrival, service):
    q = np.arange(20_000.0)
    with np.errstate(all="ignore"):
        up, down = (np.log(eval(rate, {"exp": np.exp, "q": q}) + 0 * q) for rate in (arrival, service))
    law = special.softmax(np.append(0, np.cumsum(up[:-1] - down[1:])))
    truth = [law @ q, law[0]]
    assert_solves(queue(arrival, service), ["mean(q)", "prob(q == 0)"], INF, truth, truth_error=1e-10)


def test_a_second_well_is_not_lost_behind_a_barrier():
    # The chance falls by 1e-60 up to 60 tokens, and then rises by 1e150, in a chain too wide to be a thin line.
    rates = "0.1 + 9.9 * (q >= 60) * (q < 210)"
    noise = [move("on", "off", "lit", rate="off"), move("dim", "lit", "off", rate="lit")]
    model = Net(
        places={"q": 0, "off": 20, "lit": 0},
        capacities={"q": 300},
        transitions=[move("arrive", None, "q", rate=rates), move("serve", "q", rate=1), *noise],
    )
    assert_solves(model, "mean(q)", INF, [210], within=1e-8)


def test_passages_of_walks_that_may_never_come_back():
    assert limits_of(queue(1.1, 1, start=1), "time_to(q == 0)") == [INF]
    assert limits_of(queue(1, 1, start=1), "time_to(q == 0)", "ever(q == 0)") == [INF, pytest.approx(1, abs=1e-12)]
    assert_solves(queue(1.01, 1, start=5), "ever(q == 0)", INF, [1.01**-5])
    assert_solves(queue(0.5, 1, start=5), ["time_to(q == 0)", "ever(q == 60)"], INF, [10, 1])
    # From 1 it reaches 30, after which it drifts outward, in 2**30 − 1 tries.
    assert limits_of(queue("0.5 + 2 * (q >= 30)", 1, start=1), "time_to(q == 0)") == [INF]


def test_a_queue_that_grows_only_after_its_servers_have_died():
    transitions = [
        move("arrive", None, "q", rate=0.2),
        move("serve", "q", rate="2 * q * U"),
        move("die", "U", rate=0.3),
    ]
    # The queue is Poisson with the mean 0.1·(1 − exp(−2t)) until then.
    truth = integrate.quad(lambda t: 0.3 * math.exp(-0.3 * t + 0.1 * math.expm1(-2 * t)), 0, 200, epsabs=1e-13)[0]
    assert_solves(Net(places={"q": 0, "U": 1}, transitions=transitions), "ever(q + U == 0)", INF, [truth])


def test_branching():
    supercritical, critical = queue("0.06 * q", "0.04 * q", start=3), queue("q", "q", start=3)
    assert limits_of(supercritical, "mean(q)", "var(q)", "time_to(q == 0)") == [INF] * 3
    assert_solves(supercritical, ["prob(q > 5)", "var(q == 0)"], INF, [19 / 27, 8 * 19 / 27**2])
    growth = np.exp(0.02 * np.array([10, 1000, 1e4]))
    assert_solves(supercritical, "prob(q == 0)", [10, 1000, 1e4], (2 * (growth - 1) / (3 * growth - 2)) ** 3)
    assert_solves(critical, "prob(q == 0)", INF, [1])
    assert_declines(critical, "mean(q)", INF, "every path ends")  # it stays 3, although every path tends to 0


def test_branching_with_two_types():
    transitions = [
        move("split", "a", {"b": 2}, rate=3, servers="infinite"),
        move("ripen", "b", "a", rate=1, servers="infinite"),
        move("die", "a", rate=1, servers="infinite"),
    ]
    model = Net(places={"a": 1, "b": 0}, transitions=transitions)
    assert_solves(model, "prob(a + b == 0)", INF, [1 / 3])
    assert limits_of(model, "mean(a + b)") == [INF]


def test_queues_in_tandem():
    assert_solves(tandem(0.3, 1, 0.8), "mean(b)", INF, [0.6])
    assert_solves(tandem(0.5, 1, 0.1, servers="infinite"), "mean(b)", INF, [5])
    assert limits_of(tandem(0.5, 1, 0.4), "mean(b)", "mean(a)") == [INF, pytest.approx(1, rel=1e-10)]
    assert limits_of(tandem("0.1 + b / 1000", 1, 0.8), "mean(a + b)", "prob(a + b == 0)") == [INF, 0]


@pytest.mark.parametrize(("failure", "repair"), [(0.1, 1), (1e-6, 1e-2)])
def test_a_server_that_breaks_down(failure, repair):
    truth = 0.5 * (1 + failure / (failure + repair) ** 2) / (repair / (failure + repair) - 0.5)
    assert_solves(unreliable_queue(0.5, failure, repair), "mean(q)", INF, [truth])


def test_a_queue_that_only_catastrophes_hold():
    ratio = (3.1 - math.sqrt(3.1**2 - 8)) / 2
    assert_solves(queue(2, 1, move("flush", {"q": "q"}, rate=0.1)), "mean(q)", INF, [ratio / (1 - ratio)])


def test_rare_episodes_that_make_the_mean_infinite():
    # An episode multiplies the tokens by exp(2T), where T is exponential with mean 1.
    transitions = [
        move("arrive", None, "q", rate="0.1 + 2 * q * D"),
        move("serve", "q", rate="q * U"),
        move("begin", "U", "D", rate=1e-20),
        move("end", "D", "U", rate=1),
    ]
    model = Net(places={"q": 0, "U": 1, "D": 0}, transitions=transitions)
    assert_declines(model, "mean(q)", INF, "cannot establish that the net comes back soon enough")
    assert_solves(model, "prob(q == 0)", INF, [math.exp(-0.1)])


def test_a_count_that_only_a_long_queue_raises():
    model = queue(0.5, 1, move("alarm", rate=1, guard="q >= 200"))
    assert limits_of(model, "mean(alarm)", "mean(t * (q >= 300))") == [INF, INF]
    assert solved(model, "rate(alarm)", INF)[0] == pytest.approx(0.5**200, rel=1e-6, abs=0)


def test_small_probabilities_keep_their_digits():
    assert solved(queue(0.5, 1), "prob(q >= 40)", INF)[0] == pytest.approx(0.5**40, rel=1e-8, abs=0)
    assert solved(queue(1, 0), "prob(q >= 15)", 1)[0] == pytest.approx(stats.poisson.sf(14, 1), rel=1e-8, abs=0)


@pytest.mark.parametrize("arrival", ["0.1 + q**2 / 1e6", "0.1 + 1000 * q * (q >= 25)", "0.1 + exp(q - 100)"])
def test_rates_that_explode_beyond_the_caps(arrival):
    assert_declines(queue(arrival, 0), "mean(q)", 1, "do not explode")
    assert_solves(queue(arrival, 0), "prob(q == 0)", 1, [math.exp(-0.1)])


def test_a_mean_that_explodes_late_leaves_the_early_times():
    with pytest.raises(analytic.AccuracyError, match=r"at t = 1e\+06, .*do not explode") as missed:
        analytic.solve(queue("0.1 + 2 * q * (q >= 100)", "q"), "mean(q)", [1, 10, 1e6])
    values = list(missed.value.curves.to_frame()["value"])
    assert values == pytest.approx([-0.1 * math.expm1(-1), -0.1 * math.expm1(-10), np.nan], rel=1e-10, nan_ok=True)


def test_a_time_that_needs_too_many_markings_leaves_the_early_ones():
    with srsim.limits(states=5000), pytest.raises(analytic.AccuracyError, match="limit states") as missed:
        analytic.solve(queue(2, 0), "mean(q)", [0, 1, 100, 1e9])
    assert list(missed.value.curves.to_frame()["value"]) == pytest.approx([0, 2, 200, np.nan], rel=1e-10, nan_ok=True)


def test_a_count_whose_rate_leaps_beyond_the_caps():
    model = queue(0.1, 0, move("count", rate="1e20 * (q >= 11)"))
    truth = 1e20 * sum(stats.poisson.sf(np.arange(11, 60), 0.1)) / 0.1
    assert_solves(model, "mean(count)", 1, [truth])


@pytest.mark.parametrize("size", [10**4, 10**9])
def test_rare_huge_batches_at_many_servers(size):
    model, t = queue(1, "q", move("burst", None, {"q": size}, rate=1e-9)), np.array([0.1, 1, 100, INF])
    mean = (1 + 1e-9 * size) * -np.expm1(-t)
    variance = mean + 1e-9 * size * (size - 1) * -np.expm1(-2 * t) / 2
    assert_solves(model, ["mean(q)", "var(q)"], t, [*mean, *variance])


def test_a_rare_batch_is_followed_or_else_is_in_the_error():
    def bursting(size):
        return queue(1, 0, move("burst", None, {"q": size}, rate=1e-13, guard="q >= 0"))

    assert_solves(bursting(5000), "mean(q)", 1, [1 + 5e-10], within=1e-11)
    with srsim.limits(states=200), pytest.raises(analytic.AccuracyError, match="limit states") as missed:
        analytic.solve(bursting(10**9), "mean(q)", 0.1, accuracy=1e-9)
    (row,) = missed.value.curves.to_frame().itertuples()
    assert row.error > max(abs(row.value - 0.1 - 1e-5), 1e-5)


def test_a_place_that_an_invariant_bounds_far_above_the_first_caps():
    transitions = [move("split", "a", {"b": 1000}, rate=1), move("join", {"b": 1000}, "a", rate=1)]
    assert_solves(Net(places={"a": 5, "b": 0}, transitions=transitions), "mean(b)", INF, [2500])


@pytest.mark.parametrize(("text", "base"), [("1.1**q", 1.1), ("5**q", 5), ("1 / 0.9**q", 1 / 0.9)])
def test_exponentials_of_a_poisson_queue(text, base):
    t = np.array([0, 1, 10, INF])
    assert_solves(queue(5, "q"), f"mean({text})", t, np.exp((base - 1) * 5 * -np.expm1(-t)))


def test_the_variance_of_an_exponential_and_an_exponential_of_a_count():
    model, waiting = queue(5, "q"), 5 * -math.expm1(-1)
    truth = [math.exp(0.21 * waiting) - math.exp(0.2 * waiting), math.exp(0.1 * (5 - waiting))]
    assert_solves(model, ["var(1.1**q)", "mean(1.1**serve)"], 1, truth)


def test_an_exponential_of_a_geometric_queue():
    assert_solves(queue(0.5, 1), "mean(1.9**q)", INF, [0.5 / (1 - 0.5 * 1.9)])
    assert limits_of(queue(1.5, 1), "mean(1.1**q)") == [INF]


@pytest.mark.parametrize(
    ("model", "measure", "t", "reason"),
    [
        (queue(0.5, 1), "mean(2**q)", INF, "comes back soon enough"),
        (queue(0.01, 1), "mean(1 + 200**(q - 1000))", INF, "comes back soon enough"),
        (queue("0.1 + 0.85 * (q > 500)", 1), "mean(1.1**q)", INF, "comes back soon enough"),
        (queue(0.01, 1), "mean(q**(q / 1000))", INF, "at most exponentially"),
        (queue(0.01, 1), "mean(1.000000001**(q * q))", 1, "at most exponentially"),
        (queue("q", 0, start=1), "mean(1.1**q)", 3, "finite mean"),
    ],
)
def test_steep_expressions_whose_mean_is_infinite(model, measure, t, reason):
    assert_declines(model, measure, t, reason)


def test_a_spike_of_the_expression_beyond_the_caps():
    measures = ["mean(1 + (q == 300) * 2**q)", "mean(q + 1e100 * (q == 330))"]
    assert_solves(queue(0.5, 1), measures, INF, [1.5, 1 + 1e100 * 0.5**331])


def test_powers_of_a_queue_with_rare_huge_batches():
    model, t = queue(1, "q", move("burst", None, {"q": 10**5}, rate=1e-9)), np.array([1, INF])
    mean = (1 + 1e-4) * -np.expm1(-t)
    square = mean + 1e-4 * (10**5 - 1) * -np.expm1(-2 * t) / 2 + mean**2
    assert_solves(model, ["mean(q * q)", "mean((q - 3)**2)"], t, [*square, *(square - 6 * mean + 9)])
    # Each single arrival is still there with a chance that makes the covariance 1 − exp(−t).
    assert_solves(model, "mean(q * arrive)", 1, [mean[0] - math.expm1(-1)])
    assert_declines(model, "mean(q**3)", 1, "huge batch .* limit work")
