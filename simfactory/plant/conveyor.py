"""A paced line: a conveyor moves every unit on to the next station at the same instant."""

import simpy

from simfactory.model.memory import collector_paused
from simfactory.model.trace import Trace
from simfactory.plant.durations import Durations
from simfactory.plant.recorder import Recorder
from simfactory.plant.workstation import WORKING, Process, Workstation


def run_paced(durations: Durations, beat: int) -> Trace:
    """Run a shop whose jobs all pass its machines in order, each machine at least once."""
    with collector_paused():
        conveyor = _Conveyor(durations, beat)
        conveyor.env.run(conveyor.env.process(conveyor.move()))
        return conveyor.log.trace(conveyor.stations, {})


class _Conveyor:
    def __init__(self, durations: Durations, beat: int) -> None:
        shop = durations.shop
        self.durations = durations
        self.beat = beat
        self.env = simpy.Environment()
        self.log = Recorder(durations)
        self.stations = [
            Workstation(
                self.env, index, spec, durations.failures(index), self.report_done, lambda _: None
            )
            for index, spec in enumerate(shop.machines)
        ]
        self.done: dict[Workstation, simpy.Event] = {}
        self.steps: list[list[int]] = [[] for _ in shop.machines]
        for step in shop.jobs[0].operations:
            self.steps[next(iter(shop.operations[step].times))].append(step)

    def move(self) -> Process:
        env, log, units = self.env, self.log, self.durations.shop.jobs
        for cycle in range(len(units) + len(self.stations) - 1):
            visits = {
                station: [units[unit].operations[step] for step in self.steps[station.index]]
                for station in self.stations
                if 0 <= (unit := cycle - station.index) < len(units)
            }
            work = [env.process(self.serve(*visit)) for visit in visits.items()]
            # A station that overruns the beat holds up the whole line.
            yield env.all_of([env.timeout(self.beat), *work])
            for *_, last in visits.values():
                log.departure[last] = log.cleared[last] = int(env.now)

    def serve(self, station: Workstation, operations: list[int]) -> Process:
        env, log = self.env, self.log
        for operation in operations:
            log.machine[operation] = station.index
            log.arrival[operation] = log.loaded[operation] = now = int(env.now)
            if station.failures:
                yield env.timeout(station.failures.up_at(now) - now)
            log.order.append(operation)
            log.start[operation] = int(env.now)
            self.done[station] = env.event()
            station.begin(WORKING, self.durations.work(operation, station.index), None)
            yield self.done[station]
            log.finish[operation] = log.departure[operation] = log.cleared[operation] = int(env.now)

    def report_done(self, station: Workstation) -> None:
        self.done[station].succeed()
