"""A GreatSPN project means what it means in GreatSPN."""

import math
import re
import tomllib

import numpy as np
import places
import pytest
from net_writers import element, gspn, project
from scipy import stats
from support import assert_agrees, assert_solves, solved

import analytic
import srsim
from srsim.formulas._expression import evaluate
from srsim.models.net import Net

FILES = places.FILES / "nets"
CONSTANTS = [
    element("constant", name="N", consttype="INTEGER", value=7),
    element("constant", name="r", consttype="REAL", value=2.5),
]
MARKING = {"A": 3.0, "B": 5.0}


def page(name="n", *, nodes=(), arcs=(), mult=None, **transition):
    """A has 3 tokens and B has 5, and `go` moves one of A's to B."""
    places = [element("place", name=place, marking=int(tokens)) for place, tokens in MARKING.items()]
    moves = [
        element("arc", tail="A", head="go", kind="INPUT", mult=mult),
        element("arc", tail="go", head="B", kind="OUTPUT"),
    ]
    go = element("transition", name="go", **{"type": "EXP"} | transition)
    return gspn([*places, *CONSTANTS, go, *nodes], [*moves, *arcs], name)


@pytest.fixture
def read(tmp_path):
    def read(*pages, **fields):
        (tmp_path / "net.PNPRO").write_text(project(*pages), "utf-8")
        return Net(file=tmp_path / "net.PNPRO", **fields)

    return read


def rule(net):
    return net._structure.rules[0]


def notes(net):
    return " ".join(analytic.solve(net, "mean(A)", 0).notes)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("marking-rate", 3 * math.exp(-0.5)),
        ("integer-division", 1),
        ("old-multiplicity", 1),
        ("two-pages", 3 * (1 - math.exp(-1))),
        ("power", 3 - np.array([3, 2, 1]) @ [[1, 0, 0], [-2, 2, 0], [4 / 3, -4, 8 / 3]] @ np.exp([-1, -0.5, -0.25])),
        ("rate-parameter", math.exp(-2)),
        ("parameter-of-place", math.exp(-0.5)),
    ],
)
def test_the_scenarios_in_net_files(name, value):
    scenario = srsim.load(FILES / f"{name}.toml")
    assert_solves(scenario.model, scenario.measures, scenario.times, [value])


# The values in the next three tables are those of GreatSPN's own evaluator, FormulaEvaluator.java.
@pytest.mark.parametrize(
    ("delay", "value"),
    {
        "1/2": 0.5,
        "N/2": 3.5,
        "1/#A": 1 / 3,
        "#A/2": 1,
        "#A/2.0": 1.5,
        "#A/2*r": 2.5,
        "#A*r/2": 3.75,
        "r+#A/2": 3.5,
        "#A+N/2": 6,
        "1/2+#A": 3.5,
        "(N+2)/2": 4,
        "Fract[#A,2]": 1,
        "Pow[2,#A]/3": 2,
        "If[#A>1,1/2,3.0]": 0.5,
        "If[#A>1,1,3]/2": 0,
        "Floor[7/2]": 3,
        "Ceil[7/2]": 4,
        "Round[7/2]": 4,
        "Exp[1/2]": math.exp(0.5),
        "Sqrt[#A/2]": 1,
        "Binomial[5,2]": 10,
        "Binomial[5,0]": 0,
        "Binomial[5,5]": 0,
        "Factorial[4]*r": 60,
        "Abs[0-r]": 2.5,
        "when #A==3 : 2; ever 3;": 2,
    }.items(),
)
def test_rates(read, delay, value):
    assert evaluate(rule(read(page(delay=delay))).speed, MARKING) == pytest.approx(value, rel=1e-15, abs=0)


@pytest.mark.parametrize(
    ("mult", "value"), {"N/2": 3, "#B/#A": 1, "(0-7)/2+9": 6, "Mod[0-7,2]+9": 8, "Round[0-2.5]+9": 7}.items()
)
def test_whole_numbers(read, mult, value):
    assert evaluate(rule(read(page(mult=mult))).inputs["A"], MARKING) == value


@pytest.mark.parametrize(
    ("guard", "holds"),
    {
        "#A<N/2": False,
        "#A<N/2.0": True,
        "N/2>r+0.7": True,
        "#A/2>1.2": False,
        "!#A>1 && False": False,
        "!True || True": True,
        "True || True && False": True,
    }.items(),
)
def test_guards(read, guard, holds):
    assert evaluate(rule(read(page(guard=guard))).guard, MARKING) == holds


@pytest.mark.parametrize(
    ("delay", "value"),
    {
        "r*#A+1": 8.5,
        "r*#A/2": 3.75,
        "-1+3": 2,
        "Pow[1+r,#A-1]": 3.5**2,
        "2*Pow[Pow[r,2],3]": 2 * 2.5**6,
        "1/Fract[r,1+r]": 1.4,
        "Mod[7.5,r+1]": 0.5,
        "Log[r] + Sin[r] + Cos[0.5] + Tan[0.5]": math.log(2.5) + math.sin(2.5) + math.cos(0.5) + math.tan(0.5),
        "Asin[0.5] + 2*Acos[0.5] + Atan[1]": math.pi * (1 / 6 + 2 / 3 + 1 / 4),
        "when #A==2 : 2; when #A==3 : 7; ever 3;": 7,
        "If[#A>9 -> #B>9, 1, 2] + If[#A>1 -> #B>9, 10, 20] + If[#A>9 <-> #B>9, 100, 200]": 121,
        "010 * 1e-1": 1,
    }.items(),
)
def test_operators_bind_as_in_mathematics(read, delay, value):
    assert evaluate(rule(read(page(delay=delay))).speed, MARKING) == pytest.approx(value, rel=1e-15)


def test_constants_follow_their_types_and_their_parameters(read):
    nodes = [
        element("constant", name="half", consttype="INTEGER", value="N/2"),
        element("constant", name="t", consttype="REAL", value="N/2"),
        element("transition", name="now", type="IMM", weight="t", priority="half", guard="False"),
    ]
    net = read(page(nodes=nodes), parameters={"N": 9})
    assert net.parameters == {"N": 9, "r": 2.5, "half": 4, "t_": 4.5}
    assert (net._structure.rules[1].speed, net.transitions[1].priority) == (4.5, 4)
    with pytest.raises(srsim.InputError, match=r"N: is of the type INTEGER.*2\.5"):
        read(page(), parameters={"N": 2.5})


@pytest.mark.parametrize(
    ("delay", "nservers", "servers", "noted"),
    [
        (None, None, math.inf, False),
        ("r", None, math.inf, False),
        ("1.5e0", "0", math.inf, False),
        ("r", "N/3", 2, False),
        ("r*#A", None, 1, False),
        ("r*#A", "2", 1, True),
        ("2*r", None, 1, True),
        ("N", "Infinite", 1, True),
        ("2*r", "1", 1, False),
    ],
)
def test_servers(read, delay, nservers, servers, noted):
    net = read(page(delay=delay, nservers=nservers))
    assert (rule(net).servers, "go: it has one server" in notes(net)) == (servers, noted)


def test_what_greatspn_reads_in_two_ways_is_told(read):
    assert "go: whole numbers are divided without a remainder" in notes(read(page(delay="#A/2")))
    assert "go: Binomial[n, 0] and Binomial[n, n] are 0" in notes(read(page(delay="Binomial[#A,2]")))
    for plain in ("#A/2.0", "(4/2)", "Floor[#A/2]", "Binomial[4,2]", "Pow[2,N]", "If[#A/2>0,r,r]"):
        assert not notes(read(page(delay=plain, nservers=1, mult="#A/2", guard="#A/2>0")))
    for zero, real in [("r*(1/2)", "r*(1/2.0)"), ("Fract[1,N]", "Fract[1,1.0*N]"), ("Pow[10,-3]", "Pow[10.0,-3]")]:
        with pytest.raises(srsim.InputError, match=r"go: .* is 0 in GreatSPN's editor.*as a real"):
            read(page(delay=zero))
        assert rule(read(page(delay=real))).speed > 0


@pytest.mark.parametrize(("bound", "left"), [("0", 3), ("N-7", 3), ("N", 1), ("3*#A-6", 3), ("6*#A-12", 2)])
def test_an_inhibitor_of_zero_always_holds(read, bound, left):
    net = read(page(arcs=[element("arc", tail="B", head="go", kind="INHIBITOR", mult=bound)]))
    assert_solves(net, "mean(A)", np.inf, [left])


@pytest.mark.parametrize(
    ("delay", "cdf"),
    {
        "I[N/2]": lambda x: x >= 3.5,
        "Uniform[Min[1,r], (N/2)]": stats.uniform(1, 2.5).cdf,
        "Fract[1,4] * R[1,5]": stats.uniform(1, 4).cdf,
        "R[1,5]/4": stats.uniform(1, 4).cdf,
        "Erlang[r, 4]": stats.gamma(4, scale=0.4).cdf,
        "Triangular[1, 5]": lambda x: np.where(x < 3, np.maximum(x - 1, 0) ** 2 / 8, 1 - np.maximum(5 - x, 0) ** 2 / 8),
        "Pareto[2, 3]": lambda x: np.maximum(1 - (2 / x) ** 3, 0),
        "0.3 * I[3] + 0.7 * I[5]": lambda x: 0.3 * (x >= 3) + 0.7 * (x >= 5),
        "(I[1] + 2*I[2]) / 3": lambda x: (x >= 1) / 3 + 2 * (x >= 2) / 3,
        "r * Exp[-r*x]": lambda x: 1 - np.exp(-2.5 * x),
        "0.5*Exp[-x] + Exp[-2*x]": lambda x: 1 - (np.exp(-x) + np.exp(-2 * x)) / 2,
        "Pow[x,0.5] * Exp[-x] * 2 / Sqrt[4*Atan[1]]": stats.gamma(1.5).cdf,
        "Fract[27,10]*Exp[-3*x]*x + 0.7*Erlang[2,3]": lambda x: (
            0.3 * stats.gamma.cdf(3 * x, 2) + 0.7 * stats.gamma.cdf(2 * x, 3)
        ),
    }.items(),
)
def test_general_delays(read, delay, cdf):
    times = np.linspace(0.2, 7, 15)
    (transition,) = read(page(type="GEN", delay=delay)).transitions
    np.testing.assert_allclose(transition.law.cdf(times), 1.0 * cdf(times), rtol=0, atol=1e-12)
    assert transition.servers == 1


def test_a_delay_from_scipy_is_simulated(read):
    net = read(page(type="GEN", delay="Triangular[1, 3]"))
    assert_agrees(net, "time_to(A == 0)", None, against=[6.0], engine="simpy", seed=1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (page(type="GEN", delay="2.35"), r"go.delay: in '2.35': .* write I\[2.35\]"),
        (page(type="GEN", delay="I[1]+I[2]"), "area under this density is 2, not 1"),
        (page(type="GEN", delay="2*I[1]-I[2]"), "no law with this density"),
        (page(type="GEN", delay="0.5*I[1]+0.5*Uniform[0,1]"), "no law with this density"),
        (page(type="GEN", delay="2*x*R[0,1]"), "no law with this density"),
        (page(type="GEN", delay="Exp[-x*x]"), "no law with this density"),
        (page(type="GEN", delay="I[#A]"), "cannot depend on the marking"),
        (page(type="GEN", delay="Erlang[4, r]"), "whole number of stages, got 2.5"),
        (page(type="GEN", delay="Triangular[2, 1]"), "needs 0 <= a < b"),
        (page(type="GEN", delay="TruncatedExp[1, 2]"), "TruncatedExp.* cannot be read"),
        (page(type="GEN", delay="FN:mine"), "outside code"),
        (page(type="IMM", priority="#A"), "go.priority: it cannot depend on the marking"),
        (page(type="CONT"), "go: a transition of the type 'CONT'"),
        (page(delay='Call["f", 1]'), r"go.delay: .*Call\[...\] cannot be read"),
        (page(delay="Pow[2]"), "Pow takes 2"),
        (page(delay="0,5"), r"go.delay: in '0,5': cannot read it \(at ',5'\)"),
        (page(delay="r *"), "ends too early"),
        (page(delay="#C"), "unknown place 'C'"),
        (page(delay="R"), "unknown constant 'R'. Did you mean 'r'"),
        (page(delay="0 - r"), "go.rate: must be finite and 0 or more"),
        (page(delay="(" * 5000 + "1" + ")" * 5000), "nested deeper"),
        (page(delay="Binomial[" * 30 + "#A" + ",2]" * 30), "too long"),
        (page(mult="<x>"), "the arc from 'A' to 'go'.mult: in '<x>': cannot read it"),
        (page(policy="age"), "go: the attribute 'policy' of <transition> is unknown"),
        (page(nodes=[element("place", name="C", capacity=2)]), "C: the attribute 'capacity'"),
        (page(nodes=[element("place", "<marking/>", name="C")]), "C: the element <marking>"),
        (page(nodes=[element("place", name="C", type="CONTINUOUS")]), "C: a place of the type 'CONTINUOUS'"),
        (page(nodes=[element("clock", name="c")]), "the element <clock>"),
        (page(arcs=[element("edge", tail="B", head="go")]), "the element <edge>"),
        (
            page(arcs=[element("arc", tail="B", head="go", kind="RESET")]),
            "from 'B' to 'go': an arc of the kind 'RESET'",
        ),
        (page(arcs=[element("arc", tail="B", head="go", kind="INPUT", weight=2)]), "the attribute 'weight'"),
        (page(arcs=[element("arc", tail="B", head="go", kind="INPUT", mult=2, multiplicity=3)]), "they differ"),
        (page(arcs=[element("arc", tail="go", head="B", kind="INHIBITOR")]), "must lead from a place"),
    ],
    ids=range(33),
)
def test_refusals_name_the_file_and_the_spot(read, text, message):
    with pytest.raises(srsim.InputError, match=rf"net\.PNPRO: .*{message}"):
        read(text)


COLOURED = page("coloured", nodes=[element("color-class", name="C", definition="c{1..3}")])
OTHERS = [gspn([], [], "draft"), COLOURED, element("measures", name="m"), element("dta", name="d")]
COMPOSED = element("algebra2", element("subnet", netname="n"), name="both")


def test_the_only_usable_page_is_read_with_a_note(read):
    net = read(*OTHERS, page(), COMPOSED)
    assert net == read(page())
    assert re.search("page 'n' is read.*'draft'.*'coloured'.*'both'", notes(net))
    assert not notes(read(page(), *OTHERS[2:]))
    assert not notes(read(*OTHERS, page(), page="n"))


@pytest.mark.parametrize(
    ("pages", "fields", "message"),
    [
        (OTHERS, {}, r"none of its pages.*\n.*'draft': it has no transitions.*\n.*'coloured': C: colours"),
        ([page(), COMPOSED], {"page": "both"}, "computed from others"),
        ([page(), COLOURED], {"page": "coloured"}, "colours cannot be read"),
        ([page("first"), page("second")], {"page": "Second"}, "unknown page 'Second'. Did you mean 'second'"),
        ([page()], {"page": 2}, "page: must be the name"),
        ([], {}, "holds no net"),
    ],
    ids=range(6),
)
def test_pages_that_cannot_be_read(read, pages, fields, message):
    with pytest.raises(srsim.InputError, match=message):
        read(*pages, **fields)


def test_the_remedies_work_when_pasted_into_the_scenario(cli, tmp_path):
    templates = [element("template", name=name, type="INTEGER", last_binding=2) for name in ("K", "L")]
    pages = [page('say "a"', nodes=templates, mult="K", nservers="L"), page("other"), page("other")]
    (tmp_path / "net.PNPRO").write_text(project(*pages))
    scenario, text = (
        tmp_path / "s.toml",
        'times = [inf]\nmeasures = ["mean(A)"]\n[model]\nkind = "net"\nfile = "net.PNPRO"\n',
    )
    for listed, remedy in [("'other', 'other 3'", "page = .*"), ("'K' is unbound", "parameters = .*")]:
        scenario.write_text(text)
        outcome = cli("solve", scenario)
        assert (outcome.status, listed in outcome.err) == (2, True)
        text += re.search(remedy, outcome.err)[0] + "\n"
    scenario.write_text(text)
    assert tomllib.loads(text)["model"]["parameters"] == {"K": 2, "L": 2}
    assert solved(srsim.load(scenario).model, "mean(A)", np.inf) == pytest.approx([1])


@pytest.mark.parametrize("command", ["solve", "describe", "simulate --engine simpy -n 10 --jobs 1"])
def test_commands_show_the_notes(cli, command):
    outcome = cli(*command.split(), FILES / "two-pages.toml")
    assert "two-pages.PNPRO: the page 'n' is read" in outcome.out + outcome.err


def test_a_note_does_not_make_a_sweep_incomplete(cli):
    outcome = cli("sweep", FILES / "two-pages.toml", "--vary", "places.Up=1,2")
    assert (outcome.status, outcome.err.count("the page 'n' is read")) == (0, 1)
