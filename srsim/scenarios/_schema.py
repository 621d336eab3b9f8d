"""The JSON Schema of scenario files, derived from the descriptions that read them."""

import inspect
import re
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from srsim.base.descriptions import Description
from srsim.laws import NAMED, hazards
from srsim.measures import TimeGrid
from srsim.models import FAMILIES, Net
from srsim.scenarios._scenario import FORMAT

Schema = dict[str, Any]
_PARAMETER = re.compile(r"^(\w+) : .*\n((?:    .*\n?)+)", re.MULTILINE)
"""An entry of a docstring's Parameters, which describes that key in the schema too."""

_UNIONS: Mapping[str, tuple[str, Sequence[type[Description]], str]] = {
    "Model": ("kind", FAMILIES, "The system. Its kind decides its other keys."),
    "Law": ("law", NAMED, 'A probability law, such as { law = "exponential", rate = 1 }.'),
    "Hazard": ("form", hazards._FORMS, 'A rate that depends on time, such as { form = "constant", rate = 1 }.'),
}


def scenario_schema() -> Schema:
    """The schema of format 1. It accepts every scenario that srsim does, and leaves sums and sizes to srsim."""
    definitions: Schema = {}
    for tag, classes, _ in _UNIONS.values():
        for cls in classes:
            schema = cls.model_json_schema(schema_generator=_ForToml)
            definitions |= schema.pop("$defs", {})
            schema["required"] = [tag, *schema.get("required", [])]
            definitions[f"{tag}.{cls.model_fields[tag].default}"] = schema
    definitions |= {name: _tagged(*union) for name, union in _UNIONS.items()}  # in place of the abstract classes
    definitions["Modules"]["required"].remove("failure_rates")  # as a part of a system
    time = {"anyOf": [{"type": "number", "minimum": 0}, {"const": "inf"}]}
    measure = {"type": "string", "minLength": 1}
    return {
        "$schema": _ForToml.schema_dialect,
        "title": "srsim scenario",
        "description": "A model, the measures asked of it, and the times.",
        "type": "object",
        "properties": {
            "format": {"description": "The version of this format.", "const": FORMAT},
            "title": {"description": "It heads plots and reports.", "type": "string"},
            "times": {
                "description": "A list, which may hold inf, or a grid such as { stop = 20, points = 41 }.",
                "anyOf": [{"type": "array", "items": time}, _grid(), time],
            },
            "measures": {
                "description": 'What is asked, such as "availability" or "mean(failures)".',
                "anyOf": [{"type": "array", "items": measure, "minItems": 1}, measure],
            },
            "model": {"$ref": "#/$defs/Model"},
        },
        "required": ["measures", "model"],
        "additionalProperties": False,
        "$defs": dict(sorted(definitions.items())),
    }


def _tagged(tag: str, classes: Sequence[type[Description]], description: str) -> Schema:
    names = [cls.model_fields[tag].default for cls in classes]
    return {
        "description": description,
        "type": "object",
        "properties": {tag: {"enum": names}},
        "required": [tag],
        "oneOf": [{"$ref": f"#/$defs/{tag}.{name}"} for name in names],
    }


def _grid() -> Schema:
    schema = TimeGrid.model_json_schema(schema_generator=_ForToml)
    schema["properties"]["points"]["minimum"] = 2
    return schema | {"description": "Evenly spaced times from `start` to `stop`, or their logarithms with `log`."}


class _ForToml(GenerateJsonSchema):
    """Descriptions as a file spells them. TOML has no null, so an optional key is just left out."""

    def nullable_schema(self, schema: Any) -> Schema:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: Any) -> Schema:
        found = super().default_schema(schema)
        return {key: value for key, value in found.items() if value is not None}

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def model_schema(self, schema: Any) -> Schema:
        cls, found = schema["cls"], super().model_schema(schema)
        keys, required = found["properties"], found.pop("required", [])
        found.pop("title", None)
        if cls.__doc__:  # its summary only: the rest is for Python's users
            found["description"] = " ".join(cls.__doc__.split("\n\n")[0].split())
        if cls is Net:
            keys |= {"file": {"type": "string"}, "page": {"type": "string"}}
            required.remove("places")
            found["dependentRequired"] = {"transitions": ["places"], "page": ["file"]}
        groups = [group.split() for group in cls._alternatives]
        for other, field in cls._reciprocals.items():
            keys[other] = dict(keys[field])
            groups += [[field], [other]]
        for key, text in _PARAMETER.findall(inspect.cleandoc(cls.__doc__ or "")):
            if key in keys:  # a system's processes are for Python alone
                keys[key]["description"] = " ".join(text.split())
        if groups:
            found["oneOf"] = [{"required": group} for group in groups]
        for group in groups:
            for key in group if len(group) > 1 else ():
                found.setdefault("dependentRequired", {})[key] = [other for other in group if other != key]
        required = [key for key in required if not any(key in group for group in groups)]
        return found | ({"required": required} if required else {})
