"""Turns what users pass to a constructor into immutable values.

Nothing here rejects a value. What cannot be converted is kept, and the scenario's checks report
it together with the job or machine that it belongs to.
"""

import numbers
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from datetime import date
from typing import Any, NoReturn, TypeVar

from simfactory.model.time import as_datetime, exact

K = TypeVar("K")
V = TypeVar("V")


class FrozenDict(dict[K, V]):
    """A dict that cannot change, and so can be hashed."""

    __slots__ = ()

    def _refuse(self, *args: object, **kwargs: object) -> NoReturn:
        raise TypeError("scenarios are immutable: make a changed copy with dataclasses.replace")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)


EMPTY: FrozenDict[Any, Any] = FrozenDict()


def convert(record: object, **converters: Callable[[Any], object]) -> None:
    """Replace fields of a frozen dataclass while it is being built."""
    for field, converter in converters.items():
        if (value := getattr(record, field)) is not None:
            object.__setattr__(record, field, converter(value))


def name(value: Any) -> Any:
    if type(value) is str:
        return value
    is_whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    return str(value) if is_whole or isinstance(value, str) else value


def number(value: Any) -> Any:
    if type(value) is int:
        return value
    try:
        return exact(value)
    except ValueError:
        return value


def instant(value: Any) -> Any:
    # A missing timestamp (NaT) is a date that is unequal to itself.
    return as_datetime(value) if isinstance(value, date) and value == value else number(value)


def tuple_of(converter: Callable[[Any], object] | None = None) -> Callable[[Any], Any]:
    """Return a converter for a list, which takes a lone item as a list of one."""

    def to_tuple(values: Any) -> Any:
        if not isinstance(values, list | tuple):
            is_lone = isinstance(values, str | Mapping) or not isinstance(values, Iterable)
            values = (values,) if is_lone else values
        return tuple(map(converter, values) if converter else values)

    return to_tuple


def mapping_of(converter: Callable[[Any], object]) -> Callable[[Any], Any]:
    def to_mapping(values: Any) -> Any:
        if not isinstance(values, dict | Mapping):
            return values
        if not values:
            return EMPTY
        return FrozenDict({name(key): converter(value) for key, value in values.items()})

    return to_mapping


def record_of(kind: Callable[..., object], **renamed: str) -> Callable[[Any], Any]:
    """Return a converter that builds a record from a mapping of its keys, where they fit."""

    def to_record(value: Any) -> Any:
        if isinstance(value, Mapping):
            with suppress(TypeError):
                return kind(**{renamed.get(key, str(key)): item for key, item in value.items()})
        return value

    return to_record


names = tuple_of(name)
numbers_by_name = mapping_of(number)
