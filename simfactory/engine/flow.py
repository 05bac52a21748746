"""Moves parts between machines and stores. A part is its row in ``parts``."""

from simfactory.compiled.routines import inlined, routine
from simfactory.engine.durations import travel_time
from simfactory.engine.events import alert
from simfactory.engine.layout import (
    AT_DOOR,
    BLOCKED,
    BLOCKING,
    IDLE,
    IN_INPUT,
    IN_OUTPUT,
    INPUT,
    ON_MACHINE,
    OUTPUT,
    OUTSIDE,
    UNDER_WAY,
    Part,
    Run,
    Station,
)
from simfactory.engine.offers import merged, new_offer
from simfactory.engine.rules import rank
from simfactory.model.arrays import CONCURRENT
from simfactory.model.shop import NEVER, NOTHING


@inlined
def part_of(run: Run, option: int) -> int:
    return run.tasks[run.options[option].operation].part


@inlined
def has_route(run: Run, option: int) -> bool:
    """Whether the option is one of the ways that its part may go next."""
    part = run.parts[part_of(run, option)]
    for place in range(part.routes_from, part.routes_to):
        if run.open_routes[place] == option:
            return True
    return False


@inlined
def route_count(part: Part) -> int:
    return part.routes_to - part.routes_from


@inlined
def clear_routes(part: Part) -> None:
    part.routes_to = part.routes_from
    part.version += 1


@inlined
def add_route(run: Run, part: Part, option: int) -> None:
    run.open_routes[part.routes_to] = option
    part.routes_to += 1


@routine
def keep_only(run: Run, option: int) -> None:
    part = run.parts[part_of(run, option)]
    clear_routes(part)
    add_route(run, part, option)


@inlined
def travel(run: Run, part: Part, option: int) -> int:
    return travel_time(run, option, part.origin) if run.facts.has_transport else 0


@inlined
def list_store(run: Run, store: int) -> None:
    """Note that a store may now have both room and a part that wants it."""
    counters = run.counters
    if run.stores[store].is_listed:
        return
    run.stores[store].is_listed = True
    if store & OUTPUT:
        run.outputs_to_fill[counters.outputs_to_fill] = store
        counters.outputs_to_fill += 1
    else:
        run.inputs_to_fill[counters.inputs_to_fill] = store
        counters.inputs_to_fill += 1


@inlined
def _settle_state(station: Station) -> None:
    station.state = IDLE if station.blocked_by == NOTHING else BLOCKED


@routine
def leave(run: Run, part: Part, machine: int) -> None:
    activity = run.activities[part.last]
    part.place, part.origin = OUTSIDE, NOTHING
    if activity.departure == NOTHING:
        activity.departure = activity.cleared = run.counters.now
        _settle_state(run.stations[machine])


@inlined
def _link(run: Run, station: Station, present: int, row: int) -> None:
    """Among the parts that block a machine, put ``row`` in the place of ``present``."""
    if station.blocked_by == present:
        station.blocked_by = row
        return
    earlier = station.blocked_by
    while run.parts[earlier].behind != present:
        earlier = run.parts[earlier].behind
    run.parts[earlier].behind = row


@routine
def send(run: Run, row: int, machine: int) -> None:
    """Start a part that has just been finished on its way to one of its routes."""
    part, station = run.parts[row], run.stations[machine]
    part.origin, part.place = machine, UNDER_WAY
    if run.activities[part.last].departure != NOTHING:
        # It has run out: it left at the end of its interval, and the machine has gone on.
        part.left_at = run.counters.now
        return
    for place in range(part.routes_from, part.routes_to * (not run.facts.always_room)):
        if run.machines[run.options[run.open_routes[place]].machine].input_store != NEVER:
            is_no_wait = run.jobs[run.steps[row].job].no_wait
            sets_off = is_no_wait and travel(run, part, run.open_routes[part.routes_from]) > 0
            part.place = AT_DOOR if sets_off else BLOCKING
            break
    if part.place == BLOCKING:
        part.behind = NOTHING
        _link(run, station, NOTHING, row)
        run.counters.blocked += 1
        request_places(run, part)
        if run.stores[2 * machine + OUTPUT].capacity:
            list_store(run, 2 * machine + OUTPUT)
    else:
        activity = run.activities[part.last]
        activity.departure = activity.cleared = part.left_at = run.counters.now
    _settle_state(station)


@routine
def _place_in_may_stay(run: Run, machine: int) -> int:
    place = 0
    while place < run.counters.may_stay and run.may_stay[place] != machine:
        place += 1
    return place


@routine
def request_places(run: Run, part: Part) -> None:
    """Queue a part that is still at its last workstation for the input stores of its routes."""
    if part.place != BLOCKING and part.place != IN_OUTPUT:
        return
    for place in range(part.routes_from, part.routes_to):
        option = run.open_routes[place]
        machine, counters = run.options[option].machine, run.counters
        is_here = machine == part.origin and part.place == BLOCKING
        if is_here and _place_in_may_stay(run, machine) == counters.may_stay:
            run.may_stay[counters.may_stay] = machine
            counters.may_stay += 1
        store = run.stores[2 * machine + INPUT]
        if store.capacity:
            request = new_offer(run, option, 0, rank(run, option, False))
            store.waiting = merged(run, store.waiting, request)
        if store.count < store.capacity:
            list_store(run, 2 * machine + INPUT)


@routine
def arrival(run: Run, option: int) -> int:
    """Return when the part is at the workstation, or 0 if it is there as soon as called."""
    if not run.facts.has_transport:
        return 0
    operation, part = run.options[option].operation, run.parts[part_of(run, option)]
    if part.place == ON_MACHINE:
        return run.activities[run.tasks[operation].row].arrival
    if part.place >= IN_INPUT:
        return part.left_at + travel(run, part, option)
    step, time = run.steps[operation], 0
    if run.jobs[step.job].routing == CONCURRENT:
        time = -NEVER if step.after_from < step.after_to else 0
        for link in range(step.after_from, step.after_to):
            earlier = run.activities[run.links[link]]
            time = max(time, earlier.finish + travel_time(run, option, earlier.machine))
    return time


@routine
def load(run: Run, option: int) -> None:
    """Bring a part onto a machine. With transport it may take until later to get there."""
    task, now = run.tasks[run.options[option].operation], run.counters.now
    row = task.part
    part, time = run.parts[row], now
    if part.place != OUTSIDE and part.place != AT_DOOR:
        if part.place != UNDER_WAY:
            lift(run, row, task.row)
        time = part.left_at + travel(run, part, option)
    part.place = ON_MACHINE
    run.activities[task.row].arrival, run.activities[task.row].loaded = time, max(time, now)


@routine
def lift(run: Run, row: int, cause: int) -> None:
    """Take a part off its machine or out of its store. ``cause`` is the row that lets it."""
    part, counters = run.parts[row], run.counters
    if part.store != NOTHING:
        store = run.stores[part.store]
        if part.before == NOTHING:
            store.first = part.behind
        else:
            run.parts[part.before].behind = part.behind
        if part.behind == NOTHING:
            store.last = part.before
        else:
            run.parts[part.behind].before = part.before
        store.count, store.freed_by = store.count - 1, cause
        if part.place == IN_OUTPUT or store.waiting != NOTHING:
            list_store(run, part.store)
        part.store = NOTHING
    activity = run.activities[part.last]
    if part.place != IN_INPUT:
        activity.cleared = part.left_at = counters.now
    if part.place == BLOCKING:
        station = run.stations[part.origin]
        _link(run, station, row, part.behind)
        counters.blocked -= 1
        if station.blocked_by == NOTHING:
            station.state, place = IDLE, _place_in_may_stay(run, part.origin)
            if place < counters.may_stay:
                counters.may_stay -= 1
                for later in range(place, counters.may_stay):
                    run.may_stay[later] = run.may_stay[later + 1]
            alert(run, part.origin)
        activity.departure = counters.now
        if counters.now > activity.finish:
            activity.unblocked_by = cause
    part.place = UNDER_WAY


@routine
def put(run: Run, row: int, place: int) -> None:
    """Put a lifted part into a store."""
    part, store = run.parts[row], run.stores[place]
    part.store, part.before, part.behind = place, store.last, NOTHING
    if store.last == NOTHING:
        store.first = row
    else:
        run.parts[store.last].behind = row
    store.last, store.count = row, store.count + 1
    part.place = IN_OUTPUT if place & OUTPUT else IN_INPUT
    if place & OUTPUT:
        run.activities[part.last].cleared = NOTHING
