"""Passes each place of a roomy input store from one part to the next.

Parts may overtake each other freely in such a store, since none ever waits for a place: its
operation is put off until it ends as one comes free. Places go by the present times, as crews do.
"""

from simfactory.compiled.routines import inlined, routine
from simfactory.model.shop import NOTHING
from simfactory.model.trace import Ints
from simfactory.optimizers.general.reinsertion.layout import Walk


@inlined
def _sort_requests(walk: Walk) -> int:
    """List the operations whose parts come to a roomy store, by time, and return their number."""
    status, count = walk.status[0], 0
    for position in range(status.frozen, status.placed):
        visit = walk.visits[walk.order[position]]
        if walk.roomy[visit.machine] and visit.is_stored:
            insert_sorted(walk.claims, count, walk.visits[visit.previous].end, walk.order[position])
            count += 1
    return count


@routine
def insert_sorted(rows: Ints, count: int, key: int, item: int) -> None:
    """Add a pair to so many sorted ones, behind its equals. It is quick for keys that come late."""
    while count and rows[count - 1, 0] > key:
        rows[count, 0], rows[count, 1] = rows[count - 1, 0], rows[count - 1, 1]
        count -= 1
    rows[count, 0], rows[count, 1] = key, item


@routine
def forget_places(walk: Walk) -> None:
    """Treat the roomy stores as unlimited."""
    for position in range(walk.status[0].frozen, walk.status[0].placed):
        operation = walk.order[position]
        visit = walk.visits[operation]
        if walk.roomy[visit.machine] and visit.previous != NOTHING:
            visit.is_stored = not walk.jobs[walk.steps[operation].job].no_wait
            visit.gate = walk.visits[visit.previous].ends_after = NOTHING


@routine
def assign_places(walk: Walk) -> None:
    """Give each part the place that comes free first, unless its machine takes it before that."""
    visits, holders = walk.visits, walk.holders
    for machine in range(len(holders)):
        for place in range(walk.roomy[machine]):
            holders[machine, place] = NOTHING
    for row in range(_sort_requests(walk)):
        operation = walk.claims[row, 1]
        visit, chosen = visits[operation], 0
        own = holders[visit.machine]
        for place in range(1, walk.roomy[visit.machine]):
            chosen = place if visits[own[place]].loaded < visits[own[chosen]].loaded else chosen
        visit.is_stored = visits[own[chosen]].loaded < visit.loaded or own[chosen] == NOTHING
        visits[visit.previous].ends_after = own[chosen] if visit.is_stored else operation
        if visit.is_stored:
            visit.gate, own[chosen] = own[chosen], operation
