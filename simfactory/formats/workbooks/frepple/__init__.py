"""Workbooks of the planning system frePPLe. docs/frepple.md says what each field becomes."""

import re
from functools import partial

from simfactory.formats.source import Format, Instance, Resemblance, Source
from simfactory.formats.text import file_error
from simfactory.formats.workbooks.frepple.building import scenario_of
from simfactory.formats.workbooks.frepple.workbook import Workbook, is_frepple
from simfactory.formats.workbooks.reader import is_workbook

_DATABASE_DUMP = re.compile(rb'\s*\[\s*\{.{0,2000}?"model"\s*:\s*"(input|common)\.', re.DOTALL)


def _resemblance(source: Source) -> Resemblance:
    if source.path.is_dir():
        return Resemblance.NONE
    is_certain = _DATABASE_DUMP.match(source.content) or is_frepple(source)
    return Resemblance.CERTAIN if is_certain else Resemblance.NONE


def _read(source: Source) -> list[Instance]:
    if source.path.is_dir() or not is_workbook(source.content):
        is_dump = not source.path.is_dir() and _DATABASE_DUMP.match(source.content)
        found = "this is a dump of frePPLe's database" if is_dump else "this is no workbook"
        raise file_error(source.path, f"{found}; export the model from frePPLe as an .xlsx file")
    return [Instance(partial(scenario_of, Workbook(source)))]


FREPPLE = Format(_resemblance, _read)
