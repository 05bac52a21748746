"""Who does what when, as a plan states it or as a trace shows it. The judge reads both alike.

What follows from the shop's data, such as setups, precedence and ends by the calendar, is worked
out here anew. Borrowing the plant's code for it would pass the plant's faults as well.
"""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from simfactory.analysis.activities import batch_maximum
from simfactory.analysis.judge.open_time import OpenTime, open_time
from simfactory.analysis.judge.violation import Finding, Kind
from simfactory.analysis.sequences import Sequences
from simfactory.model.plan import Plan
from simfactory.model.shop import NEVER, NOTHING, Shop
from simfactory.model.trace import Ints, Trace


class Timetable(Sequences):
    end: Ints
    """The end on which the timetable's later work counts."""
    true_end: Ints
    """The end that the start really leads to."""
    setup_start: dict[int, int]
    """Where it is known."""

    @classmethod
    def of_trace(cls, trace: Trace) -> "Timetable":
        table = cls(trace.shop, trace)
        table.end = table.true_end = trace.finish
        with_setup = np.flatnonzero(trace.setup_start != NOTHING)
        starts = trace.setup_start[with_setup].tolist()
        table.setup_start = dict(zip(with_setup.tolist(), starts, strict=True))
        return table

    @classmethod
    def of_plan(cls, shop: Shop, plan: Plan) -> "Timetable":
        table = cls(shop, plan)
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
        return _by_calendar((open_time(shop, *key), rows) for key, rows in groups.items())

    @cached_property
    def setup_calendars(self) -> list[tuple[OpenTime, Ints]]:
        """The rows with a setup that cannot go on at all hours, by its calendar."""
        setups = (lane[self.setup[lane] > 0].tolist() for lane in self.lanes)
        return _by_calendar((self._setup_clock(m), rows) for m, rows in enumerate(setups) if rows)

    def _setup_clock(self, machine: int) -> OpenTime | None:
        return open_time(self.shop, machine, self.shop.machines[machine].setup_crews)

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
        for clock, rows in self.setup_calendars:
            ends[rows] = clock.end_of(begin[rows], self.setup[rows])
        return ends

    def setup_done(self, row: int, begin: int) -> int:
        """As `setups_done`, for one row."""
        if (length := self.setup[row]) and (clock := self._setup_clock(self.machine[row])):
            return int(clock.end_of(np.array(begin), length))
        return begin + int(length)

    def setup_periods(self) -> tuple[Ints, Ints]:
        """Return each setup's begin and end. One whose begin is not known runs just in time."""
        if self._trace:
            return self._trace.setup_start, self._trace.setup_end
        begin = self.start - self.setup
        for clock, rows in self.setup_calendars:
            begin[rows] = clock.start_for(self.start[rows], self.setup[rows])
        begin[list(self.setup_start)] = list(self.setup_start.values())
        return begin, self.setups_done(begin)

    def needs_part_for_setup(self, row: int) -> bool:
        return self.shop.machines[self.machine[row]].setup_needs_part and bool(self.setup[row])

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


def _by_calendar(
    groups: Iterable[tuple[OpenTime | None, list[int]]],
) -> list[tuple[OpenTime, Ints]]:
    joined = defaultdict(list)
    for clock, rows in groups:
        joined[clock].extend(rows)
    return [(clock, np.array(rows)) for clock, rows in joined.items() if clock]
