"""Splits each job's time from release to completion into work and what it waited for.

An instant at which any of the job's operations is worked on is work. Any other belongs to the
operation that has paused, or else to the next to start. The lot first waits until it is ready,
and after that for its machine and crews. Every instant is booked once, so the parts add up.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from simfactory.analysis.activities import work_ends
from simfactory.analysis.judge.timetable import Timetable
from simfactory.analysis.metrics.levels import entries, work_in_progress
from simfactory.analysis.metrics.objectives import completions
from simfactory.analysis.metrics.obstacles import Needs, Obstacles, Reason
from simfactory.analysis.metrics.states import machine_stretches
from simfactory.analysis.metrics.stock import pegging
from simfactory.model.availability import Period, gaps, merged
from simfactory.model.memory import collector_paused
from simfactory.model.recipes import busy_time
from simfactory.model.shop import NOTHING, CrewNeeds
from simfactory.model.supplies import Supplies
from simfactory.model.trace import SETUP, WORKING, Trace

_LATER_START = Reason("schedule")


class LeadTime(NamedTuple):
    """In ticks."""

    total: int
    work: int
    waits: Counter[Reason]


def lead_times(trace: Trace, *, by_rule: bool = False) -> list[LeadTime | None]:
    """Return each job's, or None if it is not complete. Only a rule keeps to a ``wip_limit``."""
    with collector_paused():
        return _Splitter(trace, by_rule).lead_times()


def _take_until(periods: list[Period], time: int) -> Iterator[Period]:
    """Remove and yield what lies before a time, from periods that are listed latest first."""
    while periods and periods[-1][0] < time:
        begin, end = periods.pop()
        if end > time:
            periods.append((time, end))
        yield begin, min(end, time)


class _Splitter:
    def __init__(self, trace: Trace, by_rule: bool) -> None:
        self._trace, self._shop = trace, trace.shop
        self._table = Timetable.of_trace(trace)
        self._start, self._finish = trace.start.tolist(), trace.finish.tolist()
        self._work_end = work_ends(trace)
        self._completions = completions(trace).tolist()
        self._takes = Supplies(trace.shop).takes
        is_limited = by_rule and trace.shop.wip_limit
        self._wip = (*work_in_progress(trace), entries(trace)) if is_limited else None
        self._predecessor = cache(self._last_predecessor)
        self._active: dict[tuple[int, int], list[Period]] = defaultdict(list)
        """By state and the first row of a batch, when its work or its setup went on."""
        for _, state, begin, end, row in np.column_stack(machine_stretches(trace)).tolist():
            if state in (WORKING, SETUP):
                self._active[state, row].append((begin, end))
        self._supplied: dict[int, tuple[int, Reason]] = {}
        """For each row, when the last of its materials was there, first in, first out."""
        for peg in pegging(trace):
            if peg.available > self._supplied.get(peg.consumer, (0,))[0]:
                reason = Reason("material", self._shop.materials[peg.material].id)
                self._supplied[peg.consumer] = peg.available, reason
        self._batches_filled: dict[int, int] = {}
        self._waits = [Counter[Reason]() for _ in trace.shop.jobs]
        self._queued: dict[Needs, list[tuple[int, int, int, Reason]]] = defaultdict(list)
        """The job, begin and end of each wait for a machine and its crews, and the reason for
        whatever part of it none of them accounts for."""

    def lead_times(self) -> list[LeadTime | None]:
        work = {k: self._follow(k) for k, end in enumerate(self._completions) if end != NOTHING}
        obstacles = Obstacles(self._trace, self._table)
        for needs, queued in self._queued.items():
            periods = np.array([each[1:3] for each in queued], np.int64).reshape(-1, 2)
            rest = periods[:, 1] - periods[:, 0]
            for reason, times in obstacles.split(needs, periods):
                rest -= times
                for k, time in zip(times.nonzero()[0], times[times > 0].tolist(), strict=True):
                    self._waits[queued[k][0]][reason] += time
            for k, time in zip(rest.nonzero()[0], rest[rest > 0].tolist(), strict=True):
                self._waits[queued[k][0]][queued[k][3]] += time
        return [
            LeadTime(self._completions[k] - job.release, work[k], self._waits[k])
            if k in work
            else None
            for k, job in enumerate(self._shop.jobs)
        ]

    def _follow(self, job: int) -> int:
        """Book a job's waits, and return its time in work."""
        rows, end = self._table.rows_of(job), self._completions[job]
        worked = merged(period for row in rows for period in self._worked(row))
        idle = gaps(worked, self._shop.jobs[job].release, end)[::-1]
        for row in rows:
            for period in _take_until(idle, self._start[row]):
                self._await_start(job, row, *period)
            for period in _take_until(idle, self._finish[row]):
                self._await_resumption(job, row, *period)
        # A lot that was in no sample is complete when the jobs before it are.
        for begin, _ in idle:
            self._waits[job][self._predecessor(job)[1]] += end - begin
        return sum(end - begin for begin, end in worked)

    def _worked(self, row: int) -> list[Period]:
        freed = int(self._work_end[row])
        own = self._active.get((WORKING, int(self._trace.batch[row])), ())
        return [*((begin, min(end, freed)) for begin, end in own), (freed, self._finish[row])]

    def _await_resumption(self, job: int, row: int, begin: int, end: int) -> None:
        needs = Needs(self._site(row), self._table.crews[row], has_machine=True)
        is_fed = row in self._table.feeders and self._shop.transport
        otherwise = Reason("transport", self._name(row)) if is_fed else _LATER_START
        self._queued[needs].append((job, begin, end, otherwise))

    def _await_start(self, job: int, row: int, now: int, start: int) -> None:
        # Of all that the lot lacks, what comes last decides, and so takes the whole wait.
        ready, reason = self._ready(row)
        if (ready := min(ready, start)) > now:
            self._waits[job][reason] += ready - now
            now = ready
        sets_off, arrives = (min(max(now, time), start) for time in self._journey(row))
        if sets_off < arrives:
            self._queue(job, row, now, sets_off)
            self._waits[job][Reason("transport", self._name(row))] += arrives - sets_off
            now = arrives
        self._queue(job, row, now, start)

    def _ready(self, row: int) -> tuple[int, Reason]:
        """Return when the lot may start as far as it depends on no machine or crew, and why."""
        table, step = self._table, self._table.steps[row]
        limits = [(self._shop.release(int(table.operation[row])), Reason("release"))]
        if self._shop.jobs[step.job].after:
            limits.append(self._predecessor(step.job))
        if step.wait and (since := table.wait_begin(row, self._trace.finish)) is not None:
            limits.append((since + step.wait.least, Reason("min_wait")))
        if row in self._supplied:
            limits.append(self._supplied[row])
        return max(limits, key=lambda limit: limit[0])

    def _end_of(self, job: int) -> int:
        """A job with an operation left out is never complete, but others follow the rest."""
        if self._completions[job] != NOTHING:
            return int(self._completions[job])
        return max((self._finish[row] for row in self._table.rows_of(job)), default=0)

    def _last_predecessor(self, job: int) -> tuple[int, Reason]:
        last = max(self._shop.jobs[job].after, key=self._end_of)
        return self._end_of(last), Reason("predecessor", self._shop.jobs[last].id)

    def _journey(self, row: int) -> Period:
        """Return when the part was on its way to the machine."""
        trace, table = self._trace, self._table
        if not self._shop.transport:
            return 0, 0
        source, arrival = int(table.came_from[row]), int(trace.arrival[row])
        if source == NOTHING:
            is_assembled = self._shop.jobs[table.steps[row].job].routing == "concurrent"
            return 0, arrival if is_assembled and table.steps[row].after else 0
        return 0 if row in table.feeders else int(trace.cleared[source]), arrival

    def _queue(self, job: int, row: int, begin: int, end: int) -> None:
        """Book a time in which the lot was ready: before its setup, during it and after it."""
        if begin >= end:
            return
        trace, site, crews = self._trace, self._site(row), self._crews(row)
        first = int(trace.batch[row])
        if trace.setup_work[first] and trace.setup_end[first] > begin:
            setters = self._shop.machines[site].setup_crews
            since, until = max(begin, int(trace.setup_start[first])), int(trace.setup_end[first])
            since, until = min(since, end), min(until, end)
            self._stand(job, row, Needs(site, (*setters, *crews), False), begin, since)
            pauses = gaps(self._active[SETUP, first], since, until)
            self._queued[Needs(site, setters, True)] += ((job, *p, _LATER_START) for p in pauses)
            if setup := until - since - sum(b - a for a, b in pauses):
                self._waits[job][Reason("setup", self._name(row))] += setup
            begin = until
        self._stand(job, row, Needs(site, crews, False), begin, end)

    def _stand(self, job: int, row: int, needs: Needs, begin: int, end: int) -> None:
        for until, reason in self._reasons_to_idle(row, begin, end) if begin < end else ():
            if begin < (until := min(until, end)):
                self._queued[needs].append((job, begin, until, reason))
                begin = until

    def _reasons_to_idle(self, row: int, begin: int, end: int) -> Iterator[tuple[int, Reason]]:
        """Yield why a machine that could work does not start the lot, each up to an instant."""
        table, shop, name = self._table, self._shop, self._name(row)
        if (previous := int(table.previous[row])) != NOTHING:
            begin = max(begin, self._start[previous])
        if self._wip is not None and end <= self._wip[2][table.steps[row].job]:
            # The last change before the job entered made room for it.
            times, levels, _ = self._wip
            if levels[max(int(times.searchsorted(end)) - 1, 0)] >= (shop.wip_limit or 0):
                yield end, Reason("wip_limit")
        yield begin, Reason("sequence", name)
        machine, step = int(table.machine[row]), table.steps[row]
        if shop.machines[machine].capacity:
            yield self._filled(int(table.batch[row])), Reason("batch", name)
        if not step.interruptible and (hours := shop.availability(machine, table.crews[row])):
            # Work that may not pause does not begin in what is left of a shift.
            length = busy_time(step, machine)
            for closes, opens in hours.closures(begin, self._start[row]):
                yield closes - length, _LATER_START
                yield opens, Reason("closed", self._closing(row, closes))
        yield end, _LATER_START

    def _filled(self, first: int) -> int:
        """Return when a batch had all its lots. One that runs short waited for more in vain."""
        if first not in self._batches_filled:
            table, lots = self._table, self._table.batch_of(first)
            load = sum(self._shop.jobs[table.steps[lot].job].load for lot in lots)
            _, least = self._shop.batch_limits(table.operation[first], table.machine[first])
            filled = self._start[first] if load < least else max(map(self._came, lots))
            self._batches_filled[first] = filled
        return self._batches_filled[first]

    def _came(self, row: int) -> int:
        """Return when a lot was there to join its batch."""
        source = int(self._table.came_from[row])
        done = 0 if source == NOTHING else self._finish[source]
        return max(self._ready(row)[0], done, self._journey(row)[1])

    def _closing(self, row: int, time: int) -> str:
        """Name the machine, or else the crew, that is closed at an instant."""
        shop = self._shop
        owners = [shop.machines[self._site(row)]], (shop.crews[k] for k, _ in self._crews(row))
        return next(
            owner.id
            for kind in owners
            for owner in kind
            if owner.availability and owner.availability.earliest_start(time) > time
        )

    def _crews(self, row: int) -> CrewNeeds:
        """Return the crews that work on a row, with the tools that its lot takes there."""
        crews, tools = self._table.crews[row], len(self._shop.crews)
        if not (taken := [each for each in self._takes.get(row, ()) if each[0] < tools]):
            return crews
        needs = dict(crews)
        return tuple((needs | {tool: needs.get(tool, 0) + n for tool, n in taken}).items())

    def _site(self, row: int) -> int:
        return self._shop.sites[int(self._trace.machine[row])]

    def _name(self, row: int) -> str:
        return self._shop.machines[self._site(row)].id
