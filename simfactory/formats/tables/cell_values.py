"""Lists, durations and distributions as one cell holds them, read and written."""

import json
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import datetime, time
from fractions import Fraction
from typing import Any, NamedTuple

from simfactory.formats.dates import spell_moment
from simfactory.formats.documents.writer import exact_digits
from simfactory.formats.tables.cells import Notation
from simfactory.formats.tables.fields import Kind
from simfactory.formats.tables.headings import UNIT_WORDS
from simfactory.formats.text import is_writable
from simfactory.model.distribution import FAMILIES, Distribution
from simfactory.model.errors import suggestion
from simfactory.model.time import UNIT_SECONDS, Exact, rounded, spell

_ITEM = re.compile(r'\s*(?:"((?:[^"]|"")*)"\s*(?=[,;\n]|\Z)|([^,;\n]+))')
_NEED = re.compile(r"(.*\S)\s*:\s*(\d{1,13})")
_AMOUNT = re.compile(r"(.*\S)\s*:\s*([^:]+)")
_DECIMAL_COMMA = re.compile(r"(:\s*\d+),(\d+\s*(?:;|$))")
_CLOCK = re.compile(r"(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:\.\d{1,6})?))?")
_TIME_OF_DAY = re.compile(r"(\d\d?)(?:[:.](\d\d)(:\d\d)?)?\s*([ap]m)?", re.IGNORECASE)
_WITH_UNIT = re.compile(r"(\d[\d.,' ]*?|[.,]\d+) ?([A-Za-z]+)\.? *")
_CALL = re.compile(r"([A-Za-z]+)\s*\((.*)\)")
_FLAGS = dict.fromkeys(("true", "yes", "y", "on", "x", "1", "wahr", "vrai"), True)
_FLAGS |= dict.fromkeys(("false", "no", "n", "off", "0", "falsch", "faux"), False)
_COUNTED = re.compile(r"\s*(pcs?|ea|pieces?|units?)\.?$", re.IGNORECASE)
_LARGEST_FACTOR, _SMALLEST_PERCENTAGE = 2, 10
_SPREADSHEET_FAULTS = ("#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#formula with no")


class CellReader(NamedTuple):
    """Reads a column's cells. Each method raises ValueError with the words for what is allowed."""

    notation: Notation
    unit: str | None
    """The scenario's."""
    column_unit: str | None = None

    def read(self, kind: Kind, cell: str) -> Any:
        return getattr(self, kind)(cell)

    def id(self, cell: str) -> str:
        if cell.startswith(_SPREADSHEET_FAULTS):
            raise ValueError("an id, not a spreadsheet's error")
        return str(cell)

    def text(self, cell: str) -> str:
        """Text in double quotes is read as JSON, which can keep line breaks and outer spaces."""
        if cell.startswith('"'):
            with suppress(ValueError):
                return str(json.loads(cell).encode().decode())
        return str(cell)

    def rule(self, cell: str) -> str:
        return cell.casefold()

    def ids(self, cell: str) -> list[str]:
        return _items(cell)

    def days(self, cell: str) -> list[str]:
        return self.ids(cell.replace("\u2013", "-").replace(" to ", "-"))

    def needs(self, cell: str) -> dict[str, int]:
        matches = [(item, _NEED.fullmatch(item)) for item in self.ids(cell)]
        needs = dict((match[1], int(match[2])) if match else (item, 1) for item, match in matches)
        if len(needs) < len(matches):
            raise ValueError("each crew once")
        return needs

    def amounts(self, cell: str) -> dict[str, Exact]:
        pairs = _amounts(cell)
        try:
            amounts = {name: self.number(amount) for name, amount in pairs}
        except ValueError:
            raise ValueError("materials with their amounts, as steel: 0.5, screw: 4") from None
        if len(amounts) < len(pairs):
            raise ValueError("each material once")
        return amounts

    def flag(self, cell: str) -> bool:
        if cell.casefold() not in _FLAGS:
            raise ValueError("yes or no")
        return _FLAGS[cell.casefold()]

    def number(self, cell: str) -> Exact:
        number = self.notation.number(cell)
        if number is None and (number := self.notation.number(_COUNTED.sub("", cell))) is None:
            raise ValueError("a number")
        return number

    def share(self, cell: str) -> Exact:
        """0.9, 90 and 90% are the same."""
        if cell.endswith("%"):
            return Fraction(self.number(cell[:-1].strip()), 100)
        if _LARGEST_FACTOR < (number := self.number(cell)) < _SMALLEST_PERCENTAGE:
            raise ValueError(f"{spell(number)}% or {spell(number * 100)}%, to be clear")
        return number if number <= _LARGEST_FACTOR else Fraction(number, 100)

    def chance(self, cell: str) -> Exact:
        return self.share(cell) if cell.endswith("%") else self.number(cell)

    def rate(self, cell: str) -> Exact:
        """Return the time that one unit takes."""
        if (number := self.number(cell)) <= 0:
            raise ValueError("a number above 0")
        return self.quotient(self._converted(1, self.column_unit), number)

    def quotient(self, time: Exact, units: Exact) -> Exact:
        """Divide a time, and round it if no file could hold the result."""
        share = Fraction(time) / units
        if is_writable(share):
            return share
        return self.notation.rounded.setdefault(f"{float(share):.12g}", rounded(share))

    def duration(self, cell: str) -> Exact | dict[str, Any]:
        if (number := self.notation.number(cell)) is not None:
            return self._converted(number, self.column_unit)
        if clock := _CLOCK.fullmatch(cell):
            if self.unit == "seconds" and clock[3] is None:
                raise ValueError("seconds, or hours, minutes and seconds such as 0:01:30")
            seconds = int(clock[1]) * 3600 + int(clock[2]) * 60 + Fraction(clock[3] or 0)
            return self._converted(seconds, "seconds")
        parts = _WITH_UNIT.findall(cell[:60].lower())
        if parts and not _WITH_UNIT.sub("", cell[:61]) and all(u in UNIT_WORDS for _, u in parts):
            return sum(self._converted(self.number(n), UNIT_WORDS[unit]) for n, unit in parts)
        if call := _CALL.fullmatch(cell):
            if self.column_unit not in (None, self.unit):
                raise ValueError(f"a number, as a distribution must be in {self.unit}")
            return _distribution(call[1].lower(), call[2])
        raise ValueError("a number, a time such as 1:30, or a distribution such as uniform(4, 6)")

    def instant(self, cell: str) -> Exact | datetime:
        value = self.notation.instant(cell)
        return value if isinstance(value, datetime) else self._converted(value, self.column_unit)

    def day(self, cell: str) -> datetime:
        if not isinstance(value := self.notation.instant(cell), datetime):
            raise ValueError("a date, such as 2027-05-01")
        return value

    def clock(self, cell: str) -> str:
        if not (match := _TIME_OF_DAY.fullmatch(cell)) or ("." in cell and cell.startswith("0.")):
            raise ValueError("a time of day, such as 06:00")
        hour = int(match[1])
        if match[4] and hour <= 12:
            hour = hour % 12 + (12 if match[4].lower() == "pm" else 0)
        return f"{hour}:{match[2] or '00'}{match[3] or ''}"

    def _converted(self, number: Exact, unit: str | None) -> Exact:
        if unit is None or unit == self.unit:
            return number
        return Fraction(number * UNIT_SECONDS[unit], UNIT_SECONDS[self.unit or "minutes"])


def _items(cell: str) -> list[str]:
    items = (m[1].replace('""', '"') if m[1] else m[2] or "" for m in _ITEM.finditer(cell))
    return [name for item in items if (name := item.strip())]


def _amounts(cell: str) -> list[tuple[str, str]]:
    """Split ``steel: 0,5; screw`` into names and digits. A dash stands for none."""
    items = _items(cell if '"' in cell else _DECIMAL_COMMA.sub(r"\1.\2", cell))
    matches = ((item, _AMOUNT.fullmatch(item)) for item in items if item != "-")
    return [(match[1], match[2]) if match else (item, "1") for item, match in matches]


def names_in(cell: str) -> list[str]:
    """Return the names in a list, each of which may have an amount."""
    return [name for name, _ in _amounts(cell)]


def _distribution(name: str, arguments: str) -> dict[str, Any]:
    if name not in FAMILIES:
        raise ValueError(f"a known distribution; {suggestion(name, FAMILIES)}")
    order = (*FAMILIES[name].required, *FAMILIES[name].optional)
    # Between semicolons a comma can only be a decimal mark.
    items = arguments.replace(",", ".").split(";") if ";" in arguments else arguments.split(",")
    given = {}
    for usual, item in zip(order, items, strict=False):
        key, _, value = item.rpartition("=")
        key = key.strip().lower() or usual
        given[key] = value.split() if name == "empirical" else value.strip()
    is_guess = name == "empirical" and len(items) > 1 and "=" not in arguments
    if len(given) < len(items) or "distribution" in given or is_guess:
        example = "values=4 5 9, weights=3 2 1" if name == "empirical" else ", ".join(order)
        raise ValueError(f"{name}({example})")
    return {"distribution": name, **given}


def cell_of(kind: Kind, value: Any) -> object:
    """Return what `CellReader` reads back as the value."""
    if kind == "text" and isinstance(value, str):
        is_plain = value.isprintable() and value == value.strip() and value[:1] not in ('"', "")
        return value if is_plain else json.dumps(value)
    if kind == "share" and value > _LARGEST_FACTOR:
        return f"{exact_digits(Fraction(value * 100))}%"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Fraction):
        exact_digits(value)
    elif isinstance(value, time):
        return spell_moment(value)
    elif isinstance(value, Distribution):
        parameters = (f"{key}={_numbers(each)}" for key, each in value.parameters.items())
        return f"{value.name}({', '.join(parameters)})"
    elif isinstance(value, Mapping):
        return _listed(f"{name}: {_numbers(count)}" for name, count in value.items())
    elif isinstance(value, tuple):
        return _listed(value)
    return value


def _numbers(value: Any) -> str:
    return " ".join(exact_digits(Fraction(n)) for n in (value if type(value) is tuple else [value]))


def _listed(names: Iterable[str]) -> str:
    return ", ".join(
        '"' + name.replace('"', '""') + '"' if re.search('[,;"]', name) else name for name in names
    )
