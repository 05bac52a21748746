"""Schedules as tables of job, operation, machine and times."""

from datetime import datetime
from fractions import Fraction
from functools import cache

from simfactory.formats.dates import SPREADSHEET_EPOCH, unmistakable
from simfactory.formats.dialect import dialect_of
from simfactory.formats.tables.cells import spelt_as_known
from simfactory.formats.tables.csv_writer import rows_text
from simfactory.formats.tables.fields import JOB, MACHINE, OPERATION, POSITION
from simfactory.formats.tables.reader import FileOrFrame, read_table
from simfactory.formats.tables.schedule_marks import read_batches, read_crews, schedule_rows
from simfactory.formats.tables.schedule_times import (
    TIME_COLUMNS,
    CellError,
    TimeReader,
    take_second_columns,
)
from simfactory.formats.tables.table import Table, note_table
from simfactory.model.errors import InputError, Problem
from simfactory.model.memory import collector_paused
from simfactory.model.reading import Reading
from simfactory.model.scenario import Job, Product, Scenario
from simfactory.model.schedule import Precision, Schedule
from simfactory.model.time import Clock, Exact, Instant

_ID_COLUMNS = (JOB.column, OPERATION.column, MACHINE.column)


def read_schedule(source: FileOrFrame, scenario: Scenario) -> Schedule:
    """Read a file or a DataFrame. Dates become time units since the scenario's start."""
    implied = _implied_ids(scenario)
    ids = tuple(column._replace(required=column.name not in implied) for column in _ID_COLUMNS)
    if (known := scenario._derived.get(Reading, Reading())).step_names:
        ids = (ids[0], ids[1]._replace(unless=("position",)), ids[2], POSITION.column)
    with collector_paused():
        table = read_table(source, ids + TIME_COLUMNS, "schedule", dialect_of(scenario))
        for name, only in implied.items():
            table.cells.setdefault(name, [only] * len(table.lines))
        if known.step_names:
            _name_steps(table, known)
        take_second_columns(table, scenario)
        return _schedule(table, scenario)


def _implied_ids(scenario: Scenario) -> dict[str, str]:
    """A list of jobs names no operation, and perhaps no machine, so its schedule need not."""
    tables = scenario._derived.get(Reading, Reading()).tables
    work = [table for table in tables if table.read_as == "operations"]
    named = {column.read_as for table in work for column in table.columns}
    if not work or "operation" in named:
        return {}
    steps = {step.id for job in scenario.jobs for step in job.operations}
    ids = {"operation": steps, "machine": {machine.id for machine in scenario.machines}}
    return {name: only.pop() for name, only in ids.items() if len(only) == 1}


def _name_steps(table: Table, known: Reading) -> None:
    """A row may give an operation's number in place of its name, or to tell two visits apart."""
    if "operation" not in table.cells:
        table.rename("position", "operation")
    jobs, names = table.cells["job"], table.cells["operation"]
    numbers = table.cells.get("position", names)
    for row, (job, name) in enumerate(zip(jobs, names, strict=True)):
        numbered = known.step_name(job, numbers[row])
        names[row] = numbered if numbered.startswith(f"{name} (") else known.step_name(job, name)


def schedule_text(schedule: Schedule, clock: Clock | None = None) -> str:
    """Return a schedule as CSV, in its own order. With a start, each time gets a date as well."""
    columns, rows = schedule_rows(schedule)
    if clock is None or clock.start is None:
        return rows_text(columns, rows)

    @cache
    def date(time: Instant | None) -> datetime | None:
        if time is None:
            return None
        # Halves go up. Rounded to even, two times could be a whole second further apart.
        seconds = (2 * clock.units(time) * clock.unit_seconds + 1) // 2
        moment = clock.moment(Fraction(seconds, clock.unit_seconds))
        return moment and unmistakable(moment, clock.zone)

    times = slice(3, len(schedule.columns()))
    headings = (*columns, *(f"{name}_date" for name in columns[times]))
    return rows_text(headings, ((*row, *map(date, row[times])) for row in rows))


def _schedule(table: Table, scenario: Scenario) -> Schedule:
    # Under an unknown heading the starts would be lost, leaving only the order of the rows.
    for heading in () if "start" in table.cells else table.spare().values():
        if "start" in heading.casefold():
            found = f"there is no column 'start'; rename {heading!r} to start, or remove it"
            raise InputError(Problem(found, place=table.source))
    ids = [_as_in(scenario, list(map(str, table.cells[column.name]))) for column in _ID_COLUMNS]
    reader = TimeReader(table, scenario)
    failures = [
        (row, column.name, f"the {column.name} is empty; expected an id")
        for column, names in zip(_ID_COLUMNS, ids, strict=True)
        for row, name in enumerate(names)
        if not name
    ]

    def time(name: str, row: int, start: Exact | None = None) -> Exact | None:
        try:
            return reader.read(name, row, start)
        except CellError as error:
            owner = f"job {ids[0][row]!r}, operation {ids[1][row]!r}"
            failures.append((row, error.column, f"{owner}: {error}"))
            return None

    starts = [time("start", row) for row in range(len(table.lines))]
    others = [[time(name, *each) for each in enumerate(starts)] for name in ("end", "setup_start")]
    if failures:
        failures.sort(key=lambda failure: failure[0])
        raise InputError(
            *(Problem(text, place=table.place(row, name)) for row, name, text in failures)
        )
    _refuse_day_numbers(table, starts, scenario.clock)
    precision: Precision = "rounded" if reader.notation.rounded else "exact"
    keys, reading = list(zip(ids[0], ids[1], strict=True)), Reading()
    crews = read_crews(table, keys, scenario)
    batches = read_batches(table, keys, list(zip(ids[2], starts, strict=True)), scenario, reading)
    _note(reading, table, reader, scenario)
    return Schedule(
        zip(*ids, starts, *others, strict=True),
        source=table.source if table.is_file else None,
        lines=table.lines,
        reading=reading,
        crews=crews,
        batches=batches,
        precision="dates" if reader.has_dates else precision,
    )


def _note(reading: Reading, table: Table, reader: TimeReader, scenario: Scenario) -> None:
    units = {
        column: unit or scenario.time_unit
        for column, unit in reader.units.items()
        if _holds_numbers(table, reader, column)
    }
    note_table(reading, table, "schedule", units)
    reader.notation.note_rounding(reading, table.source)
    for row, column in reader.repeated[:1]:
        reading.warn(
            f"{table.place(row, column)}: this time comes twice as the clocks go back, and the"
            " first is taken; write such times with their offset, as in 02:30+01:00"
        )


def _holds_numbers(table: Table, reader: TimeReader, column: str) -> bool:
    return reader.notation.number(next(filter(None, table.cells[column]), "")) is not None


def _refuse_day_numbers(table: Table, starts: list[Exact | None], clock: Clock) -> None:
    """A date that has lost its cell format is a count of days, such as 46391.25."""
    texts = table.cells.get("start", [])
    if clock.start is None or all(text.isdecimal() or ":" in text for text in texts):
        return
    first_day = (clock.start - SPREADSHEET_EPOCH).days
    if all(start is not None and 0 <= start - first_day < 366 for start in starts):
        message = f"start is {texts[0]!r}, which looks like a spreadsheet's day number"
        raise InputError(Problem(f"{message}; format the times as dates", place=table.place(0)))


def _as_in(scenario: Scenario, names: list[str]) -> list[str]:
    if all(map(str.isascii, names)):
        return names
    known = {*scenario.machines_by_name(), *(n for job in scenario.jobs for n in job.copy_ids())}
    routed: list[Job | Product] = [*scenario.jobs, *scenario.products]
    known.update(operation.id for each in routed for operation in each.operations)
    return spelt_as_known(names, known)
