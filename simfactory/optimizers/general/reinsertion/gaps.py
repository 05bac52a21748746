"""Puts the next operation of a job into one gap of a machine, by the rules of `graph`."""

from simfactory.compiled.routines import inlined, routine
from simfactory.compiled.setups import setup_after, travel_time
from simfactory.model.shop import NEVER, NOTHING
from simfactory.optimizers.general.reinsertion.estimate import enqueue
from simfactory.optimizers.general.reinsertion.graph import (
    can_be_held,
    first_in_line,
    moved_at,
    mover_of,
    parked_before,
    part_before,
    part_in_the_way,
)
from simfactory.optimizers.general.reinsertion.layout import MOST_PARKED, Node, Walk
from simfactory.optimizers.general.reinsertion.paths import (
    add_source,
    add_target,
    delay_of,
    is_barred,
    leads_to,
)
from simfactory.optimizers.general.reinsertion.slack import lead_time, slack_between, widen_window
from simfactory.optimizers.general.reinsertion.timing import released_at, setup_times, work_times

FITS, DEADLOCKS, TOO_EARLY, TOO_LATE = range(4)
"""The last two are deadlocks that also rule out all gaps further in that direction."""

_MOST_SHIFTS = 3
_MOST_SOURCES = 4
_RIVALS = 4


@inlined
def _is_ready_first(walk: Walk, later: int, ready: int) -> bool:
    """Whether a part is ready before the next few that would want its place in the store."""
    for _ in range(_RIVALS):
        if later == NOTHING:
            break
        visit = walk.visits[later]
        if visit.previous != NOTHING and walk.visits[visit.previous].end < ready:
            return False
        later = visit.after
    return True


@routine
def _find_neighbours(walk: Walk, node: Node, parent: Node) -> None:
    """Find what the operation would wait for in its gap, and how its part would get there."""
    visits, option, step = walk.visits, walk.options[node.option], walk.steps[node.operation]
    spec, before = walk.machines[option.machine], node.before
    family = spec.initial_family if before == NOTHING else walk.steps[before].family
    node.freed_by, node.is_freed_by_loading = mover_of(walk, part_in_the_way(walk, before))
    node.gate = node.rival = node.held = NOTHING
    node.is_stored = node.stays = False
    node.travel = node.setup = 0
    if node.parent:
        origin = walk.options[parent.option].machine
        node.travel = travel_time(walk.travel, origin, option.machine)
        node.stays = origin == option.machine and parent.after == node.after
        node.held = parent.holds_up if can_be_held(walk, origin, option.machine) else NOTHING
        family = walk.steps[parent.operation].family if node.stays else family
    if node.parent and walk.roomy[option.machine]:
        node.is_stored = not walk.jobs[step.job].no_wait
    elif node.parent and spec.input_store == 1:
        node.rival = first_in_line(visits, before)
        if not (walk.jobs[step.job].no_wait or node.stays):
            node.is_stored = _is_ready_first(walk, node.after, parent.end)
        node.gate = part_before(visits, before) if node.is_stored else NOTHING
    if spec.has_setups:
        node.setup = setup_after(option, spec, walk.links, family, step.family)
    last = max(visits[before].position, visits[node.freed_by].position, visits[node.rival].position)
    if last >= walk.status[0].window_to:
        widen_window(walk, last)


@routine
def _is_swap(walk: Walk, parent: Node, mover: int) -> bool:
    """Whether the cycle through a mover is a ring of parts that may all move at one instant."""
    held, moving = walk.visits[parent.holds_up], walk.visits[mover]
    if not walk.settings.may_swap or parent.clearance:
        return False
    return slack_between(walk, held.position, moving.position) >= moving.taken - held.taken


@routine
def _check_way_in(walk: Walk, node: Node, parent: Node) -> int:
    """Say whether the part can leave its last machine, and this machine be cleared for it."""
    if node.is_stored:
        if leads_to(walk, node.held, node.gate) and not _is_swap(walk, parent, node.gate):
            return TOO_LATE
    elif leads_to(walk, node.held, node.before):
        return TOO_LATE
    elif leads_to(walk, node.held, node.freed_by):
        spec = walk.machines[walk.options[node.option].machine]
        is_set_up_first = node.setup > 0 and not (node.travel or spec.setup_needs_part)
        if is_set_up_first or not _is_swap(walk, parent, node.freed_by):
            return DEADLOCKS
    return DEADLOCKS if leads_to(walk, node.after, node.freed_by) else FITS


@routine
def _time(walk: Walk, node: Node, parent: Node) -> int:
    """Time the operation, and return by how much the one before it would have to end later."""
    status, visits, shift = walk.status[0], walk.visits, node.shift
    machine, done = walk.options[node.option].machine, parent.end + shift
    spec, known = walk.machines[machine], status.targets
    leaves = max(done, visits[node.gate].loaded + delay_of(walk, node.gate, shift))
    if node.is_stored and node.held != NOTHING:
        # Until then the part blocks its last machine, and what this one waits for may feel that.
        row = walk.targets[known]
        row[0], row[2] = visits[node.held].position, 0
        row[1] = leaves + parent.clearance - visits[node.held].taken
        status.targets += 1
    free = moved_at(visits[node.freed_by], node.is_freed_by_loading)
    free = max(free + delay_of(walk, node.freed_by, shift), done * node.stays)
    free = max(free, visits[node.before].end + delay_of(walk, node.before, shift))
    lack = visits[node.rival].end + delay_of(walk, node.rival, shift) - done
    status.targets = known

    is_called = spec.input_store < NEVER and not node.is_stored
    leaves = max(leaves, free) if is_called and node.travel else leaves
    ready = max(leaves + node.travel, released_at(walk, node.operation))
    setup_start, setup_end = setup_times(walk, machine, node.setup, free, ready)
    node.start, node.end = work_times(walk, node.option, max(setup_end, ready))
    with_part = node.setup * spec.setup_needs_part
    node.loaded = setup_start if with_part else node.start
    node.taken = leaves if is_called and node.travel else node.loaded
    node.leaves = node.taken if is_called else leaves
    if node.parent and walk.jobs[walk.steps[node.operation].job].no_wait:
        lack = max(lack, node.start - with_part - node.travel - done)
    return lack


@routine
def _displace_from_store(walk: Walk, node: Node, parent: Node) -> bool:
    """Let the part that now needs this one's place wait for it. Return whether it can."""
    visits, later = walk.visits, node.after
    while later != NOTHING and visits[later].previous == NOTHING:
        later = visits[later].after
    if later == NOTHING or not visits[later].is_stored:
        return True
    waiting = visits[visits[later].previous].holds_up
    if visits[later].previous == parent.before or is_barred(walk, waiting):
        return False
    if leads_to(walk, waiting, node.before):
        return False
    add_target(walk, node, waiting, node.loaded + lead_time(walk, waiting))
    return walk.settings.may_swap or not leads_to(walk, waiting, node.freed_by)


@routine
def _hold_up_next(walk: Walk, node: Node) -> None:
    """Let the machine's next operation wait for this one, and for its own new setup."""
    later = walk.visits[node.after]
    spec, setup = walk.machines[later.machine], 0
    if spec.has_setups:
        families = walk.steps[node.operation].family, walk.steps[node.after].family
        setup = setup_after(walk.options[later.option], spec, walk.links, families[0], families[1])
    node.setups += setup - later.setup
    node.clearance = later.pause + setup - later.setup * spec.setup_needs_part
    if later.is_called and later.travel:
        node.clearance = max(0, setup - (later.start - later.taken))
    add_target(walk, node, node.after, node.end + node.clearance)


@routine
def _park(walk: Walk, node: Node, places: int) -> None:
    """Use an output place if one is free by the time that the machine is needed."""
    visits, needed = walk.visits, max(node.end, walk.visits[node.after].taken - node.clearance)
    for place in range(min(places, MOST_PARKED)):
        mover, is_loading = mover_of(walk, parked_before(visits, node.before, place))
        widen_window(walk, visits[mover].position)
        cleared = moved_at(visits[mover], is_loading) + delay_of(walk, mover, node.shift)
        if cleared <= needed and not leads_to(walk, node.after, mover):
            add_source(walk, node, mover)
            later = node.after
            while later != NOTHING and visits[later].parking != place:
                later = visits[later].after
            node.parking = place
            node.holds_up = NOTHING if later == NOTHING else visits[later].after
            node.clearance = lead_time(walk, node.holds_up)
            return


@routine
def _add_arcs(walk: Walk, node: Node, parent: Node) -> int:
    """List the node's sources and targets, and say whether any of them is a deadlock."""
    job = walk.jobs[walk.steps[node.operation].job]
    spec = walk.machines[walk.options[node.option].machine]
    node.sources_from = node.sources_to = walk.status[0].arcs
    node.targets_from = node.targets_to = node.sources_from + _MOST_SOURCES
    node.setups, node.holds_up = parent.setups + node.setup, node.after
    node.parking, node.clearance = NOTHING, 0
    add_source(walk, node, node.before)
    add_source(walk, node, node.freed_by)
    add_target(walk, node, node.held, node.leaves + parent.clearance)
    if node.parent and spec.input_store == 1 and not _displace_from_store(walk, node, parent):
        return DEADLOCKS
    if node.after != NOTHING:
        _hold_up_next(walk, node)
    if node.operation + 1 < job.steps_to:
        if node.after != NOTHING and 0 < spec.output_store < NEVER:
            _park(walk, node, spec.output_store)
        return FITS
    for place in range(job.followers_from, job.followers_to):
        follower = walk.jobs[walk.links[place]].steps_from
        if walk.visits[follower].option != NOTHING:
            if is_barred(walk, follower) or leads_to(walk, follower, node.before):
                return TOO_LATE
            add_target(walk, node, follower, node.end)
    return FITS


@routine
def try_gap(walk: Walk, origin: int, choice: int, before: int, after: int, limit: float) -> int:
    """Queue a child of the node ``origin``, unless it deadlocks or costs more than the limit."""
    if is_barred(walk, after):
        return TOO_EARLY
    if walk.status[0].nodes == len(walk.nodes):
        return TOO_LATE
    parent, node = walk.nodes[origin], walk.nodes[walk.status[0].nodes]
    node.parent, node.option, node.operation = origin, choice, walk.options[choice].operation
    node.before, node.after, node.shift = before, after, 0
    _find_neighbours(walk, node, parent)
    outcome = _check_way_in(walk, node, parent)
    for _ in range(_MOST_SHIFTS if outcome == FITS else 0):
        lack = _time(walk, node, parent)
        if lack <= 0:
            outcome = _add_arcs(walk, node, parent)
            if outcome == FITS:
                enqueue(walk, limit)
            break
        node.shift += lack
    return outcome
