"""Turns the rows of an assignment into a plan and back, and finds what is wrong with the rows."""

import re
from collections.abc import Iterator, Mapping

from simfactory.analysis.judge.violation import Kind, Violation
from simfactory.model.assembly import MAX_STATIONS
from simfactory.model.assignment import Assignment, AssignmentEntry
from simfactory.model.errors import InputError, Problem
from simfactory.model.inspector import Inspector
from simfactory.model.line import Line, LinePlan
from simfactory.model.shop import NOTHING


def line_violation(
    kind: Kind, task: str | None, station: str | None, message: str, amount: float | None = None
) -> Violation:
    """A line's task is the ``operation``, and its station the ``machine``."""
    return Violation(
        kind=kind,
        job=None,
        operation=task,
        machine=station,
        time=None,
        amount=amount,
        message=message,
    )


def assignment_of(line: Line, plan: LinePlan) -> Assignment:
    """Return the rows of a plan, station by station in the order of work."""
    scenario, stations = line.scenario, line.stations_of(plan)
    placed = (task for task in line.order if plan.station[task] != NOTHING)
    return Assignment(
        (
            scenario.tasks[task].id,
            stations[plan.station[task]].id,
            None if plan.worker is None else scenario.workers[plan.worker[plan.station[task]]],
        )
        for task in sorted(placed, key=plan.station.__getitem__)
    )


def line_plan_of(line: Line, assignment: Assignment) -> tuple[LinePlan, list[Violation]]:
    """Return the plan, in which the first row for a task or a station counts, and the faults."""
    scenario = line.scenario
    tasks = {task.id: place for place, task in enumerate(scenario.tasks)}
    workers = {worker: place for place, worker in enumerate(scenario.workers)}
    stations = {station.id: place for place, station in enumerate(scenario.stations)}
    stations = stations or _open_stations(assignment)
    if problems := list(_unknown_ids(line, assignment, tasks, stations, workers)):
        raise InputError(*problems)
    first: dict[str, AssignmentEntry] = {}
    staff: dict[str, dict[str, None]] = {}
    violations = []
    for entry in assignment:
        task, station, worker = entry
        if task in first:
            message = f"{task} is assigned twice: to {first[task].station} and to {station}."
            violations.append(line_violation("duplicate", task, station, message))
            continue
        first[task] = entry
        if worker and workers:
            staff.setdefault(station, {})[worker] = None
    violations += _shared_stations(staff)
    places = [stations[first[task].station] if task in first else NOTHING for task in tasks]
    posts = [workers[next(iter(staff[s]))] if s in staff else NOTHING for s in stations]
    return LinePlan(places, posts if workers else None), violations


def _open_stations(assignment: Assignment) -> dict[str, int]:
    names = (
        entry.station for entry in assignment if re.fullmatch(r"S[1-9][0-9]{0,4}", entry.station)
    )
    return {name: int(name[1:]) - 1 for name in names if int(name[1:]) <= MAX_STATIONS}


def _unknown_ids(
    line: Line,
    assignment: Assignment,
    tasks: Mapping[str, int],
    stations: Mapping[str, int],
    workers: Mapping[str, int],
) -> Iterator[Problem]:
    if workers and len(assignment) and "worker" not in assignment.columns():
        yield assignment.problem(0, "the line has workers to place; add a column 'worker'")
        return
    at = Inspector([])
    for row, (task, station, worker) in enumerate(assignment):
        at.member((row,), task, tasks, "task")
        if line.stations:
            at.member((row,), station, stations, "station")
        elif station not in stations:
            allowed = "S1, S2 and so on, since the line does not list its stations"
            at.reject((row,), station, allowed, "station")
        if workers and worker is None:
            at.report((row,), f"task {task!r} has no worker; expected one in every row")
        elif workers:
            at.member((row,), worker, workers, "worker")
    yield from (assignment.problem(int(found.path[0]), found.message) for found in at.problems)


def _shared_stations(staff: Mapping[str, Mapping[str, None]]) -> Iterator[Violation]:
    for station, workers in staff.items():
        if len(workers) > 1:
            message = f"{station} is given {' and '.join(workers)}, but it has room for one worker."
            yield line_violation("crew", None, station, message)
