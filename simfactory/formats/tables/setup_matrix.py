"""Reads setups, be they a list of pairs or a matrix with a row (from) and a column (to) each."""

from itertools import product

from simfactory.formats.dialect import Dialect
from simfactory.formats.tables.columns import matching
from simfactory.formats.tables.fields import MACHINE
from simfactory.formats.tables.headings import time_unit_of
from simfactory.formats.tables.layout import SETUPS
from simfactory.formats.tables.reader import header_of, sheet_table, table_below
from simfactory.formats.tables.sheets import NumberedRow, Sheet
from simfactory.formats.tables.table import Matrix, Table
from simfactory.formats.text import file_error

_NO_SETUP = ("", "-", "\u2013", "\u2014")


def setup_table(sheet: Sheet, machine: str, dialect: Dialect) -> Table:
    """``machine`` is the machine or group that the sheet's name gives, if any."""
    found = header_of(sheet, SETUPS.columns, dialect).found
    # The corner of a matrix may have words such as "minutes", but a list has a column "to" too.
    is_list = "to" in found or {"from", "time"} <= found.keys()
    table = sheet_table(sheet, SETUPS.columns, dialect) if is_list else _matrix(sheet, dialect)
    if machine and "machine" not in table.cells:
        table.cells["machine"] = [machine] * len(table.lines)
    return table


def _matrix(sheet: Sheet, dialect: Dialect) -> Table:
    delimiter, header = _header(sheet)
    headings = header[1]
    found = matching(headings, [MACHINE._replace(phrases="").column], dialect)
    positions = {name: places[0] for name, places in found.items()}
    body = [row for mark, (line, row) in sheet.opening if mark == delimiter and line >= header[0]]
    first = min(next(k for k, cell in enumerate(row) if cell) for row in body)
    corner = positions["machine"] + 1 if positions else first
    families = [k for k, name in enumerate(headings) if k > corner and name]
    if not families:
        raise file_error(sheet.source, "expected the columns from, to and time, or a matrix")
    grid = table_below(sheet, delimiter, header, positions | {"from": corner})
    # The corner stands for the heading of the times, and so may give their unit.
    grid.positions.update({f"to:{k}": k for k in families}, time=corner)
    if not time_unit_of(headings[corner]):
        grid = grid._replace(headings=[*headings[:corner], "from", *headings[corner + 1 :]])
    times = {k: grid.column(k) for k in families}
    filled = product(range(len(grid.lines)), families)
    pairs = [(row, k) for row, k in filled if times[k][row] not in _NO_SETUP]
    cells = {"to": [headings[k] for _, k in pairs], "time": [times[k][row] for row, k in pairs]}
    cells["to:cell"] = cells["time:cell"] = [f"to:{k}" for _, k in pairs]
    return Matrix.of(grid, [row for row, _ in pairs], cells)


def _header(sheet: Sheet) -> tuple[str, NumberedRow]:
    """Return the first row that reaches as far as any. A comma may be a decimal mark."""

    def width(early: tuple[str, NumberedRow]) -> int:
        return max(position for position, cell in enumerate(early[1][1]) if cell)

    split = [early for early in sheet.opening if width(early)]
    if not split:
        raise file_error(sheet.source, "expected the columns from, to and time, or a matrix")
    counts = {mark: sum(early[0] == mark for early in split) for mark in sheet.delimiters[::-1]}
    delimiter = max(counts, key=counts.__getitem__)
    return max((early for early in split if early[0] == delimiter), key=width)
