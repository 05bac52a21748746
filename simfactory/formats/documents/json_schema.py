"""The JSON Schema of scenario files, for editors to complete and check them."""

import json
from typing import Any

from pydantic import TypeAdapter

from simfactory.formats.documents import value_schemas
from simfactory.formats.documents.shape import LINE_SHAPE, SCENARIO_SHAPE


def schema_text() -> str:
    shapes: dict[str, TypeAdapter[Any]] = {"shop": SCENARIO_SHAPE, "line": LINE_SHAPE}
    roots, definitions = TypeAdapter.json_schemas(
        [(name, "validation", shape) for name, shape in shapes.items()]
    )
    records = definitions["$defs"]
    for record in records.values():
        record["additionalProperties"] = False
        record["title"] = record["title"].removesuffix("Keys")
        for key, value in record["properties"].items():
            value.pop("title", None)
            if key not in record.get("required", ()):
                record["properties"][key] = {"anyOf": [value, {"type": "null"}]}
    # These may be written shorter, which the shapes allow by code.
    for name in ("MachineKeys", "MaterialKeys", "StationKeys"):
        records[name] = value_schemas.either(records[name], value_schemas.TEXT)
    records["LineKeys"]["properties"]["stations"]["anyOf"].append(value_schemas.COUNT)
    schema = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "simfactory scenario",
        "anyOf": list(roots.values()),
        **definitions,
    }
    return json.dumps(schema, indent=1) + "\n"
