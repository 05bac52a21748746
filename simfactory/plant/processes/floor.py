"""The shop floor with a user's processes on it.

At each instant work ends, then the processes have their turn, and then work starts. They have
another turn after that, for the starts and for `PlantView.settled`.
"""

import math
from collections import Counter, deque
from itertools import product
from typing import NamedTuple, cast

import simpy

from simfactory.model.errors import InputError, some
from simfactory.model.horizon import check_countable
from simfactory.model.shop import NEVER, NOTHING
from simfactory.plant.controller import Controller
from simfactory.plant.durations import Durations
from simfactory.plant.floor import Floor
from simfactory.plant.part import ON_MACHINE, Part
from simfactory.plant.processes.environment import UnitEnvironment
from simfactory.plant.processes.orders import Orders
from simfactory.plant.processes.station import StoppableStation
from simfactory.plant.workstation import Workstation

# Nobody can tell whether a process that loops will ever act, so the wait for it has a limit.
_PATIENCE = 250_000
_NAMES_SHOWN = 6


class Activity(NamedTuple):
    job: str
    operation: str
    machine: str


Topic = tuple[str | None, ...]
"""What happens, and the ids of what it happens to. None stands for any."""


class OpenFloor(Floor):
    station_type = StoppableStation
    has_processes = True

    def __init__(self, durations: Durations, controller: Controller) -> None:
        super().__init__(durations, controller)
        self.user_env = UnitEnvironment(self.shop.clock)
        self.machines = cast(list[StoppableStation], self.stations)
        self.orders = Orders(self, self.user_env, self._tell_of_job)
        self.is_over = False
        self._processes_end = NEVER
        self.stop_begins: list[tuple[int, int]] = []
        """The machine and time of each stop, once the run has ended."""
        self._awaited: dict[Topic, simpy.Event] = {}
        self._news: deque[tuple[str, tuple[str, ...], object]] = deque()
        self._stops = Counter[StoppableStation]()
        """How many stops each stopped machine is under."""
        self._has_acted = False
        self._expected_until = max(job.release for job in self.shop.jobs)
        """Until then an arrival or the end of a stop is still to come, so patience is not tried."""
        self._in_vain, self._last_progress, self._moved_at = 0, 0, 0

    def run(self) -> None:
        try:
            super().run()
        finally:
            self._close()
        if self.orders.left and any(station.is_wanted for station in self._stops):
            raise self._standstill("and no process has anything left to do")
        parts = [part for job in list(self.orders.withdrawn) for part in self.orders.restore(job)]
        self.held = {operation for part in parts for operation, _ in part.routes}
        end = max(self.now, self.user_env.tick)
        self.stop_begins += [(m.index, begin) for m in self.machines for begin in m.file_stops(end)]

    def _close(self) -> None:
        if not self.is_over:
            self.is_over = True
            self.user_env.close()

    def end_processes_at(self, tick: int) -> None:
        """From then on the plant runs by itself, with no job held and no machine stopped."""
        self._processes_end = tick
        self.user_env.at(tick)

    def _end_processes(self) -> None:
        self._close()
        self.act()
        for job in list(self.orders.holds.elements()):
            self.orders.release(job)
        self._restart(list(self._stops))

    def event_for(self, *topic: str | None) -> simpy.Event:
        if topic not in self._awaited:
            self._awaited[topic] = self.user_env.event()
        return self._awaited[topic]

    def act(self) -> None:
        """Bring the plant's clock up to that of the processes, for one is about to change it."""
        self._has_acted = True
        if (tick := self.user_env.tick) > self.now:
            check_countable(tick, self.shop.clock)
            self.env.timeout(tick - self.now)
            self.now = tick
        while self.env.peek() == self.now:
            self.env.step()

    def stop(self, station: StoppableStation, until: simpy.Event, length: int) -> None:
        """``length`` is 0 if it is not known."""
        self.act()
        self._expected_until = max(self._expected_until, self.now + length)
        if station not in self._stops:
            station.stop(self.now)
        self._stops[station] += 1

        def end(_: object) -> None:
            self.act()
            self._stops[station] -= 1
            if station.is_wanted:
                self._try_patience()

        until.callbacks.append(end)

    def is_stopped(self, station: StoppableStation) -> bool:
        return self._stops[station] > 0

    def _let_processes_react(self) -> None:
        env, news = self.user_env, self._news
        while not self.is_over:
            self._routes.open_jobs(self.now)
            self.orders.follow_openings()
            env.work_off(self.now)
            if self.backlog.opened:
                continue
            if not news:
                break
            # One at a time, so that a process in a loop hears of all that happens at an instant.
            kind, ids, value = news.popleft()
            for topic in product((kind,), *((name, None) for name in ids)) if self._awaited else ():
                if event := self._awaited.pop(topic, None):
                    event.succeed(value)
        if self._stops:
            self._restart([station for station, count in self._stops.items() if not count])

    def _restart(self, stations: list[StoppableStation]) -> None:
        for station in stations:
            del self._stops[station]
            station.restart(self.now)

    def _run_processes(self, upcoming: float) -> bool:
        env, self._has_acted = self.user_env, False
        # Work that outlasts its working hours resumes decades later. No process is run so far.
        is_idle = upcoming > (self.shop.end_of_time or NEVER)
        while not self.is_over:
            self._let_processes_react()
            if env.tick >= self._processes_end:
                self._end_processes()
            if self._has_acted:
                return True
            is_last = is_idle and not self._waits_for_processes()
            is_stuck = is_last and upcoming == math.inf
            # A batch that a rule runs short starts at this instant too, before it has settled.
            if is_stuck and env.tick == self.now and self.controller.make_do():
                return True
            if settled := self._awaited.pop(("settled",), None):
                settled.succeed()
            elif not self.orders.left:
                self._close()
            elif env.next_tick < upcoming and not is_last:
                if is_idle and env.next_tick > self._expected_until:
                    self._try_patience()
                env.work_off(int(env.next_tick))
            elif upcoming == math.inf and env.tick > self.now:
                # A rule may yet run a batch short, and that must not lie in the processes' past.
                self.act()
            elif is_last and not is_stuck:
                self._close()
                self._restart(list(self._stops))
                return True
            else:
                break
        return False

    def _waits_for_processes(self) -> bool:
        return bool(self.orders.withdrawn) or any(station.is_wanted for station in self._stops)

    def _try_patience(self) -> None:
        if self.progress != self._last_progress:
            self._in_vain, self._last_progress = 0, self.progress
        self._in_vain += 1
        if self._in_vain > _PATIENCE:
            until = self.shop.clock.say_instant(self.user_env.tick)
            raise self._standstill(f"though the processes woke {_PATIENCE:,} times, until {until}")

    def _standstill(self, why: str) -> InputError:
        jobs, stopped = self.shop.jobs, (m.spec.id for m in self._stops if m.is_wanted)
        facts = {
            "Held and never released": (jobs[k].id for k in self.orders.withdrawn),
            "Kept stopped": stopped,
            "Still in the plant": (jobs[k].id for k in self.orders.inside),
        }
        listed = (
            f" {fact}: {text}."
            for fact, ids in facts.items()
            if (text := some(list(ids), _NAMES_SHOWN))
        )
        since = self.shop.clock.say_instant(self._moved_at)
        return InputError(f"no work has begun or ended since {since}, {why}.{''.join(listed)}")

    def _tell_of_job(self, kind: str, job: int) -> None:
        name = self.shop.jobs[job].id
        self._news.append((kind, (name,), name))

    def _tell_of_work(self, kind: str, operation: int, station: Workstation) -> None:
        shop, step, self._moved_at = self.shop, self._steps[operation], self.now
        machine = shop.machines[shop.sites[station.index]]
        activity = Activity(shop.jobs[step.job].id, step.id, machine.id)
        self._news.append((kind, activity, activity))

    def _try_setup(
        self, station: Workstation, part: Part, arrival: int, has_first_call: bool
    ) -> None:
        super()._try_setup(station, part, arrival, has_first_call)
        for operation in (station.operation, *station.others):
            if self.parts[operation].place == ON_MACHINE:
                self.orders.inside[self._steps[operation].job] = None

    def _start(self, operation: int, station: Workstation, staffing: int) -> int:
        self.orders.inside[self._steps[operation].job] = None
        self._tell_of_work("started", operation, station)
        return super()._start(operation, station, staffing)

    def _done(self, station: Workstation) -> None:
        batch = () if station.run_out else (station.operation, *station.others)
        super()._done(station)
        for operation in batch if station.operation == NOTHING else ():
            self._tell_of_end(operation, station)

    def _run_out(self, operation: int, station: Workstation) -> None:
        super()._run_out(operation, station)
        self._tell_of_end(operation, station)

    def _tell_of_end(self, operation: int, station: Workstation) -> None:
        self._tell_of_work("ended", operation, station)
        self.orders.end(self._steps[operation].job)
