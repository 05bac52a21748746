"""Writes .xlsx workbooks in which users' text stays text."""

import io
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from fractions import Fraction
from typing import Any, NamedTuple

from simfactory.formats.dates import spell_moment
from simfactory.model.errors import InputError
from simfactory.model.time import spell

MAX_ROWS = 2**20
_MAX_CELL_CHARACTERS = 32_767
_MAX_NAME_CHARACTERS = 31
_NOT_IN_A_NAME = re.compile(r"[\[\]:*?/\\'\x00-\x1f\ufffe\uffff\U00010000-\U0010ffff]")
_FORMATS: dict[str, dict[str, object]] = {
    "heading": {"bold": True, "bg_color": "#DDE5F0", "bottom": 1},
    "title": {"bold": True, "font_size": 14},
    "text": {"num_format": "@"},
    "day": {"num_format": "yyyy-mm-dd"},
    "minute": {"num_format": "yyyy-mm-dd hh:mm"},
    "second": {"num_format": "yyyy-mm-dd hh:mm:ss"},
}


class Page(NamedTuple):
    """A table to be written. None is an empty cell."""

    name: str
    headings: Sequence[str]
    rows: Sequence[Sequence[object]]
    title: str = ""
    id_columns: Sequence[str] = ()
    """These are formatted as text, so that 007 stays 007 when it is typed."""
    notes: Mapping[str, str] = {}
    """What a heading's column holds, shown while the heading is selected."""


def workbook_bytes(pages: Iterable[Page]) -> bytes:
    import xlsxwriter

    content = io.BytesIO()
    book = xlsxwriter.Workbook(content, {"in_memory": True})
    formats = {name: book.add_format(style) for name, style in _FORMATS.items()}
    taken = {"history"}  # Excel keeps this name for itself.
    for page in pages:
        _fill(book.add_worksheet(_free_name(page.name, taken)), page, formats)
    book.close()
    return content.getvalue()


def _free_name(wanted: str, taken: set[str]) -> str:
    name = stem = _NOT_IN_A_NAME.sub("_", wanted)[:_MAX_NAME_CHARACTERS]
    count = 1
    while name.lower() in taken:
        count += 1
        name = f"{stem[: _MAX_NAME_CHARACTERS - 8]} ({count})"
    taken.add(name.lower())
    return name


def _fill(sheet: Any, page: Page, formats: Mapping[str, Any]) -> None:
    top = 2 if page.title else 0
    if top + len(page.rows) >= MAX_ROWS:
        found = f"{page.name} has {len(page.rows):,} rows"
        raise InputError(f"{found}; a sheet holds {MAX_ROWS - 1:,}, so write CSV")
    if page.title:
        _write_text(sheet, 0, 0, page.title, formats["title"])
    for column, heading in enumerate(page.headings):
        shown = [heading, *(str(row[column] or "") for row in page.rows[:200])]
        style = formats["text"] if heading in page.id_columns else None
        sheet.set_column(column, column, min(max(8, *map(len, shown)) + 3, 90), style)
        _write_text(sheet, top, column, heading, formats["heading"])
        if note := page.notes.get(heading):
            prompt = {"validate": "any", "input_message": note}
            sheet.data_validation(top, column, top, column, prompt)
    for row, values in enumerate(page.rows, top + 1):
        for column, value in enumerate(values):
            if value is not None:
                _write(sheet, row, column, value, formats)
    sheet.freeze_panes(top + 1, 0)
    sheet.repeat_rows(0, top)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)


def _write(sheet: Any, row: int, column: int, value: object, formats: Mapping[str, Any]) -> None:
    """What a cell of its own type could not hold exactly is written as text."""
    if isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif isinstance(value, int | float):
        sheet.write_number(row, column, value)
    elif isinstance(value, Fraction):
        if Fraction(f"{float(value):.15g}") == value:
            sheet.write_number(row, column, float(value))
        else:
            sheet.write_string(row, column, spell(value))
    elif isinstance(value, datetime):
        if value.microsecond or value.tzinfo or value.year <= 1900:
            sheet.write_string(row, column, spell_moment(value))
        else:
            style = formats["second" if value.second else "minute"]
            sheet.write_datetime(row, column, value, style)
    elif isinstance(value, date) and value.year > 1900:
        sheet.write_datetime(row, column, value, formats["day"])
    else:
        _write_text(sheet, row, column, str(value), formats["text"])


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    if len(text) > _MAX_CELL_CHARACTERS:
        found = f"the text {text[:40]!r}... has {len(text):,} characters"
        raise InputError(f"{found}; a cell holds {_MAX_CELL_CHARACTERS:,}, so write CSV")
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would pass this on as its own markup.
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], style)
    else:
        sheet.write_string(row, column, text, style)
