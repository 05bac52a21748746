"""Commits a machine to its next work."""

from simfactory.compiled.routines import inlined, routine
from simfactory.engine.durations import keeps_setup, needs_changeover, setup_time
from simfactory.engine.events import AnyRun
from simfactory.engine.layout import Activity, Run
from simfactory.model.shop import NOTHING


@inlined
def activity_of(run: Run, operation: int) -> Activity:
    """Return the row of the attempt that is due, or else of the latest."""
    return run.activities[run.tasks[operation].row]


@routine
def _count_in_run(run: Run, option: int) -> None:
    """Count a lot towards ``min_run``. A short run is a fault only once its family comes back."""
    station, recipe = run.stations[run.options[option].machine], run.ways[option].recipe
    if needs_changeover(run, option):
        run.short_runs[station.recipe] += station.owed
        station.owed, station.recipe = station.min_run, recipe
    station.owed = max(station.owed - 1, 0)
    if not keeps_setup(run, option) and not run.facts.is_sampled:
        run.counters.short_loads += run.short_runs[recipe]
        run.short_runs[recipe] = 0


@routine
def assign(run: Run, option: int) -> None:
    spec = run.options[option]
    station, activity = run.stations[spec.machine], activity_of(run, spec.operation)
    station.option, station.operation = option, spec.operation
    activity.option, activity.machine = option, spec.machine
    activity.covered_until = station.covered_until
    run.tasks[spec.operation].next_in_batch, station.last_in_batch = NOTHING, spec.operation
    if run.machines[spec.machine].has_setups:
        station.setup_due = setup_time(run, option, station.family, True)
        if station.min_run > 1:
            _count_in_run(run, option)
    if not keeps_setup(run, option):
        station.family = run.steps[spec.operation].family
        station.own_queue = run.routes[option].own_queue


@routine
def join(run: Run, option: int) -> None:
    """Add an operation to the batch that its machine is committed to, or begin one."""
    spec = run.options[option]
    station, activity = run.stations[spec.machine], activity_of(run, spec.operation)
    if station.option == NOTHING:
        assign(run, option)
        return
    activity.option, activity.machine = option, spec.machine
    activity.batch = run.tasks[station.operation].row
    run.tasks[station.last_in_batch].next_in_batch = station.last_in_batch = spec.operation
    run.tasks[spec.operation].next_in_batch = NOTHING


@routine
def queue_up(run: Run, option: int) -> None:
    """Put an operation behind those that are promised to its machine."""
    spec = run.options[option]
    station, run.tasks[spec.operation].next_booked = run.stations[spec.machine], NOTHING
    if station.first_booked == NOTHING:
        station.first_booked = spec.operation
    else:
        run.tasks[station.last_booked].next_booked = spec.operation
    station.last_booked = spec.operation


@routine
def assign_booked(run: Run, machine: int, operation: int) -> None:
    """Commit a machine to one of the operations that are promised to it."""
    station, task, earlier = run.stations[machine], run.tasks[operation], NOTHING
    other = station.first_booked
    while other != operation:
        earlier, other = other, run.tasks[other].next_booked
    if earlier == NOTHING:
        station.first_booked = task.next_booked
    else:
        run.tasks[earlier].next_booked = task.next_booked
    if station.last_booked == operation:
        station.last_booked = earlier
    assign(run, task.given)


@routine
def pass_over(run: AnyRun, machine: int, progress: int) -> None:
    """Note that a machine has turned work down, and is to be asked again."""
    station, counters = run.stations[machine], run.counters
    if station.passed_over_at == NOTHING:
        run.passed_over[counters.passed_over] = machine
        counters.passed_over += 1
    station.passed_over_at = progress
