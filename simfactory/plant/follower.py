"""The controller that follows a schedule: each machine's order, and never early."""

import math
from collections.abc import Sequence

from simfactory.model.plan import Plan
from simfactory.model.shop import NOTHING, Shop
from simfactory.plant.controller import Controller
from simfactory.plant.floor import Floor
from simfactory.plant.part import Part, Route
from simfactory.plant.workstation import Workstation


class Follower(Controller):
    floor: Floor
    """Set before the run."""

    def __init__(self, shop: Shop, plan: Plan, holds: Sequence[int] | None = None) -> None:
        """``holds`` are earliest starts that apply on top of the plan's own."""
        self._shop = shop
        self._plan = plan
        self._machine = plan.machine
        self._lanes = [lane[::-1] for lane in plan.lanes(shop)]
        self._lead = {other: k for k, others in plan.batches.items() for other in others}
        self._row = [0] * len(shop.operations)
        for row, operation in enumerate(plan.order):
            self._row[operation] = row
        if not plan.is_complete():
            self.skipped = {k for k, machine in enumerate(plan.machine) if machine == NOTHING}
        self.not_before = shop.releases
        for earliest in filter(None, (plan.start, holds)):
            self.not_before = list(map(max, earliest, self.not_before))
        self.setup_not_before = plan.setup_starts(shop)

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
            if floor.stations[machine].operation == self._lead.get(operation, operation):
                floor.alert.append(floor.stations[machine])

    def assign_next(self, station: Workstation) -> None:
        if lane := self._lanes[station.index]:
            operation = lane.pop()
            self.floor.assign(station, operation, self._plan.batches.get(operation, ()))

    def would_take(self, station: Workstation, operation: int) -> bool:
        return self._lanes[station.index][-1] == operation and operation not in self._plan.batches

    def take(self, station: Workstation, operation: int) -> None:
        self.assign_next(station)

    def rank(self, operation: int, machine: int, is_shared: bool = False) -> int:
        return self._row[operation]

    def ahead_of(self, operation: int, machine: int) -> int:
        first = self.floor.stations[machine].operation
        first = self._lanes[machine][-1] if first == NOTHING else first
        if first != self._lead.get(operation, operation):
            return first
        batch = (first, *self._plan.batches.get(first, ()))
        absent = (k for k in batch if (k, machine) not in self.floor.parts[k].routes)
        return next((k for k in absent if k != operation), NOTHING)

    def machine_for(self, operation: int) -> int:
        return self._machine[operation]
