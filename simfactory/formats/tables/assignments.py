"""Assignments as tables of task, station and worker."""

from operator import attrgetter

from simfactory.formats.dialect import dialect_of
from simfactory.formats.tables.cells import spelt_as_known
from simfactory.formats.tables.columns import ID_WORDS, Column
from simfactory.formats.tables.csv_writer import rows_text
from simfactory.formats.tables.layout import STATIONS, TASKS
from simfactory.formats.tables.reader import FileOrFrame, read_table
from simfactory.formats.tables.table import note_table
from simfactory.model.assembly import AssemblyLine
from simfactory.model.assignment import Assignment
from simfactory.model.reading import Reading

_TASK = TASKS.columns[0]._replace(other_names=("task id", "task no", "operation", "work element"))
_STATION = STATIONS.columns[0]._replace(other_names=("station id", "station no", "workstation"))
_WORKER = Column("worker", ("worker id", "operator"), True, "worker, operator", ID_WORDS)


def read_assignment(source: FileOrFrame, line: AssemblyLine) -> Assignment:
    """Read a file or a DataFrame. Workers are read only for a line that has some to place."""
    columns = (_TASK, _STATION, _WORKER) if line.workers else (_TASK, _STATION)
    table = read_table(source, columns, "assignment", dialect_of(line))
    known = {*line.workers, *(t.id for t in line.tasks), *(s.id for s in line.stations)}
    ids = [spelt_as_known(table.cells[column.name], known) for column in columns]
    places = [table.place(row) for row in range(len(table.lines))]
    reading = Reading()
    note_table(reading, table, "assignment", {})
    return Assignment(zip(*ids, strict=True), places=places, reading=reading)


def assignment_text(assignment: Assignment) -> str:
    """Return an assignment as CSV, in its own order."""
    columns = assignment.columns()
    return rows_text(columns, map(attrgetter(*columns), assignment))
