"""Finds the columns and sheets of ovens, waits, tools, skills, materials and maintenance.

An export has much that bears such names and means something else. So these take only headings that
nothing else wants, and a sheet counts only if the operations have a use for it.
"""

from collections.abc import Iterator, Mapping

from simfactory.formats.dialect import Dialect
from simfactory.formats.source import Source
from simfactory.formats.tables import layout
from simfactory.formats.tables.cell_values import names_in
from simfactory.formats.tables.columns import missing, set_aside
from simfactory.formats.tables.factory import layout as factory
from simfactory.formats.tables.guessing import NOT_CURRENT
from simfactory.formats.tables.headings import folded, understood
from simfactory.formats.tables.reader import header_of, sheet_table
from simfactory.formats.tables.sheets import Sheet
from simfactory.formats.tables.table import Table, Tables
from simfactory.model.errors import InputError, Problem

# These only list names, and matter only where something uses one of them.
_LISTS = (factory.MATERIALS, factory.RECEIPTS, factory.TOOLS, factory.SKILLS)


def take_added_columns(tables: Tables, dialect: Dialect) -> None:
    for kind in (*layout.SHOP_TABLES, factory.SKILLS):
        for table in tables.get(kind.name, ()):
            aside = set_aside(table.headings, dialect)
            for field in kind.fields:
                if field.is_added and field.name not in table.cells:
                    column = field._replace(is_added=False).column
                    spare = [each for each in table.spare().items() if each[0] not in aside]
                    if ranks := [(rank, p) for p, text in spare if (rank := column.rank(text))]:
                        table.take(field.name, min(ranks)[1])


def is_maintenance_plan(sheet: Sheet, dialect: Dialect) -> bool:
    """A sheet called maintenance has either the periods of stops, or how often they fall due."""
    has_periods = not _lacked(sheet, layout.UNAVAILABLE, dialect)
    return not has_periods and "every" not in _lacked(sheet, factory.MAINTENANCE, dialect)


def factory_tables(
    sheets: Mapping[Sheet, tuple[layout.Layout | None, bool]],
    tables: dict[str, list[Table]],
    source: Source,
    problems: list[Problem],
) -> Iterator[Sheet]:
    """Add the tables, and yield their sheets.

    ``sheets`` gives the table that each one's name stands for, and whether --table chose it.
    """
    dialect, left = source.dialect, dict(sheets)
    take_added_columns(tables, dialect)
    for kind in factory.FACTORY_TABLES:
        for sheet, (named, is_chosen) in list(left.items()):
            if named is not kind and (named or not _is_hinted(sheet, kind, dialect)):
                continue
            is_certain = is_chosen or (
                named is factory.MAINTENANCE and _is_hinted(sheet, kind, dialect)
            )
            if not is_certain and (lacked := _lacked(sheet, kind, dialect)):
                if named and kind in (factory.BOM, factory.RECEIPTS) and _has_use(kind, tables):
                    found = f"not read as {kind.name}, as there is no column {lacked[0]!r}"
                    advice = f"give --column {lacked[0]}=HEADING"
                    source.reading.warn(f"{sheet.source}: {found}; {advice}")
                continue
            if not is_certain and not _has_use(kind, tables) and folded(sheet.name) != kind.name:
                continue
            try:
                table = sheet_table(sheet, kind.columns, dialect)
                take_added_columns({kind.name: [table]}, dialect)
                if not is_certain and table.lines and not _serves(table, kind, tables):
                    continue
                tables.setdefault(kind.name, []).append(table)
            except InputError as error:
                problems += error.problems
            del left[sheet]
            yield sheet


def _lacked(sheet: Sheet, kind: layout.Layout, dialect: Dialect) -> list[str]:
    return missing(kind.columns, header_of(sheet, kind.columns, dialect).found)


def _is_hinted(sheet: Sheet, kind: layout.Layout, dialect: Dialect) -> bool:
    words = understood(sheet.name).words
    if words.isdisjoint(kind.name_words.split()) or words & NOT_CURRENT - {"purchase"}:
        return False
    return kind is not factory.MAINTENANCE or is_maintenance_plan(sheet, dialect)


def mentioned(tables: Tables, kind: layout.Layout, *columns: str) -> set[str]:
    """Return the names in some columns of a table, whose cells may be lists."""
    own = tables.get(kind.name, ())
    cells = {cell for table in own for name in columns for cell in table.cells.get(name, ())}
    return (cells | {name for cell in cells for name in names_in(cell)}) - {""}


def _wanted(kind: layout.Layout, tables: Tables) -> set[str]:
    """Return the names of which a table must have one, to be of use."""
    if kind is factory.TOOLS:
        held = mentioned(tables, factory.HOLDS, "crew")
        return held | mentioned(tables, layout.OPERATIONS, "tool", "crews")
    if kind is factory.SKILLS:
        return mentioned(tables, layout.OPERATIONS, "skill", "crews")
    used = mentioned(tables, layout.OPERATIONS, "consumes", "produces")
    return used | mentioned(tables, factory.BOM, "component")


def _has_use(kind: layout.Layout, tables: Tables) -> bool:
    if kind is factory.RECEIPTS and factory.MATERIALS.name in tables:
        return True
    return kind not in _LISTS or bool(_wanted(kind, tables))


def _serves(table: Table, kind: layout.Layout, tables: Tables) -> bool:
    if kind not in _LISTS:
        return True
    first = kind.fields[0].name
    if kind is factory.MATERIALS and any(map(_describes_products, table.spare().values())):
        return False
    # Just as we write it, a table of materials counts even if no operation uses any.
    is_ours = table.headings == [field.name for field in kind.fields if field.required]
    if is_ours and kind in (factory.MATERIALS, factory.RECEIPTS):
        return _has_use(kind, tables) or kind is factory.MATERIALS
    names = set(table.cells[first])
    if kind is factory.SKILLS:
        names |= {*table.spare().values(), *mentioned({kind.name: [table]}, kind, "skills")}
    wanted = {name.casefold() for name in _wanted(kind, tables)}
    return any(name.casefold() in wanted for name in names)


def _describes_products(heading: str) -> bool:
    """Such a list is the table of products, which has a column for their stock too."""
    others = (field.column for field in layout.PRODUCTS.fields[1:] if not field.is_added)
    return any(column.is_named(heading) or column.rank(heading) for column in others)
