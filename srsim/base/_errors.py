"""The two ways in which srsim refuses: bad input, and a question it cannot answer."""

import difflib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from numbers import Integral, Real
from typing import Any, TypeVar

_Item = TypeVar("_Item")


class InputError(ValueError):
    """A model, measure, file or option is wrong. The command exits with status 2.

    Parameters
    ----------
    problem : str
        What is wrong, and the remedy.
    field : str, default ""
        The path of the field or the name of the argument.
    file : str, default ""
        The file that has it.

    Examples
    --------
    >>> import srsim
    >>> try:
    ...     srsim.laws.Exponential(rate=-1)
    ... except srsim.InputError as error:
    ...     print(error.field, "|", error.problem)
    rate | must be greater than 0, got -1
    """

    def __init__(self, problem: str, field: str = "", file: str = "") -> None:
        super().__init__(problem, field, file)
        self.problem, self.field, self.file = problem, field, file

    def __str__(self) -> str:
        return ": ".join(part for part in (self.file, self.field, self.problem) if part)


class NoAnswerError(RuntimeError):
    """The input is valid, but the method cannot answer it. The command exits with status 3.

    Examples
    --------
    >>> import analytic, srsim
    >>> try:
    ...     with srsim.limits(states=2):
    ...         analytic.net.count_markings(srsim.load("net").model)
    ... except srsim.NoAnswerError as error:
    ...     print("states" in str(error))
    True
    """


class Quoted(str):
    """Text from a scenario, which stands for a number wherever one belongs. srsim.formulas works that out."""

    found: float | None = None
    """The number, once it has been worked out."""

    def as_number(self) -> float:
        raise NotImplementedError


def nested_field(outer: str, inner: str) -> str:
    """Join two parts of a field's path, as in ``model.lifetime[2].rate``."""
    return outer + ("." if outer and inner and not inner.startswith("[") else "") + inner


@contextmanager
def located(field: str = "", file: str = "") -> Iterator[None]:
    """Add the enclosing field or file to any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(error.problem, nested_field(field, error.field), error.file or file) from None


def read_each(read: Callable[[Any], _Item], values: Iterable[Any]) -> tuple[_Item, ...]:
    """Every entry of a list, with its index added to any InputError."""
    found = []
    for index, value in enumerate(values):
        with located(f"[{index}]"):
            found.append(read(value))
    return tuple(found)


def shown(value: object) -> str:
    """A value as a message quotes it: short enough to read."""
    text = str(value) if isinstance(value, Real) else repr(value)
    text = text if len(text) <= 80 else text[:77] + "..."
    return f"{text} = {value.found:.12g}" if isinstance(value, Quoted) and value.found is not None else text


def unknown(what: str, name: object, valid: Iterable[str]) -> str:
    """The message for a name that does not exist, with the nearest one that does."""
    names = list(valid)
    by_lower = {one.lower(): one for one in reversed(names)}
    nearest = difflib.get_close_matches(str(name).lower(), by_lower, n=1, cutoff=0.5)
    hint = f" Did you mean {by_lower[nearest[0]]!r}?" if nearest else ""
    listed = ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")
    return f"unknown {what} {shown(name)}.{hint} Choose from: {listed or '(none)'}"


def unquoted(value: object, field: str = "") -> object:
    """The number that a scenario's formula stands for, or any other value as it is."""
    if not isinstance(value, Quoted):
        return value
    with located(field):
        return value.as_number()


def whole_number(value: object, field: str, least: int) -> int:
    """Check a count. A float such as 1e6 passes, since people write large counts that way."""
    if not isinstance(count := unquoted(value, field), bool):
        if isinstance(count, Integral) and int(count) >= least:
            return int(count)
        if isinstance(count, float) and count.is_integer() and count >= least:
            return int(count)
    raise InputError(f"must be a whole number of at least {least}, got {shown(value)}", field)


def fraction(value: object, field: str) -> float:
    """Check a number that must lie strictly between 0 and 1."""
    if isinstance(value, Real) and 0 < float(value) < 1:
        return float(value)
    raise InputError(f"must be a number between 0 and 1, such as 0.01, got {shown(value)}", field)
