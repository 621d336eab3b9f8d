"""Whatever a reader is given, it answers or refuses: any other exception fails these tests.

For a long search, set SRSIM_FUZZ_EXAMPLES to some thousands.
"""

import io
import os
import zipfile

import mutations
import numpy as np
import pandas as pd
import pytest
from failure_forms import workbook
from hypothesis import given, note, settings, strategies as st
from net_samples import PNML, PNPRO

import analytic
import srsim
from srsim.measures._request import Request
from validation._claims.curve_files import read_claims

EXAMPLES = int(os.environ.get("SRSIM_FUZZ_EXAMPLES", 40))
RANDOM = st.randoms(use_true_random=True)
# Low enough that a valid but enormous job is refused at once.
LIMITS = {"events": 2000, "simpy_events": 2000, "states": 5000, "levels": 200, "work": 10**7, "immediate": 200}
LIMITS |= {"clocks": 200}

FAILURE_FILES = [
    "Build 12\nFN;IF;FT\n1;3,5;3,5\n2;0;3,5\n3;1.100,0;1.103,5\n",
    "project,failure,time,interval,error,downtime\n1,1,2.5,2.5,1,0.5\n1,2,4,1.5,1,0.1\n1,,9,5,,\n",
    "T,FC,CFC\n1,5,5\n2,0,5\n3,2,7\n",
    "time fault indicator\n3 0 1\n2 4 0\n7 1 1\n",
    "uptime\tdowntime\tcensored\n3\t1\t0\n8\t2\t0\n9\t0\t1\n",
    'id,summary,created\n1,"a, b",2024-01-05T09:30:00+01:00\n2,c,2024-01-07T23:00:00Z\n',
    "date,time\n13/01/2024,9:30 PM\n14 Feb 2024,10:00:01\n",
    "date,count\n2024-01-01,3\n2024-02-01,0\n2024-03-01,1\n",
    "opened\n1704447000\n1704547000\n",
    "week,count\n1,4\n2,2\n3,1\n",
    "7.5\n0\n1200\n3\n",
]
CURVE_FILES = [
    "t,mean(up),mean(failures)\n0.5,0.875,\n2,70%,1.5\n",
    "A title\nmeasure;t;value;error\navailability;0,5;0,875;1e-9\ntime_to(up == 0);inf;3;0\n",
]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "input"


def attempt(action, *arguments, **options):
    """The result, or None after a refusal that says why."""
    try:
        with srsim.limits(**LIMITS):
            return action(*arguments, **options)
    except (srsim.InputError, srsim.NoAnswerError) as refusal:
        reason = str(refusal)
    assert len(reason) > 10
    return None


def read(reader, path, content):
    """What a reader makes of a file. A refusal names the file."""
    note(repr(content[:3000]))
    path.write_bytes(content)
    try:
        with srsim.limits(**LIMITS):
            return reader(path)
    except srsim.InputError as refusal:
        reason = str(refusal)
    assert path.name in reason
    return None


@np.errstate(all="ignore")  # a rate of 1e300 may overflow on its way to an answer or a refusal
def assert_runs_or_refuses(model, measures, times):
    for engine in ("simpy", "compiled"):
        if found := attempt(srsim.simulate, model, measures, times, replications=3, seed=1, engine=engine, jobs=1):
            assert found.to_frame()["estimate"].notna().all()
    if found := attempt(analytic.solve, model, measures, times, accuracy=1e-2):
        assert found.to_frame()["value"].notna().all()


@settings(max_examples=3 * EXAMPLES)
@given(RANDOM)
def test_damaged_scenarios(path, rng):
    text = mutations.scenario(rng)
    if found := read(srsim.load, path, text.encode() if rng.random() < 0.8 else mutations.damaged_file(rng, text)):
        assert found.model.replace() == found.model


@settings(max_examples=EXAMPLES // 2)
@given(RANDOM)
def test_scenarios_with_extreme_numbers(path, rng):
    if found := read(srsim.load, path, mutations.extreme_scenario(rng).encode()):
        assert_runs_or_refuses(found.model, found.measures, found.times)


@settings(max_examples=2 * EXAMPLES)
@given(RANDOM)
def test_damaged_measures(paper, rng):
    note(text := mutations.damaged_text(rng, mutations.measure(rng, paper.observables)))
    if found := attempt(Request.of, paper, text, 1):
        assert found.measures[0].text.strip() == text.strip()


@settings(max_examples=EXAMPLES // 2)
@given(RANDOM)
def test_measures_with_any_arithmetic(rng):
    model = srsim.load(name := rng.choice(["components", "debugging", "net", "nhpp", "repair", "stages"])).model
    note(f"{name}: {(text := mutations.measure(rng, model.observables))}")
    assert_runs_or_refuses(model, text, [0, 1.5])


@settings(max_examples=2 * EXAMPLES)
@given(RANDOM)
def test_damaged_nets(path, rng):
    text, parameters = rng.choice([(PNPRO, {"N": 4}), (PNML, {})])
    content = rng.choice([mutations.damaged_xml, mutations.damaged_xml, mutations.damaged_file])(rng, text)
    if net := read(lambda file: srsim.models.Net(file=str(file), parameters=parameters), path, content):
        assert net.to_dot().startswith("digraph")
        assert_runs_or_refuses(net, f"mean({net.observables[0]})", [1])


def damaged_workbook(rng, rows):
    """One of the parts inside is damaged, since damage to the archive seldom gets past its checksums."""
    with zipfile.ZipFile(io.BytesIO(workbook(rows))) as old, zipfile.ZipFile(content := io.BytesIO(), "w") as new:
        chosen = rng.choice([name for name in old.namelist() if "sheet" in name or "workbook" in name])
        for name in old.namelist():
            part = old.read(name)
            new.writestr(name, mutations.damaged_text(rng, part.decode()) if name == chosen else part)
    return content.getvalue()


@settings(max_examples=3 * EXAMPLES)
@given(RANDOM)
def test_damaged_failure_files(path, rng):
    match rng.randrange(10):
        case 0:
            content = damaged_workbook(rng, [["time", "count"], [1.5, 3], [2, 1]])
        case 1:
            frame = pd.read_csv(io.StringIO(FAILURE_FILES[1]))
            content = mutations.damaged_bytes(rng, frame.to_parquet())
        case _:
            content = mutations.damaged_file(rng, rng.choice(FAILURE_FILES))
    if (data := read(srsim.data.read, path, content)) is not None:
        assert sorted(times := [0, *data.times, data.end]) == times


@settings(max_examples=EXAMPLES)
@given(RANDOM)
def test_damaged_curve_files(paper, rng):
    note(text := mutations.damaged_text(rng, rng.choice(CURVE_FILES)))
    for claim in attempt(read_claims, text, Request.of(paper, "mean(up)", 1), "file") or []:
        assert (claim.times >= 0).all()
        assert not pd.isna(claim.value).any()


POISSON = 'times = [1]\nmeasures = ["mean(failures)"]\n[model]\nkind = "nhpp"\n'
LONG = 200_000


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (POISSON + "a." * LONG + "a = 1", "nested too deeply"),
        (POISSON + "[" + "'a' . " * LONG + "a]", "nested too deeply"),
        ("title = " + ("{ " + "a." * 50 + "a = ") * 50 + "1" + " }" * 50 + "\n" + POISSON, "nested too deeply"),
        (POISSON + f'intensity = {{ form = "constant", rate = 0x{"f" * 9000} }}', "intensity.rate: must be a finite"),
        (f'[model]\nkind = "net"\nplaces = {{ X = {10**400} }}', "model.places.X: must be a finite"),
    ],
    ids=["dotted key", "dotted heading", "dotted keys in tables", "too long to print", "too large for a float"],
)
def test_scenarios_beyond_what_python_can_hold(path, text, cause):
    path.write_text(text)
    with pytest.raises(srsim.InputError, match=cause):
        srsim.load(path)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("1.5", "1" * LONG + "x", "cannot read it"),
        ("min(#(P1), 2)", "#(" + " " * LONG, "no meaning"),
        ("min(#(P1), 2)", "#(" * LONG, "no meaning"),
        ("</net>", '<arc source="P0" target="T0"/>' * 300 + "</net>", "hundreds of arcs"),
        ("</net>", "<a>" * 200 + "</a>" * 200 + "</net>", "nested too deeply"),
    ],
    ids=["digits", "spaces", "brackets", "arcs", "depth"],
)
def test_nets_that_could_take_quadratic_time(path, old, new, cause):
    path.write_text(PNML.replace(old, new), "latin-1")
    with pytest.raises(srsim.InputError, match=cause):
        srsim.models.Net(file=str(path))


def test_many_places_with_one_label_get_short_names(path):
    places = "".join(f'<place id="Q{i}"><name><value>a</value></name></place>' for i in range(1000))
    path.write_text(PNML.replace("</net>", places + "</net>"), "latin-1")
    names = [name for name in srsim.models.Net(file=str(path)).observables if name.startswith("a")]
    assert (len(set(names)), names[:3], names[-1]) == (1000, ["a", "a_", "a__"], "a_1000")


@pytest.mark.parametrize(
    ("example", "changes", "measure"),
    [
        ("tasks", {"arrival_rate": 1.7e308}, "var(completed)"),
        ("modules-semi-markov", {"failure_rates": [1e300, 1, 1]}, "var(failures)"),
    ],
)
def test_a_solver_that_overflows_declines(example, changes, measure):
    with np.errstate(all="ignore"), pytest.raises(srsim.NoAnswerError):
        analytic.solve(srsim.load(example).model.replace(**changes), measure, 1e9)


def test_components_at_a_time_near_0():
    with pytest.raises(srsim.NoAnswerError, match="times from 1e-100"):
        analytic.solve(srsim.load("components-laws").model, "mean(failures)", 1e-300)
