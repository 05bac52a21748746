"""Heaps of offers, all in one pool of nodes. A heap is the row of its least node.

They are skew heaps, which need no room of their own, however many there are.
"""

from simfactory.compiled.routines import inlined, routine
from simfactory.engine.layout import POOLS_FULL, Key, Offer, Run
from simfactory.model.shop import NOTHING

# So that a step of the run can go on to its end, the pool counts as full while this many are free.
SPARE_OFFERS_PER_OPTION = 2


@inlined
def is_ahead(one: Offer, other: Offer) -> bool:
    if one.priority != other.priority:
        return one.priority < other.priority
    if one.key != other.key:
        return one.key < other.key
    return one.tie < other.tie or (one.tie == other.tie and one.operation < other.operation)


@inlined
def set_key(offer: Offer, key: Key) -> None:
    offer.priority, offer.key, offer.tie = key


@routine
def new_offer(run: Run, option: int, since: int, key: Key) -> int:
    """Return a node that is in no heap. With the pool full the run is void, and any will do."""
    counters, node = run.counters, run.counters.free_offer
    if node != NOTHING:
        counters.free_offer = run.offers[node].right
    else:
        node = counters.used_offers
        counters.used_offers += 1
        if counters.used_offers > len(run.offers) - SPARE_OFFERS_PER_OPTION * len(run.options):
            counters.overflow = POOLS_FULL
    offer, operation = run.offers[node], run.options[option].operation
    set_key(offer, key)
    offer.operation, offer.option, offer.since = operation, option, since
    offer.version = run.parts[run.tasks[operation].part].version
    offer.left = offer.right = offer.twin = NOTHING
    return node


@routine
def discard(run: Run, node: int) -> None:
    offer = run.offers[node]
    if offer.twin != NOTHING:
        run.offers[offer.twin].twin = NOTHING
    offer.right, run.counters.free_offer = run.counters.free_offer, node


@inlined
def stands(run: Run, node: int) -> bool:
    """Whether the part has neither been taken nor rerouted since the offer was made."""
    offer = run.offers[node]
    return offer.version == run.parts[run.tasks[offer.operation].part].version


@routine
def merged(run: Run, one: int, other: int) -> int:
    offers, root, parent = run.offers, NOTHING, NOTHING
    while one != NOTHING and other != NOTHING:
        if is_ahead(offers[other], offers[one]):
            one, other = other, one
        if parent == NOTHING:
            root = one
        else:
            offers[parent].left = one
        parent, one = one, offers[one].right
        offers[parent].right = offers[parent].left
    if parent == NOTHING:
        return max(one, other)
    offers[parent].left = max(one, other)
    return root


@routine
def without_least(run: Run, heap: int) -> int:
    """Return the rest of a heap. Its least node is then in none."""
    least = run.offers[heap]
    rest = merged(run, least.left, least.right)
    least.left = least.right = NOTHING
    return rest


@inlined
def without_lapsed(run: Run, heap: int) -> int:
    """Return a heap whose least offer still stands."""
    while heap != NOTHING and not stands(run, heap):
        lapsed, heap = heap, without_least(run, heap)
        discard(run, lapsed)
    return heap
