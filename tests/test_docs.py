"""The manual's examples run, and its links lead somewhere."""

import re
from pathlib import Path

import pytest

import analytic
import srsim
from srsim._limits import DEFAULTS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(language):
    found = [
        (page, code)
        for page in PAGES
        for code in re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.S)
    ]
    return [pytest.param(code, id=page.name) for page, code in found]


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
    commands = (ROOT / "docs" / "commands.md").read_text("utf-8")
    assert [name for name, value in DEFAULTS.items() if f"| `{name}` | {value:,} |" not in commands] == []
