"""Scenario files, written whole or not at all."""

from collections.abc import Mapping
from typing import Any

import tomli_w

from srsim.base import PathLike, replacing


def write_scenario(table: Mapping[str, Any], path: PathLike) -> None:
    """Write a scenario's table as TOML."""
    with replacing(path) as scratch:
        # A title may quote a file name that is not valid Unicode.
        scratch.write_text(tomli_w.dumps(table), encoding="utf-8", errors="replace")
