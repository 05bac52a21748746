"""Checks whether a plan's own times leave every finished part somewhere to stand.

The run shows that a machine was blocked, but not whether the plan or an earlier delay is to
blame. This walk through the planned times does, also where another delay hides the fault.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator

from simfactory.analysis.judge.limits import Limit, finding
from simfactory.analysis.judge.timetable import Timetable
from simfactory.analysis.judge.violation import Finding
from simfactory.model.features import Feature, features_of
from simfactory.model.shop import NOTHING

Store = tuple[int, int]
"""The side (0 for input, 1 for output) and the machine. Input stores are filled first."""


def blocked_starts(table: Timetable) -> Iterator[Finding]:
    if Feature.FINITE_STORES not in features_of(table.shop):
        return
    departure = _PartTracker(table).departures()
    for operation in table.order.tolist():
        previous, start = int(table.previous[operation]), table.start[operation]
        held = table.batch_of(previous) if previous != NOTHING else ()
        leaves, previous = max(
            ((departure[k], k) for k in held if k in departure), default=(0, NOTHING)
        )
        # A start that is too early even for an unblocked machine is reported as that.
        if previous != NOTHING and table.setup_done(operation, int(table.end[previous])) <= start:
            earliest = table.setup_done(operation, leaves)
            if earliest > start:
                found = finding(table, operation, Limit(earliest, "blocked", previous))
                found.message += f" It leaves at {table.shop.clock.say_instant(leaves)}."
                yield found


class _PartTracker:
    """Follows parts between their operations. A part goes by the operation that it waits for."""

    def __init__(self, table: Timetable) -> None:
        self.table = table
        self.free: dict[Store, float] = {}
        for machine, spec in enumerate(table.shop.machines):
            for side, size in enumerate((spec.input_store, spec.output_store)):
                self.free[side, machine] = math.inf if size is None else size
        self.waiting: dict[Store, list[tuple[int, int]]] = defaultdict(list)
        self.place: dict[int, Store | None] = {}
        """None for a part that is still on its machine."""
        self.changed: set[Store] = set()
        self.departure: dict[int, int] = {}

    def departures(self) -> dict[int, int]:
        """Return when the part of each operation that holds up its machine leaves it."""
        table = self.table
        finished: dict[int, list[int]] = defaultdict(list)
        taken: dict[int, list[int]] = defaultdict(list)
        called: dict[int, list[int]] = defaultdict(list)
        for operation in table.order.tolist():
            source = int(table.came_from[operation])
            if source == NOTHING or source == table.previous[operation]:
                continue
            end, previous = int(table.end[source]), table.previous[operation]
            machine_free = max(end, 0 if previous == NOTHING else int(table.end[previous]))
            start, travel = int(table.start[operation]), table.travel(source, operation)
            loaded = min(start, machine_free) if table.needs_part_for_setup(operation) else start
            is_no_wait = table.shop.jobs[table.shop.operations[operation].job].no_wait
            if loaded > end and not (travel and (is_no_wait or machine_free == end)):
                finished[end].append(operation)
                taken[loaded].append(operation)
                if travel:
                    called[machine_free].append(operation)
        for time in sorted({*finished, *taken, *called}):
            for operation in taken.get(time, ()):
                self.lift(operation, time)
            for operation in called.get(time, ()):
                if (self.place.get(operation) or (1,))[0]:
                    self.lift(operation, time)
            for operation in finished.get(time, ()):
                self.finish(operation)
            self.settle(time)
        return self.departure

    def finish(self, operation: int) -> None:
        table = self.table
        self.place[operation] = None
        source = table.came_from[operation]
        for store in enumerate((int(table.machine[operation]), int(table.machine[source]))):
            heapq.heappush(self.waiting[store], (int(table.rank[operation]), operation))
            self.changed.add(store)

    def lift(self, operation: int, time: int) -> None:
        if operation in self.place:
            if store := self.place.pop(operation):
                self.free[store] += 1
                self.changed.add(store)
            else:
                self.departure[int(self.table.came_from[operation])] = time

    def settle(self, time: int) -> None:
        while self.changed:
            store = min(self.changed)
            self.changed.remove(store)
            waiting = self.waiting[store]
            while waiting and self.free[store]:
                operation = heapq.heappop(waiting)[1]
                if operation in self.place and (self.place[operation] or (2,))[0] > store[0]:
                    self.lift(operation, time)
                    self.place[operation] = store
                    self.free[store] -= 1
