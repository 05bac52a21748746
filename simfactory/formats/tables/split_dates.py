"""Joins a date and a time of day that a table keeps in two columns."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import timedelta

from simfactory.formats.dates import date_order, read_date
from simfactory.formats.tables.headings import understood
from simfactory.formats.tables.table import Table

_TIME_OF_DAY = re.compile(r"(\d\d?):(\d\d)(?::\d\d(?:\.\d+)?)?\s*([ap]m)?", re.IGNORECASE)
_MIDNIGHT = re.compile(r"[ T]0?0:00(:00)?$")
_DATE_OR_TIME = frozenset(("date", "time"))


def join_dates(table: Table, names: Sequence[str], order: str | None) -> None:
    """Complete each of these columns from its partner, which is one of three kinds.

    ``StartTime`` goes with ``StartDate``, the reverse, or a lone ``Date`` with all times of day.
    """
    shared: list[str] = []
    for name in filter(table.cells.__contains__, names):
        own, subject = table.cells[name], _subject(table.heading(name))
        spare = {place: _subject(heading) for place, heading in table.spare().items() if heading}
        partners = [place for place, other in spare.items() if other == subject]
        if not are_times_of_day(own):
            clocks = (place for place in partners if are_times_of_day(table.column(place)))
            if (place := next(clocks, None)) is not None:
                table.positions[f"{name}:time"] = place
                table.cells[name] = _joined(own, table.column(place), [], order)
            continue
        dates = [place for place in partners if _is_date(table.headings[place])]
        lone = [p for p, other in spare.items() if not other and _is_date(table.headings[p])]
        if dates or lone:
            table.positions[f"{name}:date"] = (dates or lone)[0]
        earlier = [p for key, p in table.positions.items() if key.endswith(":date")]
        if earlier:
            is_end = name in ("end", "until") and not dates
            table.cells[name] = _joined(
                table.column(earlier[-1]), own, shared if is_end else [], order
            )
            shared = own if name in ("start", "from") else shared


def _subject(heading: str) -> frozenset[str]:
    return understood(heading).words - _DATE_OR_TIME


def _is_date(heading: str) -> bool:
    return "date" in understood(heading).words


def are_times_of_day(cells: list[str]) -> bool:
    return any(cells) and all(_TIME_OF_DAY.fullmatch(cell) for cell in cells if cell)


def _minute_of_day(clock: str) -> int:
    if not (match := _TIME_OF_DAY.fullmatch(clock)):
        return 0
    hour, minute, half = match.groups()
    hours = int(hour) % 12 + 12 * (half.lower() == "pm") if half else int(hour)
    return hours * 60 + int(minute)


def _joined(dates: list[str], clocks: list[str], starts: list[str], order: str | None) -> list[str]:
    """A time at 24:00, or before the start that shares its date, is on the next day."""
    order = date_order(dates) or order
    joined = []
    for row, (date, clock) in enumerate(zip(dates, clocks, strict=True)):
        day, minute = _MIDNIGHT.sub("", date), _minute_of_day(clock)
        if clock and (minute == 24 * 60 or (starts and minute < _minute_of_day(starts[row]))):
            # A date that cannot be read is left for the reader of cells to explain.
            with suppress(ValueError, OverflowError):
                if moment := read_date(day, order):
                    day = str((moment + timedelta(days=1)).date())
                    clock = "0:00" if minute == 24 * 60 else clock
        joined.append(f"{day} {clock}".strip() if clock or not starts else "")
    return joined
