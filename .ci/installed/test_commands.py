"""Every example and every command, in an installation without the extras."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import srsim
from srsim_cli._commands import app

COMMANDS = sorted(typer.main.get_command(app).commands)
WITHOUT_SOLVER = {"system"}
IN_THE_SUITE = [name for name in srsim.examples() if not srsim.load(name).claims]
RUN = "--seed 1 --jobs 1"


def rows(printed):
    return json.loads(printed.out)["rows"]


def test_the_installed_program_runs_the_installed_package():
    assert Path(srsim.__file__).is_relative_to(sys.prefix)
    printed = subprocess.check_output([Path(sys.executable).with_name("srsim"), "--version"], text=True)
    assert printed == f"srsim {srsim.__version__}\n"


@pytest.mark.parametrize("name", ["", *COMMANDS])
def test_help(command, name):
    assert "Usage" in command(f"{name} --help").out


@pytest.mark.parametrize(
    "line", ["solve", "generate repair", "sweep repair", "solve repair --format no", "simulate repair -n no", "no"]
)
def test_a_wrong_command_line_is_bad_input(command, line):
    assert "Usage" in command(line, status=2).err


def test_the_examples_are_listed_and_can_be_copied(command):
    assert [line.split()[0] for line in command("examples").out.splitlines()] == list(srsim.examples())
    Path("mine.toml").write_text(command("examples repair").out)
    assert "up" in command("describe mine.toml").out


def test_schema_and_graph(command):
    assert "model" in json.loads(command("schema").out)["properties"]
    assert "digraph" in command("describe net --dot").out


@pytest.mark.parametrize("name", [name for name in IN_THE_SUITE if name not in WITHOUT_SOLVER])
def test_an_example_is_solved(command, name):
    solved = rows(command(f"solve {name} --format json"))
    assert len({row["measure"] for row in solved}) == len(srsim.load(name).measures)
    assert all(row["value"] is not None for row in solved)


@pytest.mark.parametrize("name", ["testing-effort", "imperfect-debugging"])
def test_a_claim_survives_its_search(command, name):
    assert "Verdict: agrees" in command(f"validate {name} --search --points 4 --seed 1 --report page.html").out


def test_every_example_agrees_on_both_engines(command):
    checked = rows(command(f"validate {RUN} --format json --report report.html"))
    assert {row["scenario"] for row in checked} == set(IN_THE_SUITE)
    assert {row["engine"] for row in checked} >= {"compiled", "simpy"}
    assert "Errata" in Path("report.html").read_text("utf-8")


@pytest.mark.parametrize(("value", "status"), [(0.7545789, 0), (0.7, 1)])
def test_a_curve_of_ones_own_gets_its_verdict(command, value, status):
    """The availability is 0.75 + exp(−4t)/4."""
    Path("mine.toml").write_text(
        'times = [1]\nmeasures = ["availability"]\n[model]\nkind = "repair"\ninitial_errors = 1\n'
        'after_repair = [[1, 0], [0, 1]]\nlifetime = { law = "exponential", rate = 1 }\n'
        'repair_time = { law = "exponential", rate = 3 }\n'
    )
    Path("mine.csv").write_text(f"t,value\n1,{value}\n")
    command(f"validate mine.toml --against mine.csv {RUN}", status)


@pytest.mark.parametrize(
    ("line", "plot", "signature"),
    [
        ("solve debugging", "plot.pdf", b"%PDF"),
        (f"simulate debugging -n 2000 {RUN}", "plot.svg", b"<svg"),
        (f"validate nhpp --measure mean(failures) -n 50000 {RUN}", "plot.png", b"PNG"),
        ("sweep debugging --vary errors=10,20", "plot.png", b"PNG"),
        (f"compare repair --markov -n 2000 {RUN}", "plot.png", b"PNG"),
        (f"recovery debugging --until 50 --projects 20 {RUN}", "plot.png", b"PNG"),
    ],
)
def test_tables_and_plots(command, line, plot, signature):
    assert command(f"{line} --plot {plot}").out
    assert signature in Path(plot).read_bytes()[:500]


def test_a_run_is_the_same_on_two_workers_and_after_a_checkpoint(command):
    line = "simulate repair --engine simpy --seed 1 --format csv"
    command(f"{line} -n 500 --checkpoint run.checkpoint")
    assert command(f"{line} -n 3000 --checkpoint run.checkpoint --jobs 2").out == command(f"{line} -n 3000").out


def test_a_rare_event_agrees(command):
    Path("mine.toml").write_text(
        'times = [10]\nmeasures = ["prob(up == 0)"]\n[model]\nkind = "components"\nneeded = 1\n'
        '[[model.components]]\ncount = 2\nfailure = { law = "exponential", rate = 1e-4 }\n'
        'repair = { law = "exponential", rate = 1 }\n'
    )
    command(f"validate mine.toml --rare --tolerance 0.1 {RUN}")


def test_generated_failures_are_fitted_and_the_fit_is_solved(command):
    command(f"generate debugging --until 100 --out failures.csv {RUN}")
    assert rows(command("fit failures.csv -n 20 --format json --plot ranking.png"))
    command("fit failures.csv --model goel-okumoto -n 20 --plot fit.png --save fitted.toml")
    assert rows(command("solve fitted.toml --format json"))


def test_a_bug_trackers_export_is_read(tmp_path):
    (export := tmp_path / "export.csv").write_bytes(
        "Summary;Date\nÉcran figé;5 Jan 2024\nDonnées perdues;9 Jan 2024\nArrêt;2 Feb 2024\n".encode("cp1252")
    )
    assert len(srsim.data.read(export)) == 3


def test_monthly_counts_are_read(tmp_path):
    (counts := tmp_path / "counts.csv").write_text("date,count\n2024-01-01,5\n2024-02-01,3\n2024-03-01,1\n")
    assert len(srsim.data.read(counts)) == 9


def test_a_missing_extra_is_named(command):
    assert "[parquet]" in command("generate debugging --until 100 --out failures.parquet", status=2).err
