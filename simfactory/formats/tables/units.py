"""Decides in which unit each column's times are, and says where it had to assume one."""

import re
from collections.abc import Iterable
from itertools import repeat

from simfactory.formats.dialect import Dialect
from simfactory.formats.tables.columns import places_of
from simfactory.formats.tables.fields import TIMED, Field
from simfactory.formats.tables.headings import UNIT_WORDS, time_unit_of, understood
from simfactory.formats.tables.table import Table
from simfactory.model.errors import InputError, Problem
from simfactory.model.reading import Reading
from simfactory.model.time import UNIT_SECONDS

WORK_TIMES = ("time", "per_unit", "rate", "setup")

_UNIT_HEADING = frozenset(("uom", "unit", "units"))
_UNIT_COMPANIONS = _UNIT_HEADING | {"time", "setup", "run", "process", "operation", "machine"}
_PLAIN_NUMBER = re.compile(r"[-+\d.,' ]*[1-9][-+\d.,' eE]*|[A-Za-z]+\s*\(.*")
_OTHER_UNITS = re.compile(
    r"[(\[_ ](ms|msec|millisec|tmu|cmin|shifts|months?|years?|(work|business)\w* ?days)",
    re.IGNORECASE,
)
_MINUTES_FIRST = re.compile(r"(?<![h:])\bmm?:ss", re.IGNORECASE)


def attach_unit_columns(table: Table, dialect: Dialect, *, is_line: bool = False) -> None:
    """Let a column such as UoM give each row's unit, as ``time:unit``.

    One such column serves all times of its row. Of several, each serves the time on its left.
    """
    chosen = places_of(dialect.columns.get("unit", ""), table.headings)
    places = chosen or [p for p, text in table.spare().items() if _holds_units(table, p, text)]
    times = sorted((table.positions[name], name) for name in WORK_TIMES if name in table.positions)
    for place in places:
        words = understood(table.headings[place]).words
        served = [name for _, name in times]
        if "setup" in words or words & {"run", "process"}:
            served = [name for name in served if (name == "setup") == ("setup" in words)]
        elif len(places) > 1:
            served = [name for position, name in times if position < place][-1:] or served
        for name in served:
            if not table.unit(name, dialect):
                _attach(table, name, place, is_line)
    for name in WORK_TIMES:
        if _MINUTES_FIRST.search(table.heading(name)):
            cells = table.cells[name]
            table.cells[name] = [f"0:{c:0>5}" if c.count(":") == 1 else c for c in cells]


def _holds_units(table: Table, place: int, heading: str) -> bool:
    words = understood(heading).words
    if not (words & _UNIT_HEADING and words <= _UNIT_COMPANIONS):
        return False
    # The unit of a quantity has the same heading, and there an m is a metre.
    cells = {cell.casefold() for cell in table.column(place)} - {"m"}
    return any(time_unit_of(f"({cell})") for cell in cells)


def _attach(table: Table, name: str, place: int, is_line: bool) -> None:
    cells = table.column(place)
    meanings = {cell: understood(f"({cell})") for cell in dict.fromkeys(cells) if cell}
    for word, column in () if is_line else (("per_unit", "per_unit"), ("per_time", "rate")):
        is_for_units = meanings and all(word in meaning.words for meaning in meanings.values())
        if name == "time" and is_for_units and column not in table.cells:
            table.rename(name, column)
            name = column
    allowed_words = {"time", "per_unit"} if is_line else {"time"}
    table.take(f"{name}:unit", place)
    for cell, meaning in meanings.items():
        is_mixed = name == "time" and not meaning.words <= allowed_words
        if meaning.unit is None or meaning.pieces != 1 or is_mixed:
            allowed = f"one of {', '.join(UNIT_SECONDS)}, for the lot in all rows or in none"
            where = table.place(cells.index(cell), f"{name}:unit")
            raise InputError(Problem(f"the unit is {cell!r}; expected {allowed}", place=where))
    table.cells[f"{name}:unit"] = [cell and (meanings[cell].unit or "") for cell in cells]


class Units:
    """``unit`` is the scenario's. Without one, times that have a unit become minutes."""

    def __init__(self, dialect: Dialect) -> None:
        self.dialect = dialect
        self.unit: str | None = None
        self._is_stated = self._has_met_a_unit = False
        self._taken: dict[str, dict[str, str | None]] = {}
        self._assumed: dict[str, list[str]] = {}
        self._unknown: dict[str, str] = {}

    def choose(self, setting: str | None, work: Iterable[Table]) -> str | None:
        """Return the scenario's unit: as stated, else as the work's times have it."""
        unit = setting or self.dialect.time_unit
        self._is_stated = unit is not None
        given = (u for table in work for name in WORK_TIMES for u in self._given(table, name))
        unit = unit or next(filter(None, given), None)
        self.unit = unit if unit in UNIT_SECONDS else None
        return unit

    def _given(self, table: Table, name: str) -> list[str]:
        """Return the unit of a column, or of each of its cells, with "" for none."""
        return table.cells.get(f"{name}:unit") or [table.unit(name, self.dialect) or ""]

    def of_cells(self, table: Table, field: Field) -> Iterable[str | None]:
        """Return the unit of each of a column's cells, and keep what had to be assumed."""
        if field.kind not in TIMED:
            return repeat(None)
        given, cells = self._given(table, field.name), table.cells[field.name]
        units = given if len(given) > 1 else given * len(cells)
        bare = {cell for cell, unit in zip(cells, units, strict=True) if cell and not unit}
        is_assumed = any(map(_is_plain, bare))
        if is_assumed:
            self._assumed.setdefault(table.source, []).append(table.heading(field.name) or "time")
        self._has_met_a_unit |= any(given) or any(map(_names_a_unit, bare))
        if is_assumed and _OTHER_UNITS.search(heading := table.heading(field.name)):
            self._unknown[table.source] = heading
        taken = [*filter(None, given), *[self.unit] * is_assumed]
        shown = " and ".join(dict.fromkeys(filter(None, taken)))
        self._taken.setdefault(table.source, {})[field.name] = shown or None
        return [unit or None for unit in units]

    def taken(self, table: Table) -> dict[str, str | None]:
        return self._taken.get(table.source, {})

    def warn(self, reading: Reading, *, is_dated: bool) -> None:
        """A bare number needs no unit until it meets a date, or a time that has one."""
        for source, heading in self._unknown.items() if self.unit or is_dated else ():
            found = (
                f"the unit of {heading!r} is not known, so it is read as {self.unit or 'minutes'}"
            )
            reading.warn(f"{source}: {found}; convert it to one of {', '.join(UNIT_SECONDS)}")
        if self._is_stated or not (is_dated or self._has_met_a_unit):
            return
        for source, headings in self._assumed.items():
            named = ", ".join(map(repr, headings))
            advice = "give --time-unit UNIT, or --column-unit HEADING=UNIT"
            reading.warn(f"{source}: no unit for {named}, so {self.unit or 'minutes'}; {advice}")


def _is_plain(cell: str) -> bool:
    """A number other than 0, or a distribution; 04.01.2027 and 2027-01-04 are dates."""
    is_date = cell.count(".") == 2 or cell[1:].count("-") == 2
    return bool(_PLAIN_NUMBER.fullmatch(cell)) and ("(" in cell or not is_date)


def _names_a_unit(cell: str) -> bool:
    return ":" in cell or cell.lstrip("0123456789., ").rstrip(".").lower() in UNIT_WORDS
