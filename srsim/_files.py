"""Reading users' text as their editors save it, and writing files whole or not at all."""

import codecs
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TypeAlias

from srsim._errors import InputError
from srsim._limits import limit, past_limit

PathLike: TypeAlias = str | os.PathLike[str]


base_folder: ContextVar[Path] = ContextVar("srsim_base_folder", default=Path())
"""Where a relative path in a description starts: beside the scenario that is being read."""


def read_bytes(path: PathLike) -> bytes:
    """A file's content, up to the limit on size."""
    try:
        with open(path, "rb") as file:
            data = file.read(limit("file_bytes") + 1)
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot read it ({getattr(error, 'strerror', error)}); check the path", file=str(path)
        ) from None
    if len(data) > limit("file_bytes"):
        raise InputError(f"it is larger than {past_limit('file_bytes')}", file=str(path))
    return data


def read_text(path: PathLike) -> str:
    """A file's text with plain line ends: UTF-8, UTF-16 or UTF-32, or else Windows-1252."""
    data = read_bytes(path)
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeError:
            continue
        if "\0" not in text:
            return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
    raise InputError("it is not a text file; save it as plain text in UTF-8", file=str(path))


def _encodings(data: bytes) -> tuple[str, ...]:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return ("utf-32",)
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return ("utf-16",)
    even, odd = data[::2].count(0), data[1::2].count(0)
    if max(even, odd) > 0.4 * len(data):
        return ("utf-16-be" if even > odd else "utf-16-le",)
    # Keys and numbers are ASCII, so a wrong code page can garble a title but never a result.
    return ("utf-8", "cp1252", "latin-1")


def check_writable(path: PathLike) -> None:
    """Refuse a path that cannot be written, before any work is spent."""
    target = Path(path)
    if target.is_dir():
        raise InputError("it is a folder; name a file", file=str(path))
    if not target.parent.is_dir() or not os.access(target.parent, os.W_OK):
        raise InputError("its folder does not exist or is not writable; choose another", file=str(path))


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A scratch path beside `path` that takes its place only if the block ends without an error."""
    check_writable(path)
    target = Path(path).resolve()
    scratch = target.with_name(f".{secrets.token_hex(6)}.part")
    try:
        yield scratch
        scratch.replace(target)
    except OSError as error:
        raise InputError(f"cannot write it ({error.strerror})", file=str(path)) from None
    finally:
        scratch.unlink(missing_ok=True)
