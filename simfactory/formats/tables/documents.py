"""Puts a scenario's tables together into the document that a YAML file would be."""

from datetime import date, datetime, timedelta
from typing import Any

from simfactory.formats.tables import layout
from simfactory.formats.tables.factory.materials import materials_of
from simfactory.formats.tables.factory.resources import add_maintenance, crews_of, nest_batch
from simfactory.formats.tables.factory.steps import add_ends, complete_routings
from simfactory.formats.tables.headings import understood
from simfactory.formats.tables.pins import add_pins
from simfactory.formats.tables.records import Record, Records
from simfactory.formats.tables.routings import add_routings, predecessors
from simfactory.model.errors import InputError, Problem
from simfactory.model.working_hours import whole_day

MAX_COPIED_ROWS = 2_000_000

_PROGRESS_COLUMNS = {
    "operation": "at_operation",
    "machine": "at_machine",
    "remaining": "remaining",
    "crews": "at_crews",
}


def shop_document(records: Records) -> dict[str, Any]:
    document = records.settings(layout.SHOP_SETTINGS, layout.OPERATIONS)
    machines = _without_centres(records, records.identified(layout.MACHINES))
    products = records.identified(layout.PRODUCTS)
    jobs = records.identified(layout.JOBS)
    add_routings(records, jobs, products, machines)
    _complete_jobs(records, jobs, products)
    add_pins(records, jobs, products)
    complete_routings(records, jobs, products)
    add_ends(records, jobs, products)
    crews = crews_of(records, [*products, *jobs])
    places: dict[str, list[Record]] = {}
    for machine in machines:
        records.nest_failures(machine)
        nest_batch(records, machine)
        for name in {machine["id"], machine.get("group", machine["id"])}:
            places.setdefault(name, []).append(machine)
    _add_setups(records, machines, places)
    add_maintenance(records, places)
    calendars = _calendars(records, machines, places)
    owners = {"machine": places, "crew": {crew["id"]: [crew] for crew in crews}}
    for table in (layout.UNAVAILABLE, layout.AVAILABLE):
        _add_periods(records, table, owners, machines)
    _add_relations(records, {"job": jobs, "product": products})
    document["materials"] = materials_of(records, jobs, products)
    document.update(machines=machines, products=products, jobs=jobs, crews=crews)
    document.update(calendars=calendars, transport=list(records.rows(layout.TRANSPORT)))
    return document


def _without_centres(records: Records, rows: list[Record]) -> list[Record]:
    """A work centre whose machines another table lists is their group, and gives them defaults."""
    groups = {row["group"]: row.table for row in rows if "group" in row}
    centres = {row["id"]: row for row in rows if groups.get(row["id"], row.table) is not row.table}
    for name, centre in centres.items():
        members = [row for row in rows if row.get("group") == name]
        if centre.pop("copies", count := sum(row.get("copies", 1) for row in members)) != count:
            records.report(centre.place("copies"), f"expected {count}, as {name!r} lists so many")
        for member in members:
            records.merge(member, centre, centre.keys() - member.keys(), repr(name))
    return [row for row in rows if centres.get(row["id"]) is not row]


def _complete_jobs(records: Records, jobs: list[Record], products: list[Record]) -> None:
    """Turn the columns of labels, ranks and work in progress into the keys that they stand for."""
    by_id = {job["id"]: job for job in jobs}
    inherited = {product["id"]: _pop_labels(product) for product in products}
    last_rank = max((job.get("priority_rank", 0) for job in jobs), default=0)
    for job in jobs:
        if labels := inherited.get(job.get("product"), {}) | _pop_labels(job):
            job["labels"] = labels
        if (rank := job.pop("priority_rank", None)) is not None:
            job.setdefault("weight", last_rank + 1 - rank)
        if "dispatch_priority" in job:
            job["priority"] = job.pop("dispatch_priority")
        if "after" in job:
            job["after"] = predecessors(job["after"], by_id)
        at = {key: job.pop(column) for key, column in _PROGRESS_COLUMNS.items() if column in job}
        if "operation" in at:
            job["at"] = job.derived(at, **_PROGRESS_COLUMNS)
        elif at.get("remaining"):
            records.report(job.place("remaining"), "remaining needs the operation, at_operation")
    for row in records.rows(layout.WORK_IN_PROGRESS, crews="at_crews"):
        if "at_crews" in row:
            row["crews"] = row.pop("at_crews")
        if row["job"] not in by_id:
            records.unknown(row, "job", by_id)
        elif by_id[row["job"]].setdefault("at", row) is not row:
            records.report(row.place("job"), f"job {row['job']!r} is at two operations")
        del row["job"]
    for job in filter(lambda job: "at" in job, jobs):
        job["at"]["operation"] = records.reading.step_name(job["id"], job["at"]["operation"])


def _pop_labels(record: Record) -> dict[str, str]:
    keys = [key for key in record if key.startswith("label:")]
    return {key.removeprefix("label:"): record.pop(key) for key in keys}


def _check_spread(
    rows: list[Record], key: str, groups: dict[str, list[Record]], every: int
) -> None:
    """A row for a group, or for all, is copied to each, so a small table could fill the memory."""
    copies = 0
    for row in rows:
        copies += (len(groups.get(row[key], [row])) if key in row else every) - 1
        if copies > MAX_COPIED_ROWS:
            found = f"rows that hold for several {key}s add more than the limit"
            raise InputError(Problem(f"{found} of {MAX_COPIED_ROWS:,} entries", place=row.place()))


def _add_setups(records: Records, machines: list[Record], places: dict[str, list[Record]]) -> None:
    """A machine's own row overrides its group's, and that a row for all machines."""
    reach: dict[tuple[str, str, str], tuple[int, int]] = {}
    rows = list(records.rows(layout.SETUPS))
    _check_spread(rows, "machine", places, len(machines))
    for row in rows:
        name = row.get("machine")
        if name is not None and name not in places:
            records.unknown(row, "machine", places)
            continue
        row.pop("machine", None)
        for machine in machines if name is None else places[name]:
            setups = machine.setdefault("setups", [])
            rank = 0 if name is None else 2 if name == machine["id"] else 1
            key = (machine["id"], row["from"], row["to"])
            if key not in reach or reach[key][0] == rank:
                reach[key] = rank, len(setups)
                setups.append(row)
            elif reach[key][0] < rank:
                reach[key] = rank, reach[key][1]
                setups[reach[key][1]] = row


def _add_periods(
    records: Records,
    table: layout.Layout,
    owners: dict[str, dict[str, list[Record]]],
    machines: list[Record],
) -> None:
    """A table with no column for a machine or a crew holds for all machines."""
    rows = list(records.rows(table, **{table.name: "until"}))
    _check_spread([r for r in rows if "crew" not in r], "machine", owners["machine"], len(machines))
    # Overtime comes last, as it only counts for those who have regular hours.
    for row in sorted(rows, key=_is_overtime):
        named = [] if row.table.cells.keys() & owners.keys() else list(machines)
        if not named and not row.keys() & owners.keys():
            records.report(row.place("machine"), "machine is empty; expected a machine or a crew")
        for key, known in owners.items():
            if key in row and row[key] not in known:
                records.unknown(row, key, known)
            named += known.get(row.get(key, ""), ())
        period = row["from"], row["until"]
        if table is layout.AVAILABLE and row.get("open", True) and whole_day(period) != period:
            found = "hours from a midnight until the same one are that whole day"
            records.reading.warn(f"{row.table.source}: {found}; remove the rows of days off")
        for owner in named if row.get("open", True) else ():
            if _is_overtime(row) and not owner.keys() & {"calendar", "available"}:
                found = "overtime adds nothing where a machine has no shifts, as it never closes"
                records.reading.warn(f"{row.table.source}: {found}")
            else:
                owner.add(table.name, list(period), row)


def _is_overtime(row: Record) -> bool:
    return bool(understood(row.table.name).words & {"overtime", "extra"})


def _add_relations(records: Records, owners: dict[str, list[Record]]) -> None:
    by_id = {key: {owner["id"]: owner for owner in listed} for key, listed in owners.items()}
    columns = dict.fromkeys(layout.RELATION_KINDS, "operations")
    for row in records.rows(layout.RELATIONS, **columns):
        if (owner := records.owner_of(row, by_id)) is None:
            continue
        if (relation := row["relation"].lower().replace(" ", "_")) in layout.RELATION_KINDS:
            owner.add(relation, row["operations"], row)
        else:
            records.unknown(row, "relation", layout.RELATION_KINDS)


def _calendars(
    records: Records, machines: list[Record], places: dict[str, list[Record]]
) -> list[Record]:
    """A shift that names a machine gives it the calendar, which by default has its name.

    A table with neither calendars nor machines holds for all machines.
    """
    calendars: dict[str, Record] = {}
    for row in records.rows(layout.SHIFTS):
        is_for_all = not row.table.cells.keys() & {"calendar", "machine"}
        if "machine" in row and row["machine"] not in places:
            records.unknown(row, "machine", places)
        elif not is_for_all and not row.keys() & {"calendar", "machine"}:
            records.report(row.place("calendar"), "expected a calendar or a machine")
            continue
        place = row.pop("machine", None)
        name = row.pop("calendar", place or "shifts")
        for machine in machines if is_for_all else places.get(place, ()):
            records.merge(
                machine, row.derived({"calendar": name}), ["calendar"], repr(machine["id"])
            )
        blank = row.derived({"id": name, "shifts": []}, id="calendar")
        calendars.setdefault(name, blank)["shifts"].append(row)
    for machine in machines:
        if "weekday_hours" in machine and (shift := _weekday_shift(records, machine)):
            name = machine["calendar"] = f"{shift['start']}-{shift['end']}"
            calendars.setdefault(name, machine.derived({"id": name, "shifts": [shift]}))
    rows = list(records.rows(layout.HOLIDAYS, holidays="date"))
    _check_spread(rows, "calendar", {}, len(calendars))
    for row in rows:
        if "calendar" in row and row["calendar"] not in calendars:
            records.unknown(row, "calendar", calendars)
        elif not calendars:
            records.report(row.place(), "a holiday needs a calendar; add a table of shifts")
        else:
            for name in [row["calendar"]] if "calendar" in row else calendars:
                calendars[name].add("holidays", row["date"], row)
    return list(calendars.values())


def _weekday_shift(records: Records, machine: Record) -> dict[str, str] | None:
    """Hours alone give no time of day, so the shift begins when the scenario does."""
    hours, start = machine.pop("weekday_hours"), records.start
    if isinstance(start, datetime) and 0 < hours <= 24 and "calendar" not in machine:
        begin = datetime.combine(date.min, start.time())
        end = begin + timedelta(seconds=round(hours * 3600))
        return {"days": "mon-fri", "start": f"{begin:%H:%M:%S}", "end": f"{end:%H:%M:%S}"}
    allowed = "above 0 and up to 24, no calendar beside it, and --start or a start in settings"
    records.report(machine.place("weekday_hours"), f"weekday_hours needs hours {allowed}")
    return None
