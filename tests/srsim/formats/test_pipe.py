"""PIPE's PNML means what it means in PIPE."""

import math

import numpy as np
import pytest
from net_writers import element, labels, pipe_arc, pipe_place, pipe_transition, pnml
from support import ENGINES, assert_agrees, assert_solves

import analytic
import srsim
from srsim.models.net import Net

FOLLOWS = element("toolspecific", tool="PIPE", rateDefinition="lam")


@pytest.fixture
def read(tmp_path):
    def read(*parts, version=5, **fields):
        (tmp_path / "net.xml").write_text(pnml(*parts, version=version), "utf-8")
        return Net(file=tmp_path / "net.xml", **fields)

    return read


def drain(rate=1, weight=1, tokens=3, extra="", **others):
    """`go` takes from A, and adds one token to B."""
    places = [pipe_place("A", tokens, capacity=8), pipe_place("B")]
    return [*places, pipe_transition("go", rate, extra, **others), pipe_arc("A", "go", weight), pipe_arc("go", "B")]


def first_rate(net):
    return analytic.solve(net, "rate(go)", 0).to_frame()["value"].item()


@pytest.mark.parametrize(
    ("expression", "fields", "rate"),
    [
        ("0.5", {}, 0.5),
        ("0.5", {"parameters": {"lam": 2}}, 2),
        ("#(A)/2", {}, 1.5),
        ("#(A)/2", {"parameters": {"lam": 2}}, 2),
        ("cap(A) - #(A)", {}, 5),
        ("cap(A)/5", {"capacities": {"A": 20}}, 4),
        ("1 + cap(B)", {}, 1),
        ("#(A, Default) + #(A@Default) + #(A, Red)", {}, 6),
        ("ceil(#(A)/2) * floor(7/2)", {}, 6),
    ],
)
def test_a_transition_follows_its_rate_parameter(read, expression, fields, rate):
    definition = element("definition", id="lam", name="lam", expression=expression)
    assert first_rate(read(definition, *drain(99, extra=FOLLOWS), **fields)) == pytest.approx(rate)


def test_an_unknown_parameter_is_told_those_that_exist(read):
    with pytest.raises(srsim.InputError, match="Did you mean 'lam'"):
        read(element("definition", name="lam", expression="#(A)"), *drain(), parameters={"lamb": 1})


def test_names_that_differ_only_in_case_stay_apart(read):
    places = [element("tokenclass", id="Default"), pipe_place("P1", 2, name="up"), pipe_place("P2", 7, name="Up")]
    assert first_rate(read(*places, *drain("#(up) + 10 * #(Up)"), version=3)) == pytest.approx(72)


def test_an_arc_without_a_weight_moves_one_token_with_a_note(read):
    curves = analytic.solve(read(*drain(weight=None)), "mean(B)", np.inf)
    assert curves.to_frame()["value"].item() == pytest.approx(3)
    assert "go: an arc without a weight" in curves.notes[0]


def test_a_place_follows_its_marking_parameter(read):
    follows = element("toolspecific", tool="PIPE", markingDefinition="N")
    parts = [element("definition", name="N", expression=2, defType="int"), pipe_place("C", 2, extra=follows), *drain()]
    assert_solves(read(*parts, version=2, parameters={"N": 6}), "mean(C)", 0, [6])


@pytest.mark.parametrize(("version", "rate"), [(4, 7), (5, 2)])
def test_pipe_4_names_a_place_by_its_name_and_pipe_5_by_its_id(read, version, rate):
    places = [pipe_place("P1", 2, name="Spare parts"), pipe_place("P2", 7, name="P1")]
    assert first_rate(read(*places, *drain("#(P1)"), version=version)) == pytest.approx(rate)
    assert first_rate(read(*places, *drain("#(spareparts)"), version=version)) == pytest.approx(2)


@pytest.mark.parametrize(
    ("weight", "others", "left", "firings"),
    [
        ("#(A)", {}, 0, 1),
        ("#(A,Default)", {}, 0, 1),
        ("1.5", {}, 1, 2),
        ("#(A)/2 + 1", {}, 1, 1),
        ("#(A) - 1", {"infiniteServer": "true"}, 1, 1),
        ("#(A) - 2", {"infiniteServer": "true"}, 2, 1),
        ("0", {"tokens": 0}, 0, 0),
    ],
)
def test_an_input_arc_needs_a_token_and_its_weight(read, weight, others, left, firings):
    assert_solves(read(*drain(weight=weight, **others)), ["mean(A)", "mean(B)"], np.inf, [left, firings])


@pytest.mark.parametrize("engine", ENGINES)
def test_the_engines_leave_an_empty_place_alone(read, engine):
    parts = [*drain(weight="#(A)"), pipe_place("C"), pipe_transition("never"), pipe_arc("C", "never", "#(C) - 1")]
    assert_agrees(read(*parts), "mean(go + never)", [2], against=[1 - math.exp(-2)], engine=engine, seed=1)


def test_an_output_arc_drops_its_fraction(read):
    parts = [*drain(), pipe_place("C"), pipe_arc("go", "C", "#(A)/2")]
    assert_solves(read(*parts), "mean(C)", np.inf, [1 + 1 + 0])


@pytest.mark.parametrize(("version", "weight", "moved"), [(5, None, 1), (5, 2, 1), (4, 2, 2), (4, 1, 1), (4, 0, 1)])
def test_only_older_files_weigh_an_inhibitor(read, version, weight, moved):
    net = read(*drain(), pipe_arc("B", "go", weight, "inhibitor"), version=version)
    assert_solves(net, "mean(B)", np.inf, [moved])
    assert any("inhibitor" in note for note in analytic.solve(net, "mean(B)", 0).notes) == (weight == 2)


@pytest.mark.parametrize(("version", "chance"), [(4, 0.25), (5, 0)])
def test_the_priority_that_is_left_out(read, version, chance):
    rival = [pipe_transition("rival", 3, timed="false", priority=1), pipe_arc("A", "rival")]
    assert_solves(read(*drain(tokens=1, timed="false"), *rival, version=version), "mean(B)", 1, [chance])


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        (drain(extra=FOLLOWS), "go.rate: its rateDefinition is an unknown parameter 'lam'"),
        (drain("#(C)"), "go.rate: unknown place 'C'"),
        (drain("0,5"), "go.rate: in '0,5'"),
        (drain(weight="1,2"), "the arc from 'A' to 'go': cannot read the count"),
        (drain(weight="1,Red,2"), r"the arc from 'A' to 'go': colours \(Default, Red\)"),
        (drain(timed="yes"), "go: <timed> must be true or false"),
        (drain(delay=5), "go: the element <delay> of <transition> is unknown"),
        (drain(extra=labels(rate=2)), "several values for one <rate>"),
        (drain(extra=element("toolspecific", externalClass="Mine")), "go: the attribute 'externalClass'"),
        (drain(extra=element("toolspecific", "<distribution/>", tool="other")), "go: the element <distribution>"),
        ([*drain(), pipe_place("C", extra=labels(tagged="true"))], "C: a tagged place"),
        ([*drain(), pipe_arc("B", "go", kind="reset")], "from 'B' to 'go': an arc of the type 'reset'"),
        ([*drain(), element("arc", source="B", target="go", weight=2)], "the attribute 'weight' of <arc>"),
        ([*drain(), element("referencePlace", id="R", ref="A")], "the element <referencePlace>"),
    ],
    ids=range(14),
)
def test_refusals_name_the_file_and_the_spot(read, parts, message):
    with pytest.raises(srsim.InputError, match=rf"net\.xml: .*{message}"):
        read(*parts)


def test_page_chooses_among_several_nets(tmp_path):
    nets = (element("net", "".join(drain(rate)), id=f"rate {rate}") for rate in (1, 2))
    (path := tmp_path / "nets.pnml").write_text(element("pnml", "".join(nets)))
    with pytest.raises(srsim.InputError, match="several nets: 'rate 1', 'rate 2'"):
        Net(file=path)
    assert first_rate(Net(file=path, page="rate 2")) == pytest.approx(2)


@pytest.mark.parametrize(
    ("declared", "saved", "name"),
    [
        ("UTF-8", "utf-8-sig", "été"),
        ("UTF-8", "utf-16", "été"),
        ("UTF-8", "cp1252", "été"),
        ("UTF-16", "utf-8", "été"),
        ("ISO-8859-2", "iso-8859-2", "łódź"),
        ("Shift_JIS", "shift_jis", "故障"),
    ],
)
def test_encodings(tmp_path, declared, saved, name):
    text = f'<?xml version="1.0" encoding="{declared}"?>\r\n' + pnml(*drain(), pipe_place("C", name=name))
    (tmp_path / "net.xml").write_bytes(text.encode(saved))
    assert list(Net(file=tmp_path / "net.xml").places) == ["A", "B", name]
