"""Results to standard output, and notes to standard error."""

import json
import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from srsim.base import so_far
from srsim.formats.tables import as_text
from srsim.results import Tabular
from srsim_cli import write_out
from srsim_cli._options import Format

JSON_FORMAT = 1
_PARTIAL = "PARTIAL: interrupted before the end; these are the results so far"


def _strict(value: Any) -> Any:
    """JSON has no infinity or NaN, so they become "inf", "-inf" and null."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


@contextmanager
def partial_report(form: Format, fields: Callable[[Any], dict[str, Any]] = lambda _: {}) -> Iterator[None]:
    """On Ctrl-C, print the result so far. Every format marks it on standard output, where a file would keep it."""
    try:
        yield
    except KeyboardInterrupt as interrupt:
        if (result := so_far(interrupt)) is None:
            print("srsim: interrupted, with no estimates to show", file=sys.stderr)
        else:
            report(result, form, None, "", partial=True, **fields(result))
        raise


def report(result: Tabular, form: Format, plot: Path | None, title: str, **fields: Any) -> None:
    """Print a result, then draw it. `fields` lead the JSON document. A verdict's words go with its table."""
    frame, has_verdict = result.to_frame(), "verdict" in fields
    if is_partial := "partial" in fields:
        if form is Format.table:
            write_out(f"{_PARTIAL}\n")
        else:
            print(_PARTIAL, file=sys.stderr)
    if form is Format.csv:
        text = frame.map(lambda cell: as_text(cell) if isinstance(cell, str) else cell)
        text = text.assign(partial=True) if is_partial else text
        write_out(text.rename(columns=as_text).to_csv(index=False, lineterminator="\n", na_rep="nan"))
    elif form is Format.json:
        document = {
            "format": JSON_FORMAT,
            **fields,
            "rows": frame.to_dict("records"),
            "notes": result.notes,
            "provenance": result.provenance,
        }
        write_out(json.dumps(_strict(document), indent=2, allow_nan=False) + "\n")
    else:
        write_out("\n\n".join(filter(None, [result._table_text(), result._headline() if has_verdict else ""])) + "\n")
    if not (has_verdict and form is Format.table):
        print(result._headline(), file=sys.stderr)
    for note in result.notes:
        print(f"note: {note}", file=sys.stderr)
    if plot:
        result.plot(plot, title=title)
