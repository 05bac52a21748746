"""Who does what when, as a plan states it or as a trace shows it. The judge reads both alike.

What follows from the shop's data, such as setups, precedence and ends by the calendar, is worked
out here anew. Borrowing the plant's code for it would pass the plant's faults as well.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from simfactory.analysis.activities import batch_maximum, batches, label, steps_of
from simfactory.analysis.judge.open_time import OpenTime, open_time
from simfactory.analysis.judge.violation import Finding, Kind
from simfactory.model.plan import Plan
from simfactory.model.shop import NEVER, NOTHING, CrewNeeds, Shop
from simfactory.model.trace import Ints, Trace


class Timetable:
    """Arrays have an item for each row, but only those in ``order`` mean anything.

    The rows are those of a `Trace`, so row ``k`` is the first attempt at operation ``k``. A plan
    has no others.
    """

    end: Ints
    """The end on which the timetable's later work counts."""
    true_end: Ints
    """The end that the start really leads to."""
    setup_start: dict[int, int]
    """Where it is known."""

    def __init__(self, shop: Shop, source: Plan | Trace, batch: Ints) -> None:
        self.shop = shop
        self._trace = trace = source if isinstance(source, Trace) else None
        self.order = order = np.asarray(source.order, np.int64)
        self.machine = machine = np.asarray(source.machine, np.int64)
        self.start = np.asarray(source.start, np.int64)
        self.batch, self._batches = batch, batches(batch)
        self.operation = trace.operation if trace else np.arange(len(batch))
        self.steps = steps_of(shop, self.operation)
        self.rank = np.full(len(batch), NOTHING)
        self.rank[order] = np.arange(len(order))
        self.repeats: dict[int, list[int]] = {}
        """The further attempts of each job that has any."""
        for row in order[order >= len(shop.operations)].tolist():
            self.repeats.setdefault(self.steps[row].job, []).append(row)
        firsts = order[self.batch[order] == order]
        by_machine = firsts[np.argsort(machine[firsts], kind="stable")]
        cuts = np.searchsorted(machine[by_machine], np.arange(1, len(shop.machines)))
        self.lanes = np.split(by_machine, cuts)
        """Each machine's work in order. A batch is there once, by its first row."""
        previous = np.full(len(batch), NOTHING)
        for lane in self.lanes:
            previous[lane[1:]] = lane[:-1]
        self.previous = previous[self.batch]
        """The row before it in its machine's lane."""

    @classmethod
    def of_trace(cls, trace: Trace) -> "Timetable":
        table = cls(trace.shop, trace, trace.batch)
        table.end = table.true_end = trace.finish
        with_setup = np.flatnonzero(trace.setup_start != NOTHING)
        starts = trace.setup_start[with_setup].tolist()
        table.setup_start = dict(zip(with_setup.tolist(), starts, strict=True))
        return table

    @classmethod
    def of_plan(cls, shop: Shop, plan: Plan) -> "Timetable":
        batch = np.arange(len(plan.machine))
        for first, others in plan.batches.items():
            batch[list(others)] = first
        table = cls(shop, plan, batch)
        start = table.start
        table.true_end = table.end_by_calendar
        # A plan that starts where it may not has overlooked the calendar altogether.
        table.end = np.where(table.opening > start, start + table.length, table.true_end)
        if plan.end:
            stated = np.array([NEVER if time is None else time for time in plan.end])
            table.end = np.clip(stated, start, table.end)
        given = enumerate(plan.setup_start or ())
        table.setup_start = {row: time for row, time in given if time is not None}
        return table

    @cached_property
    def length(self) -> Ints:
        """The planned length of the work. A batch takes the longest of its rows."""
        pairs = zip(self.steps, self.machine.tolist(), strict=True)
        lengths = np.array([step.times.get(machine, 0) for step, machine in pairs], np.int64)
        return batch_maximum(self.batch, lengths)

    @cached_property
    def crews(self) -> list[CrewNeeds]:
        """A batch is worked by the crews of its first row."""
        return [self.steps[first].crews for first in self.batch.tolist()]

    @cached_property
    def release(self) -> Ints:
        own, job = np.array([(step.release, step.job) for step in self.steps], np.int64).T
        release: Ints = np.maximum(own, np.array([each.release for each in self.shop.jobs])[job])
        return release

    @cached_property
    def setup(self) -> Ints:
        """The length of the setup after the machine's previous work: as planned, or as drawn."""
        if self._trace and self._trace.is_sampled:
            return self._trace.setup_work
        setup = np.zeros(len(self.machine), np.int64)
        for machine, (spec, lane) in enumerate(zip(self.shop.machines, self.lanes, strict=True)):
            family, lengths = spec.initial_family, []
            for step in map(self.steps.__getitem__, lane.tolist()):
                length = step.setups.get(machine, 0) if step.setups else 0
                if (family, step.family) in spec.setups:
                    length += spec.setups[family, step.family]
                elif NOTHING != family != step.family:
                    length += spec.default_setup
                family = step.family
                lengths.append(length)
            setup[lane] = lengths
        return setup

    @cached_property
    def holder(self) -> Ints:
        """Of all rows before it in its machine's lane, the one that ends last."""
        holder = np.full(len(self.machine), NOTHING)
        for lane in self.lanes:
            ends = self.end[lane]
            is_record = ends == np.maximum.accumulate(ends)
            latest = np.maximum.accumulate(np.where(is_record, np.arange(len(lane)), 0))
            holder[lane[1:]] = lane[latest[:-1]]
        return holder[self.batch]

    @cached_property
    def came_from(self) -> Ints:
        """The row from whose machine the part comes; NOTHING if it comes from outside."""
        came_from = np.arange(len(self.machine)) - 1
        came_from[[job.operations.start for job in self.shop.jobs]] = NOTHING
        came_from[(self.rank[came_from] == NOTHING) | (self.rank == NOTHING)] = NOTHING
        came_from[len(self.shop.operations) :] = NOTHING
        for position, job in enumerate(self.shop.jobs):
            if job.routing != "sequence":
                came_from[job.operations.start : job.operations.stop] = NOTHING
            if job.routing == "any_order":
                route = self.rows_of(position)
                came_from[route[1:]] = route[:-1]
            elif job.routing == "sequence" and position in self.repeats:
                for earlier, row in pairwise(self.rows_of(position)):
                    # After an operation that is left out, the part still comes from outside.
                    if came_from[row] != NOTHING or row not in job.operations:
                        came_from[row] = earlier
        return came_from

    def batch_of(self, row: int) -> list[int]:
        """Return all rows of a row's batch, from its first."""
        return self._batches.get(self.batch[row], [row])

    def rows_of(self, job: int) -> list[int]:
        """Return a job's rows that are in the timetable, in its order."""
        firsts = (k for k in self.shop.jobs[job].operations if self.rank[k] != NOTHING)
        return sorted([*firsts, *self.repeats.get(job, ())], key=self.rank.__getitem__)

    def predecessors(self, row: int) -> list[int]:
        """Return the rows that must end first, looking through operations that are left out."""
        operation, job = int(self.operation[row]), self.steps[row].job
        pending = list(self._follows(operation))
        for other in pending:
            if self.rank[other] == NOTHING:
                pending += [k for k in self._follows(other) if k not in pending]
        earlier = [k for k in pending if self.rank[k] != NOTHING]
        if self.repeats:
            others = {self.steps[k].job for k in earlier} - {job}
            earlier += [k for other in others for k in self.repeats.get(other, ())]
            earlier += self._attempts_before(row, [operation, *pending], self.repeats.get(job, ()))
            earlier += [operation] * (row != operation)
        return earlier

    def _follows(self, operation: int) -> Sequence[int]:
        step = self.steps[operation]
        return step.after or [k for j in self.shop.jobs[step.job].after for k in self._last[j]]

    @cached_property
    def _last(self) -> dict[int, list[int]]:
        """For each job that another comes after, the operations that none of its own follows."""
        jobs = self.shop.jobs
        followed = {k for step in self.shop.operations for k in step.after}
        awaited = {earlier for job in jobs for earlier in job.after}
        return {j: [k for k in jobs[j].operations if k not in followed] for j in awaited}

    def rivals(self, row: int) -> list[int]:
        """Return the rows that started before it, and that it may not overlap."""
        step = self.steps[row]
        rows = [*step.exclusive, *self.repeats.get(step.job, ())]
        return self._attempts_before(row, step.exclusive, rows)

    def _attempts_before(
        self, row: int, operations: Sequence[int], among: Sequence[int]
    ) -> list[int]:
        started = (k for k in among if NOTHING < self.rank[k] < self.rank[row])
        return [k for k in started if self.operation[k] in operations]

    @cached_property
    def legs(self) -> dict[tuple[int, int], int]:
        """The time from one machine to another. Of a drawn one, nothing is known."""
        drawn = self.shop.random_transport if self._trace and self._trace.is_sampled else ()
        return {leg: time for leg, time in self.shop.transport.items() if leg not in drawn}

    def travel(self, earlier: int, later: int) -> int:
        return self.legs.get((int(self.machine[earlier]), int(self.machine[later])), 0)

    @cached_property
    def work_calendars(self) -> list[tuple[OpenTime, Ints]]:
        """The rows that cannot be worked on at all hours, by their calendar."""
        shop, groups = self.shop, defaultdict(list)
        if any(each.availability for each in shop.crews + shop.machines):
            machines, crews = self.machine.tolist(), self.crews
            for row in self.order.tolist():
                groups[machines[row], crews[row]].append(row)
        clocks = ((open_time(shop, *key), rows) for key, rows in groups.items())
        return [(clock, np.array(rows)) for clock, rows in clocks if clock]

    @cached_property
    def setup_calendars(self) -> dict[int, tuple[OpenTime, Ints]]:
        """For each machine that cannot be set up at all hours, its calendar and its setups."""
        setups = enumerate(lane[self.setup[lane] > 0] for lane in self.lanes)
        return {
            machine: (clock, rows)
            for machine, rows in setups
            if len(rows)
            if (clock := open_time(self.shop, machine, self.shop.machines[machine].setup_crews))
        }

    @cached_property
    def opening(self) -> Ints:
        """The first instant from its start on at which the calendar lets it start."""
        opening = self.start.copy()
        if self.work_calendars:
            is_whole = np.array([not step.interruptible for step in self.steps])
            unbroken = batch_maximum(self.batch, self.length * is_whole)
            for clock, rows in self.work_calendars:
                opening[rows] = clock.opening(self.start[rows], unbroken[rows])
        return np.where(self.start < 0, self.start, opening)

    @cached_property
    def end_by_calendar(self) -> Ints:
        ends: Ints = self.start + self.length
        for clock, rows in self.work_calendars:
            ends[rows] = clock.end_of(self.opening[rows], self.length[rows])
        return ends

    def setups_done(self, begin: Ints) -> Ints:
        """Return when each row's setup ends if it may begin at its item of ``begin``."""
        ends: Ints = begin + self.setup
        for clock, rows in self.setup_calendars.values():
            ends[rows] = clock.end_of(begin[rows], self.setup[rows])
        return ends

    def setup_done(self, row: int, begin: int) -> int:
        """As `setups_done`, for one row."""
        if (length := self.setup[row]) and (found := self.setup_calendars.get(self.machine[row])):
            return int(found[0].end_of(np.array(begin), length))
        return begin + int(length)

    def setup_periods(self) -> tuple[Ints, Ints]:
        """Return each setup's begin and end. One whose begin is not known runs just in time."""
        if self._trace:
            return self._trace.setup_start, self._trace.setup_end
        begin = self.start - self.setup
        for clock, rows in self.setup_calendars.values():
            begin[rows] = clock.start_for(self.start[rows], self.setup[rows])
        begin[list(self.setup_start)] = list(self.setup_start.values())
        return begin, self.setups_done(begin)

    def needs_part_for_setup(self, row: int) -> bool:
        return self.shop.machines[self.machine[row]].setup_needs_part and bool(self.setup[row])

    def label(self, row: int) -> str:
        return label(self._trace, row) if self._trace else self.shop.label(row)

    def say_planned(self, row: int) -> str:
        """Return how a message about the row's start begins."""
        shop, start = self.shop, int(self.start[row])
        machine = shop.machines[self.machine[row]].id
        return f"{self.label(row)} is planned on {machine} at {shop.clock.say_instant(start)}"

    def finding(
        self, kind: Kind, row: int, time: int | None, amount: int | None, message: str
    ) -> Finding:
        return Finding(
            kind, int(self.operation[row]), int(self.machine[row]), time, amount, message
        )
