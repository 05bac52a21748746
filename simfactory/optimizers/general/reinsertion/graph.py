"""Derives from a solution's order and store decisions which operation waits for which."""

from simfactory.compiled.routines import inlined, routine
from simfactory.compiled.setups import setup_after, travel_time
from simfactory.model.records import Table
from simfactory.model.shop import NEVER, NOTHING
from simfactory.optimizers.general.reinsertion.layout import MOST_PARKED, Visit, Walk


@inlined
def can_be_held(walk: Walk, origin: int, machine: int) -> bool:
    """Whether a part that goes from one machine to the other can keep the first one busy."""
    return walk.machines[machine].input_store < NEVER > walk.machines[origin].output_store


@inlined
def earliest_end(walk: Walk, visit: Visit) -> int:
    """Return when an operation may end, as far as the store that its part goes to cares."""
    other = walk.visits[visit.ends_after]
    return other.loaded if walk.roomy[walk.visits[visit.next].machine] else other.end


@routine
def part_before(visits: Table[Visit], operation: int) -> int:
    """Go back on a machine, from an operation on, to the last whose part comes from inside."""
    while operation != NOTHING and visits[operation].previous == NOTHING:
        operation = visits[operation].before
    return operation


@inlined
def first_in_line(visits: Table[Visit], operation: int) -> int:
    """Go back on a machine to the last stored part, and return the operation that it comes from."""
    operation = part_before(visits, operation)
    if operation == NOTHING:
        return NOTHING
    source = visits[operation].previous
    return source if visits[operation].is_stored else visits[source].ends_after


@routine
def parked_before(visits: Table[Visit], operation: int, parking: int) -> int:
    """Go back on a machine, from an operation on, to the last that uses an output place."""
    while operation != NOTHING and visits[operation].parking != parking:
        operation = visits[operation].before
    return operation


@inlined
def mover_of(walk: Walk, operation: int) -> tuple[int, bool]:
    """Return the operation whose move clears a part away, and whether that move is a loading."""
    visit = walk.visits[operation]
    if operation == NOTHING or visit.next == NOTHING:
        return NOTHING, False
    onward = walk.visits[visit.next]
    if not can_be_held(walk, visit.machine, onward.machine):
        return NOTHING, False
    return onward.gate if onward.is_stored else visit.next, onward.is_stored


@inlined
def part_in_the_way(walk: Walk, operation: int) -> int:
    """Return the operation whose part must go before this one's can leave its machine."""
    visit = walk.visits[operation]
    if visit.parking == NOTHING:
        return operation
    return parked_before(walk.visits, visit.before, visit.parking)


@inlined
def moved_at(visit: Visit, is_loading: bool) -> int:
    return visit.loaded if is_loading else visit.taken


@inlined
def add_arc(walk: Walk, source: int, target: int) -> None:
    """List an arc if it runs against the order. The sweep follows all others by itself."""
    visit, status = walk.visits[source], walk.status[0]
    if source != NOTHING and visit.position > walk.visits[target].position >= status.frozen:
        row = walk.back_arcs[status.back_arcs]
        row[0], row[1] = target, visit.back_arcs
        visit.back_arcs = status.back_arcs
        status.back_arcs += 1


@routine
def _link_machines(walk: Walk) -> None:
    """Find each operation's neighbours and setup, and what its machine's store asks of it."""
    visits, order, last, steps = walk.visits, walk.order, walk.scratch, walk.steps
    for machine in range(len(walk.first)):
        last[machine] = walk.last_frozen[machine]
        visits[last[machine]].after = NOTHING
        if last[machine] == NOTHING:
            walk.first[machine] = NOTHING
    for position in range(walk.status[0].frozen, walk.status[0].placed):
        operation = order[position]
        visit = visits[operation]
        spec, before = walk.machines[visit.machine], last[visit.machine]
        last[visit.machine] = operation
        visit.position, visit.before, visit.after = position, before, NOTHING
        visit.back_arcs = visit.holds_up = NOTHING
        visits[before].after = operation
        if before == NOTHING:
            walk.first[visit.machine] = operation
        if spec.has_setups:
            family = spec.initial_family if before == NOTHING else steps[before].family
            visit.setup = setup_after(
                walk.options[visit.option], spec, walk.links, family, steps[operation].family
            )
        if visit.previous == NOTHING:
            continue
        source = visits[visit.previous]
        visit.travel = travel_time(walk.travel, source.machine, visit.machine)
        visit.is_called = spec.input_store < NEVER and not visit.is_stored
        if not walk.roomy[visit.machine]:
            source.ends_after = visit.gate = NOTHING
        if spec.input_store == 1:
            source.ends_after = first_in_line(visits, before)
            if visit.is_stored:
                visit.gate = part_before(visits, before)


@routine
def link(walk: Walk) -> None:
    """Derive all arcs but those of crews."""
    _link_machines(walk)
    visits, order = walk.visits, walk.order
    walk.status[0].back_arcs = 0
    for position in range(walk.status[0].frozen, walk.status[0].placed):
        operation = order[position]
        visit, job = visits[operation], walk.jobs[walk.steps[operation].job]
        held = part_in_the_way(walk, visit.before)
        visit.freed_by = NOTHING
        visit.rewinds = 0
        # A part whose next operation is also the machine's next stays where it is.
        if held != NOTHING and not held == visit.before == visit.previous:
            visit.freed_by, visit.is_freed_by_loading = mover_of(walk, held)
            visits[held].holds_up = operation
        add_arc(walk, visit.freed_by, operation)
        add_arc(walk, visit.previous, operation)
        if visit.next != NOTHING:
            add_arc(walk, visit.ends_after, operation)
            if job.no_wait:
                add_arc(walk, visit.next, operation)
        if visit.previous == NOTHING:
            for place in range(job.after_from, job.after_to):
                earlier = walk.jobs[walk.links[place]].steps_to - 1
                if visits[earlier].option != NOTHING:
                    add_arc(walk, earlier, operation)


@routine
def _store_parts(walk: Walk) -> None:
    """Store each part that is ready no later than all those that its machine does after it."""
    visits, soonest = walk.visits, walk.scratch
    for machine in range(len(walk.first)):
        soonest[machine] = NEVER
    for position in range(walk.status[0].placed - 1, walk.status[0].frozen - 1, -1):
        operation = walk.order[position]
        visit = visits[operation]
        if visit.previous != NOTHING and walk.machines[visit.machine].input_store == 1:
            ready = visits[visit.previous].end
            visit.is_stored = (
                ready <= soonest[visit.machine]
                and not walk.jobs[walk.steps[operation].job].no_wait
                and visit.before != visit.previous
            )
            soonest[visit.machine] = min(soonest[visit.machine], ready)


@inlined
def _cleared_at(walk: Walk, operation: int) -> int:
    mover, is_loading = mover_of(walk, operation)
    return moved_at(walk.visits[mover], is_loading)


@routine
def _park_parts(walk: Walk, machine: int) -> None:
    """Give each part that waits at a machine the output place that comes free first."""
    visits, free, last = walk.visits, walk.scratch, walk.last_frozen[machine]
    operation = walk.first[machine] if last == NOTHING else visits[last].after
    places = min(walk.machines[machine].output_store, MOST_PARKED)
    for place in range(places):
        free[place] = _cleared_at(walk, parked_before(visits, last, place))
    while operation != NOTHING:
        visit, place = visits[operation], 0
        cleared = _cleared_at(walk, operation)
        for other in range(1, places):
            place = other if free[other] < free[place] else place
        visit.parking = NOTHING
        if cleared > max(visit.end, free[place]):
            visit.parking, free[place] = place, cleared
        operation = visit.after


@routine
def use_stores(walk: Walk) -> None:
    """Count on every store place that the present times make certain. The times stay feasible."""
    _link_machines(walk)
    for machine in range(len(walk.first)):
        if 0 < walk.machines[machine].output_store < NEVER:
            _park_parts(walk, machine)
    _store_parts(walk)
