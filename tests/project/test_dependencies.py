"""The declared dependencies, and how CI picks the versions and the Pythons that it tries."""

import runpy
import sys
import tomllib

import pytest
from packaging.utils import canonicalize_name
from packaging.version import Version
from places import CHECKOUT

TRY_WHEEL = runpy.run_path(str(CHECKOUT / ".ci" / "try_wheel.py"))


def project(*dependencies, **extras):
    return {"name": "srsim", "dependencies": list(dependencies), "optional-dependencies": {"all": [], **extras}}


def versions(pins):
    return {canonicalize_name(name): Version(version) for name, version in (pin.split("==") for pin in pins)}


def test_the_lower_bounds_cover_the_optional_features_and_leave_out_the_tools():
    declared = project(
        "numpy>=2.0,<3", all=["srsim[dask]"], dask=["dask[distributed]>=2024.8", "numpy>=2.1"], test=["pytest"]
    )
    assert TRY_WHEEL["lower_bounds"](declared) == ["dask==2024.8", "numpy==2.1"]


@pytest.mark.parametrize("requirement", ["numpy", "numpy<3", "numpy>2"])
def test_a_dependency_needs_a_lower_bound(requirement):
    with pytest.raises(ValueError, match="lower bound"):
        TRY_WHEEL["lower_bounds"](project(requirement))


def test_every_dependency_is_pinned_at_or_above_its_lower_bound():
    declared = tomllib.loads((CHECKOUT / "pyproject.toml").read_text("utf-8"))["project"]
    lines = (CHECKOUT / "constraints.txt").read_text("utf-8").splitlines()
    pinned = versions(line for line in lines if not line.startswith("#"))
    for name, lowest in versions(TRY_WHEEL["lower_bounds"](declared)).items():
        assert pinned[name] >= lowest


@pytest.mark.skipif(sys.platform == "win32", reason="the stand-ins are shell scripts")
def test_only_supported_pythons_that_work_are_found(tmp_path):
    programs = {"python3": "echo 3.12.1", "python3.9": "echo 3.9.18", "python3.100": "echo 3.100.0"}
    for name, script in (programs | {"python3.13": "exit 127", "python3-config": "echo 3.14.0"}).items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    found = TRY_WHEEL["pythons"]([tmp_path, tmp_path / "absent"], ">=3.11")
    assert [found[version].name for version in sorted(found)] == ["python3", "python3.100"]
