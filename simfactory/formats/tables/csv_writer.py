"""Writes CSV in which users' text stays text."""

import re
from collections.abc import Iterable
from datetime import datetime
from fractions import Fraction
from typing import TYPE_CHECKING

from simfactory.formats.dates import spell_moment
from simfactory.formats.tables.cells import guarded
from simfactory.model.time import spell

if TYPE_CHECKING:
    import pandas as pd

# More than the csv module quotes: a spreadsheet may split at semicolons and tabs as well.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


def rows_text(headings: Iterable[object], rows: Iterable[Iterable[object]]) -> str:
    """Return CSV text. None is an empty cell."""
    spelt: dict[str, str] = {}

    def cell(value: object) -> str:
        if type(value) is not str:
            return _cell(value)
        if value not in spelt:
            spelt[value] = _cell(value)
        return spelt[value]

    lines = [",".join(map(cell, headings)), *(",".join(map(cell, row)) for row in rows)]
    return "\n".join(lines) + "\n"


def frame_text(frame: "pd.DataFrame") -> str:
    """Return a DataFrame as CSV text, without its index."""
    columns = (column.astype(object).where(column.notna(), None) for _, column in frame.items())
    return rows_text(frame.columns, zip(*(column.tolist() for column in columns), strict=True))


def _cell(value: object) -> str:
    if type(value) is int:
        return str(value)
    if value is None:
        return ""
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    if isinstance(value, Fraction):
        return spell(value)
    if isinstance(value, datetime):
        return spell_moment(value)
    text = guarded(str(value))
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
