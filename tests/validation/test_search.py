"""The search finds what is wrong in a small part of the ranges, simplifies it, and earns its agreement."""

import json
import shlex
import subprocess
import sys

import pytest
import tomli_w

import srsim
import validation

RIGHT = "N / p * (1 - exp(-p * phi * t))"
SOLVED = {"kind": "debugging", "errors": "N", "fix_probability": "p", "hazard": {"form": "constant", "rate": "phi"}}
UNSOLVED = {  # no solver takes unequal rates, however close
    "kind": "system",
    "errors": {"count": "N", "rate": {"law": "uniform", "low": "phi", "high": "phi + 1e-9"}},
    "repair": {"fix_probability": "p"},
}
GALLERY = [name for name in srsim.examples() if srsim.load(name).claims]


def table(claim, model=SOLVED, **ranges):
    return {
        "times": [1, 5],
        "parameters": {"N": 10, "phi": 0.3, "p": 1},
        "ranges": {"N": [1, 40], "phi": [0.1, 2.0], "p": [0.2, 1.0]} | ranges,
        "model": model,
        "claims": {"mean(failures)": claim},
    }


def searched(claim, model=SOLVED, *, ranges={}, **options):  # noqa: B006
    return validation.search(srsim.Scenario.from_dict(table(claim, model, **ranges)), **{"seed": 1} | options)


@pytest.mark.parametrize(("model", "route"), [(SOLVED, "solver"), (UNSOLVED, "simulation")], ids=["solved", "unsolved"])
class TestOnEitherRoute:
    def test_a_right_claim_agrees(self, model, route):
        found = searched(RIGHT, model, points=8)
        assert (found.verdict, found.counterexample, found.replay) == ("agrees", None, None)
        assert found.to_frame()["route"].mode()[0] == route
        assert "a simulation agrees, and resolves" in repr(found)

    @pytest.mark.parametrize(("name", "low", "high"), [("phi", 1.23, 1.325), ("p", 0.61, 0.65), ("N", 27, 28)])
    def test_an_error_on_a_twentieth_of_a_range_is_found(self, model, route, name, low, high):
        found = searched(f"{RIGHT} * (1.1 if {low} <= {name} <= {high} else 1)", model)
        assert found.verdict == "disagrees"
        assert low <= found.counterexample[name] <= high

    def test_a_counterexample_is_simplified(self, model, route):
        found = searched(f"{RIGHT} * (1.3 if N > 4 and 1.26 < phi < 1.38 else 1)", model)
        assert found.counterexample == {"N": 5, "phi": 1.3, "p": 1}


@pytest.mark.parametrize(
    ("where", "point"),
    [("p == phi", {"p": 1, "phi": 1}), ("N == 2", {"N": 2}), ("N == 40 and p == 0.2 and phi == 2", {"N": 40})],
)
def test_special_points_are_tried(where, point):
    assert searched(f"{RIGHT} * (2 if {where} else 1)", points=2).counterexample.items() >= point.items()


def test_a_claim_without_a_solver_is_simulated_beside_one_with_a_tiny_error():
    both = table(f"{RIGHT} * (1 + 1e-6)", {**UNSOLVED, "errors": {"count": "N", "rate": "phi"}})
    both["claims"]["mean(culprit * (N < 0) + 1)"] = "2 if N == 2 else 1"
    assert validation.search(srsim.Scenario.from_dict(both), points=2, seed=1).counterexample["N"] == 2


def test_an_undefined_claim_is_no_counterexample():
    found = searched(f"{RIGHT} * (p - phi) / (p - phi)", points=4)
    assert (found.verdict, found.counterexample) == ("inconclusive", None)
    assert {point["p"] - point["phi"] for point in found.undefined} == {0}
    assert "the claim is undefined at t = 1: it divides by 0" in repr(found)


def test_the_solver_alone_neither_refutes_nor_agrees():
    weak = {"points": 4, "replications": 20}
    assert searched(RIGHT, **weak).verdict == "inconclusive"
    found = searched(f"{RIGHT} * 1.03", ranges={"N": [10, 12], "p": [0.2, 0.3]}, parameters={"phi": 0.1}, **weak)
    assert found.verdict == "inconclusive"
    assert "that no simulation confirmed" in repr(found)


def test_a_tiny_difference_from_the_solver_is_told():
    found = searched(f"{RIGHT} * (1 + 1e-6 * (N == 1))", points=4)
    assert found.verdict == "agrees"
    assert "DIFFER from the solver's curves by up to 0.0001% (N = 1," in repr(found)


def test_an_approximation_is_mapped(tmp_path):
    found = searched(
        "N * phi * t", ranges={"phi": [1e-4, 1.0]}, parameters={"p": 1, "N": 30}, exhaustive=True, points=16
    )
    rows = found.to_frame()
    assert ((rows["outcome"] == "fails") == (rows["phi"] > 0.008)).all()  # the error is about phi·t/2
    assert [line.get_label() for line in found.plot(tmp_path / "map.png").axes[0].lines] == [
        "holds",
        "fails",
        "tolerance",
    ]


@pytest.mark.parametrize(
    ("ranges", "words"),
    [
        ({"p": [0.5, 1.5]}, "ranges.p: its end 1.5 is outside the model's domain: model.fix_probability"),
        ({"N": [1.0, 40.0]}, "for a count, write integers"),
    ],
)
def test_a_range_must_lie_in_the_model_s_domain(ranges, words):
    with pytest.raises(srsim.InputError, match=words):
        searched(RIGHT, ranges=ranges)


def test_the_command_prints_a_counterexample_that_replays(tmp_path):
    def run(*words):
        return subprocess.run([sys.executable, "-m", "srsim_cli", *words], capture_output=True, text=True, cwd=tmp_path)

    (tmp_path / "my claim.toml").write_text(tomli_w.dumps(table("N * (1 - exp(-p * phi * t))")))
    assert run("validate", "my claim.toml", "-n", "1e5", "--seed", "1").returncode == 0
    ended = run("validate", "my claim.toml", "--search", "--seed", "1", "--format", "json", "--report", "page.html")
    document = json.loads(ended.stdout)
    assert (ended.returncode, document["counterexample"]) == (1, {"N": 1, "phi": 1, "p": 0.5})
    assert run(*shlex.split(document["replay"])[1:]).returncode == 1
    assert "Counterexample: N = 1, phi = 1, p = 0.5" in (tmp_path / "page.html").read_text("utf-8")
    compared = run("compare", "my claim.toml", "--vary", "N=3,1", "--set", "phi=20", "-n", "1000", "--format", "json")
    assert [row["estimate"] for row in json.loads(compared.stdout)["rows"]] == pytest.approx([2, 2])


def test_the_gallery_has_twenty_results_with_their_sources():
    assert len(GALLERY) >= 20
    assert [name for name in GALLERY if not srsim.load(name).title.endswith(")")] == []


@pytest.mark.slow
@pytest.mark.parametrize("name", GALLERY)
def test_a_classic_result_agrees_and_survives_its_search(name):
    assert validation.check_scenarios(name, replications=300_000, seed=1).verdict == "agrees"
    assert validation.search(name, points=16, seed=1).verdict == "agrees"
