"""What the compressed formats share: a limit on their unpacked size, and one message for a damaged file."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from srsim.base import InputError, limit, past_limit, shown


@contextmanager
def reading(kind: str) -> Iterator[None]:
    """The libraries raise errors of every type on a damaged file, and warn of features that hold no data."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in a library written in Rust is no Exception
        problem = f"cannot read it as {kind} ({shown(str(error))})"
        raise InputError(f"{problem}; save it again with no password, or as CSV") from None


def check_size(size: int) -> None:
    if size > limit("file_bytes"):
        raise InputError(f"unpacked, it is larger than {past_limit('file_bytes')}")
