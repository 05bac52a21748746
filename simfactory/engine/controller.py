"""What the floor asks of whoever decides, be that a plan or a rule."""

from simfactory.compiled.routines import routine
from simfactory.engine.admission import keeps_distinct, may_start
from simfactory.engine.durations import setup_time
from simfactory.engine.events import alert, offer_later
from simfactory.engine.flow import (
    add_route,
    arrival,
    clear_routes,
    has_route,
    keep_only,
    part_of,
    request_places,
    route_count,
)
from simfactory.engine.layout import Run
from simfactory.engine.rules import enqueue
from simfactory.model.arrays import CONCURRENT
from simfactory.model.shop import NEVER, NOTHING


@routine
def assign(run: Run, option: int) -> None:
    """Commit an empty machine to its next operation."""
    spec = run.options[option]
    station, activity = run.stations[spec.machine], run.activities[spec.operation]
    station.option, station.operation = option, spec.operation
    activity.option, activity.machine = option, spec.machine
    if run.machines[spec.machine].has_setups:
        station.setup_due = setup_time(run, option, station.family, True)
    station.family, station.own_queue = (
        run.steps[spec.operation].family,
        run.routes[option].own_queue,
    )


@routine
def assign_from_lane(run: Run, machine: int) -> None:
    station = run.stations[machine]
    if station.next_in_lane != NOTHING:
        decision = run.decisions[station.next_in_lane]
        station.next_in_lane = decision.next_in_lane
        assign(run, decision.options_from)
        while decision.next_in_batch != NOTHING:
            activity = run.activities[decision.next_in_batch]
            decision = run.decisions[decision.next_in_batch]
            activity.option, activity.machine = decision.options_from, machine
            activity.batch = decision.lead


@routine
def assign_booked(run: Run, machine: int) -> None:
    station = run.stations[machine]
    task = run.tasks[station.first_booked]
    station.first_booked = task.next_booked
    assign(run, task.given)


@routine
def route(run: Run, first: int, count: int) -> int:
    """Set where a part may go next, given so many of the operations in ``due``. Return the part."""
    row: int = run.tasks[run.due[first]].part
    part = run.parts[row]
    clear_routes(part)
    part.ready_since = run.counters.now
    if run.facts.is_following:
        _route_by_plan(run, row, first, count)
        return row
    booked = NOTHING
    for place in range(first, first + count):
        task = run.tasks[run.due[place]]
        if task.given != NOTHING and (
            booked == NOTHING or task.booking < run.tasks[booked].booking
        ):
            booked = run.due[place]
    if booked != NOTHING:
        add_route(run, part, run.tasks[booked].given)
        return row
    for place in range(first, first + count):
        decision = run.decisions[run.due[place]]
        for option in range(decision.options_from, decision.options_to):
            if run.facts.is_plain or keeps_distinct(run, option):
                add_route(run, part, option)
    return row


@routine
def _route_by_plan(run: Run, row: int, first: int, count: int) -> None:
    """An any-order job goes wherever is ready first, unless its next stop must be known now."""
    part, routes = run.parts[row], run.open_routes
    is_open = not run.facts.is_timed and not run.jobs[run.steps[row].job].no_wait
    for place in range(first, first + count):
        decision, slot = run.decisions[run.due[place]], part.routes_to
        is_open &= run.machines[run.options[decision.options_from].machine].input_store == NEVER
        while slot > part.routes_from:
            if run.decisions[run.options[routes[slot - 1]].operation].key < decision.key:
                break
            routes[slot], slot = routes[slot - 1], slot - 1
        routes[slot] = decision.options_from
        part.routes_to += 1
    if not is_open:
        part.routes_to = part.routes_from + 1


@routine
def offered_from(run: Run, option: int) -> int:
    task = run.tasks[run.options[option].operation]
    return max(task.not_before, arrival(run, option), run.parts[task.part].ready_since)


@routine
def push(run: Run, option: int, since: int) -> None:
    spec = run.options[option]
    is_outside = run.facts.has_gate and not run.lots[run.steps[spec.operation].job].has_entered
    if is_outside or not run.facts.same_order:
        enqueue(run, option, since, is_outside)
    if run.stations[spec.machine].option == NOTHING:
        alert(run, spec.machine)


@routine
def offer(run: Run, row: int) -> None:
    """Note that a part has new routes."""
    part = run.parts[row]
    for place in range(part.routes_from, part.routes_to):
        option = run.open_routes[place]
        spec = run.options[option]
        if run.facts.is_following:
            if run.stations[spec.machine].operation == run.decisions[spec.operation].lead:
                alert(run, spec.machine)
        elif run.tasks[spec.operation].given != NOTHING:
            alert(run, spec.machine)
        else:
            since = offered_from(run, option)
            if since <= run.counters.now:
                push(run, option, since)
            else:
                offer_later(run, option, since, part.version)


@routine
def give(run: Run, option: int) -> None:
    """Settle an operation's machine, which withdraws its part's other offers."""
    operation, counters = run.options[option].operation, run.counters
    job, part = run.steps[operation].job, run.parts[part_of(run, option)]
    is_entry = run.facts.has_gate and not run.lots[job].has_entered
    run.tasks[operation].given = option
    if is_entry:
        run.lots[job].has_entered, run.entered[counters.entered] = True, job
        counters.entered += 1
        counters.in_plant += 1
    if route_count(part) > 1 and has_route(run, option):
        keep_only(run, option)
        request_places(run, part)
    elif not run.facts.is_plain:
        part.version += 1
        request_places(run, part)
    if is_entry and run.jobs[job].routing == CONCURRENT:
        for other in range(run.jobs[job].steps_from, run.jobs[job].steps_to):
            run.parts[other].version += 1
            offer(run, other)


@routine
def would_take(run: Run, option: int) -> bool:
    """Whether a blocked machine could do this option next."""
    spec = run.options[option]
    station = run.stations[spec.machine]
    if run.facts.is_following:
        is_alone = run.decisions[spec.operation].next_in_batch == NOTHING
        return station.next_in_lane == spec.operation and is_alone
    if station.first_booked != NOTHING:
        return station.first_booked == spec.operation
    return run.tasks[spec.operation].given == NOTHING and may_start(run, option)


@routine
def take(run: Run, option: int) -> None:
    """Commit a machine to an option that it `would_take`."""
    spec = run.options[option]
    if run.facts.is_following:
        assign_from_lane(run, spec.machine)
    elif run.tasks[spec.operation].given != NOTHING:
        assign_booked(run, spec.machine)
    else:
        give(run, option)
        run.parts[part_of(run, option)].version += 1
        assign(run, option)
