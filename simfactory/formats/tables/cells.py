"""The text of a table's cells: ids kept from running as formulas, and numbers in any locale."""

import re
from collections.abc import Collection, Iterable, Sequence
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from itertools import islice
from typing import Any
from unicodedata import normalize

from simfactory.formats.dates import date_order, read_date
from simfactory.formats.dialect import DECIMAL_MARKS, Dialect
from simfactory.model.reading import Reading
from simfactory.model.time import MAX_MAGNITUDE, Exact, exact, rounded, spell

# Text that already begins with the guard gets another, so that taking one off restores it.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_SIGNED_NUMBER = re.compile(r"[+-]\d+(\.\d+)?([eE][+-]?\d+)?")
_TEXT_FORMULA = re.compile(r'="([^"]*)"')
_GROUPING_SPACE = re.compile(r"(?<=\d)[ '\u2019\u00a0\u202f\u2009](?=\d{3}(?!\d))")
# A spreadsheet keeps 15 digits, and its sums spoil the last of them.
_FLOAT_NOISE = Fraction(1, 10**13)
_WITH_DECIMAL_MARK = {
    ".": re.compile(r"[+-]?(\d*|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?([eE][+-]?\d+)?"),
    ",": re.compile(r"[+-]?(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?([eE][+-]?\d+)?"),
}


class _Figure(str):
    """The digits of a cell that held a number, in which the point is beyond doubt."""

    __slots__ = ()


def spelt_number(number: Any) -> str:
    """Spreadsheets, and pandas beside an empty cell, hold the ids 1 and 2 as 1.0 and 2.0."""
    return str(int(number)) if float(number).is_integer() else _Figure(number)


def guarded(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{text}" if _FORMULA.match(text) and not _SIGNED_NUMBER.fullmatch(text) else text


def unguarded(cell: str) -> str:
    """Return a cell's text without stray spaces, our apostrophe, or the ="007" of exports."""
    text = cell.strip()
    if text.startswith("'") and _FORMULA.match(text):
        return text[1:]
    if text.startswith("=") and (match := _TEXT_FORMULA.fullmatch(text)):
        return match[1]
    return text


def spelt_as_known(names: list[str], known: Collection[str]) -> list[str]:
    """Spell ids as the scenario does, where the difference cannot be seen."""
    composed = {_visible(name): name for name in sorted(known)}
    return [name if name in known else composed.get(_visible(name), name) for name in names]


def _visible(name: str) -> str:
    """Some systems store an accent apart from its letter, and pasting adds zero-width spaces."""
    return normalize("NFC", name).strip("\u200b\ufeff")


class Notation:
    """How one table writes numbers and dates, judged from all of its time cells together."""

    def __init__(
        self, cells: Iterable[str], dialect: Dialect, *, usual_mark: str | None = "."
    ) -> None:
        """``usual_mark`` is the decimal mark to assume where no cell or option gives one."""
        telling = {cell for cell in cells if not cell.isdecimal() and type(cell) is str}
        self.date_order = date_order(telling) or dialect.date_order
        proved = {marks[0] for marks in map(_possible_marks, telling) if len(marks) == 1}
        self.decimal_mark = (
            next(iter(proved)) if len(proved) == 1 else DECIMAL_MARKS.get(dialect.decimal or "")
        )
        self.usual_mark = None if proved else usual_mark
        self.grids: Sequence[int] = ()
        """Steps to a unit, best first. A long number that misses a step by float noise is on it."""
        self.rounded: dict[str, Exact] = {}
        """The numbers so far with too many decimals to count exactly, and what they became."""

    def note_rounding(self, reading: Reading, source: str) -> None:
        """Say, once all cells are read, that some were rounded."""
        for digits, number in islice(self.rounded.items(), 1):
            others = f", and {len(self.rounded) - 1:,} more" if len(self.rounded) > 1 else ""
            reading.warn(f"{source}: rounded {digits} to {spell(number)}{others}")

    def number(self, cell: str) -> Exact | None:
        """Return None for text that is no number."""
        if len(cell) < 12 and cell.isdecimal():
            return int(cell)
        if type(cell) is _Figure:
            return self._exact(cell)
        marks = _possible_marks(cell)
        return self._number(_digits(cell), marks) if marks else None

    def instant(self, cell: str) -> Exact | datetime:
        """Return a number or a date. Raises ValueError with the words for what is allowed."""
        if (number := self.number(cell)) is not None:
            return number
        if (moment := read_date(cell, self.date_order)) is None:
            raise ValueError("a number, or a date and time such as 2027-01-04 06:00")
        return moment

    def _number(self, digits: str, marks: list[str]) -> Exact:
        readings = {
            mark: digits.replace("," if mark == "." else ".", "").replace(",", ".")
            for mark in marks
        }
        if len(set(readings.values())) == 1:
            return self._exact(readings[marks[0]])
        if self.decimal_mark:
            return self._exact(readings[self.decimal_mark])
        if self.usual_mark and self.usual_mark in digits:
            return self._exact(readings[self.usual_mark])
        whole, fraction = sorted(readings.values(), key=len)
        clear = fraction.rstrip("0").rstrip(".") if fraction.endswith("0") else f"{fraction}0"
        raise ValueError(
            f"{whole} or {clear}, as the file does not settle which is meant;"
            " or give --decimal point or comma"
        )

    def _exact(self, digits: str) -> Exact:
        """Return the number that the digits spell, rounded if a spreadsheet computed it."""
        number = _long_number(digits)
        if number is None:
            return exact(digits)
        for grid in self.grids:
            nearest = Fraction(round(number * grid), grid)
            if abs(nearest - number) <= abs(number) * _FLOAT_NOISE:
                return exact(nearest)
        try:
            return exact(digits)
        except ValueError:
            return self.rounded.setdefault(str(digits), rounded(number))


def _long_number(digits: str) -> Fraction | None:
    """Return None for a number that is short enough to be meant as written, or out of range."""
    if len(digits) > 100 or (len(digits) < 11 and "e" not in digits.lower()):
        return None
    try:
        number = Decimal(digits)
    except ArithmeticError:
        return None
    is_in_range = number.is_finite() and abs(number.adjusted()) < 400
    return Fraction(number) if is_in_range and abs(number) <= MAX_MAGNITUDE else None


def _digits(cell: str) -> str:
    return _GROUPING_SPACE.sub("", cell).replace("\u2212", "-")


def _possible_marks(cell: str) -> list[str]:
    digits = _digits(cell)
    if not any(map(str.isdecimal, digits)):
        return []
    return [mark for mark, pattern in _WITH_DECIMAL_MARK.items() if pattern.fullmatch(digits)]
