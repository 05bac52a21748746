"""Gathers each job's pins: from their own table, or from columns beside a job or an operation."""

from simfactory.formats.tables import layout
from simfactory.formats.tables.records import Record, Records

_COLUMNS = {"machine": "pinned_machine", "start": "pinned_start"}


def add_pins(records: Records, jobs: list[Record], products: list[Record]) -> None:
    by_id = {job["id"]: job for job in jobs}
    routings = {product["id"]: product.get("operations", []) for product in products}

    def add(job: Record, pin: Record) -> None:
        steps = job["operations"] or routings.get(job.get("product"), [])
        if "operation" in pin:
            pin["operation"] = records.reading.step_name(job["id"], pin["operation"])
        elif len(steps) == 1:
            pin["operation"] = steps[0]["id"]
        else:
            found = f"job {job['id']!r} has {len(steps)} operations, and its pin names none"
            records.report(
                pin.place(next(iter(pin), "job")), f"{found}; name it in a table of pins"
            )
            return
        job.setdefault("pins", []).append(pin)

    for step in (step for routing in routings.values() for step in routing):
        if pin := _taken_from(step):
            advice = "a routing serves many jobs, so it cannot be pinned; use a table of pins"
            records.report(pin.place(next(iter(pin))), advice)
    for job in jobs:
        if pin := _taken_from(job):
            add(job, pin)
        for step in job["operations"]:
            if pin := _taken_from(step):
                job.setdefault("pins", []).append(pin.derived({**pin, "operation": step["id"]}))
    for row in records.rows(layout.PINS):
        if not row.pop("pinned", "pinned" not in row.table.cells):
            continue
        if row["job"] in by_id:
            add(by_id[row.pop("job")], row)
        elif (name := row["job"].rpartition("#")[0]) in by_id:
            advice = f"a pin holds for every copy of {name!r}; to pin one, list it as its own job"
            records.report(row.place("job"), advice)
        else:
            records.unknown(row, "job", by_id)


def _taken_from(row: Record) -> Record | None:
    if keys := {key: row.pop(column) for key, column in _COLUMNS.items() if column in row}:
        return row.origin(_COLUMNS[next(iter(keys))]).derived(keys, **_COLUMNS)
    return None
