"""Folders of the SMT2020 wafer fabs. docs/smt2020.md says what each file becomes."""

from functools import partial

from simfactory.formats.smt2020.building import scenario_of
from simfactory.formats.smt2020.files import TOOL_FILES, Folder
from simfactory.formats.source import Format, Instance, Resemblance, Source
from simfactory.formats.text import file_error


def _resemblance(source: Source) -> Resemblance:
    # Tables of our own may have one of these names, but hardly both.
    is_certain = all(
        any((source.path / name).is_file() for name in names)
        for names in (TOOL_FILES, ["part.txt"])
    )
    return Resemblance.CERTAIN if source.path.is_dir() and is_certain else Resemblance.NONE


def _read(source: Source) -> list[Instance]:
    if not source.path.is_dir():
        found = "this is a file" if source.path.exists() else "there is no such folder"
        raise file_error(source.path, f"{found}; expected the folder that holds {TOOL_FILES[0]}")
    return [Instance(partial(scenario_of, Folder(source)))]


SMT2020 = Format(_resemblance, _read)
