"""The rules on imports that import-linter's contracts cannot state. Imports inside functions count too."""

import ast
import sys
from graphlib import CycleError, TopologicalSorter
from itertools import zip_longest

import grimp
import pytest
from places import CHECKOUT

PACKAGES = ("srsim", "analytic", "validation", "srsim_cli")


def imports(*packages):
    graph = grimp.build_graph(*packages, cache_dir=None)
    return [(one, other) for one in sorted(graph.modules) for other in graph.find_modules_directly_imported_by(one)]


def cycle(pairs):
    """A circle of modules or of sibling folders, or None. A folder stands for all that is in it."""
    order = TopologicalSorter()
    for importer, imported in pairs:
        order.add(importer, imported)
        own, other = importer.split("."), imported.split(".")
        depth = next((k for k, (a, b) in enumerate(zip_longest(own, other)) if a != b), len(own))
        if depth < min(len(own), len(other)):
            order.add(".".join(own[: depth + 1]) + "/", ".".join(other[: depth + 1]) + "/")
    try:
        order.prepare()
    except CycleError as error:
        return error.args[1]
    return None


def is_private(name):
    return name.startswith("_") and not name.startswith("__")


def trespasses(pairs):
    """The imports of a private module or folder from outside the folder that holds it."""
    return [
        f"{importer} imports {imported}"
        for importer, imported in pairs
        for depth, part in enumerate(imported.split("."))
        if is_private(part) and importer.split(".")[:depth] != imported.split(".")[:depth]
    ]


def private_names(source):
    """The private names that a module's text imports, and the private modules of other libraries."""
    found = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom):
            found += [f"{node.module}.{one.name}" for one in node.names]
        elif isinstance(node, ast.Import):
            found += [one.name for one in node.names]
    parts = {name: name.split(".") for name in found}
    return [
        name
        for name, own in parts.items()
        if any(map(is_private, own[-1:] if own[0] in PACKAGES else own)) and not _is_our_module(own)
    ]


def _is_our_module(parts):
    path = CHECKOUT.joinpath(*parts)
    return path.is_dir() or path.with_suffix(".py").is_file()


@pytest.fixture(scope="module")
def our_imports():
    return imports(*PACKAGES)


def test_there_is_no_import_cycle(our_imports):
    assert cycle(our_imports) is None


def test_private_modules_are_imported_only_inside_their_folder(our_imports):
    assert trespasses(our_imports) == []


def test_no_module_imports_a_private_name():
    files = [path for package in PACKAGES for path in (CHECKOUT / package).rglob("*.py")]
    assert {path: found for path in files if (found := private_names(path.read_text(encoding="utf-8")))} == {}


@pytest.fixture
def package(tmp_path, monkeypatch):
    def build(**modules):
        for name, text in modules.items():
            path = tmp_path.joinpath("sample", *name.split("/")).with_suffix(".py")
            path.parent.mkdir(parents=True, exist_ok=True)
            (path.parent / "__init__.py").touch()
            path.write_text(text)
        (tmp_path / "sample" / "__init__.py").touch()
        monkeypatch.syspath_prepend(tmp_path)
        monkeypatch.delitem(sys.modules, "sample", raising=False)
        return imports("sample")

    return build


@pytest.mark.parametrize(
    "modules",
    [
        {"a": "import sample.b", "b": "def later():\n    import sample.a"},
        {"a": "import sample.b", "b": "from typing import TYPE_CHECKING\nif TYPE_CHECKING:\n    import sample.a"},
        {"x/a": "import sample.y.a", "x/b": "", "y/a": "", "y/b": "import sample.x.b"},
    ],
    ids=["in a function", "for types", "between folders"],
)
def test_a_cycle_is_seen(package, modules):
    assert cycle(package(**modules))


def test_a_private_import_is_seen(package):
    pairs = package(**{"x/_own": "", "x/a": "import sample.x._own", "b": "from sample.x import _own"})
    assert trespasses(pairs) == ["sample.b imports sample.x._own"]
    assert cycle(pairs) is None
    text = "from srsim.base import _hidden, shown\nfrom joblib._backends import Base\nfrom srsim import _version"
    assert private_names(text) == ["srsim.base._hidden", "joblib._backends.Base"]
