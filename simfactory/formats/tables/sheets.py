"""Rows of text, from a CSV file or from a sheet of a workbook."""

import csv
import io
import itertools
import re
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from pathlib import Path

from simfactory.formats.tables.cells import unguarded
from simfactory.formats.text import file_error
from simfactory.model.errors import InputError

_DELIMITERS = ",;\t|"
_DELIMITER_LINE = re.compile(r'"?sep=(.)"?[,;\t ]*(?=[\r\n])', re.IGNORECASE)
_ROWS_ABOVE_HEADER = 50
_END_OF_FILE = "\x01"

NumberedRow = tuple[int, list[str]]


class Sheet:
    """``rows`` yields the rows that are not blank, when split at one of the ``delimiters``.

    A workbook's sheet needs none, and has the empty delimiter alone.
    """

    def __init__(
        self,
        name: str,
        source: str,
        rows: Callable[[str], Iterator[NumberedRow]],
        delimiters: tuple[str, ...] = ("",),
    ) -> None:
        self.name = name
        self.source = source
        self.rows = rows
        self.delimiters = delimiters
        self.row_word = "row" if delimiters == ("",) else "line"

    @cached_property
    def opening(self) -> list[tuple[str, NumberedRow]]:
        """The rows that could be the header, each with the delimiter that split it."""
        candidates: list[tuple[str, NumberedRow]] = []
        failure = None
        for delimiter in self.delimiters:
            try:
                for row in itertools.islice(self.rows(delimiter), _ROWS_ABOVE_HEADER):
                    candidates.append((delimiter, row))
            except InputError as error:
                failure = error
        if failure and not candidates:
            raise failure
        return candidates


def csv_sheet(path: Path, text: str) -> Sheet:
    delimiters = _DELIMITERS
    if declared := _DELIMITER_LINE.match(text):
        text, delimiters = text[declared.end() :], declared[1].replace('"', ",")
    return Sheet(path.stem, str(path), partial(_rows, text.encode(), path), tuple(delimiters))


def _rows(content: bytes, path: Path, delimiter: str) -> Iterator[NumberedRow]:
    """Yield the rows that are not blank, each with the line on which it begins."""
    text = io.TextIOWrapper(io.BytesIO(content), "utf-8", newline="")
    # An open quote swallows the rest of the file, and then this last line with it.
    lines = itertools.chain(text, [_END_OF_FILE])
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != " ")
    line = 1
    try:
        for row in reader:
            if row and row[-1].endswith(_END_OF_FILE):
                if row == [_END_OF_FILE]:
                    return
                break
            if any(cells := [unguarded(cell) for cell in row]):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        pass
    limit = f"{csv.field_size_limit():,} characters"
    raise file_error(path, f"a quote is never closed, or a cell has more than {limit}", line)
