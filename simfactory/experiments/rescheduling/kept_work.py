"""Tells which operations of a run stay as they are, at the time now."""

from collections.abc import Iterator
from itertools import pairwise

from simfactory.analysis.judge.timetable import Timetable
from simfactory.experiments.overdue_waits import too_long_waits
from simfactory.model.shop import NOTHING
from simfactory.model.supplies import Supplies
from simfactory.model.trace import Trace


def begun_operations(trace: Trace, now: int) -> set[int]:
    started = {k for k in trace.order.tolist() if trace.start[k] < now}
    return started.union(k for k in trace.shop.running if trace.start[k] != NOTHING)


def kept_operations(trace: Trace, now: int, *, whole_jobs: bool) -> set[int]:
    """Return what is done, running or being set up, and all that cannot be parted from it."""
    shop, table, suppliers = trace.shop, Timetable.of_trace(trace), _Suppliers(trace, now)
    begins = trace.start - trace.setup_work
    # A setup is no reason to start a lot that would then wait too long.
    spoilt = {shop.operations[k].job for k in too_long_waits(trace)}
    held_back = {int(trace.batch[k]) for job in spoilt for k in shop.jobs[job].operations}
    pending: list[int] = [
        k for k in trace.order.tolist() if begins[k] < now and trace.batch[k] not in held_back
    ]
    pending += begun_operations(trace, now)
    kept: set[int] = set()
    run_ends = _ends_of_least_runs(table)
    while pending:
        operation = pending.pop()
        if operation in kept or operation == NOTHING or trace.start[operation] == NOTHING:
            continue
        kept.add(operation)
        step = shop.operations[operation]
        job = shop.jobs[step.job]
        pending += [int(table.previous[operation]), int(table.came_from[operation])]
        pending += [*table.predecessors(operation), *step.synchronized]
        pending += [*table.batch_of(operation), *suppliers.of(operation)]
        pending.append(run_ends.get(operation, NOTHING))
        pending += job.operations if job.no_wait or whole_jobs else ()
    return kept


def _ends_of_least_runs(table: Timetable) -> dict[int, int]:
    """For each lot that begins a run, return the one with which the run reaches its min_run.

    A plan for the work that is left knows nothing of a run that has begun, so that is kept whole.
    """
    ends = {}
    for spec, lane in zip(table.shop.machines, table.lanes, strict=True):
        firsts = table.changeover[lane].nonzero()[0].tolist() if spec.min_run > 1 else []
        for first, cut in pairwise([*firsts, len(lane)]):
            ends[int(lane[first])] = int(lane[min(first + spec.min_run, cut) - 1])
    return ends


class _Suppliers:
    """The work still to end that makes a material or gives a tool back."""

    def __init__(self, trace: Trace, now: int) -> None:
        self._trace, self._supplies = trace, Supplies(trace.shop)
        self._givers: list[list[int]] = [[] for _ in self._supplies.initial]
        """For each supply, the last to end first."""
        for k in sorted(self._supplies.gives, key=lambda k: -trace.finish[k]):
            for supply, _ in self._supplies.gives[k] if trace.finish[k] >= now else ():
                self._givers[supply].append(k)

    def of(self, operation: int) -> Iterator[int]:
        """Yield those that an operation may count on, unless they have been yielded before."""
        trace, step = self._trace, self._trace.shop.operations[operation]
        team = step.team(int(trace.staffing[operation]))
        for supply, _ in (*self._supplies.takes.get(operation, ()), *team):
            givers = self._givers[supply]
            while givers and trace.finish[givers[-1]] <= trace.start[operation]:
                yield givers.pop()
