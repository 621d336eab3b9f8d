"""The limits that make every run end, and the one way to raise them."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from types import MappingProxyType

from srsim.base._errors import InputError, unknown, whole_number

DEFAULTS: Mapping[str, int] = MappingProxyType(
    {
        "file_bytes": 100_000_000,
        "depth": 100,
        "points": 100_000,
        "states": 2_000_000,
        "levels": 20_000,
        "work": 100_000_000_000,
        "immediate": 100_000,
        "clocks": 100_000,
        "injected": 1000,
        "rounds": 20_000,
        "stall": 30,
        "events": 10_000_000,
        "simpy_events": 1_000_000,
    }
)
_current = ContextVar("srsim_limits", default=DEFAULTS)


@contextmanager
def limits(**values: int) -> Iterator[None]:
    """Change limits inside a ``with`` block, as in ``with srsim.limits(events=10**8):``.

    The names and their defaults are listed in docs/commands.md.
    """
    for name in values:
        if name not in DEFAULTS:
            raise InputError(unknown("limit", name, DEFAULTS))
    checked = {name: whole_number(value, f"limit {name}", 1) for name, value in values.items()}
    token = _current.set({**_current.get(), **checked})
    try:
        yield
    finally:
        _current.reset(token)


def limit(name: str) -> int:
    """The limit in force."""
    return _current.get()[name]


def limits_in_force() -> dict[str, int]:
    """A copy that can travel to a worker."""
    return dict(_current.get())


def past_limit(name: str, value: int | None = None) -> str:
    """The end of a message about a limit. Workers pass the `value` that they were given."""
    return (
        f"the limit {name} = {limit(name) if value is None else value:,}. "
        f"Raise it with --limit {name}=N, or srsim.limits({name}=N) in Python"
    )
