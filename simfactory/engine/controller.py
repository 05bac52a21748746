"""What the floor asks of whoever decides, be that a plan or a rule."""

from simfactory.compiled.routines import inlined, routine
from simfactory.engine.admission import allows, may_start
from simfactory.engine.assigning import activity_of, assign, assign_booked
from simfactory.engine.durations import needs_changeover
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
from simfactory.engine.follower import is_next_alone, take_planned
from simfactory.engine.layout import Run
from simfactory.engine.rules import enqueue, enqueue_for_batch
from simfactory.engine.stock import set_aside
from simfactory.model.arrays import CONCURRENT
from simfactory.model.shop import NEVER, NOTHING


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
            if run.facts.is_plain or allows(run, option):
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
    if run.stations[spec.machine].capacity:
        enqueue_for_batch(run, option)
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
            if activity_of(run, spec.operation).machine != NOTHING:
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
def withdraw(run: Run, row: int) -> None:
    """Let a part's offers lapse. It still wants a place in a store."""
    run.parts[row].version += 1
    request_places(run, run.parts[row])


@routine
def give(run: Run, option: int) -> None:
    """Settle an operation's machine, which withdraws its part's other offers."""
    operation, counters = run.options[option].operation, run.counters
    job, part = run.steps[operation].job, run.parts[part_of(run, option)]
    is_entry = run.facts.has_gate and not run.lots[job].has_entered
    run.tasks[operation].given, counters.may_run_short = option, 0
    if is_entry:
        run.lots[job].has_entered, run.entered[counters.entered] = True, job
        counters.entered += 1
        counters.in_plant += 1
    if route_count(part) > 1 and has_route(run, option):
        keep_only(run, option)
        request_places(run, part)
    elif not run.facts.is_plain:
        withdraw(run, part_of(run, option))
    if run.facts.is_factory:
        set_aside(run, operation, 1)
        if run.terms[operation].group_from < run.terms[operation].group_to:
            first = run.tasks[run.links[run.terms[operation].group_from]]
            first.shared_machine = run.options[option].machine
    if is_entry and run.jobs[job].routing == CONCURRENT:
        for other in range(run.jobs[job].steps_from, run.jobs[job].steps_to):
            run.parts[other].version += 1
            offer(run, other)


@inlined
def ends_run_early(run: Run, option: int) -> bool:
    """Whether the option needs a changeover while its machine still owes lots."""
    is_bound = run.stations[run.options[option].machine].owed > 0
    return is_bound and not run.counters.may_run_short and needs_changeover(run, option)


@routine
def would_take(run: Run, option: int) -> bool:
    """Whether a blocked machine could do this option next."""
    spec = run.options[option]
    station = run.stations[spec.machine]
    if run.facts.is_following:
        return is_next_alone(run, option)
    if station.first_booked != NOTHING:
        return station.first_booked == spec.operation
    is_open = run.tasks[spec.operation].given == NOTHING and not ends_run_early(run, option)
    return is_open and may_start(run, option)


@routine
def take(run: Run, option: int) -> None:
    """Commit a machine to an option that it `would_take`."""
    spec = run.options[option]
    if run.facts.is_following:
        take_planned(run, option)
    elif run.tasks[spec.operation].given != NOTHING:
        assign_booked(run, spec.machine, spec.operation)
    else:
        give(run, option)
        run.parts[part_of(run, option)].version += 1
        assign(run, option)
