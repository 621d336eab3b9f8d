"""Optional libraries, and the message when one is missing."""

from importlib import import_module
from typing import Any

from srsim.base._errors import InputError


def optional(module: str, extra: str, purpose: str) -> Any:
    """Import a module that an extra installs. `purpose` starts the message, as in "writing Parquet"."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"{purpose} needs the extra {extra!r}. In srsim's folder, run: pip install '.[{extra}]'"
        ) from None
