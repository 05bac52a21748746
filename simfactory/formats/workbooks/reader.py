"""Reads the sheets of an .xlsx workbook as text. No formula is ever calculated."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, time, timedelta
from functools import cache, partial
from pathlib import Path
from typing import Any

from simfactory.formats.dates import spell_moment
from simfactory.formats.tables.cells import spelt_number
from simfactory.formats.tables.sheets import NumberedRow, Sheet
from simfactory.formats.text import file_error
from simfactory.formats.workbooks.guard import checked_workbook


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


def workbook_sheets(path: Path, content: bytes) -> list[Sheet]:
    """Return the sheets, each of which is parsed when its rows are first asked for."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    checked = checked_workbook(path, content)
    with _explained(path):
        book = CalamineWorkbook.from_filelike(checked)

    @cache
    def values(name: str) -> list[list[Any]]:
        with _explained(path):
            sheet = book.get_sheet_by_name(name)
            grid, merged = sheet.to_python(skip_empty_area=False), sheet.merged_cell_ranges
        # A cell merged down the rows of a job stands for each of them.
        for (top, column), (bottom, right) in merged or ():
            if column == right and top < len(grid) and column < len(grid[top]):
                for row in grid[top + 1 : bottom + 1]:
                    if row[column] != "":
                        break
                    row[column] = grid[top][column]
        return grid

    def rows(name: str, _delimiter: str) -> Iterator[NumberedRow]:
        for number, row in enumerate(values(name), 1):
            if row.count("") < len(row) and any(cells := [_spelt(value) for value in row]):
                yield number, cells

    names = (each.name for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet)
    return [Sheet(name, f"{path}, sheet {name!r}", partial(rows, name)) for name in names]


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, SystemExit, MemoryError):
        raise
    # A panic of the parser is no Exception.
    except BaseException as error:
        found = f"the workbook is damaged ({str(error)[:100]})"
        raise file_error(path, f"{found}; save it again as .xlsx") from None


def _spelt(value: object) -> str:
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, float):
        # A spreadsheet shows 15 digits; the rest is noise from its sums.
        return spelt_number(value if value.is_integer() else float(f"{value:.15g}"))
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    if isinstance(value, timedelta):
        seconds, microseconds = divmod(abs(value) // timedelta(microseconds=1), 10**6)
        clock = f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
        return "-" * (value.days < 0) + clock + f".{microseconds:06}" * bool(microseconds)
    return spell_moment(value) if isinstance(value, datetime) else str(value)
