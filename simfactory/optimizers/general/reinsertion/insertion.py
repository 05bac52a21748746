"""Inserts a job where it costs least, by a best-first search over the gaps of its machines."""

from simfactory.compiled.heaps import pop
from simfactory.compiled.routines import inlined, routine
from simfactory.model.shop import NOTHING
from simfactory.optimizers.general.reinsertion.gaps import TOO_EARLY, TOO_LATE, try_gap
from simfactory.optimizers.general.reinsertion.layout import Walk
from simfactory.optimizers.general.reinsertion.paths import add_source, gather_path
from simfactory.optimizers.general.reinsertion.slack import open_window, widen_window

_GAPS_BACK, _GAPS_AHEAD = 3, 5
# A job's later operations can displace work that began a little before its first.
_MARGIN = 16


@routine
def position_at(walk: Walk, time: int) -> int:
    """Return the first position whose part is taken after a time."""
    low, high = 0, walk.status[0].placed
    while low < high:
        middle = (low + high) >> 1
        if walk.visits[walk.order[middle]].taken > time:
            high = middle
        else:
            low = middle + 1
    return low


@inlined
def _gap_at(walk: Walk, machine: int, time: int) -> tuple[int, int]:
    """Return the last operation that a machine takes before a time, and its next."""
    visits, before = walk.visits, walk.cursor[machine]
    while before != NOTHING and visits[before].taken >= time:
        before = visits[before].before
    after = walk.first[machine] if before == NOTHING else visits[before].after
    while after != NOTHING and visits[after].taken < time:
        before, after = after, visits[after].after
    walk.cursor[machine] = before
    return before, after


@routine
def _expand(walk: Walk, index: int, operation: int, since: int, until: int, limit: float) -> None:
    """Try an operation's gaps: a job's first between two times, a later one's near its arrival."""
    step, visits = walk.steps[operation], walk.visits
    gather_path(walk, index, walk.jobs[step.job].no_wait)
    for choice in range(step.options_from, step.options_to):
        time = walk.nodes[index].end if index else since
        last, first = _gap_at(walk, walk.options[choice].machine, time)
        before, after, tried = last, first, 0
        while True:
            outcome = try_gap(walk, index, choice, before, after, limit)
            tried += outcome != TOO_EARLY
            if outcome == TOO_LATE or after == NOTHING:
                break
            if tried >= _GAPS_AHEAD if index else visits[after].taken > until:
                break
            before, after = after, visits[after].after
        for _ in range(_GAPS_BACK if index else 1):
            if last == NOTHING:
                break
            last, first = visits[last].before, last
            if try_gap(walk, index, choice, last, first, limit) == TOO_EARLY:
                break


@routine
def _enter(walk: Walk, index: int) -> None:
    """Write the operations of a node and of those before it into the solution."""
    status, visits, order, slots = walk.status[0], walk.visits, walk.order, walk.targets
    count = 0
    while index:
        node = walk.nodes[index]
        option = walk.options[node.option]
        visit = visits[option.operation]
        visit.option, visit.machine, visit.setup = node.option, option.machine, 0
        visit.is_stored, visit.parking = node.is_stored, node.parking
        visit.setup_start = visit.taken = visit.loaded = visit.end = 0
        visit.start = node.taken
        slot = max(position_at(walk, node.taken), status.frozen)
        slot = slot if node.after == NOTHING else min(slot, visits[node.after].position)
        slot = slot if node.before == NOTHING else max(slot, visits[node.before].position + 1)
        row = count
        while row and slots[row - 1, 0] < slot:
            slots[row, 0], slots[row, 1] = slots[row - 1, 0], slots[row - 1, 1]
            row -= 1
        slots[row, 0], slots[row, 1] = slot, option.operation
        index, count = node.parent, count + 1
    position = status.placed
    for row in range(count):
        while position > slots[row, 0]:
            position -= 1
            order[position + count - row] = order[position]
        order[position + count - row - 1] = slots[row, 1]
    status.placed += count


@routine
def insert(walk: Walk, index: int, first: int, last: int, limit: float) -> bool:
    """Insert a job that begins between two positions, if that seems to cost at most the limit."""
    status, job, visits, root = walk.status[0], walk.jobs[index], walk.visits, walk.nodes[0]
    open_window(walk, max(status.frozen, first - _MARGIN))
    since = visits[walk.order[first]].taken if 0 < first < status.placed else 0
    until = visits[walk.order[min(last, status.placed - 1)]].taken if status.placed else 0
    for machine in range(len(walk.cursor)):
        walk.cursor[machine] = walk.last_frozen[machine]
    root.parent = root.holds_up = root.before = NOTHING
    root.sources_to = 0
    for place in range(job.after_from, job.after_to):
        earlier = walk.jobs[walk.links[place]].steps_to - 1
        if visits[earlier].option != NOTHING:
            widen_window(walk, visits[earlier].position)
            add_source(walk, root, earlier)
    status.nodes, status.arcs, status.expansions, walk.heap[0, 0] = 1, root.sources_to, 0, 0
    node, operation = 0, job.steps_from
    while operation < job.steps_to:
        _expand(walk, node, operation, since, until, limit)
        status.expansions += 1
        if not walk.heap[0, 0]:
            return False
        node = pop(walk.heap)[1]
        operation = walk.nodes[node].operation + 1
    _enter(walk, node)
    return True
