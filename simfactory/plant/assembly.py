"""Runs an assembly line. With its tasks assigned, it is a flow shop for copies of one job."""

from collections.abc import Sequence
from typing import NamedTuple

from simfactory.model.indexing import shop_of
from simfactory.model.line import Line, LinePlan, LineTrace
from simfactory.model.lot import Lot
from simfactory.model.plan import Plan
from simfactory.model.scenario import Job, Machine, Operation, Scenario
from simfactory.model.shop import NOTHING, Shop
from simfactory.model.time import Exact
from simfactory.plant.conveyor import run_paced
from simfactory.plant.durations import Durations
from simfactory.plant.run import run_plan

PLANNED_UNITS = 2
"""With planned times, every unit follows the one before it at the same distance."""


class Flow(NamedTuple):
    """An assigned line as a shop. Units and stations keep their ids, and so their draws."""

    line: Line
    plan: LinePlan
    route: Sequence[int]
    scenario: Scenario
    largest_load: Exact

    def shop(self, denominator: int = 1) -> Shop:
        """Return the indexed shop, on a clock that can count the line's ticks as well."""
        clock = self.line.clock.refined(denominator)
        return shop_of(self.scenario, denominator=clock.ticks_per_unit)


def flow_of(line: Line, plan: LinePlan, units: int = PLANNED_UNITS) -> Flow:
    """Lay out the way of the units. A task that its station cannot do is left undone."""
    stations, tasks = line.stations_of(plan), line.scenario.tasks
    work: list[dict[int, Operation]] = [{} for _ in stations]
    for task in line.order:
        if (time := line.duration(plan, task)) is not None:
            place = plan.station[task]
            work[place][task] = Operation(tasks[task].id, {stations[place].id: time})
    for station, steps in zip(stations, work, strict=True):
        if not steps:
            steps[NOTHING] = Operation(_unused_id(line, station.id), {station.id: 0})
    machines = [
        Machine(station.id, input_store=station.store, output_store=0, failures=station.failures)
        for station in stations
    ]
    unit = Job("unit", [step for steps in work for step in steps.values()], copies=units)
    loads = (
        sum(Lot().planned(time) for step in steps.values() for time in step.machines.values())
        for steps in work
    )
    return Flow(
        line,
        plan,
        [task for steps in work for task in steps],
        Scenario(machines, [unit], time_unit=line.scenario.time_unit),
        max(loads),
    )


def _unused_id(line: Line, station: str) -> str:
    name = f"(through {station})"
    while any(task.id == name for task in line.scenario.tasks):
        name = f"({name})"
    return name


def units_in_order(shop: Shop) -> Plan:
    machine = [next(iter(step.times)) for step in shop.operations]
    return Plan(list(range(len(machine))), machine)


def run_line(
    flow: Flow, durations: Durations | None = None, *, beat: Exact | None = None
) -> LineTrace:
    """Send the units down the line. A paced one moves every ``beat``, else as fast as planned."""
    durations = durations or Durations(flow.shop())
    shop = durations.shop
    if flow.line.scenario.paced:
        trace = run_paced(durations, shop.clock.ticks(beat or flow.largest_load))
    else:
        trace = run_plan(shop, units_in_order(shop), durations)
    return LineTrace(flow.line, flow.plan, flow.route, trace)
