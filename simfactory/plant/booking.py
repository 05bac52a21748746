"""Books machines ahead for work that a dispatcher cannot start one operation at a time."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import islice

from simfactory.model.recipes import family_after
from simfactory.model.shop import NOTHING
from simfactory.plant.admission import Admission
from simfactory.plant.floor import Floor
from simfactory.plant.lookahead import (
    Visit,
    earliest_start,
    finish,
    fit_no_wait,
    fit_together,
    freed_at,
)
from simfactory.plant.workstation import BLOCKED, WORKING

_ROUTES_TRIED = 20


class Bookings:
    """A booking goes after all that a machine has been promised, and nothing overtakes it."""

    def __init__(self, floor: Floor, admission: Admission) -> None:
        self.queues: list[deque[int]] = [deque() for _ in floor.stations]
        self.serial: dict[int, int] = {}
        """The order in which operations were booked."""
        self._floor = floor
        self._shop = floor.shop
        self._admission = admission
        self._last: dict[int, tuple[int, int, int]] = {}
        """For each machine, its last booked operation, when that should end, and its family."""

    def book(self, operation: int, machine: int) -> list[tuple[Visit, int]]:
        """Book the route or group that begins so. Return visits and starts, or none for now."""
        shop = self._shop
        step = shop.operations[operation]
        others = [k for k in step.synchronized if k != operation]
        members = [operation, *others] if others else self._route_from(operation)
        fit = fit_together if others else fit_no_wait
        visits: list[Visit] = []
        starts = None
        for visits in islice(self._choices(members, [], machine), _ROUTES_TRIED):
            if starts := fit(shop, visits):
                break
        # If nothing fits, it runs anyway, and the judge reports how it came apart.
        booked = list(zip(visits, starts or [0] * len(visits), strict=True))
        # Work that is running at time 0 has its machine already.
        booked = booked[step.is_running :]
        for visit, start in booked:
            self.queues[visit.machine].append(visit.operation)
            self.note(visit.operation, visit.machine, start)
        return booked

    def note(self, operation: int, machine: int, start: int) -> None:
        """Let later bookings know that a machine is promised to an operation."""
        self.serial[operation] = len(self.serial)
        last = self._unfinished(machine)
        before = last[1] if last else self._floor.stations[machine].family
        family = family_after(self._shop.operations[operation], before)
        self._last[machine] = operation, finish(self._shop, operation, machine, start), family

    def _unfinished(self, machine: int) -> tuple[int, int] | None:
        """Return when a machine's bookings should end and its family then, if it has any left."""
        booked, end, family = self._last.get(machine, (NOTHING, 0, NOTHING))
        if booked == NOTHING or self._floor.log.finish[booked] != NOTHING:
            return None
        return max(end, self._floor.now), family

    def _route_from(self, first: int) -> list[int]:
        steps = self._shop.operations
        operations = self._shop.jobs[steps[first].job].operations
        running = [k for k in operations[:1] if steps[k].is_running and k != first]
        route = dict.fromkeys([*running, first])
        left = [k for k in operations if k not in route]
        while left:
            due = next(k for k in left if all(earlier in route for earlier in steps[k].after))
            left.remove(due)
            route[due] = None
        return list(route)[len(running) :]

    def _choices(
        self, members: Sequence[int], chosen: list[Visit], first_machine: int
    ) -> Iterator[list[Visit]]:
        """Yield ways to give the members machines, those that end soonest first."""
        shop, admission = self._shop, self._admission
        if not chosen and not all(any(self._options(k, [])) for k in members):
            return
        if len(chosen) == len(members):
            yield chosen
            return
        operation = members[len(chosen)]
        options = [
            v for v in self._options(operation, chosen) if chosen or v.machine == first_machine
        ]
        options.sort(key=lambda v: finish(shop, v.operation, v.machine, earliest_start(shop, v)))
        for visit in options:
            if admission.allows({v.operation: v.machine for v in (*chosen, visit)}):
                yield from self._choices(members, [*chosen, visit], first_machine)

    def _options(self, operation: int, chosen: list[Visit]) -> Iterator[Visit]:
        floor, shop, step = self._floor, self._shop, self._shop.operations[operation]
        for machine in step.times:
            if step.is_running:
                yield Visit(operation, machine, 0, 0, step.pin)
                return
            forecast = self._empty_from(machine)
            own = [visit.operation for visit in chosen if visit.machine == machine]
            if forecast is None or (own and step.synchronized):
                continue
            if self._admission.keeps_order(operation, machine):
                free, family = forecast
                for earlier in own:
                    family = family_after(shop.operations[earlier], family)
                arrival = floor.flow.arrival(floor.parts[operation], operation, machine)
                ready = max(floor.now, shop.release(operation), arrival)
                setup = shop.setup_time(machine, family, operation)
                yield Visit(operation, machine, free, setup, ready)

    def _empty_from(self, machine: int) -> tuple[int, int] | None:
        """Return when a machine will be empty and its family then, or None if nobody can tell."""
        floor, station = self._floor, self._floor.stations[machine]
        if booked := self._unfinished(machine):
            return booked
        if station.operation == NOTHING:
            return None if station.state == BLOCKED else (floor.now, station.family)
        if station.state != WORKING or self._may_block(station.operation, machine):
            return None
        began = floor.log.start[floor.log.row[station.operation]]
        end = freed_at(self._shop, station.operation, machine, began)
        return max(end, floor.now), station.family

    def _may_block(self, operation: int, machine: int) -> bool:
        floor, job = self._floor, self._shop.operations[operation].job
        leaves = floor.backlog.left[job] == 1 or self._shop.jobs[job].routing == "concurrent"
        has_room = floor.stations[machine].output.capacity == math.inf
        return not (leaves or has_room or floor.flow.always_room)
