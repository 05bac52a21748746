"""What the JSON Schema says of each kind of value. The model's own checks have the last word."""

from collections.abc import Iterable
from typing import Any

from simfactory.model.distribution import FAMILIES
from simfactory.model.lot import INTERVAL_KEYS, LOT_KEYS
from simfactory.model.objective import ALL_OBJECTIVES

Schema = dict[str, Any]


def either(*schemas: Schema) -> Schema:
    return {"anyOf": list(schemas)}


def one_or_many(item: Schema) -> Schema:
    return either(item, {"type": "array", "items": item})


def choice(words: Iterable[str]) -> Schema:
    return {"enum": list(words)}


def by_name(value: Schema) -> Schema:
    return {"type": "object", "additionalProperties": value}


TEXT: Schema = {"type": ["string", "number"]}
FLAG = either({"type": "boolean"}, choice(("yes", "no", "on", "off")))
NUMBER: Schema = {"type": "number", "minimum": 0}
SHARE: Schema = NUMBER | {"maximum": 1}
COUNT: Schema = {"type": "integer", "minimum": 0}
INSTANT = either({"type": "number"}, {"type": "string", "pattern": r"^\d{4}[-/.]\d"})
NAMES = one_or_many(TEXT)
_WEIGHTS = by_name(NUMBER) | {"propertyNames": choice(ALL_OBJECTIVES), "minProperties": 1}
OBJECTIVES = one_or_many(either(choice(ALL_OBJECTIVES), _WEIGHTS))
DURATION: Schema = either(
    NUMBER,
    {
        "type": "object",
        "required": ["distribution"],
        "properties": {
            "distribution": choice(FAMILIES),
            **{
                parameter: one_or_many(NUMBER) if name == "empirical" else NUMBER
                for name, family in FAMILIES.items()
                for parameter in (*family.required, *family.optional)
            },
        },
        "additionalProperties": False,
    },
)
OPERATION_TIME: Schema = either(
    DURATION,
    {
        "type": "object",
        "properties": dict.fromkeys(LOT_KEYS, DURATION) | dict.fromkeys(INTERVAL_KEYS, NUMBER),
        "additionalProperties": False,
    },
)
