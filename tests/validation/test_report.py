"""The HTML report says what the checks found, and its commands give their numbers again."""

import io
import re
import shlex
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path
from xml.etree.ElementTree import TreeBuilder

import numpy as np
import pandas as pd
import pytest
import tomli_w
from places import CHECKOUT

import srsim
import validation
from srsim.estimation._intervals import Interval
from srsim.laws import Exponential
from srsim.models.nhpp import NHPP
from srsim.running._run import BaseRun
from srsim.scenarios._scenario import example_path
from validation._checks import suite as _suite
from validation._checks.results import PartialChecks
from validation._errata import results
from validation._errata.erratum import Erratum
from validation.reporting import write_report
from validation.reporting._axes import Horizontal, Vertical
from validation.reporting._literals import scenario_text
from validation.reporting._replay import _model

POISSON = NHPP(intensity={"form": "constant", "rate": 1})
MARKUP = "</title></pre><script>alert(1)</script><b x=\"'&amp;{{ 7 * 7 }}"
NUMBERS = ["t", "value", "estimate", "low", "high", "error"]
QUICK = {"seed": 3, "jobs": 1, "progress": False}


class Page(HTMLParser):
    """A report as a tree of elements."""

    def __init__(self, result, errata=None):
        super().__init__()
        if errata is None:
            result.report("report.html")
        else:
            write_report("report.html", result, errata)
        self.source, self.tree = Path("report.html").read_text("utf-8"), TreeBuilder()
        self.feed(self.source)
        self.root = self.tree.close()

    def handle_starttag(self, tag, attributes):
        self.tree.start(tag, dict(attributes))
        if tag == "meta":
            self.tree.end(tag)

    def handle_endtag(self, tag):
        assert self.tree.end(tag).tag == tag

    def handle_data(self, data):
        self.tree.data(data)

    def texts(self, path):
        return ["".join(element.itertext()) for element in self.root.iterfind(f".//{path}")]

    def words(self, path):
        return " ".join(" ".join(self.texts(path)).split())

    def replays(self):
        return self.texts("section[@class='check']//pre[@class='replay']")

    def paths(self, layer):
        return "".join(path.get("d") for path in self.root.iterfind(f".//figure//path[@class='{layer}']"))


@pytest.fixture(autouse=True)
def small_runs_in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(BaseRun, "usual_size", lambda *_: 400)


def poisson(against=lambda t: t, times=(1, 2), **options):
    return validation.check(
        POISSON, "mean(failures)", times, against=against, **{"replications": 100_000, **QUICK, **options}
    )


def made_up(times, value, estimate, half_width):
    """A check of these numbers."""
    real = poisson(replications=100)
    times, value, estimate, width = np.broadcast_arrays(*map(np.array, (times, value, estimate, half_width)), 0.0)[:4]
    (one,) = real._comparisons
    claim = replace(one.claim, times=times * 1.0, value=value * 1.0, error=np.zeros(len(times)))
    band = Interval(estimate * 1.0, width / 4, estimate - width, estimate + width)
    request = replace(real._request, times=claim.times)
    return validation.Check(request, [replace(one, claim=claim, band=band, solved=None)], real._settings, [])


def scenario_file(name, model=POISSON, **keys):
    table = {"times": [1, 2], "measures": ["mean(failures)", "prob(failures == 0)"], **keys, "model": model.to_dict()}
    Path(name).write_text(tomli_w.dumps(table), encoding="utf-8")
    return name


def assert_replays(text, check, cli=None, **supplied):
    if cli:
        program, *arguments = shlex.split(text)
        outcome = cli(*arguments, "--format", "csv", "--jobs", 1)
        assert (program, outcome.status in (0, 1, 3)) == ("srsim", True), outcome.err
        again = pd.read_csv(io.StringIO(outcome.out))
    else:
        exec(text, supplied)
        again = supplied["check"].to_frame()
    np.testing.assert_allclose(again[NUMBERS], check.to_frame()[NUMBERS], rtol=1e-12, atol=0)
    assert list(again["verdict"]) == list(check.to_frame()["verdict"])


@pytest.mark.parametrize(
    ("verdict", "options", "mark"),
    [
        ("agrees", {}, None),
        ("disagrees", {"against": lambda t: 1.1 * t}, "outside"),
        ("inconclusive", {"replications": 50}, "wide"),
    ],
)
def test_the_verdict_leads_in_words_and_the_figure_marks_its_points(verdict, options, mark):
    check = poisson(**options)
    page = Page(check)
    assert page.words("p[@class='headline']")[2:] == f"{verdict} at α = 0.001"
    assert ("lies inside" in page.words("header")) == (verdict == "agrees")
    assert check.summary()["explanation"][0][1:] in page.words("figcaption")
    for layer in ("outside", "wide"):
        assert page.paths(layer).count("M") == (2 if layer == mark else 0)
    assert f"numpy {np.__version__}" in page.words("footer")


def test_a_summary_takes_the_worst_of_its_parts():
    weak = poisson(replications=50)
    page = Page(validation.Checks([("a", poisson()), ("b", weak)], 0.002, ""))
    assert "inconclusive at α = 0.002" in page.words("header")
    assert page.words("ul[@class='findings']").startswith("? inconclusive mean(failures) in b on compiled: resolves")
    assert f"±{100 * weak.summary()['resolution'][0]:.2g}%" in page.texts("table//td")


def test_a_missed_precision_and_a_check_between_engines_are_said_at_the_top():
    check = poisson(None, method="engines", tolerance=0.5, precision=1e-4, replications=2000, times=[1])
    page = Page(check)
    assert check.verdict == "agrees"
    assert "was not reached" in page.words("header")
    assert "one engine is held against the other" in page.words("header")
    assert check.notes[0] in page.words("main")
    assert page.paths("allowance bar")


def test_names_stay_text_and_nothing_is_fetched():
    net = srsim.models.Net(places={"A": 1}, transitions=[{"name": MARKUP, "inputs": {"A": 1}, "rate": 1}])
    name = scenario_file("<img src=x>'$(a).toml", net, title=MARKUP, measures=["prob(0<A and A>0)"])
    checks = validation.check_scenarios(name, replications=100, engine="simpy", **QUICK)
    page = Page(checks)
    assert page.texts("h1") == [MARKUP]
    assert page.texts("table//a") == [name]
    assert page.texts("figure//code") == ["prob(0<A and A>0)"]
    assert shlex.split(page.replays()[0])[2] == name

    # No reader lets markup into a place or a measure, but the page must not count on that.
    check = checks.checks[0][1]
    (one,) = check._comparisons
    claim = replace(one.claim, measure=replace(one.claim.measure, text=MARKUP), source=MARKUP)
    request = replace(check._request, model=net.model_copy())
    vars(request.model)["places"] = {MARKUP: 1}
    other = Page(validation.Check(request, [replace(one, claim=claim)], check._settings, [MARKUP]))
    assert other.texts("figure//code") == [MARKUP]
    assert 'places = { "</title></pre><script>' in other.words("pre[@class='scenario']")
    for element in (*page.root.iter(), *other.root.iter()):
        assert element.tag not in ("script", "img", "b", "link")
        assert not {"src", "x"} & set(element.attrib) or element.tag == "text"
        assert element.get("href", "#").startswith("#")
    assert not re.search(r"url\(|@import|https?:", page.source)


def test_a_bad_path_is_refused_and_a_failed_write_keeps_the_old_page(monkeypatch):
    check = poisson(replications=100)
    Path("folder.html").mkdir()
    for path, reason in (("a.toml", "end in .html"), ("no/a.html", "does not exist"), ("folder.html", "is a folder")):
        with pytest.raises(srsim.InputError, match=reason):
            check.report(path)
    old = Page(check).source

    def half_written(path, text, **_):
        path.write_bytes(b"half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_text", half_written)
    with pytest.raises(srsim.InputError, match="No space"):
        check.report("report.html")
    assert Path("report.html").read_text("utf-8") == old
    assert sorted(path.name for path in Path().iterdir()) == ["folder.html", "report.html"]


@pytest.mark.parametrize(
    ("numbers", "expected"),
    [
        (([np.inf], 3, 3.01, 0.02), "Curve 3, estimate 3.01, band 2.99 to 3.03"),
        (([np.inf], np.inf, np.inf, 0), "Curve ∞, estimate ∞."),
        (([0], 0, 0, 0), "Curve 0, estimate 0"),
        (([1, 2, np.inf], [1, np.inf, 2], [1, 2, np.nan], 0.01), "infinite at 1 of 3 points. There is no estimate"),
        ((range(20), np.nan, 1, np.inf), "no value at 20 of 20 points. The band is unbounded"),
        (([1, 2], np.nan, np.nan, np.nan), "no estimate at 2 of 2"),
        (([1, 2], [1e-9, 2e-9], [1e-9, 2e-9], 1e-11), "2e−9"),
        (([1, 2], [1 - 1e-9, 1 - 3e-9], 1 - 2e-9, 1e-9), "0.999999998"),
        (([1, 1e308], [-1e308, 1e300], 1, 1), "1e300"),
        (([0, *np.geomspace(1e-3, 1e6, 30), np.inf], 1, 1, 0.01), "t (logarithmic)"),
    ],
)
def test_awkward_numbers_stay_inside_the_frame(numbers, expected):
    page = Page(made_up(*numbers))
    assert expected in page.words("figure")
    data = "".join(path.get("d") for path in page.root.iterfind(".//figure//path"))
    assert not re.search("nan|inf", data)
    assert all(0 <= float(x) <= 360 and 0 <= float(y) <= 280 for x, y in re.findall(r"M(\S+) (-?[\d.]+)", data))


def test_ticks_stand_where_their_values_are_drawn():
    for values in ([0, 1], [1e-9, 7e-9], [1 - 1e-9, 1], [-3e7, 2e8], [99.5, 100.5], [4, 4]):
        axis = Vertical.around(np.array(values, dtype=float), 100, 0, 5)
        places, labels = zip(*axis.ticks, strict=True)
        np.testing.assert_allclose(axis(np.array([float(x.replace("−", "-")) for x in labels])), places, atol=1e-3)
    for times in (np.arange(11.0), np.array([0, 0.01, 0.1, 1, 10, 100, np.inf])):
        axis = Horizontal.of(times, 0, 350, is_count=False)
        assert len(axis.ticks) > 4
        for place, label in axis.ticks:
            assert axis.positions[times == float(label.replace("∞", "inf"))] == pytest.approx([place])


def test_a_line_breaks_where_a_value_is_missing():
    times = np.arange(30.0)
    assert Page(made_up(times, np.where(times == 9, np.nan, 1), 1, 0.01)).paths("curve").count("M") == 4


def test_a_count_names_its_axis_and_has_whole_ticks():
    check = made_up([0, 1, 2], 0.3, 0.3, 0.001)
    object.__setattr__(check._comparisons[0].claim, "axis", "failures")
    assert Page(check).texts("svg/g[@text-anchor='middle']/text") == ["0", "1", "2", "failures"]


def test_one_bad_point_among_very_many_is_drawn():
    times = np.linspace(0, 10, 100_000)
    value = 1 + 0.009 * np.sin(times * 1e4)
    value[54_321] = 1.0011  # no extreme of the curve or of the residuals
    page = Page(made_up(times, value, 1, np.where(value == 1.0011, 0.001, 0.01)))
    assert page.paths("outside").count("M") == 1
    assert "of 100,000 points" in page.words("figcaption")
    assert len(page.source) < 150_000


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"replications": 300, "engine": "simpy", "alpha": 0.03},
        {"precision": 0.1, "tolerance": 0.3},
        {"method": "engines", "tolerance": 0.4, "replications": 500, "engine": "simpy"},
    ],
)
def test_each_command_replays_its_check_with_its_share_of_alpha(cli, options):
    names = [scenario_file("it's a $file.toml"), scenario_file("-n.toml", times=[1]), scenario_file("third.toml")]
    checks = validation.check_scenarios(names, **options, **QUICK)
    for text, (_, check) in list(zip(Page(checks).replays(), checks.checks, strict=True))[:2]:
        assert_replays(text, check, cli)


def test_a_command_keeps_rare_the_method_and_the_limits(cli):
    parts = [{"failure": Exponential(rate=1e-4), "repair": Exponential(rate=1), "count": 2}]
    name = scenario_file("pair.toml", srsim.models.Components(components=parts, needed=1), measures=["unavailability"])
    with srsim.limits(events=12_345):
        checks = validation.check_scenarios(name, rare=True, method="markov", replications=2000, **QUICK)
    (text,) = Page(checks).replays()
    assert "--rare --method markov" in text
    assert text.endswith("--limit events=12345")
    assert_replays(text, checks.checks[0][1], cli)


@pytest.mark.parametrize("table", ["t,Mean(failures)\n3,3\n1,1.2", "t,mean(failures),var(failures)\n3,3,3"])
def test_a_command_names_the_file_of_curves(cli, table):
    Path("my curves").mkdir()
    Path("my curves/a.csv").write_text(table)
    checks = validation.check_scenarios(scenario_file("a.toml"), against="my curves/a.csv", replications=900, **QUICK)
    assert_replays(Page(checks).replays()[0], checks.checks[0][1], cli)


@pytest.mark.parametrize("options", [{}, {"precision": 0.5}, {"replications": 300}])
def test_commands_replay_the_suites_own_measures_and_looks(cli, monkeypatch, options):
    monkeypatch.setattr(_suite, "_CASES", {"nhpp": (_suite._Plan(130, slice(2)), _suite._Plan(70, slice(1)))})
    checks = validation.check_scenarios(tolerance=0.3, **options, **QUICK)
    page = Page(checks)
    assert options or max(check.replications for _, check in checks.checks) > 260
    assert "Not checked here" in page.words("main")
    for text, (_, check) in zip(page.replays(), checks.checks, strict=True):
        assert_replays(text, check, cli)
    assert_replays(page.texts("pre")[0], checks, cli)


@pytest.mark.parametrize("options", [{}, {"replications": 300}])
def test_the_suite_replays_its_check_between_engines(cli, monkeypatch, options):
    monkeypatch.setattr(_suite, "_CASES", {"nhpp": (_suite._Plan(500, slice(1)), _suite._Plan(150))})
    monkeypatch.setattr(_suite, "_UNSOLVED", {"nhpp"})
    checks = validation.check_scenarios(tolerance=0.5, method="engines", **options, **QUICK)
    assert_replays(Page(checks).replays()[0], checks, cli)


def test_a_call_replays_a_check_of_the_suite_that_stops_early(monkeypatch):
    monkeypatch.setattr(_suite, "_CASES", {"nhpp": (_suite._Plan(100), _suite._Plan(100, slice(1), [0, 5]))})
    checks = validation.check_scenarios(tolerance=0.3, engine="simpy", **QUICK)
    page = Page(checks)
    assert "of the scenario's times" in page.words("main")
    assert_replays(page.replays()[0], checks.checks[0][1])


def test_an_interrupted_run_does_not_agree():
    header = Page(PartialChecks([("a", poisson())], 0.002, "", 2)).words("header")
    assert "inconclusive at α" in header
    assert "interrupted" in header


@pytest.mark.parametrize(
    "change", [{"times": [5]}, {"model": POISSON.replace(intensity={"form": "constant", "rate": 2})}]
)
def test_a_call_replays_a_scenario_that_has_changed(change):
    checks = validation.check_scenarios(scenario_file("a.toml"), replications=500, **QUICK)
    scenario_file("a.toml", **change)
    assert_replays(Page(checks).replays()[0], checks.checks[0][1])


@pytest.mark.parametrize(
    ("against", "times"),
    [(None, [2, np.inf]), (lambda t: t, [2, 1, 2]), (np.arange(31) / 10, np.linspace(0, 3, 31))],
)
def test_a_call_replays_a_check_from_python(against, times):
    model = NHPP(intensity={"form": "decaying", "alpha": 3, "b": 1})
    with srsim.limits(states=5000):
        check = validation.check(model, "mean(failures)", times, against=against, replications=500, **QUICK)
    assert_replays(Page(check).replays()[0], check)


def test_a_call_asks_for_what_the_page_cannot_hold():
    model, curve = NHPP(intensity=lambda t: 1.0), lambda t: 1.0
    check = validation.check(model, "rate(failures)", [1], against=curve, replications=200, **QUICK)
    page = Page(check)
    assert "First set model and against" in page.words("main")
    assert_replays(page.replays()[0], check, model=model, against=curve)


def test_every_example_reads_back_from_its_toml_and_its_python():
    check = poisson(replications=100)
    for name in srsim.examples():
        scenario = srsim.load(example_path(name))
        table = scenario.model.to_dict()
        record = {"model": table, "times": list(scenario.times), "measures": scenario.measures}
        record["parameters"] = scenario.parameters
        Path("again.toml").write_text(scenario_text(record), encoding="utf-8")
        again = srsim.load("again.toml")
        assert (again.model.to_dict(), again.times, again.measures) == (table, scenario.times, scenario.measures)
        check._request = replace(check._request, model=scenario.model)
        assert eval(_model(check)).to_dict() == table


def test_the_errata_have_their_own_verdict_and_command(cli, monkeypatch):
    entry = Erratum("A paper", "(1)", "it is doubled", POISSON, "mean(failures)", [2], lambda t: 2 * t)
    monkeypatch.setattr(
        results, "entries", lambda: [entry, replace(entry, printed=lambda t: t, corrected=lambda t: t + 1)]
    )
    errata = validation.errata(alpha=0.01, **QUICK)
    page = Page(validation.Checks([("a", poisson())], 0.001, ""), errata)
    assert "Some corrected form is rejected" in page.words("header")
    outcomes = page.texts("section[@id='errata']//td/span")
    assert outcomes == ["✕ rejected", "✓ holds", "? not resolved", "✕ rejected"]
    assert "machine-read" in page.words("section[@id='errata']")
    again = cli(*shlex.split(page.texts("pre")[-1])[1:], "--format", "csv").out
    np.testing.assert_allclose(pd.read_csv(io.StringIO(again))["low"], errata.to_frame()["low"], rtol=1e-12)


def test_the_commands_write_a_report_and_the_schema(cli):
    name = scenario_file("a.toml")
    assert cli("validate", name, "-n", 50, "--report", "a.html").status == 3
    assert "inconclusive (srsim report)" in Path("a.html").read_text("utf-8")
    refused = cli("validate", "--report", name)
    assert (refused.status, refused.out, "must end in .html" in refused.err) == (2, "", True)
    assert cli("schema").out == (CHECKOUT / "docs" / "scenario.schema.json").read_text("utf-8")
