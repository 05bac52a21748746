"""Reads CSV files, sheets and DataFrames into tables of text with known columns."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from simfactory.formats.dialect import Dialect
from simfactory.formats.source import Source
from simfactory.formats.tables.cells import spelt_number
from simfactory.formats.tables.columns import Column, heading_faults, matching, missing, places_of
from simfactory.formats.tables.sheets import NumberedRow, Sheet, csv_sheet
from simfactory.formats.tables.split_dates import join_dates
from simfactory.formats.tables.table import Table
from simfactory.formats.text import file_error
from simfactory.formats.workbooks.reader import is_workbook, workbook_sheets
from simfactory.model.errors import InputError, Problem, suggestion

if TYPE_CHECKING:
    import pandas as pd

FileOrFrame: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"


class Header(NamedTuple):
    """The row of a sheet that has the most of some columns."""

    delimiter: str
    row: NumberedRow
    found: dict[str, list[int]]


def read_table(given: FileOrFrame, columns: Sequence[Column], noun: str, dialect: Dialect) -> Table:
    """Read a CSV file, a DataFrame, or the sheet of a workbook that holds the ``noun``."""
    if not isinstance(given, str | os.PathLike):
        return _frame_table(given, columns, noun, dialect)
    if Path(given).suffix.lower() in (".json", ".yaml", ".yml"):
        example = "" if noun == "log" else f", such as the {noun}.csv that --out writes"
        raise file_error(Path(given), f"this is no table; expected CSV or a workbook{example}")
    source = Source(Path(given), dialect)
    sheets = sheets_of(source)
    if dialect.sheet is not None and len(sheets) > 1 and not named(sheets, dialect.sheet):
        hint = suggestion(dialect.sheet, (sheet.name for sheet in sheets))
        raise file_error(source.path, f"--sheet is {dialect.sheet!r}; {hint}")
    sheet = named(sheets, dialect.sheet) or named(sheets, noun)
    return sheet_table(sheet or _fitting_sheet(source, sheets, columns, noun), columns, dialect)


def sheets_of(source: Source) -> list[Sheet]:
    if is_workbook(source.content):
        return workbook_sheets(source.path, source.content)
    return [csv_sheet(source.path, source.text_with_names)]


def named(sheets: Sequence[Sheet], name: str | None) -> Sheet | None:
    wanted = None if name is None else str(name).strip().casefold()
    return next((sheet for sheet in sheets if sheet.name.strip().casefold() == wanted), None)


def header_of(sheet: Sheet, columns: Sequence[Column], dialect: Dialect) -> Header:
    """Return the header, which may stand below a title."""
    headers = (Header(mark, row, matching(row[1], columns, dialect)) for mark, row in sheet.opening)

    def merit(header: Header) -> tuple[int, bool]:
        return len(header.found), sum(map(bool, header.row[1])) > 1

    return max(headers, key=merit, default=Header("", (0, []), {}))


def _fitting_sheet(
    source: Source, sheets: Sequence[Sheet], columns: Sequence[Column], noun: str
) -> Sheet:
    """Return the one sheet that has the columns, else the nearest, to report what it lacks."""
    if len(sheets) == 1:
        return sheets[0]
    if not sheets:
        raise file_error(source.path, "the workbook has no sheet with cells")
    gaps = {s: len(missing(columns, header_of(s, columns, source.dialect).found)) for s in sheets}
    fitting = [sheet for sheet in sheets if not gaps[sheet]]
    if len(fitting) > 1:
        names = ", ".join(repr(sheet.name) for sheet in fitting)
        raise file_error(source.path, f"the sheets {names} could each be the {noun}; give --sheet")
    return min(sheets, key=gaps.__getitem__)


def sheet_table(sheet: Sheet, columns: Sequence[Column], dialect: Dialect) -> Table:
    if not sheet.opening:
        raise file_error(sheet.source, "there is no header row")
    delimiter, header, _ = header_of(sheet, columns, dialect)
    place = f"{sheet.source}, {sheet.row_word} {header[0]}"
    table = table_below(sheet, delimiter, header, _positions(header[1], columns, place, dialect))
    return _completed(table, columns, dialect)


def table_below(
    sheet: Sheet, delimiter: str, header: NumberedRow, positions: dict[str, int]
) -> Table:
    header_line, headings = header
    lines, rows, problems = [], [], list[Problem]()
    width = len(headings)
    for line, row in sheet.rows(delimiter):
        # Paged exports repeat their header.
        if line <= header_line or row == headings:
            continue
        if any(row[width:]):
            message = f"found {len(row)} cells under {width} headings; quote a cell that holds"
            problems += file_error(sheet.source, f"{message} the delimiter", line).problems
        lines.append(line)
        rows.append(row if len(row) >= width else row + [""] * (width - len(row)))
    if problems:
        raise InputError(*problems)

    def column(position: int) -> list[str]:
        return [row[position] for row in rows]

    cells = {name: column(position) for name, position in positions.items()}
    # Semicolons are the mark of countries in which 1.250 may be a thousand and more.
    mark = None if delimiter == ";" else "."
    return Table(
        sheet.source,
        headings,
        positions,
        cells,
        lines,
        True,
        sheet.row_word,
        mark,
        sheet.name,
        column,
    )


def _frame_table(
    frame: "pd.DataFrame", columns: Sequence[Column], source: str, dialect: Dialect
) -> Table:
    if levels := [name for name in frame.index.names if name is not None and name not in frame]:
        frame = frame.reset_index(levels)
    headings = [str(heading) for heading in frame.columns]
    positions = _positions(headings, columns, source, dialect)
    frame = frame.reset_index(drop=True).dropna(how="all")

    def column(position: int) -> list[str]:
        return _frame_cells(frame.iloc[:, position])

    cells = {name: column(position) for name, position in positions.items()}
    lines = [row + 1 for row in frame.index]
    table = Table(source, headings, positions, cells, lines, False, name=source, column=column)
    return _completed(table, columns, dialect)


def _completed(table: Table, columns: Sequence[Column], dialect: Dialect) -> Table:
    guessed = {
        column.name
        for column in columns
        if (heading := table.heading(column.name)) and not column.is_named(heading)
        if not places_of(dialect.columns.get(column.name, ""), [heading])
    }
    unwanted = {place for name in dialect.ignore for place in places_of(name, table.headings)}
    table = table._replace(guessed=frozenset(guessed), unwanted=frozenset(unwanted))
    join_dates(table, [column.name for column in columns if column.is_dated], dialect)
    return table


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
    found = matching(headings, columns, dialect)
    faults = list(heading_faults(headings, columns, found, dialect))
    faults += [
        f"--column gives {heading!r} for {name}; {suggestion(heading, filter(None, headings))}"
        for name, heading in dialect.columns.items()
        if name in missing(columns, found)
    ]
    if faults:
        raise InputError(*(Problem(fault, place=place) for fault in faults))
    return {name: places[0] for name, places in found.items()}
