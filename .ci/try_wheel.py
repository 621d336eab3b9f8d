"""Build a wheel, install it into a new environment outside the checkout, and run the tests of installed/ there.

newest: on the machine's newest Python, with whatever libraries pip picks.
lowest: on its oldest supported Python, with each library at its lower bound in pyproject.toml.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.version import Version

CHECKOUT = Path(__file__).resolve().parents[1]
TOOLS = ["pytest", "xlwt"]
# Prints the version of a released CPython that can make environments. Libraries often lack wheels for the others.
DESCRIBE = """
import ensurepip, platform, sys, sysconfig
if sys.implementation.name == "cpython" and sys.version_info.releaselevel == "final":
    if not sysconfig.get_config_var("Py_GIL_DISABLED"):
        print(platform.python_version())
"""


def lower_bounds(project):
    """A pin for each library that a user can get, with every optional feature."""
    pins, pending = {}, [*project["dependencies"], *project["optional-dependencies"]["all"]]
    for requirement in (Requirement(text) for text in pending):
        if requirement.name == project["name"]:
            pending += [text for extra in requirement.extras for text in project["optional-dependencies"][extra]]
            continue
        bounds = [Version(one.version) for one in requirement.specifier if one.operator == ">="]
        if not bounds:
            raise ValueError(f"pyproject.toml: give {requirement} a lower bound, as in {requirement.name}>=1.0")
        pins[requirement.name] = max(bounds)
    return [f"{name}=={version}" for name, version in sorted(pins.items())]


def python_folders():
    """The folders of PATH, and those in which pyenv, asdf, mise and uv keep their Pythons."""
    home = Path.home()
    data = Path(os.environ.get("XDG_DATA_HOME", home / ".local/share"))
    collections = [
        Path(os.environ.get("PYENV_ROOT", home / ".pyenv"), "versions"),
        Path(os.environ.get("ASDF_DATA_DIR", home / ".asdf"), "installs/python"),
        Path(os.environ.get("MISE_DATA_DIR", data / "mise"), "installs/python"),
        Path(os.environ.get("UV_PYTHON_INSTALL_DIR", data / "uv/python")),
    ]
    return [*map(Path, os.get_exec_path()), *(folder for one in collections for folder in sorted(one.glob("*/bin")))]


def pythons(folders, supported):
    """Each supported version that these folders hold, with its program."""
    programs = [path for one in folders for path in one.glob("python3*") if re.fullmatch(r"python3(\.\d+)?", path.name)]
    found = {}
    for program in dict.fromkeys(path.resolve() for path in programs if os.access(path, os.X_OK)):
        # A version manager's shim prints nothing if its version is not the active one.
        version = subprocess.run([program, "-I", "-c", DESCRIBE], capture_output=True, text=True).stdout.strip()
        if version and version in SpecifierSet(supported):
            found.setdefault(Version(version), program)
    return found


def try_wheel(python, pins, folder):
    """First without the extras, so that a library which is needed but not declared is missed."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}

    def run(*command, stdout=None):
        return subprocess.run(command, cwd=folder, env=environment, check=True, stdout=stdout, text=True).stdout

    run(python, "-m", "venv", "venv")
    pip, pytest = folder / "venv/bin/pip", folder / "venv/bin/pytest"
    run(pip, "wheel", "--quiet", "--no-deps", CHECKOUT)
    (wheel,) = folder.glob("*.whl")
    (folder / "pins.txt").write_text("\n".join(pins))
    shutil.copytree(CHECKOUT / ".ci/installed", folder / "tests")
    for extras, tests in (("", "test_commands.py"), ("[all]", "test_extras.py")):
        run(pip, "install", "--quiet", "--prefer-binary", "--constraint", "pins.txt", f"{wheel}{extras}", *TOOLS)
        print(*run(pip, "list", "--format", "freeze", stdout=subprocess.PIPE).split(), flush=True)
        run(pytest, "-q", f"tests/{tests}")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("versions", choices=["newest", "lowest"])
    versions = parser.parse_args().versions
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text("utf-8"))["project"]
    found = pythons([Path(sys.executable).parent, *python_folders()], project["requires-python"])
    version, pins = (max(found), []) if versions == "newest" else (min(found), lower_bounds(project))
    print(f"Trying a wheel on Python {version} with the {versions} libraries", flush=True)
    with tempfile.TemporaryDirectory(prefix="srsim-") as scratch:
        try:
            try_wheel(found[version], pins, Path(scratch))
        except subprocess.CalledProcessError as error:
            command = " ".join(map(str, error.cmd))
            sys.exit(f"On Python {version} with the {versions} libraries, this failed: {command}")


if __name__ == "__main__":
    main()
