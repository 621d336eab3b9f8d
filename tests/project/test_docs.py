"""The manual's examples run, and its links lead somewhere."""

import re
import runpy
import sys

import numpy as np
import pytest
from pages import NAMED
from places import CHECKOUT

import analytic
import srsim
from srsim.base._limits import DEFAULTS

PAGES = [CHECKOUT / "README.md", *sorted(CHECKOUT.glob("docs/*.md"))]


def blocks(language):
    found = [
        (page, code)
        for page in PAGES
        for code in re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.S)
    ]
    return [pytest.param(code, id=page.name) for page, code in found if not NAMED.match(code)]


@pytest.mark.parametrize("code", blocks("python"))
def test_python_examples(code, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "assert " in code
    exec(code, {})


@pytest.mark.parametrize("text", blocks("toml"))
def test_scenarios(text, tmp_path):
    (tmp_path / "example.toml").write_text(text, encoding="utf-8")
    scenario = srsim.load(tmp_path / "example.toml")
    assert analytic.solve(scenario.model, scenario.measures, scenario.times).to_frame()["value"].notna().all()


def test_links_and_limits():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page.name, target)
    commands = (CHECKOUT / "docs" / "commands.md").read_text("utf-8")
    assert [name for name, value in DEFAULTS.items() if f"| `{name}` | {value:,} |" not in commands] == []


@pytest.mark.parametrize("script", sorted(CHECKOUT.glob("examples/*.py")), ids=lambda path: path.name)
def test_scripts_draw_their_pictures(script, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", [str(script), str(tmp_path / "picture.png")])
    runpy.run_path(str(script), run_name="__main__")
    assert (tmp_path / "picture.png").read_bytes().startswith(b"\x89PNG")


def test_the_five_coverage_curves_lie_in_order_and_growth_ends_at_the_lowest():
    c1, c2, c3, c4, c5 = runpy.run_path(str(CHECKOUT / "examples" / "coverage_curves.py"))["curves"]().values()
    assert (c1[:100] < np.minimum(c2, c3)[:100] * (1 + 1e-3)).all()
    assert (np.maximum(c2, c3) < c4 * (1 + 1e-3)).all()
    assert (c4 < c5).all()
    assert c4.iloc[-1] == pytest.approx(c1.iloc[-1], rel=1e-9)


def test_the_action_model_is_a_least_squares_fit():
    times, known, fitted = runpy.run_path(str(CHECKOUT / "examples" / "action_model.py"))["intensities"]()
    misfit = np.mean((known - list(map(fitted, times))) ** 2)
    for name in ("omega", "zeta_sup", "zeta_inf"):
        for factor in (0.98, 1.02):
            nearby = fitted.replace(**{name: factor * getattr(fitted, name)})
            assert np.mean((known - list(map(nearby, times))) ** 2) > misfit
    assert misfit < np.var(known)
