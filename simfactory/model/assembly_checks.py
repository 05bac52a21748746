"""Everything that an assembly line must satisfy, whether it came from a file or from Python."""

from collections.abc import Collection

from simfactory.model.assembly_fields import (
    LINE_OBJECTIVES,
    MAX_STATIONS,
    Station,
    Task,
    UncheckedLine,
)
from simfactory.model.distribution import planned
from simfactory.model.errors import Problem
from simfactory.model.failure_checks import check_failures
from simfactory.model.inspector import Inspector
from simfactory.model.route_checks import find_cycle
from simfactory.model.time import UNIT_SECONDS


def find_problems(line: UncheckedLine) -> list[Problem]:
    top = Inspector([])
    _check_settings(top, line)
    known = len(top.problems)
    _check_stations(top, line)
    _check_workers(top, line)
    # Faulty stations or workers would make every time that names one look wrong as well.
    performers = None
    if len(top.problems) == known:
        performers = dict.fromkeys(line.workers or (station.id for station in line.stations))
    ids = {task.id: None for task in line.tasks if isinstance(getattr(task, "id", 0), str)}
    for at, task in top.identified("tasks", line.tasks, Task, required=True):
        at.members(("after",), task.after, ids, "task")
        _check_time(at, task, performers, "worker" if line.workers else "station")
    if not top.problems:
        _check_order(top, line)
    return top.problems


def _check_settings(top: Inspector, line: UncheckedLine) -> None:
    if line.name is not None and not isinstance(line.name, str):
        top.reject(("name",), line.name, "text")
    if line.time_unit is not None:
        top.member(("time_unit",), line.time_unit, UNIT_SECONDS, "time unit")
    if line.objective is not None:
        top.member(("objective",), line.objective, LINE_OBJECTIVES, "objective")
    required = line.cycle_time
    is_number = required is not None and top.number(("cycle_time",), required, signed=True)
    if is_number and planned(required or 0) <= 0:
        top.reject(("cycle_time",), required, "more than 0")
    top.flag("paced", line.paced)


def _check_stations(top: Inspector, line: UncheckedLine) -> None:
    allowed = f"a list of up to {MAX_STATIONS:,} stations, or their number from 1"
    if not isinstance(line.stations, tuple):
        top.reject(("stations",), line.stations, allowed)
        return
    if len(line.stations) > MAX_STATIONS:
        top.report(("stations",), f"there are {len(line.stations):,} stations; expected {allowed}")
    for at, station in top.identified("stations", line.stations, Station):
        has_store = station.store is not None and at.count(("store",), station.store, 0)
        if has_store and station.store and line.paced is True:
            at.reject(("store",), station.store, "none, since a paced line moves all units at once")
        check_failures(at, station.failures)


def _check_workers(top: Inspector, line: UncheckedLine) -> None:
    seen = set()
    for position, worker in enumerate(line.workers):
        if top.name(("workers", position), worker):
            if worker in seen:
                top.report(("workers", position), f"worker {worker!r} is listed twice")
            seen.add(worker)
    if isinstance(line.stations, tuple) and len(line.workers) not in (0, len(line.stations)):
        found = f"there are {len(line.workers)} workers for {len(line.stations)} stations"
        top.report(("workers",), f"{found}; expected one for each station")


def _check_time(at: Inspector, task: Task, performers: Collection[str] | None, noun: str) -> None:
    if not isinstance(task.time, dict):
        at.duration(("time",), task.time)
        return
    if not task.time:
        at.report(("time",), f"time is empty; expected a time for at least one {noun}")
    for name, length in task.time.items():
        if performers is not None:
            at.member(("time", name), name, performers, noun)
        at.duration(("time", name), length, f"the time for {name!r}")


def _check_order(top: Inspector, line: UncheckedLine) -> None:
    position = {task.id: position for position, task in enumerate(line.tasks)}
    arcs = [(earlier, task.id) for task in line.tasks for earlier in task.after]
    # Tasks listed in a workable order, as most are, need no graph library.
    if any(position[a] >= position[b] for a, b in arcs) and (cycle := find_cycle(arcs)):
        circle = " before ".join(map(repr, cycle))
        top.report(("tasks", position[cycle[0]], "after"), f"tasks wait in a circle: {circle}")
