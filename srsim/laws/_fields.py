"""The types of model fields that hold laws."""

from typing import Annotated, Any, Protocol, TypeAlias

from pydantic import PlainValidator

from srsim.base import read_each
from srsim.base.descriptions import Listed, Table, from_table, is_list
from srsim.laws._base import NAMED, Law
from srsim.laws._overrides import with_overrides_honoured
from srsim.laws._scipy import from_scipy


class Distribution(Protocol):
    """A distribution from scipy.stats, of either generation."""

    def support(self) -> Any: ...
    def cdf(self, x: Any, /) -> Any: ...


LawLike: TypeAlias = Law | Table | Distribution


def as_law(value: Any) -> Law:
    """A law from itself, its table in a scenario, or a scipy.stats distribution. Every law enters a model here."""
    if isinstance(value, Law):
        return with_overrides_honoured(value)
    if hasattr(value, "support") and hasattr(value, "cdf"):
        return from_scipy(value)
    return from_table(value, "law", NAMED)


def one_or_many_laws(value: Any) -> Law | tuple[Law, ...]:
    return read_each(as_law, value) if is_list(value) else as_law(value)


LawList = Annotated[tuple[Law, ...], Listed]
OneLaw = Annotated[Law, PlainValidator(as_law, json_schema_input_type=Law)]
OneOrManyLaws = Annotated[Law | tuple[Law, ...], PlainValidator(one_or_many_laws, json_schema_input_type=Law | LawList)]
