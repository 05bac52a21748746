"""Who does what when, as a plan states it or as a trace shows it. The judge reads both alike.

What follows from the shop's data, such as setups, precedence and ends by the calendar, is worked
out here anew. Borrowing the plant's code for it would pass the plant's faults as well.
"""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from simfactory.analysis.activities import batch_maximum, work_ends
from simfactory.analysis.judge.open_time import OpenTime, open_time
from simfactory.analysis.judge.pacing import Work, freed_crews, lot_marks, pace
from simfactory.analysis.judge.violation import Finding, Kind
from simfactory.analysis.sequences import Sequences
from simfactory.model.availability import Period, gaps
from simfactory.model.features import Feature, features_of
from simfactory.model.plan import Plan
from simfactory.model.shop import NEVER, NOTHING, Shop
from simfactory.model.trace import Ints, Trace


class Timetable(Sequences):
    end: Ints
    """The end on which the timetable's later work counts."""
    true_end: Ints
    """The end that the start really leads to."""
    freed: Ints
    """When its machine and crews come free: at ``end``, unless the lot runs out."""
    setup_start: dict[int, int]
    """Where it is known."""
    stretches: dict[tuple[int, bool], list[Period]]
    """When work goes on that may wait for transfer lots or crews, by its row and `is_setup`."""
    _works: dict[tuple[int, bool], Work]

    @classmethod
    def of_trace(cls, trace: Trace) -> "Timetable":
        table = cls(trace.shop, trace)
        table.end = table.true_end = trace.finish
        table.freed = work_ends(trace)
        with_setup = np.flatnonzero(trace.setup_start != NOTHING)
        starts = trace.setup_start[with_setup].tolist()
        table.setup_start = dict(zip(with_setup.tolist(), starts, strict=True))
        table.stretches = {}
        for row, begin, end, is_setup in trace.stretches:
            table.stretches.setdefault((row, bool(is_setup)), []).append((begin, end))
        return table

    @classmethod
    def of_plan(cls, shop: Shop, plan: Plan) -> "Timetable":
        table = cls(shop, plan)
        start = table.start
        given = enumerate(plan.setup_start or ())
        table.setup_start = {row: time for row, time in given if time is not None}
        table._works = table._paced_work()
        pace(shop, table._works.values())
        table.stretches = {key: work.stretches for key, work in table._works.items()}
        table.true_end = table.end_by_calendar.copy()
        for (row, is_setup), periods in table.stretches.items():
            if not is_setup:
                end = periods[-1][1] + table.run_out[row]
                table.true_end[table.batch_of(row)] = max(table.true_end[row], end)
        # A plan that starts where it may not has overlooked the calendar altogether.
        table.end = np.where(table.opening > start, start + table.length, table.true_end)
        table.freed = table.end - table.run_out
        if plan.end:
            stated = np.array([NEVER if time is None else time for time in plan.end])
            table.end = np.clip(stated, start, table.end)
            table.freed = np.minimum(table.freed, table.end)
        return table

    def _paced_work(self) -> dict[tuple[int, bool], Work]:
        shop, feeders = self.shop, self.feeders
        can_leave, feeding = Feature.FREED_CREWS in features_of(shop), set(feeders.values())
        works: dict[tuple[int, bool], Work] = {}
        if not (feeders or can_leave):
            return works
        setup_begin = self.setup_periods()[0]
        for row in self.order[self.batch[self.order] == self.order].tolist():
            machine, start = int(self.machine[row]), int(self.start[row])
            freed = freed_crews(shop, shop.machines[machine].setup_crews)
            if freed and self.setup[row]:
                clock, begin = self._setup_clock(machine), np.maximum(setup_begin[row], 0)
                begin = clock.end_of(begin, np.array(0)) if clock else begin
                works[row, True] = Work(int(begin), [int(self.setup[row])], clock, freed)
            freed, has_lots = freed_crews(shop, self.crews[row]), row in feeders or row in feeding
            if has_lots or (freed and self.work[row]):
                marks = self.marks(row) if has_lots else [int(self.work[row])]
                clock = self.work_clock(row) if self.opening[row] == start >= 0 else None
                works[row, False] = Work(start, marks, clock, freed)
        for row, feeder in feeders.items():
            works[row, False].feeder = works[feeder, False]
            works[row, False].travel = self.travel(feeder, row)
        return works

    def marks(self, row: int) -> list[int]:
        """Return how much of its work a row has done at the end of each transfer lot."""
        is_drawn = self._trace and self._trace.is_sampled
        length = self.work_within(row, False)[1].sum() if is_drawn else self.length[row]
        return lot_marks(self.shop, self.steps[row], int(self.machine[row]), int(length))

    def lot_ends(self, row: int) -> list[int]:
        """Return when each transfer lot is done."""
        if not self._trace:
            return self._works[row, False].lot_ends
        (begins, amounts), marks = self.work_within(row, False), np.array(self.marks(row))
        done = amounts.cumsum()
        within = np.minimum(done.searchsorted(marks), len(done) - 1)
        begin, rest = begins[within], marks - (done - amounts)[within]
        clock = self.work_clock(row)
        ends: list[int] = (clock.end_of(begin, rest) if clock else begin + rest).tolist()
        return ends

    def handed_over(self, earlier: int, row: int) -> int:
        """Return when an earlier row lets this one begin: by its end or first transfer lot."""
        if self.feeders.get(row) != earlier:
            return int(self.end[earlier])
        return min(self.lot_ends(earlier)[0], int(self.end[earlier]))

    def work_within(self, row: int, is_setup: bool) -> tuple[Ints, Ints]:
        """Return the begins of a row's stretches, cut by repairs, and the working time in each."""
        machine = int(self.machine[row])
        periods = self.stretches.get((row, is_setup), [(self.start[row], self.freed[row])])
        if (stops := self._stops.get(machine)) is not None:
            near = stops[
                stops[:, 1].searchsorted(periods[0][0]) : stops[:, 0].searchsorted(periods[-1][1])
            ].tolist()
            periods = [
                part for period in periods for part in gaps(map(tuple, near), *period)
            ] or periods[:1]
        begin, end = np.array(periods, np.int64).reshape(-1, 2).T
        clock = self._setup_clock(machine) if is_setup else self.work_clock(row)
        return begin, clock.reading(end) - clock.reading(begin) if clock else end - begin

    @cached_property
    def _stops(self) -> dict[int, Ints]:
        stops = defaultdict(list)
        for machine, begin, end in self._trace.breakdowns if self._trace else ():
            stops[machine].append((begin, end))
        return {machine: np.array(sorted(periods)) for machine, periods in stops.items()}

    def work_clock(self, row: int) -> OpenTime | None:
        return open_time(self.shop, int(self.machine[row]), self.crews[row])

    def say_wait_origin(self, row: int) -> str:
        origin = self.wait_origin(row)
        return "the earlier work" if origin == NOTHING else self.steps[origin].id

    def joins_late(self, row: int, holder: int) -> bool:
        """Whether a lot is planned into a batch of its family that has begun already."""
        return (
            self.shop.machines[self.machine[row]].capacity > 0
            and self.steps[row].family == self.steps[holder].family
            and self.start[row] < self.end[holder]
        )

    @cached_property
    def length(self) -> Ints:
        """The planned length of the work. A batch takes the longest of its rows."""
        pairs = zip(self.steps, self.machine.tolist(), strict=True)
        lengths = np.array([step.times.get(machine, 0) for step, machine in pairs], np.int64)
        return batch_maximum(self.batch, lengths)

    @cached_property
    def interval(self) -> Ints:
        """The work after which its machine can take the next lot; NEVER where it has none."""
        if Feature.INTERVALS not in features_of(self.shop):
            return np.full(len(self.machine), NEVER)
        pairs = zip(self.steps, self.machine.tolist(), strict=True)
        return np.array([(step.intervals or {}).get(machine, NEVER) for step, machine in pairs])

    @cached_property
    def work(self) -> Ints:
        """The part of ``length`` that needs the machine, the crews and their hours."""
        return np.minimum(self.length, self.interval)

    @cached_property
    def run_out(self) -> Ints:
        """The rest of ``length``, which is elapsed time."""
        return self.length - self.work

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
        setup = self.changeover.copy()
        for machine, lane in enumerate(self.lanes):
            if self.shop.machines[machine].has_lot_setups:
                steps = map(self.steps.__getitem__, lane.tolist())
                setup[lane] += np.array([(s.setups or {}).get(machine, 0) for s in steps], np.int64)
        return setup

    @cached_property
    def changeover(self) -> Ints:
        """The part of the planned setup that depends on what the machine was set up for."""
        changeover = np.zeros(len(self.machine), np.int64)
        for spec, lane in zip(self.shop.machines, self.lanes, strict=True):
            family = spec.initial_family
            for row in lane.tolist() if spec.has_changeovers else ():
                if (step := self.steps[row]).keeps_setup:
                    continue
                if (family, step.family) in spec.setups:
                    changeover[row] = spec.setups[family, step.family]
                elif NOTHING != family != step.family:
                    changeover[row] = spec.default_setup
                family = step.family
        return changeover

    @cached_property
    def holder(self) -> Ints:
        """Of all rows before it in its machine's lane, the one that frees it last."""
        holder = np.full(len(self.machine), NOTHING)
        for lane in self.lanes:
            ends = self.freed[lane]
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
            unbroken = batch_maximum(self.batch, self.work * is_whole)
            for clock, rows in self.work_calendars:
                opening[rows] = clock.opening(self.start[rows], unbroken[rows])
        return np.where(self.start < 0, self.start, opening)

    @cached_property
    def end_by_calendar(self) -> Ints:
        ends = self.start + self.work
        for clock, rows in self.work_calendars:
            ends[rows] = clock.end_of(self.opening[rows], self.work[rows])
        return ends + self.run_out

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
