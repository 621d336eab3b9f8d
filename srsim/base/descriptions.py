"""The base of laws and models: frozen, validated, and with errors that name field, value and remedy."""

import math
from collections.abc import Mapping, Sequence
from copy import deepcopy
from enum import Enum, auto
from functools import cache, lru_cache
from numbers import Integral, Real
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Protocol, Self, TypeAlias, TypeVar, get_args

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    GetJsonSchemaHandler,
    PlainValidator,
    TypeAdapter,
    ValidationError,
    model_validator,
)

from srsim.base._errors import InputError, located, nested_field, shown, unknown, unquoted, whole_number
from srsim.base.arrays import Floats
from srsim.base.frozen import frozen
from srsim.base.subclasses import refuse_overrides

SUM_TOLERANCE = 1e-9
_Described = TypeVar("_Described", bound="Description")


class SupportsArray(Protocol):
    """A NumPy array, a pandas Series or the like."""

    def __array__(self) -> Any: ...
    def __len__(self) -> int: ...


Table: TypeAlias = Mapping[str, Any]
VectorLike: TypeAlias = Sequence[float] | SupportsArray
MatrixLike: TypeAlias = Sequence[VectorLike] | SupportsArray


class Meaning(Enum):
    """What the real numbers in a model's field are, declared as in ``Annotated[NonNegative, Meaning.RATE]``.

    A check finds a model's rare outcomes by it. A law in such a field is the law of that number, and not of a duration.
    """

    PROBABILITY = auto()
    WEIGHTS = auto()
    """Each row is a probability law."""
    RATE = auto()
    GENERATOR = auto()
    """Each row has the rates of leaving one state, and sums to 0."""
    RELATIVE_WEIGHT = auto()
    """Only its ratio to the model's other such weights counts."""


class Description(BaseModel):
    """A value that a table in a scenario file describes.

    Nothing in it can be changed, and every way to a changed copy builds that copy afresh, so whatever is derived from
    the fields stays true to them.

    Type checkers derive a class's signature from its fields, which have the types that are stored. A class that accepts
    more, such as a list for a tuple or a `Table` for a law, declares ``__init__`` under ``if TYPE_CHECKING``.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", arbitrary_types_allowed=True)

    _reciprocals: ClassVar[Mapping[str, str]] = {}
    """Keys that may stand for the reciprocal of a field, such as ``mean`` for ``rate``."""
    _alternatives: ClassVar[tuple[str, ...]] = ()
    """Groups of keys, of which exactly one is given, in full. Spaces part the keys of a group."""
    _takes_overrides: ClassVar[bool] = False
    """Whether the routes follow a user's subclass that replaces methods, as they do for laws and hazards."""

    if not TYPE_CHECKING:

        def __init__(self, /, **fields):
            if not self._takes_overrides:
                refuse_overrides(type(self))
            try:
                super().__init__(**self._resolve_keys(fields))
            except ValidationError as error:
                raise _translated(error) from None

        def copy(self, **options):  # pydantic's older spelling of model_copy
            return type(self)(**dict(super().copy(**options)))

    @model_validator(mode="after")
    def _freeze(self) -> Self:
        vars(self).update({name: frozen(value) for name, value in self})
        return self

    def __setstate__(self, state: dict[Any, Any]) -> None:
        super().__setstate__(state | {"__dict__": dict(frozen(state["__dict__"]))})

    def __deepcopy__(self, memo: dict[int, Any] | None = None) -> Self:
        return type(self)(**deepcopy({name: value for name, value in self if name in self.model_fields_set}, memo))

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """A copy. With `update`, it is that of `replace`."""
        copied = super().model_copy(deep=deep)
        return copied.replace(**update) if update else copied

    @classmethod
    def model_construct(cls, _fields_set: set[str] | None = None, **values: Any) -> Self:
        """The same as calling the class: there is no description that has not been validated."""
        return cls(**values)

    @classmethod
    def _resolve_keys(cls, fields: dict[str, Any]) -> dict[str, Any]:
        valid = [*map(cls._key_of, cls.model_fields), *cls._reciprocals]
        fields = {cls._key_of(name): value for name, value in fields.items()}
        for key in fields:
            if key not in valid:
                raise InputError(unknown("key", key, valid))
        for other, field in cls._reciprocals.items():
            if (other in fields) == (field in fields):
                raise InputError(f"give exactly one of {field!r} and {other!r}")
            if other in fields:
                fields[field] = 1 / positive(fields.pop(other), other)
        return fields

    @classmethod
    def _key_of(cls, name: str) -> str:
        """A field is named as its key, unless a method has that name."""
        return getattr(cls.model_fields.get(name), "alias", None) or name

    def _given(self) -> dict[str, Any]:
        return {self._key_of(name): value for name, value in self if value is not None}

    def _check_alternatives(self) -> None:
        if len(self._given().keys() & self._alternatives) != 1:
            raise InputError(f"give exactly one of {' and '.join(map(repr, self._alternatives))}")

    def _hazard_sharers(self) -> tuple[int, float]:
        """How many sources of events a hazard among the fields drives at most, and a typical one's factor on it."""
        return 1, 1.0

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed.

        Parameters
        ----------
        **changes : object
            The new values, by field.

        Returns
        -------
        Description
            The copy. This one does not change.

        Raises
        ------
        InputError
            If a field is unknown or a value is wrong.
        """
        replaced = {field for other, field in self._reciprocals.items() if other in changes}
        return type(self)(**{name: value for name, value in self if name not in replaced} | changes)

    def to_dict(self) -> dict[str, Any]:
        """The table that describes this value in a scenario file.

        Returns
        -------
        dict
            The fields as plain numbers, lists and dicts, without those that are unset.
        """
        return {key: _plain(value) for key, value in self._given().items()}


@lru_cache(maxsize=256)
def meanings(cls: type[Description]) -> Mapping[str, Meaning]:
    """The fields that declare a meaning. The outermost counts, so that `Weights` are more than probabilities."""

    def declared(annotation: Any) -> Meaning | None:
        if isinstance(annotation, Meaning):
            return annotation
        return next(filter(None, map(declared, reversed(get_args(annotation)))), None)

    return {name: one for name, field in cls.model_fields.items() if (one := declared(field.rebuild_annotation()))}


def _plain(value: Any) -> Any:
    if isinstance(value, Description):
        return value.to_dict()
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return dict(value)
    if callable(value):
        return f"<Python function {getattr(value, '__qualname__', type(value).__name__)}>"
    return value


def _translated(error: ValidationError) -> InputError:
    first = error.errors()[0]
    field = ""
    for part in first["loc"]:
        field = nested_field(field, f"[{part}]" if isinstance(part, int) else part)
    cause = first.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        return InputError(cause.problem, nested_field(field, cause.field))
    if first["type"] == "missing":
        return InputError("this key is required; add it", field)
    expected = "must be a table" if first["type"] == "model_type" else first["msg"].replace("Input ", "")
    return InputError(f"{expected}, got {shown(first['input'])}", field)


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def validated(kind: Any, value: object, field: str = "") -> Any:
    """Check a value outside a description against one of the field types below."""
    with located(field):
        try:
            return _adapter(kind).validate_python(value)
        except ValidationError as error:
            raise _translated(error) from None


def from_table(table: object, tag: str, classes: Sequence[type[_Described]]) -> _Described:
    """Build the one of `classes` that the table's `tag` key names."""
    by_name = {cls.model_fields[tag].default: cls for cls in classes}
    if not isinstance(table, Mapping):
        example = f'{{ {tag} = "{next(iter(by_name))}", ... }}'
        raise InputError(f"must be a table such as {example}, got {shown(table)}")
    if tag not in table:
        keys = ", ".join(map(str, table)) or "none"
        raise InputError(f"the key {tag!r} is missing (found: {keys}). Set it to one of: {', '.join(by_name)}")
    if not isinstance(table[tag], str) or table[tag] not in by_name:
        raise InputError(unknown(tag, table[tag], by_name), tag)
    return by_name[table[tag]](**table)


def number(value: object, field: str = "") -> float:
    """Check a finite real number."""
    if isinstance(value := unquoted(value, field), bool) or not isinstance(value, Real):
        hint = "; remove the quotes, or build a scenario for a formula" if isinstance(value, str) else ""
        raise InputError(f"must be a number, got {shown(value)}{hint}", field)
    if (isinstance(value, Integral) and abs(int(value)) > 1e308) or not math.isfinite(value):
        raise InputError(f"must be a finite number, got {shown(value)}", field)
    return float(value)


def positive(value: object, field: str = "") -> float:
    """Check a finite number above 0."""
    if (checked := number(value, field)) <= 0:
        raise InputError(f"must be greater than 0, got {shown(value)}", field)
    return checked


def _non_negative(value: object) -> float:
    if (checked := number(value)) < 0:
        raise InputError(f"must be 0 or more, got {shown(value)}")
    return checked


def _probability(value: object) -> float:
    if not 0 <= (checked := number(value)) <= 1:
        raise InputError(f"must be a probability from 0 to 1, got {shown(value)}")
    return checked


def is_list(value: object) -> bool:
    """Whether a value is a list, a tuple, a range or an array."""
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) >= 1


def one_or_list(one: Any, many: Any) -> PlainValidator:
    """Check a list as the type `many`, and anything else as `one`, so that an error speaks of only one of them."""
    return PlainValidator(lambda value: validated(many if is_list(value) else one, value), one | many)


def table_of(check: Any, written: Any) -> PlainValidator:
    def table(value: Any) -> dict[str, Any]:
        if not isinstance(value, Mapping) or not all(isinstance(name, str) and name for name in value):
            raise InputError(f"must be a table of names, such as {{ A = 1 }}, got {shown(value)}")
        checked = {}
        for name, item in value.items():
            with located(name):
                checked[name] = check(item)
        return checked

    return PlainValidator(table, json_schema_input_type=dict[str, written])


def _items(value: Any) -> tuple[Any, ...]:
    if not is_list(value) or len(value) == 0:
        raise InputError(f"must be a list with at least one entry, got {shown(value)}")
    return tuple(value)


def _sums_to_one(weights: tuple[float, ...]) -> tuple[float, ...]:
    total = math.fsum(weights)
    if abs(total - 1) > SUM_TOLERANCE:
        raise InputError(
            f"{shown(list(weights))} sums to {total:.12g}, not 1. "
            f"Change an entry by {1 - total:+.6g} so that the row is a probability law"
        )
    return weights


def _square(rows: tuple[tuple[float, ...], ...]) -> tuple[tuple[float, ...], ...]:
    for index, row in enumerate(rows):
        if len(row) != len(rows):
            raise InputError(
                f"has {len(row)} entries, but the matrix has {len(rows)} rows; make it square", f"[{index}]"
            )
    return rows


class Keywords:
    """What the JSON Schema says of a type, besides what pydantic derives. It validates nothing."""

    def __init__(self, **keywords: Any) -> None:
        self._keywords = keywords

    def __get_pydantic_json_schema__(self, schema: Any, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        return handler(schema) | self._keywords


class _NotEmpty(BeforeValidator):
    def __get_pydantic_json_schema__(self, schema: Any, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        return handler(schema) | {"minItems": 1}


Listed = _NotEmpty(_items)
Square = AfterValidator(_square)
Number = Annotated[float, BeforeValidator(lambda value: number(value))]
Positive = Annotated[float, BeforeValidator(lambda value: positive(value)), Keywords(exclusiveMinimum=0)]
NonNegative = Annotated[float, BeforeValidator(_non_negative), Keywords(minimum=0)]
Rate = Annotated[NonNegative, Meaning.RATE]
Probability = Annotated[float, BeforeValidator(_probability), Keywords(minimum=0, maximum=1), Meaning.PROBABILITY]
Count = Annotated[int, BeforeValidator(lambda value: whole_number(value, "", 0)), Keywords(minimum=0)]
PositiveCount = Annotated[int, BeforeValidator(lambda value: whole_number(value, "", 1)), Keywords(minimum=1)]
Weights = Annotated[tuple[Probability, ...], Listed, AfterValidator(_sums_to_one), Meaning.WEIGHTS]
Matrix = Annotated[tuple[Annotated[tuple[Number, ...], Listed], ...], Listed, Square]
Numbers = Annotated[dict[str, float], table_of(number, float)]
Rates = Annotated[tuple[NonNegative, ...], Listed]
StochasticMatrix = Annotated[tuple[Weights, ...], Listed, Square]


def normalised(weights: Any) -> Floats:
    """Rows that sum to 1 within SUM_TOLERANCE, as an array whose rows sum to 1 within rounding."""
    array = np.array(weights, dtype=float)
    return np.asarray(array / array.sum(axis=-1, keepdims=True))


def as_weights(choice: int | tuple[float, ...], first: int = 0, size: int = 0) -> Floats:
    """The law over first, first + 1, ... of a whole number that is certain, or that is given by its weights."""
    if isinstance(choice, tuple):
        return normalised(choice)
    return np.eye(1, size or choice - first + 1, choice - first).ravel()
