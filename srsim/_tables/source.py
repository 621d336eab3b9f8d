"""The one way in for tables. A file's format is told by its content, and not by its name."""

import os
from collections.abc import Callable, Iterator
from typing import TypeVar

import pandas as pd

from srsim._errors import InputError
from srsim._files import PathLike, decoded, read_bytes
from srsim._tables.encodings import code_pages
from srsim._tables.frames import frame_tables, parquet_tables
from srsim._tables.large import large_table
from srsim._tables.spreadsheets import XLS_MARK, ZIP_MARK
from srsim._tables.table import Table, Wanted
from srsim._tables.text import text_table
from srsim._tables.workbooks import in_sheet, workbook_table

_Result = TypeVar("_Result")


def read_table(source: PathLike | pd.DataFrame, wanted: Wanted, understand: Callable[[Table], _Result]) -> _Result:
    """What `understand` makes of the table in a file or a frame.

    A long table is first tried as pandas parses it. If that is refused, it is read again row by row, which passes
    over comments and footnotes, and finds the exact place of an error.
    """
    refusals = []
    for table in _tables(source, wanted):
        try:
            return understand(table)
        except InputError as error:
            refusals.append(in_sheet(error, table.sheet))
    raise refusals[-1]


def _tables(source: PathLike | pd.DataFrame, wanted: Wanted) -> Iterator[Table]:
    mark = b"" if isinstance(source, pd.DataFrame) else _first_bytes(source)
    if wanted.sheet is not None and mark not in (ZIP_MARK, XLS_MARK):
        raise InputError("the file is not a workbook; leave it out", "--sheet")
    if isinstance(source, pd.DataFrame):
        yield from frame_tables(source, wanted)
    elif mark == b"PAR1":
        yield from parquet_tables(source, wanted)
    elif mark in (ZIP_MARK, XLS_MARK):
        yield workbook_table(read_bytes(source), wanted)
    else:
        data = read_bytes(source)
        is_plain = data.isascii() and b"\0" not in data and b"\x1a" not in data
        text = "" if is_plain else decoded(data, code_pages)
        if quick := large_table(data if is_plain else text.encode(), wanted):
            yield quick
        yield text_table(text or decoded(data), wanted)


def _first_bytes(path: PathLike) -> bytes:
    """The mark of a file's format. A pipe can be read only once, so it counts as text."""
    try:
        if os.path.isfile(path):
            with open(path, "rb") as file:
                return file.read(4)
    except OSError:
        pass  # reading it as text gives the message
    return b""
