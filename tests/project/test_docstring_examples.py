"""The docstrings' examples run, and print what they say."""

import doctest

import pytest
from docstrings import docstring_examples, examples_in


@pytest.fixture
def failures(pytestconfig, tmp_path, monkeypatch):
    """Runs a doctest in a new folder, and gives the report of what failed."""
    monkeypatch.chdir(tmp_path)
    flags = sum(doctest.OPTIONFLAGS_BY_NAME[name] for name in pytestconfig.getini("doctest_optionflags"))

    def run(test):
        report = []
        doctest.DocTestRunner(verbose=False, optionflags=flags).run(test, out=report.append)
        return "".join(report)

    return run


@pytest.mark.parametrize("test", docstring_examples(), ids=lambda test: test.name)
def test_example(test, failures):
    if report := failures(test):
        pytest.fail(report, pytrace=False)


@pytest.mark.parametrize("example", [">>> 1 + 1\n    3", ">>> math.floor(3.5)\n    3"], ids=["value", "import"])
def test_a_wrong_example_is_reported_at_its_line(example, failures):
    (test,) = examples_in(f'import math\ndef add():\n    """Add.\n\n    {example}\n    """', "sums.py")
    assert 'File "sums.py", line 5' in failures(test)
