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
        "terms": 100_000,
        "panels": 50_000,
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
    """Change the limits that make every run end, inside a ``with`` block.

    Parameters
    ----------
    **values : int
        The new limits. docs/commands.md lists their names and defaults.

    Returns
    -------
    context manager
        It restores the limits when the block ends.

    Raises
    ------
    InputError
        If a name is unknown, or a value is no whole number above 0.

    Examples
    --------
    >>> import srsim
    >>> with srsim.limits(points=500_000, events=10**8):
    ...     scenario = srsim.load("repair")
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
