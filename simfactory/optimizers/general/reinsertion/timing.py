"""Starts every operation as early as its arcs allow, and says what the schedule costs."""

from simfactory.compiled.calendars import span
from simfactory.compiled.routines import inlined, routine
from simfactory.model.shop import NEVER, NOTHING
from simfactory.optimizers.common.scoring import TARDY_JOBS, score
from simfactory.optimizers.general.reinsertion.crews import assign_crews, staffed_at
from simfactory.optimizers.general.reinsertion.graph import earliest_end, link, moved_at
from simfactory.optimizers.general.reinsertion.layout import Visit, Walk
from simfactory.optimizers.general.reinsertion.places import assign_places, forget_places

PENALTY = 30.0
"""What a tick past a deadline or a pinned start costs, in units."""

TARDY_SCALE = 4.0
"""A job that is late by so many mean operation times costs half as much again as one just late."""


@inlined
def tardy_share(walk: Walk, late: int) -> float:
    """Return what a tardy job costs on top of its count, so that less late is better."""
    return late / (late + TARDY_SCALE * walk.settings.mean_time)


@inlined
def released_at(walk: Walk, operation: int) -> int:
    """Return an operation's release, and for a job's first one the end of the jobs before it."""
    step = walk.steps[operation]
    job = walk.jobs[step.job]
    time = max(step.release, job.release, step.pin)
    if operation == job.steps_from:
        for place in range(job.after_from, job.after_to):
            earlier = walk.visits[walk.jobs[walk.links[place]].steps_to - 1]
            time = max(time, earlier.end * (earlier.option != NOTHING))
    return time


@inlined
def setup_times(walk: Walk, machine: int, setup: int, free: int, ready: int) -> tuple[int, int]:
    """Return the start and the end of a setup, for a machine and a part that are there by then."""
    spec = walk.machines[machine]
    if not setup:
        return free, free
    free = max(free, ready) if spec.setup_needs_part else free
    return span(walk.calendars, walk.links, spec.setup_hours, free, setup, False)


@inlined
def work_times(walk: Walk, choice: int, time: int) -> tuple[int, int]:
    option = walk.options[choice]
    is_unbroken = walk.steps[option.operation].is_unbroken
    return span(walk.calendars, walk.links, option.hours, time, option.time, is_unbroken)


@inlined
def setup_with_part(walk: Walk, visit: Visit) -> int:
    return visit.setup * walk.machines[visit.machine].setup_needs_part


@routine
def _retime(walk: Walk, operation: int) -> bool:
    """Time an operation by the present times of the others, and return whether it has moved."""
    visits = walk.visits
    visit = visits[operation]
    freed = moved_at(visits[visit.freed_by], visit.is_freed_by_loading)
    free = max(visits[visit.before].end, freed)
    leaves = max(visits[visit.previous].end, visits[visit.gate].loaded)
    sets_off = visit.is_called and visit.travel > 0
    leaves = max(leaves, free) if sets_off else leaves
    ready = max(leaves + visit.travel, released_at(walk, operation))
    setup_from, work_from, needed = max(free, visit.setup_start), max(ready, visit.start), 0
    if walk.settings.most_people:
        setup_from = max(setup_from, staffed_at(walk, 2 * operation))
        work_from = max(work_from, staffed_at(walk, 2 * operation + 1))
    if visit.next != NOTHING:
        needed = earliest_end(walk, visit)
        if walk.jobs[walk.steps[operation].job].no_wait:
            onward = visits[visit.next]
            needed = max(needed, onward.start - setup_with_part(walk, onward) - onward.travel)
    setup_start, setup_end = setup_times(walk, visit.machine, visit.setup, setup_from, ready)
    time = work_from = max(work_from, setup_end)
    while True:
        start, end = work_times(walk, visit.option, time)
        if end >= needed:
            break
        time = start + needed - end
    loaded, earliest = start, max(free + visit.setup, ready, time * (time > work_from))
    if setup_with_part(walk, visit):
        loaded, earliest = setup_start, max(free, ready)
    taken = leaves if sets_off else loaded
    if taken == visit.taken and setup_end == visit.setup_end and end == visit.end:
        return False
    visit.setup_start, visit.setup_end = setup_start, setup_end
    visit.taken, visit.loaded, visit.start, visit.end = taken, loaded, start, end
    visit.pause = 0 if sets_off else loaded - earliest
    return True


@routine
def _settle(walk: Walk) -> bool:
    """Sweep the order, and go back whenever an arc that runs against it moves its target.

    Times only grow. Where operations wait for each other in a cycle they do so for ever, which
    shows as a target that has moved too often.
    """
    visits, order, position, size = (
        walk.visits,
        walk.order,
        walk.status[0].frozen,
        walk.status[0].placed,
    )
    while position < size:
        operation = order[position]
        position += 1
        arc = visits[operation].back_arcs if _retime(walk, operation) else NOTHING
        while arc != NOTHING:
            target = visits[walk.back_arcs[arc, 0]]
            if _retime(walk, walk.back_arcs[arc, 0]):
                target.rewinds += 1
                if target.rewinds > walk.settings.most_rewinds:
                    return False
                # The sweep is to find that it moves, and so follow its own back arcs.
                target.setup_end = NOTHING
                position = min(position, target.position)
            arc = walk.back_arcs[arc, 1]
    return True


@routine
def _sort(walk: Walk) -> bool:
    """Put the order into that of time. Return False for a ring of parts that may not swap.

    Of the moves at one instant, each comes after the one that frees its machine.
    """
    visits, order, chain, size = walk.visits, walk.order, walk.scratch, walk.status[0].placed
    frozen = walk.status[0].frozen
    for position in range(frozen, size):
        operation, place = order[position], position
        visits[operation].position = NOTHING
        while place > frozen and visits[order[place - 1]].taken > visits[operation].taken:
            order[place] = order[place - 1]
            place -= 1
        order[place] = operation
    done = frozen
    for position in range(frozen, size):
        operation, count = order[position], done
        time = visits[operation].taken
        while operation != NOTHING and visits[operation].position == NOTHING:
            visits[operation].position, chain[count] = NEVER, operation
            operation, count = visits[operation].freed_by, count + 1
            operation = operation if visits[operation].taken == time else NOTHING
        is_ring = operation != NOTHING and visits[operation].position == NEVER
        if is_ring and not walk.settings.may_swap:
            return False
        for place in range(done, count):
            visits[chain[place]].position = count - 1 - (place - done)
        done = count
    for place in range(frozen, size):
        order[visits[chain[place]].position] = chain[place]
    return True


@routine
def _add_up(walk: Walk) -> None:
    status, settings, visits = walk.status[0], walk.settings, walk.visits
    setups, missed, slope = 0, 0, 0.0
    status.makespan, status.lateness = 0, -NEVER
    for position in range(status.frozen, status.placed):
        visit, pin = visits[walk.order[position]], walk.steps[walk.order[position]].pin
        setups += visit.setup
        missed += visit.start - pin if pin != NOTHING else 0
    for index in range(len(walk.jobs)):
        job = walk.jobs[index]
        last = visits[job.steps_to - 1]
        walk.completion[index] = NOTHING if last.option == NOTHING else last.end
        if last.option != NOTHING:
            late = last.end - job.due
            status.makespan = max(status.makespan, last.end)
            status.lateness = max(status.lateness, late)
            slope += settings.slope * last.end
            if late > 0:
                slope += settings.prices[TARDY_JOBS] * tardy_share(walk, late)
    excess, status.value = score(walk.criteria, walk.jobs, walk.completion, setups)
    status.excess = excess + missed
    status.cost = status.value + slope + PENALTY * settings.unit * status.excess


@routine
def evaluate(walk: Walk) -> bool:
    """Time and score the solution, and return whether it can be run at all."""
    frozen, size, settings = walk.status[0].frozen, walk.status[0].placed, walk.settings
    if settings.has_room:
        forget_places(walk)
    link(walk)
    if settings.most_people or settings.has_room:
        # People and places go by the times that work would have if a new job only pushed it.
        for position in range(frozen, size):
            walk.staff[2 * walk.order[position], 1] = walk.staff[
                2 * walk.order[position] + 1, 1
            ] = 0
        if not _settle(walk):
            return False
    if settings.has_room:
        assign_places(walk)
        link(walk)
    if settings.most_people:
        assign_crews(walk)
    for position in range(frozen, size):
        visit = walk.visits[walk.order[position]]
        visit.setup_start = visit.setup_end = visit.taken = visit.loaded = 0
        visit.start = visit.end = visit.rewinds = 0
    if not (_settle(walk) and _sort(walk)):
        return False
    _add_up(walk)
    return True
