"""The keys of the built-in dispatching rules, and the queues that keep offers in their order.

Where a rule's key is fixed, the first offer of a queue is the best. Where it depends on the time or
on the setup, the queue is in the order of arrival, and all offers of top priority are ranked.
"""

import math

from simfactory.compiled.routines import inlined, routine
from simfactory.engine.durations import find_pair
from simfactory.engine.layout import ATC, CR, EDD, FIFO, LEAST_SETUP, SETUP_CR, SLACK, SPT, Key
from simfactory.engine.long_run.layout import FIXED_KEYS, NO_TIME, Lane, LongRun, Lot, Offer
from simfactory.model.shop import NEVER, NOTHING

Rank = tuple[float, float, float, int]
"""A `Key`, and then the lot's order."""
LAST = math.inf, math.inf, math.inf, 0


@inlined
def changeover(run: LongRun, lane: Lane, before: int) -> int:
    """Return the row in ``times`` of the changeover on a machine that is set up for ``before``."""
    if lane.keeps_setup:
        return NO_TIME
    place = find_pair(run.links, lane.changeovers_from, lane.changeovers_to, before)
    if place < lane.changeovers_to:
        return int(run.links[place + 1])
    is_ready = before == NOTHING or before == lane.family
    return NO_TIME if is_ready else run.centres[lane.centre].default_setup


@inlined
def planned_setup(run: LongRun, lane: Lane, before: int) -> int:
    return run.times[changeover(run, lane, before)].planned + run.times[lane.lot_setup].planned


@inlined
def needs_changeover(run: LongRun, lane: Lane, machine: int) -> bool:
    return run.times[changeover(run, lane, run.stations[machine].family)].planned > 0


@inlined
def ends_run_early(run: LongRun, lane: Lane, machine: int) -> bool:
    is_bound = run.stations[machine].owed > 0 and not run.counters.may_run_short
    return is_bound and needs_changeover(run, lane, machine)


@inlined
def _latest_start(run: LongRun, due: float, lane: Lane) -> float:
    return (run.counters.far_due if due == math.inf else due) - lane.remaining_work


@inlined
def key_of(run: LongRun, rule: int, lot: Lot, lane: Lane, since: int, family: int) -> Key:
    key, tie, now = float(since), 0.0, run.counters.now
    if rule in (CR, SETUP_CR):
        key = (lot.due - now) / max(lane.remaining_work, 1)
    elif rule == SPT:
        key = float(run.times[lane.work].planned)
    elif rule == EDD:
        key = lot.due
    elif rule == SLACK:
        key = _latest_start(run, lot.due, lane)
    elif rule == ATC:
        time, weight = float(run.times[lane.work].planned), run.streams[lot.stream].weight
        key = math.log(max(time, 1e-9) / max(weight, 1e-9))
        key += max(_latest_start(run, lot.due, lane) - now, 0.0) / lane.due_scale
        key += planned_setup(run, lane, family) / lane.setup_scale
    if rule in (LEAST_SETUP, SETUP_CR):
        key, tie = float(planned_setup(run, lane, family)), key
    return -lot.priority, key, tie


@routine
def rank(run: LongRun, rule: int, row: int, lane: int, machine: int) -> Key:
    """Return the key for a place in a batch, or for first call on a crew."""
    lot = run.lots[row]
    return key_of(run, rule, lot, run.lanes[lane], lot.ready_since, run.stations[machine].family)


@inlined
def _is_ahead(one: Offer, other: Offer) -> bool:
    if one.priority != other.priority:
        return one.priority < other.priority
    return one.key < other.key or (one.key == other.key and one.order < other.order)


@inlined
def queues_of(run: LongRun, centre: int, machine: int) -> int:
    """Return the first of the two queues of a centre, or of a machine if that is not NOTHING."""
    return 2 * (centre if machine == NOTHING else len(run.centres) + machine)


@inlined
def queues_at(run: LongRun, machine: int) -> tuple[int, int, int, int]:
    """Return the queues that a machine serves: the two for lots inside the plant come first."""
    shared, own = queues_of(run, run.stations[machine].centre, NOTHING), queues_of(run, 0, machine)
    return shared, own, shared + 1, own + 1


@routine
def enqueue(run: LongRun, row: int) -> None:
    """Seek the offer's place from both ends, since hot lots go near the front."""
    offers, offer = run.offers, run.offers[row]
    lot, lane = run.lots[offer.lot], run.lanes[offer.lane]
    rule = run.centres[lane.centre].rule
    key = key_of(run, rule if rule in FIXED_KEYS else FIFO, lot, lane, offer.since, NOTHING)
    offer.priority, offer.key, offer.order = key[0], key[1], lot.order
    offer.due, offer.work, offer.family = lot.due, max(lane.remaining_work, 1), lane.family
    offer.queue = queues_of(run, lane.centre, offer.machine) + (not lot.has_entered)
    queue = run.queues[offer.queue]
    front, before = queue.first, queue.last
    while before != NOTHING and _is_ahead(offer, offers[before]):
        if _is_ahead(offer, offers[front]):
            before = offers[front].before
            break
        front, before = offers[front].behind, offers[before].before
    offer.before, offer.behind = before, queue.first if before == NOTHING else offers[before].behind
    _link(run, offer, row, row)


@inlined
def _link(run: LongRun, offer: Offer, behind_before: int, before_behind: int) -> None:
    """Tell an offer's two neighbours what is now next to each."""
    if offer.before == NOTHING:
        run.queues[offer.queue].first = behind_before
    else:
        run.offers[offer.before].behind = behind_before
    if offer.behind == NOTHING:
        run.queues[offer.queue].last = before_behind
    else:
        run.offers[offer.behind].before = before_behind


@inlined
def withdraw(run: LongRun, row: int) -> None:
    """Take all of a lot's offers out of their queues."""
    first = row * run.counters.offers_per_lot
    for place in range(first, first + run.lots[row].offers):
        offer = run.offers[place]
        if offer.queue != NOTHING:
            _link(run, offer, offer.behind, offer.before)
            offer.queue = NOTHING
    run.lots[row].version += 1


@routine
def _best_in(run: LongRun, row: int, machine: int, best: int, least: Rank) -> tuple[int, Rank]:
    """Return the best offer from this one on, and its rank, if it is ahead of the best so far."""
    station = run.stations[machine]
    rule = run.centres[station.centre].rule
    while row != NOTHING and run.offers[row].priority <= least[0]:
        offer = run.offers[row]
        row, own, lane = offer.behind, row, run.lanes[offer.lane]
        if offer.excluded == machine or offer.tried == run.counters.choices:
            continue
        if rule == CR:
            # A fab spends much of its time here, so the offer has all that this needs.
            key, tie = (offer.due - run.counters.now) / offer.work, 0.0
        else:
            _, key, tie = key_of(run, rule, run.lots[offer.lot], lane, offer.since, station.family)
        is_better = (offer.priority, key, tie, offer.order) < least
        if is_better and ends_run_early(run, lane, machine):
            continue
        if is_better:
            best, least = own, (offer.priority, key, tie, offer.order)
        if rule in FIXED_KEYS or (rule == LEAST_SETUP and key == 0):
            break
    return best, least


@inlined
def best_offer(run: LongRun, machine: int) -> int:
    """Return the best that is not set aside: from inside or, while the gate is open, outside."""
    best, least, queues = NOTHING, LAST, queues_at(run, machine)
    for place in range(4 if run.counters.in_plant < run.counters.wip_limit < NEVER else 2):
        if run.queues[queues[place]].first != NOTHING:
            best, least = _best_in(run, run.queues[queues[place]].first, machine, best, least)
    return best
