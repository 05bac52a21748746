"""Reads the sheets of a frePPLe workbook into rows of values, and names what it leaves out."""

import io
import re
import zipfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import date, datetime, time
from fractions import Fraction
from typing import Any

from simfactory.formats.dates import read_date
from simfactory.formats.source import Source
from simfactory.formats.tables.cell_values import CellReader
from simfactory.formats.tables.columns import Column
from simfactory.formats.tables.headings import folded
from simfactory.formats.tables.reader import sheet_table, sheets_of
from simfactory.formats.tables.sheets import Sheet
from simfactory.formats.tables.table import Table, note_table
from simfactory.formats.text import file_error
from simfactory.formats.workbooks.frepple import layout
from simfactory.model.errors import InputError, Problem, some, suggestion
from simfactory.model.reading import TableReading
from simfactory.model.time import Exact

DAY = 86_400
# frePPLe writes these dates for a period that has no beginning or no end.
_NO_DATES = (date(1971, 1, 1), date(2030, 12, 31))
_DAYS_AND_CLOCK = re.compile(r"(\d{1,6})(?: ?d(?:ays?)?,? *| +(?=\d+:))(\d+:\d\d:[\d.]+)?")
_NAMES = {folded(name): name for name in layout.SHEETS} | layout.OTHER_SHEET_NAMES
_NAMES_SHOWN = 5


class Row(dict[str, Any]):
    """A row's values under the names of `layout.SHEETS`, with defaults for the empty cells."""

    def __init__(self, values: Mapping[str, Any], table: Table, number: int) -> None:
        super().__init__(values)
        self.table, self.number = table, number

    def error(self, column: str, message: str) -> InputError:
        return InputError(Problem(message, place=self.table.place(self.number, column)))

    def lookup(self, column: str, known: Mapping[str, "Row"], noun: str) -> "Row":
        """Return the row of another sheet that a cell names."""
        if (name := self[column]) not in known:
            raise self.error(column, f"unknown {noun} {name!r}; {suggestion(name, known)}")
        return known[name]


def grouped(rows: Iterable[Row], column: str) -> dict[Any, list[Row]]:
    groups: dict[Any, list[Row]] = {}
    for row in rows:
        groups.setdefault(row[column], []).append(row)
    return groups


def _kind_of(sheet_name: str) -> str | None:
    name = folded(sheet_name)
    return _NAMES.get(name) or _NAMES.get(name.removesuffix("s"))


def _columns(kind: str) -> list[Column]:
    return [
        Column(name, (*field.other_names, f"{name}_id"), field.default is layout.REQUIRED)
        for name, field in layout.SHEETS[kind].items()
    ]


def is_frepple(source: Source) -> bool:
    """Whether this is a workbook with sales orders, and operations as frePPLe keeps them."""
    # The list of sheets alone rules out most workbooks, which spares unpacking them twice.
    listed = ""
    with suppress(Exception), zipfile.ZipFile(io.BytesIO(source.content)) as archive:
        listed = archive.open("xl/workbook.xml").read(2**20).decode()
    kinds = {_kind_of(name) for name in re.findall(r'\sname="([^"]*)"', listed)}
    if not {"sales order", "operation"} <= kinds:
        return False
    sheet = next((s for s in sheets_of(source) if _kind_of(s.name) == "operation"), None)
    headers = [set(map(folded, row)) for _, (_, row) in sheet.opening] if sheet else []
    # A planner's own table of operations names their machines, which frePPLe keeps elsewhere.
    has_links = kinds & {"operation resource", "operation material"}
    return any("name" in h and (has_links or {"type", "location"} <= h) for h in headers)


class Workbook:
    """``book[kind]`` gives the rows of a sheet that are in effect at ``start``."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._doubts: dict[str, dict[str, None]] = {}
        self._problems: list[Problem] = []
        self._rows: dict[str, list[Row]] = {}
        sheets = self._sheets()
        self._duration_unit = "seconds"
        parameters = {row["name"]: row for row in self._read("parameter", sheets)}
        self.start = self._start(parameters.pop("currentdate", None))
        if in_days := parameters.pop("excel_duration_in_days", None):
            self._duration_unit = "days" if folded(in_days["value"] or "") == "true" else "seconds"
        self._states_unit = in_days is not None
        for name in parameters:
            self.doubt("ignored the parameters {}", name)
        self._rows = {kind: self._read(kind, sheets) for kind in list(layout.SHEETS)[1:]}
        if self._problems:
            raise InputError(*self._problems)

    def __getitem__(self, kind: str) -> list[Row]:
        return [row for row in self._rows[kind] if self.is_in_effect(row)]

    def by_name(self, kind: str) -> dict[str, Row]:
        """Return all of a sheet's rows, whether in effect or not."""
        named: dict[str, Row] = {}
        for row in self._rows[kind]:
            if named.setdefault(row["name"], row) is not row:
                raise row.error("name", f"there are two rows for the {kind} {row['name']!r}")
        return named

    def is_in_effect(self, row: Row) -> bool:
        begin, end = row.get("effective_start"), row.get("effective_end")
        if any(moment and moment > self.start for moment in (begin, end)):
            message = "later effective dates are not followed: what holds at the start stays, in {}"
            self.doubt(message, row.table.name)
        return (begin or self.start) <= self.start < (end or datetime.max)

    def doubt(self, message: str, name: str) -> None:
        """Keep a warning, so that it is given once with all the names in place of ``{}``."""
        self._doubts.setdefault(message, {})[name] = None

    def warn_of_doubts(self) -> None:
        for message, names in self._doubts.items():
            shown = some([*map(repr, names)], _NAMES_SHOWN)
            self.source.reading.warn(f"{self.source.path}: {message.replace('{}', shown)}")

    def _sheets(self) -> dict[str, Sheet]:
        reading, found = self.source.reading, dict[str, Sheet]()
        unused = []
        for sheet in sheets_of(self.source):
            if not sheet.opening:
                continue
            if kind := _kind_of(sheet.name):
                if (first := found.setdefault(kind, sheet)) is not sheet:
                    rivals = f"the sheets {first.name!r} and {sheet.name!r}"
                    raise file_error(self.source.path, f"{rivals} are the same table; keep one")
                continue
            rows = sum(1 for _ in sheet.rows("")) - 1
            noted = TableReading(source=sheet.source, name=sheet.name, read_as=None, rows=rows)
            reading.tables.append(noted)
            if rows and (effect := layout.SHEET_OMISSIONS.get(folded(sheet.name).rstrip("s"))):
                self.doubt(f"without the sheet {{}}, {effect}", sheet.name)
            unused.append(repr(sheet.name))
        if unused:
            noun = "sheets" if len(unused) > 1 else "sheet"
            reading.warn(f"{self.source.path}: ignored the {noun} {', '.join(unused)}")
        if missing := [kind for kind in ("sales order", "operation") if kind not in found]:
            raise file_error(self.source.path, f"a frePPLe workbook needs a sheet {missing[0]!r}")
        return found

    def _start(self, row: Row | None) -> datetime:
        if row is not None and folded(row["value"] or "now") not in ("now", "today"):
            allowed = "a date and time, such as 2027-01-04 06:00"
            try:
                if moment := read_date(row["value"], self.source.dialect.date_order):
                    return moment
            except ValueError as error:
                allowed = str(error)
            raise row.error("value", f"currentdate is {row['value']!r}; expected {allowed}")
        if self.source.start is not None:
            return self.source.start
        today = date.today()
        self.doubt("no currentdate is fixed, so the plan starts on {}; give --start", str(today))
        return datetime.combine(today, time())

    def _read(self, kind: str, sheets: Mapping[str, Sheet]) -> list[Row]:
        if kind not in sheets:
            return []
        fields, dialect = layout.SHEETS[kind], self.source.dialect
        table = sheet_table(sheets[kind], _columns(kind), dialect)
        units = {name: self._duration_unit for name, f in fields.items() if f.kind == "duration"}
        note_table(self.source.reading, table, kind, units)
        self._warn_of_omissions(kind, table)
        figures = [name for name, field in fields.items() if field.kind not in ("id", "word")]
        reader = CellReader(table.notation(figures, dialect), "seconds", self._duration_unit)
        defaults = {name: field.default for name, field in fields.items()}
        rows = [Row(defaults, table, number) for number in range(len(table.lines))]
        for name, cells in table.cells.items():
            for row, cell in zip(rows, cells, strict=True):
                try:
                    if cell:
                        row[name] = self._value(reader, fields[name].kind, cell)
                    elif row[name] is layout.REQUIRED:
                        raise ValueError("a value")
                except ValueError as allowed:
                    found = f"found {cell[:60]!r}" if cell else "the cell is empty"
                    self._problems += row.error(name, f"{found}; expected {allowed}").problems
        return rows

    def _warn_of_omissions(self, kind: str, table: Table) -> None:
        for position, heading in table.spare().items():
            for (where, names), effect in layout.COLUMN_OMISSIONS.items():
                is_known = where == kind and folded(heading) in names.split()
                if is_known and any(cell.strip("0:") for cell in table.column(position)):
                    self.doubt(f"without the column {{}}, {effect}", heading)

    def _value(self, reader: CellReader, kind: layout.Kind, cell: str) -> Any:
        if kind == "word":
            return cell.casefold().replace(" ", "_")
        if kind == "day":
            moment = reader.day(cell)
            return None if moment.date() in _NO_DATES else moment
        if kind == "clock":
            return _seconds_of_day(reader.clock(cell))
        if kind not in ("amount", "duration"):
            return reader.read(kind, cell)
        value = reader.number(cell) if kind == "amount" else self._seconds(reader, cell)
        if value < 0:
            raise ValueError("0 or more")
        return value

    def _seconds(self, reader: CellReader, cell: str) -> Exact:
        days = 0
        if match := _DAYS_AND_CLOCK.fullmatch(cell):
            days, cell = int(match[1]), match[2] or "0"
        elif (reader.notation.number(cell) or 0) % 1 and not self._states_unit:
            advice = "if they are days, set the parameter excel_duration_in_days to true"
            self.doubt(f"durations such as {{}} are read as seconds; {advice}", cell)
        with suppress(ValueError):
            if not isinstance(seconds := reader.duration(cell), dict):
                # Ten minutes as a decimal fraction of a day are not quite 600 seconds.
                digits = 3 if self._duration_unit == "seconds" else 1
                return days * DAY + round(Fraction(seconds), digits)
        raise ValueError(f"a number of {self._duration_unit}, or a time such as 1:30:00")


def _seconds_of_day(clock: str) -> int:
    hours, minutes, seconds = (*map(int, clock.split(":")), 0)[:3]
    # frePPLe includes the last second, so that a shift until 17:00 ends at 16:59:59.
    total = hours * 3600 + minutes * 60 + seconds + (seconds == 59)
    if total > DAY or minutes > 59:
        raise ValueError("a time of day, such as 06:00")
    return total
