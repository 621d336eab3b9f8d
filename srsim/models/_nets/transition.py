"""A transition as users write it."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import PlainValidator, StrictStr, model_validator

from srsim._description import Count, Description, number
from srsim._errors import InputError, located, shown, whole_number
from srsim.laws._fields import OneLaw
from srsim.models.components import Growth


def _table_of(check: Any) -> PlainValidator:
    def table(value: Any) -> dict[str, Any]:
        if not isinstance(value, Mapping) or not all(isinstance(name, str) and name for name in value):
            raise InputError(f"must be a table of names, such as {{ A = 1 }}, got {shown(value)}")
        checked = {}
        for name, item in value.items():
            with located(name):
                checked[name] = check(item)
        return checked

    return PlainValidator(table)


def _formula(value: Any) -> float | str:
    if isinstance(value, str):
        return value
    if number(value) < 0:
        raise InputError(f"must be 0 or more, got {shown(value)}")
    return float(value)


def _tokens(value: Any) -> int | str:
    return value if isinstance(value, str) else whole_number(value, "", 0)


def _servers(value: Any) -> int | str:
    if isinstance(value, str | float) and value in ("infinite", "inf", math.inf):
        return "infinite"
    return value if isinstance(value, str) else whole_number(value, "", 1)


Formula = Annotated[float | str, PlainValidator(_formula)]
Tokens = Annotated[dict[str, int | str], _table_of(_tokens)]
Numbers = Annotated[dict[str, float], _table_of(number)]


class TokenGrowth(Growth):
    """A rate that is `zeta_sup` for a fresh token of `place`, and `zeta_inf` for a mature one.

    Each token that is there at the start is fresh with probability `omega`, and every later one is mature.
    `place` may be left out if the transition takes tokens from one place only.
    """

    place: StrictStr | None = None


class Transition(Description):
    """It is exponential with a `rate` or with `growth`, has a general `law`, or is immediate with a `weight`.

    Rates, weights, the guard and the numbers on arcs may be formulas over places and parameters.
    docs/nets.md gives the rules of firing.
    """

    name: StrictStr
    inputs: Tokens = {}  # noqa: RUF012
    outputs: Tokens = {}  # noqa: RUF012
    inhibitors: Tokens = {}  # noqa: RUF012
    rate: Formula | None = None
    law: OneLaw | None = None
    weight: Formula | None = None
    growth: TokenGrowth | None = None
    priority: Count = 1
    servers: Annotated[int | str, PlainValidator(_servers)] = 1
    guard: StrictStr | None = None
    memory: Literal["enabling", "age"] = "enabling"
    counted_as: StrictStr | None = None

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        timings = [name for name in ("rate", "law", "weight", "growth") if getattr(self, name) is not None]
        if len(timings) != 1:
            raise InputError(
                f"{self.name!r} needs exactly one of rate, law, weight and growth, got {timings or 'none'}"
            )
        if self.weight is None and self.priority != 1:
            raise InputError("is for immediate transitions, which have a weight; remove it", "priority")
        if self.weight is not None and self.servers != 1:
            raise InputError("has no meaning for an immediate transition; remove it", "servers")
        if self.memory == "age" and (self.law is None or self.servers != 1):
            raise InputError("'age' is for a transition with a law and one server", "memory")
        return self
