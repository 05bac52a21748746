"""Builds the scenario that a document describes, or reports its problems with their places."""

import difflib
import reprlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from pydantic import TypeAdapter, ValidationError

from simfactory.formats.documents.document import VERSION, Document
from simfactory.formats.documents.shape import (
    LINE_SHAPE,
    RECORDS_UNDER,
    SCENARIO_SHAPE,
    LineKeys,
    ScenarioKeys,
)
from simfactory.model.assembly import AssemblyLine
from simfactory.model.errors import InputError, KeyPath, Problem, suggestion
from simfactory.model.scenario import Scenario

_PROBLEMS_EXPLAINED = 1000
_OPENING_ITEMS = 30
_MENDING_ROUNDS = 3
_REPEATS_WORTH_A_PROBE = 100_000
_LONE_RECORDS = ("failures", "at", "batch", "rework")
_REPEATED_LISTS = {
    "products": ("operations", ("id", "machines")),
    "jobs": ("operations", ("id", "machines")),
    "machines": ("setups", ("from", "to", "time")),
}


class _Kind(NamedTuple):
    keys: type
    shape: TypeAdapter[Any]
    build: Callable[..., Scenario | AssemblyLine]


def _kind_of(data: dict[str, Any]) -> _Kind:
    if len(data.keys() & {"stations", "tasks"}) > len(data.keys() & {"machines", "jobs"}):
        return _Kind(LineKeys, LINE_SHAPE, AssemblyLine)
    return _Kind(ScenarioKeys, SCENARIO_SHAPE, Scenario)


def build_scenario(document: Document) -> Scenario | AssemblyLine:
    try:
        _check_version(document.data)
        if document.repeated_values > _REPEATS_WORTH_A_PROBE:
            _probe(document.data)
        return _scenario(document.data)
    except InputError as error:
        placed = (p._replace(place=document.place(p.path)) for p in error.problems)
        # An alias repeats a mistake wherever it is used.
        raise InputError(*{str(problem): problem for problem in placed}.values()) from None


def _check_version(data: Any) -> None:
    if not isinstance(data, dict):
        raise InputError(f"found {_shown(data)}; expected a mapping with machines and jobs")
    version = data.get("version")
    if version is not None and str(version) not in (f"{VERSION}", f"{VERSION}.0"):
        is_newer = str(version).isdecimal() and str(version).strip("0")
        advice = "; a newer simfactory may read this file" if is_newer else ""
        message = f"version is {_shown(version)}; expected {VERSION}{advice}"
        raise InputError(Problem(message, ("version",)))


def _probe(data: dict[str, Any]) -> None:
    """Check what aliases repeat once, since a million copies of a fault would fill the memory."""
    seen: set[int] = set()
    skipped: set[KeyPath] = set()

    def is_repeat(value: object, path: KeyPath) -> bool:
        if id(value) in seen:
            skipped.add(path)
        seen.add(id(value))
        return path in skipped

    thinned = dict(data)
    for outer, (inner, required) in _REPEATED_LISTS.items():
        if type(data.get(outer)) is not list:
            continue
        thinned[outer] = [dict(each) if type(each) is dict else each for each in data[outer]]
        for position, record in enumerate(thinned[outer]):
            if type(record) is dict and type(items := record.get(inner)) is list:
                path = (outer, position, inner)
                record[inner] = [
                    dict.fromkeys(required)
                    if type(item) is dict and is_repeat(item, (*path, k))
                    else item
                    for k, item in enumerate([] if is_repeat(items, path) else items)
                ]
    try:
        _scenario(thinned)
    except InputError as error:
        thin = {path[:2] for path in skipped}
        if problems := [
            problem
            for problem in error.problems
            if not _is_under(problem.path, skipped)
            if problem.path[:2] not in thin or "unknown operation" not in problem.message
        ]:
            raise InputError(*problems) from None


def _scenario(data: dict[str, Any]) -> Scenario | AssemblyLine:
    kind = _kind_of(data)
    problems: list[Problem] = []
    mended: set[KeyPath] = set()
    # With its faults of shape mended the rest can be checked, so that one run shows every problem.
    for _ in range(_MENDING_ROUNDS):
        try:
            keys = kind.shape.validate_python(data)
            break
        except ValidationError as error:
            faults, count = _first_faults(data, error), error.error_count()
        problems += [_explain(data, f) for f in faults if not _is_under(f["loc"], mended)]
        if count > len(faults):
            raise InputError(f"the file has {count:,} problems; the first ones follow", *problems)
        for fault in faults:
            _mend(data, fault)
        mended.update(fault["loc"] for fault in faults if fault["type"] != "extra_forbidden")
    else:
        raise InputError(*problems)
    given: dict[str, Any] = {k: v for k, v in keys.items() if v is not None and k != "version"}
    try:
        scenario = kind.build(**given)
    except InputError as error:
        # A record that has lost its id makes every mention of it look wrong as well.
        lost = {_noun_at(path) for path in mended}
        problems += [
            problem
            for problem in error.problems
            if not _is_under(problem.path, mended)
            if not any(f"unknown {noun} " in problem.message for noun in lost if noun)
        ]
    if problems:
        raise InputError(*problems)
    return scenario


def _mend(data: Any, fault: Mapping[str, Any]) -> None:
    record, key = _at(data, fault["loc"][:-1]), fault["loc"][-1]
    if fault["type"] == "extra_forbidden":
        record.pop(key, None)
    elif isinstance(key, int):
        record[key] = {}
    else:
        holds_list = key in RECORDS_UNDER and key not in _LONE_RECORDS
        is_times = key == "machines" and len(fault["loc"]) > 1
        record[key] = [] if holds_list and not is_times else None


def _is_under(path: KeyPath, roots: set[KeyPath]) -> bool:
    return any(path[:length] in roots for length in range(1, len(path) + 1))


def _noun_at(path: KeyPath) -> str | None:
    """Return the kind of record whose ids a fault at this path hides, if it hides any."""
    names = [key for key in path if isinstance(key, str) and key != "id"]
    is_times = names[-1] == "machines" and len(names) > 1
    return RECORDS_UNDER[names[-1]][0] if names[-1] in RECORDS_UNDER and not is_times else None


def _first_faults(data: Any, error: ValidationError) -> Sequence[Mapping[str, Any]]:
    # Pydantic lists all faults or none, and aliases can repeat one until memory runs out.
    if error.error_count() > _PROBLEMS_EXPLAINED:
        try:
            _kind_of(data).shape.validate_python(_opening(data))
        except ValidationError as early:
            error = early
    return error.errors(include_url=False)[:_PROBLEMS_EXPLAINED]


def _opening(value: Any) -> Any:
    """Return a copy with only the first items of each list."""
    if isinstance(value, dict):
        return {key: _opening(item) for key, item in value.items()}
    return [_opening(item) for item in value[:_OPENING_ITEMS]] if type(value) is list else value


def _explain(data: Any, fault: Mapping[str, Any]) -> Problem:
    path: KeyPath = fault["loc"]
    key, found = path[-1], _shown(fault["input"])
    if fault["type"] == "extra_forbidden":
        message = f"unknown key {key!r}; {_hint(str(key), _keys_of(data, path[:-1]))}"
    elif fault["type"] == "missing":
        message = f"the key {key!r} is missing"
    elif fault["type"] == "list_type":
        message = f"{key} is {found}; expected a list"
    else:
        label = f"item {key + 1} of {path[-2]}" if isinstance(key, int) else key
        message = f"{label} is {found}; expected a mapping of {', '.join(_keys_of(data, path))}"
    owner = _owner(data, path[:-1])
    return Problem(f"{owner}: {message}" if owner else message, path)


def _hint(key: str, allowed: list[str]) -> str:
    if difflib.get_close_matches(key.casefold(), allowed, cutoff=0.7):
        return suggestion(key, allowed)
    return f"expected one of {', '.join(allowed)}"


def _keys_of(data: Any, path: KeyPath) -> list[str]:
    names = [key for key in path if isinstance(key, str)]
    return list((RECORDS_UNDER[names[-1]][1] if names else _kind_of(data).keys).__annotations__)


def _owner(data: Any, path: KeyPath) -> str:
    """Name the records along a path as the scenario's checks do: job 'axle', operation 'turn'."""
    names = []
    for depth, key in enumerate(path):
        record = _at(data, path[: depth + 1])
        if isinstance(key, int):
            name = record.get("id") if isinstance(record, dict) else None
            noun = RECORDS_UNDER[str(path[depth - 1])][0]
            names.append(f"{noun} {name!r}" if isinstance(name, str) else f"{noun} {key + 1}")
        elif isinstance(record, dict):
            names.append(key)
    return ", ".join(names)


def _at(data: Any, path: KeyPath) -> Any:
    for key in path:
        data = data[key]
    return data


def _shown(value: object) -> str:
    return "nothing" if value is None else reprlib.repr(value)
