"""Reads a matrix of times, with a row for each job, as a table of operations.

Alone it is a flow line through its columns. With a matrix of machines it is a job shop.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from simfactory.formats.source import Source
from simfactory.formats.tables import fields as shared
from simfactory.formats.tables.columns import matching, set_aside
from simfactory.formats.tables.headings import time_unit_of, understood
from simfactory.formats.tables.reader import table_below
from simfactory.formats.tables.records import NO_VALUE
from simfactory.formats.tables.sheets import NumberedRow, Sheet
from simfactory.formats.tables.table import Matrix, Table, note_table
from simfactory.formats.text import file_error

_OF_JOB = (shared.QUANTITY, shared.FAMILY, shared.RELEASE, *shared.JOB_TARGETS)
_COLUMNS = [field.column for field in (shared.JOB, *_OF_JOB)]
_SERIES = {
    "machine": {"m", "machine", "resource", "workcentre", "station"},
    "job": {"j", "job", "order", "product"},
    "step": {"o", "operation", "step", "task", "process", "t", "p", "s"},
}
_BLANK = frozenset(("", *NO_VALUE))
_TIME = re.compile(r"[\d.,:]+")


class Grid(NamedTuple):
    sheet: Sheet
    delimiter: str
    header: NumberedRow
    corner: int
    places: list[int]
    """The columns of the matrix itself."""
    kind: str | None
    """What the headings count, as Machine 1 and Machine 2 do; None if they are names."""


class _Entry(NamedTuple):
    """A cell of the matrix, at a row and a place, as an operation."""

    row: int
    place: int
    position: str
    job: str
    operation: str
    machine: str
    time: str


def _counted(heading: str) -> tuple[str, int] | None:
    words = understood(heading).words
    numbers = [word for word in words if word.isdecimal()]
    rest = words - {*numbers, "time", "id"} - ({"process", "on"} if len(words) > 3 else set())
    kinds = (kind for kind, known in _SERIES.items() if rest <= known)
    kind = next(kinds, None) if rest else "step" if "time" in words else None
    return (kind, int(numbers[0][:9])) if kind and len(numbers) == 1 else None


def grid_of(sheet: Sheet, source: Source) -> Grid | None:
    """Return the matrix of a sheet: under numbered headings, or as numbers beside its jobs."""
    named = None
    for number, (delimiter, (line, headings)) in enumerate(sheet.opening):
        if sum(map(bool, headings)) < 2:
            continue
        body = [row for mark, (_, row) in sheet.opening[number + 1 :] if mark == delimiter]
        found = matching(headings, _COLUMNS, source.dialect)
        filled = sorted({k for row in body for k, cell in enumerate(row[: len(headings)]) if cell})
        corner = found.get("job", [k for k in filled if not _counted(headings[k])] or [0])[0]
        taken = set_aside(headings, source.dialect).union([corner], *found.values())
        others = [k for k, text in enumerate(headings) if text and k not in taken]
        counted = {k: series for k in others if (series := _counted(headings[k]))}
        is_labelled = not _counted(headings[corner])
        if len(counted) > 1 and body and is_labelled:
            places = [k for _, k in sorted((series[1], k) for k, series in counted.items())]
            kind = counted[places[-1]][0]
            return Grid(sheet, delimiter, (line, headings), corner, places, kind)
        places = [k for k in others if "total" not in understood(headings[k]).words]
        cells = {row[k] for row in body for k in places if k < len(row)} - _BLANK
        has_corner = is_labelled and ("job" in found or not headings[corner])
        if named is None and has_corner and len(places) > 1 and cells:
            is_numeric = all(map(_TIME.fullmatch, cells))
            if is_numeric and not any(_TIME.fullmatch(headings[k]) for k in places):
                named = Grid(sheet, delimiter, (line, headings), corner, places, None)
    return named


def _table(grid: Grid, source: Source) -> Table:
    found = matching(grid.header[1], _COLUMNS[1:], source.dialect)
    positions = {"job": grid.corner} | {name: places[0] for name, places in found.items()}
    table = table_below(grid.sheet, grid.delimiter, grid.header, positions)
    return table._replace(unwanted=frozenset(set_aside(table.headings, source.dialect)))


def _name(heading: str) -> str:
    """``Saw (min)`` is the machine Saw, and ``time on machine 2`` is M2."""
    name = re.sub(r"\s*[(\[].*", "", heading) or heading
    if (series := _counted(name)) and "time" in understood(name).words:
        return {"machine": "M", "job": "J", "step": "O"}[series[0]] + str(series[1])
    return name


def matrix_table(times: Grid, order: Grid | None, source: Source) -> Table:
    """``order`` has the machine of each step of each job."""
    table, headings = _table(times, source), times.header[1]
    # A single sheet may also hold both: Machine 1, Time 1, Machine 2, Time 2.
    series = {k: _counted(headings[k]) for k in times.places}
    own = [k for k, each in series.items() if each and each[0] == "machine"]
    places = [k for k in times.places if k not in own]
    if own and places:
        table.positions.update({f"machine:{k}": k for k in own})
        routes = list(zip(*map(table.column, own), strict=True))
    elif order:
        places, routes = times.places, _routes(order, table, source)
    else:
        places, routes = times.places, []
    columns = {k: table.column(k) for k in places}
    # Times by machine beside a sequence by step are looked up by the machine's number.
    by_machine = {each[1]: k for k, each in series.items() if each}
    is_by_machine = order is not None and times.kind == "machine" and order.kind != "machine"
    cells = []
    for row, job in enumerate(table.cells["job"]):
        if routes and len(routes[row]) != len(places):
            found = f"found {len(places)} columns of times for {len(routes[row])} of machines"
            raise file_error(table.source, f"{found}; expected as many")
        for step, place in enumerate(places):
            name = _name(headings[place])
            machine = routes[row][step] if routes else name
            if is_by_machine:
                if machine in _BLANK:
                    continue
                number = int(re.sub(r"\D", "", machine)[:9] or -1)
                if (place := by_machine.get(number, -1)) < 0:
                    raise file_error(table.place(row), f"no column has the times of {machine!r}")
                name = str(step + 1)
            if (time := columns[place][row]) not in _BLANK or (routes and machine not in _BLANK):
                ids = (name, job, job) if times.kind == "job" else (job, name, machine)
                position = row if times.kind == "job" else step
                cells.append(_Entry(row, place, str(position), *ids, time))
    if times.kind == "job":
        table.positions["machine"] = table.positions.pop("job")
    if times.kind is None or (times.kind == "step" and not routes):
        named = ", ".join(repr(headings[k]) for k in places[:10])
        advice = "if only one of them is the time, give --column time=HEADING"
        source.reading.warn(f"{table.source}: each job visits {named} in turn; {advice}")
    return _operations(table, cells, places)


def _routes(order: Grid, times: Table, source: Source) -> list[tuple[str, ...]]:
    table = _table(order, source)
    rows = zip(*map(table.column, order.places), strict=True)
    routes = dict(zip(table.cells["job"], rows, strict=True))
    table.positions.update({f"machine:{k}": k for k in order.places})
    note_table(source.reading, table, "operations")
    if odd := sorted(routes.keys() ^ set(times.cells["job"])):
        found = f"the job {odd[0]!r} is in only one of {table.name!r} and {times.name!r}"
        raise file_error(source.path, f"{found}; expected a row in each")
    return [routes[job] for job in times.cells["job"]]


def _operations(table: Table, cells: Sequence[_Entry], places: list[int]) -> Table:
    columns = {name: [getattr(cell, name) for cell in cells] for name in _Entry._fields[2:]}
    columns["time:cell"] = [f"time:{cell.place}" for cell in cells]
    usual = (
        time_unit_of(table.heading("job") or table.heading("machine"))
        or time_unit_of(table.name)
        or ""
    )
    columns["time:unit"] = [time_unit_of(table.headings[cell.place]) or usual for cell in cells]
    table.positions.update({f"time:{k}": k for k in places})
    return Matrix.of(table, [cell.row for cell in cells], columns)
