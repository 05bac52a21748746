"""Finds which sheet or file is which table: by its name, by words of it, or by its columns."""

import difflib
import re
from collections.abc import Sequence
from pathlib import Path

from simfactory.formats.source import Source
from simfactory.formats.tables import layout
from simfactory.formats.tables.columns import missing
from simfactory.formats.tables.factory.finding import factory_tables, is_maintenance_plan
from simfactory.formats.tables.factory.layout import FACTORY_TABLES, MAINTENANCE, MATERIALS
from simfactory.formats.tables.guessing import guessed_tables, holds_periods
from simfactory.formats.tables.headings import folded, understood
from simfactory.formats.tables.main_table import Work, work_of
from simfactory.formats.tables.reader import header_of, named, sheet_table, sheets_of
from simfactory.formats.tables.setup_matrix import setup_table
from simfactory.formats.tables.sheets import Sheet
from simfactory.formats.tables.table import Table
from simfactory.formats.tables.time_matrix import Grid, grid_of, matrix_table
from simfactory.formats.text import file_error
from simfactory.model.errors import InputError, Problem, suggestion
from simfactory.model.reading import TableReading

SUFFIXES = (".csv", ".tsv")
EVERY_TABLE = (*FACTORY_TABLES, *layout.ALL_TABLES)
TABLE_NAMES = {
    folded(name).removesuffix("s"): table
    for table in EVERY_TABLE
    for name in (table.name, *table.other_names)
}

_MAIN = (layout.OPERATIONS, layout.TASKS)
_MAY_LIST_WORK = (*_MAIN, layout.JOBS, layout.MACHINES, layout.PRODUCTS, MATERIALS, None)
# Other software uses these names for other things, so their columns must fit as well.
_COMMON_NAMES = (layout.PRODUCTS, layout.WORK_IN_PROGRESS, layout.AVAILABLE, layout.PRECEDENCE)
_SETUPS_OF = re.compile(r"(?:setups?|changeovers?)[ _-]+(.+)", re.IGNORECASE)
_NO_MACHINE = frozenset(("matrix", "time", "table", "list", "data", "rules"))
_OUTPUTS = re.compile(r"schedule|assignment|trace|moved|samples|violations")


def layout_named(name: str) -> tuple[layout.Layout | None, str]:
    """Return the table that a sheet's name stands for, and the machine in ``setups saw``."""
    if table := TABLE_NAMES.get(folded(name).removesuffix("s")):
        return table, ""
    if match := _SETUPS_OF.fullmatch(name.strip()):
        return layout.SETUPS, "" if understood(match[1]).words <= _NO_MACHINE else match[1]
    return None, ""


def csv_files(folder: Path) -> list[Path]:
    try:
        files = sorted(folder.iterdir())
    except OSError as error:
        raise file_error(folder, f"cannot read the folder: {error.strerror}") from None
    return [f for f in files if f.suffix.lower() in SUFFIXES and not f.name.startswith((".", "~"))]


class Finder:
    """``tables`` has those found under the names of their layouts."""

    def __init__(self, source: Source) -> None:
        self.source, self.dialect = source, source.dialect
        self.tables: dict[str, list[Table]] = {}
        self.problems: list[Problem] = []
        self.unread: dict[str, str] = {}
        self.sheets = self._sheets()
        self.left = [s for s in self.sheets if not self._is_unwanted(s.name) and self._has_rows(s)]
        self.names = {sheet: self._layout(sheet) for sheet in self.left}
        for sheet, (table, _) in self.names.items():
            if table is layout.UNAVAILABLE and is_maintenance_plan(sheet, self.dialect):
                self.names[sheet] = MAINTENANCE, ""

    def find(self) -> dict[str, list[Table]]:
        self._take_main()
        is_line = layout.TASKS.name in self.tables
        for sheet in list(self.left):
            table, machine = self.names[sheet]
            own = layout.LINE_TABLES if is_line else layout.SHOP_TABLES
            if table is not None and table in own and table not in _MAIN:
                self._take_named(sheet, table, machine)
        if not self.problems and not is_line:
            names = {s: (self.names[s][0], self._is_chosen(s)) for s in self.left}
            for sheet in factory_tables(names, self.tables, self.source, self.problems):
                self.left.remove(sheet)
        if not self.problems:
            candidates = [s for s in self.left if not _OUTPUTS.search(folded(s.name))]
            for sheet in guessed_tables(candidates, self.tables, self.source, self.problems):
                self.left.remove(sheet)
        self._name_the_rest()
        if self.problems:
            raise InputError(*self.problems)
        return self.tables

    def _sheets(self) -> list[Sheet]:
        if not self.source.path.is_dir():
            return sheets_of(self.source)
        sheets = []
        for file in csv_files(self.source.path):
            try:
                sheets += sheets_of(Source(file, self.dialect, reading=self.source.reading))[:1]
            except InputError:
                if layout_named(file.stem)[0] and not self._is_unwanted(file.stem):
                    raise
                self.unread[file.stem] = str(file)
        return sheets

    def _has_rows(self, sheet: Sheet) -> bool:
        try:
            return bool(sheet.opening)
        except InputError:
            if len(self.sheets) == 1 or layout_named(sheet.name)[0]:
                raise
            self.unread[sheet.name] = sheet.source
            return False

    def _is_unwanted(self, name: str) -> bool:
        is_one_of_many = self.source.path.is_dir() or len(self.sheets) > 1
        return is_one_of_many and _bare(name) in map(_bare, self.dialect.ignore)

    def _is_chosen(self, sheet: Sheet) -> bool:
        return _bare(sheet.name) in map(_bare, self.dialect.tables.values())

    def _layout(self, sheet: Sheet) -> tuple[layout.Layout | None, str]:
        for name, wanted in self.dialect.tables.items():
            if _bare(wanted) not in (_bare(each.name) for each in self.sheets):
                hint = suggestion(wanted, (each.name for each in self.sheets))
                raise file_error(self.source.path, f"--table gives {wanted!r} for {name}; {hint}")
            if _bare(wanted) == _bare(sheet.name):
                return layout_named(name)
        table, machine = layout_named(sheet.name)
        is_replaced = any(layout_named(name) == (table, machine) for name in self.dialect.tables)
        is_alone = len(self.sheets) == 1 and not self.source.path.is_dir()
        return (None, "") if is_replaced or is_alone else (table, machine)

    def _add(self, sheet: Sheet, name: str, table: Table) -> None:
        self.tables.setdefault(name, []).append(table)
        self.left.remove(sheet)

    def _take_main(self) -> None:
        layouts = {table for table, _ in self.names.values()}
        wants_line = self.source.wants_line or {layout.TASKS, layout.SETTINGS} <= layouts
        wants_line |= {layout.TASKS, layout.STATIONS} <= layouts
        wants_line |= layout.PRECEDENCE in layouts
        is_folder = self.source.path.is_dir()
        works = [
            work_of(sheet, self.source, wants_line=wants_line)
            for sheet in self.left
            if not (is_folder and _OUTPUTS.search(folded(sheet.name)))
            if self.names[sheet][0] in _MAY_LIST_WORK
        ]
        chosen = self._chosen(works)
        if not chosen or chosen[0].detail < 3:
            grids = [grid for work in works if (grid := grid_of(work.sheet, self.source))]
            if self._take_matrix([grid for grid in grids if grid.kind or not chosen]):
                return
        if not chosen:
            if not works:
                raise file_error(self.source.path, "there is no table of operations or of tasks")
            # Reading the likeliest one reports what it lacks.
            chosen = [max(works, key=lambda w: (self._is_asked(w), self._is_main(w), w.detail))]
        for work in chosen:
            try:
                self._add(work.sheet, work.table.name, work.read(self.source))
            except InputError as error:
                self.problems += error.problems
                self.left.remove(work.sheet)
                self.tables.setdefault(work.table.name, [])
        if self.tables.keys() >= {table.name for table in _MAIN}:
            if any(table.lines for table in self.tables[layout.TASKS.name]):
                if any(table.lines for table in self.tables[layout.OPERATIONS.name]):
                    found = "tasks make this an assembly line, which has no operations"
                    raise file_error(self.source.path, found)
                del self.tables[layout.OPERATIONS.name]
            else:
                del self.tables[layout.TASKS.name]

    def _is_main(self, work: Work) -> bool:
        return self.names[work.sheet][0] in _MAIN

    def _is_asked(self, work: Work) -> bool:
        return named([work.sheet], self.dialect.sheet) is not None

    def _chosen(self, works: Sequence[Work]) -> list[Work]:
        """Return the sheets that list the work: those so named, else the fullest."""
        fitting = [work for work in works if work.fits]
        by_name = [work for work in fitting if self._is_main(work)]
        for work in filter(self._is_asked, fitting):
            # Beside a table of operations, --sheet may as well mean the schedule.
            is_schedule = header_of(work.sheet, layout.UNAVAILABLE.columns[2:3], self.dialect).found
            if work not in by_name and not (by_name and is_schedule):
                return [work]
        if by_name:
            return by_name
        if any(map(self._is_main, works)):
            fitting = [work for work in fitting if work.detail == 4]

        def merit(work: Work) -> tuple[bool, bool, int]:
            words = understood(work.sheet.name).words
            return work.detail > 2, not words.isdisjoint(work.table.name_words.split()), work.detail

        best = [work for work in fitting if merit(work) == max(map(merit, fitting))]
        if len(best) > 1:
            names = ", ".join(repr(work.sheet.name) for work in best)
            found = f"the sheets {names} could each be the {best[0].table.name}"
            raise file_error(self.source.path, f"{found}; give --sheet")
        return best

    def _take_matrix(self, grids: list[Grid]) -> bool:
        def says(grid: Grid, *words: str) -> bool:
            return not understood(grid.sheet.name).words.isdisjoint(words)

        routing = ("machine", "machines", "sequence", "routing", "order")
        orders = [grid for grid in grids if says(grid, *routing) and not says(grid, "time")]
        orders = [grid for grid in orders if says(grid, *routing[2:])] or orders
        times = [grid for grid in grids if grid not in orders] or grids
        asked = [grid for grid in times if named([grid.sheet], self.dialect.sheet)]
        timed = [grid for grid in times if says(grid, "time")]
        times = asked or [grid for grid in timed if says(grid, "process")] or timed or times
        if len(times) > 1:
            names = ", ".join(repr(grid.sheet.name) for grid in times)
            raise file_error(self.source.path, f"{names} could each be the times; give --sheet")
        for grid in times:
            order = next((each for each in orders if each is not grid), None)
            self._add(grid.sheet, layout.OPERATIONS.name, matrix_table(grid, order, self.source))
            if order:
                self.left.remove(order.sheet)
        return bool(times)

    def _take_named(self, sheet: Sheet, table: layout.Layout, machine: str) -> None:
        try:
            if table is layout.SETUPS:
                self._add(sheet, table.name, setup_table(sheet, machine, self.dialect))
            else:
                self._add(sheet, table.name, sheet_table(sheet, table.columns, self.dialect))
        except InputError as error:
            fits = not missing(table.columns, header_of(sheet, table.columns, self.dialect).found)
            is_excused = self.dialect.sheet is not None or table in _COMMON_NAMES
            if table is layout.PRECEDENCE:
                is_excused = any("after" in each.cells for each in self.tables[layout.TASKS.name])
            # A "calendar" may just as well hold working hours by date.
            is_excused |= table is layout.SHIFTS and holds_periods(sheet, self.dialect)
            if fits or self._is_chosen(sheet) or not is_excused:
                self.problems += error.problems
                self.left.remove(sheet)

    def _name_the_rest(self) -> None:
        rest = {sheet.name: sheet.source for sheet in self.left} | self.unread
        absent = [
            table.name
            for table in layout.ALL_TABLES
            if table.name not in self.tables and table not in _COMMON_NAMES
        ]
        for name in rest if self.dialect.sheet is None else ():
            near = difflib.get_close_matches(folded(name), absent, 1, 0.8)
            if near and not layout_named(name)[0]:
                advice = f"Give --table {near[0]}=NAME if so, and --ignore NAME if not"
                message = f"unknown table {name!r}; did you mean {near[0]!r}? {advice}"
                self.problems.append(Problem(message, place=str(self.source.path)))
        unwanted = {s.name: s.source for s in self.sheets if self._is_unwanted(s.name)}
        for name, source in (rest | unwanted).items():
            self.source.reading.tables.append(TableReading(source=source, name=name, read_as=None))
        if rest and not self.problems:
            noun = ("file" if self.source.path.is_dir() else "sheet") + "s" * (len(rest) > 1)
            found = f"ignored the {noun} {', '.join(map(repr, rest))}"
            self.source.reading.warn(f"{self.source.path}: {found}")


def _bare(name: str) -> str:
    return re.sub(r"\.[ct]sv$", "", name.strip().casefold())
