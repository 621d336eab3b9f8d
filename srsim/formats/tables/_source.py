"""The one way in for tables. A file's format is told by its content, and not by its name."""

import codecs
import os
from collections.abc import Callable, Iterator
from typing import TypeVar

import pandas as pd

from srsim.base import InputError, PathLike, decoded, read_bytes
from srsim.formats.tables._encodings import code_pages
from srsim.formats.tables._frames import frame_tables, parquet_tables
from srsim.formats.tables._large import large_table
from srsim.formats.tables._spreadsheets import XLS_MARK, ZIP_MARK
from srsim.formats.tables._table import Table, Wanted
from srsim.formats.tables._text import text_table
from srsim.formats.tables._workbooks import in_sheet, workbook_table

_Result = TypeVar("_Result")
_BLOCK = 1 << 16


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
        option = "--sheet" if wanted.has_options else f"#{wanted.sheet}"
        raise InputError("the file is not a workbook; leave it out", option)
    if isinstance(source, pd.DataFrame):
        yield from frame_tables(source, wanted)
    elif mark == b"PAR1":
        yield from parquet_tables(source, wanted)
    elif mark in (ZIP_MARK, XLS_MARK):
        yield workbook_table(read_bytes(source), wanted)
    else:
        data = read_bytes(source)
        if quick := large_table(_in_utf8(data), wanted):
            yield quick
        yield text_table(decoded(data, code_pages), wanted)


def _in_utf8(data: bytes) -> bytes:
    """Most files need no decoding, which would take as long as parsing them."""
    plain = data.removeprefix(codecs.BOM_UTF8)
    if b"\0" not in plain and b"\x1a" not in plain and (plain.isascii() or _is_utf8(plain)):
        return plain
    return decoded(data, code_pages).encode()


def _is_utf8(data: bytes) -> bool:
    blocks = (data[start : start + _BLOCK] for start in range(0, len(data), _BLOCK))
    try:
        return not any("\ufeff" in text for text in codecs.iterdecode(blocks, "utf-8"))
    except UnicodeError:
        return False


def _first_bytes(path: PathLike) -> bytes:
    """The mark of a file's format. A pipe can be read only once, so it counts as text."""
    try:
        if os.path.isfile(path):
            with open(path, "rb") as file:
                return file.read(4)
    except OSError:
        pass  # reading it as text gives the message
    return b""
