"""Joins a date and a time of day that a table keeps in two columns."""

import re
from collections.abc import Sequence
from datetime import datetime, time, timedelta
from itertools import chain

from simfactory.formats.dates import date_order, read_date
from simfactory.formats.dialect import Dialect
from simfactory.formats.tables.columns import places_of
from simfactory.formats.tables.headings import understood
from simfactory.formats.tables.table import Table

_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(:\d\d([.,]\d+)?)?\s*([ap]m)?", re.IGNORECASE)
_MIDNIGHT = re.compile(r"[ T]0?0:00(:00)?$")
_DAY = re.compile(r"\w+[-/., ]+\w+[-/., ]+\w+")
_BARE_DATE = re.compile(r"(19|20|99)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")
_START_OF = {"until": "from", "end": "start", "setup_start": "start"}


def join_dates(table: Table, names: Sequence[str], dialect: Dialect) -> None:
    """Complete each of these columns from its partner.

    ``StartTime`` goes with ``StartDate`` or the reverse, and else with a lone ``Date``. An end or
    a setup that has no date of its own takes it from the start.
    """
    for name in filter(table.cells.__contains__, names):
        own = table.cells[name] = _hyphenated(table.cells[name], table.heading(name))
        subject = _subject(table.heading(name))
        partners = [p for p, text in table.spare().items() if text and _subject(text) == subject]
        if are_times_of_day(own):
            dates = places_of(dialect.columns.get(f"{name}_date", ""), table.headings)
            dates += [place for place in partners if _is_date(table.headings[place])]
            dates += [] if name in _START_OF else _lone_dates(table)
            for place in dates[:1]:
                table.positions[f"{name}:date"] = place
                table.cells[name] = _joined(_hyphenated(table.column(place), "date"), own)
        elif partners and all(_DAY.fullmatch(_MIDNIGHT.sub("", cell)) for cell in own if cell):
            for place in [p for p in partners if are_times_of_day(table.column(p))][:1]:
                table.positions[f"{name}:time"] = place
                table.cells[name] = _joined(own, table.column(place))
        if starts := table.cells.get(_START_OF.get(name, "")):
            table.cells[name] = _near_starts(name, table.cells[name], starts, table, dialect)


def are_times_of_day(cells: list[str]) -> bool:
    return any(cells) and all(_TIME_OF_DAY.fullmatch(cell) for cell in cells if cell)


def _subject(heading: str) -> frozenset[str]:
    return understood(heading).words - {"date", "time"}


def _is_date(heading: str) -> bool:
    return "date" in understood(heading).words


def _lone_dates(table: Table) -> list[int]:
    headings = enumerate(table.headings)
    return [p for p, h in headings if _is_date(h) and not _subject(h) and p not in table.unwanted]


def _hyphenated(cells: list[str], heading: str) -> list[str]:
    """A column of dates such as 20270104 must not pass for twenty million minutes."""
    if _is_date(heading) and all(_BARE_DATE.fullmatch(cell) for cell in cells if cell):
        return [cell and f"{cell[:4]}-{cell[4:6]}-{cell[6:]}" for cell in cells]
    return cells


def _joined(dates: list[str], clocks: list[str]) -> list[str]:
    pairs = zip(dates, clocks, strict=True)
    return [
        f"{_MIDNIGHT.sub('', date)} {clock}".strip() if clock else date for date, clock in pairs
    ]


def _near_starts(
    name: str, cells: list[str], starts: list[str], table: Table, dialect: Dialect
) -> list[str]:
    """Work ends after its start and is set up before it, perhaps across midnight."""
    if not any(":" in cell[:3] for cell in cells):
        return cells
    order = date_order(chain(*table.cells.values())) or dialect.date_order

    def dated(cell: str, start: str) -> str:
        if not _TIME_OF_DAY.fullmatch(cell):
            return cell
        try:
            if (begin := read_date(start, order)) is None:
                return cell
        except ValueError:
            return start  # The reader of cells explains what is wrong with it.
        try:
            moment = read_date(f"{begin.date()} {cell}", order) or datetime.min
            ahead = (moment - begin.replace(tzinfo=None)).total_seconds()
            days = -(ahead > 0) if name == "setup_start" else ahead < 0
            # Hours from 06:00 until 06:00 go round the clock; those at midnight mean the day as is.
            days += name == "until" and ahead == 0 and moment.time() != time()
            return str(moment + timedelta(days=days))
        except (ValueError, OverflowError):
            return cell

    return list(map(dated, cells, starts))
