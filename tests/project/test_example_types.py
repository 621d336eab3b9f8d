"""A user's mypy and pyright accept every Python example of the manual, the scripts and the docstrings."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from docstrings import docstring_examples
from places import CHECKOUT

pytestmark = pytest.mark.slow

# Checked with the others, since a checker that could not see srsim's types would accept everything.
WRONG_PAGE = """A page with four wrong calls.

```python
import analytic
import srsim
import validation

model = srsim.load("repair").model
srsim.laws.Exponential(rate="fast")
srsim.simulate(model, ["availability"], [1], replicas=10)
analytic.solve(model, ["availability"], [1]).to_table()
validation.check("repair", ["availability"], [1])
```
"""
WRONG_LINES = {9, 10, 11, 12}


def blocks(page):
    for block in re.finditer(r"```python\n(.*?)```", page, re.S):
        yield "\n" * page.count("\n", 0, block.start(1)) + block[1]


def program(test):
    """A doctest's statements, but for those that it shows to be refused."""
    code = ""
    for example in test.examples:
        if example.exc_msg is None:
            code += "\n" * (test.lineno + example.lineno - code.count("\n")) + example.source
    return code


def programs():
    """Each example's file and code. The code is padded, so that it has the line numbers of the file."""
    for path in [CHECKOUT / "README.md", *sorted(CHECKOUT.glob("docs/*.md")), *sorted(CHECKOUT.glob("examples/*.py"))]:
        text = path.read_text("utf-8")
        for code in blocks(text) if path.suffix == ".md" else [text]:
            yield path.relative_to(CHECKOUT).as_posix(), code
    for test in docstring_examples():
        yield test.filename, program(test)
    for code in blocks(WRONG_PAGE):
        yield "wrong.md", code


def output(*arguments, **options):
    ended = subprocess.run([sys.executable, "-m", *arguments], capture_output=True, encoding="utf-8", **options)
    assert ended.returncode in (0, 1), ended.stdout + ended.stderr
    assert ended.stdout, ended.stderr
    return ended.stdout


def mypy(folder):
    """With the project's own settings, so that the cache of `make lint` spares it the libraries."""
    for path in folder.iterdir():
        with path.open("a", encoding="utf-8") as file:
            file.write("# mypy: allow-untyped-defs, allow-incomplete-defs, allow-untyped-calls\n")
    for error in map(json.loads, output("mypy", "--output", "json", folder, cwd=CHECKOUT).splitlines()):
        if error["severity"] == "error":
            yield Path(error["file"]), error["line"], error["message"]


def pyright(folder):
    """With srsim on the import path, where pyright takes it for an installed library and guards its private names."""
    settings = {"typeCheckingMode": "standard", "reportUnusedExpression": False}  # a doctest prints such values
    (folder / "pyrightconfig.json").write_text(json.dumps(settings))
    environment = os.environ | {"PYTHONPATH": str(CHECKOUT)}
    report = output("basedpyright", "--outputjson", "--pythonpath", sys.executable, cwd=folder, env=environment)
    for error in json.loads(report)["generalDiagnostics"]:
        if error["severity"] == "error":
            yield Path(error["file"]), error["range"]["start"]["line"] + 1, error["message"]


@pytest.mark.parametrize("checker", [mypy, pyright])
def test_only_the_wrong_calls_are_rejected(checker, tmp_path):
    origins = {}
    for index, (origin, code) in enumerate(programs()):
        origins[name := f"example_{index}.py"] = origin
        (tmp_path / name).write_text(code, encoding="utf-8")
    errors = sorted((origins.get(path.name, str(path)), line, message) for path, line, message in checker(tmp_path))
    assert {line for origin, line, _ in errors if origin == "wrong.md"} == WRONG_LINES
    if rejected := [f"{origin}:{line}: {message}" for origin, line, message in errors if origin != "wrong.md"]:
        pytest.fail("\n".join(rejected), pytrace=False)
