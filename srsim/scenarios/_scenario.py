"""Scenario files, and the built-in examples."""

import re
import sys
import tomllib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from srsim.base import InputError, PathLike, base_folder, located, nested_field, read_text, shown, unknown, whole_number
from srsim.base.descriptions import from_table
from srsim.base.frozen import frozen
from srsim.measures import Request
from srsim.models import FAMILIES

FORMAT = 1
_KEYS = ("format", "title", "times", "measures", "model")
_EXAMPLES = Path(__file__).with_name("_examples")
_DEEPEST = 100
_TOO_DEEP = "its lists or tables are nested too deeply to read"
_KEY = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_DEEP_KEY = re.compile(rf"(?:^[ \t]*+\[*+|[{{,])(?:{_KEY}\.){{{_DEEPEST}}}", re.MULTILINE)


@dataclass(frozen=True)
class Scenario:
    """A model, with the measures and the times asked of it.

    Parameters
    ----------
    model : Model
        The system. A file decides its family, so type checkers leave its class open.
    measures : tuple of str
        What is asked of it.
    times : tuple of float
        The times, in increasing order.
    title : str, default ""
        It heads plots and reports.

    Examples
    --------
    >>> import srsim
    >>> scenario = srsim.Scenario(srsim.load("repair").model, ("availability",), (1.0, 5.0), "Two times")
    """

    model: Any
    measures: tuple[str, ...]
    times: tuple[float, ...]
    title: str = ""

    def __post_init__(self) -> None:
        vars(self).update(frozen(vars(self)))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(frozen(state))


def examples() -> tuple[str, ...]:
    """The names of the built-in examples, each of which `load` accepts.

    Returns
    -------
    tuple of str
        The names, in alphabetical order.

    Examples
    --------
    >>> import srsim
    >>> "repair" in srsim.examples()
    True
    """
    return tuple(sorted(path.stem for path in _EXAMPLES.glob("*.toml")))


def example_path(name: str) -> Path:
    """The file of a built-in example."""
    if name not in examples():
        raise InputError(unknown("example", name, examples()))
    return _EXAMPLES / f"{name}.toml"


def load(source: PathLike) -> Scenario:
    """Read a scenario file, or the built-in example of that name if there is no such file.

    Parameters
    ----------
    source : str or path
        A TOML file, or the name of an example.

    Returns
    -------
    Scenario
        The checked scenario.

    Raises
    ------
    InputError
        If the file cannot be read or is wrong. The message names the file and the field.

    Examples
    --------
    >>> import srsim
    >>> srsim.load("debugging").model.kind
    'debugging'
    """
    return load_changed(source, lambda model: model)


def load_changed(source: PathLike, change: Callable[[Any], Any]) -> Scenario:
    """`load`, with `change` applied to the file's [model] table."""
    path = Path(source)
    if str(source) in examples() and not path.is_file():
        path = example_path(str(source))
    elif re.fullmatch(r"[\w-]+", str(source)) and len(str(source)) < 100 and not path.exists():
        raise InputError(f"there is no such file, and it is an {unknown('example', str(source), examples())}")
    token = base_folder.set(path.parent)
    try:
        with located(file=str(source)):
            table = _parse(read_text(path))
            return scenario_from_table(table | {"model": change(table["model"])} if "model" in table else table)
    finally:
        base_folder.reset(token)


def _parse(text: str) -> dict[str, Any]:
    if _DEEP_KEY.search(text):  # the parser's time and memory grow with the square of a key's parts
        raise InputError(_TOO_DEEP)
    try:
        table = tomllib.loads(text)
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    except ValueError as error:
        raise InputError(f"it is not valid TOML: {error}{_syntax_hint(text, str(error))}") from None
    _check_range(table, "", 0)
    return table


def _check_range(value: object, field: str, depth: int) -> None:
    """Refuse what Python could not print in a message, or turn into a float."""
    if depth > _DEEPEST:
        raise InputError(_TOO_DEEP)
    if isinstance(value, int) and abs(value) > sys.float_info.max:
        raise InputError("must be a finite number, got one of more than 308 digits", field)
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            if not isinstance(item, float | str):
                _check_range(item, nested_field(field, key if isinstance(key, str) else f"[{key}]"), depth + 1)


def _syntax_hint(text: str, message: str) -> str:
    found = re.search(r"line (\d+), column (\d+)", message)
    if not found:
        return ""
    line = text.split("\n")[int(found[1]) - 1]
    character = line[int(found[2]) - 1 :][:1]
    hint = "" if character.isascii() else f". Replace the character {character!r} with plain ASCII"
    return f". The line reads {shown(line.strip())}{hint}"


def scenario_from_table(table: dict[str, Any]) -> Scenario:
    version = table.get("format", FORMAT)
    if whole_number(version, "format", 1) != FORMAT:
        raise InputError(
            f"this srsim reads format {FORMAT}, got {shown(version)}; upgrade srsim if the file is newer", "format"
        )
    for key in table:
        if key not in _KEYS:
            raise InputError(unknown("key", key, _KEYS))
    if "model" not in table:
        raise InputError("add a [model] table with a kind")
    for key in _KEYS:
        if isinstance(table["model"], dict) and key in table["model"]:
            raise InputError("this key belongs above the line [model]; move it there", f"model.{key}")
    if not isinstance(title := table.get("title", ""), str):
        raise InputError(f"must be text in quotes, got {shown(title)}", "title")
    with located("model"):
        model = from_table(table["model"], "kind", FAMILIES)
    request = Request.of(model, table.get("measures", []), table.get("times"), distributions=True)
    return Scenario(model, tuple(m.text for m in request.measures), tuple(request.times.tolist()), title)
