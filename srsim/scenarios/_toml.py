"""A scenario's text as a table."""

import re
import sys
import tomllib
from typing import Any

from srsim.base import InputError, nested_field, shown

_DEEPEST = 100
_TOO_DEEP = "its lists or tables are nested too deeply to read"
_KEY = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_DEEP_KEY = re.compile(rf"(?:^[ \t]*+\[*+|[{{,])(?:{_KEY}\.){{{_DEEPEST}}}", re.MULTILINE)


def parse_toml(text: str) -> dict[str, Any]:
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
