"""Settles from the cells what the headings of waits, tools, skills and chances leave open.

A column that is dropped here is named as ignored later.
"""

import re
from collections.abc import Iterator
from contextlib import suppress

from simfactory.formats.source import Source
from simfactory.formats.tables import layout
from simfactory.formats.tables.factory import fields
from simfactory.formats.tables.factory import layout as factory
from simfactory.formats.tables.factory.finding import mentioned
from simfactory.formats.tables.headings import folded, understood, unit_of
from simfactory.formats.tables.records import NO_VALUE
from simfactory.formats.tables.table import Table, Tables
from simfactory.model.errors import Problem
from simfactory.model.time import Exact, spell

_WAITS = [field.name for field in fields.WAITS]
_SHARE_WORDS = frozenset(("percent", "rate", "factor", "probability", "chance"))
_LARGEST_LIKELY_LOSS = 0.3
# A heading that is left over, and has these words and no others but the extras, may be the column.
_DOUBTS = {
    "batch_capacity": (
        "lot size, load size, maximum load, charge size",
        "maximum kg units percent",
    ),
    "min_wait_after": ("wait, waiting, delay, lag, cure, curing", "time standard"),
    "max_wait_after": ("open time, shelf life", "maximum time"),
}


def tidy_factory(tables: Tables, source: Source) -> None:
    """The rows of operations have their owners and names by now."""
    if not (has_bom(tables) or _materials_named(tables)):
        for table in tables.get(layout.PRODUCTS.name, ()):
            table.drop("stock")
    for table in tables[layout.OPERATIONS.name]:
        if table.lines:
            _drop_unfit(table, source)
            _settle_waits(table, source)
            _settle_chances(table, source)
            _settle_tools(table, tables, source)
            _settle_lists(table, tables, source)
            _drop_namesakes(table, source, "interval", "interval_per_unit", "expedite")
            if not mentioned(tables, layout.MACHINES, "batch_capacity"):
                _drop_namesakes(table, source, "batch_capacity", "batch_minimum")
    for table in tables.get(layout.MACHINES.name, ()):
        _settle_batches(table, tables, source)
        _drop_namesakes(table, source, "min_run")
    for table in tables.get(layout.JOBS.name, ()):
        if "at_operation" not in table.cells:
            table.drop("waiting_since", "at_crews")
    for kind in () if _has_skills(tables) else (layout.JOBS, layout.WORK_IN_PROGRESS):
        for table in tables.get(kind.name, ()):
            if not _is_sure(table, "at_crews", source):
                table.drop("at_crews")


def _has_skills(tables: Tables) -> bool:
    people = (*tables.get(layout.CREWS.name, ()), *tables.get(factory.SKILLS.name, ()))
    return any(key.startswith("skills") for table in people for key in table.cells)


def has_bom(tables: Tables) -> bool:
    return any(table.lines for table in tables.get(factory.BOM.name, ()))


def counts_units(tables: Tables) -> bool:
    """Whether the orders' quantities fill ovens or draw on stock."""
    has_ovens = mentioned(tables, layout.MACHINES, "batch_capacity")
    return has_bom(tables) or bool(has_ovens or _materials_named(tables))


def _materials_named(tables: Tables) -> set[str]:
    return mentioned(tables, layout.OPERATIONS, "consumes", "produces")


def take_skill_matrices(tables: Tables) -> None:
    """A column that is headed by a skill which operations need says who has it."""
    crews = mentioned(tables, layout.CREWS, "crew")
    needed = mentioned(tables, layout.OPERATIONS, "skill", "crews") - crews
    skills = {name.casefold(): name for name in sorted(needed)}
    for table in (*tables.get(layout.CREWS.name, ()), *tables.get(factory.SKILLS.name, ())):
        for place, heading in table.spare().items():
            if heading.casefold() in skills:
                table.take(f"skills:{skills[heading.casefold()]}", place)
    for table in () if layout.SHIFTS.name in tables else tables.get(factory.SKILLS.name, ()):
        table.drop("calendar")


def _is_sure(table: Table, name: str, source: Source) -> bool:
    return table.heading(name) == name or table.is_chosen(name, source.dialect)


def _refuse(table: Table, name: str, source: Source, reason: str, advice: str = "") -> None:
    heading = table.heading(name)
    advice = advice or f"to read it all the same, give --column {name}={heading!r}"
    if any(table.cells[name]):
        source.reading.warn(f"{table.source}: {heading!r} is not read, as {reason}; {advice}")
    table.drop(name)


def _drop_unfit(table: Table, source: Source) -> None:
    """Drop what needs a route where there is none, and what depends on the choice of machine."""
    owners = table.cells["job" if "job" in table.cells else "product"]
    if len(set(owners)) == len(owners):
        table.drop(*_WAITS, "wait_from", "probability", "same_machine_as", "transfer_size")
    keys = [table.cells[name] for name in ("operation", "position") if name in table.cells]
    for field in fields.OF_OPERATIONS:
        if field.name in table.cells and not _is_sure(table, field.name, source):
            rows = {
                row for row in zip(table.cells[field.name], owners, *keys, strict=True) if row[0]
            }
            if len({row[1:] for row in rows}) < len(rows):
                reason = "it differs between the machines of one operation"
                _refuse(table, field.name, source, reason, "give each operation one value")


def _numbers(table: Table, name: str, source: Source) -> dict[str, Exact]:
    """Return the cells that are bare numbers. The reader reports the faulty ones later."""
    notation, numbers = table.notation([name], source.dialect), {}
    for cell in dict.fromkeys(filter(None, table.cells[name])):
        with suppress(ValueError):
            if (number := notation.number(cell)) is not None:
                numbers[cell] = number
    return numbers


def _blank_fillers(table: Table, name: str, source: Source, meaning: str) -> None:
    """An export writes 0 where it has nothing to say, and then leaves no cell empty."""
    cells = table.cells[name]
    zeros = {cell for cell, n in _numbers(table, name, source).items() if not n} | {"0%", "0:00"}
    is_full = not any(cell.casefold() in ("", *NO_VALUE) for cell in set(cells))
    if is_full and not zeros.isdisjoint(cells) and table.heading(name) != "probability":
        table.cells[name] = ["" if cell in zeros else cell for cell in cells]
        found = f"0 under {table.heading(name)!r} is read as {meaning}"
        source.reading.warn(f"{table.source}: {found}; for a true 0, leave the other cells empty")


def _settle_waits(table: Table, source: Source) -> None:
    for name in (name for name in _WAITS if any(table.cells.get(name, ()))):
        if name.startswith("max"):
            _blank_fillers(table, name, source, "no limit")
        heading = table.heading(name)
        words = understood(heading).words
        if words & {"before", "after", "previous", "next", "within"} or _is_sure(
            table, name, source
        ):
            continue
        limit = "least" if name.startswith("min") else "longest"
        if name.endswith("after"):
            found = f"the {limit} wait after its row's operation, off the machine"
            advice = f"give --column {name}={heading!r} if so, and --ignore {heading!r} if not"
        else:
            found = f"the {limit} wait before its row's operation"
            advice = (
                f"give --column {name}={heading!r} if so, and {name}_after={heading!r} if after"
            )
        source.reading.warn(f"{table.source}: {heading!r} is read as {found}; {advice}")


def _settle_chances(table: Table, source: Source) -> None:
    """Decide for a whole column whether its bare numbers are shares or percentages."""
    for name in (field.name for field in fields.CHANCES if field.name in table.cells):
        heading, numbers = table.heading(name), _numbers(table, name, source)
        words = understood(heading).words | understood(unit_of(heading)).words
        if not any(map(str.isdecimal, "".join(table.cells[name]))):
            table.drop(name)
            continue
        largest, is_loss = max(numbers.values(), default=0), name in ("scrap", "rework")
        is_percent = largest > 1 or (is_loss and largest == 1)
        is_counted = is_percent or words & {"unit", "units", "quantity", "time"}
        if (
            is_counted
            and words.isdisjoint(_SHARE_WORDS)
            and not table.is_chosen(name, source.dialect)
        ):
            advice = f"if it is in percent, give --column {name}={heading!r}"
            _refuse(table, name, source, "it may be an amount and not a share", advice)
            continue
        if is_loss and largest and not is_percent and "percent" in words:
            # A workbook holds 0.02 in a cell that shows 2%, where CSV would hold the 2%.
            is_percent = table.row_word == "line" or largest > _LARGEST_LIKELY_LOSS
            taken = spell(largest if is_percent else 100 * largest)
            found = f"{spell(largest)} under {heading!r} is read as {taken}%"
            advice = "for shares, take the % out of the heading; for percent, write cells as 2 %"
            source.reading.warn(f"{table.source}: {found}; {advice}")
        if is_percent:
            table.cells[name] = [f"{c}%" if c in numbers else c for c in table.cells[name]]
        if name in ("yield", "probability"):
            _blank_fillers(table, name, source, "100%")
    if "rework" not in table.cells:
        table.drop("back_to")


def _settle_tools(table: Table, tables: Tables, source: Source) -> None:
    """A mould may as well be the reason for a setup, so it is held only if a table lists it."""
    if "tool" not in table.cells:
        return
    tools = mentioned(tables, factory.TOOLS, "tool") | mentioned(tables, layout.CREWS, "crew")
    # A routing may have a column for the mould and another for the fixture.
    for place, heading in table.spare().items():
        is_tool = understood(heading).words - {"id", "name", "required"} == {"tool"}
        if is_tool and not tools.isdisjoint(table.column(place)):
            if tools.isdisjoint(table.cells["tool"]) and not _is_sure(table, "tool", source):
                table.take("tool", place)
                continue
            pairs = zip(table.cells["tool"], table.column(place), strict=True)
            table.cells["tool"] = [", ".join(filter(None, pair)) for pair in pairs]
            table.positions[f"tool:{place}"] = place
    named = mentioned({layout.OPERATIONS.name: [table]}, layout.OPERATIONS, "tool")
    if tools.isdisjoint(named) and not table.is_chosen("tool", source.dialect):
        heading = table.heading("tool")
        advice = f"add one, or give --column tool={heading!r} if there is one of each"
        advice += f", or family={heading!r} if it decides the setups"
        _refuse(table, "tool", source, "no table of tools lists them", advice)


def _settle_lists(table: Table, tables: Tables, source: Source) -> None:
    """Skills and materials count only where a table says who has them, or how much there is."""
    if "skill" in table.cells and not (
        _has_skills(tables) or table.is_chosen("skill", source.dialect)
    ):
        _refuse(table, "skill", source, "nobody has a skill", "add a table of skills")
    if "skill" not in table.cells:
        table.drop("people")
    has_stock = any("stock" in each.cells for each in tables.get(layout.PRODUCTS.name, ()))
    if not (has_stock or tables.keys() & {factory.MATERIALS.name, factory.BOM.name}):
        for name in [name for name in ("consumes", "produces") if name in table.cells]:
            _refuse(table, name, source, "no table lists materials", "add one, with their stock")


def _drop_namesakes(table: Table, source: Source, *names: str) -> None:
    """An export may have an Interval, a Min run or an Expedite that means something else."""
    for name in names:
        if name in table.cells and not _is_sure(table, name, source):
            _refuse(table, name, source, "it may mean something else")


def _settle_batches(table: Table, tables: Tables, source: Source) -> None:
    for place, heading in table.spare().items():
        # Alone, a maximum load may be a utilisation; beside a minimum it is a capacity.
        is_paired = "batch_minimum" in table.cells and "batch_capacity" not in table.cells
        if is_paired and understood(heading).words == {"maximum", "load"}:
            table.take("batch_capacity", place)
    if any("%" in table.heading(name) for name in ("batch_capacity", "batch_minimum")):
        table.drop(*(n for n in ("batch_capacity", "batch_minimum") if "%" in table.heading(n)))
    if "batch_capacity" not in table.cells and not _is_sure(table, "batch_minimum", source):
        table.drop("batch_minimum")
    if unit := unit_of(table.heading("batch_capacity")):
        orders = (*tables.get(layout.JOBS.name, ()), *tables[layout.OPERATIONS.name])
        units = {unit_of(each.heading("quantity")) for each in orders}
        if unit not in units and not understood(unit).words <= {"unit", "units"}:
            found = f"the orders' quantities fill {table.heading('batch_capacity')!r} as they are"
            source.reading.warn(f"{table.source}: {found}; convert one if their units differ")


def factory_doubts(tables: Tables) -> Iterator[str]:
    """Name the headings that were left over, but may be a column that changes the plan."""
    for kind in (layout.MACHINES, layout.OPERATIONS):
        for field in (field for field in kind.fields if field.name in _DOUBTS):
            phrases, extras = _DOUBTS[field.name]
            column = field.column._replace(phrases=phrases, extras=extras)
            for table in tables.get(kind.name, ()):
                for heading in () if field.name in table.cells else table.spare().values():
                    is_capacity = kind is layout.MACHINES and folded(heading) == "capacity"
                    if column.rank(heading) or is_capacity:
                        advice = f"if it is, give --column {field.name}={heading!r}"
                        yield f"{table.source}: {heading!r} is not read as {field.name}; {advice}"


def with_ways_out(problems: list[Problem], tables: Tables) -> Iterator[Problem]:
    """An export may have a column, such as Scrap %, that does not fit the rest of its plant."""
    headings = {
        field.name.removesuffix("_after").replace("yield", "scrap"): table.heading(field.name)
        for kind in layout.SHOP_TABLES
        for table in tables.get(kind.name, ())
        for field in kind.fields
        if field.is_added and table.heading(field.name) not in ("", field.name)
    }
    for problem in problems:
        words = re.findall(r"\w+", problem.message) if "--ignore" not in problem.message else []
        heading = next((headings[word] for word in words if word in headings), None)
        advice = f"; or give --ignore {heading!r}" if heading else ""
        yield problem._replace(message=problem.message + advice)
