"""A table of text whose columns are known, and its entry in a reading."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from simfactory.formats.dialect import Dialect
from simfactory.formats.tables.cells import Notation
from simfactory.formats.tables.columns import places_of
from simfactory.formats.tables.headings import time_unit_of
from simfactory.model.errors import some
from simfactory.model.reading import ColumnReading, Reading, TableReading

_HEADINGS_SHOWN = 30


class Table(NamedTuple):
    source: str
    headings: list[str]
    """Every heading as it is written."""
    positions: dict[str, int]
    """Where each known column stands among the headings.

    A column that only serves another, or is one of many, has a key such as ``start:date``.
    """
    cells: dict[str, list[str]]
    """The known columns' text, with "" for an empty cell."""
    lines: list[int]
    """Each row's line in the file, row in the sheet, or position from 1 in the DataFrame."""
    is_file: bool
    row_word: str = "row"
    usual_decimal_mark: str | None = "."
    name: str = ""
    """The sheet's name, or the file's without its suffix."""
    column: Callable[[int], list[str]] = lambda _: []
    """Gives the text of any column, known or not, by its position."""
    guessed: frozenset[str] = frozenset()
    """The columns that were recognised by the words of their headings alone."""
    unwanted: frozenset[int] = frozenset()
    """The positions that --ignore names."""

    def place(self, row: int, column: str | None = None) -> str:
        """Name a row, counted from 0, or one of its cells."""
        where = f"{self.source}, {self.row_word} {self.lines[row]}"
        if column not in self.positions:
            return where
        position = self.positions[column]
        return f"{where}, column {_letters(position)} ({self.headings[position][:40]})"

    def notation(self, columns: Iterable[str], dialect: Dialect) -> Notation:
        """Judge how numbers and dates are written from these columns together."""
        cells = (cell for name in columns for cell in self.cells.get(name, ()))
        return Notation(cells, dialect, usual_mark=self.usual_decimal_mark)

    def heading(self, name: str) -> str:
        """Return the heading of a known column, or "" if the file has none for it."""
        return self.headings[self.positions[name]] if name in self.positions else ""

    def unit(self, name: str, dialect: Dialect) -> str | None:
        """Return the unit that --column-unit or the heading gives a known column."""
        for wanted, unit in dialect.column_units.items():
            if self.positions.get(name) in places_of(wanted, self.headings):
                return unit
        return time_unit_of(self.heading(name))

    def is_chosen(self, name: str, dialect: Dialect) -> bool:
        """Whether --column gave a known column its heading."""
        return bool(places_of(dialect.columns.get(name, ""), [self.heading(name)]))

    def spare(self) -> dict[int, str]:
        """Return the headings, by position, that are neither used nor ignored on purpose."""
        used = {*self.positions.values(), *self.unwanted}
        return {p: heading for p, heading in enumerate(self.headings) if p not in used}

    def take(self, name: str, position: int) -> None:
        self.positions[name], self.cells[name] = position, self.column(position)

    def rename(self, name: str, new_name: str) -> None:
        self.positions[new_name] = self.positions.pop(name)
        self.cells[new_name] = self.cells.pop(name)

    def drop(self, *names: str) -> None:
        """Let go of columns, and of those that give their units."""
        for name in (*names, *(f"{name}:unit" for name in names)):
            self.positions.pop(name, None)
            self.cells.pop(name, None)


Tables = Mapping[str, list[Table]]
"""Those of a scenario, under the names of their layouts."""


class Matrix(Table):
    """A table with a row for each cell of a matrix. ``time:cell`` says where each time stood."""

    @classmethod
    def of(cls, grid: Table, rows: list[int], cells: Mapping[str, list[str]]) -> "Matrix":
        """Repeat these rows of a grid, once for each of their cells, with further columns."""

        def picked(column: list[Any]) -> list[Any]:
            return [column[row] for row in rows]

        own = {name: picked(column) for name, column in grid.cells.items()} | dict(cells)
        spread = grid._replace(cells=own, lines=picked(grid.lines))
        return cls(*spread._replace(column=lambda position: picked(grid.column(position))))

    def place(self, row: int, column: str | None = None) -> str:
        origins = self.cells.get(f"{column}:cell")
        return super().place(row, origins[row] if origins else column)


def _letters(position: int) -> str:
    return (_letters(position // 26 - 1) if position >= 26 else "") + chr(65 + position % 26)


def note_table(
    reading: Reading, table: Table, read_as: str, units: Mapping[str, str | None] | None = None
) -> None:
    """Add a table to a reading, and name the columns that have no effect.

    ``units`` gives the unit in which a known column's times were taken.
    """
    names = {
        place: "unit" if key.endswith(":unit") else key.partition(":")[0]
        for key, place in reversed(table.positions.items())
    }
    noted = TableReading(
        source=table.source, name=table.name, read_as=read_as, rows=len(table.lines)
    )
    unasked = []
    for position, heading in enumerate(table.headings):
        shown = heading or f"column {_letters(position)}"
        if name := names.get(position):
            noted.columns.append(ColumnReading(shown, name, (units or {}).get(name)))
        elif heading or any(table.column(position)):
            noted.ignored.append(shown)
            unasked += [repr(shown[:60])] * (position not in table.unwanted)
    reading.tables.append(noted)
    if unasked:
        reading.warn(f"{table.source}: ignored {some(unasked, _HEADINGS_SHOWN)}")
