"""The controller that decides on the spot: a free machine takes the best part on offer."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, Final

from simfactory.model.plan import led_by_setup
from simfactory.model.recipes import busy_time
from simfactory.model.shop import NOTHING, Shop
from simfactory.plant.admission import Admission
from simfactory.plant.allotment import Allotment
from simfactory.plant.batching import Batching
from simfactory.plant.booking import Bookings
from simfactory.plant.controller import Controller
from simfactory.plant.floor import Floor
from simfactory.plant.gate import Gate
from simfactory.plant.lookahead import Visit
from simfactory.plant.part import Part, Route
from simfactory.plant.rules import Offer, Priorities, Queue, Rule
from simfactory.plant.slots import Slots
from simfactory.plant.workstation import IDLE, Workstation

# What a machine makes of an offer.
_TAKEN: Final = 0
_TOO_FEW: Final = 1
"""It waits for more lots: for a batch's minimum, or for its ``min_run``."""
_REFUSED: Final = 2


class Dispatcher(Controller):
    floor: Floor
    """Set before the run."""

    def __init__(self, shop: Shop, rule: Rule, wip_limit: int | None = None) -> None:
        """``wip_limit`` keeps new jobs outside while that many are in the plant."""
        self._starts = self.not_before = list(shop.releases)
        self._shop = shop
        self._steps = shop.operations
        self._priorities = Priorities(shop, rule)
        self._admission = Admission(shop)
        self._wip_limit = wip_limit = wip_limit or shop.wip_limit
        machines = range(len(shop.machines))
        self._queues = [self._priorities.queue(machine) for machine in machines]
        self._has_gate = bool(wip_limit) or shop.scenario.same_order
        self._is_plain = not self._has_gate and not shop.has_tied_choices
        self._has_transport = bool(shop.transport or shop.random_transport)
        self._may_run_short = False
        """Whether the next machine to take work need not wait for more lots."""
        self._has_pins = len(shop.pinned) > len(shop.running)
        # Otherwise only an arrival brings more lots, and that alerts the machine anyway.
        self._polls_for_lots = self._has_gate or self._has_pins or shop.has_scarce_supplies
        self._slots = Slots(shop, self._admission.machine)
        self.passed_over = {}

    @cached_property
    def _bookings(self) -> Bookings:
        return Bookings(self.floor, self._admission)

    @cached_property
    def _allotment(self) -> Allotment:
        return Allotment(self.floor.stock, self._offer_again)

    @cached_property
    def _gate(self) -> Gate:
        return Gate(self._priorities, self.floor.backlog, self._wip_limit)

    @cached_property
    def _batching(self) -> Batching:
        entered = self._admission.entered
        return Batching(self.floor, self._slots, self._allotment, self._gate, entered)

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

    def routes(self, operations: list[int]) -> list[Route]:
        routes = [(k, machine) for k in operations for machine in self._steps[k].times]
        if self._is_plain:
            return routes
        given = self._admission.machine
        if booked := [(k, given[k]) for k in operations if given[k] != NOTHING]:
            return [min(booked, key=lambda route: self._bookings.serial[route[0]])]
        return [(k, machine) for k, machine in routes if self._admission.allows({k: machine})]

    def offer(self, part: Part) -> None:
        floor = self.floor
        for operation, machine in part.routes:
            station = floor.stations[machine]
            if self._admission.machine[operation] != NOTHING:
                floor.alert.append(station)
            elif (since := self._offered_from(part, operation, machine)) <= floor.now:
                self._push(part, operation, station, since)
            else:
                self._push_later(part, operation, station, since)

    def repeat(self, operation: int) -> None:
        self._admission.machine[operation] = NOTHING

    def call_back(self, supply: int) -> None:
        self._allotment.call_back(supply)

    def _withdraw(self, part: Part) -> None:
        part.routes = list(part.routes)
        self.floor.flow.request_places(part)

    def _offer_again(self, operation: int) -> bool:
        part = self.floor.parts[operation]
        is_due = any(due == operation for due, _ in part.routes)
        if is_open := is_due and self._admission.machine[operation] == NOTHING:
            self._withdraw(part)
            self.offer(part)
        return is_open

    def _offered_from(self, part: Part, operation: int, machine: int) -> int:
        since = self._starts[operation]
        if self._has_transport:
            since = max(since, self.floor.flow.arrival(part, operation, machine))
        return since if since > part.ready_since else part.ready_since

    def _push(self, part: Part, operation: int, station: Workstation, since: int) -> None:
        is_outside = self._has_gate and self._steps[operation].job not in self._admission.entered
        if is_outside or not self._admission.same_order:
            (self._gate.queues if is_outside else self._queues)[station.index].push(
                operation, part, since
            )
        if station.spec.capacity:
            self._batching.push(operation, station.index, part, self.rank(operation, station.index))
        if station.operation == NOTHING:
            self.floor.alert.append(station)

    def _push_later(self, part: Part, operation: int, station: Workstation, since: int) -> None:
        routes = part.routes

        def push(_: object) -> None:
            if part.routes is routes:
                self._push(part, operation, station, since)

        self.floor.env.timeout(since - self.floor.now).callbacks.append(push)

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

    def _offers_of(self, job: int, station: Workstation) -> Iterator[Offer]:
        for operation in self._shop.jobs[job].operations:
            part = self.floor.parts[operation]
            if (operation, station.index) in part.routes:
                since = self._offered_from(part, operation, station.index)
                if since <= self.floor.now and self._admission.machine[operation] == NOTHING:
                    yield (
                        self.rank(operation, station.index),
                        operation,
                        0,
                        since,
                        part,
                        part.routes,
                    )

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

    def _ends_run_early(self, station: Workstation, operation: int) -> bool:
        """Whether the operation needs a changeover while the machine still owes lots."""
        is_bound = station.owed > 0 and not self._may_run_short
        return is_bound and station.needs_changeover(self._steps[operation])

    def _may_start(self, operation: int, machine: int) -> bool:
        admission = self._admission
        return (
            admission.keeps_order(operation, machine)
            and self._rival(operation) == NOTHING
            and admission.allows({operation: machine})
            and self._allotment.lacking(operation) == NOTHING
        )

    def _rival(self, operation: int) -> int:
        """Return an operation in the way: an exclusive one under way, or a partner not yet due."""
        floor, group = self.floor, self._steps[operation].synchronized
        for member in group or (operation,):
            if group and not floor.parts[member].routes:
                return member
            for other in self._steps[member].exclusive:
                if self._admission.machine[other] != NOTHING and floor.log.finish[other] == NOTHING:
                    return other
        return NOTHING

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
            self._starts[visit.operation] = max(start, self._starts[visit.operation])
            self.floor.alert.append(self.floor.stations[visit.machine])

    def _give(self, operation: int, machine: int) -> None:
        """Settle an operation's machine, which withdraws its part's other offers."""
        floor, job = self.floor, self._steps[operation].job
        is_entry = self._has_gate and job not in self._admission.entered
        self._admission.record(operation, machine)
        self._may_run_short = False
        part = floor.parts[operation]
        if len(part.routes) > 1 and (operation, machine) in part.routes:
            part.routes = [(operation, machine)]
            floor.flow.request_places(part)
        elif not self._is_plain:
            self._withdraw(part)
        if not self._is_plain:
            self._allotment.claim(operation)
        if is_entry:
            self._gate.inside.append(job)
            if self._shop.jobs[job].routing == "concurrent":
                for other in self._shop.jobs[job].operations:
                    floor.parts[other].routes = list(floor.parts[other].routes)
                    self.offer(floor.parts[other])

    def would_take(self, station: Workstation, operation: int) -> bool:
        if not self._is_plain and (booked := self._bookings.queues[station.index]):
            return booked[0] == operation
        is_open = self._admission.machine[operation] == NOTHING
        is_open = is_open and not self._ends_run_early(station, operation)
        return is_open and self._may_start(operation, station.index)

    def take(self, station: Workstation, operation: int) -> None:
        if self._admission.machine[operation] == NOTHING:
            self._give(operation, station.index)
            part = self.floor.parts[operation]
            part.routes = list(part.routes)
        else:
            self._bookings.queues[station.index].popleft()
        self.floor.assign(station, operation)

    def rank(self, operation: int, machine: int, is_shared: bool = False) -> Any:
        floor = self.floor
        since = floor.parts[operation].ready_since
        family = floor.stations[machine].family
        # The keys of two machines' own rules cannot be compared.
        rule = self._priorities.rule if is_shared else ""
        return self._priorities.key(operation, machine, since, floor.now, family, rule)

    def reconsider(self) -> bool:
        if not self.passed_over:
            return False
        stations = dict(self.passed_over)
        self.passed_over.clear()
        now = self.floor.now
        for station, progress in stations.items():
            hours = station.spec.availability
            if progress == self.floor.progress and hours and hours.earliest_start(now) > now:
                # Asking again would set an alarm for its next shift. With nothing to do, machines
                # on different shifts would wake each other for ever.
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

    def machine_for(self, operation: int) -> int:
        return self._admission.machine[operation]
