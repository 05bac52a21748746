"""Writes a scenario as tables that read back equal."""

import dataclasses
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from typing import Any

from simfactory.formats.documents.document import KEY_OF_FIELD, VERSION
from simfactory.formats.tables import layout
from simfactory.formats.tables.cell_values import cell_of
from simfactory.formats.tables.factory import layout as factory
from simfactory.formats.tables.factory.writer import factory_rows
from simfactory.formats.tables.fields import JOB_TARGETS, PIN, Field, Kind
from simfactory.formats.tables.routings import numbered_order
from simfactory.formats.workbooks.writer import Page
from simfactory.model.assembly import AssemblyLine
from simfactory.model.lot import LotTime
from simfactory.model.objective import levels_of
from simfactory.model.scenario import Crew, Job, Machine, Product, Scenario

Row = Mapping[str, Any]


def _without(table: layout.Layout, *names: str) -> layout.Layout:
    return table._replace(fields=tuple(field for field in table.fields if field.name not in names))


# The reader takes several ways to say some things, and the writer needs only one.
_OTHER_WAYS = ("rate", "base_quantity", "quantity", *(field.name for field in JOB_TARGETS))
_OTHER_WAYS += ("min_wait_after", "max_wait_after", "yield", "tool", "skill", "people")
_OTHER_WAYS += ("same_machine_as", "transfer_size")
_PIN_COLUMNS = tuple(field.name for field in PIN)
_MACHINES = _without(layout.MACHINES, "weekday_hours")
_PRODUCTS = _without(layout.PRODUCTS, "routing_id", "stock")
_JOBS = _without(layout.JOBS, "priority_rank", "routing_id", "waiting_since", *_PIN_COLUMNS)
_OPERATIONS = _without(layout.OPERATIONS, "product", *_OTHER_WAYS, *_PIN_COLUMNS)
_ROUTINGS = _without(layout.OPERATIONS, "job", *_OTHER_WAYS, *_PIN_COLUMNS)._replace(
    name="routings"
)
_SHIFTS = _without(layout.SHIFTS, "machine")
_AVAILABLE = _without(layout.AVAILABLE, "open")
_PINS = _without(layout.PINS, "pinned")
_TASKS = _without(layout.TASKS, "successor")
_SHOP_PAGES = (
    *(_MACHINES, _PRODUCTS, _ROUTINGS, _JOBS, _OPERATIONS, layout.SETUPS, _SHIFTS),
    *(layout.HOLIDAYS, layout.UNAVAILABLE, _AVAILABLE, layout.CREWS, layout.TRANSPORT),
    *(layout.RELATIONS, _PINS),
)
_FACTORY_PAGES = {
    table: _without(table, "measure", "received")
    for table in (
        factory.MATERIALS,
        factory.RECEIPTS,
        factory.BOM,
        factory.HOLDS,
        factory.MAINTENANCE,
        factory.ENDED,
    )
}
_LINE_PAGES = (layout.STATIONS, _TASKS)


def scenario_pages(scenario: Scenario | AssemblyLine) -> list[Page]:
    """Return the tables, the main ones even without rows. A default value is an empty cell."""
    given = {"version": VERSION, **_given(scenario)}
    if isinstance(scenario, AssemblyLine):
        stations = (_given(station, "station") for station in scenario.stations)
        pages = map(_page, _LINE_PAGES, (stations, _tasks(scenario)))
        return [_settings(layout.LINE_SETTINGS, given), *pages]
    if "objective" in given:
        given["objective"] = ", ".join(levels_of(scenario.objective))
    machines, jobs, calendars = scenario.machines, scenario.jobs, scenario.calendars
    routed: dict[str, Iterable[Job | Product]] = {"job": jobs, "product": scenario.products}
    rows: dict[layout.Layout, Iterable[Row]] = {
        _MACHINES: (_given(machine, "machine") for machine in machines),
        _PRODUCTS: (_given(product, "product") for product in scenario.products),
        _ROUTINGS: _operations("product", scenario.products),
        _with_labels(jobs): map(_job, jobs),
        _OPERATIONS: _operations("job", jobs),
        layout.SETUPS: ({"machine": m.id, **_given(each)} for m in machines for each in m.setups),
        _SHIFTS: ({"calendar": c.id, **_given(s)} for c in calendars for s in c.shifts),
        layout.HOLIDAYS: ({"calendar": c.id, "date": d} for c in calendars for d in c.holidays),
        layout.UNAVAILABLE: _periods(scenario, "unavailable"),
        _AVAILABLE: _periods(scenario, "available"),
        layout.CREWS: (_given(crew, "crew") for crew in scenario.crews),
        layout.TRANSPORT: map(_given, scenario.transport),
        layout.RELATIONS: (
            {column: owner.id, "relation": kind, "operations": group}
            for column in routed
            for owner in routed[column]
            for kind in layout.RELATION_KINDS
            for group in getattr(owner, kind)
        ),
        _PINS: ({"job": job.id, **_given(pin)} for job in jobs for pin in job.pins),
    }
    # Beside materials, a table with no column for it would have each product produce itself.
    kept = ("consumes", "produces") if scenario.materials else ()
    main = (_used_page(table, list(own), kept) for table, own in rows.items())
    further = (_page(_FACTORY_PAGES[table], own) for table, own in factory_rows(scenario).items())
    return [_settings(layout.SHOP_SETTINGS, given), *main, *(page for page in further if page.rows)]


def template_pages(*, is_line: bool) -> list[Page]:
    kinds = layout.LINE_SETTINGS if is_line else layout.SHOP_SETTINGS
    settings = _settings(kinds, {"version": VERSION, "time_unit": "minutes"})
    tables = _LINE_PAGES if is_line else (*_SHOP_PAGES, *_FACTORY_PAGES.values())
    return [settings, *(_page(table, ()) for table in tables)]


@cache
def _defaults(kind: type) -> dict[str, Any]:
    return {field.name: field.default for field in dataclasses.fields(kind) if field.init}


def _given(record: Any, id_column: str = "id") -> dict[str, Any]:
    """Return the fields that differ from their defaults, under the names of their columns."""
    given = {
        id_column if name == "id" else KEY_OF_FIELD.get(name, name): value
        for name, default in _defaults(record.__class__).items()
        if (value := getattr(record, name)) != default
    }
    if "failures" in given:
        given |= _given(given["failures"])
        given["failure_clock"] = given.get("clock")
    if batch := given.get("batch"):
        given.update(batch_capacity=batch.capacity, batch_minimum=batch.minimum or None)
    if rework := given.get("rework"):
        given.update(rework=rework.probability, back_to=rework.back_to)
    return given


def _with_labels(jobs: Iterable[Job]) -> layout.Layout:
    names = dict.fromkeys(name for job in jobs for name in job.labels)
    labels = (Field(f"label: {name}", "text", "") for name in names)
    return _JOBS._replace(fields=(*_JOBS.fields, *labels))


def _job(job: Job) -> Row:
    row = _given(job, "job") | {f"label: {name}": text for name, text in job.labels.items()}
    # An empty quantity beside a time for each unit would look like an oversight.
    row.update(quantity=job.quantity, dispatch_priority=row.get("priority"))
    if at := job.at:
        row.update(at_operation=at.operation, at_machine=at.machine, remaining=at.remaining)
        row.update({"at_crews": at.crews} if at.crews else {})
    return row


def _periods(scenario: Scenario, key: str) -> Iterator[Row]:
    owners: dict[str, Iterable[Machine | Crew]] = {
        "machine": scenario.machines,
        "crew": scenario.crews,
    }
    for column, listed in owners.items():
        for owner in listed:
            for begin, end in getattr(owner, key):
                yield {column: owner.id, "from": begin, "until": end}


def _operations(column: str, owners: Iterable[Job | Product]) -> Iterator[Row]:
    for owner in owners:
        numbers = numbered_order(step.id for step in owner.operations) or []
        needs_positions = numbers != sorted(numbers)
        for position, step in enumerate(owner.operations, 1):
            row = {column: owner.id, **_given(step, "operation")}
            row["position"] = position if needs_positions else None
            for machine, time in step.machines.items():
                parts = _given(time) if isinstance(time, LotTime) else {"fixed": time}
                fixed = parts.get("fixed", None if "per_unit" in parts else 0)
                yield {**row, **parts, "machine": machine, "time": fixed}


def _tasks(line: AssemblyLine) -> Iterator[Row]:
    column = "worker" if line.workers else "station"
    for task in line.tasks:
        times: Any = task.time if isinstance(task.time, dict) else {None: task.time}
        for performer, time in times.items():
            yield {**_given(task, "task"), column: performer, "time": time}


def _settings(kinds: Mapping[str, Kind], given: Row) -> Page:
    rows = [(name, cell_of(kind, given.get(name))) for name, kind in kinds.items()]
    return _page(layout.SETTINGS, ())._replace(rows=rows)


def _used_page(table: layout.Layout, rows: list[Row], kept: Iterable[str]) -> Page:
    """Leave out the columns for ovens, waits and the like that no row has."""
    used = set(kept).union(*rows)
    unused = (field.name for field in table.fields if field.is_added and field.name not in used)
    return _page(_without(table, *unused), rows)


def _page(table: layout.Layout, rows: Iterable[Row]) -> Page:
    fields = table.fields
    cells = [
        [None if (value := row.get(f.name)) is None else cell_of(f.kind, value) for f in fields]
        for row in rows
    ]
    return Page(
        table.name,
        [field.name for field in fields],
        cells,
        id_columns=[field.name for field in fields if field.kind in ("id", "ids")],
        notes={field.name: field.note for field in fields},
    )
