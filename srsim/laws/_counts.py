"""The law of a random count of errors."""

import math
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from pydantic import PlainValidator

from srsim.base import InputError
from srsim.base.arrays import Floats
from srsim.base.descriptions import Description, NonNegative, from_table, validated


class Poisson(Description):
    """A count of errors that is drawn afresh in each replication. It is no duration.

    Parameters
    ----------
    mean : float
        The mean count.

    Examples
    --------
    >>> import srsim
    >>> model = srsim.models.Debugging(errors=srsim.laws.Poisson(mean=30), hazard={"form": "constant", "rate": 0.1})
    """

    law: Literal["poisson"] = "poisson"
    mean: NonNegative

    def _most(self, lost: float = 1e-30) -> int:
        """The count above which there is at most this probability."""
        from scipy import special

        counts = np.floor(self.mean + np.linspace(0, 12 * math.sqrt(self.mean) + 70, 2000))
        return int(counts[(special.pdtrc(counts, self.mean) <= lost).argmax()])

    def _weights(self, most: int) -> Floats:
        """Its law over 0..most."""
        from scipy import stats

        weights = stats.poisson.pmf(np.arange(most + 1), self.mean)
        return np.asarray(weights / weights.sum())

    def _check_rows(self, most: int, field: str) -> None:
        """For a model whose matrix has rows for 0..most errors."""
        if (needed := self._most(1e-15)) > most:
            raise InputError(
                f"with the mean {self.mean:g} there may be up to {needed} errors, but after_repair has rows for 0 to "
                f"{most}. Add rows, which a rule makes easy",
                field,
            )


def count_or_poisson(plain: Any, written: Any) -> PlainValidator:
    """Check a table as a Poisson law, and anything else as the type `plain`."""

    def check(value: Any) -> Any:
        if isinstance(value, Mapping):
            return from_table(value, "law", [Poisson])
        return value if isinstance(value, Poisson) else validated(plain, value)

    return PlainValidator(check, json_schema_input_type=written | Poisson)
