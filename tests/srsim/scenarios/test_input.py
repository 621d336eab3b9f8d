"""Bad input gets status 2 and a message that names it. Files as people save them read like clean ones."""

import codecs
import json

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from support import SCENARIOS

import srsim
from srsim.measures._measure import parse_measure
from srsim.measures._request import Request, read_times
from validation._claims.curve_files import read_claims

CLEAN = (SCENARIOS / "repair.toml").read_text()
LIFE = '{ law = "gamma", shape = 3, rate = 2 }'
TIMES = "[0.0, 1.0, 2.0, 5.0, 10.0, 20.0]"


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("[0.7, 0.15,", "[0.8, 0.15,", ["model.after_repair[1]", "sums to 1.1"]),
        ("[0.7, 0.15,", "[0.85,", ["model.after_repair[1]", "has 4 entries"]),
        ("[1.0, 0.0, 0.0,", "[0.5, 0.5, 0.0,", ["model.after_repair[0]", "1 followed by zeros"]),
        ("shape = 3, rate = 2", "shape = 3, rate = -2", ["model.lifetime[1].rate", "-2"]),
        ("shape = 3, rate = 2", "shape = 3, rate = nan", ["model.lifetime[1].rate", "nan"]),
        ("shape = 3, rate = 2", 'shape = 3, rate = "two"', ["model.lifetime[1].rate", "unknown parameter 'two'"]),
        ("shape = 3, rate = 2", "shape = true, rate = 2", ["model.lifetime[1].shape", "True"]),
        ("shape = 3, rate = 2", "shape = 3, rate = 2, scale = 1", ["exactly one of 'rate' and 'scale'"]),
        ("shape = 3, rate = 2", "shap = 3, rate = 2", ["model.lifetime[1]", "'shap'", "Did you mean 'shape'"]),
        ("shape = 3, rate = 2", "rate = 2", ["model.lifetime[1].shape", "required"]),
        (LIFE + ",", "", ["model.lifetime", "has 3 laws"]),
        (LIFE, '{ law = "gama" }', ["'gama'", "Did you mean 'gamma'"]),
        (LIFE, "2.5", ["model.lifetime[1]", "must be a table"]),
        (LIFE, '{ law = "uniform", low = 2, high = 1 }', ["model.lifetime[1].high", "greater than low"]),
        (LIFE, '{ law = "phase_type", initial = [1, 0], generator = [[-1, 1], [1, -1]] }', ["never leads to the end"]),
        ("repair_time =", "repair_tme =", ["'repair_tme'", "Did you mean 'repair_time'"]),
        ("measures =", "mesures =", ["'mesures'", "Did you mean 'measures'"]),
        ('"repair"', '"repiar"', ["model.kind", "Did you mean 'repair'"]),
        ('"repair"', '"repair"\ngiven = { repair = 1, time = 2 }', ["model.given", "Did you mean 'repairs'"]),
        ('"repair"', '"repair"\ntitle = "x"', ["model.title", "above the line [model]"]),
        ("[0.2, 0.2, 0.2, 0.2, 0.2]", "5", ["model.initial_errors", "0 to 4 errors"]),
        ("mean(up)", "mean(upp)", ["measures[0]", "observable 'upp'", "Did you mean 'up'"]),
        ("mean(up)", "median(up)", ["measures[0]", "function 'median'"]),
        ("mean(up)", "mean(sin(up))", ["sin takes only numbers"]),
        ("mean(up)", "prob(up)", ["as in up > 0"]),
        ("mean(up)", "prob(up = 1)", ["write '=='"]),
        ("mean(up)", "mean(__import__('os').getcwd())", ["not part of the language"]),
        ("mean(up)", "mean(" + "-" * 150 + "up)", ["--limit depth=N"]),
        (TIMES, "[1.0, nan]", ["times[1]", "nan"]),
        (TIMES, "[-1]", ["times[0]", "-1"]),
        (TIMES, "[]", ["times", "at least one"]),
        (TIMES, "{ stop = 1, points = 1e12 }", ["--limit points=N"]),
        (TIMES, "{ stop = 1, point = 5 }", ["Did you mean 'points'"]),
        ("times =", "format = 2\ntimes =", ["format", "upgrade"]),
        ('"repair"', "“repair”", ["line 5", "plain ASCII"]),
    ],
)
def test_bad_scenarios(cli, tmp_path, old, new, words):
    (path := tmp_path / "bad.toml").write_text(CLEAN.replace(old, new, 1), encoding="utf-8")
    outcome = cli("solve", path)
    assert (outcome.status, outcome.out) == (2, "")
    assert [word for word in ["bad.toml", *words] if word not in outcome.err] == [], outcome.err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("solve repiar", "Did you mean 'repair'"),
        ("solve missing.toml", "missing.toml: cannot read it"),
        ("solve repair --method talbot", "laguerre"),
        ("solve repair --plot nowhere/x.png", "folder does not exist"),
        ("solve repair --plot x.docx", "picture format 'docx'"),
        ("solve repair --limit file_bytes=10", "--limit file_bytes=N"),
        ("solve repair --limit event=10", "Did you mean 'events'"),
        ("simulate repair --replications 0", "replications: must be a whole number of at least 2"),
        ("simulate repair --replications many", "many"),
        ("simulate repair --seed -1", "seed"),
        ("simulate repair --jobs 0", "jobs"),
        ("simulate repair --precision nan", "precision"),
        ("validate repair --alpha 1", "alpha"),
        ("validate --against x.csv", "exactly one scenario"),
        ("examples nothing", "unknown example"),
    ],
)
def test_bad_arguments(cli, arguments, words):
    outcome = cli(*arguments.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert words in outcome.err


@pytest.mark.parametrize(
    "data",
    [
        codecs.BOM_UTF8 + CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.encode("utf-16"),
        ("# café\n" + CLEAN).encode("cp1252"),
    ],
    ids=["mark and CRLF", "UTF-16", "Windows-1252"],
)
def test_encodings_change_nothing(tmp_path, data):
    (tmp_path / "saved.toml").write_bytes(data)
    assert srsim.load(tmp_path / "saved.toml") == srsim.load(SCENARIOS / "repair.toml")


def test_time_grids():
    assert list(read_times({"stop": 1, "points": 11})) == [k / 10 for k in range(11)]
    np.testing.assert_allclose(
        read_times({"start": 0.1, "stop": 100, "points": 4, "log": True}), [0.1, 1, 10, 100], rtol=1e-14
    )


@settings(max_examples=300)
@given(
    st.lists(
        st.sampled_from([*"()+-*/=<>.,'\\\0 01e", "**", "up", "t", "mean(", "prob(", " and ", " not "]), max_size=12
    )
)
def test_any_text_is_a_measure_or_an_input_error(pieces):
    text = "mean(" + "".join(pieces) + ")"
    try:
        outcome = parse_measure(text, ["up"]).text
    except srsim.InputError as error:
        outcome = str(error)
    assert "mean(" in outcome


def claims(paper, text):
    found = read_claims(text, Request.of(paper, "mean(up)", 1), "file")
    return [(claim.measure, claim.times.tolist(), claim.value.tolist()) for claim in found]


@pytest.mark.parametrize(
    "text",
    [
        "t,mean(up)\n0.5,0.875\n2,0.7\n",
        "t,value\n0.5,0.875\n2,0.7",
        "My curve at time t\n\nMeasure;T;Value;\nMEAN(UP);0,5;0,875;\n;;;\nmean( up );2;0,7;\n",
        ",Time,mean(up)\n0,0.5,87.5%\n1,2.0,7E-1\n",
        '# from R\n"t"\t"mean(up)"\n 0.5 \t.875\n2\t0.7\n',
        "t   mean(up)\n0.5 0.875\n2   0.7\n",
    ],
)
def test_curve_files_as_people_save_them(paper, text):
    assert claims(paper, text) == [(parse_measure("mean(up)", ["up"]), [0.5, 2], [0.875, 0.7])]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("1,0.5\n", "no header row"),
        ("t,mean(up)\n", "no values"),
        ("t,mean(up)\n1,0,5\n", "line 2: has 3 cells"),
        ("t,mean(up)\n1,#N/A\n", "line 2: mean.up. must be a number, got '#N/A'"),
        ("t,mean(up)\n#DIV/0!,1\n2,1\n", "line 2: t must be a number"),
        ("t,mean(up)\nnan,1\n", "line 2: t must be a number"),
        ("t;mean(up)\n1.000;0,5\n", "decimal mark is unclear"),
        ("t;mean(up)\n1,000;1\n", "thousands separator"),
        ("t,mean(upp)\n1,1\n", "line 1: .*'upp'"),
        ("measure,t,value\nmean(up),1,\n", "line 2: .*empty cell"),
    ],
)
def test_curve_files_that_cannot_be_trusted(paper, text, cause):
    with pytest.raises(srsim.InputError, match=cause):
        claims(paper, text)


def test_output_formats(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "=1+1").write_text(CLEAN.replace('"mean(up)"', '"time_to( up==0 )"'))
    assert cli("solve", "=1+1", "--format", "csv").out.startswith(
        "measure,t,value,error,method\ntime_to( up==0 ),inf,inf,"
    )
    document = json.loads(cli("solve", "=1+1", "--format", "json").out)
    assert (document["format"], document["rows"][0]["value"]) == (1, "inf")
    assert ",'=1+1," in cli("validate", "=1+1", "--format", "csv", "--replications", 10).out


def test_examples_are_listed_and_printed(cli, tmp_path):
    assert [line.split()[0] for line in cli("examples").out.splitlines()] == list(srsim.examples())
    (tmp_path / "mine.toml").write_text(cli("examples", "repair").out)
    assert srsim.load(tmp_path / "mine.toml") == srsim.load("repair")
