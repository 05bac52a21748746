"""When a machine or crew can work, in ticks: a weekly pattern less one-off closures."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator

Period = tuple[int, int]
Window = tuple[int, float]
"""An open period. Its end is infinite if nothing ever closes it."""


def merged(periods: Iterable[Period]) -> list[Period]:
    """Return the same instants as sorted periods that neither touch nor overlap."""
    result: list[Period] = []
    for begin, end in sorted(periods):
        if result and begin <= result[-1][1]:
            result[-1] = (result[-1][0], max(end, result[-1][1]))
        elif begin < end:
            result.append((begin, end))
    return result


def gaps(periods: Iterable[Period], begin: int, end: int) -> list[Period]:
    """Return the parts of ``[begin, end)`` that no period covers."""
    found = []
    for first, last in merged(periods):
        if first > begin and begin < end:
            found.append((begin, min(first, end)))
        begin = max(begin, last)
    return [*found, (begin, end)] if begin < end else found


class Availability:
    """Closed during ``closed``, and during ``weekly`` in each ``week`` from ``repeats_from`` on.

    That is a whole number of weeks after time 0. Before it, ``closed`` lists the nights as well,
    since overtime or a change of the clocks makes those weeks differ.
    """

    __slots__ = (
        *("_closed_ends", "_latest", "_longest", "_weekly_ends"),
        *("closed", "open_per_week", "repeats_from", "week", "weekly"),
    )

    def __init__(
        self,
        closed: Iterable[Period] = (),
        weekly: Iterable[Period] = (),
        week: int = 0,
        repeats_from: int = 0,
    ) -> None:
        self.closed = merged(closed)
        self.weekly = merged(weekly)
        self.week = week if self.weekly else 0
        self.repeats_from = repeats_from if self.weekly else 0
        self.open_per_week = self.week - sum(end - begin for begin, end in self.weekly)
        self._latest: tuple[int, int, float] = (0, 0, 0)
        """The last answer of `window`, after the time asked for. A run asks much the same again."""
        self._closed_ends = [end for _, end in self.closed]
        self._weekly_ends = [end for _, end in self.weekly]
        two_weeks = [*self.weekly, *((a + week, b + week) for a, b in self.weekly)]
        lengths = (b - a for a, b in gaps(two_weeks, 0, 2 * week))
        self._longest = max(lengths, default=0) if self.weekly else math.inf

    def __and__(self, other: "Availability") -> "Availability":
        turn = max(self.repeats_from, other.repeats_from)
        closed = self._listed_until(turn) + other._listed_until(turn)
        return Availability(closed, self.weekly + other.weekly, self.week or other.week, turn)

    def _listed_until(self, time: int) -> list[Period]:
        weeks = range(self.repeats_from, time, self.week) if self.week else ()
        return self.closed + [(a + week, b + week) for week in weeks for a, b in self.weekly]

    def opened(self, periods: Iterable[Period]) -> "Availability":
        """Return these hours with overtime, which must end before the weeks repeat."""
        last = self.closed[-1][1] if self.closed else 0
        closed = gaps([*gaps(self.closed, 0, last), *periods], 0, last)
        return Availability(closed, self.weekly, self.week, self.repeats_from)

    @property
    def settled(self) -> int:
        """The instant from which every week is like the one before."""
        return max(self.closed[-1][1] if self.closed else 0, self.repeats_from)

    def holds(self, unbroken: int) -> bool:
        """Whether windows keep coming that are open for this long without a break."""
        return self._longest >= max(unbroken, 1)

    def window(self, time: int) -> Window:
        """Return the rest of the window at ``time``, else the next. Needs ``holds(0)``."""
        asked, opens, closes = self._latest
        if asked <= time < closes:
            return (time if time > opens else opens), closes
        asked = time
        while True:
            begin, end = self._next_closure(time)
            if begin > time:
                self._latest = asked, time, begin
                return time, begin
            time = int(end)

    def _next_closure(self, time: int) -> tuple[float, float]:
        closure: tuple[float, float] = (math.inf, math.inf)
        if (position := bisect_right(self._closed_ends, time)) < len(self.closed):
            closure = self.closed[position]
        if self.week:
            weeks, into = divmod(max(time, self.repeats_from), self.week)
            more, position = divmod(bisect_right(self._weekly_ends, into), len(self.weekly))
            begin, end = self.weekly[position]
            offset = (weeks + more) * self.week
            closure = min(closure, (offset + begin, offset + end))
        return closure

    def earliest_start(self, time: int, unbroken: int = 0) -> int:
        """Return the first open instant with ``unbroken`` open time after it."""
        begin, end = self.window(time)
        while end - begin < unbroken:
            begin, end = self.window(int(end))
        return begin

    def finish(self, start: int, work: int) -> int:
        """Return when work ends that begins at ``start`` and pauses while closed."""
        begin, end = self.window(start)
        while end - begin < work:
            work -= int(end) - begin
            weeks = self._plain_weeks(int(end), work) if work > self.week > 0 else 0
            work -= weeks * self.open_per_week
            begin, end = self.window(int(end) + weeks * self.week)
        return begin + work

    def _plain_weeks(self, time: int, work: int) -> int:
        """Return how many weeks of the pattern alone lie ahead and still leave work to do."""
        if time < self.repeats_from:
            return 0
        weeks = (work - 1) // self.open_per_week
        if (position := bisect_right(self._closed_ends, time)) < len(self.closed):
            weeks = min(weeks, max(0, self.closed[position][0] - time) // self.week)
        return weeks

    def latest_start(self, finish: int, work: int) -> int:
        """Return the last instant, not below 0, from which work is done by ``finish``."""
        reach = max(work, 1)
        while reach < finish and self.finish(finish - reach, work) > finish:
            reach *= 2
        starts = range(max(0, finish - reach), max(0, finish - work) + 1)
        if starts and self.finish(starts[-1], work) <= finish:
            return starts[-1]
        too_late = bisect_left(starts, True, key=lambda start: self.finish(start, work) > finish)
        return max(starts.start + too_late - 1, 0)

    def spans(
        self, work: int, is_whole: bool, first: int, last: int
    ) -> Iterator[tuple[int, int, int]]:
        """Yield each time that work takes, pauses included, with a range of starts that gives it.

        The ranges include both ends, and cover all possible starts from ``first`` to ``last``.
        """
        start = first
        while (start := self.earliest_start(start, work * is_whole)) <= last:
            end = self.finish(start, work)
            # The span holds until the start or the end reaches the close of its window.
            room = min(self.window(start)[1] - 1 - start, last - start)
            if work:
                room = min(room, self.window(end - 1)[1] - end)
            yield end - start, start, start + int(room)
            start += int(room) + 1

    def closures(self, begin: int, end: int) -> Iterator[Period]:
        """Yield the closed parts of ``[begin, end)`` in order."""
        while begin < end:
            opens, closes = self.window(begin)
            if opens > begin:
                yield begin, min(opens, end)
            begin = int(min(closes, end))
