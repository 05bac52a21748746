"""Reads the options of `simfactory.load` from a file, for an export that comes every week."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from simfactory.formats.documents.document import FLAGS
from simfactory.formats.source import Source
from simfactory.model.errors import InputError, Problem, suggestion
from simfactory.model.time import exact

_TEXTS = ("format", "instance", "start", "date_order", "decimal", "encoding", "sheet")
_KINDS: dict[str, type] = {
    **dict.fromkeys((*_TEXTS, "time_unit", "time_zone"), str),
    **dict.fromkeys(("columns", "tables", "column_units"), dict),
    **dict.fromkeys(("labels", "ignore"), list),
    "no_wait": bool,
    "stations": int,
    "cycle_time": float,
}
_ALLOWED = {
    str: "text",
    dict: "a mapping, such as {job: Auftrag}",
    list: "a list of headings",
    bool: "true or false",
    int: "a whole number",
    float: "a number",
}


def with_saved_options(path: Path, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the file's options, with those that are given overriding or extending them."""
    options = _saved(path)
    for key, value in given.items():
        if isinstance(value, Mapping):
            options[key] = {**options.get(key, {}), **value}
        elif _KINDS[key] is list:
            options[key] = [*options.get(key, ()), *value]
        elif value is not None and value is not False:
            options[key] = value
    return {**given, **options}


def _saved(path: Path) -> dict[str, Any]:
    from simfactory.formats.documents.yaml_syntax import parse_yaml

    document = parse_yaml(Source(path).text_with_names, path)
    if not isinstance(document.data, dict):
        example = "expected a mapping of options, such as date_order: day-first"
        raise InputError(Problem(example, place=str(path)))
    options, problems = {}, []
    for written, value in document.data.items():
        key, place = written.replace("-", "_"), document.place((written,))
        if key not in _KINDS:
            hint = suggestion(key, _KINDS)
            problems.append(Problem(f"unknown option {written!r}; {hint}", place=place))
        elif value is not None:
            try:
                options[key] = _value(_KINDS[key], value)
            except (ValueError, KeyError):
                found = f"{written} is {str(value)[:80]!r}; expected {_ALLOWED[_KINDS[key]]}"
                problems.append(Problem(found, place=place))
    if problems:
        raise InputError(*problems)
    return options


def _value(kind: type, value: Any) -> Any:
    """YAML's scalars arrive as the text that was written."""
    if kind is list and isinstance(value, str):
        value = [value]
    if kind in (list, dict):
        items = value.values() if isinstance(value, dict) else value
        if isinstance(value, kind) and all(isinstance(item, str) for item in items):
            return value
    elif isinstance(value, str):
        if kind is bool:
            return FLAGS[value.lower()]
        return exact(value) if kind is float else kind(value)
    raise ValueError
