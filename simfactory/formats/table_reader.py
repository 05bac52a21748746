"""Reads CSV files, sheets and DataFrames into tables of text with known columns."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from simfactory.formats.cells import Notation, spelt_number
from simfactory.formats.columns import Column, folded, heading_faults, matching
from simfactory.formats.dialect import Dialect
from simfactory.formats.sheets import NumberedRow, Sheet, csv_sheet
from simfactory.formats.source import Source
from simfactory.formats.text import file_error
from simfactory.formats.workbook_reader import is_workbook, workbook_sheets
from simfactory.model.errors import InputError, Problem, suggestion
from simfactory.model.reading import ColumnReading, Reading, TableReading

if TYPE_CHECKING:
    import pandas as pd

FileOrFrame: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"


class Table(NamedTuple):
    source: str
    headings: list[str]
    """Every heading as it is written."""
    positions: dict[str, int]
    """Where each known column stands among the headings."""
    cells: dict[str, list[str]]
    """The known columns' text, with "" for an empty cell."""
    lines: list[int]
    """Each row's line in the file, row in the sheet, or position from 1 in the DataFrame."""
    is_file: bool
    row_word: str = "row"
    usual_decimal_mark: str | None = "."
    name: str = ""
    """The sheet's name, or the file's without its suffix."""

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


def note_table(
    reading: Reading, table: Table, read_as: str, units: Mapping[str, str | None] | None = None
) -> TableReading:
    """Add a table to a reading, and name the columns that have no effect.

    ``units`` gives the unit in which a known column's times were taken.
    """
    names = {position: name for name, position in table.positions.items()}
    noted = TableReading(
        source=table.source, name=table.name, read_as=read_as, rows=len(table.lines)
    )
    for position, heading in enumerate(table.headings):
        if name := names.get(position):
            noted.columns.append(ColumnReading(heading, name, (units or {}).get(name)))
        elif heading:
            noted.ignored.append(heading)
    reading.tables.append(noted)
    if noted.ignored:
        reading.warn(f"{table.source}: ignored {', '.join(map(repr, noted.ignored))}")
    return noted


def _letters(position: int) -> str:
    return (_letters(position // 26 - 1) if position >= 26 else "") + chr(65 + position % 26)


def read_table(given: FileOrFrame, columns: Sequence[Column], noun: str, dialect: Dialect) -> Table:
    """Read a CSV file, a DataFrame, or the sheet of a workbook that holds the ``noun``."""
    if not isinstance(given, str | os.PathLike):
        return _frame_table(given, columns, noun, dialect)
    source = Source(Path(given), dialect)
    sheets = sheets_of(source)
    if dialect.sheet is not None and len(sheets) > 1 and not named(sheets, dialect.sheet):
        hint = suggestion(dialect.sheet, (sheet.name for sheet in sheets))
        raise file_error(source.path, f"--sheet is {dialect.sheet!r}; {hint}")
    sheet = named(sheets, dialect.sheet) or named(sheets, noun)
    return sheet_table(sheet or fitting_sheet(source, sheets, columns, noun), columns, dialect)


def sheets_of(source: Source) -> list[Sheet]:
    if is_workbook(source.content):
        return workbook_sheets(source.path, source.content)
    return [csv_sheet(source.path, source.text_with_names)]


def named(sheets: Sequence[Sheet], name: str | None) -> Sheet | None:
    wanted = None if name is None else str(name).strip().casefold()
    return next((sheet for sheet in sheets if sheet.name.strip().casefold() == wanted), None)


def lacking(sheet: Sheet, columns: Sequence[Column], dialect: Dialect) -> int:
    """Return how many of the required columns a sheet lacks."""
    required = {column.name for column in columns if column.required}
    headers = (matching(row, columns, dialect.columns) for _, (_, row) in sheet.opening)
    return min((len(required - set(found)) for found in headers), default=len(required) + 1)


def fitting_sheet(
    source: Source, sheets: Sequence[Sheet], columns: Sequence[Column], noun: str
) -> Sheet:
    """Return the one sheet that has the columns, else the nearest, to report what it lacks."""
    if len(sheets) == 1:
        return sheets[0]
    if not sheets:
        raise file_error(source.path, "the workbook has no sheet with cells")
    gaps = {sheet: lacking(sheet, columns, source.dialect) for sheet in sheets}
    fitting = [sheet for sheet in sheets if not gaps[sheet]]
    if chosen := named(fitting or sheets, source.dialect.sheet):
        return chosen
    if len(fitting) > 1:
        names = ", ".join(repr(sheet.name) for sheet in fitting)
        raise file_error(source.path, f"the sheets {names} could each be the {noun}; give --sheet")
    return min(sheets, key=gaps.__getitem__)


def sheet_table(sheet: Sheet, columns: Sequence[Column], dialect: Dialect) -> Table:
    """Read a sheet whose header may stand below a title."""
    if not sheet.opening:
        raise file_error(sheet.source, "there is no header row")
    delimiter, header = max(
        sheet.opening, key=lambda early: len(matching(early[1][1], columns, dialect.columns))
    )
    place = f"{sheet.source}, {sheet.row_word} {header[0]}"
    return table_below(sheet, delimiter, header, _positions(header[1], columns, place, dialect))


def table_below(
    sheet: Sheet, delimiter: str, header: NumberedRow, positions: dict[str, int]
) -> Table:
    header_line, headings = header
    cells: dict[str, list[str]] = {name: [] for name in positions}
    lines, problems = [], list[Problem]()
    width = len(headings)
    for line, row in sheet.rows(delimiter):
        # Paged exports repeat their header.
        if line <= header_line or row == headings:
            continue
        if any(row[width:]):
            message = f"found {len(row)} cells under {width} headings; quote a cell that holds"
            problems += file_error(sheet.source, f"{message} the delimiter", line).problems
        lines.append(line)
        for name, position in positions.items():
            cells[name].append(row[position] if position < len(row) else "")
    if problems:
        raise InputError(*problems)
    # Semicolons are the mark of countries in which 1.250 may be a thousand and more.
    mark = None if delimiter == ";" else "."
    return Table(
        sheet.source, headings, positions, cells, lines, True, sheet.row_word, mark, sheet.name
    )


def _frame_table(
    frame: "pd.DataFrame", columns: Sequence[Column], source: str, dialect: Dialect
) -> Table:
    if levels := [name for name in frame.index.names if name is not None and name not in frame]:
        frame = frame.reset_index(levels)
    headings = [str(heading) for heading in frame.columns]
    positions = _positions(headings, columns, source, dialect)
    frame = frame.reset_index(drop=True).dropna(how="all")
    cells = {name: _frame_cells(frame.iloc[:, place]) for name, place in positions.items()}
    return Table(
        source,
        headings,
        positions,
        cells,
        [row + 1 for row in frame.index],
        is_file=False,
        name=source,
    )


def _frame_cells(column: "pd.Series[Any]") -> list[str]:
    def spelt(value: object) -> str:
        if isinstance(value, float) or column.dtype.kind == "f":
            return spelt_number(value)
        return value.strip() if isinstance(value, str) else str(value)

    # NumPy spells a float32 in its own precision, where Python would add digits.
    values = column.to_numpy() if column.dtype.kind == "f" else column.tolist()
    return ["" if empty else spelt(v) for v, empty in zip(values, column.isna(), strict=True)]


def _positions(
    headings: list[str], columns: Sequence[Column], place: str, dialect: Dialect
) -> dict[str, int]:
    found = matching(headings, columns, dialect.columns)
    faults = heading_faults(headings, columns, found)
    present = set(map(folded, headings))
    faults += [
        f"--column gives {heading!r} for {name}; {suggestion(heading, filter(None, headings))}"
        for name, heading in dialect.columns.items()
        if folded(heading) not in present and name not in found
        if any(column.name == name and column.required for column in columns)
    ]
    if faults:
        raise InputError(*(Problem(fault, place=place) for fault in faults))
    return {name: places[0] for name, places in found.items()}
