"""When a machine and its crews could not take on work, and why.

A long queue has many lots that wait through the same nights and the same work of others. So the
periods are kept with running sums, and a wait of any length is split with a few binary searches.
"""

from collections.abc import Iterator
from functools import cache
from typing import Literal, NamedTuple

import numpy as np

from simfactory.analysis.activities import machine_freed
from simfactory.analysis.judge.staffing import duties
from simfactory.analysis.judge.timetable import Timetable
from simfactory.model.availability import Availability
from simfactory.model.shop import NOTHING, CrewNeeds
from simfactory.model.trace import Ints, Trace

Cause = Literal[
    "machine",
    "closed",
    "crew",
    "material",
    "predecessor",
    "setup",
    "transport",
    "breakdown",
    "maintenance",
    "min_wait",
    "batch",
    "sequence",
    "release",
    "wip_limit",
    "schedule",
]


class Reason(NamedTuple):
    cause: Cause
    resource: str | None = None


class Periods:
    """A set of instants, made from rows of a begin and an end that may overlap."""

    def __init__(self, rows: Ints) -> None:
        rows = rows[rows[:, 0] < rows[:, 1]]
        rows = rows[np.argsort(rows[:, 0], kind="stable")]
        reach = np.maximum.accumulate(rows[:, 1])
        is_new = rows[:, 0] > np.append(NOTHING, reach[:-1])
        self.rows = np.column_stack([rows[is_new, 0], reach[np.roll(is_new, -1)]])

    def __or__(self, rows: Ints) -> "Periods":
        return Periods(np.concatenate([self.rows, rows]))

    def before(self, times: Ints) -> Ints:
        """Return how much of the set lies before each time."""
        begin, end = self.rows.T
        begun = np.searchsorted(begin, times)
        sums, ends = np.append(0, np.cumsum(end - begin)), np.append(0, end)
        covered: Ints = sums[begun] - np.maximum(ends[begun] - times, 0)
        return covered


class Needs(NamedTuple):
    """What a lot needs before it can go on."""

    machine: int
    crews: CrewNeeds
    has_machine: bool
    """Whether the machine is the lot's already, so that no other work can be in its way."""


class Obstacles:
    def __init__(self, trace: Trace, table: Timetable) -> None:
        self._trace, self._table = trace, table
        self._duties = list(duties(table))
        self._freed = machine_freed(trace, trace.end)
        self._unlimited = {machine.bay_of for machine in trace.shop.machines}
        self._stops: dict[tuple[int, Cause], list[tuple[int, int]]] = {}
        planned = set(trace.maintenance)
        for stop in trace.breakdowns:
            cause: Cause = "maintenance" if stop in planned else "breakdown"
            self._stops.setdefault((stop.machine, cause), []).append((stop.begin, stop.end))
        self._closed, self._short = cache(self._closures), cache(self._shortages)

    def split(self, needs: Needs, waits: Ints) -> Iterator[tuple[Reason, Ints]]:
        """Yield how much of each wait, a row of its begin and end, an obstacle accounts for.

        An instant with several obstacles goes to the first of them.
        """
        covered, counted = Periods(_rows([])), np.zeros(len(waits), np.int64)
        for reason, rows in self._in_order(needs):
            if len(rows):
                covered |= rows
                total = np.diff(covered.before(waits))[:, 0]
                yield reason, total - counted
                counted = total

    def _in_order(self, needs: Needs) -> Iterator[tuple[Reason, Ints]]:
        shop, machine = self._trace.shop, needs.machine
        spec = shop.machines[machine]
        yield Reason("closed", spec.id), self._closed(spec.availability)
        for crew, _ in needs.crews:
            yield Reason("closed", shop.crews[crew].id), self._closed(shop.crews[crew].availability)
        for cause in ("maintenance", "breakdown"):
            yield Reason(cause, spec.id), _rows(self._stops.get((machine, cause), []))
        if not needs.has_machine and machine not in self._unlimited:
            yield Reason("machine", spec.id), self._taken(machine)
        for crew, need in needs.crews:
            # Work that has its machine also has its crews, unless it lets them go in a pause.
            if need and (shop.crews[crew].free_in_pauses or not needs.has_machine):
                yield Reason("crew", shop.crews[crew].id), self._short(crew, need)

    def _closures(self, hours: Availability | None) -> Ints:
        return _rows(list(hours.closures(0, self._trace.end)) if hours else [])

    def _taken(self, machine: int) -> Ints:
        """Return the machine's setups, and its work up to when the last part has left."""
        trace, lane = self._trace, self._table.lanes[machine]
        setups = np.column_stack([trace.setup_start[lane], trace.setup_end[lane]])
        return np.concatenate([setups, np.column_stack([trace.start[lane], self._freed[lane]])])

    def _shortages(self, crew: int, need: int) -> Ints:
        """Return the periods in which fewer of a crew than ``need`` are free."""
        own = self._duties[crew]
        times = np.concatenate([own.begin, own.end])
        order = np.argsort(times, kind="stable")
        times, in_use = times[order], np.concatenate([own.need, -own.need])[order].cumsum()
        is_short = in_use[:-1] + need > self._trace.shop.crews[crew].size
        return Periods(np.column_stack([times[:-1], times[1:]])[is_short]).rows


def _rows(periods: list[tuple[int, int]]) -> Ints:
    return np.array(periods, np.int64).reshape(-1, 2)
