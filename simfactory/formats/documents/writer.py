"""Writes a scenario as YAML or JSON that reads back equal."""

import dataclasses
import json
from datetime import date, datetime, time
from fractions import Fraction
from typing import Any, Literal

from simfactory.formats.dates import spell_moment
from simfactory.formats.documents.document import KEY_OF_FIELD, VERSION
from simfactory.formats.text import is_writable
from simfactory.model.assembly import AssemblyLine, Station
from simfactory.model.distribution import Distribution
from simfactory.model.errors import InputError
from simfactory.model.scenario import Scenario
from simfactory.model.time import MAX_DECIMALS, spell

# Long lists follow a record's other keys, in this order, with a line for each item.
_LISTED = (
    *("calendars", "crews", "materials", "transport", "machines", "products", "jobs"),
    *("shifts", "setups", "receipts", "operations", "holds", "pins", "stations", "tasks"),
)


class _Block(list[Any]):
    """A list with a line for each item."""


def scenario_text(scenario: Scenario | AssemblyLine, format: Literal["yaml", "json"]) -> str:
    """Return the text of a scenario file, without the keys that have their default values."""
    return _WRITERS[format]({"version": VERSION, **_record(scenario)})


def _record(record: Any) -> dict[str, Any]:
    keys = {
        KEY_OF_FIELD.get(field.name, field.name): _plain(value)
        for field in dataclasses.fields(record)
        if field.init and (value := getattr(record, field.name)) != field.default
    }
    for key in _LISTED:
        if isinstance(keys.get(key), list):
            keys[key] = _Block(keys.pop(key))
    return keys


def _plain(value: Any) -> Any:
    if isinstance(value, str | int | Fraction):
        return value
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, Station) and value == Station(value.id):
        return value.id
    if isinstance(value, Distribution):
        return {"distribution": value.name, **_plain(value.parameters)}
    if isinstance(value, datetime | time):
        return spell_moment(value)
    return value.isoformat() if isinstance(value, date) else _record(value)


def exact_digits(number: Fraction) -> str:
    if is_writable(number):
        return spell(number)
    raise InputError(f"a file cannot hold {number} exactly; round it to {MAX_DECIMALS} decimals")


def _is_block(value: Any) -> bool:
    if isinstance(value, dict):
        return any(isinstance(item, _Block) for item in value.values())
    return isinstance(value, _Block)


def _yaml_text(document: dict[str, Any]) -> str:
    import yaml

    def mapping(dumper: Any, value: Any) -> Any:
        return dumper.represent_mapping("tag:yaml.org,2002:map", value, not _is_block(value))

    def sequence(dumper: Any, value: Any) -> Any:
        return dumper.represent_sequence("tag:yaml.org,2002:seq", value, not _is_block(value))

    def decimal(dumper: Any, value: Fraction) -> Any:
        return dumper.represent_scalar("tag:yaml.org,2002:float", exact_digits(value))

    base = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    dumper: Any = type("ScenarioDumper", (base,), {"ignore_aliases": lambda self, data: True})
    for kind, representer in {
        dict: mapping,
        list: sequence,
        _Block: sequence,
        Fraction: decimal,
    }.items():
        dumper.add_representer(kind, representer)
    return str(yaml.dump(document, Dumper=dumper, sort_keys=False, allow_unicode=True, width=100))


def _json_text(document: dict[str, Any]) -> str:
    return _json(document, "") + "\n"


def _json(value: Any, indent: str) -> str:
    """The json module can neither write exact decimals nor keep short records on one line."""
    inner = indent + "  "
    if isinstance(value, dict):
        brackets, items = "{}", [f"{_json(k, inner)}: {_json(v, inner)}" for k, v in value.items()]
    elif isinstance(value, list):
        brackets, items = "[]", [_json(item, inner) for item in value]
    else:
        return (
            exact_digits(value)
            if type(value) is Fraction
            else json.dumps(value, ensure_ascii=False)
        )
    if not _is_block(value):
        return brackets[0] + ", ".join(items) + brackets[1]
    lines = ",\n".join(inner + item for item in items)
    return f"{brackets[0]}\n{lines}\n{indent}{brackets[1]}"


_WRITERS = {"yaml": _yaml_text, "json": _json_text}
