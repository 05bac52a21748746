"""Who does what when, as a plan states it or as a trace shows it. The judge reads both alike."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np

from simfactory.model.availability import Availability
from simfactory.model.plan import Plan, predecessors
from simfactory.model.shop import NOTHING, Shop
from simfactory.model.trace import Ints, Trace


class Timetable:
    """Arrays have an item for each operation, but only those in ``order`` mean anything."""

    end: Ints
    """The end on which the timetable's later work counts."""
    true_end: Ints
    """The end that the start really leads to."""
    setup_start: dict[int, int]
    """Where it is known."""

    def __init__(self, shop: Shop, order: Ints, machine: Ints, start: Ints) -> None:
        self.shop = shop
        self.order = order
        self.machine = machine
        self.start = start
        self.rank = np.full(len(machine), NOTHING)
        self.rank[order] = np.arange(len(order))
        by_machine = order[np.argsort(machine[order], kind="stable")]
        cuts = np.searchsorted(machine[by_machine], np.arange(1, len(shop.machines)))
        self.lanes = np.split(by_machine, cuts)
        self.previous = np.full(len(machine), NOTHING)
        """The operation before it on its machine."""
        for lane in self.lanes:
            self.previous[lane[1:]] = lane[:-1]

    @classmethod
    def of_trace(cls, trace: Trace) -> "Timetable":
        table = cls(trace.shop, trace.order, trace.machine, trace.start)
        table.end = table.true_end = trace.finish
        with_setup = np.flatnonzero(trace.setup_start != NOTHING)
        starts = trace.setup_start[with_setup].tolist()
        table.setup_start = dict(zip(with_setup.tolist(), starts, strict=True))
        return table

    @classmethod
    def of_plan(cls, shop: Shop, plan: Plan) -> "Timetable":
        order, machine, start = (
            np.array(c, np.int64) for c in (plan.order, plan.machine, plan.start)
        )
        table = cls(shop, order, machine, start)
        table.true_end = table.ends_by_calendar()
        table.end = table.true_end.copy()
        for operation, hours in table.on_calendar():
            # A plan that starts where it may not has overlooked the calendar altogether.
            if table.opening(operation, hours) > start[operation]:
                table.end[operation] = start[operation] + table.length[operation]
        if plan.end:
            stated = np.array([np.iinfo(np.int64).max if t is None else t for t in plan.end])
            table.end = np.clip(stated, start, table.end)
        given = enumerate(plan.setup_start or ())
        table.setup_start = {operation: time for operation, time in given if time is not None}
        return table

    @cached_property
    def length(self) -> Ints:
        """The planned length of the work."""
        pairs = zip(self.shop.operations, self.machine.tolist(), strict=True)
        return np.array([step.times.get(machine, 0) for step, machine in pairs], np.int64)

    @cached_property
    def setup(self) -> Ints:
        """The planned length of the setup after the machine's previous operation."""
        setup, steps = np.zeros(len(self.machine), np.int64), self.shop.operations
        for machine, (spec, lane) in enumerate(zip(self.shop.machines, self.lanes, strict=True)):
            if spec.has_changeovers:
                families = [spec.initial_family, *(steps[k].family for k in lane.tolist())]
                setup[lane] = [spec.setup_time(*pair) for pair in pairwise(families)]
            if spec.has_lot_setups:
                own = [(steps[k].setups or {}).get(machine, 0) for k in lane.tolist()]
                setup[lane] += np.array(own, np.int64)
        return setup

    @cached_property
    def holder(self) -> Ints:
        """Of all operations before it on its machine, the one that ends last."""
        holder = np.full(len(self.machine), NOTHING)
        for lane in self.lanes:
            ends = self.end[lane]
            is_record = ends == np.maximum.accumulate(ends)
            latest = np.maximum.accumulate(np.where(is_record, np.arange(len(lane)), 0))
            holder[lane[1:]] = lane[latest[:-1]]
        return holder

    @cached_property
    def came_from(self) -> Ints:
        """The operation from whose machine the part comes; NOTHING if it comes from outside."""
        came_from = np.arange(len(self.machine)) - 1
        came_from[[job.operations.start for job in self.shop.jobs]] = NOTHING
        came_from[(self.rank[came_from] == NOTHING) | (self.rank == NOTHING)] = NOTHING
        for position, job in enumerate(self.shop.jobs):
            if job.routing != "sequence":
                came_from[job.operations.start : job.operations.stop] = NOTHING
                if job.routing == "any_order":
                    route = self.operations_of(position)
                    came_from[route[1:]] = route[:-1]
        return came_from

    def operations_of(self, job: int) -> list[int]:
        """Return a job's operations that are in the timetable, in its order."""
        listed = (k for k in self.shop.jobs[job].operations if self.rank[k] != NOTHING)
        return sorted(listed, key=self.rank.__getitem__)

    def predecessors(self, operation: int) -> list[int]:
        """Return what must end first, looking through operations that are left out."""
        earlier = dict.fromkeys(predecessors(self.shop, operation))
        left_out = [k for k in earlier if self.rank[k] == NOTHING]
        for other in left_out:
            further = [k for k in predecessors(self.shop, other) if k not in earlier]
            earlier.update(dict.fromkeys(further))
            left_out += (k for k in further if self.rank[k] == NOTHING)
        return [k for k in earlier if self.rank[k] != NOTHING]

    def travel(self, earlier: int, later: int) -> int:
        return self.shop.transport.get((int(self.machine[earlier]), int(self.machine[later])), 0)

    def on_calendar(self) -> Iterator[tuple[int, Availability]]:
        """Yield the operations that cannot be worked on at all hours."""
        shop = self.shop
        has_crew_hours = any(crew.availability for crew in shop.crews)
        for machine, lane in enumerate(self.lanes):
            if has_crew_hours or shop.machines[machine].availability:
                for operation in lane.tolist():
                    if hours := shop.availability(machine, shop.operations[operation].crews):
                        yield operation, hours

    def opening(self, operation: int, hours: Availability) -> int:
        """Return the first instant from its start on at which the calendar lets it start."""
        is_whole = not self.shop.operations[operation].interruptible
        start = int(self.start[operation])
        return (
            start
            if start < 0
            else hours.earliest_start(start, int(self.length[operation]) * is_whole)
        )

    def ends_by_calendar(self) -> Ints:
        ends: Ints = self.start + self.length
        for operation, hours in self.on_calendar():
            ends[operation] = hours.finish(
                self.opening(operation, hours), int(self.length[operation])
            )
        return ends

    def setup_done(self, operation: int, begin: int) -> int:
        """Return when the operation's setup ends if it may begin at ``begin``."""
        machine, length = int(self.machine[operation]), int(self.setup[operation])
        hours = self.shop.availability(machine, self.shop.machines[machine].setup_crews)
        return hours.finish(begin, length) if hours and length else begin + length

    def needs_part_for_setup(self, operation: int) -> bool:
        spec = self.shop.machines[self.machine[operation]]
        return spec.setup_needs_part and bool(self.setup[operation])

    def say_planned(self, operation: int) -> str:
        """Return how a message about the operation's start begins."""
        shop, start = self.shop, int(self.start[operation])
        machine = shop.machines[self.machine[operation]].id
        return f"{shop.label(operation)} is planned on {machine} at {shop.clock.say_instant(start)}"
