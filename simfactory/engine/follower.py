"""Under a plan, each machine takes its work in order, and rework before it."""

from simfactory.compiled.routines import routine
from simfactory.engine.assigning import assign, assign_booked, join, pass_over
from simfactory.engine.durations import setup_time
from simfactory.engine.flow import has_route
from simfactory.engine.layout import Run
from simfactory.engine.offers import merged, new_offer, without_least
from simfactory.engine.stock import can_serve, is_in_turn, is_void
from simfactory.engine.workstation import can_begin
from simfactory.model.shop import NOTHING


@routine
def list_rework(run: Run) -> None:
    """Give each machine a heap of the rework to come, by the place of what sends it back."""
    for row in range(len(run.steps), run.counters.rows):
        decision = run.decisions[run.fates[row].operation]
        if decision.options_from < decision.options_to and not run.counters.overflow:
            station = run.stations[run.options[decision.options_from].machine]
            key = 0.0, run.decisions[run.fates[row].sender].key, 0.0
            # The node keeps the row in place of a time.
            node = new_offer(run, decision.options_from, row, key)
            station.awaited = merged(run, station.awaited, node)


@routine
def next_batch(run: Run, machine: int) -> int:
    """Chain the machine's next planned lots, less those that will not come. Return the first."""
    station = run.stations[machine]
    while station.next_in_lane != NOTHING:
        first, last, member = NOTHING, NOTHING, station.next_in_lane
        while member != NOTHING:
            if not is_void(run, member):
                if last == NOTHING:
                    first = member
                else:
                    run.tasks[last].next_in_batch = member
                last, run.tasks[member].next_in_batch = member, NOTHING
            member = run.decisions[member].next_in_batch
        if first != NOTHING:
            return first
        station.next_in_lane = run.decisions[station.next_in_lane].next_in_lane
    return NOTHING


@routine
def _may_commit(run: Run, machine: int, first: int) -> bool:
    station, member = run.stations[machine], first
    while station.awaited != NOTHING:
        if run.activities[run.offers[station.awaited].since].machine == NOTHING:
            break
        station.awaited = without_least(run, station.awaited)
    if station.awaited == NOTHING or run.offers[station.awaited].key >= run.decisions[first].key:
        return True
    while member != NOTHING:
        if not has_route(run, run.decisions[member].options_from):
            return False
        member = run.tasks[member].next_in_batch
    if not is_in_turn(run, first) or not can_serve(run, 0, 0, False, first):
        return False
    setup = setup_time(run, run.decisions[first].options_from, station.family, False)
    return can_begin(run, machine, run.tasks[first].not_before - setup, NOTHING, 0)


@routine
def assign_from_lane(run: Run, machine: int) -> None:
    station, first = run.stations[machine], run.stations[machine].next_in_lane
    if (
        first != NOTHING
        and run.decisions[first].next_in_batch == NOTHING
        and not run.facts.has_fates
    ):
        station.next_in_lane = run.decisions[first].next_in_lane
        assign(run, run.decisions[first].options_from)
        return
    if station.first_booked != NOTHING:
        assign_booked(run, machine, station.first_booked)
        return
    member = next_batch(run, machine)
    if member == NOTHING:
        return
    if station.awaited != NOTHING and not _may_commit(run, machine, member):
        pass_over(run, machine, 0)
        return
    station.next_in_lane = run.decisions[station.next_in_lane].next_in_lane
    while member != NOTHING:
        option, member = run.decisions[member].options_from, run.tasks[member].next_in_batch
        join(run, option)


@routine
def is_next_alone(run: Run, option: int) -> bool:
    """Whether a blocked machine could do this option next."""
    spec = run.options[option]
    task = run.tasks[spec.operation]
    if task.row != spec.operation:
        return run.activities[task.row].machine == NOTHING
    return next_batch(run, spec.machine) == spec.operation and task.next_in_batch == NOTHING


@routine
def take_planned(run: Run, option: int) -> None:
    spec = run.options[option]
    station = run.stations[spec.machine]
    if run.tasks[spec.operation].row != spec.operation:
        assign_booked(run, spec.machine, spec.operation)
    else:
        station.next_in_lane = run.decisions[station.next_in_lane].next_in_lane
        assign(run, option)
