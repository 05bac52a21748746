"""Scenarios as tables: a workbook, a folder of CSV files, or one table alone."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from simfactory.formats.source import Format, Instance, Resemblance, Source
from simfactory.formats.tables import layout
from simfactory.formats.tables.documents import shop_document
from simfactory.formats.tables.factory.layout import FACTORY_TABLES
from simfactory.formats.tables.factory.tidying import with_ways_out
from simfactory.formats.tables.finding import SUFFIXES, Finder, csv_files, layout_named
from simfactory.formats.tables.lines import line_document
from simfactory.formats.tables.main_table import work_of
from simfactory.formats.tables.records import Records, place_of
from simfactory.formats.tables.sheets import csv_sheet
from simfactory.formats.tables.table import Table
from simfactory.formats.tables.tidying import tidy_line, tidy_shop
from simfactory.formats.tables.time_matrix import grid_of
from simfactory.formats.tables.warnings import warn_of_doubts
from simfactory.formats.workbooks.reader import is_workbook
from simfactory.model.assembly import AssemblyLine
from simfactory.model.errors import InputError, Problem
from simfactory.model.scenario import Scenario

_NEEDS_START = re.compile(r"a start for the scenario|needs? the scenario's start.*")


def table_files(path: Path) -> list[Path]:
    """Return the files of a folder that their names make part of its scenario."""
    files = csv_files(path) if path.is_dir() else []
    return [file for file in files if layout_named(file.stem)[0]]


def _workbook_resemblance(source: Source) -> Resemblance:
    is_certain = not source.path.is_dir() and is_workbook(source.content)
    return Resemblance.CERTAIN if is_certain else Resemblance.NONE


def _csv_resemblance(source: Source) -> Resemblance:
    suffix = source.path.suffix.lower()
    if source.path.is_dir():
        return Resemblance.CERTAIN
    if suffix in (".yaml", ".yml", ".json") or not re.search("[A-Za-z]", source.text[:5000]):
        return Resemblance.NONE
    try:
        sheet = csv_sheet(source.path, source.text[:20_000])
        work = work_of(sheet, source, wants_line=source.wants_line)
        if work.fits or work.detail >= (1 if suffix in SUFFIXES else 3):
            return Resemblance.CERTAIN
        if (grid := grid_of(sheet, source)) and (grid.kind or suffix in SUFFIXES):
            return Resemblance.CERTAIN if suffix in SUFFIXES else Resemblance.POSSIBLE
    except InputError:
        pass
    return Resemblance.POSSIBLE if suffix in SUFFIXES else Resemblance.NONE


def _read(source: Source) -> list[Instance]:
    return [Instance(partial(_scenario, source, Finder(source).find()))]


def _scenario(source: Source, tables: dict[str, list[Table]]) -> Scenario | AssemblyLine:
    from simfactory.formats.documents.document import Document
    from simfactory.formats.documents.reader import build_scenario

    is_line = layout.TASKS.name in tables
    (tidy_line if is_line else tidy_shop)(tables, source)
    records = Records(tables, source)
    document = line_document(records) if is_line else shop_document(records)
    if not is_line:
        document.setdefault("start", source.start)
        document.setdefault("time_zone", source.dialect.time_zone)
    ignored = source.reading.tables[:]
    source.reading.tables.clear()
    records.note_tables((*layout.ALL_TABLES, *FACTORY_TABLES))
    source.reading.tables += ignored
    warn_of_doubts(tables, source)
    try:
        scenario = build_scenario(Document(document, partial(place_of, document)))
    except InputError as error:
        records.problems += _for_tables(error, document, records.has_bad_start)
        records.problems[:] = with_ways_out(records.problems, tables)
    if records.problems:
        raise InputError(*records.problems)
    return scenario


def _for_tables(
    error: InputError, document: dict[str, object], has_bad_start: bool
) -> Iterator[Problem]:
    """Word and place the scenario's problems as they are in tables."""
    is_start_reported = has_bad_start or any(p.path == ("start",) for p in error.problems)
    for problem in error.problems:
        # Every date needs the start, but there is only one thing to mend.
        if need := _NEEDS_START.search(problem.message):
            if not is_start_reported:
                verb = need[0].partition("the")[0] if need[0].startswith("need") else ""
                advice = f"{verb}a start in settings, or --start"
                yield problem._replace(message=problem.message.replace(need[0], advice))
            is_start_reported = True
        # A document has a machine and its time under one key, where a table has two columns.
        elif unknown := re.search(r": unknown (machine|station|worker) ", problem.message):
            yield problem._replace(place=place_of(document, problem.path, unknown[1]))
        else:
            yield problem


XLSX = Format(_workbook_resemblance, _read)
CSV = Format(_csv_resemblance, _read)
