"""Turns a scenario's tables into records that remember the cells they came from."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from simfactory.formats.dates import SPREADSHEET_EPOCH
from simfactory.formats.source import Source
from simfactory.formats.tables.cell_values import CellReader
from simfactory.formats.tables.fields import FAILURES, TIMED, Field, Kind
from simfactory.formats.tables.headings import folded, time_unit_of, understood, unit_of
from simfactory.formats.tables.layout import SETTINGS, Layout
from simfactory.formats.tables.table import Table, Tables, note_table
from simfactory.formats.tables.units import Units
from simfactory.model.errors import InputError, KeyPath, Problem, suggestion

MAX_PROBLEMS = 1000
NO_VALUE = ("-", "\u2013", "\u2014", "n/a", "none")

_SUGGESTED_PROBLEMS = 100
_NUMERIC = (*TIMED, "number", "share", "chance", "day")
# What stands in for a required cell that cannot be read, so that the rest is still checked.
_STAND_INS: dict[Kind, object] = {"duration": 1, "rate": 1, "clock": "0:00", "days": "mon"}


class Record(dict[str, Any]):
    """A mapping of a scenario document. ``columns`` names the column of a key that has none."""

    __slots__ = ("columns", "others", "row", "step_names", "table")
    table: Table
    row: int
    columns: Mapping[str, str]
    others: "dict[str, Record] | None"
    """The rows that gave some of its keys or alternatives, where they are not its own."""
    step_names: Mapping[int, str]
    """For a job or a product, the name of the operation at each position."""

    def place(self, key: str | int | None = None) -> str:
        return self.table.place(self.row, self.columns.get(str(key), str(key)))

    def derived(self, keys: Mapping[str, Any], **columns: str) -> "Record":
        return _record(self.table, self.row, keys, columns or self.columns)

    def credit(self, key: str, other: "Record") -> None:
        self.others = self.others or {}
        self.others[key] = other

    def origin(self, key: str) -> "Record":
        """Return the row that gave a key."""
        return (self.others or {}).get(key, self)

    def add(self, key: str, value: object, row: "Record") -> None:
        """Append what a row says to the list under a key."""
        items = self.setdefault(key, [])
        self.credit(f"{key}/{len(items)}", row)
        items.append(value)

    def duplicate(self) -> "Record":
        record = self.derived(self)
        record.others = self.others and dict(self.others)
        return record


def _record(table: Table, row: int, keys: Any, columns: Mapping[str, str]) -> Record:
    record = Record(keys)
    record.table, record.row, record.columns, record.others = table, row, columns, None
    return record


class Records:
    """The rows of all tables, and the problems met in reading them."""

    def __init__(self, tables: Tables, source: Source) -> None:
        self.tables = tables
        self.dialect, self.reading = source.dialect, source.reading
        self.problems: list[Problem] = []
        self.units = Units(source.dialect)
        self.start: Any = source.start
        self.has_bad_start = False
        self._warned: set[str] = set()

    def warn_once(self, subject: str, message: str) -> None:
        """Warn at the first of the many rows that may raise one doubt."""
        if subject not in self._warned:
            self._warned.add(subject)
            self.reading.warn(message)

    def report(self, place: str, message: str) -> None:
        self.problems.append(Problem(message, place=place))
        if len(self.problems) == MAX_PROBLEMS:
            raise InputError(f"reading stopped after {MAX_PROBLEMS:,} problems", *self.problems)

    def unknown(self, row: Record, key: str, known: Collection[str]) -> None:
        is_early = len(self.problems) < _SUGGESTED_PROBLEMS
        hint = f"; {suggestion(row[key], known)}" if is_early else ""
        self.report(row.place(key), f"unknown {key} {row[key]!r}{hint}")

    def owner_of(self, row: Record, owners: Mapping[str, Mapping[str, Record]]) -> Record | None:
        """Return the job or the product that a row names."""
        if (key := next(filter(row.__contains__, owners), None)) is None:
            self.report(row.place("product"), "expected a job or a product")
        elif row[key] not in owners[key]:
            self.unknown(row, key, owners[key])
        else:
            return owners[key][row[key]]
        return None

    def of(self, layout: Layout) -> list[Table]:
        return self.tables.get(layout.name, [])

    def has(self, layout: Layout) -> bool:
        return any(table.lines for table in self.of(layout))

    def settings(self, kinds: Mapping[str, Kind], main: Layout) -> dict[str, Any]:
        """Return the document's top level. Without a time unit, the main table's heading counts."""
        top = _record(Table("", [], {}, {}, [], True), 0, {}, {})
        names = {folded(name): name for name in kinds}
        rows: dict[str, Record] = {}
        for row in self.rows(SETTINGS._replace(fields=SETTINGS.fields[:1])):
            if (name := names.get(folded(row["setting"]))) is None:
                self.unknown(row, "setting", kinds)
            elif rows.setdefault(name, row) is not row:
                self.report(row.place("setting"), f"{name} is given twice")
        cells = {name: row.table.cells["value"][row.row] for name, row in rows.items()}
        given = cells.get("time_unit") or None
        unit = self.units.choose(given and (time_unit_of(f"({given})") or given), self.of(main))
        for name, row in rows.items():
            top.credit(name, row.derived({}, **{name: "value"}))
            if cells[name]:
                reader = CellReader(row.table.notation(["value"], self.dialect), self.units.unit)
                try:
                    top[name] = reader.read(kinds[name], cells[name])
                except ValueError as allowed:
                    self.report(row.place("value"), _refusal(name, cells[name], allowed))
                    self.has_bad_start |= name == "start"
        top["time_unit"], self.start = unit, top.get("start", self.start)
        return top

    def rows(self, layout: Layout, **columns: str) -> Iterator[Record]:
        """Yield each row that has its required cells, with a key for each cell that is filled."""
        for table in self.of(layout):
            fields = [field for field in layout.fields if field.name in table.cells]
            fields += [Field(key, "text", "") for key in table.cells if key.startswith("label:")]
            numeric = (field.name for field in fields if field.kind in _NUMERIC)
            reader = CellReader(table.notation(numeric, self.dialect), self.units.unit)
            values = {field.name: self._column(table, field, reader) for field in fields}
            if "per_unit" in values:
                self._divide_by_units(table, values, reader)
            reader.notation.note_rounding(self.reading, table.source)
            required = {field.name for field in fields if field.required and not field.unless}
            for row, cells in enumerate(zip(*values.values(), strict=True)):
                filled = [pair for pair in zip(values, cells, strict=True) if pair[1] is not None]
                record = _record(table, row, filled, columns)
                if required <= record.keys():
                    yield record

    def identified(self, layout: Layout) -> list[Record]:
        """Return the rows of a table whose first column is the id."""
        first, *others = layout.fields
        strict = layout._replace(fields=(first._replace(unless=()), *others))
        rows = list(self.rows(strict, id=first.name))
        for row in rows:
            row["id"] = row.pop(first.name)
        return rows

    def _column(self, table: Table, field: Field, reader: CellReader) -> list[Any]:
        heading, cells = table.heading(field.name), table.cells[field.name]
        if field.name == "weight" and unit_of(heading):
            found = f"{heading!r} would weigh a job's lateness"
            self.report(table.source, f"{found}; rename it, or give --ignore {heading!r}")
        units = self.units.of_cells(table, field)
        others = [table.cells[name] for name in field.unless if name in table.cells]
        is_blankable = field.kind in _NUMERIC and (others or not field.required)
        known: dict[tuple[type, str, str | None], Any] = {}
        asked: set[str] = set()
        values: list[Any] = []
        for row, (cell, unit) in enumerate(zip(cells, units, strict=False)):
            try:
                if not cell or (is_blankable and cell.casefold() in NO_VALUE):
                    if field.required and not any(column[row] for column in others):
                        raise ValueError("an id" if field.kind == "id" else "a value")
                    values.append(None)
                    continue
                if (key := (type(cell), cell, unit)) not in known:
                    known[key] = reader._replace(column_unit=unit).read(field.kind, cell)
                values.append(known[key])
            except ValueError as allowed:
                values.append(_STAND_INS.get(field.kind))
                # One option settles a whole column, so it is asked for once.
                option = str(allowed).partition("give --")[2]
                if option not in asked:
                    asked |= {option} - {""}
                    advice = f"; or give --ignore {heading!r}" * _is_in_doubt(table, field)
                    message = _refusal(field.name.partition(":")[0], cell, allowed) + (
                        "" if option else advice
                    )
                    self.report(table.place(row, field.name), message)
        if field.kind == "instant" and hasattr(self.start, "year"):
            self._warn_of_day_numbers(table, heading, values)
        return values

    def _divide_by_units(self, table: Table, values: dict[str, Any], reader: CellReader) -> None:
        """Bring a time for 100 pieces, or for a base quantity, to the time for one."""
        pieces = understood(table.heading("per_unit")).pieces
        times = values["per_unit"]
        for row, base in enumerate(values.get("base_quantity") or [1] * len(times) * (pieces > 1)):
            if (base := pieces * (base or 1)) != 1 and times[row] is not None:
                if isinstance(times[row], dict):
                    self.report(table.place(row, "per_unit"), "a distribution must be for one unit")
                else:
                    times[row] = reader.quotient(times[row], base)

    def note_tables(self, layouts: Collection[Layout]) -> None:
        """Add the tables to the reading, once their cells are read."""
        for layout in layouts:
            for table in self.of(layout):
                is_shared = layout.name == "operations" and "job" not in table.cells
                name = "routings" if is_shared else layout.name
                note_table(self.reading, table, name, self.units.taken(table))
        self.units.warn(self.reading, is_dated=hasattr(self.start, "year"))

    def _warn_of_day_numbers(self, table: Table, heading: str, values: list[Any]) -> None:
        today = (self.start.replace(tzinfo=None) - SPREADSHEET_EPOCH).days
        given = [value for value in values if value is not None]
        if given and all(not hasattr(v, "year") and -31 <= v - today < 366 for v in given):
            found = f"{table.source}: {heading!r} is read as time since the start"
            self.reading.warn(f"{found}; if it holds dates, format them as dates")

    def nest_failures(self, record: Record) -> None:
        given = {f.name.removeprefix("failure_"): record.pop(f.name, None) for f in FAILURES}
        if given["uptime"] is not None and given["repair"] is not None:
            record["failures"] = record.derived(given, clock="failure_clock")
        elif any(value is not None for value in given.values()):
            self.report(record.place("uptime"), "failures need both an uptime and a repair")

    def merge(self, record: Record, row: Record, keys: Collection[str], owner: str) -> None:
        """Take from a further row what it says of a record. Rows may repeat, but not differ."""
        for key in keys:
            if key in row and key not in record:
                record[key] = row[key]
                record.credit(key, row)
            elif key in row and record[key] != row[key]:
                first = record.origin(key).place(key)
                self.report(row.place(key), f"{owner}: {key} differs from that at {first}")


def _is_in_doubt(table: Table, field: Field) -> bool:
    return not field.required and (field.is_lenient or field.name in table.guessed)


def _refusal(name: str, cell: str, allowed: ValueError) -> str:
    return f"{name} is {repr(cell[:80]) if cell else 'empty'}; expected {allowed}"


def place_of(document: dict[str, Any], path: KeyPath, column: str | None = None) -> str:
    """Return the cell that a path into the document came from, or "" for the whole."""
    value: Any = document
    where = ""
    for depth, key in enumerate(path):
        if isinstance(value, Record):
            others, inner = value.others or {}, path[depth + 1 : depth + 2]
            row = others.get(f"{key}/{inner[0]}" if inner else "", others.get(str(key), value))
            where = (
                row.place(column if column in row.table.positions else key)
                if row.table.lines
                else where
            )
        try:
            value = value[key]
        except (KeyError, IndexError, TypeError):
            break
    return value.place() if isinstance(value, Record) and value is not document else where
