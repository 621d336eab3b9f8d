"""Stochastic Petri nets: the rules of firing on all three routes, truncation, and the growth transformation."""

import math

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from model_cases import growing, move
from scipy import special, stats
from support import ENGINES, assert_agrees, assert_solves, solved

import analytic
import srsim
from analytic.net import count_markings
from srsim.laws import Fixed, Gamma, Uniform
from srsim.models.components import Components
from srsim.models.net import Net

INF = np.inf


def queue(service, **fields):
    transitions = [move("arrive", target="X", rate=2), move("leave", "X", **service)]
    return Net(places={"X": 0}, transitions=transitions, **fields)


def on_all_routes(model, measures, times, truth):
    assert_solves(model, measures, times, truth, truth_error=1e-12)
    for engine in ENGINES:
        assert_agrees(model, measures, times, engine=engine, seed=1)


def estimates(model, measures, times, engine):
    return list(srsim.simulate(model, measures, times, replications=20, seed=1, engine=engine).to_frame()["estimate"])


@pytest.mark.parametrize(
    "service", [{"rate": 0.5, "servers": "infinite"}, {"rate": "X / 2"}, {"rate": "lambda * min(X, 1000)"}]
)
def test_an_infinite_server_queue(service):
    t = np.array([1.0, 4.0])
    mean = 4 * -np.expm1(-t / 2)
    on_all_routes(
        queue(service, parameters={"lambda": 0.5}),
        ["mean(X)", "mean(leave)", "mean(arrive - leave + 1)"],
        t,
        [*mean, *(2 * t - mean), *(mean + 1)],
    )


def test_firing_counts_beyond_their_means():
    left = 6 - 4 * -math.expm1(-1.5)
    model = queue({"rate": 0.5, "servers": "infinite"})
    truth = [stats.poisson.pmf(2, left), left, 6 - left, stats.poisson.sf(3, 6), 2]
    measures = ["prob(leave == 2)", "var(leave)", "var(arrive - leave)", "ever(arrive == 4)", "time_to(arrive == 4)"]
    assert_solves(model, measures, 3, truth)


def test_the_long_run_of_unbounded_and_bounded_queues():
    assert_solves(queue({"rate": 2.5}), ["mean(X)", "prob(X == 0)", "rate(leave)"], INF, [4, 0.2, 2], within=1e-8)
    assert_solves(queue({"rate": 0.001, "servers": "infinite"}), ["mean(X)", "var(X)"], INF, [2000, 2000], within=1e-8)
    weights = np.cumprod([1, 2, 1, 1, 1])
    inhibited = Net(
        places={"X": 0},
        transitions=[move("arrive", target="X", rate=2, inhibitors={"X": 4}), move("leave", "X", rate=1, servers=2)],
    )
    for model in (queue({"rate": 1, "servers": 2}, capacities={"X": 4}), inhibited):
        assert count_markings(model) == (5, 0)
        assert_solves(model, "mean(X)", INF, [weights @ np.arange(5) / weights.sum()])
        for engine in ENGINES:
            assert_agrees(model, "mean(X)", [1, 8], engine=engine, seed=1)


def test_limits_that_depend_on_markings_which_do_not_recur():
    coverage = Net(
        places={"U": 1, "V": 0, "D": 0},
        transitions=[move("f", "U", "V", rate=1), move("c", "V", "U", weight=0.9), move("u", "V", "D", weight=0.1)],
    )
    for measure, truth in {"prob(c >= 50)": 0.9**50, "var(c)": 90, "mean(c * D)": 9}.items():
        assert_solves(coverage, measure, [math.inf], [truth])
    growth = {"name": "birth", "inputs": {"X": 1}, "outputs": {"X": 2}, "servers": "infinite"}
    death = move("death", "X", rate=1, servers="infinite")
    assert_solves(Net(places={"X": 1}, transitions=[growth | {"rate": 0.9}, death]), "mean(birth)", [math.inf], [9])
    # Blocked at any cap, this one would die out for certain.
    assert_solves(Net(places={"X": 1}, transitions=[growth | {"rate": 2}, death]), "prob(X == 0)", [math.inf], [0.5])


@pytest.mark.parametrize("trigger", [{"inputs": {"X": 100}}, {"guard": "X >= 100"}])
def test_an_overflow_however_rare_comes_in_the_end(trigger):
    working = [move("arrive", None, "X", rate=0.5, guard="D == 0"), move("serve", "X", rate=1)]
    overflow = {"name": "overflow", "outputs": {"D": 1}, "inhibitors": {"D": 1}, "weight": 1, **trigger}
    assert_solves(Net(places={"X": 0, "D": 0}, transitions=[*working, overflow]), "mean(D)", [math.inf], [1])


def test_a_place_that_only_counts_does_not_make_the_chain_endless():
    fail = {"name": "fail", "inputs": {"U": 1}, "outputs": {"D": 1, "N": 1}, "rate": 1}
    model = Net(places={"U": 1, "D": 0, "N": 0}, transitions=[fail, move("mend", "D", "U", rate=3)])
    assert_solves(model, "mean(U)", [math.inf], [0.75])
    assert_solves(model, "prob(N == 0)", [2], [math.exp(-2)])
    assert_solves(model, "time_to(N == 2)", [2], [7 / 3])


@pytest.mark.parametrize("engine", ENGINES)
def test_a_rate_need_not_make_sense_in_a_vanishing_marking(engine):
    growth = {"omega": 0.5, "zeta_sup": 1, "zeta_inf": 0.1}
    model = Net(
        places={"up": 2, "down": 0},
        transitions=[
            move("fail", "up", "down", growth=growth, servers="infinite"),
            move("hardware", "up", "down", rate=0.5, servers="infinite"),
            move("repair", "down", "up", rate=1),
        ],
    )
    assert_agrees(model, ["mean(up)", "mean(fail)"], [1, 3], engine=engine, seed=31)


def test_the_mass_that_truncation_loses_is_in_the_error():
    with srsim.limits(states=30):
        frame = analytic.solve(
            Net(places={"X": 0}, transitions=[move("arrive", target="X", rate=2)]), "mean(X)", 2, accuracy=0.5
        ).to_frame()
    assert 1e-13 < abs(frame["value"][0] - 4) <= frame["error"][0] < 0.5


def test_first_passages_in_an_unbounded_net():
    assert_solves(queue({"rate": 1}), "time_to(X == 300)", None, [299 + 0.5**300])
    assert list(solved(queue({"rate": 1}), ["time_to(X < 0)", "ever(X < 0)"], 1)) == [INF, 0]


def test_a_passage_that_may_not_come_is_infinite():
    transitions = [move("win", "A", "B", rate=1), move("lose", "A", "C", rate=1e-30), move("idle", "C", "C", rate=5)]
    model = Net(places={"A": 1, "B": 0, "C": 0}, transitions=transitions)
    assert list(solved(model, ["time_to(B == 1)", "time_to(B + C == 2)", "time_to(A == 0)"])) == [INF, INF, 1]


def test_weights_priorities_loops_and_a_vanishing_start():
    transitions = [
        move("retry", "A", "B", weight=3),
        move("back", "B", "A", weight=1),
        move("quit", "B", "C", weight="1 + B"),
        move("accept", "A", "D", weight=1),
        move("outranked", "A", "C", weight=100, priority=0),
        move("again", "D", "A", rate=1),
    ]
    model, t = Net(places={"A": 1, "B": 0, "C": 0, "D": 0}, transitions=transitions), np.array([0.0, 1.0])
    assert count_markings(model) == (2, 2)
    # From A it settles in D with probability 1/3, after one retry on average.
    in_d = np.exp(-2 * t / 3) / 3
    rounds = 1 + (1 - 3 * in_d) / 2
    on_all_routes(
        model, ["prob(D == 1)", "mean(retry)", "ever(B == 1)"], t, [*in_d, *rounds, *(1 - np.exp(-0.75 * t) / 4)]
    )
    assert_solves(model, ["prob(B == 1)", "time_to(B == 1)"], 1, [0, 1 / 3])
    assert_agrees(model, "var(retry)", t, engine="compiled", seed=1, tolerance=0.05)


def test_guards_multiplicities_and_arcs_that_depend_on_the_marking():
    transitions = [
        move("pair", outputs={"B": 1}, inputs={"A": 2}, rate=1, servers="infinite", guard="not (B >= 2 and A < 9)"),
        move("flush", inputs={"B": "B"}, outputs={"A": "2 * B"}, inhibitors={"A": "5 + 0 * B"}, rate="sqrt(abs(B))"),
    ]
    model = Net(places={"A": 7, "B": 0}, transitions=transitions)
    assert analytic.net.tangible_markings(model).values.tolist() == [[7, 0], [5, 1], [3, 2]]
    times = np.array([1 / 3, 1 / 2, 2**-0.5])
    assert_solves(model, "mean(B)", INF, [times @ [0, 1, 2] / times.sum()])
    for engine in ENGINES:
        assert_agrees(model, ["mean(B)", "mean(flush)"], [0.5, 4], engine=engine, seed=1)


@settings(max_examples=12)
@given(seed=st.integers(0, 2**32))
def test_random_nets(seed):
    rng, places = np.random.default_rng(seed), list("ABCD")

    def arcs(most):
        return {
            str(place): int(rng.integers(1, 3)) for place in rng.choice(places, rng.integers(most + 1), replace=False)
        }

    transitions = [move(f"in{p}", target=p, rate=0.5) for p in places[:2]]
    for k in range(5):
        fields = {"inputs": arcs(2), "outputs": arcs(2), "inhibitors": {p: n + 1 for p, n in arcs(1).items()}}
        transitions.append(
            {
                "name": f"T{k}",
                "rate": rng.choice(["1", "0.3 * (1 + A)"]),
                "servers": rng.choice(["1", "2", "infinite"]),
                **fields,
            }
        )
    # Each immediate transition destroys tokens, so none can fire for ever.
    transitions += [
        move(f"I{k}", inputs={places[k]: 2}, outputs={places[3 - k]: 1}, weight=1 + k, priority=k // 2)
        for k in range(3)
    ]
    model = Net(places=dict.fromkeys(places, 1), capacities=dict.fromkeys(places, 4), transitions=transitions)
    for engine in ENGINES:
        assert_agrees(
            model, ["mean(A + 2 * B + 3 * C + 4 * D)", "mean(3 + T0 + I1)"], [0.4, 2], engine=engine, seed=seed
        )


@pytest.mark.parametrize("engine", ENGINES)
class TestGeneralLaws:
    def test_each_server_has_its_own_clock(self, engine):
        law = Gamma(shape=2.5, rate=2)
        truth = [2 * (t * law.sf(t) + law.mean * special.gammainc(3.5, 2 * t)) for t in (1, 4)]
        assert_agrees(
            queue({"law": law, "servers": "infinite"}), "mean(X)", [1, 4], against=truth, engine=engine, seed=1
        )

    def test_a_clock_runs_on_while_other_transitions_fire(self, engine):
        model = queue({"law": Uniform(low=0.1, high=0.3)})
        assert_agrees(model, "prob(X == 0)", 6, against=[0.6], engine=engine, seed=1)

    @pytest.mark.parametrize(("memory", "time"), [("enabling", 6), ("age", 4)])
    def test_memory_after_a_pause(self, engine, memory, time):
        transitions = [
            move("work", "job", law=Fixed(value=3), inhibitors={"paused": 1}, memory=memory),
            move("pause", "due", "paused", law=Fixed(value=2)),
            move("resume", "paused", law=Fixed(value=1)),
        ]
        model = Net(places={"job": 1, "due": 1, "paused": 0}, transitions=transitions)
        assert estimates(model, "time_to(job == 0)", None, engine) == [time]

    def test_the_newest_clock_is_cancelled_and_the_first_listed_wins_a_tie(self, engine):
        transitions = [
            move("serve", "X", "done", law=Fixed(value=5), servers=2),
            move("add", "once", "X", law=Fixed(value=1)),
            move("take", inputs={"X": 1, "twice": 1}, law=Fixed(value=2)),
            move("rival", "X", law=Fixed(value=5)),
        ]
        model = Net(places={"X": 1, "once": 1, "twice": 1, "done": 0}, transitions=transitions)
        assert estimates(model, ["time_to(done == 1)", "mean(rival)"], 9, engine) == [5, 0]


def run_on(route, model):
    return solved(model, "mean(X)", 5) if route == "solver" else estimates(model, "mean(X)", 5, route)


@pytest.mark.parametrize("route", ["solver", *ENGINES])
@pytest.mark.parametrize(
    ("transitions", "cause"),
    [
        ([move("there", "X", "Y", weight=1), move("back", "Y", "X", weight=1)], "fire for ever"),
        ([move("source", target="X", weight=1)], "'source', fire for ever"),
        (
            [move("grow", target="X", rate="50 - 20 * X")],
            r"rate of the transition 'grow' is -10 in the marking \{'X': 3\}",
        ),
        ([move("odd", "X", rate="1 / Y")], "'odd' is inf"),
        ([move("half", inputs={"X": "X / 2"}, rate=1)], "arc of the transition 'half'"),
    ],
)
def test_faults_that_only_firing_shows(route, transitions, cause):
    with srsim.limits(immediate=2000), pytest.raises(srsim.InputError, match=cause):
        run_on(route, Net(places={"X": 1, "Y": 0}, transitions=transitions))


def test_too_many_markings():
    with srsim.limits(states=1000), pytest.raises(srsim.NoAnswerError, match="--limit states=N"):
        solved(queue({"rate": 2.001}), "mean(X)", INF)


@pytest.mark.parametrize(
    ("transition", "cause"),
    [
        (move("a", "Z", rate=1), r"transitions\[0\].inputs: unknown place 'Z'"),
        (move("a", "X", rate="mu * X"), "rate: .*unknown place or parameter 'mu'"),
        (move("a", "X", rate=-1), "rate: must be 0 or more"),
        (move("a", "X"), "exactly one of rate, law, weight and growth"),
        (move("a", "X", rate=1, servers=0), "servers"),
        (move("a", "X", rate=1, priority=2), "priority: is for immediate"),
        (move("a", inputs={"X": 2}, growth={"omega": 1, "zeta_sup": 1, "zeta_inf": 1}), "exactly one token"),
    ],
)
def test_bad_transitions(transition, cause):
    with pytest.raises(srsim.InputError, match=cause):
        Net(places={"X": 2}, transitions=[transition])


class TestGrowth:
    GROWTH = (("omega", 0.6), ("zeta_sup", 0.8), ("zeta_inf", 0.1))

    def test_the_coverage_example_has_4_states_and_then_15(self):
        model = srsim.load("net-coverage").model
        stable = model.replace(
            transitions=[t.replace(growth=None, rate=1) if t.growth else t for t in model.transitions]
        )
        assert count_markings(stable) == (4, 0)
        assert count_markings(model)[0] == count_markings(model.transformed())[0] == 15
        assert not any(transition.growth for transition in model.transformed().transitions)

    @pytest.mark.parametrize("crews", [1, 3])
    def test_components_and_the_net_give_the_same_curves(self, crews):
        transitions = [
            move("fail", "working", "down", rate=1, servers="infinite"),
            move("repair", "down", "working", rate=1, servers=crews),
        ]
        net = Net(places={"working": 3, "down": 0}, transitions=transitions).with_growth({"fail": dict(self.GROWTH)})
        system = Components(components=[growing(0.6, 0.8, 0.1, 1, count=3)], needed=2, crews=crews)
        measures, times = ["prob(down > 1)", "var(down)", "ever(down == 2)", "time_to(down == 3)"], [0, 1, 6, INF]
        assert_solves(net, measures, times, solved(system, measures, times), truth_error=1e-12)
        for engine in ENGINES:
            assert_agrees(net, ["mean(down)", "mean(fail)"], [1, 6], engine=engine, seed=1)

    def test_other_transitions_take_tokens_of_either_age(self):
        transitions = [
            move("fail", "A", growth=dict(self.GROWTH), servers="infinite"),
            move("retire", "A", rate=0.5, servers="infinite"),
        ]
        one = 0.6 * math.exp(-1.3 * 2) + 0.4 * math.exp(-0.6 * 2)
        assert_solves(Net(places={"A": 4}, transitions=transitions), "prob(A == 1)", 2, [stats.binom.pmf(1, 4, one)])

    def test_one_server_works_on_a_token_picked_at_random(self):
        model = Net(places={"A": 2}, transitions=[move("fail", "A", growth=dict(self.GROWTH))])
        assert_solves(model, "time_to(A == 1)", None, [0.36 / 0.8 + 0.48 / 0.45 + 0.16 / 0.1])


def test_describe_and_dot(cli):
    assert "tangible markings: 15" in cli("describe", "net-coverage").out
    assert cli("describe", "repair", "--dot").status == 2
    assert cli("describe", "net", "--dot").out.count(" -> ") == 2
    text = Net(places={"X": 2}, transitions=[move('say "hi" \\', "X", inhibitors={"X": 3}, weight=1)]).to_dot()
    assert r'label="say \"hi\" \\\nweight' in text
    assert 'p0 -> t0 [arrowhead=odot, label="3"]' in text


def test_a_trace_has_every_place_and_count():
    trace = srsim.trace(Net(places={"time": 2}, transitions=[move("tick tock", "time", law=Fixed(value=1))]), 9, seed=1)
    assert trace.values.tolist() == [[0, "start", 2, 0], [1, "tick tock", 1, 1], [2, "tick tock", 0, 2]]
