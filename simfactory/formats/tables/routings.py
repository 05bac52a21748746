"""Turns the rows of operations into the routings of jobs and of products."""

import re
from collections.abc import Collection, Iterable
from typing import Any

from simfactory.formats.tables import layout
from simfactory.formats.tables.factory.fields import OF_OPERATIONS
from simfactory.formats.tables.fields import JOB_TARGETS, PIN
from simfactory.formats.tables.headings import understood
from simfactory.formats.tables.records import NO_VALUE, Record, Records
from simfactory.formats.tables.table import Table
from simfactory.model.lot import INTERVAL_KEYS

JOB_KEYS = ("product", "quantity", *(field.name for field in JOB_TARGETS))
"""The columns among the operations that describe the job."""

_OPERATION_KEYS = (
    "position",
    "after",
    "family",
    "release",
    "crews",
    "interruptible",
    "overrun",
    *(field.name for field in (*PIN, *OF_OPERATIONS)),
)
_ROUNDING_ALLOWANCE = 0.9
_NO_PREDECESSOR = (*NO_VALUE, "0", "0.0", "--", "nil", "na", "nan", "null", "start", "end")
_NUMBERED = re.compile(r"(?:o|op|operation|step)[ _.-]*(\d{1,9})", re.IGNORECASE)
_BETWEEN_IDS = re.compile(r"\s+and\s+|[\s|&+/\[\](){}']+")
_BETWEEN_MACHINES = re.compile(r"\s*[|,;/]\s*|\s+or\s+")


class _Route:
    """The operations of one job or product, as their rows come in."""

    def __init__(self, owner: Record) -> None:
        self.owner = owner
        self.steps: dict[tuple[str, object], Record] = {}
        self.visits: dict[str, int] = {}
        self.latest: Record | None = None
        self.operations: list[Record] = []
        self.names: dict[int, str] = {}
        """The name of the operation at each position, unless the names are numbers themselves."""

    def close(self, records: Records) -> None:
        steps = list(self.steps.values())
        if not any(step["id"].isdecimal() for step in steps):
            self.names = {step["position"]: step["id"] for step in steps if "position" in step}
        if 0 < len(self.names) < sum("position" in step for step in steps):
            found = "steps of one position run one after the other"
            advice = "for a choice of machines, give their rows one name"
            records.reading.warn(f"{steps[0].table.source}: {found}; {advice}")
        self.operations = _in_route_order(records, steps)


def add_routings(
    records: Records, jobs: list[Record], products: list[Record], machines: list[Record]
) -> None:
    """Without a table of jobs, products or machines, they are those that the operations name."""
    listed = {"job": jobs, "product": products}
    routes = {key: {each["id"]: _Route(each) for each in listed[key]} for key in listed}
    has_jobs, has_machines = records.has(layout.JOBS), records.has(layout.MACHINES)
    places = {machine[key] for machine in machines for key in ("id", "group") if key in machine}
    table = None
    for row in _rows(records, jobs):
        if row.table is not table:
            table = row.table
            key = "job" if "job" in table.cells else "product"
            job_keys, own_keys = _keys(table, has_jobs)
            needed = [name for name in (key, "operation", "machine") if name in table.cells]
            has_lists = bool(understood(table.heading("machine")).words & {"machines", "eligible"})
        if empty := [name for name in needed if name not in row]:
            # Where the column is required, the cell has been reported already.
            if empty[0] != "job" or "product" in row:
                records.report(row.place(empty[0]), f"{empty[0]} is empty; expected an id")
            continue
        if (route := routes[key].get(row[key])) is None:
            if key == "job" and has_jobs:
                records.unknown(row, "job", routes[key])
                continue
            route = routes[key][row[key]] = _Route(row.derived({"id": row[key]}, id=key))
            listed[key].append(route.owner)
        if job_keys:
            records.merge(route.owner, row, job_keys, f"job {row[key]!r}")
        step, time = _step(records, route, row), _time(row)
        for name in _machines(row, places, has_lists, machines):
            if not has_machines and name not in places:
                places.add(name)
                machines.append(row.derived({"id": name}, id="machine"))
            add_time(records, step, "machines", name, time, row)
        if own_keys:
            records.merge(step, row, own_keys, f"{key} {row[key]!r}, operation {step['id']!r}")
    _finish(records, routes, jobs, products)


def _finish(
    records: Records,
    routes: dict[str, dict[str, _Route]],
    jobs: list[Record],
    products: list[Record],
) -> None:
    """Give each job and product its operations: its own, or those of the routing that it names."""
    shared = routes["product"]
    for route in (*routes["job"].values(), *shared.values()):
        route.close(records)
    for key, owner in (*(("product", p) for p in products), *(("job", job) for job in jobs)):
        # A second job of one id is a single fault, which the scenario's checks report.
        route = routes[key][owner["id"]]
        if "routing_id" in owner and not route.steps:
            if owner["routing_id"] not in shared:
                records.unknown(owner, "routing_id", shared)
            route = routes[key][owner["id"]] = shared.get(owner["routing_id"], route)
        owner.pop("routing_id", None)
        owner["operations"], owner.step_names = route.operations, route.names
        if route.steps and "product" in owner and owner["product"] not in shared:
            products.append(owner.derived({"id": owner["product"], "operations": []}, id="product"))
            products[-1].step_names = {}
            shared[owner["product"]] = _Route(products[-1])
        followed = route if route.steps else shared.get(owner.get("product", ""), route)
        if key == "job" and followed.names:
            records.reading.step_names[owner["id"]] = followed.names


def _rows(records: Records, jobs: list[Record]) -> Iterable[Record]:
    """Return the rows, without the time for each unit where the lot's time seems to include it."""
    rows = records.rows(layout.OPERATIONS, id="operation", machines="time")
    doubtful = [
        (table, name)
        for table in records.of(layout.OPERATIONS)
        for name in table.guessed & table.cells.keys() & {"per_unit", "rate"}
        if {"job", "time"} <= table.cells.keys()
    ]
    if not doubtful:
        return rows
    listed, quantities = list(rows), {job["id"]: job.get("quantity", 1) for job in jobs}
    for table, name in doubtful:
        both = [row for row in listed if row.table is table and row.keys() >= {name, "time"}]
        if both and all(_includes(row, name, quantities.get(row.get("job"), 1)) for row in both):
            heading = table.heading(name)
            found = f"{table.heading('time')!r} is taken to include {heading!r}"
            advice = f"to add them, give --column {name}={heading!r}"
            records.reading.warn(f"{table.source}: {found}; {advice}")
            for row in both:
                del row[name]
            if not any(name in row for row in listed if row.table is table):
                table.drop(name)
    return listed


def _includes(row: Record, name: str, quantity: Any) -> bool:
    if isinstance(row["time"], dict) or isinstance(row[name], dict):
        return True
    return bool(row["time"] >= _ROUNDING_ALLOWANCE * row.get("quantity", quantity) * row[name])


def _keys(table: Table, has_jobs: bool) -> tuple[list[str], list[str]]:
    """Return those of a table's columns that belong to the job, and to the operation."""
    of_job = [*JOB_KEYS, *(key for key in table.cells if key.startswith("label:"))]
    if not has_jobs:
        of_job.append("release")
    # Where each job is one row, a predecessor can only be another job.
    if "operation" not in table.positions and "position" not in table.positions:
        of_job += ["after", "family"] if set(table.cells["operation"]) == {"1"} else []
    job_keys = [key for key in of_job if key in table.cells and "job" in table.cells]
    return job_keys, [key for key in _OPERATION_KEYS if key in table.cells and key not in job_keys]


def _step(records: Records, route: _Route, row: Record) -> Record:
    """Return the operation of a row. A name that comes again at another position is a new one."""
    name = row["operation"]
    key = name, None if name.isdecimal() else row.get("position")
    if key[1] is None and route.visits.get(name) == 1 and key not in route.steps:
        key = next(known for known in route.steps if known[0] == name)
    if (step := route.steps.get(key)) is None:
        visit = route.visits[name] = route.visits.get(name, 0) + 1
        blank: dict[str, Any] = {"id": name if visit == 1 else f"{name} ({visit})", "machines": {}}
        step = route.steps[key] = row.derived(blank)
    elif step is not route.latest and key[1] is None and not name.isdecimal():
        found = f"{name!r} comes again after another step, and is read as another machine for it"
        advice = "if it is a later step, number the steps in a column position"
        records.reading.warn(f"{row.table.source}: {found}; {advice}")
    route.latest = step
    return step


def _time(row: Record) -> Any:
    per_unit = row.get("per_unit", row.get("rate"))
    intervals = {key: row[key] for key in INTERVAL_KEYS if key in row}
    if per_unit is None and "setup" not in row and not intervals:
        return row.get("time", 0)
    parts = {"setup": row.get("setup"), "fixed": row.get("time"), "per_unit": per_unit}
    return row.derived(parts | intervals, fixed="time")


def _machines(
    row: Record, places: Collection[str], has_lists: bool, machines: list[Record]
) -> list[str]:
    """A cell such as M1|M2 lists machines, if its heading says so or each of them is known."""
    if "machine" not in row:
        return [machine["id"] for machine in machines] or ["machine"]
    if (cell := row["machine"]) in places:
        return [cell]
    names = [name for name in _BETWEEN_MACHINES.split(cell) if name]
    return names if names and (has_lists or all(name in places for name in names)) else [cell]


def add_time(
    records: Records, record: Record, key: str, performer: str, time: Any, row: Record
) -> None:
    if performer in record[key]:
        found = f"{record['id']!r} has a second time for {performer!r}"
        records.report(row.place("time"), f"{found}; expected one, or another id for this row")
    record[key][performer] = time
    if row.row != record.row or row.table is not record.table:
        record.credit(f"{key}/{performer}", row)


def predecessors(names: Iterable[str], known: Collection[str]) -> list[str]:
    """Return the ids in a cell, where a dash, None or 0 is no predecessor unless it is an id."""
    ids: list[str] = []
    for name in names:
        parts = [name] if name in known else [part for part in _BETWEEN_IDS.split(name) if part]
        # A column with empty cells that went through pandas has 2.0 for 2.
        parts = [part if part in known else part.removesuffix(".0") for part in parts]
        if all(part in known for part in parts):
            ids += parts
        elif name.casefold() not in _NO_PREDECESSOR:
            ids.append(name)
    return ids


def numbered_order(ids: Iterable[str]) -> list[int] | None:
    """Return the numbers of steps such as 0010 and 0020, which an export may list in any order."""
    numbers = []
    for name in ids:
        if not name.isdecimal() or len(name) > 18:
            return None
        numbers.append(int(name))
    return numbers


def _warn_of_disorder(records: Records, steps: list[Record]) -> None:
    """Only whole numbers put steps in order, though OP10 and OP20 look as if they should."""
    series = [_NUMBERED.fullmatch(step["id"]) for step in steps if not step.get("after")]
    if all(series) and len(series) == len(steps):
        numbers = [int(match[1]) for match in series if match]
        if numbers != sorted(numbers):
            found = "steps with ids such as OP20 and OP10 run as listed, not by their numbers"
            advice = "sort the rows, or number them in a column position"
            records.reading.warn(f"{steps[0].table.source}: {found}; {advice}")


def _in_route_order(records: Records, steps: list[Record]) -> list[Record]:
    positions: Any = [step.pop("position", None) for step in steps]
    if any("after" in step for step in steps):
        # Steps that have names may be known to each other by their positions.
        ids = {
            str(p): step["id"] for p, step in zip(positions, steps, strict=True) if p is not None
        }
        ids |= {step["id"]: step["id"] for step in steps}
        for step in steps:
            step["after"] = [
                ids.get(name, name) for name in predecessors(step.get("after", ()), ids)
            ]
    if None in positions:
        if positions.count(None) < len(steps):
            place = steps[positions.index(None)].place("position")
            records.report(place, "position is empty; expected one for all of a job's operations")
        positions = numbered_order(step["id"] for step in steps)
    if positions is None:
        _warn_of_disorder(records, steps)
        return steps
    return [steps[k] for k in sorted(range(len(steps)), key=positions.__getitem__)]
