"""The times in a schedule's table: numbers in any unit, dates, or both side by side."""

from datetime import datetime, time, timedelta
from fractions import Fraction
from math import lcm
from typing import NamedTuple

from simfactory.formats.dates import spell_moment, unmistakable
from simfactory.formats.dialect import dialect_of
from simfactory.formats.tables.columns import DATE_WORDS, Column
from simfactory.formats.tables.split_dates import are_times_of_day
from simfactory.formats.tables.table import Table
from simfactory.model.horizon import MAX_TICKS
from simfactory.model.indexing import shop_of
from simfactory.model.scenario import Scenario
from simfactory.model.time import UNIT_SECONDS, Exact

_SPELLINGS = {
    "start": ("start", "begin", "planned start", "scheduled start"),
    "end": ("end", "finish", "planned end", "planned finish", "scheduled end", "scheduled finish"),
    "setup_start": ("setup start",),
}
TIME_COLUMNS = tuple(
    Column(
        name,
        tuple(spelling + ending for spelling in spellings for ending in ("", " date", " time")),
        phrases=name.replace("_", " "),
        extras=f"{DATE_WORDS} operation process",
        is_dated=True,
    )
    for name, spellings in _SPELLINGS.items()
)

# A spreadsheet keeps a date to about a millisecond.
_DATE_NOISE = timedelta(milliseconds=1)


class CellError(ValueError):
    def __init__(self, column: str, message: str) -> None:
        super().__init__(message)
        self.column = column


class _Cell(NamedTuple):
    column: str
    text: str
    value: Exact | datetime


def take_second_columns(table: Table, scenario: Scenario) -> None:
    """Take a column that gives a time once more, as a result's ``start_date`` does."""
    for column in TIME_COLUMNS if scenario.start else ():
        if column.name in table.cells and column.name not in dialect_of(scenario).columns:
            named = [place for place, text in table.spare().items() if column.is_named(text)]
            for place in [p for p in named if not are_times_of_day(table.column(p))][:1]:
                table.take(f"{column.name}_date", place)


class TimeReader:
    """Reads a table's times as units since the scenario's start."""

    def __init__(self, table: Table, scenario: Scenario) -> None:
        self._table, self._scenario, self._clock = table, scenario, scenario.clock
        self._parts = {n: [c for c in (n, f"{n}_date") if c in table.cells] for n in _SPELLINGS}
        columns = [column for parts in self._parts.values() for column in parts]
        self.notation = table.notation(columns, dialect_of(scenario))
        self.units = {column: table.unit(column, dialect_of(scenario)) for column in columns}
        """The unit that each column's heading names."""
        self.has_dates = False
        """Whether any time was taken from a date."""
        self.repeated: list[tuple[int, str]] = []
        """The cells whose local time comes twice, on the night that the clocks go back."""
        self._ticks_per_unit = 1
        if any(not cell.isdecimal() for c in columns for cell in table.cells[c] if len(cell) > 10):
            self._find_grids()

    def _find_grids(self) -> None:
        """Our own times are on the scenario's ticks, or on those refined by a given schedule."""
        shop = shop_of(self._scenario)
        ticks = self._ticks_per_unit = shop.clock.ticks_per_unit
        finer = (lcm(ticks, steps) for steps in (self._clock.unit_seconds, 10**6))
        self.notation.grids = [ticks, *(n for n in finer if n * shop.horizon < ticks * MAX_TICKS)]

    def read(self, name: str, row: int, start: Exact | None = None) -> Exact | None:
        """Return a row's start, end or setup start. An end is read as after its ``start``."""
        texts = self._table.cells
        cells = [self._cell(name, c, texts[c][row]) for c in self._parts[name] if texts[c][row]]
        if not cells:
            return None
        # A number is exact, and a date beside it is there for people to read.
        first, *others = sorted(cells, key=lambda cell: isinstance(cell.value, datetime))
        units = self._units(name, row, first, start)
        for other in others:
            if not self._agrees(units, other.value):
                raise CellError(other.column, self._disagreement(name, first, units, other))
        return units

    def _cell(self, name: str, column: str, text: str) -> _Cell:
        unit = self.units[column]
        try:
            if isinstance(value := self.notation.instant(text), datetime):
                if value.tzinfo or self._clock.start is None:
                    self._clock.units(value)  # Raises if the scenario lacks a start or a time zone.
            elif unit and self._clock.unit and unit != self._clock.unit:
                value *= Fraction(UNIT_SECONDS[unit], self._clock.unit_seconds)
        except ValueError as allowed:
            raise CellError(column, f"{name} is {text[:80]!r}; expected {allowed}") from None
        return _Cell(column, text, value)

    def _units(self, name: str, row: int, cell: _Cell, start: Exact | None) -> Exact:
        moment, clock = cell.value, self._clock
        if not isinstance(moment, datetime):
            return moment
        self.has_dates = True
        units = clock.units(moment)
        if unmistakable(moment, clock.zone) is not moment:
            if name == "end" and start is not None and units < start:
                units = clock.units(moment.replace(fold=1))
            else:
                self.repeated.append((row, cell.column))
        if moment.microsecond:
            nearest = Fraction(round(units * self._ticks_per_unit), self._ticks_per_unit)
            return nearest if abs(nearest - units) <= clock.span(_DATE_NOISE) else units
        return units

    def _agrees(self, units: Exact, other: Exact | datetime) -> bool:
        """A date may be rounded to seconds, or cut off at the minute by a spreadsheet."""
        if not isinstance(other, datetime):
            return other == units
        if other.tzinfo:
            return -1 < (self._clock.units(other) - units) * self._clock.unit_seconds < 1
        if (moment := self._clock.moment(units)) is None:
            return False
        if other.time() == time() and moment.date() == other.date():
            return True
        return -1 < (moment - other).total_seconds() < (1 if other.second else 60)

    def _disagreement(self, name: str, first: _Cell, units: Exact, other: _Cell) -> str:
        heading = self._table.heading(first.column)
        found = repr(first.text)
        if not isinstance(first.value, datetime) and (moment := self._clock.moment(units)):
            found += f", which is {spell_moment(moment.replace(microsecond=0))}"
        return (
            f"{name} is {other.text[:80]!r} here, but under {heading!r} it is {found};"
            " make them agree, or empty the one that is out of date"
        )
