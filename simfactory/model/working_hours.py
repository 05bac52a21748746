"""Turns shifts, hours by date and stops into the periods in which a machine or crew is closed."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime, time, timedelta
from functools import cache

from simfactory.model.availability import Availability, Period, gaps
from simfactory.model.calendar import Calendar
from simfactory.model.scenario import Crew, Machine
from simfactory.model.time import Clock, Instant, is_never

_DAY = timedelta(days=1)
_YEAR = timedelta(weeks=52)
_YEARS_TO_END_OF_TIME = 50
_SPARE_YEARS = 2


class WorkingHours:
    """``latest`` is the last instant that the scenario names, and ``expected`` a generous guess
    at how long its work goes on after that.
    """

    def __init__(
        self, clock: Clock, calendars: Iterable[Calendar], latest: int, expected: int
    ) -> None:
        self._clock = clock
        self._calendars = {calendar.id: calendar for calendar in calendars}
        self._shifts = cache(self._shifts_until)
        self._week = clock.ticks(clock.span(7 * _DAY))
        year = clock.ticks(clock.span(_YEAR))
        self.end_of_time = latest + _YEARS_TO_END_OF_TIME * year
        """What closes for ever opens again then, so that every run ends. No job may need that."""
        # Where the clocks change, one week is not like the next, so shifts are listed day by day.
        ahead = min(latest + expected + _SPARE_YEARS * year, _YEARS_TO_END_OF_TIME * year)
        self._listed_until = ahead if clock.zone else 0

    def ticks(self, instant: Instant) -> int:
        return self.end_of_time if is_never(instant) else self._clock.ticks(instant)

    def of(self, owner: Machine | Crew, opens: int = 0) -> Availability | None:
        """Return when it can work, or None for always."""
        stops, dated = (
            [(0, opens), *self._periods(owner.unavailable)],
            self._periods(owner.available),
        )
        if not owner.calendar:
            hours = Availability(stops + (gaps(dated, 0, self.end_of_time) if dated else []))
        else:
            until = max([self._listed_until, *(end for _, end in dated)])
            shifts = self._shifts(owner.calendar, -(-until // self._week) * self._week)
            hours = shifts.opened(dated) if dated else shifts
            hours = hours & Availability(stops) if opens or owner.unavailable else hours
        return hours if hours.closed or hours.weekly else None

    def _periods(self, periods: Iterable[tuple[Instant, Instant]]) -> list[Period]:
        return [(self.ticks(begin), self.ticks(end)) for begin, end in map(whole_day, periods)]

    def _shifts_until(self, name: str, repeats_from: int) -> Availability:
        """List a calendar's closures by date up to an instant, and as a weekly pattern after it."""
        calendar, clock = self._calendars[name], self._clock
        turn = clock.date(repeats_from)
        assert clock.start is not None and turn is not None
        holidays, first = set(calendar.holidays), clock.start.date()
        # The pattern knows no time zone, so it keeps the offset from UTC that it begins with.
        fixed = Clock(clock.ticks_per_unit, clock.unit, turn)

        def shifts(days: Iterable[date], by: Clock, offset: int = 0) -> list[Period]:
            hours = (period for day in days for period in calendar.hours_on(day))
            return [(offset + by.ticks(begin), offset + by.ticks(end)) for begin, end in hours]

        listed = (day for day in _days(first - _DAY, turn.date()) if day not in holidays)
        closed = gaps(shifts(listed, clock), 0, repeats_from)
        for holiday in holidays:
            neighbours = {holiday - _DAY, holiday + _DAY} - holidays
            for begin, end in shifts([holiday], fixed, repeats_from):
                kept = shifts(neighbours, fixed, repeats_from)
                closed += gaps(kept, max(begin, repeats_from), end)
        week = shifts(_days(turn.date() - _DAY, turn.date() + 7 * _DAY), fixed)
        return Availability(closed, gaps(week, 0, self._week), self._week, repeats_from)


def whole_day(period: tuple[Instant, Instant]) -> tuple[Instant, Instant]:
    """Take a period from a date until the same date as that day."""
    begin, end = period
    if begin == end and isinstance(end, datetime) and end.time() == time() and not is_never(end):
        return begin, end + _DAY
    return period


def _days(first: date, last: date) -> Iterator[date]:
    return (first + day * _DAY for day in range((last - first).days + 1))
