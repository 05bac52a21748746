"""Checks of single values, which collect problems that name their owner."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import datetime
from fractions import Fraction
from typing import Any, TypeVar
from unicodedata import normalize

from simfactory.model.distribution import Distribution
from simfactory.model.errors import KeyPath, Problem, suggestion
from simfactory.model.time import MAX_MAGNITUDE, exact, spell

T = TypeVar("T")

_SUGGESTED_PROBLEMS = 100
_CONTROL_CHARACTER = re.compile(r"[\x00-\x1f\x7f-\x9f]")


class Inspector:
    """Looks at the fields of one record. ``owner`` is how messages name that record."""

    __slots__ = ("has_start", "has_zone", "owner", "path", "problems")

    def __init__(
        self,
        problems: list[Problem],
        path: KeyPath = (),
        owner: str = "",
        has_start: bool = False,
        has_zone: bool = False,
    ) -> None:
        self.problems = problems
        self.path = path
        self.owner = owner
        self.has_start = has_start
        self.has_zone = has_zone

    def inside(self, path: KeyPath, owner: str) -> "Inspector":
        owner = f"{self.owner}, {owner}" if self.owner else owner
        return Inspector(self.problems, self.path + path, owner, self.has_start, self.has_zone)

    def report(self, path: KeyPath, message: str) -> None:
        text = f"{self.owner}: {message}" if self.owner else message
        self.problems.append(Problem(text, self.path + path))

    def reject(self, path: KeyPath, value: object, allowed: object, label: str = "") -> bool:
        shown = spell(value) if isinstance(value, Fraction) else repr(value)
        if isinstance(value, datetime):
            shown = str(value)
        self.report(path, f"{label or path[0]} is {shown[:200]}; expected {allowed}")
        return False

    def records(self, key: str, items: Any, kind: type[T]) -> Iterator[tuple[int, T]]:
        """Yield the items that are of the right class, with their positions."""
        if not isinstance(items, tuple):
            self.reject((key,), items, f"a list of {kind.__name__}")
            return
        for position, item in enumerate(items):
            if isinstance(item, kind):
                yield position, item
            else:
                self.reject((key, position), item, kind.__name__, f"an item of {key}")

    def identified(
        self, key: str, items: Any, kind: type[T], *, required: bool = False
    ) -> Iterator[tuple["Inspector", T]]:
        """Yield records whose ids must be unique, each with its own inspector."""
        noun = kind.__name__.lower()
        if required and items == ():
            self.report((key,), f"{key} is empty; expected at least one {noun}")
        seen: set[str] = set()
        for position, item in self.records(key, items, kind):
            name = item.id  # type: ignore[attr-defined]
            inspector = self.inside((key, position), f"{noun} {name!r}")
            if inspector.name(("id",), name):
                if name in seen:
                    inspector.report(("id",), f"this id is used twice; each {noun} needs its own")
                seen.add(name)
            yield inspector, item

    def name(self, path: KeyPath, value: object) -> bool:
        if isinstance(value, str) and value and value == value.strip():
            is_visible = value.isprintable() or not _CONTROL_CHARACTER.search(value)
            return is_visible or self.reject(path, value, "one line, with no control characters")
        return self.reject(path, value, "text that is not empty and has no spaces around it")

    def flag(self, key: str, value: object) -> bool:
        return isinstance(value, bool) or self.reject((key,), value, "true or false")

    def member(self, path: KeyPath, value: object, known: Collection[str], noun: str) -> bool:
        if isinstance(value, str) and value in known:
            return True
        # A near match costs a pass over all names, and only the first problems are shown.
        hint = f"; {_hint(value, known)}" if len(self.problems) < _SUGGESTED_PROBLEMS else ""
        self.report(path, f"unknown {noun} {value!r}{hint}")
        return False

    def members(self, path: KeyPath, values: Any, known: Collection[str], noun: str) -> bool:
        if not isinstance(values, tuple):
            return self.reject(path, values, f"a list of {noun} ids")
        found = [self.member((*path, i), value, known, noun) for i, value in enumerate(values)]
        return all(found)

    def count(self, path: KeyPath, value: object, least: int, label: str = "") -> bool:
        if type(value) is int and least <= value <= MAX_MAGNITUDE:
            return True
        return self.reject(path, value, f"a whole number, {least} or more", label)

    def number(self, path: KeyPath, value: Any, label: str = "", *, signed: bool = False) -> bool:
        try:
            number = exact(value)
        except ValueError as allowed:
            return self.reject(path, value, allowed, label)
        return signed or number >= 0 or self.reject(path, value, "0 or more", label)

    def positive(self, path: KeyPath, value: Any) -> bool:
        is_number = self.number(path, value, signed=True)
        return is_number and (exact(value) > 0 or self.reject(path, value, "a number above 0"))

    def duration(self, path: KeyPath, value: object, label: str = "") -> bool:
        if isinstance(value, dict):
            allowed = "a number, or a distribution such as {distribution: exponential, mean: 5}"
            return self.reject(path, value, allowed, label)
        if not isinstance(value, Distribution):
            return self.number(path, value, label)
        faults = list(value.faults())
        for fault in faults:
            self.report(path, f"{label or path[0]}: {fault}")
        return not faults

    def instant(self, path: KeyPath, value: object, *, signed: bool = False) -> bool:
        if isinstance(value, str) and not re.fullmatch(r"[+-]?\d*\.?\d+", value):
            return self.reject(path, value, "a number, or a date and time such as 2027-01-04 06:00")
        if not isinstance(value, datetime) or value != value:
            return self.number(path, value, signed=signed)
        if value.tzinfo is not None and not self.has_zone:
            return self.reject(path, value, "local time, with no time zone, or a time_zone setting")
        return self.has_start or self.reject(path, value, "a number, or a start for the scenario")

    def mapping(self, key: str, value: object, allowed: str) -> Mapping[str, Any]:
        if isinstance(value, dict):
            return value
        self.reject((key,), value, allowed)
        return {}

    def pairs(self, key: str, items: Any, allowed: str) -> Iterator[tuple[int, Sequence[Any]]]:
        for position, item in self.records(key, items, tuple):
            if len(item) == 2:
                yield position, item
            else:
                self.reject((key, position), list(item), allowed, f"an item of {key}")


def _hint(value: object, known: Collection[str]) -> str:
    """The usual suggestion would seem to repeat a name that differs only in its code points."""
    if isinstance(value, str) and not value.isascii():
        for form in ("NFC", "NFD"):
            if normalize(form, value) in known:
                return "its accents are stored in another way than where it is defined: retype both"
    return suggestion(value, known)
