"""Moves parts between machines and stores."""

import math

from simfactory.model.shop import NOTHING
from simfactory.plant.controller import Controller
from simfactory.plant.durations import Durations
from simfactory.plant.part import (
    AT_DOOR,
    BLOCKING,
    IN_INPUT,
    IN_OUTPUT,
    ON_MACHINE,
    OUTSIDE,
    UNDER_WAY,
    Part,
    Route,
)
from simfactory.plant.recorder import Recorder
from simfactory.plant.store import Store
from simfactory.plant.workstation import BLOCKED, IDLE, Workstation


class Flow:
    """A finished part goes to its next machine, else to that machine's input store, else to its
    own machine's output store, else nowhere.
    """

    def __init__(
        self,
        durations: Durations,
        controller: Controller,
        stations: list[Workstation],
        log: Recorder,
        alert: list[Workstation],
    ) -> None:
        self.blocked: dict[int, list[Part]] = {}
        """The finished parts on each blocked machine. After a batch there may be several."""
        self.inputs_to_fill: dict[Store, None] = {}
        """Stores that may now have both room and a part that wants it."""
        self.outputs_to_fill: dict[Store, None] = {}
        self.may_stay: dict[int, None] = {}
        """Blocked machines whose part could have its next operation there."""
        self.has_transport = bool(durations.shop.transport or durations.shop.random_transport)
        self._durations = durations
        self._shop = durations.shop
        self.controller = controller
        self.stations = stations
        self.log = log
        self._alert = alert
        self.always_room = all(station.input.capacity == math.inf for station in stations)

    def leave(self, part: Part, station: Workstation, now: int) -> None:
        """Take a part out of the plant after its last operation."""
        part.place, part.origin = OUTSIDE, NOTHING
        if self.log.departure[part.last] == NOTHING:
            self.log.departure[part.last] = self.log.cleared[part.last] = now
            station.state = BLOCKED if station.index in self.blocked else IDLE

    def send(self, part: Part, station: Workstation, now: int) -> None:
        """Start a part that has just been finished on its way to one of its routes."""
        part.origin = station.index
        part.place = UNDER_WAY if self.always_room else self._first_place(part)
        if part.place == BLOCKING:
            station.state = BLOCKED
            self.blocked.setdefault(station.index, []).append(part)
            self.request_places(part)
            if station.output.capacity:
                self.outputs_to_fill[station.output] = None
        elif self.log.departure[part.last] != NOTHING:
            # It has run out: it left at the end of its interval, and the machine has gone on.
            part.left_at = now
        else:
            self.log.departure[part.last] = self.log.cleared[part.last] = part.left_at = now
            station.state = BLOCKED if station.index in self.blocked else IDLE

    def _first_place(self, part: Part) -> int:
        for _, machine in part.routes:
            if self.stations[machine].input.capacity != math.inf:
                break
        else:
            return UNDER_WAY
        is_no_wait = self._shop.jobs[
            self._shop.operations[self.log.operation_of[part.last]].job
        ].no_wait
        return AT_DOOR if is_no_wait and self.travel(part, *part.routes[0]) else BLOCKING

    def request_places(self, part: Part) -> None:
        """Queue a part that is still at its last workstation for the input stores of its routes."""
        if part.place in (BLOCKING, IN_OUTPUT):
            for operation, machine in part.routes:
                if machine == part.origin and part.place == BLOCKING:
                    self.may_stay[machine] = None
                store = self.stations[machine].input
                if store.capacity:
                    store.request(part, operation, self.controller.rank(operation, machine))
                if len(store.parts) < store.capacity:
                    self.inputs_to_fill[store] = None

    def travel(self, part: Part, operation: int, machine: int) -> int:
        if not self.has_transport:
            return 0
        return self._durations.travel(operation, part.origin, machine, self.log.attempt(operation))

    def arrival(self, part: Part, operation: int, machine: int) -> int:
        """Return when the part is at the workstation, or 0 if it is there as soon as called."""
        if not self.has_transport:
            return 0
        if part.place == ON_MACHINE:
            return self.log.arrival[self.log.row[operation]]
        if part.place in (UNDER_WAY, IN_INPUT, AT_DOOR):
            return part.left_at + self.travel(part, operation, machine)
        step, log = self._shop.operations[operation], self.log
        if self._shop.jobs[step.job].routing != "concurrent":
            return 0
        legs = (
            log.finish[k] + self._durations.travel(operation, log.machine[k], machine)
            for k in step.after
        )
        return max(legs, default=0)

    def load(self, part: Part, operation: int, station: Workstation, now: int) -> None:
        """Bring a part onto a machine. With transport it may take until later to get there."""
        row = self.log.row[operation]
        if part.place in (OUTSIDE, AT_DOOR):
            arrival = now
        else:
            if part.place != UNDER_WAY:
                self.lift(part, row, now)
            arrival = part.left_at
            if self.has_transport:
                arrival += self.travel(part, operation, station.index)
        part.place = ON_MACHINE
        self.log.arrival[row] = arrival
        self.log.loaded[row] = arrival if arrival > now else now

    def lift(self, part: Part, cause: int, now: int) -> None:
        """Take a part off its machine or out of its store. ``cause`` is the row that lets it."""
        if part.stored_at != NOTHING:
            station = self.stations[part.stored_at]
            store = station.output if part.place == IN_OUTPUT else station.input
            store.take(part, cause)
            if part.place == IN_OUTPUT:
                self.outputs_to_fill[store] = None
            elif store.waiting:
                self.inputs_to_fill[store] = None
        if part.place != IN_INPUT:
            self.log.cleared[part.last] = part.left_at = now
            if part.place == BLOCKING:
                self._unblock(part, cause, now)
        part.place = UNDER_WAY

    def _unblock(self, part: Part, cause: int, now: int) -> None:
        station = self.stations[part.origin]
        self.blocked[part.origin].remove(part)
        if not self.blocked[part.origin]:
            station.state = IDLE
            del self.blocked[part.origin]
            self.may_stay.pop(part.origin, None)
            self._alert.append(station)
        self.log.departure[part.last] = now
        if now > self.log.finish[part.last]:
            self.log.unblocked_by[part.last] = cause

    def put_in_input(self, part: Part, route: Route) -> None:
        """Give a lifted part its place, which also settles where it is worked on next."""
        self.stations[route[1]].input.put(part)
        part.place = IN_INPUT
        if len(part.routes) > 1 or self.has_transport:
            part.routes = [route]
            self.controller.offer(part)

    def put_in_output(self, part: Part) -> None:
        """Put a lifted part beside the machine that it came from."""
        self.stations[part.origin].output.put(part)
        part.place = IN_OUTPUT
        self.log.cleared[part.last] = NOTHING

    def fill_inputs(self, now: int) -> bool:
        """Give each input store one waiting part, and return whether any moved.

        One at a time, emptiest store first, spreads the parts that have a choice.
        """
        stores, has_moved = list(self.inputs_to_fill), False
        self.inputs_to_fill.clear()
        if len(stores) > 1:
            stores.sort(key=lambda store: (len(store.parts), store.machine))
        for store in stores:
            if granted := store.grant():
                part, operation = granted
                self.lift(part, store.freed_by, now)
                self.put_in_input(part, (operation, store.machine))
                has_moved = True
                if store.waiting:
                    self.inputs_to_fill[store] = None
        return has_moved

    def fill_outputs(self, now: int) -> bool:
        """Move blocking parts into their machine's output store, and return whether any moved."""
        stores = [s for s in self.outputs_to_fill if s.machine in self.blocked and s.has_room]
        self.outputs_to_fill.clear()
        for store in stores:
            part, *others = self.blocked[store.machine]
            self.lift(part, store.freed_by, now)
            self.put_in_output(part)
            if others:
                self.outputs_to_fill[store] = None
        return bool(stores)
