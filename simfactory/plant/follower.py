"""The controller that follows a schedule: each machine's order, and never early."""

import heapq
import math
from collections.abc import Sequence

from simfactory.model.plan import Plan
from simfactory.model.shop import NOTHING, Shop
from simfactory.plant.controller import Controller
from simfactory.plant.floor import Floor
from simfactory.plant.part import Part, Route
from simfactory.plant.workstation import IDLE, Workstation


class Follower(Controller):
    floor: Floor
    """Set before the run."""

    def __init__(self, shop: Shop, plan: Plan, holds: Sequence[int] | None = None) -> None:
        """``holds`` are earliest starts that apply on top of the plan's own."""
        self._shop = shop
        self._plan = plan
        self._machine = plan.machine
        self._lanes = [lane[::-1] for lane in plan.lanes(shop)]
        self._returned: list[list[int]] = [[] for _ in shop.machines]
        """For each machine, the operations that are due once more."""
        self._awaited: list[list[tuple[int, int]]] = [[] for _ in shop.machines]
        """The rework to come: the place in the plan of what sends it back, and its own row."""
        self._is_plain = not (plan.batches or shop.has_chances)
        self.passed_over = {}
        self.planned_starts, self.staffing = plan.start, plan.staffing
        self._row = [0] * len(shop.operations)
        for row, operation in enumerate(plan.order):
            self._row[operation] = row
        if not plan.is_complete():
            self.skipped = {k for k, machine in enumerate(plan.machine) if machine == NOTHING}
        self.not_before = list(shop.releases)
        for earliest in filter(None, (plan.start, holds)):
            self.not_before = list(map(max, earliest, self.not_before))
        self.setup_not_before = plan.setup_starts(shop)

    def begin(self) -> None:
        log = self.floor.log
        for row in range(len(self._machine), len(log.operation_of)):
            if (machine := self._machine[log.operation_of[row]]) != NOTHING:
                heapq.heappush(self._awaited[machine], (self._row[log.fates[row]["sender"]], row))

    def routes(self, operations: list[int]) -> list[Route]:
        if len(operations) == 1:
            return [(operations[0], self._machine[operations[0]])]
        routes = [(k, self._machine[k]) for k in sorted(operations, key=self._row.__getitem__)]
        return routes if self._can_leave_open(routes) else routes[:1]

    def _can_leave_open(self, routes: list[Route]) -> bool:
        """An any-order job goes wherever is ready first, unless its next stop must be known now."""
        job = self._shop.jobs[self._shop.operations[routes[0][0]].job]
        stores = (self.floor.stations[machine].input for _, machine in routes)
        has_room = all(store.capacity == math.inf for store in stores)
        return self._plan.start is None and not job.no_wait and has_room

    def offer(self, part: Part) -> None:
        floor = self.floor
        for operation, machine in part.routes:
            if floor.log.machine[floor.log.row[operation]] != NOTHING:
                floor.alert.append(floor.stations[machine])

    def repeat(self, operation: int) -> None:
        self._returned[self._machine[operation]].append(operation)
        self.floor.alert.append(self.floor.stations[self._machine[operation]])

    def assign_next(self, station: Workstation) -> None:
        if self._is_plain:
            if lane := self._lanes[station.index]:
                self.floor.assign(station, lane.pop())
        elif returned := self._returned[station.index]:
            self.floor.assign(station, returned.pop(0))
        elif batch := self._next_batch(station.index):
            if self._awaited[station.index] and not self._may_commit(station, batch):
                self.passed_over[station] = 0
                return
            self._lanes[station.index].pop()
            self.floor.assign(station, batch[0], batch[1:])

    def _next_batch(self, machine: int) -> list[int]:
        """Return the machine's next planned work, without the lots that will not come."""
        lane, void = self._lanes[machine], self.floor.log.void
        while lane:
            batch = [lane[-1], *self._plan.batches.get(lane[-1], ())]
            if batch := [k for k in batch if k not in void] if void else batch:
                return batch
            lane.pop()
        return []

    def _may_commit(self, station: Workstation, batch: list[int]) -> bool:
        """Work may depend on rework that needs its machine first, so it is taken on late."""
        floor, machine, awaited = self.floor, station.index, self._awaited[station.index]
        while awaited and floor.log.machine[awaited[0][1]] != NOTHING:
            heapq.heappop(awaited)
        if not awaited or awaited[0][0] >= self._row[batch[0]]:
            return True
        if any((k, machine) not in floor.parts[k].routes for k in batch):
            return False
        if not floor.claims.is_in_turn(batch) or not floor.stock.can_serve(
            floor.stock.needs((), batch)
        ):
            return False
        setup = self._shop.setup_time(machine, station.family, batch[0])
        return station.can_begin(floor.now, self.not_before[batch[0]] - setup, None)

    def reconsider(self) -> bool:
        stations = list(self.passed_over)
        self.passed_over.clear()
        for station in stations:
            if (station.operation, station.state) == (NOTHING, IDLE):
                self.assign_next(station)
                if station.operation != NOTHING:
                    self.floor.alert.append(station)
        return bool(self.floor.alert)

    def would_take(self, station: Workstation, operation: int) -> bool:
        is_returned = operation in self._returned[station.index]
        return is_returned or self._next_batch(station.index) == [operation]

    def take(self, station: Workstation, operation: int) -> None:
        if operation in self._returned[station.index]:
            self._returned[station.index].remove(operation)
        else:
            self._lanes[station.index].pop()
        self.floor.assign(station, operation)

    def rank(self, operation: int, machine: int, is_shared: bool = False) -> int:
        return self._row[operation]

    def ahead_of(self, operation: int, machine: int) -> int:
        station = self.floor.stations[machine]
        batch = [station.operation, *station.others]
        if station.operation == NOTHING:
            batch = self._returned[machine][:1] or self._next_batch(machine)
        if operation not in batch:
            return batch[0]
        absent = (k for k in batch if (k, machine) not in self.floor.parts[k].routes)
        return next((k for k in absent if k != operation), NOTHING)

    def machine_for(self, operation: int) -> int:
        return self._machine[operation]
