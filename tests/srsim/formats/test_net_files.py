"""GreatSPN and PIPE files, and the published answers for third-party nets."""

import numpy as np
import pandas as pd
import pytest
from model_cases import move
from net_samples import PNML, PNPRO
from places import SHARED_DATA
from support import assert_agrees, assert_solves, solved

import srsim
from analytic.net import count_markings
from srsim.models.net import Net

DATA = SHARED_DATA
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the third-party files in ../shared/data are absent")


BY_HAND = Net(
    places={"idle": 4, "busy": 0, "done": 0},
    capacities={"busy": 3},
    transitions=[
        move("start", "idle", "busy", rate="1.5 * idle"),
        move("serve", "busy", "done", rate=3, servers=2),
        move("reset", inputs={"done": 2}, outputs={"idle": 2}, weight=1),
    ],
)


def scenario(folder, text, extra=""):
    (folder / "net.xml").write_bytes(text.encode("latin-1"))
    (folder / "s.toml").write_text(
        f'times = [1]\nmeasures = ["mean(busy)"]\n[model]\nkind = "net"\nfile = "net.xml"\n{extra}'
    )
    return folder / "s.toml"


@pytest.mark.parametrize(("text", "extra"), [(PNPRO, "parameters = { N = 4 }"), (PNML, "")], ids=["GreatSPN", "PIPE"])
def test_a_file_beside_its_scenario_means_the_net_written_by_hand(tmp_path, text, extra):
    model = srsim.load(scenario(tmp_path, text, extra)).model
    assert_solves(model, "mean(busy)", [0.3, 5], solved(BY_HAND, "mean(busy)", [0.3, 5]))
    assert Net(**model.to_dict()) == model


def test_parameters_and_places_override_the_file(tmp_path):
    model = srsim.load(scenario(tmp_path, PNPRO, "parameters = { N = 2, lambda = 5 }\nplaces = { done = 1 }")).model
    assert (model.parameters["mu"], solved(model, "mean(idle + 10 * done)", 0)[0]) == (10, 12)
    assert {"start_a", "terminé"} <= set(srsim.load(scenario(tmp_path, PNML)).model.observables)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PNPRO, "the parameter 'N' is unbound"),
        (PNPRO.replace("<text-box", '<color-class name="C" definition="c{1..3}"/><text-box'), "colours cannot be read"),
        (PNPRO.replace('name="busy"', 'name="busy" domain="C"'), "busy: colours"),
        (PNPRO.replace('<template name="N"', '<constant value="3" name="N"').replace("IMM", "CONT"), "type 'CONT'"),
        (PNML.replace("Default,4", "Default,4,Red,1"), "colours (Default, Red)"),
        (PNML.replace('source="P0" target="T0"', 'source="idle" target="T0"'), "unknown end 'idle'"),
        (PNML.replace("<pnml>", '<!DOCTYPE pnml [<!ENTITY e SYSTEM "s.toml">]><pnml>&e;'), "entities"),
        (PNML.replace("<pnml>", '<!DOCTYPE pnml [<!ENTITY e "x">]><pnml>&e;'), "entities"),
        (PNML.replace("<value>Default,4</value>", "<token><value>4</value></token>" * 2), "several values"),
        (PNML[:400], "not well-formed"),
        ("<svg/>", "its root is <svg>"),
    ],
    ids=range(11),
)
def test_files_that_cannot_be_read(cli, tmp_path, text, cause):
    outcome = cli("solve", scenario(tmp_path, text))
    assert outcome.status == 2
    assert "s.toml: model.file: net.xml: " in outcome.err
    assert cause in outcome.err


@needs_data
def test_philosophers():
    model = Net(file=DATA / "nets" / "philosophers.4.PNPRO")
    deadlock = "wait1 + wait2 + wait3 + wait4 == 4"
    assert count_markings(model) == (34, 0)
    assert_solves(
        model, [f"time_to({deadlock})", f"ever({deadlock})"], 1, [550 / 101, 0.09123940783], truth_error=5e-12
    )
    assert_agrees(model, [f"time_to({deadlock})", f"ever({deadlock})"], 1, engine="compiled", seed=1)
    assert_agrees(model, f"ever({deadlock})", [1, 3], engine="simpy", seed=1)


@needs_data
def test_the_manufacturing_system():
    model, measure = (
        Net(file=DATA / "nets" / "flexible-manufacturing.PNPRO", parameters={"N": 3}),
        "prob(M3on > 0 and M3go == 0)",
    )
    assert count_markings(model) == (675, 1000)
    assert_solves(model, measure, np.inf, [0.09226035], within=1e-8, truth_error=5e-9)
    assert_agrees(model, measure, 100, against=[0.09226035], engine="compiled", seed=1, tolerance=0.06)
    assert_agrees(model, "mean(Pallets)", [1, 4], engine="simpy", seed=1)


@needs_data
def test_pipe_s_examples():
    assert count_markings(Net(file=DATA / "nets" / "gspn1.xml")) == (3, 6)
    courier = Net(file=DATA / "nets" / "courier.xml")
    assert count_markings(courier) == (11_700, 17_310)
    assert count_markings(Net(file=DATA / "nets" / "courier.xml", places={"p14": 3}))[0] == 419_400
    assert_agrees(courier, "mean(t2)", 0.02, engine="compiled", seed=1)


DSMTS = {
    "00001": Net(
        places={"X": 100},
        transitions=[move("birth", "X", outputs={"X": 2}, rate="0.1 * X"), move("death", "X", rate="0.11 * X")],
    ),
    "00030": Net(
        places={"P": 100, "P2": 0},
        transitions=[
            move("bind", target="P2", inputs={"P": 2}, rate="0.001 * P * (P - 1) / 2"),
            move("split", "P2", outputs={"P": 2}, rate="0.01 * P2"),
        ],
    ),
    "00037": Net(
        places={"X": 0}, transitions=[move("arrive", outputs={"X": 5}, rate=1), move("leave", "X", rate="0.2 * X")]
    ),
}


@needs_data
@pytest.mark.parametrize("case", DSMTS)
def test_the_discrete_stochastic_models_test_suite(case):
    model, table = DSMTS[case], pd.read_csv(DATA / "dsmts" / f"{case}-results.csv")
    times, curves = table.iloc[:, 0], {}
    for place in model.places:
        curves |= {f"mean({place})": table[f"{place}-mean"], f"var({place})": table[f"{place}-sd"] ** 2}
        mean, variance = solved(model, [f"mean({place})", f"var({place})"], times).reshape(2, -1)
        np.testing.assert_allclose(
            [mean, np.sqrt(variance)], table[[f"{place}-mean", f"{place}-sd"]].T, rtol=0, atol=1e-5
        )
    assert_agrees(model, list(curves), times, against=curves, engine="compiled", seed=1, tolerance=0.05)
    first = next(iter(curves))
    assert_agrees(model, first, times[:4], against=curves[first][:4], engine="simpy", seed=1)
