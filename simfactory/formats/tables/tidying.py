"""Settles from the cells what headings leave open, and brings tables to one shape.

A column that is dropped here is named as ignored later.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from itertools import repeat

from simfactory.formats.source import Source
from simfactory.formats.tables import layout
from simfactory.formats.tables.columns import places_of
from simfactory.formats.tables.factory.finding import take_added_columns
from simfactory.formats.tables.factory.layout import FACTORY_TABLES
from simfactory.formats.tables.factory.tidying import (
    counts_units,
    has_bom,
    take_skill_matrices,
    tidy_factory,
)
from simfactory.formats.tables.fields import AFTER, LABEL, TIMED
from simfactory.formats.tables.headings import folded, understood
from simfactory.formats.tables.records import NO_VALUE
from simfactory.formats.tables.routings import JOB_KEYS
from simfactory.formats.tables.table import Table, Tables
from simfactory.formats.tables.units import attach_unit_columns
from simfactory.formats.text import file_error
from simfactory.model.rules import RULES

_NUMBER = re.compile(r"[+-]?[\d.,' ]*\d(e[+-]?\d+)?\s*(%|pcs?|ea|pieces?|units?)?", re.IGNORECASE)
# Above 0, and not such as 1.250, which may need an option.
_CLEAR_AMOUNT = re.compile(r"(?=.*[1-9])\d+([.,](?!\d{3}$)\d+)?")
_FLAG = re.compile(r"yes|no|y|n|x|true|false|0|1", re.IGNORECASE)
_RULE = re.compile("|".join(RULES), re.IGNORECASE)
_PATTERNS = {"number": _NUMBER, "share": _NUMBER, "flag": _FLAG, "rule": _RULE}
_LABEL_HEADING = re.compile(r"label\s*:\s*(.+)", re.IGNORECASE | re.DOTALL)


def tidy_line(tables: Tables, source: Source) -> None:
    for table in tables[layout.TASKS.name]:
        attach_unit_columns(table, source.dialect, is_line=True)
        _join_predecessors(table)
        # Predecessors may go by the tasks' numbers, where the column "task" has their names.
        cells = (cell for cell in table.cells.get("after", ()) if cell.casefold() not in NO_VALUE)
        named = {name.removesuffix(".0") for cell in cells for name in re.findall(r"[\w.-]+", cell)}
        named -= {"0", "and"}
        if named.isdisjoint(table.cells["task"]) and (place := _holding(table, named)) is not None:
            table.take("task", place)
    for table in tables.get(layout.PRECEDENCE.name, ()):
        # Beside a task, "after" is what it comes after, as among the tasks themselves.
        if "task" in table.cells and folded(table.heading("successor")) == "after":
            table.rename("successor", "predecessor")


def _join_predecessors(table: Table) -> None:
    """Take Predecessor 1, Predecessor 2 and so on as one list."""
    for place, heading in table.spare().items():
        if re.search(r"\d", heading) and AFTER.column.rank(re.sub(r"\d", "", heading)):
            table.positions["after" if "after" not in table.cells else f"after:{place}"] = place
            pairs = zip(table.cells.get("after", repeat("")), table.column(place), strict=False)
            table.cells["after"] = [", ".join(filter(None, pair)) for pair in pairs]


def tidy_shop(tables: Tables, source: Source) -> None:
    take_added_columns(tables, source.dialect)
    take_skill_matrices(tables)
    for each in (*layout.SHOP_TABLES, *FACTORY_TABLES):
        for table in tables.get(each.name, ()):
            _drop_misfits(table, each, source.dialect.columns)
    jobs = [table for table in tables.get(layout.JOBS.name, ()) if table.lines]
    routings = [table for table in tables[layout.OPERATIONS.name] if table.lines]
    for table in routings:
        attach_unit_columns(table, source.dialect)
        _drop_needless_rates(table, jobs, source.dialect.columns)
        _settle_times(table, source)
        _settle_owner(table, tables.get(layout.JOBS.name, []), source)
        _settle_steps(table, source)
    tidy_factory(tables, source)
    _link_routings([*jobs, *tables.get(layout.PRODUCTS.name, ())], routings)
    orders = [*jobs, *(table for table in routings if "job" in table.cells)]
    has_products = _are_products_planned(tables, routings, orders)
    has_unit_times = any(table.cells.keys() & {"per_unit", "rate"} for table in routings)
    for table in jobs:
        if (
            not table.cells.keys() & {"product", "routing_id"}
            and routings
            and len(orders) == len(jobs)
        ):
            found = "there is no column 'product', by which the routings go"
            raise file_error(table.source, f"{found}; give --column product=HEADING")
        _name_jobs(table, source)
        if "at_operation" not in table.cells:
            table.drop("at_machine", "remaining")
    for table in orders:
        if not has_products and "product" in table.cells:
            table.drop("product")
        # Where it multiplies nothing, an odd quantity is no reason to refuse the file.
        if not (has_unit_times or counts_units(tables) or _is_sound_quantity(table)):
            table.drop("quantity")
        _take_labels(table, "job", source)
    for table in tables.get(layout.PRODUCTS.name, ()):
        if has_products:
            _take_labels(table, "product", source)
        else:
            table.drop(*list(table.cells))
    for table in tables.get(layout.MACHINES.name, ()):
        _settle_groups(table, routings)


def _drop_misfits(table: Table, kind: layout.Layout, chosen: Collection[str]) -> None:
    """A column such as Units or Setup that holds no numbers is about something else."""
    for field in kind.fields:
        is_guess = field.is_lenient or field.name in table.guessed
        # Without the column that says which rows are pinned, all of them would be.
        if field.required or field.name in (*chosen, "pinned") or not is_guess:
            continue
        cells = set(filter(None, table.cells.get(field.name, ())))
        if field.kind in TIMED or (field.is_added and field.kind == "number"):
            fits = any(map(str.isdecimal, "".join(cells)))
        else:
            pattern = _PATTERNS.get(field.kind)
            fits = pattern is None or any(map(pattern.fullmatch, cells))
        if cells and not fits and (field.name not in ("per_unit", "rate") or "time" in table.cells):
            table.drop(field.name)


def _agree(table: Table, column: Iterable[str], *keys: str) -> bool:
    """Whether the rows with the same keys have the same cell, or none."""
    seen: dict[tuple[str, ...], str] = {}
    owners = zip(*(table.cells[key] for key in keys), strict=True)
    pairs = zip(owners, column, strict=True)
    return all(seen.setdefault(owner, cell) == cell for owner, cell in pairs if cell)


def _holding(table: Table, names: set[str]) -> int | None:
    """Return the position of a spare column that has all of these names."""
    return next((p for p in table.spare() if names and names <= set(table.column(p))), None)


def _drop_needless_rates(table: Table, jobs: list[Table], chosen: Collection[str]) -> None:
    """Where each row has its time, a bare Rate is a price, and a Cycle needs a quantity."""
    if "job" not in table.cells or not all(table.cells.get("time", [""])):
        return
    if "rate" not in chosen and "per_time" not in understood(table.heading("rate")).words:
        table.drop("rate")
    if not any("quantity" in each.cells for each in (table, *jobs)):
        table.drop(*table.guessed & {"per_unit", "rate", "base_quantity"})


def _settle_times(table: Table, source: Source) -> None:
    if "per_unit" in table.cells and all(table.cells["per_unit"]):
        table.drop("rate")
    has_unit_times = bool(table.cells.keys() & {"per_unit", "rate"})
    if "total" in understood(table.heading("time")).words and "time" in table.guessed:
        if has_unit_times:
            table.drop("time")
        elif "setup" in table.cells:
            found = f"{table.heading('setup')!r} is added to {table.heading('time')!r}"
            advice = f"if that includes it, give --ignore {table.heading('setup')!r}"
            source.reading.warn(f"{table.source}: {found}; {advice}")
    if "base_quantity" in table.cells and not has_unit_times:
        table.rename("time", "per_unit")
        if "time:unit" in table.cells:
            table.rename("time:unit", "per_unit:unit")
    elif "per_unit" not in table.cells:
        table.drop("base_quantity")


def _settle_owner(table: Table, jobs: list[Table], source: Source) -> None:
    """Keep of the job's columns those that say one thing for each job, and say it first."""
    if "job" not in table.cells and not jobs:
        table.rename("product", "job")
        found = f"there is no table of orders, so each {table.heading('job')!r} is one job"
        source.reading.warn(f"{table.source}: {found}; --table jobs=NAME names that table")
    if "job" not in table.cells:
        table.drop(*JOB_KEYS[1:])
        return
    for name in (*JOB_KEYS, *["release"] * (not jobs)):
        if name in table.cells and (name in table.guessed or name in ("product", "quantity")):
            is_given = any(any(orders.cells.get(name, ())) for orders in jobs)
            if is_given or (name != "quantity" and not _agree(table, table.cells[name], "job")):
                table.drop(name)


def _settle_steps(table: Table, source: Source) -> None:
    """Give each row an operation: its position, or else its number within the job."""
    key = "job" if "job" in table.cells else "product"
    if "position" in table.guessed and "position" in table.cells:
        positions, steps = table.cells["position"], table.cells.get("operation", ["x"])
        is_numbered = all(map(str.isdecimal, steps))
        is_at_odds = is_numbered and not _agree(table, positions, key, "operation")
        if is_at_odds or len(set(positions)) == 1 or not all(map(_NUMBER.fullmatch, positions)):
            table.drop("position")
    has_steps = len(set(table.cells[key])) < len(table.lines)
    if has_steps and "machine" not in table.cells:
        advice = "rename one, or give --column machine=HEADING"
        headings = ", ".join(repr(heading[:40]) for heading in table.headings[:20])
        found = f"there is no column 'machine'; the headings are {headings}"
        raise file_error(table.source, f"{found}; {advice}")
    if "operation" in table.cells:
        return
    if "position" in table.cells:
        table.cells["operation"] = [str(cell) for cell in table.cells["position"]]
        return
    table.cells["operation"] = list(map(str, _occurrences(table.cells[key])))
    if has_steps:
        found = f"no column names the operation, so the rows of a {key} are its steps, as listed"
        advice = "if some are a choice of machines, give --column operation=HEADING"
        source.reading.warn(f"{table.source}: {found}; {advice}")


def _link_routings(owners: list[Table], routings: list[Table]) -> None:
    """Keep a column that names routings only where they go by ids of their own."""
    ids = set()
    for table in (table for table in routings if "job" not in table.cells):
        if "routing" in understood(table.heading("product")).words:
            ids.update(table.cells["product"])
        for place, heading in table.spare().items():
            words = understood(heading).words - {"id", "name", "eligible"}
            is_variant = words and words <= {"routing", "version"}
            if is_variant and not _agree(table, table.column(place), "product"):
                found = f"{heading!r} gives a product several routings; keep the rows of one"
                advice = f"or give --column product={heading!r} if the orders name theirs"
                raise file_error(table.source, f"{found}, {advice}")
    for table in owners:
        if not ids.isdisjoint(table.cells.get("routing", ())):
            table.rename("routing", "routing_id")
        if not ids:
            table.drop("routing_id")


def _name_jobs(table: Table, source: Source) -> None:
    """Name an order that has no id after its product, and each line of an order after both."""
    products = table.cells.get("product", [])
    if "job" not in table.cells:
        names = products
    elif products and not _agree(table, products, "job"):
        lines = Counter(table.cells["job"])
        pairs = list(zip(table.cells["job"], products, strict=True))
        names = [f"{job}/{product}" if job and lines[job] > 1 else job for job, product in pairs]
        found = "an order with several products is a job for each, named order/product"
        source.reading.warn(f"{table.source}: {found}")
    else:
        return
    numbered = zip(names, _occurrences(names), strict=True)
    table.cells["job"] = [f"{name} ({n})" if name and n > 1 else name for name, n in numbered]


def _occurrences(names: Iterable[str]) -> Iterator[int]:
    """Yield 1 for the first of a name, 2 for the second, and so on."""
    counts: Counter[str] = Counter()
    for name in names:
        counts[name] += 1
        yield counts[name]


def _are_products_planned(tables: Tables, routings: list[Table], orders: list[Table]) -> bool:
    """A product is a job's default family, so one that the plant knows nothing of is a label."""
    if has_bom(tables) or any("job" not in table.cells for table in routings):
        return True
    if any(len(table.cells) > 1 for table in tables.get(layout.PRODUCTS.name, ())):
        return True
    families = {name for t in tables.get(layout.SETUPS.name, ()) for name in t.cells.get("to", ())}
    unset = (table for table in orders if not all(table.cells.get("family", [""])))
    return any(not families.isdisjoint(table.cells.get("product", ())) for table in unset)


def _is_sound_quantity(table: Table) -> bool:
    cells = table.cells.get("quantity", [""] * len(table.lines))
    return all(map(_CLEAR_AMOUNT.fullmatch, filter(None, cells))) and _agree(table, cells, "job")


def _take_labels(table: Table, key: str, source: Source) -> None:
    asked = {p for name in source.dialect.labels for p in places_of(name, table.headings)}
    spare = table.spare()
    for place, heading in enumerate(table.headings):
        marked = _LABEL_HEADING.fullmatch(heading)
        if place in asked or (place in spare and (marked or LABEL.rank(heading))):
            name = marked[1] if marked else " ".join(heading.split())
            if f"label:{name}" not in table.cells and _agree(table, table.column(place), key):
                table.take(f"label:{name}", place)


def _settle_groups(table: Table, routings: list[Table]) -> None:
    """The group is the column that has the names which operations use in place of a machine."""
    ids = set(table.cells["machine"])
    subjects = [
        understood(table.heading(key)).words - {"id", "name"} for key in ("machine", "group")
    ]
    if "group" in table.guessed and (subjects[0] == subjects[1] or ids & {*table.cells["group"]}):
        table.drop("group")
    named = {name for each in routings for name in each.cells.get("machine", ())} - ids - {""}
    is_open = "group" in table.guessed or "group" not in table.cells
    if is_open and not named <= set(table.cells.get("group", ())):
        place = _holding(table, named)
        if place is not None and ids.isdisjoint(table.column(place)):
            table.take("group", place)
