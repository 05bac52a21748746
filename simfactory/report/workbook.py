"""A result as a workbook, with a dispatch list for each machine or station."""

import os
from collections.abc import Iterator, Mapping, Sequence
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simfactory.formats.output import write_files
from simfactory.formats.saving import listing_page
from simfactory.formats.text import file_error
from simfactory.formats.workbook_writer import Page, workbook_bytes
from simfactory.model.assignment import Assignment
from simfactory.model.scenario import Scenario
from simfactory.model.schedule import Schedule
from simfactory.model.time import Clock

if TYPE_CHECKING:
    from simfactory.report.base_result import BaseResult

WORKBOOK_FILE = "result.xlsx"

_FACTS = ("scenario", "status", "message", "algorithm", "seed", "time_unit", "replications")
_INSTANTS = ("release", "start", "completion", "due", "time", "planned_start")
_DISPATCH_HEADINGS = ("no.", "job", "operation", "family", "setup_start", "start", "end", "due")


def write_workbook(result: "BaseResult[Any]", path: str | os.PathLike[str]) -> Path:
    """Write the workbook whole or not at all, and never over one of the result's inputs."""
    if Path(path).suffix.lower() != ".xlsx":
        raise file_error(path, "expected a name that ends in .xlsx")
    write_files({Path(path): result_workbook(result)}, inputs=result._inputs)
    return Path(path)


def result_workbook(result: "BaseResult[Any]") -> bytes:
    return workbook_bytes(_pages(result))


def _pages(result: "BaseResult[Any]") -> Iterator[Page]:
    figures, scenario = result.to_dict(), result.scenario
    clock = Clock(1, scenario.time_unit, getattr(scenario, "start", None))
    listing = getattr(result, "schedule", None)
    yield _summary(figures)
    if listing:
        page = listing_page(listing)
        rows = [(*row[:3], *(_dated(clock, time) for time in row[3:])) for row in page.rows]
        yield page._replace(rows=rows)
    for name in ("violations", "moved", "jobs", "machines", "stations"):
        if records := figures.get(name):
            yield _listing(name, records, clock)
    if isinstance(listing, Schedule):
        yield from _dispatch_lists(scenario, listing, clock)
    elif isinstance(listing, Assignment):
        for station in figures["stations"]:
            title = ", ".join(filter(None, (f"Station {station['id']}", station.get("worker"))))
            yield Page(station["id"], ("no.", "task"), list(enumerate(station["tasks"], 1)), title)


def _summary(figures: Mapping[str, Any]) -> Page:
    objective, intervals = figures["objective"], figures.get("intervals", {})
    facts = {name: figures.get(name) for name in _FACTS}
    facts |= {"objective": objective["name"], "bound": objective["bound"]}
    facts |= {"violations": len(figures["violations"]), **figures["metrics"]}
    rows = [
        (name, value, *(intervals.get(name) or (None, None)))
        for name, value in facts.items()
        if value is not None
    ]
    margins = ("95% low", "95% high") if intervals else ()
    return Page("summary", ("figure", "value", *margins), rows)


def _listing(name: str, records: Sequence[Mapping[str, Any]], clock: Clock) -> Page:
    def cell(key: str, value: Any) -> object:
        # A station's tasks have a sheet of their own, and result.json lists knock-on delays.
        if isinstance(value, list | tuple):
            return len(value)
        return _dated(clock, value) if key in _INSTANTS else value

    return Page(name, list(records[0]), [[cell(*item) for item in r.items()] for r in records])


def _dated(clock: Clock, time: Any) -> Any:
    """Return an instant as a date, where the scenario has a start."""
    if clock.start is None or time is None or hasattr(time, "year"):
        return time
    try:
        return clock.start + timedelta(seconds=float(time * clock.unit_seconds))
    except OverflowError:
        return time


def _dispatch_lists(scenario: Scenario, schedule: Schedule, clock: Clock) -> Iterator[Page]:
    from simfactory.model.indexing import shop_of

    shop = shop_of(scenario)
    due = {job.id: None if job.due is None else shop.clock.exact(job.due) for job in shop.jobs}
    families = {
        (copy, step.id): step.family or job.family
        for job in scenario.jobs
        for copy in job.copy_ids()
        for step in job.operations
    }
    lists: dict[str, list[Sequence[object]]] = {machine.id: [] for machine in scenario.machines}
    for entry in sorted(schedule, key=lambda entry: (entry.start or 0, entry.end or 0)):
        times = (entry.setup_start, entry.start, entry.end, due[entry.job])
        rows, ids = lists[entry.machine], entry[:2]
        rows.append((len(rows) + 1, *ids, families[ids], *(_dated(clock, t) for t in times)))
    for machine, rows in lists.items():
        yield Page(machine, _DISPATCH_HEADINGS, rows, f"Dispatch list for {machine}")
