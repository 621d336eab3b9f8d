"""What hazards and laws share when they are given by a formula in t."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import numpy as np

from srsim.base import InputError, located
from srsim.base.arrays import Floats
from srsim.base.descriptions import Description, Numbers
from srsim.base.frozen import FrozenDict
from srsim.formulas import (
    Expression,
    Parameters,
    UndefinedFormulaError,
    parameters_of,
    parse_formula,
    precise_in_time,
    reading,
    with_rounding,
)


class InTime(Description):
    """Exactly one of its `_alternatives` is a formula in t and the `parameters`."""

    parameters: Numbers = {}  # noqa: RUF012

    @classmethod
    def _resolve_keys(cls, fields: dict[str, Any]) -> dict[str, Any]:
        """It keeps those of a scenario's parameters that its formula uses."""
        for key in cls._alternatives:
            if isinstance(text := fields.get(key), int | float) and not isinstance(text, bool):
                fields[key] = repr(text)
            elif (offered := parameters_of(text)) and isinstance(own := fields.get("parameters", {}), Mapping):
                with located(key):
                    used = offered.used_in(parse_formula(str(text), ["t", *offered, *own], what="name"))
                fields |= {key: str(text), "parameters": used | dict(own)}
        return super()._resolve_keys(fields)

    def _key(self) -> str:
        self._check_alternatives()
        return next(key for key in self._alternatives if key in self._given())

    @contextmanager
    def _reading(self) -> Iterator[None]:
        with located(self._key()), reading(self._given()[self._key()]):
            yield

    def _written(self) -> Expression:
        """The formula, with the parameters' values in it."""
        return _put_together(key := self._key(), self._given()[key], FrozenDict(self.parameters))

    def to_dict(self) -> dict[str, Any]:
        table = super().to_dict()
        parameters = table.pop("parameters")
        return table | ({"parameters": parameters} if parameters else {})


@lru_cache(maxsize=1024)
def _put_together(key: str, text: str, values: FrozenDict[str, float]) -> Expression:
    with located("parameters"):
        parameters = Parameters.read(values)
    with located(key):
        expression = parse_formula(text, ["t", *parameters], what="name")
        with reading(text):
            return parameters.put_into(expression)


def value_at(expression: Expression, t: float) -> float:
    """With limits at 0 and inf, and NaN where there is no value."""
    try:
        return float(precise_in_time(expression, {}, t).value)
    except UndefinedFormulaError:
        return math.nan


def check_against_slope(expression: Expression, start: float, times: Floats, values: Floats, errors: Floats) -> None:
    """Refuse a formula whose `values`, as its slope gives them, are not its own: it starts elsewhere, or it jumps."""
    if not abs((first := value_at(expression, 0.0)) - start) <= 1e-12:
        raise InputError(f"it must be {start:g} at t = 0, but is {first:.12g} there")
    own, noise = with_rounding(expression, {"t": times})
    with np.errstate(invalid="ignore"):
        apart = np.abs(own - values) > 1e-9 * np.abs(values) + 1e-12 + 10 * (errors + noise)
    if apart.any():
        raise InputError(f"it jumps at about t = {times[apart.argmax()]:.6g}. It must be continuous")
