"""A schedule's columns ``crews``, for who does the work, and ``batch``, for what shares a load."""

import re
from collections.abc import Collection, Sequence
from operator import attrgetter
from typing import Any

from simfactory.formats.dialect import dialect_of
from simfactory.formats.tables.cell_values import CellReader, cell_of
from simfactory.formats.tables.columns import ID_WORDS, Column, places_of
from simfactory.formats.tables.table import Table
from simfactory.model.errors import InputError, Problem
from simfactory.model.expansion import routed_jobs, single_machines
from simfactory.model.reading import Reading
from simfactory.model.scenario import Scenario
from simfactory.model.schedule import Schedule

CREWS = Column(
    "crews",
    ("crew",),
    phrases="crew, person, who, assigned to, done by",
    extras=f"{ID_WORDS} assigned planned to",
)
BATCH = Column("batch", phrases="load, charge, lot", extras="id furnace oven machine planned")
MARK_COLUMNS = (CREWS, BATCH)

Key = tuple[str, str]
_BETWEEN_CREWS = re.compile(r"\s*[+&/|]\s*|\s+and\s+")


def schedule_rows(schedule: Schedule) -> tuple[tuple[str, ...], list[tuple[Any, ...]]]:
    """Return a schedule's headings and rows, with crews and batch last and only where used."""
    headings = schedule.columns()
    rows = list(map(attrgetter(*headings), schedule))
    crews = {key: _team(needs) for key, needs in schedule.crews.items()}
    for name, marks in (("crews", crews), ("batch", schedule.batches)):
        if marks:
            headings += (name,)
            rows = [(*row, marks.get(row[:2])) for row in rows]
    return headings, rows


def _team(needs: Any) -> object:
    is_bare = all(count == 1 and ":" not in name for name, count in needs.items())
    return cell_of("needs", tuple(needs) if is_bare else needs)


def read_crews(table: Table, keys: Sequence[Key], scenario: Scenario) -> dict[Key, dict[str, int]]:
    """Where no work needs a skill there is no choice of people, so the column is left unread."""
    dialect, known = dialect_of(scenario), {crew.id for crew in scenario.crews}
    skills = {skill for crew in scenario.crews for skill in crew.skills}
    steps = (step for job in routed_jobs(scenario) for step in job.operations) if skills else ()
    if all(skills.isdisjoint(step.crews) for step in steps):
        return {}
    reader = CellReader(table.notation((), dialect), None)
    for place, is_certain in _places(table, CREWS, scenario):
        names = (name for cell in set(table.column(place)) for name in reader.ids(cell))
        if is_certain or any(_parted(name.split(":")[0], known)[0] in known for name in names):
            table.take("crews", place)
            break
    crews, problems = {}, []
    for row, cell in enumerate(table.cells.get("crews", ())):
        try:
            needs = reader.needs(cell) if cell in known or cell != "-" else {}
        except ValueError as allowed:
            message = f"crews is {cell[:80]!r}; expected {allowed}"
            problems.append(Problem(message, place=table.place(row, "crews")))
            continue
        if needs:
            crews[keys[row]] = {
                part: count for name, count in needs.items() for part in _parted(name, known)
            }
    if problems:
        raise InputError(*problems)
    return crews


def _parted(name: str, known: Collection[str]) -> list[str]:
    parts = _BETWEEN_CREWS.split(name)
    return parts if name not in known and any(part in known for part in parts) else [name]


def read_batches(
    table: Table,
    keys: Sequence[Key],
    slots: Sequence[tuple[str, object]],
    scenario: Scenario,
    reading: Reading,
) -> dict[Key, str]:
    """``slots`` has each row's machine and start. Many exports call a lot's number its batch."""
    machines = single_machines(scenario)
    ovens = {
        name: len(positions)
        for name, positions in scenario.machines_by_name().items()
        if any(machines[position].batch for position in positions)
    }
    for place, is_chosen in _places(table, BATCH, scenario) if ovens else ():
        heading, cells = table.headings[place], table.column(place)
        rows = [
            (key[0], *slot, cell)
            for key, slot, cell in zip(keys, slots, cells, strict=True)
            if cell not in ("", "-")
        ]
        is_chosen = is_chosen and "batch" in dialect_of(scenario).columns
        if doubt := "" if is_chosen else _doubt(rows, ovens):
            advice = f"if it names the loads, give --column batch={heading!r}"
            reading.warn(f"{table.source}: {heading!r} is not read, as {doubt}; {advice}")
            continue
        table.take("batch", place)
        named = zip(keys, slots, cells, strict=True)
        return {k: cell for k, slot, cell in named if slot[0] in ovens and cell not in ("", "-")}
    return {}


def _doubt(rows: list[tuple[str, str, object, str]], ovens: dict[str, int]) -> str:
    """Say why the names in these rows of job, machine, start and name are not those of loads."""
    loaded = [row for row in rows if row[1] in ovens]
    elsewhere = {(job, name) for job, machine, _, name in rows if machine not in ovens}
    if any((job, name) in elsewhere for job, _, _, name in loaded):
        return "it follows an order along its route, as a lot number does"
    timed = [row[1:] for row in loaded if row[2] is not None]
    slots: set[tuple[object, ...]] = {(machine, start) for machine, start, _ in timed}
    names = {(machine, name) for machine, _, name in timed}
    # The machines of a work centre may start different loads at once.
    if len(names) < len(timed):
        slots = {row[: 2 + (ovens[row[0]] > 1)] for row in timed}
    if not len(slots) == len(names) == len(set(timed)):
        return "rows with one machine and start are a batch, and it groups them otherwise"
    return ""


def _places(table: Table, column: Column, scenario: Scenario) -> list[tuple[int, bool]]:
    """Return the positions that may hold a column, best first, and whether its name says so."""
    if chosen := places_of(dialect_of(scenario).columns.get(column.name, ""), table.headings):
        return [(chosen[0], True)]
    spare = table.spare()
    named = [place for place, heading in spare.items() if column.is_named(heading)]
    ranked = [place for place, heading in spare.items() if column.rank(heading)]
    return [(place, place in named) for place in dict.fromkeys((*named, *ranked))]
