"""Puts the tables of an assembly line together into the document that a YAML file would be."""

from typing import Any

from simfactory.formats.tables import layout
from simfactory.formats.tables.records import Record, Records
from simfactory.formats.tables.routings import add_time, predecessors


def line_document(records: Records) -> dict[str, Any]:
    document = records.settings(layout.LINE_SETTINGS, layout.TASKS)
    stations = records.identified(layout.STATIONS)
    for station in stations:
        records.nest_failures(station)
    tasks: dict[str, Record] = {}
    workers: dict[str, None] = {}
    rows = list(records.rows(layout.TASKS))
    for row in rows:
        name, performer = row["task"], row.get("worker", row.get("station"))
        if "worker" in row:
            workers[row["worker"]] = None
        blank = row.derived({"id": name, "time": {} if performer else row["time"]}, id="task")
        task = tasks.setdefault(name, blank)
        if "worker" in row and "station" in row:
            records.report(row.place("worker"), f"task {name!r}: give a station or a worker")
        elif performer and isinstance(task["time"], dict) and "distribution" not in task["time"]:
            add_time(records, task, "time", performer, row["time"], row)
        elif task is not blank:
            allowed = "one row, or one for each station or worker"
            records.report(row.place("task"), f"task {name!r} is listed twice; expected {allowed}")
        records.merge(task, row, ("after",), f"task {name!r}")
    for task in tasks.values():
        task["after"] = predecessors(task.get("after", ()), tasks)
    for row in rows:
        _link(records, tasks, row, "task", "successor")
    for row in records.rows(layout.PRECEDENCE):
        if "task" not in row.table.cells:
            _link(records, tasks, row, "predecessor", "successor")
        else:
            _link(records, tasks, row, "predecessor", "task")
            _link(records, tasks, row, "task", "successor")
    document.setdefault("workers", list(workers))
    document.update(stations=stations, tasks=list(tasks.values()))
    return document


def _link(records: Records, tasks: dict[str, Record], row: Record, first: str, then: str) -> None:
    """Put the tasks of one column before those of another."""
    named = []
    for column in (first, then):
        cell = row.get(column, [])
        names = [cell] if isinstance(cell, str) else predecessors(cell, tasks)
        for name in (name for name in names if name not in tasks):
            records.unknown(row.derived({"task": name}, task=column), "task", tasks)
        named.append([name for name in names if name in tasks])
    for later in named[1]:
        tasks[later]["after"] += [name for name in named[0] if name not in tasks[later]["after"]]
