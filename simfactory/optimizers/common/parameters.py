"""Turns what the user gave with ``--set`` or from Python into a method's parameters.

A method declares them as a frozen dataclass with defaults. A field is an int, float, bool, str
or Literal, or one of these or None. It is made by `setting`. Rules that tie fields together go in
``__post_init__``.
"""

import dataclasses
import math
import numbers
from collections.abc import Mapping
from types import NoneType, UnionType
from typing import TYPE_CHECKING, Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

from simfactory.model.errors import InputError, suggestion

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

P = TypeVar("P", bound="DataclassInstance")

_LARGEST_INTEGER = 10**18
_TRUTH = {
    **dict.fromkeys(("true", "yes", "on", "1"), True),
    **dict.fromkeys(("false", "no", "off", "0"), False),
}


@dataclasses.dataclass(frozen=True)
class NoParameters:
    """For a method with nothing to set."""


def setting(default: object, text: str, **limits: float) -> Any:
    """Declare a field with its help. A number may have ``min`` and ``max``, both inclusive."""
    return dataclasses.field(default=default, metadata={"help": text, **limits})


def parse_parameters(cls: type[P], given: Mapping[str, object]) -> P:
    """Return the parameters, or raise InputError with every name and value that is wrong."""
    fields = {field.name: field for field in dataclasses.fields(cls)}
    kinds = get_type_hints(cls)
    values: dict[str, object] = {}
    problems = []
    for spelling, value in given.items():
        name = str(spelling).replace("-", "_")
        if name not in fields:
            problems.append(f"unknown parameter {spelling!r}; {suggestion(name, fields)}")
            continue
        try:
            values[name] = _convert(value, kinds[name], fields[name].metadata)
        except ValueError as allowed:
            problems.append(f"parameter {name} is {value!r}; expected {allowed}")
    if problems:
        raise InputError(*problems)
    return cls(**values)


def _convert(value: object, kind: Any, limits: Mapping[str, Any]) -> object:
    """Raises ValueError with the words for what is allowed."""
    word = str(value).strip().casefold()
    if get_origin(kind) in (Union, UnionType):
        if word == "none":
            return None
        (required,) = (each for each in get_args(kind) if each is not NoneType)
        try:
            return _convert(value, required, limits)
        except ValueError as allowed:
            raise ValueError(f"{allowed}, or none") from None
    if get_origin(kind) is Literal:
        choices = {str(choice).casefold(): choice for choice in get_args(kind)}
        if word not in choices:
            raise ValueError(f"one of {', '.join(choices)}")
        return choices[word]
    if kind is bool:
        if word not in _TRUTH:
            raise ValueError("true or false")
        return _TRUTH[word]
    if kind is str:
        if not isinstance(value, str):
            raise ValueError("text")
        return value
    return _number(value, kind is int, limits.get("min", -math.inf), limits.get("max", math.inf))


def _number(value: object, is_whole: bool, low: float, high: float) -> float:
    number = _as_number(value)
    if is_whole and math.isfinite(number) and abs(number) > _LARGEST_INTEGER:
        low, high = max(low, -_LARGEST_INTEGER), min(high, _LARGEST_INTEGER)
    if math.isfinite(number) and low <= number <= high and not (is_whole and number % 1):
        return int(number) if is_whole else float(number)
    noun = "a whole number" if is_whole else "a number"
    if math.isfinite(low) and math.isfinite(high):
        raise ValueError(f"{noun} from {low:,} to {high:,}")
    if math.isfinite(low):
        raise ValueError(f"{noun} of at least {low:,}")
    raise ValueError(f"{noun} of at most {high:,}" if math.isfinite(high) else noun)


def _as_number(value: object) -> float:
    """Return NaN for what is no number. Whole numbers stay exact."""
    if isinstance(value, bool) or not isinstance(value, str | numbers.Number):
        return math.nan
    try:
        number = float(value)  # type: ignore[arg-type]
        return int(str(value)) if math.isfinite(number) and str(value).isdigit() else number
    except (ValueError, TypeError, OverflowError):
        return math.nan
