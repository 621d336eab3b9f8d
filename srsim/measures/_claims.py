"""A claim: what a user says that a measure is, as a formula in t or as its Laplace transform in s."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from srsim.base import InputError, located, shown, unknown
from srsim.base.descriptions import number
from srsim.formulas import Expression, Parameters, names, parameters_of, parse_formula
from srsim.measures._measure import Measure


@dataclass(frozen=True, eq=False)
class ClaimedFormula:
    text: str
    expression: Expression
    parameters: Parameters
    is_transform: bool

    def as_written(self) -> Any:
        """Its value in a scenario's table of claims."""
        return {"laplace": self.text} if self.is_transform else self.text


def is_claim(value: object) -> bool:
    """Whether a curve is given as a formula, and not as a function or a list of values."""
    return isinstance(value, str | Mapping)


def parse_claim(measure: Measure, claim: object) -> ClaimedFormula:
    """From a formula, a number, or a table with the key ``laplace``."""
    if measure.is_distribution:
        instead = "prob({} == k) with k as a parameter" if measure.function == "law" else "ever({})"
        raise InputError(f"a formula claims one curve; claim {instead.format(measure.inner_text)}")
    if not isinstance(claim, Mapping):
        return _formula(measure, claim, "t")
    if list(claim) != ["laplace"]:
        key = next((key for key in claim if key != "laplace"), "")
        raise InputError(f'{unknown("key", key, ["laplace"])}. A claim is "a formula in t", or {{ laplace = "in s" }}')
    with located("laplace"):
        if measure.is_timeless:
            raise InputError(f"{measure.text} is one number, so it has no transform; give its formula")
        return _formula(measure, claim["laplace"], "s")


def _formula(measure: Measure, text: object, variable: str) -> ClaimedFormula:
    if isinstance(text, Real):
        text = "inf" if text == float("inf") else repr(number(text))
    if not isinstance(text, str):
        raise InputError(f'must be a formula in quotes, such as "1 - exp(-t)", got {shown(text)}')
    parameters = parameters_of(text)
    if variable in parameters:
        raise InputError(f"{variable} is the variable of a transform; give the parameter {variable} another name")
    expression = parse_formula(text, [*parameters, variable], what="name")
    if measure.is_timeless and variable in names(expression):
        raise InputError(f"{measure.text} is one number, so its formula cannot use t; got {shown(text)}")
    return ClaimedFormula(str(text), expression, parameters, is_transform=variable == "s")
