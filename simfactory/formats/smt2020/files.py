"""Reads the testbed's tab-separated files, and sees to it that no cell is passed over."""

from collections.abc import Collection, Iterable, Mapping
from datetime import datetime
from fractions import Fraction
from functools import lru_cache
from typing import TypeVar

from simfactory.formats.source import Source
from simfactory.formats.text import LINE_END, file_error
from simfactory.model.distribution import Distribution, Duration
from simfactory.model.errors import InputError, Problem, suggestion
from simfactory.model.time import Exact, exact

T = TypeVar("T")

TOOL_FILES = ("tool.txt.1l", "tool.txt")

_MINUTES: dict[str, Exact] = {"sec": Fraction(1, 60), "min": 1, "hr": 60, "day": 1440}
_REMARKS = frozenset({"IGNORE", "DESC", "STN", "PARTGRP", "PARTFAM", "TRACE"})
"""Columns that only name or explain something."""

_number = lru_cache(4096)(exact)


class Row:
    """One line of a file. It keeps track of the cells that have been asked for."""

    def __init__(self, place: str, headings: Collection[str], cells: dict[str, str]) -> None:
        self.place = place
        self.headings = headings
        self.cells = cells
        """Those that are not blank, by heading. Headings are kept in capitals."""
        self.unread = dict.fromkeys(name for name in cells if name not in _REMARKS)

    def get(self, column: str) -> str:
        self.unread.pop(column.upper(), None)
        return self.cells.get(column.upper(), "")

    def error(self, column: str, advice: str) -> InputError:
        found = "blank" if column.upper() in self.headings else "not among the headings"
        if text := self.cells.get(column.upper()):
            found = repr(text[:200])
        return InputError(Problem(f"{column} is {found}; {advice}", place=self.place))

    def name(self, column: str) -> str:
        if not (text := self.get(column)):
            raise self.error(column, "expected a name")
        return text

    def choice(self, column: str, *allowed: str) -> str:
        if (text := self.get(column)) not in allowed:
            raise self.error(column, f"expected {' or '.join(a or 'a blank' for a in allowed)}")
        return text

    def look_up(self, column: str, known: Mapping[str, T]) -> T:
        """Return what a cell refers to."""
        if (name := self.name(column)) not in known:
            raise self.error(column, suggestion(name, known))
        return known[name]

    def number(self, column: str, *, signed: bool = False) -> Exact:
        try:
            number = _number(self.get(column))
        except ValueError as error:
            raise self.error(column, f"expected {error}") from None
        if number < 0 and not signed:
            raise self.error(column, "expected 0 or more")
        return number

    def count(self, column: str) -> int:
        if not isinstance(number := self.number(column), int) or not number:
            raise self.error(column, "expected a whole number of 1 or more")
        return number

    def share(self, column: str) -> Exact:
        if (percent := self.number(column)) > 100:
            raise self.error(column, "expected a percentage from 0 to 100")
        return Fraction(percent, 100)

    def minutes(self, column: str, unit: str) -> Exact:
        return self.number(column) * _MINUTES[self.choice(unit, *_MINUTES)]

    def minutes_if_any(self, column: str, unit: str) -> Exact | None:
        self.get(unit)
        return self.minutes(column, unit) if self.get(column) else None

    def duration(self, kind: str, column: str, unit: str, *, plus: Exact = 0) -> Duration:
        """Return a time and its distribution. ``uniform a b`` means from a - b to a + b.

        Only a time with a least value can have something added to it.
        """
        name = self.choice(kind, "constant", "uniform", *(() if plus else ("exponential",)))
        mean = self.minutes(column, unit) + plus
        if mean < 0:
            raise self.error(column, "expected no less than its interval")
        if name == "exponential" and mean:
            return Distribution(name, mean=mean)
        spread = self.minutes(f"{column}2", unit) if name == "uniform" else 0
        if spread > mean:
            raise self.error(f"{column}2", "that would allow a time below 0")
        return Distribution(name, low=mean - spread, high=mean + spread) if spread else mean

    def date(self, column: str) -> datetime:
        try:
            return _date(self.get(column))
        except ValueError:
            raise self.error(column, "expected a date such as 01/31/18 06:00:00") from None


@lru_cache(16)
def _date(text: str) -> datetime:
    return datetime.strptime(text, "%m/%d/%y %H:%M:%S")


def by_name(rows: Iterable[Row], column: str) -> dict[str, Row]:
    named: dict[str, Row] = {}
    for row in rows:
        if named.setdefault(row.name(column), row) is not row:
            raise row.error(column, "an earlier row has that too")
    return named


class Folder:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.names = sorted(file.name for file in source.path.iterdir())
        self._read: dict[str, list[Row]] = {}

    def rows(self, name: str, *, required: bool = False) -> list[Row]:
        if name not in self._read:
            if required or name in self.names:
                self._read[name] = self._parse(name)
            else:
                self.source.reading.warn(f"{self.source.path} has no {name}; it is taken as empty")
                self._read[name] = []
            if required and not self._read[name]:
                raise file_error(self.source.path / name, "there is no row below the headings")
        return self._read[name]

    def _parse(self, name: str) -> list[Row]:
        path, dialect = self.source.path / name, self.source.dialect
        text = Source(path, dialect, reading=self.source.reading).text_with_names
        numbered = enumerate(LINE_END.split(text), 1)
        lines = [(number, line) for number, line in numbered if line.strip()]
        headings = _split(lines[0][1].upper())
        ignored = {heading.upper() for heading in dialect.ignore}
        if twice := next((h for h in headings if h and headings.count(h) > 1), None):
            raise file_error(path, f"the heading {twice} is there twice", lines[0][0])
        if len(headings) == 1:
            raise file_error(path, "expected headings with tabs between them", lines[0][0])
        return [
            Row(f"{path}, line {number}", headings, _cells(line, headings, ignored))
            for number, line in lines[1:]
        ]

    def check_all_read(self) -> None:
        for row in (row for rows in self._read.values() for row in rows):
            for column in row.unread:
                raise row.error(column, "it has no meaning here; clear it, or give --ignore COLUMN")
        for name in self.names:
            if name.endswith(".txt") and name not in (*self._read, *TOOL_FILES):
                self.source.reading.warn(f"{self.source.path / name} is no part of the fab")


def _split(line: str) -> list[str]:
    cells = (cell.strip() for cell in line.split("\t"))
    return [c[1:-1].replace('""', '"') if c[:1] == '"' == c[-1:] else c for c in cells]


def _cells(line: str, headings: list[str], ignored: Collection[str]) -> dict[str, str]:
    cells = {}
    for position, cell in enumerate(_split(line)):
        heading = headings[position] if position < len(headings) else ""
        if cell and heading not in ignored:
            # A column with empty cells that went through pandas has 20.0 for step 20.
            text = cell.removesuffix(".0") if "STEP" in heading else cell
            cells[heading or f"COLUMN {position + 1}"] = text
    return cells
