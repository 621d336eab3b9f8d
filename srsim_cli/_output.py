"""Results to standard output, and notes to standard error."""

import json
import math
import sys
from pathlib import Path
from typing import Any

from srsim._results import Tabular
from srsim._tables import as_text
from srsim_cli import write_out
from srsim_cli._options import Format

JSON_FORMAT = 1


def _strict(value: Any) -> Any:
    """JSON has no infinity or NaN, so they become "inf", "-inf" and null."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def report(result: Tabular, form: Format, plot: Path | None, title: str, **fields: Any) -> None:
    """Print a result, then draw it. `fields` lead the JSON document. A verdict's words go with its table."""
    frame, has_verdict = result.to_frame(), "verdict" in fields
    if form is Format.csv:
        text = frame.map(lambda cell: as_text(cell) if isinstance(cell, str) else cell)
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
