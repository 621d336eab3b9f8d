"""The check that a public formula gets a model of its own family."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

from srsim.base import InputError
from srsim.models import Model

_Formula = TypeVar("_Formula", bound=Callable[..., Any])


def for_kind(family: type[Model]) -> Callable[[_Formula], _Formula]:
    """Make a public formula refuse a model of another family."""

    def checking(formula: _Formula) -> _Formula:
        @wraps(formula)
        def checked(model: object, *arguments: Any, **options: Any) -> Any:
            if not isinstance(model, family):
                raise InputError(f"must be a {family.__name__} model, got {type(model).__name__}", "model")
            return formula(model, *arguments, **options)

        return cast(_Formula, checked)

    return checking
