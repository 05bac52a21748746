"""A log in the form that fitting needs: rows on one clock, quantities, and periods."""

from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from typing import Any, NamedTuple

from simfactory.formats.dates import read_iso_date, spell_moment
from simfactory.formats.event_log import Event, log_table, read_events, unit_of
from simfactory.formats.source import Source
from simfactory.formats.tables.columns import Column
from simfactory.formats.tables.fields import QUANTITY
from simfactory.formats.tables.table import Table
from simfactory.formats.text import file_error
from simfactory.model.errors import InputError, Problem, some, suggestion
from simfactory.model.scenario import Job, Operation, Scenario
from simfactory.model.time import Clock, Exact, as_datetime, exact, spell

# Only these very names: "Qty Completed" is a row's own count, and not the size of its order.
_QUANTITY = Column(
    "quantity",
    (*QUANTITY.column.other_names, "qty", "order qty", "order quantity", "work order qty"),
    is_lenient=True,
)


class Row(NamedTuple):
    start: Exact
    """In the log's unit, since the start of its clock."""
    end: Exact
    case: str
    activity: str
    resource: str


class Log(NamedTuple):
    source: Source
    table: Table
    clock: Clock
    rows: list[Row]
    """In the order of their starts."""
    quantities: dict[str, Exact]

    def warn(self, message: str) -> None:
        self.source.reading.warn(f"{self.table.source}: {message}")

    def wall_minutes(self, instant: Exact | float) -> float:
        """Return the minutes by the local clock since the Monday on which the log's week begins."""
        first, moment = self.clock.start, self.clock.moment(instant)
        assert first and moment
        monday = datetime.combine(first.date() - timedelta(days=first.weekday()), time())
        return (moment - monday) / timedelta(minutes=1)

    def instant(self, option: str, given: object) -> Exact | None:
        """Return the border of a period that an option gives."""
        if given is None:
            return None
        with suppress(ValueError):
            if self.clock.start is None:
                return exact(given)
            moment = as_datetime(given) if isinstance(given, date) else read_iso_date(str(given))
            if moment is not None:
                return self.clock.units(moment)
        allowed = "a date, such as 2027-01-04 or 2027-01-04T06:00"
        allowed = allowed if self.clock.start else "a number, as the log's times are"
        raise InputError(f"{option} is {given!r}; expected {allowed}")

    def empty_period(self, lack: str) -> InputError:
        first, last = (
            spell_moment(moment) if (moment := self.clock.moment(instant)) else spell(instant)
            for instant in (self.rows[0].start, max(row.end for row in self.rows))
        )
        return file_error(self.table.source, f"{lack}; the log runs from {first} to {last}")


def read_log(source: Source) -> Log:
    table, dialect = log_table(source, _QUANTITY), source.dialect
    if (wanted := dialect.columns.get("quantity")) and not table.is_chosen("quantity", dialect):
        hint = suggestion(wanted, filter(None, table.headings))
        raise file_error(table.source, f"--column gives {wanted!r} for quantity; {hint}")
    events, offset = read_events(source, table)

    def stamped(moment: Any) -> Any:
        return moment.replace(tzinfo=offset) if offset and dialect.time_zone else moment

    unit, start = dialect.time_unit, source.start
    if isinstance(events[0].start, datetime):
        if start is not None:
            raise InputError("--start is for a log without dates; give --orders-from instead")
        unit, start = unit or unit_of(events), stamped(events[0].start)
    # A scenario is what checks a time zone, and makes a clock of it.
    blank = Scenario(["M"], [Job("J", [Operation("O", {"M": 1})])])  # type: ignore[list-item]
    clock = replace(blank, time_unit=unit, start=start, time_zone=dialect.time_zone).clock
    rows = [
        Row(clock.units(stamped(event.start)), clock.units(stamped(event.end)), *event[3:])
        for event in events
    ]
    log = Log(source, table, clock, rows, {})
    if offset and not dialect.time_zone:
        log.warn(f"times and shifts are in {offset}; give --time-zone for the plant's own clocks")
    return log._replace(quantities=_quantities(log, events))


def _quantities(log: Log, events: list[Event]) -> dict[str, Exact]:
    """Return each case's first quantity, which is known as it begins."""
    table = log.table
    if "quantity" not in table.cells:
        return dict.fromkeys((event.case for event in events), 1)
    notation = table.notation(("quantity",), log.source.dialect)
    quantities: dict[str, Exact] = {}
    changing: dict[str, None] = {}
    problems: dict[str, Problem] = {}
    for event in events:
        cell, allowed = table.cells["quantity"][event.row], "a number above 0"
        try:
            number = notation.number(cell)
        except ValueError as error:
            number, allowed = None, str(error)
        if event.case in quantities:
            if cell and number != quantities[event.case]:
                changing[event.case] = None
        elif number is not None and number > 0:
            quantities[event.case] = number
        else:
            found = f"case {event.case!r}: the quantity in its first row is {cell[:80]!r}"
            message = f"{found}; expected {allowed}, or --ignore for the column"
            problems.setdefault(
                event.case, Problem(message, place=table.place(event.row, "quantity"))
            )
    if problems:
        raise InputError(*problems.values())
    if changing:
        log.warn(f"the quantity changes within {some([*map(repr, changing)])}; took the first")
    return quantities
