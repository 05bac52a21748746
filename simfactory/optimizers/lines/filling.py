"""A quick first assignment: fill station after station by positional weight.

W. B. Helgeson and D. P. Birnie's rule. Workers, where there are any, stand in the order listed.
"""

import heapq

from simfactory.model.line import IMPOSSIBLE, Line, LinePlan
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.lines.bounds import cycle_time_bound, work_of

# Without a limit, thousands of free tasks would each be tried at every station.
_MAX_PASSED_OVER = 100


def filled(
    line: Line, objective: str, *, stations: int | None = None, budget: Budget | None = None
) -> LinePlan:
    """Return a plan that keeps precedence, on the first ``stations`` or else on any.

    It may break the required cycle time, or give a station a task that it cannot do.
    """
    stations = stations or line.stations or len(line.order)
    filler = _Filler(line, stations)
    if objective == "stations":
        assert line.cycle_time is not None
        places = filler.fill(line.cycle_time)[0]
    else:
        places = filler.tightest(cycle_time_bound(line, stations), budget or Budget())
    return LinePlan(places, list(range(len(line.scenario.workers))) or None)


class _Filler:
    def __init__(self, line: Line, stations: int) -> None:
        self.line = line
        columns = line.times.T.tolist()
        self.times: list[list[int]] = columns * stations if line.is_uniform else columns[:stations]
        self.latest = [stations - 1] * len(line.order)
        """The last station that can do a task and leaves its followers one too."""
        for task in reversed(line.order):
            last = min((self.latest[later] for later in line.followers[task]), default=stations - 1)
            able = (s for s in range(last, -1, -1) if self.times[s][task] != IMPOSSIBLE)
            self.latest[task] = next(able, last)
        weights = work_of(line).tail.tolist()
        self.ranks = [(self.latest[task], -weight, task) for task, weight in enumerate(weights)]

    def tightest(self, low: int, budget: Budget) -> list[int]:
        """Bisect for the lowest cycle time at which the stations take every task."""
        best, high = self.fill(low)
        while low < high and budget.remaining:
            middle = (low + high) // 2
            places, largest = self.fill(middle)
            if largest < high:
                best, high = places, largest
            if largest > middle:
                low = middle + 1
        return best

    def fill(self, cycle_time: int) -> tuple[list[int], int]:
        """Return each task's station, and the largest load. A task that cannot wait overfills."""
        unmet = [len(earlier) for earlier in self.line.after]
        ready = sorted(self.ranks[task] for task, count in enumerate(unmet) if not count)
        places, largest = [0] * len(unmet), 0
        for station, times in enumerate(self.times):
            load, passed_over = 0, list[tuple[int, int, int]]()
            while ready and len(passed_over) < _MAX_PASSED_OVER:
                latest, _, task = rank = heapq.heappop(ready)
                if latest > station and not 0 <= times[task] <= cycle_time - load:
                    passed_over.append(rank)
                    continue
                places[task] = station
                load += max(0, times[task])
                for later in self.line.followers[task]:
                    unmet[later] -= 1
                    if not unmet[later]:
                        heapq.heappush(ready, self.ranks[later])
            for rank in passed_over:
                heapq.heappush(ready, rank)
            largest = max(largest, load)
        return places, largest
