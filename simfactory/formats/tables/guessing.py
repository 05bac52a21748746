"""Recognises the further tables of a scenario in sheets whose names are not ours."""

from collections.abc import Iterator, Sequence

from simfactory.formats.dialect import Dialect
from simfactory.formats.source import Source
from simfactory.formats.tables import layout
from simfactory.formats.tables.columns import missing
from simfactory.formats.tables.headings import understood
from simfactory.formats.tables.reader import header_of, named, sheet_table
from simfactory.formats.tables.sheets import Sheet
from simfactory.formats.tables.split_dates import are_times_of_day
from simfactory.formats.tables.table import Table
from simfactory.model.errors import InputError, Problem

# In the order of trial: "machine downtime" is not the machines. Each has the columns of which it
# needs one if its name says nothing; an empty entry needs the name.
_SHOP = {
    layout.SETUPS: "time",
    layout.TRANSPORT: "",
    layout.HOLIDAYS: "",
    layout.SHIFTS: "days",
    layout.UNAVAILABLE: "machine",
    layout.AVAILABLE: "machine",
    layout.WORK_IN_PROGRESS: "remaining",
    layout.JOBS: "due deadline release weight quantity product",
    layout.MACHINES: "copies efficiency calendar group",
    layout.PRODUCTS: "",
    layout.PINS: "pinned",
}
_LINE = {layout.PRECEDENCE: "predecessor successor"}
_PERIODS = (layout.UNAVAILABLE, layout.AVAILABLE)
NOT_CURRENT = frozenset(
    ("old", "backup", "archive", "copy", "history", "actual", "log", "purchase", "last", "notes")
)


def guessed_tables(
    sheets: Sequence[Sheet], tables: dict[str, list[Table]], source: Source, problems: list[Problem]
) -> Iterator[Sheet]:
    """Add what the scenario still lacks, and yield the sheets that were taken."""
    kinds = _LINE if layout.TASKS.name in tables else _SHOP
    claims: dict[layout.Layout, list[tuple[bool, Sheet]]] = {}
    for sheet in sheets:
        words = understood(sheet.name).words
        by_name = [kind for kind in kinds if not words.isdisjoint(kind.name_words.split())]
        for kind in () if words & NOT_CURRENT else (*by_name, *kinds):
            if _fits(sheet, kind, kind in by_name, kinds[kind], source):
                claims.setdefault(kind, []).append((kind in by_name, sheet))
                break
    for kind in filter(claims.__contains__, kinds):
        is_present = any(table.lines for table in tables.get(kind.name, ()))
        rivals = [sheet for is_named, sheet in claims[kind] if is_named]
        if not rivals and not is_present:
            rivals = [sheet for _, sheet in claims[kind]]
        if kind not in _PERIODS:
            asked = named(rivals, source.dialect.sheet)
            rivals = [] if is_present else [asked] if asked else rivals
        try:
            read = {sheet: sheet_table(sheet, kind.columns, source.dialect) for sheet in rivals}
        except InputError as error:
            problems += error.problems
            continue
        read = {sheet: table for sheet, table in read.items() if _serves(table, kind, tables)}
        if len(read) > 1 and kind not in _PERIODS:
            found = f"{' and '.join(repr(sheet.name) for sheet in read)} could each be the"
            advice = f"give --table {kind.name}=NAME"
            problems.append(Problem(f"{found} {kind.name}; {advice}", place=str(source.path)))
        for sheet, table in read.items():
            tables.setdefault(kind.name, []).append(table)
            if kind in _PERIODS and (False, sheet) in claims[kind]:
                other = next(each.name for each in _PERIODS if each is not kind)
                found = f"{table.source}: read as the times when machines are {kind.name}"
                source.reading.warn(f"{found}; otherwise give --table {other}={sheet.name!r}")
            yield sheet


def holds_periods(sheet: Sheet, dialect: Dialect) -> bool:
    """Whether a sheet has starts and ends that are more than times of day."""
    try:
        table = sheet_table(sheet, layout.AVAILABLE.columns, dialect)
    except InputError:
        return False
    return not are_times_of_day(table.cells["from"])


def _fits(sheet: Sheet, kind: layout.Layout, is_named: bool, telling: str, source: Source) -> bool:
    header = header_of(sheet, kind.columns, source.dialect)
    found = header.found.keys()
    if missing(kind.columns, found) or (kind is layout.PRECEDENCE and len(found) < 2):
        return False
    work = header_of(sheet, layout.OPERATIONS.columns, source.dialect).found.keys()
    words = frozenset().union(*(understood(heading).words for heading in header.row[1]))
    # Rows of a job and a machine or step are a schedule, or the operations of another week.
    if kind in (*_PERIODS, layout.MACHINES) and "job" in work:
        return False
    if kind is layout.JOBS and {"machine", "operation"} <= work:
        return False
    if is_named:
        return True
    if kind in _PERIODS and "planned" in understood(sheet.name).words:
        return False
    if kind is layout.JOBS and "job" not in found:
        return False
    if kind is layout.SHIFTS and not (found & {"calendar", "machine"} or "shift" in words):
        return False
    if kind is layout.SETUPS and not words & {"setup", "family"}:
        return False
    if kind is layout.UNAVAILABLE and not words & {"reason", "unavailable"}:
        return False
    return not found.isdisjoint(telling.split())


def _serves(table: Table, kind: layout.Layout, tables: dict[str, list[Table]]) -> bool:
    """A guessed list of orders or machines must agree with what the operations name."""
    work = tables.get(layout.OPERATIONS.name, [])

    def named_in_work(column: str) -> set[str]:
        return {name for each in work for name in each.cells.get(column, ()) if name}

    if kind is layout.JOBS:
        if jobs := named_in_work("job"):
            return jobs <= set(table.cells.get("job", ()))
        return not named_in_work("product").isdisjoint(table.cells.get("product", ()))
    if kind is layout.MACHINES:
        ids, used = table.cells["machine"], named_in_work("machine")
        cells = {cell for place in range(len(table.headings)) for cell in table.column(place)}
        return len(set(ids)) == len(ids) and (not used or not used.isdisjoint(cells))
    return bool(table.lines) and not (kind in _PERIODS and are_times_of_day(table.cells["from"]))
