"""Makes a scenario, and the schedule as it ran, from a production log."""

import re
from collections import Counter
from collections.abc import Container
from datetime import datetime, tzinfo
from functools import partial
from typing import Any, NamedTuple
from unicodedata import normalize

from simfactory.formats.source import Format, Instance, Resemblance, Source
from simfactory.formats.tables.columns import Column
from simfactory.formats.tables.fields import JOB
from simfactory.formats.tables.reader import read_table
from simfactory.formats.tables.table import Table, note_table
from simfactory.formats.text import file_error
from simfactory.model.errors import InputError, Problem, some
from simfactory.model.inspector import Inspector
from simfactory.model.scenario import Job, Operation, Scenario
from simfactory.model.schedule import Schedule
from simfactory.model.time import Clock

MAX_ALTERNATIVES = 20_000_000

_CASES = ("case id", "case:concept:name", "job", *JOB.column.other_names)
COLUMNS = (
    Column("case", _CASES, required=True),
    Column("activity", ("concept:name", "task", "operation", "step"), required=True),
    Column("resource", ("org:resource", "machine", "work centre", "work center"), required=True),
    Column("start", ("start time", "start timestamp", "start date", "begin"), required=True),
    Column(
        "end",
        ("end time", "end timestamp", "complete", "complete timestamp", "time:timestamp", "finish"),
        required=True,
    ),
)
_DAY_NUMBERS = (36_000, 73_000)  # As a spreadsheet counts the days of this century.
_ZONED = re.compile(r"\d{4}-\d\d-\d\d[T ][\d:.]+(Z|[+-]\d\d(:?\d\d)?)")


class Event(NamedTuple):
    start: Any
    end: Any
    row: int
    case: str
    activity: str
    resource: str


def _read(source: Source) -> list[Instance]:
    return [Instance(partial(_scenario, source, log_table(source)))]


def log_table(source: Source, *further: Column) -> Table:
    table = read_table(source.path, (*COLUMNS, *further), "log", source.dialect)
    if not table.lines:
        raise file_error(table.source, "the log has no rows below its header")
    return table


def read_events(source: Source, table: Table) -> tuple[list[Event], tzinfo | None]:
    """Return the rows in the order of their starts, and the offset of their times, if any."""
    note_table(source.reading, table, "log")
    notation = table.notation(("start", "end"), source.dialect)
    problems: list[Problem] = []
    zones: list[tzinfo | None] = []
    kinds: list[bool] = []

    def moment(row: int, column: str) -> Any:
        cell = table.cells[column][row]
        try:
            value = _local(cell, zones) if _ZONED.fullmatch(cell) else notation.instant(cell)
            if getattr(value, "tzinfo", None):
                raise ValueError("local time, or an offset as in 2027-01-04T06:00+01:00")
            kinds[:] = kinds or [isinstance(value, datetime)]
            if isinstance(value, datetime) != kinds[0]:
                raise ValueError(f"a {'date' if kinds[0] else 'number'}, as in the first row")
        except ValueError as allowed:
            message = f"{column} is {cell[:80]!r}; expected {allowed}"
            problems.append(Problem(message, place=table.place(row, column)))
            return None
        return value

    events = []
    for row in range(len(table.lines)):
        names = [str(table.cells[column.name][row]) for column in COLUMNS[:3]]
        for column, name in zip(COLUMNS, names, strict=False):
            if not Inspector(problems).name((column.name,), name):
                problems[-1] = problems[-1]._replace(place=table.place(row, column.name))
        start, end = moment(row, "start"), moment(row, "end")
        if start is not None and end is not None and end < start:
            message = f"case {names[0]!r}: end is {end}; expected {start}, its start, or later"
            problems.append(Problem(message, place=table.place(row, "end")))
        events.append(Event(start, end, row, *names))
    if problems:
        raise InputError(*problems)
    notation.note_rounding(source.reading, table.source)
    _warn_of_lookalikes(source, table)
    events.sort()
    if not kinds[0] and _DAY_NUMBERS[0] < events[0].start <= events[-1].start < _DAY_NUMBERS[1]:
        found = f"{table.source}: the times are read as numbers"
        source.reading.warn(f"{found}; if they are dates, format them so")
    return events, zones[0] if zones else None


def _warn_of_lookalikes(source: Source, table: Table) -> None:
    """A second spelling of a resource would add a machine that the shop does not have."""
    for column in COLUMNS[:3]:
        spellings: dict[str, list[str]] = {}
        for name in dict.fromkeys(table.cells[column.name]):
            plain = "".join(normalize("NFKC", name).casefold().split()).strip(".\u200b")
            spellings.setdefault(plain, []).append(name)
        if alike := [" and ".join(map(ascii, each)) for each in spellings.values() if each[1:]]:
            found = f"{table.source}: each spelling is another {column.name}"
            source.reading.warn(f"{found}: {some(alike)}; if they are one, spell them alike")


def _local(cell: str, zones: list[tzinfo | None]) -> datetime:
    """Give all times in the first one's zone, so that a change of the clocks takes no time."""
    try:
        moment = datetime.fromisoformat(cell)
        zones[:] = zones or [moment.tzinfo]
        return moment.astimezone(zones[0]).replace(tzinfo=None)
    except (ValueError, OverflowError):
        raise ValueError("a date and time that exist") from None


def unit_of(events: list[Event]) -> str:
    """Return the unit for a log with dates."""
    has_seconds = any(t.second or t.microsecond for event in events for t in event[:2])
    return "seconds" if has_seconds else "minutes"


def check_size(table: Table, alternatives: int) -> None:
    if alternatives > MAX_ALTERNATIVES:
        limit = f"the limit of {MAX_ALTERNATIVES:,} pairs of operation and machine"
        raise file_error(table.source, f"the log gives more than {limit}; take a shorter period")


def visit_name(
    case: str, activity: str, visits: Counter[tuple[str, str]], activities: Container[str]
) -> str:
    """Count a visit. A repeat is numbered, past any activity that already has such a name."""
    name = activity
    visits[case, activity] += 1
    if visits[case, activity] > 1:
        while (name := f"{activity} ({visits[case, activity]})") in activities:
            visits[case, activity] += 1
    return name


def _scenario(source: Source, table: Table) -> Scenario:
    events, _ = read_events(source, table)
    is_dated = isinstance(events[0].start, datetime)
    clock = Clock(1, unit_of(events), events[0].start) if is_dated else Clock()
    able: dict[str, dict[str, None]] = {}
    for event in events:
        able.setdefault(event.activity, {})[event.resource] = None
    check_size(table, sum(len(able[event.activity]) for event in events))
    routes: dict[str, list[Operation]] = {}
    releases: dict[str, Any] = {}
    visits: Counter[tuple[str, str]] = Counter()
    entries = []
    for start, end, _, case, activity, resource in events:
        name = visit_name(case, activity, visits, able)
        time = clock.units(end) - clock.units(start)
        routes.setdefault(case, []).append(Operation(name, dict.fromkeys(able[activity], time)))
        releases.setdefault(case, start)
        entries.append((case, name, resource, start, end))
    machines: Any = sorted({event.resource for event in events})
    jobs = [Job(case, route, release=releases[case]) for case, route in routes.items()]
    name = source.path.stem
    scenario = Scenario(machines, jobs, name=name, time_unit=clock.unit, start=clock.start)
    lines = [table.lines[event.row] for event in events]
    scenario._derived[Schedule] = Schedule(entries, source=table.source, lines=lines)
    return scenario


def as_run(scenario: object) -> Schedule | None:
    """Return the schedule of the log that a scenario was made from."""
    return scenario._derived.get(Schedule) if isinstance(scenario, Scenario) else None


# A log has the columns of a schedule, so only --format tells them apart.
EVENT_LOG = Format(lambda source: Resemblance.NONE, _read)
