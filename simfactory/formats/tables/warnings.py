"""Warns of tables that are valid, but probably do not say what was meant."""

import difflib
import re
from collections.abc import Iterable, Iterator
from itertools import chain

from simfactory.formats.dialect import Dialect
from simfactory.formats.source import Source
from simfactory.formats.tables import layout
from simfactory.formats.tables.columns import places_of
from simfactory.formats.tables.factory.layout import SKILLS
from simfactory.formats.tables.factory.tidying import factory_doubts
from simfactory.formats.tables.fields import QUANTITY
from simfactory.formats.tables.headings import folded, loosely, understood, unit_of
from simfactory.formats.tables.records import NO_VALUE
from simfactory.formats.tables.table import Table, Tables

_PER_UNIT = "--column per_unit="
_URGENCIES = ("weight", "priority_rank", "dispatch_priority")
_OF_LOT = re.compile(r"(?<![a-z])(lot|batch|order)(?![a-z])", re.IGNORECASE)
_PIECES = frozenset(("unit", "units", "per_unit"))
_TOTALS = ("total", "sum", "grandtotal")
# Nothing lists the families, and a lone table is all that lists its jobs and machines.
_COLUMNS_OF_IDS = (("job",), ("machine",), ("family", "initial_family", "from", "to"))
# An ignored heading with one of these words may be the column, which the table then lacks.
_TELLING_WORDS = {
    "due": "due delivery needed promised deadline end",
    "release": "release start earliest",
    "quantity": "quantity amount",
    "per_unit": "per_unit cycle",
    "rate": "per_time",
    "setup": "setup prep preparation",
    "after": "predecessor previous precede follow",
    "copies": "capacity machines count",
    "efficiency": "efficiency oee",
    "uptime": "mtbf mttf",
    "repair": "mttr",
}
_NOT_TIMES = frozenset(("cost", "price", "weight", "product", "quantity"))
_AMOUNTS = frozenset(("maximum", "units", "quantity", "available"))
_SHIFT_WORDS = frozenset(("shift", "per_shift", "per_time", "available"))
_OF_SCHEDULES = (
    *("job", "operation", "machine", "start", "end", "setup_start", "crews", "batch"),
    *("task", "station"),
)


def warn_of_doubts(tables: Tables, source: Source) -> None:
    own = _of_line(tables) if layout.TASKS.name in tables else _of_shop(tables, source.dialect)
    doubts = [
        _of_ignored(tables),
        factory_doubts(tables),
        own,
        _of_ids(tables),
        _of_options(tables, source),
    ]
    for doubt in chain.from_iterable(doubts):
        # Several signs may point to a time for each unit, and one warning of it is enough.
        if _PER_UNIT not in doubt or _PER_UNIT not in "".join(source.reading.warnings):
            source.reading.warn(doubt)


def _filled(tables: Tables, column: str, *kinds: layout.Layout) -> list[Table]:
    listed = (table for kind in kinds for table in tables.get(kind.name, ()))
    return [table for table in listed if any(table.cells.get(column, ()))]


def _of_line(tables: Tables) -> Iterator[str]:
    for table in tables[layout.TASKS.name]:
        if not table.cells.keys() & {"after", "successor"} and layout.PRECEDENCE.name not in tables:
            advice = "give --column after=HEADING, or for a list of jobs --column job=HEADING"
            yield f"{table.source}: no predecessors, so the tasks may come in any order; {advice}"


def _of_shop(tables: Tables, dialect: Dialect) -> Iterator[str]:
    work, orders = tables[layout.OPERATIONS.name], (layout.JOBS, layout.OPERATIONS)
    every = [table for kind in orders for table in tables.get(kind.name, ())]
    for table in filter(lambda table: table.lines, work):
        columns = [name for name in ("per_unit", "rate") if name in table.cells]
        unit_times = next((table.heading(name) for name in columns if any(table.cells[name])), "")
        counted = [each for each in every if "quantity" in each.cells]
        if unit_times and not counted:
            advice = "give --column quantity=HEADING"
            yield f"{table.source}: no quantity multiplies {unit_times!r}, so 1 does; {advice}"
        for each in counted if unit_times else ():
            if (row := _first_without_quantity(each)) is not None:
                yield f"{each.place(row, 'quantity')}: no quantity, so the job is 1 unit"
            unit = unit_of(each.heading("quantity"))
            is_shared = re.search(rf"\b{re.escape(unit)}\b", unit_times, re.IGNORECASE)
            if not understood(unit).words <= _PIECES and not is_shared:
                found = f"{each.heading('quantity')!r} multiplies {unit_times!r} as it is"
                yield f"{each.source}: {found}; convert one if their units differ"
        has_lots = any(set(each.cells["quantity"]) - {"", "1"} for each in counted)
        has_lots |= any(QUANTITY.column.rank(h) for each in every for h in each.spare().values())
        is_of_lot = "time" in dialect.columns or _OF_LOT.search(table.heading("time"))
        if has_lots and not columns and not is_of_lot:
            time = table.heading("time") or "time"
            found = f"{time!r} is the whole lot's, and no quantity multiplies it"
            yield f"{table.source}: {found}; if it is for one unit, give --column per_unit={time!r}"
        if "machine" not in table.cells and (table.spare() or layout.MACHINES.name in tables):
            where = "any of the machines" if layout.MACHINES.name in tables else "one machine"
            yield f"{table.source}: all jobs run on {where}; else give --column machine=HEADING"
        if layout.MACHINES.name not in tables:
            listed = (
                name for name in table.cells.get("machine", ()) if re.search(r"[|,;]|\d ?/", name)
            )
            is_list = understood(table.heading("machine")).words & {"machines", "eligible"}
            for name in [] if is_list else list(listed)[:1]:
                advice = "for a choice of machines, call the column machines"
                yield f"{table.source}: {name!r} may be read as one machine; {advice}"
    has_weights = any(_filled(tables, name, *orders) for name in _URGENCIES)
    has_changeovers = _filled(tables, "default_setup", layout.MACHINES)
    has_batches = _filled(tables, "batch_capacity", layout.MACHINES)
    needs_families = (has_changeovers or has_batches) and not _filled(tables, "family", *orders)
    for table in every:
        for key in (key for key in table.cells if key.startswith("label:")):
            heading = table.heading(key)
            words = understood(heading).words - {"id", "order", "job"}
            if "priority" in words and not has_weights and not places_of(heading, dialect.labels):
                yield (
                    f"{table.source}: {heading!r} is only a label, as 1 may be high or low; give"
                    f" --column priority_rank={heading!r} if 1 is the most urgent,"
                    f" --column weight={heading!r} if the least, or --column"
                    f" dispatch_priority={heading!r} if the highest always goes first under a rule"
                )
            elif words == {"product"} and needs_families and any(table.cells[key]):
                found = f"{table.source}: each job is a family of its own"
                aim = "setups" if has_changeovers else "batches"
                yield f"{found}; for {aim} by {heading!r}, give --column family={heading!r}"
    for table in _filled(tables, "copies", layout.MACHINES):
        heading = table.heading("copies")
        if "copies" in table.guessed and understood(heading).words <= _AMOUNTS:
            advice = f"give --column copies={heading!r} if so, and --ignore {heading!r} if not"
            yield f"{table.source}: {heading!r} is read as the number of machines; {advice}"
    users = _filled(tables, "calendar", layout.MACHINES, layout.CREWS, SKILLS)
    for table in [] if users else _filled(tables, "calendar", layout.SHIFTS):
        if not any(table.cells.get("machine", ())):
            advice = "name it in the column calendar of the machines"
            yield f"{table.source}: no machine works these shifts, as none has a calendar; {advice}"


def _first_without_quantity(table: Table) -> int | None:
    jobs = table.cells["job"]
    pairs = zip(jobs, table.cells["quantity"], strict=True)
    counted = {job for job, cell in pairs if cell and cell.casefold() not in NO_VALUE}
    return next((row for row, job in enumerate(jobs) if job not in counted), None)


def _of_ignored(tables: Tables) -> Iterator[str]:
    orders = (layout.JOBS, layout.OPERATIONS)
    has_hours = any(each.name in tables for each in (layout.SHIFTS, layout.AVAILABLE))
    for kind in (layout.MACHINES, *orders, layout.TASKS):
        for table in tables.get(kind.name, ()):
            spare = {heading: understood(heading).words for heading in table.spare().values()}
            hours = [heading for heading, words in spare.items() if words & _SHIFT_WORDS]
            if (
                kind is layout.MACHINES
                and hours
                and not (has_hours or "weekday_hours" in table.cells)
            ):
                found = f"{hours[0]!r} is not used, so machines work round the clock"
                advice = f"give a table of shifts, or --column weekday_hours={hours[0]!r}"
                yield f"{table.source}: {found}; {advice} for one shift each Monday to Friday"
            for field in kind.fields:
                is_of_job = field.name in ("due", "release", "quantity")
                if field.name in table.cells or (
                    is_of_job and _filled(tables, field.name, *orders)
                ):
                    continue
                if (is_of_job or field.name == "product") and "job" not in table.cells:
                    continue
                telling = set(_TELLING_WORDS.get(field.name, "").split())
                for heading, words in spare.items():
                    if words & (_NOT_TIMES - telling) or folded(heading) == folded(field.name):
                        continue
                    slip = difflib.get_close_matches(folded(heading), [folded(field.name)], 1, 0.85)
                    if words & telling or slip:
                        advice = f"if it is, give --column {field.name}={heading!r}"
                        yield f"{table.source}: {heading!r} is not read as {field.name}; {advice}"
                        break


def _of_ids(tables: Tables) -> Iterator[str]:
    for kind, column in ((layout.TASKS, "task"), (layout.OPERATIONS, "job"), (layout.JOBS, "job")):
        for table in _filled(tables, column, kind):
            if folded(last := table.cells[column][-1]) in _TOTALS:
                yield f"{table.place(-1)}: {last!r} is read as a {column}; remove a row of sums"
    named = (layout.MACHINES, layout.JOBS, layout.OPERATIONS, layout.SETUPS)
    with_ids = [table for each in named for table in tables.get(each.name, ())]
    for columns in _COLUMNS_OF_IDS:
        cells = (table.cells.get(column, ()) for table in with_ids for column in columns)
        yield from _twins(columns[0], dict.fromkeys(cell for column in cells for cell in column))


def _twins(noun: str, names: Iterable[str]) -> Iterator[str]:
    spellings: dict[str, str] = {}
    for name in names:
        first = spellings.setdefault(loosely(name), name)
        if first != name:
            yield f"{first!a} and {name!a} look alike, but each is a {noun} of its own"
            return


def _of_options(tables: Tables, source: Source) -> Iterator[str]:
    """An option for a heading that no table uses is a slip, unless it is meant for a schedule."""
    used = [t.headings[p] for each in tables.values() for t in each for p in t.positions.values()]
    dialect = source.dialect
    chosen = [heading for name, heading in dialect.columns.items() if name not in _OF_SCHEDULES]
    for option, headings in {
        "column": chosen,
        "label": dialect.labels,
        "column-unit": dialect.column_units,
    }.items():
        for heading in headings:
            if not places_of(heading, used):
                yield f"{source.path}: --{option} gives {heading!r}, which no table uses"
