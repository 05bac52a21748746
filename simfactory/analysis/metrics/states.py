"""What each machine and each job spent its time on."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simfactory.analysis.activities import machine_freed, per_job, steps_of, work_ends
from simfactory.analysis.metrics.objectives import completions
from simfactory.model.availability import Period, gaps, merged
from simfactory.model.shop import NEVER, NOTHING, CrewNeeds
from simfactory.model.trace import (
    BLOCKED,
    DOWN,
    IDLE,
    OFF_SHIFT,
    SETUP,
    STATES,
    WORKING,
    Ints,
    Trace,
)


class Stretches(NamedTuple):
    """Periods in which a machine is in one state. They do not overlap; the rest is idle."""

    machine: Ints
    state: Ints
    begin: Ints
    end: Ints
    row: Ints
    """The row of the trace, or the first of its batch. NOTHING for a break or a repair. Where
    lots only run out, it is one of those."""


def machine_stretches(trace: Trace) -> Stretches:
    shop = trace.shop
    is_first = trace.batch == np.arange(len(trace.batch))
    work_end = work_ends(trace)
    spans = {
        WORKING: (trace.start, work_end),
        SETUP: (trace.setup_start, trace.setup_end),
        BLOCKED: (trace.finish, machine_freed(trace, trace.end)),
    }
    # Where the trace says when work went on, the machine is idle in between.
    row, since, until, is_setup = np.array(trace.stretches, np.int64).reshape(-1, 4).T
    doing = np.where(is_setup, SETUP, WORKING)
    blocks = [np.column_stack([trace.machine[row], doing, since, until, row])[until > since]]
    for state, (begin, end) in spans.items():
        is_whole = is_first.copy()
        is_whole[row[doing == state]] = False
        k = np.flatnonzero(is_whole & (begin != NOTHING) & (end > begin))
        blocks.append(
            np.column_stack([trace.machine[k], np.full(len(k), state), begin[k], end[k], k])
        )
    table = np.concatenate(blocks)
    table = table[np.argsort(np.array(shop.sites)[table[:, 0]], kind="stable")]
    cuts = np.searchsorted(np.array(shop.sites)[table[:, 0]], np.arange(len(shop.machines) + 1))
    repairs: list[list[Period]] = [[] for _ in shop.machines]
    for machine, begin_repair, end_repair in trace.breakdowns:
        repairs[machine].append((begin_repair, end_repair))
    has_crew_hours = any(crew.availability for crew in shop.crews)
    is_cut = np.zeros(len(table), bool)
    pieces: list[tuple[int, ...]] = []
    for machine, spec in enumerate(shop.machines):
        # Bays have the breaks of their unlimited machine, which are listed for that alone.
        if spec.bay_of == NOTHING and (repairs[machine] or spec.availability or has_crew_hours):
            pauses = _Pauses(trace, machine, repairs[machine])
            here = np.arange(cuts[machine], cuts[machine + 1])
            here = here if has_crew_hours else here[pauses.touch(table[here, 2], table[here, 3])]
            is_cut[here] = True
            pieces += pauses.stretches(table[here].tolist())
    table = np.concatenate([table[~is_cut], np.array(pieces, np.int64).reshape(-1, 5)])
    running_out = np.flatnonzero(work_end < trace.finish)
    for machine in np.unique(trace.machine[running_out]).tolist():
        rows, taken = running_out[trace.machine[running_out] == machine], table[:, 0] == machine
        table = np.concatenate([table, _running_out(trace, rows, table[taken, 2:4])])
    return Stretches(*table[np.lexsort((table[:, 2], table[:, 0]))].T)


def _running_out(trace: Trace, rows: Ints, taken: Ints) -> Ints:
    """Return the stretches in which one machine's ``rows`` run out and it is not ``taken``."""
    rows = rows[np.argsort(trace.departure[rows], kind="stable")]
    # Each lot gets the time by which it outlasts those before it.
    end = np.maximum.accumulate(trace.finish[rows])
    begin = np.maximum(trace.departure[rows], np.append(0, end[:-1]))
    idle_from, idle_until = (
        np.append(0, np.sort(taken[:, 1])),
        np.append(np.sort(taken[:, 0]), NEVER),
    )
    # Pair each lot with the idle periods that it meets, which are consecutive.
    first = idle_until.searchsorted(begin, "right")
    counts = np.maximum(idle_from.searchsorted(end) - first, 0)
    lot = np.repeat(np.arange(len(rows)), counts)
    idle = first[lot] + np.arange(len(lot)) - (counts.cumsum() - counts)[lot]
    begin, end = np.maximum(begin[lot], idle_from[idle]), np.minimum(end[lot], idle_until[idle])
    columns = trace.machine[rows[lot]], np.full(len(lot), WORKING), begin, end, rows[lot]
    found: Ints = np.column_stack(columns)[end > begin]
    return found


class _Pauses:
    """The breaks and repairs of one machine."""

    def __init__(self, trace: Trace, machine: int, repairs: list[Period]) -> None:
        self._trace = trace
        self._machine = machine
        self._repairs = repairs
        self._off_shift = self._closures(())
        self._by_crews: dict[CrewNeeds, list[Period]] = {(): merged(repairs + self._off_shift)}

    def _closures(self, crews: CrewNeeds) -> list[Period]:
        hours = self._trace.shop.availability(self._machine, crews)
        return list(hours.closures(0, self._trace.end)) if hours else []

    def touch(self, begin: Ints, end: Ints) -> NDArray[np.bool_]:
        """Return which of the periods have a pause of the machine's own in them."""
        firsts, lasts = np.array(self._by_crews[()], np.int64).reshape(-1, 2).T
        return np.searchsorted(lasts, begin, "right") < np.searchsorted(firsts, end)

    def stretches(self, spans: list[list[int]]) -> Iterator[tuple[int, ...]]:
        """Yield the pauses themselves, and what is left of the spans around them."""
        shop, machine = self._trace.shop, self._machine
        yield from ((machine, OFF_SHIFT, *period, NOTHING) for period in self._off_shift)
        for repair in self._repairs:
            yield from ((machine, DOWN, *p, NOTHING) for p in _outside(self._off_shift, *repair))
        for place, state, begin, end, row in spans:
            step = shop.operations[self._trace.operation[row]]
            crews = step.team(self._trace.staffing[row]) if state == WORKING else ()
            crews = shop.machines[machine].setup_crews if state == SETUP else crews
            if crews not in self._by_crews:
                self._by_crews[crews] = merged(self._repairs + self._closures(crews))
            for period in _outside(self._by_crews[crews], begin, end):
                yield place, state, *period, row


def _outside(pauses: list[Period], begin: int, end: int) -> list[Period]:
    first = bisect_right(pauses, begin, key=lambda pause: pause[1])
    return gaps(pauses[first : bisect_left(pauses, (end,))], begin, end)


def machine_times(trace: Trace) -> Ints:
    """Return a row for each machine with its time in each of `STATES`. Rows sum to the horizon."""
    stretches = machine_stretches(trace)
    times = np.zeros((len(trace.shop.machines), len(STATES)), np.int64)
    np.add.at(times, (stretches.machine, stretches.state), stretches.end - stretches.begin)
    times[:, OFF_SHIFT] = times[trace.shop.sites, OFF_SHIFT]
    times[:, IDLE] = trace.end - times.sum(axis=1)
    return times


def waiting_times(trace: Trace) -> Ints:
    """Return each job's time from release to completion with no operation under way."""
    jobs, completion = trace.shop.jobs, completions(trace)
    under_way = per_job(trace, np.add, trace.finish - trace.start)
    overlapping: dict[int, list[Period]] = {
        position: []
        for position, job in enumerate(jobs)
        if job.routing == "concurrent" or job.transfer_lots > 1
    }
    for row, step in enumerate(steps_of(trace.shop, trace.operation) if overlapping else ()):
        if step.job in overlapping:
            overlapping[step.job].append((int(trace.start[row]), int(trace.finish[row])))
    for position, periods in overlapping.items():
        under_way[position] = sum(end - begin for begin, end in merged(periods))
    waiting = completion - [job.release for job in jobs] - under_way
    return np.where(completion == NOTHING, NOTHING, waiting)
