"""The times in a schedule's table: numbers in any unit, dates, and dates beside times of day."""

from datetime import datetime, time, timedelta
from fractions import Fraction
from math import lcm
from typing import NamedTuple

from simfactory.formats.dates import read_time_of_day, spell_moment, unmistakable
from simfactory.formats.dialect import dialect_of
from simfactory.formats.tables.columns import Column
from simfactory.formats.tables.reader import Table
from simfactory.model.indexing import MAX_TICKS, shop_of
from simfactory.model.scenario import Scenario
from simfactory.model.time import UNIT_SECONDS, Exact

_SPELLINGS = {
    "start": ("start", "begin", "planned start", "scheduled start"),
    "end": ("end", "finish", "planned end", "planned finish", "scheduled end", "scheduled finish"),
    "setup_start": ("setup start",),
}
PARTS = {name: (name, f"{name}_date", f"{name}_time") for name in _SPELLINGS}
"""The columns that may give each time. Any of them may hold it whole."""
ROW_DATE = "date"
TIME_COLUMNS = (
    *(
        Column(
            column,
            tuple(f"{spelling}{ending}" for spelling in _SPELLINGS[name]),
            phrases=name.replace("_", " ") + ending,
            extras="planned operation process at on",
            is_lenient=bool(ending),
        )
        for name, columns in PARTS.items()
        for column, ending in zip(columns, ("", " date", " time"), strict=True)
    ),
    Column(ROW_DATE, ("day",), is_lenient=True),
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


def has_time_of_day(table: Table, column: str) -> bool:
    """Whether a column's first filled cell is a time without a date."""
    first = next(filter(None, table.cells.get(column, ())), "")
    try:
        return read_time_of_day(first) is not None
    except ValueError:
        return True


class TimeReader:
    """Reads a table's times as units since the scenario's start."""

    def __init__(self, table: Table, scenario: Scenario) -> None:
        self._table, self._scenario, self._clock = table, scenario, scenario.clock
        columns = [column.name for column in TIME_COLUMNS if column.name in table.positions]
        self._parts = {name: [c for c in parts if c in columns] for name, parts in PARTS.items()}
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
        """Return a row's start, end or setup start. The latter two are read near its ``start``."""
        columns, texts = self._parts[name], self._table.cells
        filled = [(column, text) for column in columns if (text := texts[column][row])]
        if not filled:
            return None
        cells, times_of_day = [], []
        for column, text in filled:
            try:
                if ":" in text[:3] and (since_midnight := read_time_of_day(text)) is not None:
                    times_of_day.append((column, text, since_midnight))
                else:
                    cells.append(_Cell(column, text, self._value(column, text)))
            except ValueError as allowed:
                raise CellError(column, f"{name} is {text[:80]!r}; expected {allowed}") from None
        for column, text, since_midnight in times_of_day:
            day = self._day(name, row, cells, start, since_midnight)
            if day is None:
                whole = "a number, or a date and time such as 2027-01-04 06:00"
                raise CellError(column, f"{name} is {text!r}; expected {whole}")
            cells = [cell for cell in cells if cell.value != day]
            cells.append(_Cell(column, text, day + since_midnight))
        # A number is exact, and a date beside it is there for people to read.
        first, *others = sorted(cells, key=lambda cell: isinstance(cell.value, datetime))
        units = self._units(name, row, first, start)
        for other in others:
            if not self._agrees(units, other.value):
                raise CellError(other.column, self._disagreement(name, first, units, other))
        return units

    def _value(self, column: str, text: str) -> Exact | datetime:
        value, unit = self.notation.instant(text), self.units[column]
        if isinstance(value, datetime):
            if value.tzinfo or self._clock.start is None:
                self._clock.units(value)  # Raises if the scenario lacks a start or a time zone.
        elif unit and self._clock.unit and unit != self._clock.unit:
            return value * Fraction(UNIT_SECONDS[unit], self._clock.unit_seconds)
        return value

    def _day(
        self, name: str, row: int, cells: list[_Cell], start: Exact | None, hour: timedelta
    ) -> datetime | None:
        """Return the midnight from which a time of day counts."""
        for _, _, value in cells:
            moment = value if isinstance(value, datetime) else self._clock.moment(value)
            return moment and _midnight(moment)
        if start is not None and (moment := self._clock.moment(start)):
            # Work ends after its start and is set up before it, perhaps across midnight.
            day = _midnight(moment)
            if name == "end":
                return day + timedelta(days=day + hour < moment)
            return day - timedelta(days=day + hour > moment)
        if not (text := self._table.cells[ROW_DATE][row] if ROW_DATE in self.units else ""):
            return None
        try:
            if not isinstance(value := self._value(ROW_DATE, text), datetime):
                raise ValueError("a date such as 2027-01-04")
        except ValueError as allowed:
            raise CellError(ROW_DATE, f"the date is {text[:80]!r}; expected {allowed}") from None
        return _midnight(value)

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
        heading = self._table.headings[self._table.positions[first.column]]
        found = repr(first.text)
        if not isinstance(first.value, datetime) and (moment := self._clock.moment(units)):
            found += f", which is {spell_moment(moment.replace(microsecond=0))}"
        return (
            f"{name} is {other.text[:80]!r} here, but under {heading!r} it is {found};"
            " make them agree, or empty the one that is out of date"
        )


def _midnight(moment: datetime) -> datetime:
    return datetime.combine(moment.date(), time())
