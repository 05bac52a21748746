"""The kernel: builds a schedule job by job, then removes a few jobs at a time and inserts them."""

import math

from simfactory.compiled.kernels import kernel
from simfactory.compiled.rng import below, uniform
from simfactory.compiled.routines import by_reference, copy, inlined, routine
from simfactory.model.shop import NOTHING
from simfactory.model.trace import Ints
from simfactory.optimizers.general.reinsertion.graph import use_stores
from simfactory.optimizers.general.reinsertion.insertion import insert, position_at
from simfactory.optimizers.general.reinsertion.layout import MOST_REMOVED, Walk
from simfactory.optimizers.general.reinsertion.timing import evaluate, released_at

# In positions of the order: how far apart the removed jobs are, and how far each may move.
_NEARBY, _REACH = 30, 100
_SHARE_SENT_FAR = 0.2


@routine
def _keep(walk: Walk) -> None:
    """Make the solution the one to go back to, and the best if it is whole and better."""
    status = walk.status[0]
    for position in range(status.frozen, status.placed):
        walk.kept_order[position] = operation = walk.order[position]
        walk.kept_visits[operation] = walk.visits[operation]
    status.kept_size, status.kept_cost = status.placed, status.cost
    is_whole = status.placed - status.frozen == len(walk.order)
    best = status.best_excess, status.best_value, status.best_cost
    if is_whole and (status.excess, status.value, status.cost) < best:
        status.best_excess, status.best_value = status.excess, status.value
        status.best_cost = status.cost
        for operation in range(status.placed):
            walk.best_visits[operation] = walk.visits[operation]
        copy(walk.order, walk.best_order)


@routine
def _go_back(walk: Walk) -> None:
    status = walk.status[0]
    status.placed = status.kept_size
    for position in range(status.frozen, status.placed):
        walk.order[position] = operation = walk.kept_order[position]
        walk.visits[operation] = walk.kept_visits[operation]


@routine
def _freeze(walk: Walk, count: int) -> None:
    """Leave the first operations of the order alone from now on."""
    walk.status[0].frozen = count
    for machine in range(len(walk.last_frozen)):
        walk.last_frozen[machine] = NOTHING
    for position in range(count):
        walk.last_frozen[walk.visits[walk.order[position]].machine] = walk.order[position]


@inlined
def _append(walk: Walk, index: int) -> None:
    """Put a job behind all other work, on its quickest machines. That cannot deadlock."""
    job, status = walk.jobs[index], walk.status[0]
    for operation in range(job.steps_from, job.steps_to):
        step, visit = walk.steps[operation], walk.visits[operation]
        visit.option = step.options_from
        for choice in range(step.options_from, step.options_to):
            if walk.options[choice].time < walk.options[visit.option].time:
                visit.option = choice
        visit.machine, visit.setup = walk.options[visit.option].machine, 0
        visit.is_stored, visit.parking = False, NOTHING
        visit.setup_start = visit.start = status.makespan
        visit.taken = visit.loaded = visit.end = 0
        walk.order[status.placed] = operation
        status.placed += 1


@routine
def _build(walk: Walk, index: int) -> bool:
    """Add a job near the end of the schedule, and return whether it fits at all."""
    status = walk.status[0]
    first = max(status.frozen, status.placed - 2 * _REACH)
    use_stores(walk)
    is_placed = evaluate(walk) and insert(walk, index, first, status.placed, math.inf)
    if not (is_placed and evaluate(walk)):
        _go_back(walk)
        _append(walk, index)
        if not evaluate(walk):
            return False
    _keep(walk)
    return True


@routine
def _remove(walk: Walk, centre: int) -> int:
    """Take out a few jobs that are in the shop at about one position, and return how many."""
    status, visits, order, rng = walk.status[0], walk.visits, walk.order, walk.rng
    wanted, count = 1 + below(rng, MOST_REMOVED), 0
    reach = int(_NEARBY * math.exp(2 * uniform(rng) - 1))
    for attempt in range(4 * wanted):
        position = centre + (below(rng, 2 * reach + 1) - reach) * (attempt > 0)
        if count < wanted and status.frozen <= position < status.placed:
            index = walk.steps[order[position]].job
            job = walk.jobs[index]
            entry = visits[job.steps_from]
            if entry.option != NOTHING and entry.position >= status.frozen:
                walk.removed[count, 0], walk.removed[count, 1] = index, entry.taken
                count += 1
                for operation in range(job.steps_from, job.steps_to):
                    visits[operation].option = NOTHING
    size = status.frozen
    for position in range(status.frozen, status.placed):
        order[size] = order[position]
        size += visits[order[position]].option != NOTHING
    status.placed = size
    return count


@routine
def _move(walk: Walk, centre: int, threshold: float) -> bool:
    """Change the solution, and return whether it then costs no more than the threshold.

    No job makes a schedule cheaper, so a move is given up as soon as it is above the threshold.
    """
    status, rng = walk.status[0], walk.rng
    count = _remove(walk, centre)
    # Now and then the old decisions stay, in case the new ones close a ring.
    if walk.settings.has_places and uniform(rng) < 0.9:
        use_stores(walk)
    for row in range(count + 1):
        if not count or not evaluate(walk) or status.cost > threshold:
            return False
        if row < count:
            index, centre = walk.removed[row, 0], position_at(walk, walk.removed[row, 1])
            if uniform(rng) < _SHARE_SENT_FAR:
                earliest = position_at(walk, released_at(walk, walk.jobs[index].steps_from))
                earliest = max(earliest, status.frozen)
                centre = earliest + below(rng, status.placed - earliest + 1)
            first = max(status.frozen, centre - _REACH)
            if not insert(walk, index, first, centre + _REACH, threshold - status.cost):
                return False
    return True


@kernel(allocates=False)
def advance(fields: Walk, jobs: Ints, moves: int, window: int, is_adopted: bool) -> bool:
    """Add jobs to the schedule, then make some moves, all in so many of its last operations.

    A schedule that ``is_adopted`` comes with times, but without decisions on stores.
    Returns False if the schedule as a whole cannot be run. That can happen, rarely, since the
    arcs that lead back into the frozen part are looked at only then.
    """
    walk = by_reference(fields)
    status, settings = walk.status[0], walk.settings
    _freeze(walk, max(0, status.placed - window))
    if is_adopted:
        use_stores(walk)
    if not evaluate(walk):
        return False
    _keep(walk)
    for index in jobs:
        if not _build(walk, index):
            return False
    for _ in range(moves):
        share = uniform(walk.rng)
        centre = status.frozen + int(share * (status.placed - status.frozen))
        temperature = settings.coldest * (settings.hottest / settings.coldest) ** share
        threshold = status.kept_cost - temperature * math.log(1 - uniform(walk.rng))
        if _move(walk, centre, threshold):
            _keep(walk)
        else:
            _go_back(walk)
    _freeze(walk, 0)
    if not evaluate(walk):
        return False
    _keep(walk)
    return True
