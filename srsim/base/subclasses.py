"""What a user's subclass of a description changes in the class that it extends."""

from functools import lru_cache
from inspect import getattr_static

from pydantic import BaseModel

from srsim.base._errors import InputError

# These only build or show a description, so every route still reads the same thing from its fields.
_HARMLESS = {"replace", "to_dict", "to_dot", "with_growth", "scaled", "module", "copy", "_reciprocals", "_abc_impl"}


def _is_ours(cls: type) -> bool:
    return cls.__module__.partition(".")[0] == "srsim"


def built_in(cls: type[BaseModel]) -> type[BaseModel]:
    """The nearest of srsim's own classes among the ancestors, or the class itself."""
    return next(base for base in cls.__mro__ if _is_ours(base) and issubclass(base, BaseModel))


@lru_cache(maxsize=256)
def overridden(cls: type[BaseModel]) -> tuple[str, ...]:
    """The methods, properties and fields whose behaviour the class or its mixins replace."""
    base = built_in(cls)
    behaviour = {"__getattribute__", *base.model_fields} | {
        name
        for ancestor in filter(_is_ours, base.__mro__)
        for name, member in vars(ancestor).items()
        if name == "__call__" or not (name.startswith(("__", "model_")) or isinstance(member, classmethod))
    }
    behaviour -= _HARMLESS | base.__pydantic_decorators__.model_validators.keys()
    added = cls.model_fields.keys() - base.model_fields.keys()
    return tuple(
        name
        for name in sorted(behaviour)
        if name in added or getattr_static(cls, name, None) is not getattr_static(base, name, None)
    )


def refuse_overrides(cls: type[BaseModel]) -> None:
    """Each route reads a model's fields in its own way, so none would follow a method that is replaced."""
    if _is_ours(cls):
        return
    base, changed = built_in(cls), list(overridden(cls))
    if "kind" in base.model_fields and cls.model_fields["kind"].default != base.model_fields["kind"].default:
        changed.append("kind")
    if changed:
        raise InputError(
            f"the class {cls.__name__} overrides {', '.join(changed)} of {base.__name__}, which the engines and "
            "solvers would not follow. Say it with the model's fields, or write the behaviour as a srsim.models.Process"
        )
