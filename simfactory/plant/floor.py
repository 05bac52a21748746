"""The shop floor: runs the SimPy clock, and starts whatever can start at each instant."""

import math
from collections.abc import Sequence
from typing import Any

import simpy

from simfactory.model.shop import NOTHING, CrewNeeds
from simfactory.plant.backlog import Backlog
from simfactory.plant.controller import Controller
from simfactory.plant.crew import Crews
from simfactory.plant.durations import Durations
from simfactory.plant.flow import Flow
from simfactory.plant.part import BLOCKING, IN_OUTPUT, ON_MACHINE, Part
from simfactory.plant.recorder import Recorder
from simfactory.plant.rings import turn_a_ring
from simfactory.plant.workstation import IDLE, SETTING_UP, WORKING, Workstation


class Floor:
    def __init__(self, durations: Durations, controller: Controller) -> None:
        self.shop = shop = durations.shop
        self.durations = durations
        self.controller = controller
        self.env = simpy.Environment()
        self.now = 0
        self.log = Recorder(len(shop.operations))
        self.backlog = Backlog(shop, controller.skipped)
        self.alert: list[Workstation] = []
        """Workstations for which something has changed at this instant."""
        self.stations = [
            Workstation(
                self.env, index, spec, durations.failures(index), self._done, self.alert.append
            )
            for index, spec in enumerate(shop.machines)
        ]
        self.flow = Flow(durations, controller, self.stations, self.log, self.alert)
        self.parts: list[Part] = []
        """The part that each operation works on."""
        for job in shop.jobs:
            if job.routing == "concurrent":
                self.parts += [Part() for _ in job.operations]
            else:
                self.parts += [Part()] * len(job.operations)
        self._steps = shop.operations
        self._ended = 0
        self._may_swap = shop.scenario.allow_swap
        self._crews = Crews(shop.crews)
        self._contenders: dict[Workstation, Any] = {}
        """Workstations that want a crew or a part that another may want, with their rank."""

    def run(self) -> None:
        """Run until nothing more can happen. At each instant, all work ends before any starts."""
        env, alert, opened = self.env, self.alert, self.backlog.opened
        peek, step, advance = env.peek, env.step, self.advance
        alert += self.stations
        self._open_jobs()
        self.controller.begin()
        while True:
            if opened:
                self._open_jobs()
            # Stations that are alerted on the way join the end of this loop.
            for station in alert:
                if station.state <= SETTING_UP:
                    advance(station)
            alert.clear()
            # Work that has just begun may be of no length, and then ends before parts are placed.
            while peek() == self.now:
                step()
            if alert or self._make_room():
                continue
            upcoming = peek()
            if upcoming == math.inf:
                return
            self.now = int(upcoming)
            step()
            while peek() == upcoming:
                step()

    def _open_jobs(self) -> None:
        while self.backlog.opened:
            self._release(self.backlog.open(self.backlog.opened.pop()))

    @property
    def progress(self) -> int:
        """A count that rises whenever an operation starts, or any work ends."""
        return len(self.log.order) + self._ended

    def _make_room(self) -> bool:
        """Take the mildest step that lets more happen at this instant, if there is one."""
        flow = self.flow
        if flow.inputs_to_fill and flow.fill_inputs(self.now):
            return True
        if flow.outputs_to_fill and flow.fill_outputs(self.now):
            return True
        if (flow.may_stay or (self._may_swap and flow.blocked)) and turn_a_ring(
            flow, self.now, self._may_swap
        ):
            return True
        if self._contenders:
            for station in sorted(self._contenders, key=self._contenders.__getitem__):
                del self._contenders[station]
                if station.state == IDLE:
                    self.advance(station, has_first_call=True)
                    if station.state != IDLE or self.alert:
                        return True
        return self.controller.reconsider()

    def assign(self, station: Workstation, operation: int, others: Sequence[int] = ()) -> None:
        """Commit an empty machine to its next operation, and to the others of its batch."""
        station.operation, station.others = operation, others
        self.log.machine[operation] = station.index
        for other in others:
            self.log.machine[other], self.log.batch[other] = station.index, operation
        spec = station.spec
        if spec.setups or spec.default_setup or spec.has_lot_setups:
            station.setup_due = self.durations.setup(operation, station.index, station.family)
        station.family = self._steps[operation].family

    def advance(self, station: Workstation, has_first_call: bool = False) -> None:
        """Begin a machine's next setup or operation, if all that it needs is there."""
        if station.operation == NOTHING:
            self.controller.assign_next(station)
            if station.operation == NOTHING:
                return
        operation, machine, now = station.operation, station.index, self.now
        part = self.parts[operation]
        is_due = (operation, machine) in part.routes
        for other in station.others:
            is_due &= (other, machine) in self.parts[other].routes
        arrival = 0
        if is_due and self.flow.has_transport:
            arrival = max(self._call_part(k, station) for k in (operation, *station.others))
        if station.state == SETTING_UP:
            return
        if station.setup_due:
            if is_due or not station.spec.setup_needs_part:
                self._try_setup(station, part, arrival, has_first_call)
            return
        if not is_due:
            return

        step = self._steps[operation]
        not_before = self.controller.not_before[operation]
        if step.pin > not_before:
            not_before = step.pin
        is_unbroken, planned = not step.interruptible, step.times[machine]
        rivals = step.exclusive
        for other in station.others:
            rivals += self._steps[other].exclusive
            not_before = max(not_before, self.controller.not_before[other])
            is_unbroken |= not self._steps[other].interruptible
            planned = max(planned, self._steps[other].times[machine])
        hours = (
            self.shop.availability(machine, step.crews) if step.crews else station.spec.availability
        )
        if not_before > now or arrival > now or hours or station.failures:
            unbroken = planned if is_unbroken else 0
            earliest = arrival if arrival > not_before else not_before
            if not station.can_begin(now, earliest, hours, unbroken):
                return
        if step.crews or rivals or len(part.routes) > 1:
            is_excluded = any(self.is_running(other) for other in rivals)
            if not self._claim(station, step.crews, has_first_call and not is_excluded):
                return
        length = self._start(operation, station)
        for other in station.others:
            length = max(length, self._start(other, station))
        station.begin(WORKING, length, hours)

    def _start(self, operation: int, station: Workstation) -> int:
        """Take an operation's part onto the machine, and return how long its work is."""
        part, step = self.parts[operation], self._steps[operation]
        if part.place != ON_MACHINE:
            self.flow.load(part, operation, station, self.now)
        part.routes = ()
        self.log.start[operation] = self.now
        self.log.order.append(operation)
        if step.random_times:
            return self.durations.work(operation, station.index)
        return step.times[station.index]

    def is_running(self, operation: int) -> bool:
        return self.log.start[operation] != NOTHING and self.log.finish[operation] == NOTHING

    def _call_part(self, operation: int, station: Workstation) -> int:
        """Send for a part that has found no place here, and return when it arrives."""
        part, machine = self.parts[operation], station.index
        if part.place in (BLOCKING, IN_OUTPUT) and self.flow.travel(part, operation, machine):
            self.flow.load(part, operation, station, self.now)
        return self.flow.arrival(part, operation, machine)

    def _try_setup(
        self, station: Workstation, part: Part, arrival: int, has_first_call: bool
    ) -> None:
        operation, spec = station.operation, station.spec
        not_before = self.controller.setup_not_before.get(operation, 0)
        if spec.setup_needs_part:
            not_before = max(not_before, arrival, self.shop.release(operation))
        hours = self.shop.availability(station.index, spec.setup_crews)
        if not station.can_begin(self.now, not_before, hours):
            return
        is_contested = spec.setup_crews or (spec.setup_needs_part and len(part.routes) > 1)
        if is_contested and not self._claim(station, spec.setup_crews, has_first_call):
            return
        if spec.setup_needs_part and part.place != ON_MACHINE:
            part.routes = [(operation, station.index)]
            self.flow.load(part, operation, station, self.now)
        self.log.setup_start[operation] = self.now
        self.log.setup_work[operation] = station.setup_due
        station.begin(SETTING_UP, station.setup_due, hours)

    def _claim(self, station: Workstation, needs: CrewNeeds, has_first_call: bool) -> bool:
        """Take the crews, or join those who are served by rank once the instant has settled."""
        if has_first_call and self._crews.can_serve(needs):
            self._crews.take(needs)
            return True
        rank = self.controller.rank(station.operation, station.index, is_shared=True)
        step = self._steps[station.operation]
        can_wait = (not step.is_running) + (step.pin == NOTHING)
        self._contenders[station] = (can_wait, station.setup_due > 0, rank, station.index)
        return False

    def _done(self, station: Workstation) -> None:
        operation, now = station.operation, self.now
        self.alert.append(station)
        self._ended += 1
        if station.state == SETTING_UP:
            self._crews.release(station.spec.setup_crews)
            self.log.setup_end[operation] = now
            station.state, station.setup_due = IDLE, 0
            return
        if crews := self._steps[operation].crews:
            self._crews.release(crews)
        station.operation = NOTHING
        self._finish(operation, station)
        for other in station.others:
            self._finish(other, station)

    def _finish(self, operation: int, station: Workstation) -> None:
        """End an operation, and send its part on."""
        part, backlog, now = self.parts[operation], self.backlog, self.now
        self.log.finish[operation], part.last = now, operation
        due = backlog.complete(operation)
        goes_on = bool(due) and self.parts[due[0]] is part
        # Where a faulty schedule leaves an operation out, the part sits out the gap outside.
        if not goes_on or (backlog.skipped and self._is_gap(operation, due[0])):
            self.flow.leave(part, station, now)
            self._release(due)
        else:
            part.routes, part.ready_since = self.controller.routes(due), now
            self.flow.send(part, station, now)
            self.controller.offer(part)

    def _is_gap(self, finished: int, following: int) -> bool:
        is_sequence = self.shop.jobs[self._steps[finished].job].routing == "sequence"
        return is_sequence and following != finished + 1

    def _release(self, due: list[int]) -> None:
        """Let parts that are outside the plant come in for the operations that are due."""
        shares_part = len(due) > 1 and self.parts[due[0]] is self.parts[due[1]]
        for operations in [due] if shares_part else ([operation] for operation in due):
            part = self.parts[operations[0]]
            part.routes, part.ready_since = self.controller.routes(operations), self.now
            self.controller.offer(part)
