"""Turns frePPLe's calendars, which are values over time, into shifts and hours by date."""

from collections import Counter
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from functools import cache
from itertools import pairwise
from typing import Any

from simfactory.formats.workbooks.frepple.layout import DAYS
from simfactory.formats.workbooks.frepple.workbook import DAY, Row, Workbook, grouped
from simfactory.model.availability import Period, gaps, merged
from simfactory.model.calendar import WEEKDAYS, Calendar, Shift
from simfactory.model.time import Exact

# Buckets are followed day by day for ten years. After that the usual week repeats.
_DAYS_FOLLOWED = 522 * 7
_FOR_EVER = datetime(9999, 12, 31)

Piece = tuple[int, int, Exact]
"""A calendar's value from one second of a day until another."""


class Calendars:
    def __init__(self, book: Workbook) -> None:
        self.built: list[Calendar] = []
        self._book = book
        self._rows = book.by_name("calendar")
        self._locations = book.by_name("location")
        self._midnight = datetime.combine(book.start, time())
        # Of the buckets that cover an instant, the lowest priority wins, and then the latest start.
        buckets = sorted(book["calendar bucket"], key=_start_date, reverse=True)
        self._buckets = grouped(sorted(buckets, key=lambda row: row["priority"]), "calendar")
        for bucket in buckets:
            bucket.lookup("calendar", self._rows, "calendar")
            if 0 < bucket["end_time"] < bucket["start_time"]:
                advice = "give a night shift as two buckets, before and after midnight"
                raise bucket.error("end_time", f"the bucket ends before it starts; {advice}")
        self._days = cache(self._days_of)
        self.open_days = cache(self._open_days)
        self.working_time = cache(self._working_time)

    def named_by(self, row: Row) -> frozenset[str]:
        """Return the calendars that must all be open for an operation or a resource to work."""
        cells = [(row, "available"), (row, "maximum_calendar")]
        if row["location"] and self._locations:
            cells.append((row.lookup("location", self._locations, "location"), "available"))
        return frozenset(
            owner.lookup(column, self._rows, "calendar")["name"]
            for owner, column in cells
            if owner.get(column)
        )

    def values(self, name: str) -> set[Exact]:
        """Return the values above 0 that a calendar takes from the start on."""
        return {value for day in set(self._days(name)) for _, _, value in day if value > 0}

    def _days_of(self, name: str) -> list[tuple[Piece, ...]]:
        days: list[list[Piece]] = [[] for _ in range(_DAYS_FOLLOWED)]
        for bucket in self._buckets.get(name, ()):
            first = self._seconds(_start_date(bucket))
            last = self._seconds(bucket["end_date"] or datetime.max)
            for day in range(max(first // DAY, 0), min(last // DAY + 1, _DAYS_FOLLOWED)):
                begin = max(bucket["start_time"], first - day * DAY)
                end = min(bucket["end_time"] or DAY, last - day * DAY)
                if begin < end and bucket[DAYS[(self._midnight.weekday() + day) % 7]]:
                    days[day].append((begin, end, bucket["value"]))
        default = (0, DAY, self._rows[name]["default_value"])
        flattened = cache(_flattened)
        return [flattened((*pieces, default)) for pieces in days]

    def _seconds(self, moment: datetime) -> int:
        return (moment - self._midnight) // timedelta(seconds=1)

    def _open_days(self, names: frozenset[str]) -> tuple[tuple[Period, ...], ...]:
        """Return for each day the periods in which all these calendars are open."""
        days = zip(*map(self._days, names), strict=True) if names else [()] * _DAYS_FOLLOWED
        return tuple(map(cache(_open_periods), days))

    def _working_time(self, names: frozenset[str]) -> dict[str, Any]:
        """Return the keys of a machine or crew that works while all these calendars are open."""
        if not names:
            return {}
        title = " and ".join(sorted(names))
        days = self.open_days(names)
        if not any(days):
            found = f"the calendar {title!r} has no working time from {self._book.start} on"
            raise self._rows[min(names)].error("name", found)
        closed_for_good = []
        if not any(days[-366:]):
            days = days[: max(number for number, day in enumerate(days) if day) + 1]
            closed_for_good.append((self._midnight + timedelta(days=len(days)), _FOR_EVER))
        week = [(Counter(days[day::7]).most_common(1) or [((), 0)])[0][0] for day in range(7)]
        has_shifts = any(week) and set(week) != {((0, DAY),)}
        holidays: list[date] = []
        extra: list[Period] = []
        lost: list[Period] = []
        for number, hours in enumerate(days):
            if hours == (usual := week[number % 7]):
                continue
            if has_shifts and not hours:
                holidays.append(self._midnight.date() + timedelta(days=number))
            else:
                extra += _without(hours, usual, number)
                lost += _without(usual, hours, number)
        if has_shifts:
            self.built.append(Calendar(title, self._shifts(week), holidays=holidays))
        return {
            "calendar": title if has_shifts else None,
            "available": self._dated(extra),
            "unavailable": self._dated(lost) + (closed_for_good if any(week) else []),
        }

    def _shifts(self, week: Sequence[tuple[Period, ...]]) -> list[Shift]:
        weekdays: dict[Period, list[str]] = {}
        for number, weekday in enumerate(WEEKDAYS):
            for period in week[(number - self._midnight.weekday()) % 7]:
                weekdays.setdefault(period, []).append(weekday)
        return [
            Shift(days, *(moment.time() for moment in self._dated([period])[0]))
            for period, days in weekdays.items()
        ]

    def _dated(self, periods: list[Period]) -> list[tuple[datetime, datetime]]:
        return [
            (self._midnight + timedelta(seconds=begin), self._midnight + timedelta(seconds=end))
            for begin, end in merged(periods)
        ]


def _start_date(bucket: Row) -> datetime:
    return bucket["start_date"] or datetime.min


def _flattened(pieces: tuple[Piece, ...]) -> tuple[Piece, ...]:
    """Cut a day into pieces that do not overlap. Where they did, the first listed wins."""
    edges = sorted({edge for piece in pieces for edge in piece[:2]})
    return tuple(
        (begin, end, next(value for first, last, value in pieces if first <= begin < last))
        for begin, end in pairwise(edges)
    )


def _open_periods(calendars: tuple[tuple[Piece, ...], ...]) -> tuple[Period, ...]:
    closed = [(begin, end) for day in calendars for begin, end, value in day if value <= 0]
    return tuple(gaps(closed, 0, DAY))


def _without(hours: Sequence[Period], others: Sequence[Period], day: int) -> list[Period]:
    """Return the part of a day's hours that the others leave, in seconds from the first day."""
    left = (gap for period in hours for gap in gaps(others, *period))
    return [(day * DAY + begin, day * DAY + end) for begin, end in left]
