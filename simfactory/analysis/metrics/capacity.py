"""Each work centre's load against its open hours, period by period.

A schedule that the plant has run never exceeds its capacity, so the load alone shows no shortage.
Two more figures do: the work left waiting, and the work that the due dates ask for. For the
second, every order is planned forwards from its release and backwards from its due date as if no
machine had a queue, as in capacity requirements planning.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from itertools import accumulate, chain
from typing import NamedTuple

import numpy as np

from simfactory.analysis.activities import batch_maximum, work_ends
from simfactory.analysis.metrics.states import machine_stretches
from simfactory.analysis.sequences import Sequences
from simfactory.model.availability import Availability, Period, gaps, merged
from simfactory.model.shop import NEVER, NOTHING, CrewNeeds, Shop
from simfactory.model.trace import SETUP, WORKING, Ints, Trace

# Calendars are followed for so many lengths of the run. A later due date asks for no work in it.
_RUNS_AHEAD = 3
# Any start gives a lower bound on the shortfall, so of many a sample will do.
_STARTS_TRIED = 100


class CentreLoad(NamedTuple):
    """Each array has machine time in ticks, for each period."""

    id: str
    machines: int
    capacity: Ints
    """The hours in which a machine is open, and the crews of any of its work are on shift."""
    load: Ints
    """Work and setups. A lot that only runs out leaves its machine free."""
    waiting: Ints
    """Work that was ready, but had not begun at the period's end."""
    due: Ints
    """Work that must end in the period if its order is to be on time."""
    shortfall: Ints
    """The most by which work that is due exceeds the open hours since it could have begun."""


class _OpenTime:
    """A clock that stands still outside its windows."""

    def __init__(self, windows: list[Period]) -> None:
        self.windows = windows
        self.begins, self.ends = [begin for begin, _ in windows], [end for _, end in windows]
        self._before = [0, *accumulate(end - begin for begin, end in windows)]

    def _at(self, time: int) -> int:
        k = max(0, bisect_right(self.begins, time) - 1)
        return self._before[k] + max(0, min(time, self.ends[k]) - self.begins[k])

    def after(self, time: int, work: int) -> int:
        total = self._at(time) + work
        k = max(0, bisect_left(self._before, total) - 1)
        return max(time, self.begins[k] + total - self._before[k]) if work else time

    def before(self, time: int, work: int) -> int:
        total = max(0, self._at(time) - work)
        k = bisect_right(self._before, total) - 1
        return min(time, self.begins[k] + total - self._before[k])


def centre_loads(trace: Trace, edges: Sequence[int]) -> Iterator[CentreLoad]:
    """Yield the centres that are not unlimited. ``edges`` are the ticks that bound the periods."""
    shop, bars, bounds = trace.shop, machine_stretches(trace), np.array(edges)
    is_load = (bars.state == WORKING) & (bars.begin < work_ends(trace)[bars.row])
    is_load |= bars.state == SETUP
    work, run_time = np.zeros((2, len(trace.start)), np.int64)
    np.add.at(work, bars.row[is_load], (bars.end - bars.begin)[is_load])
    is_run = is_load & (bars.state == WORKING)
    np.add.at(run_time, bars.row[is_run], (bars.end - bars.begin)[is_run])

    @cache
    def clock_of(hours: Availability | None) -> _OpenTime:
        closed = hours.closures(0, _RUNS_AHEAD * trace.end) if hours else ()
        return _OpenTime(gaps(closed, 0, NEVER))

    table = Sequences(shop, trace)
    sites = np.array([*shop.sites, NOTHING])[trace.machine].tolist()
    clocks = {
        k: clock_of(shop.availability(sites[k], table.crews[k])) for k in trace.order.tolist()
    }
    staffed = _staffed_hours(shop)
    ready, earliest, latest = _windows(trace, table, run_time[trace.batch].tolist(), clocks)
    # A setup may run before its part is there, and then counts as begun.
    begun = np.where(trace.setup_work > 0, trace.setup_start, trace.start)
    first = 0
    for centre in shop.scenario.machines:
        own, first = range(first, first + centre.copies), first + centre.copies
        if centre.unlimited:
            continue
        here = is_load & (bars.machine >= own.start) & (bars.machine < own.stop)
        rows = np.unique(bars.row[here])
        rows = rows[np.argsort(latest[rows], kind="stable")]
        waits, dated = rows[ready[rows] < begun[rows]], rows[latest[rows] <= trace.end]
        windows: list[Period] = []
        for k in own:
            # A setup may run while the crews of the work are away.
            worked = here & (bars.machine == k) & (bars.state == SETUP)
            periods = zip(bars.begin[worked].tolist(), bars.end[worked].tolist(), strict=True)
            windows += merged(chain(periods, *(clock_of(hours).windows for hours in staffed[k])))
        opens, closes = np.array(windows, np.int64).T
        open_until = partial(_covered, opens, closes)
        has_come, has_begun = (_sum_before(t[waits], work[waits], bounds) for t in (ready, begun))
        yield CentreLoad(
            centre.id,
            centre.copies,
            np.diff(open_until(bounds)),
            np.diff(_covered(bars.begin[here], bars.end[here], bounds)),
            (has_come - has_begun)[1:],
            np.diff(_sum_before(latest[dated], work[dated], bounds[1:] + 1), prepend=0),
            _shortfall(work[dated], earliest[dated], latest[dated], open_until, bounds),
        )


def _staffed_hours(shop: Shop) -> list[set[Availability | None]]:
    """Return for each machine the hours that it shares with each team that may work on it."""
    teams: list[set[CrewNeeds]] = [set() for _ in shop.machines]
    for step in shop.operations if any(crew.availability for crew in shop.crews) else ():
        for machine in step.times:
            teams[machine].update(step.staffings or [step.crews])
    shared = [{shop.availability(k, team) for team in own} for k, own in enumerate(teams)]
    # Somebody with the skill may never be on shift while the machine is open.
    return [
        {hours for hours in own if hours is None or hours.holds(0)} or {machine.availability}
        for machine, own in zip(shop.machines, shared, strict=True)
    ]


def _windows(
    trace: Trace, table: Sequences, lengths: list[int], clocks: dict[int, _OpenTime]
) -> tuple[Ints, Ints, Ints]:
    """Return when each row was ready, and without queues its earliest start and its latest end."""
    shop, order = trace.shop, trace.order.tolist()
    earlier = {row: table.predecessors(row) for row in order}
    finish, steps = trace.finish.tolist(), table.steps
    ready = [shop.releases[k] for k in trace.operation.tolist()]
    earliest, soonest_end = ready.copy(), ready.copy()
    dates = [job.promise for job in shop.jobs]
    latest = [NEVER if (date := dates[step.job]) is None else date for step in steps]
    has_dates = any(date is not None for date in dates)
    for row in order:
        for other in earlier[row]:
            ready[row] = max(ready[row], finish[other])
            ends = earliest if steps[row].overlaps else soonest_end
            earliest[row] = max(earliest[row], ends[other])
        if has_dates:
            soonest_end[row] = clocks[row].after(earliest[row], lengths[row])
    for row in reversed(order) if has_dates else ():
        # An order that is late even without queues is needed as soon as it can be done. More
        # capacity would not do better.
        start = latest[row] = max(latest[row], soonest_end[row])
        if start < NEVER and not steps[row].overlaps:
            start = clocks[row].before(start, lengths[row])
        for other in earlier[row]:
            latest[other] = min(latest[other], start)
    # A batch is ready with its last lot, and due with its most urgent one.
    return (
        batch_maximum(trace.batch, np.array(ready)),
        -batch_maximum(trace.batch, -np.array(earliest)),
        -batch_maximum(trace.batch, -np.array(latest)),
    )


def _shortfall(
    work: Ints, earliest: Ints, latest: Ints, open_until: Callable[[Ints], Ints], bounds: Ints
) -> Ints:
    """Compare work with open time, from earliest starts to each latest end. Those are sorted."""
    worst, last, starts = np.zeros(len(bounds) - 1, np.int64), bounds[1:], np.unique(earliest)
    starts = starts[:: 1 + len(starts) // _STARTS_TRIED]
    period = np.maximum(bounds.searchsorted(latest) - 1, 0)
    open_when_due, open_at_last = open_until(latest), open_until(last)
    for since, opened in zip(starts.tolist(), open_until(starts).tolist(), strict=True):
        is_in = earliest >= since
        lack = work[is_in].cumsum() - (open_when_due[is_in] - opened)
        np.maximum.at(worst, period[is_in], lack)
        # What is short at a period's end is still short as the next begins.
        left = _sum_before(latest[is_in], work[is_in], last + 1) - (open_at_last - opened)
        worst[1:] = np.maximum(worst[1:], np.where(last > since, left, 0)[:-1])
    return worst


def _sum_before(times: Ints, amounts: Ints, bounds: Ints) -> Ints:
    order = np.argsort(times, kind="stable")
    return np.append(0, amounts[order].cumsum())[times[order].searchsorted(bounds)]


def _covered(begins: Ints, ends: Ints, times: Ints) -> Ints:
    """Return the total length of the periods up to each time."""
    total = np.zeros(len(times), np.int64)
    for sign, edges in ((1, begins), (-1, ends)):
        passed = np.sort(edges).searchsorted(times)
        total += sign * (passed * times - _sum_before(edges, edges, times))
    return total
