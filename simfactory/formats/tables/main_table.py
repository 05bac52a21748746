"""Tells what kind of work a sheet lists: operations, jobs of one step, or a line's tasks."""

from typing import NamedTuple

from simfactory.formats.source import Source
from simfactory.formats.tables import layout
from simfactory.formats.tables.columns import Column, missing
from simfactory.formats.tables.fields import JOB
from simfactory.formats.tables.headings import folded
from simfactory.formats.tables.reader import header_of, sheet_table
from simfactory.formats.tables.sheets import Sheet
from simfactory.formats.tables.table import Table
from simfactory.formats.text import file_error

_OPERATIONS, _TASKS = layout.OPERATIONS.columns, layout.TASKS.columns
# In a list of jobs, the first column may well be called task, name or id.
_JOB_LIST = [
    _OPERATIONS[0]._replace(phrases=f"{JOB.phrases}, task, id, name, activity"),
    *(column for column in _OPERATIONS[1:] if column.name != "operation"),
]
# A line's tasks may be called jobs, but only the user can say that the table is a line.
_JOBS_AS_TASKS = [_TASKS[0]._replace(phrases=f"{_TASKS[0].phrases}, job, name"), *_TASKS[1:]]
_DATES = frozenset(("due", "release", "deadline"))


class Work(NamedTuple):
    """How a sheet would be read as the scenario's main table."""

    sheet: Sheet
    table: layout.Layout
    columns: list[Column]
    found: frozenset[str]

    @property
    def fits(self) -> bool:
        return not missing(self.columns, self.found)

    @property
    def detail(self) -> int:
        """Count what it has of an owner, a step, a machine and a time. A line has all it needs."""
        if self.table is layout.TASKS:
            return 4 if self.fits else len(self.found & {"task", "time"})
        groups = ("job product", "operation position", "machine", "time per_unit rate")
        return sum(not self.found.isdisjoint(group.split()) for group in groups)

    def read(self, source: Source) -> Table:
        table = sheet_table(self.sheet, self.columns, source.dialect)
        jobs = table.cells.get("job", ())
        if self.columns is _JOB_LIST and len(set(jobs)) < len(jobs):
            found = f"there is no column 'job', and {table.heading('job')!r} repeats its ids"
            raise file_error(table.source, f"{found}; give --column job=HEADING")
        return table


def work_of(sheet: Sheet, source: Source, *, wants_line: bool) -> Work:
    """A table with due dates, or with orders and machines, is a shop unless a line is wanted."""

    def as_(table: layout.Layout, columns: list[Column]) -> tuple[Work, list[str]]:
        header = header_of(sheet, columns, source.dialect)
        first = [header.row[1][place] for place in header.found.get(columns[0].name, ())]
        return Work(sheet, table, columns, frozenset(header.found)), first

    shop, _ = as_(layout.OPERATIONS, _OPERATIONS)
    line, task_headings = as_(layout.TASKS, _TASKS)
    has_orders = "job" in shop.found and "machine" in shop.found
    if wants_line or "task" in source.dialect.columns:
        if not line.fits and "after" in shop.found:
            line, _ = as_(layout.TASKS, _JOBS_AS_TASKS)
        if line.fits and not has_orders:
            return line
    is_linked = line.found & {"after", "successor"}
    is_dated = bool(shop.found & _DATES) or ("weight" in shop.found and not is_linked)
    if is_linked and line.fits and folded(sheet.name) == layout.TASKS.name:
        # Under our own name it stays a line, unless a heading of our own says otherwise.
        headings = header_of(sheet, _OPERATIONS, source.dialect).row[1]
        is_dated = any(c.is_named(h) for c in _OPERATIONS if c.name in _DATES for h in headings)
    is_routed, has_owner = "machine" in shop.found, shop.found & {"job", "product"}
    is_told = "job" in shop.found and "job" in source.dialect.columns
    is_shop = is_told or is_dated or (has_owner and is_routed)
    # Without predecessors, a mere id says nothing of a line.
    if task_headings and not is_shop and (is_linked or folded(task_headings[0]) != "id"):
        is_named = _TASKS[0].is_named(task_headings[0])
        if is_named or (not has_owner and (is_linked or not is_routed)):
            return line
    if "job" not in shop.found and (is_dated or not has_owner):
        jobs, _ = as_(layout.OPERATIONS, _JOB_LIST)
        if "job" in jobs.found:
            return jobs
    return shop
