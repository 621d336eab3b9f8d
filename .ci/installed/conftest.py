"""These tests run outside the checkout, against an installed wheel. ../try_wheel.py sets that up."""

import os
import sys

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the other environment is tried at the same time

import pytest

import srsim_cli


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Run a command line in an empty folder, check its exit status, and give what it printed.

    It runs in this process, where a warning fails the test.
    """
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        monkeypatch.setattr(sys, "argv", ["srsim", *line.split()])
        with pytest.raises(SystemExit) as ended:
            srsim_cli.main()
        printed = capsys.readouterr()
        assert ended.value.code == status, printed.err
        return printed

    return run
