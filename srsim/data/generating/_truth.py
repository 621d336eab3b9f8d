"""The truth beside the data: one JSON document, with a line for each project."""

import json
from collections.abc import Mapping
from itertools import chain
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pandas as pd

from srsim.data.generating._projects import Projects

FORMAT = 1
_LINE = ',\n    {"project": %d, "end": %s, "failures": %d, "reported": %d, "errors_left": %s%s}'


def truth_path(data: Path) -> Path:
    return data.with_name(data.name + ".truth.json")


def truth_frame(projects: Projects) -> pd.DataFrame:
    frame = pd.DataFrame(
        {
            "project": projects.number,
            "end": projects.end,
            "failures": projects.happened,
            "reported": projects.reported,
            "errors_left": projects.errors_left,
        }
    )
    drawn = pd.DataFrame([one["parameters"] for one in projects.drawn])
    return frame.join(drawn.rename(columns={name: f"parameters.{name}" for name in frame})) if len(drawn) else frame


def truth_lines(projects: Projects) -> str:
    """The projects' entries, each after a comma. JSON has no infinity, so that is the text "inf"."""
    ends, which = np.unique(projects.end, return_inverse=True)
    end = np.array([repr(t) if t < np.inf else '"inf"' for t in ends.tolist()], dtype=object)[which]
    counts, which = np.unique(projects.errors_left, return_inverse=True)
    left = np.array([f"{count:.17g}" if count == count else "null" for count in counts.tolist()], dtype=object)[which]
    more = np.array([f", {_json(one)[1:-1]}" for one in projects.drawn] or [""] * len(projects), dtype=object)
    columns = (projects.number, end, projects.happened, projects.reported, left, more)
    return _LINE * len(projects) % tuple(chain.from_iterable(zip(*(one.tolist() for one in columns), strict=True)))


class TruthWriter:
    """Writes the document as the projects come."""

    def __init__(self, file: TextIO, provenance: Mapping[str, Any]) -> None:
        self.file, self.is_empty = file, True
        fields = {"format": FORMAT, **provenance}
        file.write(
            "{\n" + "".join(f'  "{key}": {_json(value)},\n' for key, value in fields.items()) + '  "projects": ['
        )

    def add(self, lines: str) -> None:
        self.file.write(lines.removeprefix(",") if self.is_empty else lines)
        self.is_empty = False

    def finish(self, notes: list[str]) -> None:
        self.file.write(f'\n  ],\n  "notes": {_json(notes)}\n}}\n')


def _json(value: Any) -> str:
    return json.dumps(value, allow_nan=False, default=str)
