"""A result as a workbook, with a dispatch list for each machine or station."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import islice
from typing import Any

from simfactory.formats.dates import unmistakable
from simfactory.formats.saving import listing_page
from simfactory.formats.workbooks.writer import Page
from simfactory.model.assignment import Assignment
from simfactory.model.errors import some
from simfactory.model.schedule import Schedule
from simfactory.model.time import Clock
from simfactory.report import capacity, wording
from simfactory.report.orders import with_label_columns
from simfactory.report.page.headline import verdict
from simfactory.report.readings import Readings, column_rows, warnings
from simfactory.report.subject import Subject
from simfactory.report.tables import Columns, columns_of, records
from simfactory.report.timeline import Timeline

WORKBOOK_FILE = "result.xlsx"

_LOTS_NAMED = 200
_ORDERS_NAMED = 5
_WAITS_NAMED = 4
_FACTS = ("scenario", "status", "message", "algorithm", "seed", "time_unit", "replications")
_INSTANTS = {
    *("release", "planned_start", "setup_start", "start", "end", "due", "time"),
    *("completion", "completion_p10", "completion_p50", "completion_p90"),
    *("since", "lowest_at", "available", "taken", "start_by", "first", "last"),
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
    tables = subject.all_tables()
    leading = {key: tables.pop(key, {}) for key in ("late", "remedies", "violation_groups")}
    yield _summary(subject, figures)
    yield from _listings(leading | {"waited_for": _wait_rows(leading["late"])}, subject)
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
        yield _listing("violations", columns_of(violations), clock)
    yield from _listings(tables, subject)
    for machine, columns in dispatch_lists.items():
        yield _listing(machine, columns, clock)._replace(title=f"Dispatch list for {machine}")
    if isinstance(listing, Assignment):
        for station in figures["stations"]:
            title = ", ".join(filter(None, (f"Station {station['id']}", station.get("worker"))))
            yield Page(station["id"], ("no.", "task"), list(enumerate(station["tasks"], 1)), title)
    if rows := _reading_rows(subject.reading):
        yield Page("reading", _READING_HEADINGS, rows)


def _summary(subject: Subject, figures: Mapping[str, Any]) -> Page:
    clock = subject.timeline.clock
    objective, intervals = figures["objective"], figures.get("intervals", {})
    facts = {name: figures.get(name) for name in _FACTS}
    facts |= {"start": clock.start, "time_zone": figures["time_zone"]}
    facts |= {"objective": objective["name"], "bound": objective["bound"]}
    for rank, level in enumerate(figures["objectives"], 1):
        if rank > 1:
            facts |= {f"objective {rank}": level["name"], f"bound {rank}": level["bound"]}
        if level["name"] not in figures["metrics"]:
            facts[level["name"]] = level["value"]
    facts |= {"violations": len(figures["violations"]), **subject.answers.metrics}
    rows = [
        (name, value, *(intervals.get(name) or (None, None)))
        for name, value in (*_answer_rows(subject), *facts.items())
        if value is not None
    ]
    margins = ("95% low", "95% high") if intervals else ()
    return Page("summary", ("figure", "value", *margins), rows)


def _answer_rows(subject: Subject) -> Iterator[tuple[str, str | None]]:
    """Yield the answers in words. The sheets that follow have them as figures."""
    answers, timeline, found = subject.answers, subject.timeline, verdict(subject)
    yield "verdict", " ".join([f"{found.headline}.", *found.details])
    for order in islice(records(answers.late), _ORDERS_NAMED):
        yield f"order {order['id']}", _account_of(order, timeline)
        own = (each for each in answers.helpful if each["job"] == order["id"])
        if best := max(own, key=lambda each: each["gain"], default=None):
            gains = (timeline.rough_span(best[key]) for key in ("gain", "total_gain"))
            yield (
                "remedy",
                "{}: gains {} for this order, {} in total".format(best["change"], *gains),
            )
    yield "waits", answers.waits_note or None
    yield "remedies", answers.remedies_note or None
    yield "capacity", capacity.verdict(subject.tables.get("capacity", {}), timeline)


def _account_of(order: Mapping[str, Any], timeline: Timeline) -> str:
    what = " ".join(str(order[key]) for key in ("quantity", "product") if order.get(key))
    parts = [what, *order.get("labels", {}).values(), f"due {timeline.say_briefly(order['due'])}"]
    if (chance := order.get("on_time_probability")) is not None:
        parts.append(f"{wording.percent(chance)} on time")
    elif order["lateness"] is None:
        parts.append("never complete")
    else:
        parts.append(f"{timeline.rough_span(order['lateness'])} late")
    waits = wording.waits(order["waited_for"], timeline.rough_span, _WAITS_NAMED)
    return ", ".join(filter(None, parts)) + f"; waits: {waits}" * bool(waits)


def _wait_rows(jobs: Columns) -> Columns:
    """Return a row for each wait of each job, to be filtered and summed."""
    rows = [{"job": job["id"], **wait} for job in records(jobs) for wait in job["waited_for"]]
    return columns_of(rows)


def _listings(tables: Mapping[str, Columns], subject: Subject) -> Iterator[Page]:
    for name, columns in tables.items():
        if any(columns.values()):
            # In the sheet of waits, a time is a length and no instant.
            yield _listing(
                name, columns, Clock() if name == "waited_for" else subject.timeline.clock
            )


def _listing(name: str, columns: Columns, clock: Clock) -> Page:
    def cell(key: str, value: Any) -> object:
        if key == "waited_for":
            return wording.waits(value, wording.number, _WAITS_NAMED) or None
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
