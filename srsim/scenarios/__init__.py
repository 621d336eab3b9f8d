"""Scenario files: reading, changing and writing them, their schema, and the built-in examples. Not public."""

from srsim.scenarios._fields import with_field as with_field, with_laws as with_laws
from srsim.scenarios._scenario import (
    FORMAT as FORMAT,
    Scenario as Scenario,
    example_path as example_path,
    examples as examples,
    load as load,
    load_changed as load_changed,
    scenario_from_table as scenario_from_table,
)
from srsim.scenarios._schema import scenario_schema as scenario_schema
from srsim.scenarios._writer import write_scenario as write_scenario
