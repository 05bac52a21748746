"""Turns the columns of waits, tools, skills and chances into the keys of a routing."""

from typing import Any

from simfactory.formats.tables import layout
from simfactory.formats.tables.factory import layout as factory
from simfactory.formats.tables.factory.fields import OF_OPERATIONS
from simfactory.formats.tables.factory.resources import nest_batch
from simfactory.formats.tables.records import NO_VALUE, Record, Records
from simfactory.model.time import spell

_KEYS = frozenset(field.name for field in OF_OPERATIONS)


def complete_routings(records: Records, jobs: list[Record], products: list[Record]) -> None:
    has_keys = any(_KEYS & table.cells.keys() for table in records.of(layout.OPERATIONS))
    for owner in (*products, *jobs):
        if not owner.get("transfer_size", 1):
            del owner["transfer_size"]
        if has_keys or records.has(factory.BOM):
            # Products that name one routing share its records, but not what they are made of.
            owner["operations"] = [step.duplicate() for step in owner["operations"]]
        if has_keys:
            _complete(records, owner)
    _add_holds(records, {"job": jobs, "product": products})


def step_id(owner: Record, name: str) -> str:
    """Return the id of an operation that another column names, perhaps by its position."""
    # A column with empty cells that went through pandas has 20.0 for 20.
    number = name.removesuffix(".0")
    if number.isdecimal() and all(step["id"] != name for step in owner["operations"]):
        ids = {step["id"].lstrip("0"): step["id"] for step in owner["operations"]}
        return str(owner.step_names.get(int(number[:18])) or ids.get(number.lstrip("0"), name))
    return name


def _complete(records: Records, owner: Record) -> None:
    steps = owner["operations"]
    _hold_tools(owner)
    _take_transfer_size(records, owner)
    for step, following in zip(steps, [*steps[1:], None], strict=False):
        for key in ("wait_from", "back_to", "same_machine_as"):
            if step.get(key, "").casefold() in NO_VALUE and all(
                s["id"] != step[key] for s in steps
            ):
                del step[key]
            elif key in step:
                step[key] = step_id(owner, step[key])
        if "same_machine_as" in step:
            row = step.origin("same_machine_as").derived({}, same_machine="same_machine_as")
            owner.add("same_machine", [step.pop("same_machine_as"), step["id"]], row)
        _pass_waits_on(records, step, following)
        _nest_chances(records, step)
        nest_batch(records, step)
        people = step.pop("people", None)
        if skills := _named(step, "skill"):
            counted = skills if people is None else dict.fromkeys(skills, people)
            step["crews"] = step.get("crews", {}) | {k: n for k, n in counted.items() if n}
            step.credit("crews", step.origin("skill").derived({}, crews="skill"))


def _named(step: Record, key: str) -> dict[str, int]:
    return {name: n for name, n in step.pop(key, {}).items() if name.casefold() not in NO_VALUE}


def _hold_tools(owner: Record) -> None:
    """A tool that consecutive steps name stays with the lot between them."""
    held: dict[tuple[str, int], Record] = {}
    for step in owner["operations"]:
        held, before = {}, held
        for tool, count in _named(step, "tool").items():
            if (hold := before.get((tool, count))) is None:
                keys = {"crew": tool, "from": step["id"], "count": count}
                hold = step.origin("tool").derived(keys, **dict.fromkeys((*keys, "to"), "tool"))
                owner.setdefault("holds", []).append(hold)
            hold["to"], held[tool, count] = step["id"], hold


def _take_transfer_size(records: Records, owner: Record) -> None:
    steps = owner["operations"]
    sizes = [step.pop("transfer_size", 0) for step in steps]
    if any(sizes) and "transfer_size" not in owner:
        row = steps[sizes.index(max(sizes))].origin("transfer_size")
        owner["transfer_size"] = max(sizes)
        owner.credit("transfer_size", row)
    # The last step hands nothing on.
    if any(sizes) and set(sizes[:-1]) != {owner["transfer_size"]}:
        row = steps[sizes.index(max(sizes))].origin("transfer_size")
        found = f"a routing has one {row.table.heading('transfer_size')!r} for all its steps"
        taken = f"so {owner['id']!r} moves on in lots of {spell(owner['transfer_size'])} throughout"
        records.warn_once("transfer_size", f"{row.place('transfer_size')}: {found}, {taken}")


def _pass_waits_on(records: Records, step: Record, following: Record | None) -> None:
    for key, stricter in (("min_wait", max), ("max_wait", min)):
        column = f"{key}_after"
        row, wait = step.origin(column), step.pop(column, None)
        if wait is None or (key == "min_wait" and not wait):
            continue
        if following is None:
            found = "a wait after the last operation is not planned"
            advice = "if it matters, add a last step on an unlimited machine"
            records.warn_once(column, f"{row.place(column)}: {found}; {advice}")
        elif following.get("wait_from", step["id"]) != step["id"]:
            found = f"the wait before {following['id']!r} counts from {following['wait_from']!r}"
            records.report(row.place(column), f"{found}, so it cannot also count from here")
        else:
            waits: list[Any] = [wait, following.get(key, wait)]
            if any(isinstance(each, dict) for each in waits) or stricter(waits) == wait:
                following[key] = wait
                following.credit(key, row.derived({}, **{key: column}))


def _nest_chances(records: Records, step: Record) -> None:
    if "yield" in step:
        row, kept = step.origin("yield"), step.pop("yield")
        if not 0 < kept <= 1:
            allowed = "above 0 and up to 100%"
            records.report(row.place("yield"), f"yield is {spell(100 * kept)}%; expected {allowed}")
        elif kept < 1 and step.get("scrap", 0) not in (0, 1 - kept):
            records.report(row.place("yield"), "scrap and yield disagree; expected one of them")
        elif kept < 1:
            step["scrap"] = 1 - kept
    row, chance, back_to = (
        step.origin("rework"),
        step.pop("rework", None),
        step.pop("back_to", None),
    )
    if chance or (chance is not None and row.table.heading("rework") == "rework"):
        keys = {"probability": chance, "back_to": back_to}
        step["rework"] = row.derived(keys, probability="rework")
    elif back_to is not None and chance is None:
        records.report(row.place("back_to"), "back_to needs the chance of rework")


def _add_holds(records: Records, owners: dict[str, list[Record]]) -> None:
    by_id = {key: {owner["id"]: owner for owner in listed} for key, listed in owners.items()}
    for row in records.rows(factory.HOLDS):
        if (owner := records.owner_of(row, by_id)) is not None:
            ends = {key: step_id(owner, row[key]) for key in ("from", "to")}
            hold = row.derived({"crew": row["crew"], **ends, "count": row.get("count")})
            owner.setdefault("holds", []).append(hold)


def add_ends(records: Records, jobs: list[Record], products: list[Record]) -> None:
    """Say when the operations ended that work in progress has behind it."""
    by_id = {job["id"]: job for job in jobs}
    routings = {product["id"]: product["operations"] for product in products}

    def add(job: Record, name: str, end: object, row: Record) -> None:
        if job["at"].setdefault("ended", {}).setdefault(name, end) != end:
            records.report(row.place("ended"), f"the end of {name!r} is given twice")
        job["at"].credit(f"ended/{name}", row)

    for job in jobs:
        row = job["at"] if "waiting_since" in job.get("at", ()) else job
        if (end := row.pop("waiting_since", None)) is not None and "at" in job:
            steps = job["operations"] or routings.get(job.get("product"), [])
            ids = [step["id"] for step in steps]
            if job["at"]["operation"] in ids[1:]:
                before = ids[ids.index(job["at"]["operation"]) - 1]
                add(job, before, end, row.derived({}, ended="waiting_since"))
    for row in records.rows(factory.ENDED, ended="end"):
        if row["job"] not in by_id:
            records.unknown(row, "job", by_id)
        elif "at" not in by_id[row["job"]]:
            records.report(row.place("job"), f"job {row['job']!r} needs an at_operation")
        else:
            name = records.reading.step_name(row["job"], row["operation"])
            add(by_id[row["job"]], name, row["end"], row)
