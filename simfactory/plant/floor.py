"""The shop floor: runs the SimPy clock, and starts whatever can start at each instant."""

import math
from collections.abc import Collection, Sequence

import simpy

from simfactory.model.availability import Availability
from simfactory.model.lot import portion
from simfactory.model.recipes import busy_time
from simfactory.model.shop import NEVER, NOTHING
from simfactory.plant.claims import Claims
from simfactory.plant.controller import Controller
from simfactory.plant.durations import Durations
from simfactory.plant.flow import Flow
from simfactory.plant.part import BLOCKING, IN_OUTPUT, ON_MACHINE, Part
from simfactory.plant.pauses import Pauses
from simfactory.plant.progress import Progress
from simfactory.plant.recorder import Recorder
from simfactory.plant.rings import turn_a_ring
from simfactory.plant.stock import Stock
from simfactory.plant.workstation import IDLE, SETTING_UP, WORKING, Workstation


class Floor:
    # For the floor that has a user's processes on it, in processes/floor.py.
    station_type: type[Workstation] = Workstation
    has_processes = False
    held: Collection[int] = ()
    """The operations that were due at the end of the run, but that a process held back."""

    def __init__(self, durations: Durations, controller: Controller) -> None:
        self.shop = shop = durations.shop
        self.durations = durations
        self.controller = controller
        self.env = simpy.Environment()
        self.now = 0
        self.until = math.inf
        """Nothing happens at this instant, or later."""
        self.log = Recorder(durations)
        self.alert: list[Workstation] = []
        """Workstations for which something has changed at this instant."""
        self.stations = [
            self.station_type(
                self.env, index, spec, durations.failures(index), self._done, self.alert.append
            )
            for index, spec in enumerate(shop.machines)
        ]
        self.flow = Flow(durations, controller, self.stations, self.log, self.alert)
        self.stock = Stock(shop, self.log, controller.planned_starts)
        self._routes = Progress(shop, controller, self.flow, self.log, self.stock)
        self.parts, self.backlog = self._routes.parts, self._routes.backlog
        self.claims = Claims(shop, controller, self.log, self.stock)
        self._pauses = Pauses(shop, self.log, self.stock, self.flow, self.claims)
        self._is_scarce = shop.has_scarce_supplies
        self._has_stretches = self._is_scarce or any(job.transfer_lots > 1 for job in shop.jobs)
        self._steps = shop.operations
        self._ended = 0
        self._may_swap = shop.scenario.allow_swap

    def run(self) -> None:
        """Run until nothing more can happen. At each instant, all work ends before any starts."""
        if (until := self.until) <= 0:
            return
        env, alert, opened = self.env, self.alert, self.backlog.opened
        peek, step, advance = env.peek, env.step, self.advance
        alert += self.stations
        self._prepare()
        added, contenders = self.stock.added, self.claims.contenders
        may_be_stuck, passed_over = not self.flow.always_room, self.controller.passed_over
        has_processes = self.has_processes
        while True:
            if has_processes:
                self._let_processes_react()
            if opened:
                self._routes.open_jobs(self.now)
            while added:
                added.remove(supply := min(added))
                self.controller.call_back(supply)
            # Stations that are alerted on the way join the end of this loop.
            for station in alert:
                if station.state <= SETTING_UP:
                    advance(station)
            alert.clear()
            # Work that has just begun may be of no length, and then ends before parts are placed.
            while (upcoming := peek()) == self.now:
                step()
            if alert or added:
                continue
            if may_be_stuck or contenders or passed_over:
                if self._make_room() or added:
                    continue
                upcoming = peek()
            if has_processes and self._run_processes(upcoming):
                continue
            if upcoming >= until:
                if upcoming == math.inf and self.controller.make_do():
                    continue
                return
            self.now = int(upcoming)
            step()
            while peek() == upcoming:
                step()

    def _let_processes_react(self) -> None:
        """Give a user's processes their turn at this instant."""

    def _run_processes(self, upcoming: float) -> bool:
        """Run them up to, but not at, that time. Return True as soon as one changes the plant."""
        return False

    def _prepare(self) -> None:
        if self.stock.supplies.receipts:
            self.env.process(self.stock.deliver(self.env))
        for operation in self.shop.running:
            if stops := self.stations[next(iter(self._steps[operation].times))].failures:
                stops.free_since = NEVER
        self._routes.open_jobs(0)
        self.controller.begin()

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
        if contenders := self.claims.contenders:
            for station in sorted(contenders, key=contenders.__getitem__):
                del contenders[station]
                if station.state == IDLE:
                    self.advance(station, has_first_call=True)
                    if station.state != IDLE or self.alert:
                        return True
        return self.controller.reconsider()

    def assign(self, station: Workstation, operation: int, others: Sequence[int] = ()) -> None:
        """Commit an empty machine to its next operation, and to the others of its batch."""
        station.operation, station.others = operation, others
        log, row = self.log, self.log.row[operation]
        log.machine[row] = station.index
        for other in others:
            log.machine[log.row[other]], log.batch[log.row[other]] = station.index, row
        spec, step = station.spec, self._steps[operation]
        if spec.setups or spec.default_setup or spec.has_lot_setups:
            attempt = 0 if row == operation else log.attempt(operation)
            station.setup_due = self.durations.setup(
                operation, station.index, station.family, attempt
            )
            if spec.min_run:
                owed = spec.min_run if station.needs_changeover(step) else station.owed
                station.owed = max(owed - 1, 0)
        if not step.keeps_setup:
            station.family = step.family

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
        if station.work:
            self._pauses.resume(station, station.work, part, now, has_first_call)
        elif station.setup_due:
            if is_due or not station.spec.setup_needs_part:
                self._try_setup(station, part, arrival, has_first_call)
        elif is_due:
            self._try_work(station, part, arrival, has_first_call)

    def _try_work(
        self, station: Workstation, part: Part, arrival: int, has_first_call: bool
    ) -> None:
        operation, machine, now = station.operation, station.index, self.now
        step, not_before = self._steps[operation], self.controller.not_before[operation]
        if arrival > not_before:
            not_before = arrival
        if step.pin > not_before:
            not_before = step.pin
        rivals, staffing = step.exclusive, NOTHING
        for other in station.others:
            rivals += self._steps[other].exclusive
            not_before = max(not_before, self.controller.not_before[other], self._steps[other].pin)
        unbroken = self._unbroken(station) if station.others or not step.interruptible else 0
        team = needs = step.crews
        if self._is_scarce and not_before <= now:
            if (chosen := self.claims.staff(station, unbroken, now)) is None:
                return
            staffing, team = chosen.staffing, step.team(chosen.staffing)
            needs = self.stock.needs(team, (operation, *station.others))
        hours = self.shop.availability(machine, team) if team else station.spec.availability
        may_wait = not_before > now or hours or station.failures
        if may_wait and not station.can_begin(now, not_before, hours, unbroken):
            return
        if needs or rivals or len(part.routes) > 1:
            is_excluded = any(self.is_running(other) for other in rivals)
            if not self.claims.claim(station, needs, has_first_call and not is_excluded):
                return
        station.team, length = team, self._start(operation, station, staffing)
        for other in station.others:
            length = max(length, self._start(other, station, staffing))
        if step.intervals and (interval := step.intervals.get(machine, length)) < length:
            length, station.run_out = interval, length - interval
        if self._has_stretches:
            self._begin_in_stretches(station, WORKING, length, hours)
        else:
            station.begin(WORKING, length, hours)

    def _unbroken(self, station: Workstation) -> int:
        """Return how long a window the work needs: none, unless some of it may not pause."""
        steps = [self._steps[k] for k in (station.operation, *station.others)]
        may_pause = all(step.interruptible for step in steps)
        return 0 if may_pause else max(busy_time(step, station.index) for step in steps)

    def _begin_in_stretches(
        self, station: Workstation, state: int, length: int, hours: Availability | None
    ) -> None:
        if state == WORKING and self._routes.will_feed(station.operation):
            self._pauses.lots[station.operation] = []
        self._pauses.begin(station, state, length, hours, self.now)

    def _start(self, operation: int, station: Workstation, staffing: int) -> int:
        """Take an operation's part onto the machine, and return how long its work is."""
        part, step, log = self.parts[operation], self._steps[operation], self.log
        if part.place != ON_MACHINE:
            self.flow.load(part, operation, station, self.now)
        part.routes = ()
        row, machine = log.row[operation], station.index
        log.start[row] = self.now
        if step.staffings:
            log.staffing[row] = staffing
        log.order.append(row)
        length = step.times[machine]
        if step.random_times:
            attempt = 0 if row == operation else log.attempt(operation)
            length = self.durations.work(operation, machine, attempt)
        if step.fixed and (share := log.share(row, "quantity")) < 1:
            length = portion(length, step.fixed[machine], step.times[machine], share)
        return length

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
        batch = (operation, *station.others) if spec.setup_needs_part else ()
        not_before = self.controller.setup_not_before.get(operation, 0)
        if spec.setup_needs_part:
            not_before = max(not_before, arrival, *map(self.shop.release, batch))
        if (
            self._is_scarce
            and not_before <= self.now
            and not self.stock.can_serve(spec.setup_crews)
        ):
            self.claims.contend(station)
            return
        crews = spec.setup_crews
        hours = self.shop.availability(station.index, crews) if crews else spec.availability
        may_wait = not_before > self.now or hours or station.failures
        if may_wait and not station.can_begin(self.now, not_before, hours):
            return
        is_contested = spec.setup_crews or (spec.setup_needs_part and len(part.routes) > 1)
        if is_contested and not self.claims.claim(station, spec.setup_crews, has_first_call):
            return
        for member in batch:
            if (own := self.parts[member]).place != ON_MACHINE:
                own.routes = [(member, station.index)]
                self.flow.load(own, member, station, self.now)
        row = self.log.row[operation]
        self.log.setup_start[row], self.log.setup_work[row] = self.now, station.setup_due
        if self._has_stretches:
            self._begin_in_stretches(station, SETTING_UP, station.setup_due, hours)
        else:
            station.begin(SETTING_UP, station.setup_due, hours)

    def _done(self, station: Workstation) -> None:
        operation, log, now, work = station.operation, self.log, self.now, station.work
        self.alert.append(station)
        if work:
            is_left = self._pauses.stop(station, work, now)
            if work.feeds and not station.left:
                self._feed(operation, work.lot == 1)
            if is_left:
                return
        self._ended += 1
        is_setup = station.state == SETTING_UP
        if station.failures and station.spec.maintenance:
            batch = () if is_setup else (operation, *station.others)
            station.failures.free(sum(map(self._load, batch)), now)
        if is_setup:
            if crews := station.spec.setup_crews:
                self.stock.release(crews)
            log.setup_end[log.row[operation]] = now
            station.state, station.setup_due = IDLE, 0
            return
        if station.team:
            self.stock.release(station.team)
        station.operation = NOTHING
        if station.run_out:
            self._let_go(operation, station)
            return
        self._routes.finish(operation, station, now, work is not None and work.feeds)
        for other in station.others:
            self._routes.finish(other, station, now, False)

    def _let_go(self, operation: int, station: Workstation) -> None:
        """Free a machine at the end of an interval. Its lot runs out by the clock."""
        row, ends = self.log.row[operation], self.env.timeout(station.run_out)
        self.log.departure[row] = self.log.cleared[row] = self.now
        station.state, station.run_out = IDLE, 0
        ends.callbacks.append(lambda _: self._run_out(operation, station))

    def _run_out(self, operation: int, station: Workstation) -> None:
        self._ended += 1
        self._routes.finish(operation, station, self.now, False)

    def _feed(self, operation: int, is_first: bool) -> None:
        """Tell the next operation that a transfer lot is done."""
        if is_first:
            self._routes.hand_on(operation + 1, operation, self.now)
        elif self.log.start[operation + 1] != NOTHING:
            self.alert.append(self.stations[self.log.machine[operation + 1]])

    def _load(self, operation: int) -> int:
        load = self.shop.jobs[self._steps[operation].job].load
        return int(load * self.log.share(self.log.row[operation], "quantity") + 0.5)
