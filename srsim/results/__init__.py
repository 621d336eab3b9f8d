"""What every result offers: a table, the record that replays it and, in `plots`, a figure. Not public."""

from srsim.results._tables import (
    Result as Result,
    SimulatedResult as SimulatedResult,
    Tabular as Tabular,
    software_versions as software_versions,
    stacked as stacked,
)
