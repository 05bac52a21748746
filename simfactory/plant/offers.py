"""Under a rule, keeps the parts on offer to each machine, and knows which it may take."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

from simfactory.model.shop import NOTHING, Shop
from simfactory.plant.admission import Admission
from simfactory.plant.allotment import Allotment
from simfactory.plant.batching import Batching
from simfactory.plant.booking import Bookings
from simfactory.plant.controller import Controller
from simfactory.plant.floor import Floor
from simfactory.plant.gate import Gate
from simfactory.plant.part import Part, Route
from simfactory.plant.rules import Offer, Priorities, Rule
from simfactory.plant.slots import Slots
from simfactory.plant.workstation import Workstation


class Offers(Controller):
    """All of a `Dispatcher` but its choice."""

    floor: Floor
    """Set before the run."""

    def __init__(self, shop: Shop, rule: Rule, wip_limit: int | None = None) -> None:
        """``wip_limit`` keeps new jobs outside while that many are in the plant."""
        self.not_before = list(shop.releases)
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
        since = self.not_before[operation]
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

    def machine_for(self, operation: int) -> int:
        return self._admission.machine[operation]
