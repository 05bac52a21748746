"""Turns what users pass, be it a path, a table or our own data, into the model's classes."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import fields
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from simfactory.api.caveats import overruled, with_caveats
from simfactory.experiments.long_run.instants import units_of
from simfactory.experiments.outcome import Outcome
from simfactory.formats.dialect import Dialect
from simfactory.formats.event_log import as_run
from simfactory.formats.loading import read_scenario
from simfactory.formats.options_file import with_saved_options
from simfactory.formats.tables.assignments import read_assignment
from simfactory.formats.tables.finding import csv_files
from simfactory.formats.tables.formats import table_files
from simfactory.formats.tables.schedules import read_schedule
from simfactory.model.assembly import AssemblyLine
from simfactory.model.assignment import Assignment
from simfactory.model.errors import InputError
from simfactory.model.indexing import shop_of
from simfactory.model.misspellings import misspelt_families
from simfactory.model.reading import Reading
from simfactory.model.scenario import Scenario
from simfactory.model.schedule import Schedule
from simfactory.model.time import Number
from simfactory.report.line_result import LineResult
from simfactory.report.readings import readings_of
from simfactory.report.result import Result

if TYPE_CHECKING:
    import pandas as pd

File: TypeAlias = str | os.PathLike[str]
AnySchedule: TypeAlias = "Schedule | pd.DataFrame | File"
AnyAssignment: TypeAlias = "Assignment | pd.DataFrame | File"


# Only a file's content tells a shop from a line. "Scenario | Any" has a type checker assume a
# shop, without a cast, and still lets isinstance() narrow the value to a line.
def load(
    path: File,
    *,
    format: str | None = None,
    instance: str | int | None = None,
    no_wait: bool = False,
    stations: int | None = None,
    cycle_time: Number | None = None,
    start: datetime | str | None = None,
    date_order: Literal["day-first", "month-first"] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    tables: Mapping[str, str] | None = None,
    labels: Sequence[str] = (),
    ignore: Sequence[str] = (),
    time_unit: str | None = None,
    column_units: Mapping[str, str] | None = None,
    time_zone: str | None = None,
    options: File | None = None,
) -> Scenario | Any:
    """Read a `Scenario` or an `AssemblyLine`, from a file or a folder of CSV files.

    The ``format`` is detected unless given. ``instance`` picks one, by name or by number from 1,
    from a file that holds several. ``no_wait`` makes every job a no-wait job. ``stations`` sets a
    line's number of stations, and ``cycle_time`` the most work that one may have. ``start`` is
    time 0 of a shop that names none.

    The rest settle what a file leaves open, here and in the schedules later read for this
    scenario: the ``date_order`` of 03/04/2027, the ``decimal`` mark of 1,250, the ``encoding`` of
    text that is not Unicode, the ``sheet`` of a workbook, and in ``columns`` the file's heading
    for a column of ours, as ``{"job": "Auftrag"}``; ``tables`` does the same for sheets.
    ``labels`` are headings to carry to the results, and ``ignore`` headings or sheets to leave
    out. ``time_unit`` and ``time_zone`` are those of a file that names none, and
    ``column_units`` has the unit for single headings.

    ``options`` is a YAML file with any of these keywords. Those given here override it.
    """
    given: dict[str, Any] = {
        "format": format,
        "instance": instance,
        "no_wait": no_wait,
        "stations": stations,
        "cycle_time": cycle_time,
        "start": start,
        "date_order": date_order,
        "decimal": decimal,
        "encoding": encoding,
        "sheet": sheet,
        "columns": dict(columns or {}),
        "tables": dict(tables or {}),
        "labels": [labels] if isinstance(labels, str) else list(labels or ()),
        "ignore": [ignore] if isinstance(ignore, str) else list(ignore or ()),
        "time_unit": time_unit,
        "column_units": dict(column_units or {}),
        "time_zone": time_zone,
    }
    if options is not None:
        given = with_saved_options(Path(options), given)
    dialect = Dialect(**{field.name: given.pop(field.name) for field in fields(Dialect)})
    scenario = read_scenario(path, dialect=dialect, **given)
    scenario._derived[Path] = Path(path).absolute()
    for warning in misspelt_families(scenario) if isinstance(scenario, Scenario) else ():
        scenario._derived[Reading].warn(f"{path}: {warning}")
    return scenario


def as_scenario(scenario: Scenario | AssemblyLine | File) -> Scenario | AssemblyLine:
    if isinstance(scenario, str | os.PathLike):
        return load(scenario)
    if not isinstance(scenario, Scenario | AssemblyLine):
        allowed = "a Scenario, an AssemblyLine or a path"
        raise InputError(f"scenario is {type(scenario).__name__}; expected {allowed}")
    return scenario


def as_schedule(given: object, scenario: Scenario) -> Schedule:
    if isinstance(given, Schedule):
        return given
    is_file = isinstance(given, str | os.PathLike)
    # A log is the schedule of the scenario that was made from it.
    if is_file and (logged := as_run(scenario)) and _is_source(given, scenario):
        return logged
    return read_schedule(_table(given, "a Schedule"), scenario)


def _is_source(file: Any, scenario: Scenario) -> bool:
    source: File = scenario._derived.get(Path, "")
    return bool(os.path.realpath(file) == os.path.realpath(source))


def as_assignment(given: object, line: AssemblyLine) -> Assignment:
    if isinstance(given, Assignment):
        return given
    return read_assignment(_table(given, "an Assignment"), line)


def _table(given: Any, expected: str) -> Any:
    """Return a path or a DataFrame as it is, and refuse anything else."""
    is_frame = hasattr(given, "columns") and not isinstance(given, Schedule | Assignment)
    if is_frame or isinstance(given, str | os.PathLike):
        return given
    hint = " (pass its .schedule)" if isinstance(given, Result | LineResult) else ""
    found = "None" if given is None else type(given).__name__
    raise InputError(f"schedule is {found}{hint}; expected {expected}, a DataFrame or a path")


def warm_up_of(given: Any, plant: Scenario | AssemblyLine) -> Any:
    """Return it in a shop's units. A line has no warm-up, which its trial says."""
    return units_of("warm-up", given, plant.clock) if isinstance(plant, Scenario) else given


def shop_result(
    outcome: Outcome,
    scenario: Scenario,
    source: object = None,
    given: Schedule | None = None,
    rule: object = None,
) -> Result:
    """Return the result for the user's scenario, and the schedule ``given`` in ``source``.

    ``rule`` is the one that the user gave, if any.
    """
    shop = outcome.trace.shop if outcome.trace else shop_of(outcome.scenario)
    caveats = [*shop.caveats, *overruled(scenario, rule)]
    reading = with_caveats(readings_of(scenario, given), scenario, caveats)
    return Result(outcome, input_files(scenario, source), reading)


def input_files(scenario: Scenario | AssemblyLine, schedule: object = None) -> list[Path]:
    """Return the files that saving the result must not overwrite."""
    files = (scenario._derived.get(Path), schedule)
    paths = [Path(file).absolute() for file in files if isinstance(file, str | os.PathLike)]
    named = [file for path in paths for file in table_files(path) or [path]]
    # A folder's files may have been recognised by their columns.
    read = {
        table.name for table in scenario._derived.get(Reading, Reading()).tables if table.read_as
    }
    folders = filter(Path.is_dir, paths)
    return named + [file for folder in folders for file in csv_files(folder) if file.stem in read]
