"""The controller that decides on the spot: a free machine takes the best part on offer."""

from typing import Final

from simfactory.model.plan import led_by_setup
from simfactory.model.recipes import busy_time
from simfactory.model.shop import NOTHING
from simfactory.plant.lookahead import Visit
from simfactory.plant.offers import Offers
from simfactory.plant.rules import Offer, Queue
from simfactory.plant.workstation import IDLE, Workstation

# What a machine makes of an offer.
_TAKEN: Final = 0
_TOO_FEW: Final = 1
"""It waits for more lots: for a batch's minimum, or for its ``min_run``."""
_REFUSED: Final = 2


class Dispatcher(Offers):
    def begin(self) -> None:
        """Put the work that is running at time 0 on its machines, before any rule has a say."""
        running = {k: next(iter(self._steps[k].times)) for k in self._shop.running}
        batches: dict[int, list[int]] = {}
        for operation, machine in running.items():
            self._give(operation, machine)
            batches.setdefault(machine, []).append(operation)
            self._bookings.note(operation, machine, self._steps[operation].pin)
        for machine, batch in batches.items():
            self._assign(self.floor.stations[machine], batch)
        for operation, machine in running.items():
            if self._shop.jobs[self._steps[operation].job].no_wait:
                self._keep(self._bookings.book(operation, machine))

    def assign_next(self, station: Workstation) -> None:
        floor, machine = self.floor, station.index
        if not self._is_plain and self._bookings.queues[machine]:
            floor.assign(station, self._bookings.queues[machine].popleft())
            return
        hours = station.spec.availability
        if (hours or station.failures) and not station.can_begin(floor.now, 0, hours):
            return
        set_aside: list[tuple[Queue, Offer]] = []
        queue, asks_again = self._queues[machine], self._has_gate
        while station.operation == NOTHING:
            if self._has_gate:
                queue, offer = self._best_at_gate(station, set_aside)
            else:
                offer = queue.pop(floor.now, station.family)
            if offer is None:
                break
            if (answer := self._try(station, offer[1])) != _TAKEN:
                set_aside.append((queue, offer))
                asks_again |= answer == _REFUSED or self._polls_for_lots
        for queue, (_, operation, _, since, part, routes) in set_aside:
            if part.routes is routes and not (self._admission.same_order and queue in self._queues):
                queue.push(operation, part, since)
        if asks_again and station.operation == NOTHING:
            self.passed_over[station] = floor.progress

    def _best_at_gate(
        self, station: Workstation, set_aside: list[tuple[Queue, Offer]]
    ) -> tuple[Queue, Offer | None]:
        """Under ``same_order``, the job that is first in line leaves no other choice."""
        floor, machine = self.floor, station.index
        inside = self._queues[machine]
        if self._admission.same_order:
            job = self._admission.first_in_line(machine)
            if job != NOTHING:
                tried = {offer[1] for _, offer in set_aside}
                offers = (o for o in self._offers_of(job, station) if o[1] not in tried)
                return inside, min(offers, default=None)
        return self._gate.pop(inside, machine, floor.now, station.family)

    def _try(self, station: Workstation, operation: int) -> int:
        """Give an operation that may start to this machine, or to a quicker idle one."""
        step = self._steps[operation]
        if station.owed and self._ends_run_early(station, operation):
            return _TOO_FEW
        if not self._is_plain:
            if (supply := self._allotment.lacking(operation)) != NOTHING:
                rank = self.rank(operation, station.index, is_shared=True)
                self._allotment.stand_back(operation, supply, rank)
                self._withdraw(self.floor.parts[operation])
                return _REFUSED
            if not self._may_start(operation, station.index):
                return _REFUSED
            if step.synchronized or self._shop.jobs[step.job].no_wait:
                return _TAKEN if self._book(station, operation) else _REFUSED
        may_not_fit = step.crews or step.staffings or not step.interruptible or self._has_pins
        if may_not_fit and not self._fits_now(station, operation):
            return _REFUSED
        if station.spec.capacity:
            batch, is_enough = self._batching.fill(station, operation)
            if not (is_enough or self._may_run_short):
                return _TOO_FEW
            for member in batch:
                self._give(member, station.index)
            self._assign(station, batch)
            return _TAKEN
        if len(step.times) > 1:
            station = self._quickest(station, operation)
        self._give(operation, station.index)
        self.floor.assign(station, operation)
        return _TAKEN

    def _assign(self, station: Workstation, batch: list[int]) -> None:
        first, *others = led_by_setup(self._shop, batch, station.index)
        self.floor.assign(station, first, others)

    def make_do(self) -> bool:
        if self._allotment.call_all_that_can():
            return True
        ovens = self._batching.with_minimum if self._shop.has_batches else ()
        waiting = [each for each in self.floor.stations if each.owed or each.index in ovens]
        if self._may_run_short or not waiting:
            return False
        self._may_run_short = True
        self.floor.alert += waiting
        return True

    def _fits_now(self, station: Workstation, operation: int) -> bool:
        step, now = self._steps[operation], self.floor.now
        unbroken = 0 if step.interruptible else busy_time(step, station.index)
        hours = self._shop.availability(station.index, step.crews)
        if step.staffings:
            able = self._shop.staffings_on(operation, station.index)
            hours = self.floor.claims.soonest_team(station, operation, able, unbroken, now).hours
        not_before = self._slots.clear_from(station, operation, now) if self._has_pins else 0
        return station.can_begin(now, not_before, hours, unbroken)

    def _quickest(self, station: Workstation, operation: int) -> Workstation:
        floor, step = self.floor, self._steps[operation]
        part = floor.parts[operation]

        def length(other: Workstation) -> int:
            return step.times[other.index] + self._shop.setup_time(
                other.index, other.family, operation
            )

        best = station
        for due, machine in part.routes:
            other = floor.stations[machine]
            if (
                due == operation
                and other is not best
                and not other.spec.capacity
                and (other.operation, other.state) == (NOTHING, IDLE)
                and length(other) < length(best)
                and self._offered_from(part, operation, machine) <= floor.now
                and self.would_take(other, operation)
                and self._fits_now(other, operation)
            ):
                best = other
        floor.alert.append(best)
        return best

    def _book(self, station: Workstation, operation: int) -> bool:
        if booked := self._bookings.book(operation, station.index):
            self._keep(booked)
            self.floor.assign(station, self._bookings.queues[station.index].popleft())
        return bool(booked)

    def _keep(self, booked: list[tuple[Visit, int]]) -> None:
        for visit, start in booked:
            self._give(visit.operation, visit.machine)
            self.not_before[visit.operation] = max(start, self.not_before[visit.operation])
            self.floor.alert.append(self.floor.stations[visit.machine])

    def reconsider(self) -> bool:
        if not self.passed_over:
            return False
        stations = dict(self.passed_over)
        self.passed_over.clear()
        now = self.floor.now
        for station, progress in stations.items():
            hours = station.spec.availability
            if progress == self.floor.progress and station.resumes_at(now, hours) > now:
                # Asking again would set an alarm for its next shift or the end of its stop. With
                # nothing to do, machines that are never all open would wake each other for ever.
                self.passed_over[station] = progress
            elif (station.operation, station.state) == (NOTHING, IDLE):
                self.assign_next(station)
                if station.operation != NOTHING:
                    self.floor.alert.append(station)
        return bool(self.floor.alert)

    def ahead_of(self, operation: int, machine: int) -> int:
        station, admission = self.floor.stations[machine], self._admission
        promised = [station.operation, *self._bookings.queues[machine], NOTHING]
        first = next((k for k in promised if k != NOTHING), NOTHING)
        if first != NOTHING:
            return NOTHING if first == operation else first
        if self._steps[operation].job not in admission.entered and not self._gate.has_room():
            inside = self._shop.jobs[self._gate.inside[0]].operations
            return next(k for k in inside if any(k == due for due, _ in self.floor.parts[k].routes))
        if not admission.keeps_order(operation, machine):
            earlier = self._shop.jobs[admission.first_in_line(machine)].operations
            return next(k for k in earlier if admission.machine[k] == NOTHING)
        return self._rival(operation)
