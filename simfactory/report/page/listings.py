"""The tables that the report prints."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from simfactory.report.orders import with_label_columns
from simfactory.report.readings import Readings, column_rows
from simfactory.report.subject import Subject
from simfactory.report.tables import records
from simfactory.report.wording import number, percent, title, with_unit

_ROWS_SHOWN = 100
_MOVED_TITLES = {
    "validate": "What moves in the nearest runnable schedule",
    "simulate": "What started late",
}

Row = Mapping[str, Any]
Column = tuple[str, Callable[[Any], str]]
"""A heading, and how to say a value."""


class Listing(NamedTuple):
    title: str
    note: str
    headings: list[str]
    is_number: list[bool]
    rows: list[list[str]]

    def noted(self, note: str, whole_file: str = "result.json") -> "Listing":
        """Put a note before its own, which names the file that has the rows left out."""
        own = self.note.replace("result.json", whole_file)
        return self._replace(note=f"{note.strip()} {own}".strip())


def listings(subject: Subject, others: Iterable[Listing] = ()) -> Iterator[Listing]:
    """Yield the tables, with the ``others`` before that of all figures."""
    when, span, in_unit = subject.timeline.say, subject.timeline.span, unit_note(subject)
    plain_jobs = subject.tables.get("jobs", {})
    labelled = with_label_columns(plain_jobs, ("job", "on time"))
    jobs = list(records(labelled))
    moved, stations = (list(records(subject.tables.get(key, {}))) for key in ("moved", "stations"))
    if moved:
        yield listing(
            _MOVED_TITLES.get(subject.summary.command, "What moves"),
            moved,
            job=("Job", str),
            operation=("Operation", str),
            planned_machine=("Planned on", str),
            machine=("Now on", str),
            planned_start=("Planned start", when),
            start=("Start", when),
            delay=(f"Delay{in_unit}", span),
        )
    if any(job["completion"] is not None or job["due"] is not None for job in jobs):
        mean = "Mean " if subject.summary.risk else ""
        columns: dict[str, Column] = {
            "id": ("Job", str),
            "product": ("Product", str),
            "quantity": ("Quantity", in_full),
            "good": ("Good units", in_full),
            "repeats": ("Operations repeated", in_full),
            "due": ("Due", when),
            "on_time_probability": ("On time", percent),
            "completion": (f"{mean}completion".capitalize(), when),
            "completion_p90": ("90% done by", when),
            "lateness": (f"{mean}lateness{in_unit}".capitalize(), span),
            "waiting": (f"{mean}waiting{in_unit}".capitalize(), span),
        }
        columns = {name: column for name, column in columns.items() if name in plain_jobs}
        columns |= {name: (name, str) for name in labelled if name not in plain_jobs}
        yield listing("Jobs, by lateness", sorted(jobs, key=_urgency), **columns)
    if stations:
        yield listing(
            "Stations",
            [station | {"tasks": ", ".join(station["tasks"])} for station in stations],
            id=("Station", str),
            worker=("Worker", str),
            tasks=("Tasks", str),
            load=(f"Load{in_unit}", number),
        )
    yield from others
    if metrics := list(_metrics(subject)):
        yield listing(
            "All figures",
            metrics,
            name=("Figure", str),
            value=("Mean" if subject.summary.risk else "Value", as_number),
            interval=("95% interval", as_number),
            p10=("10% quantile", as_number),
            p50=("Median", as_number),
            p90=("90% quantile", as_number),
        )


def reading_listing(reading: Readings) -> Listing:
    """Return every column of every table that was read. A table is named on its first row."""
    rows, before = [], None
    for row in column_rows(reading):
        cells = ["" if cell is None else str(cell) for cell in row.values()]
        rows.append(["", "", "", *cells[3:]] if cells[:3] == before else cells)
        before = cells[:3]
    headings = ["Table", "Read as", "Rows", "Column", "Read as", "Unit"]
    return Listing("How the files were read", "", headings, [h == "Rows" for h in headings], rows)


def unit_note(subject: Subject) -> str:
    """Return what a heading needs after it, if its spans are bare numbers."""
    unit = subject.scenario.time_unit
    return f" ({unit})" if unit and not subject.timeline.start else ""


def in_full(amount: float) -> str:
    return f"{amount:,}"


def as_number(text: str) -> str:
    """Stand in for `str` in a column of numbers that are already spelt."""
    return text


def _urgency(job: Row) -> tuple[bool, bool, float, float]:
    lateness, completion = job["lateness"], job["completion"]
    return completion is not None, lateness is None, -(lateness or 0), -(completion or 0)


def _metrics(subject: Subject) -> Iterator[Row]:
    risk, measure = subject.summary.risk, subject.timeline.measure
    for name, value in subject.summary.metrics.items():
        if value is None or (name == "wait_exceeded" and not risk):
            continue
        unit = subject.timeline.unit_of(name)
        row = {"name": with_unit(title(name), unit), "value": measure(name, value)}
        if risk and (estimate := risk.estimates.get(name)):
            row["interval"] = " to ".join(measure(name, end) for end in estimate.interval or ())
            row |= {key: measure(name, q) for key, q in (estimate.quantiles or {}).items()}
        yield row


def listing(heading: str, rows: list[Any], /, **columns: Column) -> Listing:
    shown = rows[:_ROWS_SHOWN]
    used = {k: c for k, c in columns.items() if any(row.get(k) is not None for row in shown)}
    return Listing(
        heading,
        f"The first {len(shown)} of {len(rows):,}; result.json has all." * (len(shown) < len(rows)),
        [name for name, _ in used.values()],
        [say is not str for _, say in used.values()],
        [
            [number(None) if row.get(k) is None else say(row[k]) for k, (_, say) in used.items()]
            for row in shown
        ],
    )


def shortened(found: Listing, most_rows: int | None) -> Listing:
    rows = found.rows[:most_rows]
    more = f" The first {len(rows)} are shown." * (len(rows) < len(found.rows))
    return found._replace(rows=rows, note=(found.note + more).strip())
