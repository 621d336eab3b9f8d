"""One random net, written in every form that srsim reads, comes back as the same net."""

import math
import os
from fractions import Fraction

import tomli_w
from hypothesis import given, settings, strategies as st
from net_writers import element, gspn, labels, pipe_arc, pipe_place, pipe_transition, pnml, project

import srsim
from srsim.formulas._expression import evaluate
from srsim.models.net import Net

quick = settings(max_examples=int(os.environ.get("SRSIM_FUZZ_EXAMPLES", 40)), derandomize=True, deadline=None)
PLACES = ["Up", "down_2", "lambda", "x", "else"]
SPEEDS = st.floats(1e-9, 1e9) | st.integers(1, 50)


@st.composite
def nets(draw):
    """What both editors can draw. In a formula, {0} stands for the tokens of the first place."""
    places = draw(st.dictionaries(st.sampled_from(PLACES), st.integers(0, 9), min_size=1))
    arcs = st.dictionaries(st.sampled_from(list(places)), st.integers(1, 4))
    transitions = []
    for index in range(draw(st.integers(1, 4))):
        speed = draw(SPEEDS | st.sampled_from(["mu", "0.5 * {0} + 2.0", "3.0 / (1 + {0})"]))
        servers = st.sampled_from([1] if "{" in str(speed) else [1, "infinite"])
        timings = st.fixed_dictionaries({"rate": st.just(speed), "servers": servers})
        timings |= st.fixed_dictionaries({"weight": st.just(speed), "priority": st.integers(1, 3)})
        outputs = draw(arcs) | draw(st.sampled_from([{}, {next(iter(places)): "2 * {0}"}]))
        inhibitors = dict.fromkeys(draw(arcs), 1)
        transitions.append(
            {"name": f"T{index}", "inputs": draw(arcs), "outputs": outputs, "inhibitors": inhibitors, **draw(timings)}
        )
    return {"places": places, "parameters": {"mu": draw(SPEEDS)}, "transitions": transitions}


def spelled(value, tokens):
    if isinstance(value, dict):
        return {key: spelled(item, tokens) for key, item in value.items()}
    if isinstance(value, list):
        return [spelled(item, tokens) for item in value]
    return value.format(tokens) if isinstance(value, str) else value


def arcs_of(net):
    for one in net["transitions"]:
        yield from ((place, one["name"], n, "INPUT") for place, n in one["inputs"].items())
        yield from ((one["name"], place, n, "OUTPUT") for place, n in one["outputs"].items())
        yield from ((place, one["name"], n, "INHIBITOR") for place, n in one["inhibitors"].items())


def as_greatspn(net, *, old=False, template=False):
    """Like the editor, it leaves out what has its default value."""
    net = spelled(net, "#" + next(iter(net["places"])))
    nodes = [element("place", name=name, marking=tokens or None, x=1, y=2) for name, tokens in net["places"].items()]
    constant = element("constant", name="mu", consttype="REAL", value=net["parameters"]["mu"])
    nodes.append(element("template", name="mu", type="REAL", last_binding=77) if template else constant)
    for one in net["transitions"]:
        given = {"delay": one.get("rate"), "weight": one.get("weight"), "priority": one.get("priority")}
        given = {key: value for key, value in given.items() if value != 1}
        servers = 1 if one.get("servers") == 1 and "#" not in str(one["rate"]) else None
        kind = "EXP" if "rate" in one else "IMM"
        nodes.append(element("transition", name=one["name"], type=kind, nservers=servers, **given))
    keys = ("type", "multiplicity") if old else ("kind", "mult")
    arcs = [
        element("arc", tail=tail, head=head, **dict(zip(keys, (kind, None if n == 1 else n), strict=True)))
        for tail, head, n, kind in arcs_of(net)
    ]
    return gspn(nodes, arcs)


def as_pipe(net, version):
    """PIPE 5 calls a place by its id. Before it, a formula has the place's name, and PIPE 2 has no colours."""
    ids = {name: name if version == 5 else f"P{index}" for index, name in enumerate(net["places"])}
    net = spelled(net, f"#({next(iter(ids))})")
    parts = [element("definition", id="mu" if version == 5 else None, name="mu", expression=net["parameters"]["mu"])]
    parts += [pipe_place(ids[name], tokens, name=name) for name, tokens in net["places"].items()]
    for one in net["transitions"]:
        speed, infinite = one.get("rate", one.get("weight")), str(one.get("servers") == "infinite").lower()
        extra = labels(infiniteServer=infinite, priority=one.get("priority", 1))
        if speed == "mu":
            speed, extra = 77, extra + element("toolspecific", tool="PIPE", rateDefinition="mu")
        parts.append(pipe_transition(one["name"], speed, extra, timed=str("rate" in one).lower()))
    for tail, head, n, kind in arcs_of(net):
        weight = None if kind == "INHIBITOR" and version == 5 else n
        kind = "inhibitor" if kind == "INHIBITOR" else "normal"
        parts.append(pipe_arc(ids.get(tail, tail), ids.get(head, head), weight, kind))
    return pnml(*parts, version=version).replace("Default,", "" if version == 2 else "Default,")


@quick
@given(nets())
def test_every_form_reads_back(tmp_path_factory, net):
    truth, folder = Net(**spelled(net, next(iter(net["places"])))), tmp_path_factory.mktemp("net")
    draft, rival = gspn([], [], "draft"), as_greatspn(net).replace('name="n"', 'name="rival"').replace("T0", "U0")
    forms = [
        (project(as_greatspn(net)), {}),
        (project(as_greatspn(net, old=True), version=100), {}),
        (project(as_greatspn(net, template=True)), {"parameters": net["parameters"]}),
        (project(draft, as_greatspn(net), element("measures", name="m")), {}),
        (project(rival, as_greatspn(net)), {"page": "n"}),
        *((as_pipe(net, version), {}) for version in (2, 4, 5)),
    ]
    for text, fields in forms:
        (folder / "net.xml").write_text(text)
        assert Net(file=folder / "net.xml", **fields)._structure == truth._structure, text
    (folder / "s.toml").write_text(tomli_w.dumps({"times": [1], "measures": ["mean(T0)"], "model": truth.to_dict()}))
    assert srsim.load(folder / "s.toml").model == truth


def quotient(a, b):
    return math.trunc(Fraction(a, b))


def combined(parts):
    """A GreatSPN expression of whole numbers, and its value in Java's arithmetic. No divisor is 0."""
    forms = {
        "({} + {})": lambda a, b: a + b,
        "({} - {})": lambda a, b: a - b,
        "({} * 3 / (1 + Abs[{}]) * 2)": lambda a, b: quotient(a * 3, 1 + abs(b)) * 2,
        "Fract[{}, 0 - 1 - Abs[{}]]": lambda a, b: quotient(a, -1 - abs(b)),
        "Mod[{}, 1 + Abs[{}]]": lambda a, b: a - (1 + abs(b)) * quotient(a, 1 + abs(b)),
        "Min[{},{}]": min,
        "Pow[Mod[{}, 5], Min[3, Abs[{}]]]": lambda a, b: (a - 5 * quotient(a, 5)) ** min(3, abs(b)),
        "If[{} / 2 > 1 || False, 4, {}]": lambda a, b: 4 if quotient(a, 2) > 1 else b,
        "Round[0.5 * {} + 0.0 * {}]": lambda a, b: (a + 1) // 2,
    }
    return st.builds(
        lambda form, a, b: (form.format(a[0], b[0]), forms[form](a[1], b[1])),
        st.sampled_from(list(forms)),
        parts,
        parts,
    )


@quick
@given(st.recursive(st.sampled_from([("#A", 3), ("N", -7), ("2", 2), ("11", 11)]), combined, max_leaves=10))
def test_whole_expressions_have_java_s_values(tmp_path_factory, expression):
    text, value = expression
    nodes = [
        element("place", name="A", marking=3),
        element("constant", name="N", consttype="INTEGER", value="-7"),
        element("transition", name="go", type="EXP"),
    ]
    arc = element("arc", tail="go", head="A", kind="OUTPUT", mult=f"{text} + 0 * #A")
    (path := tmp_path_factory.mktemp("net") / "net.PNPRO").write_text(project(gspn(nodes, [arc])))
    assert evaluate(Net(file=path)._structure.rules[0].outputs["A"], {"A": 3.0}) == value
