"""Gives machines their batches and maintenance, and lists people and tools as crews."""

from typing import Any

from simfactory.formats.tables import layout
from simfactory.formats.tables.factory import layout as factory
from simfactory.formats.tables.fields import Field
from simfactory.formats.tables.headings import understood, unit_of
from simfactory.formats.tables.records import NO_VALUE, Record, Records
from simfactory.formats.tables.table import Table

_CLOCK_WORDS = {
    "units": frozenset(("unit", "units", "quantity", "output")),
    "elapsed": frozenset(("elapsed", "calendar")),
    "working": frozenset(("work", "run", "operating", "usage", "use", "machine")),
}
_PERIODS = {"daily": "1 day", "weekly": "1 week", "fortnightly": "2 weeks"}
_COUNTS = tuple(Field(f"{name}:count", "number", "") for name in ("every", "used"))
_NOT_SKILLED = ("", "0", "no", "n", "false", *NO_VALUE)
_SKILLED = ("x", "yes", "y", "true", "1", "\u2713", "\u2714")


def nest_batch(records: Records, owner: Record) -> None:
    """An export has a capacity of 0 for a machine, or an operation, that has no batches."""
    keys = {key: owner.pop(f"batch_{key}", None) for key in ("capacity", "minimum")}
    row = owner.origin("batch_capacity")
    if keys["capacity"]:
        owner["batch"] = row.derived(keys, capacity="batch_capacity", minimum="batch_minimum")
    elif keys["minimum"]:
        records.report(row.place("batch_minimum"), "batch_minimum needs a batch_capacity")


def add_maintenance(records: Records, places: dict[str, list[Record]]) -> None:
    for table in records.of(factory.MAINTENANCE):
        _settle_clocks(records, table)
    machine, every, *others = factory.MAINTENANCE.fields
    fields = (machine, every._replace(unless=("every:count",)), *others, *_COUNTS)
    for row in records.rows(factory.MAINTENANCE._replace(fields=fields)):
        if row["machine"] not in places:
            records.unknown(row, "machine", places)
            continue
        keys = {key: row.get(f"{key}:count", row.get(key)) for key in ("every", "used")}
        plan = row.derived(keys | {key: row.get(key) for key in ("duration", "clock", "staggered")})
        for each in places[row["machine"]] if keys["every"] is not None else ():
            each.setdefault("maintenance", []).append(plan)


def _clock_in(text: str) -> str | None:
    words = understood(text).words | understood(unit_of(text)).words
    return next((clock for clock, telling in _CLOCK_WORDS.items() if words & telling), None)


def _measures(table: Table) -> list[str]:
    """Return each row's unit of the interval, as a column of units or the heading gives it."""
    for place, text in table.spare().items():
        if understood(text).words - {"interval", "frequency"} in ({"uom"}, {"unit"}, {"units"}):
            table.take("every:unit", place)
            units = [understood(f"({cell})").unit or "" for cell in table.column(place)]
            table.cells["every:unit"] = table.cells["used:unit"] = units
            return table.column(place)
    return [unit_of(table.heading("every"))] * len(table.lines)


def _settle_clocks(records: Records, table: Table) -> None:
    """Find each row's clock, and set the intervals that count units apart from those of time."""
    heading, clocks = table.heading("every"), []
    names = table.cells.get("clock", [""] * len(table.lines))
    cells = table.cells["every"] = [_PERIODS.get(c.casefold(), c) for c in table.cells["every"]]
    for row, (name, measure, cell) in enumerate(zip(names, _measures(table), cells, strict=True)):
        signs = (_clock_in(name), name, *map(_clock_in, (measure, cell, heading)))
        stated = next(filter(None, signs), None)
        unit = understood(f"({cell})").unit or understood(f"({measure})").unit
        unit = unit or table.unit("every", records.dialect)
        if measure and not (unit or stated):
            found = f"the interval is in {measure!r}; expected a unit of time, or pieces"
            records.report(table.place(row, "every"), found)
        clocks.append(stated or ("elapsed" if unit in ("days", "weeks") else "working"))
        if not stated and table.heading("clock") != "clock":
            found = f"{heading!r} is read as {clocks[-1]} time"
            advice = "a column clock says working, elapsed or units"
            records.reading.warn(f"{table.source}: {found}; {advice}")
    table.cells["clock"] = clocks
    for name in [name for name in ("every", "used") if name in table.cells]:
        pairs = list(zip(table.cells[name], clocks, strict=True))
        table.positions[f"{name}:count"] = table.positions[name]
        table.cells[f"{name}:count"] = [cell if clock == "units" else "" for cell, clock in pairs]
        table.cells[name] = ["" if clock == "units" else cell for cell, clock in pairs]


def crews_of(records: Records, owners: list[Record]) -> list[Record]:
    """Return the crews of their own table, then the people who have skills, then the tools."""
    crews = records.identified(layout.CREWS)
    by_id = {crew["id"]: crew for crew in crews}
    for crew in crews:
        crew["skills"] = _skills(records, crew)
    for row in records.identified(factory.SKILLS):
        skills = _skills(records, row)
        if (crew := by_id.setdefault(row["id"], row)) is row:
            crews.append(row)
        records.merge(crew, row, ("size", "calendar", "free_in_pauses"), repr(row["id"]))
        crew["skills"] = list(dict.fromkeys((*crew.get("skills", ()), *skills)))
    crews += records.identified(factory.TOOLS)
    # The user has said that a column holds tools, and no table says how many there are.
    if not records.has(factory.TOOLS):
        for hold in (hold for owner in owners for hold in owner.get("holds", ())):
            is_implied = "tool" in hold.table.cells and hold.table.is_chosen(
                "tool", records.dialect
            )
            if is_implied and hold["crew"] not in by_id:
                by_id[hold["crew"]] = hold.derived({"id": hold["crew"]}, id="tool")
                crews.append(by_id[hold["crew"]])
    return crews


def _skills(records: Records, row: Record) -> list[Any]:
    """Return the skills of a list, and those that a matrix marks."""
    is_ours = row.table.heading("skills") == "skills"
    skills = [name for name in row.pop("skills", ()) if is_ours or name.casefold() not in NO_VALUE]
    for key, cells in row.table.cells.items():
        if key.startswith("skills:") and (mark := cells[row.row].casefold()) not in _NOT_SKILLED:
            skills.append(key.removeprefix("skills:"))
            if mark not in _SKILLED:
                found = "every mark but 0, no and - counts as having the skill, whatever its level"
                records.reading.warn(f"{row.table.source}: {found}; clear those who cannot do it")
    return skills
