"""The judge's calendar: a clock that runs only while a machine and its crews can all work.

The plant and the engine step from one open window to the next. This counts open time instead, so
that a fault in their way is not repeated here: work ends when the clock has gone on by its length.
Every method takes arrays of times.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from simfactory.model.availability import Availability
from simfactory.model.shop import NEVER, CrewNeeds, Shop
from simfactory.model.trace import Ints


class _Closures:
    """A time axis with periods cut out of it. They may overlap, and come in any order."""

    def __init__(self, periods: Ints) -> None:
        begin, end = periods[np.argsort(periods[:, 0])].T
        self._end = np.maximum.accumulate(np.append(-NEVER, end))
        self._begin = np.maximum(begin, self._end[:-1])
        self._lost = np.append(0, np.cumsum(self._end[1:] - self._begin))
        self._reading_at = self._begin - self._lost[:-1]

    def reading(self, time: Ints) -> Ints:
        begun = self._begin.searchsorted(time, "right")
        reading: Ints = np.maximum(time, self._end[begun]) - self._lost[begun]
        return reading

    def instant(self, reading: Ints) -> Ints:
        lost: Ints = self._lost[self._reading_at.searchsorted(reading, "right")]
        return reading + lost

    def next_begin(self, time: int) -> int:
        position = self._begin.searchsorted(time, "right")
        return int(self._begin[position]) if position < len(self._begin) else NEVER


class OpenTime:
    """Takes out the weekly pattern first, and the closures by date from what is left of the time.

    So neither a closure of fifty years nor work of thousands of weeks is spelt out week by week.
    """

    def __init__(self, closed: Ints, weekly: Ints, week: int, repeats_from: int) -> None:
        self._week, self._repeats_from = week, repeats_from
        self._weekly = _Closures(weekly)
        self._open_per_week = self._weekly.reading(np.array(week))
        self._dated = _Closures(self._by_pattern(closed))
        self._all_seen = int(closed.max(initial=repeats_from)) + 2 * week
        """A window that has not come by then never will."""

    def _by_pattern(self, time: Ints) -> Ints:
        weeks, rest = np.divmod(np.maximum(time - self._repeats_from, 0), self._week)
        before = np.minimum(time, self._repeats_from)
        return before + weeks * self._open_per_week + self._weekly.reading(rest)

    def reading(self, time: Ints) -> Ints:
        """Return the open time that has passed by each instant."""
        return self._dated.reading(self._by_pattern(time))

    def instant(self, reading: Ints) -> Ints:
        """Return the open instant at which the clock goes on from each reading."""
        passed = self._dated.instant(reading)
        weeks, rest = np.divmod(passed - self._repeats_from, self._open_per_week)
        repeating = self._repeats_from + weeks * self._week + self._weekly.instant(rest)
        return np.where(weeks < 0, passed, repeating)

    def is_open(self, time: Ints) -> NDArray[np.bool_]:
        return self.reading(time + 1) > self.reading(time)

    def closing(self, time: int) -> int:
        """Return when the window ends that is open at an instant. That may be NEVER or later."""
        passed = int(self._by_pattern(np.array(time)))
        weeks, rest = (
            divmod(time - self._repeats_from, self._week) if time >= self._repeats_from else (0, -1)
        )
        weekly = min(self._weekly.next_begin(rest), self._week + self._weekly.next_begin(-1))
        dated = time + self._dated.next_begin(passed) - passed
        return min(dated, self._repeats_from + weeks * self._week + weekly)

    def end_of(self, start: Ints, work: Ints) -> Ints:
        """Return when work ends that pauses while closed. Instant work waits for an opening."""
        takes_time = np.minimum(work, 1)
        return self.instant(self.reading(start) + work - takes_time) + takes_time

    def start_for(self, end: Ints, work: Ints) -> Ints:
        """Return the last instant, not below 0, from which work of some length is done by then."""
        return np.maximum(self.instant(self.reading(end) - work), 0)

    def opening(self, time: Ints, unbroken: Ints) -> Ints:
        """Return the first open instant from each time on that has so much open time after it."""
        first, further = self.reading(time), np.maximum(unbroken - 1, 0)
        pending = np.arange(len(first))
        last_try = self.reading(np.maximum(time + 2 * self._week, self._all_seen))
        while len(pending):
            low, high = first[pending], first[pending] + further[pending]
            closed_by_end = self.instant(high) - high
            is_broken = self.instant(low) - low < closed_by_end
            pending, low, high = pending[is_broken], low[is_broken], high[is_broken]
            # Bisect for the last break in the work, and try again from there.
            while (high - low > 1).any():
                middle = (low + high) // 2
                is_after = self.instant(middle) - middle == closed_by_end[is_broken]
                low, high = np.where(is_after, low, middle), np.where(is_after, middle, high)
            first[pending] = high
            pending = pending[high <= last_try[pending]]
        return self.instant(first)


def open_time(shop: Shop, machine: int, crews: CrewNeeds) -> OpenTime | None:
    """Return the clock of a machine with these crews, or None if they can always work."""
    owners = (shop.machines[machine].availability, *(shop.crews[k].availability for k, _ in crews))
    hours = [each for each in owners if each]
    return _joint(*hours) if hours else None


@lru_cache(maxsize=256)
def _joint(*hours: Availability) -> OpenTime:
    # Without a weekly pattern, any length will do for a week that is always open.
    week = max(each.week for each in hours) or 1
    repeats_from = max(each.repeats_from for each in hours)
    closed = [_periods(each.closed) for each in hours]
    for each in hours:
        if each.weekly:
            weeks = np.arange(each.repeats_from, repeats_from, week)
            closed.append((weeks[:, None, None] + _periods(each.weekly)).reshape(-1, 2))
    weekly = _periods([period for each in hours for period in each.weekly])
    return OpenTime(np.concatenate(closed), weekly, week, repeats_from)


def _periods(pairs: list[tuple[int, int]]) -> Ints:
    return np.array(pairs, np.int64).reshape(-1, 2)
