"""A result as a workbook, with a dispatch list for each machine or station."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any

from simfactory.formats.dates import unmistakable
from simfactory.formats.saving import listing_page
from simfactory.formats.text import some
from simfactory.formats.workbooks.writer import Page
from simfactory.model.assignment import Assignment
from simfactory.model.schedule import Schedule
from simfactory.model.time import Clock
from simfactory.report.orders import with_label_columns
from simfactory.report.readings import Readings, column_rows, warnings
from simfactory.report.subject import Subject
from simfactory.report.tables import Columns

WORKBOOK_FILE = "result.xlsx"

_LOTS_NAMED = 200
_FACTS = ("scenario", "status", "message", "algorithm", "seed", "time_unit", "replications")
_INSTANTS = {
    *("release", "planned_start", "setup_start", "start", "end", "due", "time"),
    *("completion", "completion_p10", "completion_p50", "completion_p90"),
    *("since", "lowest_at", "available", "taken", "start_by"),
}
_READING_HEADINGS = ("source", "table", "rows", "heading", "read_as", "unit", "warning")


def result_pages(
    subject: Subject,
    figures: Mapping[str, Any],
    listing: Schedule | Assignment | None,
    dispatch_lists: Mapping[str, Columns],
) -> Iterator[Page]:
    """Yield the sheets. ``figures`` is what result.json holds."""
    clock = subject.timeline.clock
    yield _summary(figures, clock)
    if listing:
        page = listing_page(listing)
        if isinstance(listing, Schedule):
            last = len(listing.columns())
            rows = [
                (*row[:3], *(_dated(clock, time) for time in row[3:last]), *row[last:])
                for row in page.rows
            ]
            page = page._replace(rows=rows)
        yield page
    if violations := figures["violations"]:
        yield _listing(
            "violations", {k: [each[k] for each in violations] for k in violations[0]}, clock
        )
    for name, columns in subject.tables.items():
        if any(columns.values()):
            yield _listing(name, columns, clock)
    for machine, columns in dispatch_lists.items():
        yield _listing(machine, columns, clock)._replace(title=f"Dispatch list for {machine}")
    if isinstance(listing, Assignment):
        for station in figures["stations"]:
            title = ", ".join(filter(None, (f"Station {station['id']}", station.get("worker"))))
            yield Page(station["id"], ("no.", "task"), list(enumerate(station["tasks"], 1)), title)
    if rows := _reading_rows(subject.reading):
        yield Page("reading", _READING_HEADINGS, rows)


def _summary(figures: Mapping[str, Any], clock: Clock) -> Page:
    objective, intervals = figures["objective"], figures.get("intervals", {})
    facts = {name: figures.get(name) for name in _FACTS}
    facts |= {"start": clock.start, "time_zone": figures["time_zone"]}
    facts |= {"objective": objective["name"], "bound": objective["bound"]}
    for rank, level in enumerate(figures["objectives"], 1):
        if rank > 1:
            facts |= {f"objective {rank}": level["name"], f"bound {rank}": level["bound"]}
        if level["name"] not in figures["metrics"]:
            facts[level["name"]] = level["value"]
    facts |= {"violations": len(figures["violations"]), **figures["metrics"]}
    rows = [
        (name, value, *(intervals.get(name) or (None, None)))
        for name, value in facts.items()
        if value is not None
    ]
    margins = ("95% low", "95% high") if intervals else ()
    return Page("summary", ("figure", "value", *margins), rows)


def _listing(name: str, columns: Columns, clock: Clock) -> Page:
    def cell(key: str, value: Any) -> object:
        # A station's tasks have a sheet of their own, and result.json lists knock-on delays.
        if isinstance(value, list | tuple):
            return some(value, _LOTS_NAMED) if key == "jobs" else len(value)
        return _dated(clock, value) if key in _INSTANTS else value

    cells = with_label_columns({key: [cell(key, v) for v in each] for key, each in columns.items()})
    return Page(name, list(cells), list(zip(*cells.values(), strict=True)))


def _reading_rows(reading: Readings) -> list[Any]:
    rows = [(*row.values(), None) for row in column_rows(reading)]
    return rows + [(*[None] * 6, warning) for warning in warnings(reading)]


def _dated(clock: Clock, time: Any) -> Any:
    """Return an instant as a date, where the scenario has a start.

    The schedule's exact times keep their fractions of a second, as it is read back. Others do not.
    """
    if time is None or clock.start is None:
        return time
    seconds = time * clock.unit_seconds
    seconds = round(seconds) if isinstance(time, float) else seconds
    moment = clock.moment(Fraction(seconds, clock.unit_seconds))
    return time if moment is None else unmistakable(moment, clock.zone)
