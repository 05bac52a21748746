"""Makes lots as they arrive, moves each along its route, and offers it to its next machines."""

import math

from simfactory.compiled.routines import inlined, routine
from simfactory.engine.events import alert, offer_later
from simfactory.engine.long_run.accounts import (
    RELEASED,
    count_for_lots,
    note_completion,
    note_visit,
)
from simfactory.engine.long_run.draws import drawn, drawn_for, lot_share, nth_share, scrapped
from simfactory.engine.long_run.layout import (
    FOR_REWORK,
    FOR_SAMPLE,
    FOR_SCRAP,
    FOR_TRAVEL,
    OUT_OF_LOTS,
    LongRun,
    Stream,
)
from simfactory.engine.long_run.rules import enqueue, rank
from simfactory.model.shop import NEVER, NOTHING

_MOST_COPIES = 2**40


@inlined
def machines_of(run: LongRun, row: int) -> tuple[int, int]:
    """Return the range of the machines that an offer is for. Its ``excluded`` is among them."""
    offer = run.offers[row]
    centre = run.centres[run.lanes[offer.lane].centre]
    if offer.machine == NOTHING:
        return centre.machines_from, centre.machines_to
    return offer.machine, offer.machine + 1


@routine
def push(run: LongRun, row: int, is_news: bool) -> None:
    """Put an offer into its queue, and alert the machines that are free."""
    offer, (first, end) = run.offers[row], machines_of(run, row)
    enqueue(run, row)
    if run.lanes[offer.lane].capacity:
        rule = run.centres[run.lanes[offer.lane].centre].rule
        key = rank(run, rule, offer.lot, offer.lane, first)
        offer.batch_priority, offer.batch_key, offer.batch_tie = key
    for machine in range(first, end * is_news):
        if run.holder[machine] == NOTHING and machine != offer.excluded:
            alert(run, machine)


@routine
def _make_offer(
    run: LongRun, row: int, lane: int, machine: int, excluded: int, since: int, is_news: bool
) -> None:
    lot = run.lots[row]
    place = row * run.counters.offers_per_lot + lot.offers
    offer = run.offers[place]
    lot.offers += 1
    offer.lot, offer.lane, offer.machine, offer.excluded = row, lane, machine, excluded
    offer.since, offer.queue = since, NOTHING
    if since <= run.counters.now:
        push(run, place, is_news)
    else:
        offer_later(run, place, since, lot.version)


@inlined
def wait_began(run: LongRun, row: int) -> int:
    """Return when the wait before a lot's operation began, or NEVER if that is not known."""
    lot = run.lots[row]
    step = run.steps[lot.step]
    if step.origin < run.streams[lot.stream].begins_at:
        return step.since
    mark: int = run.marks[row, run.steps[step.origin].ended_mark]
    return mark - 1 if mark else NEVER


@inlined
def bay_of(run: LongRun, row: int, centre: int) -> int:
    """Return the station on which a lot has an unlimited machine to itself."""
    bay = run.counters.listed_machines + row
    station = run.stations[bay]
    station.centre, station.alarm, station.steady_until = centre, NOTHING, 0
    return bay


@routine
def _offer(run: LongRun, row: int, origin: int, source: int, is_news: bool) -> None:
    """Offer a lot that comes from the machine ``origin`` of the centre ``source``, or NOTHING."""
    lot = run.lots[row]
    step, earliest, bound = run.steps[lot.step], max(lot.release, lot.ready_since), NOTHING
    if step.least and wait_began(run, row) != NEVER:
        earliest = max(earliest, wait_began(run, row) + step.least)
    if step.machine_mark != NOTHING:
        bound = run.marks[row, step.machine_mark] - 1
    for lane in range(step.lanes_from, step.lanes_to):
        target, since = run.lanes[lane].centre, earliest
        centre = run.centres[target]
        if bound != NOTHING and not centre.machines_from <= bound < centre.machines_to:
            continue
        if source != NOTHING:
            travel = drawn_for(run, run.travel[source, target], lot, FOR_TRAVEL)
            since = max(since, lot.ready_since + travel)
        # A lot has no way to go to the very machine that it is on.
        may_stay = source == target and centre.machines_to - centre.machines_from > 1
        if centre.is_unlimited:
            _make_offer(run, row, lane, bay_of(run, row, target), NOTHING, since, is_news)
        elif bound != NOTHING:
            since = earliest if may_stay and bound == origin else since
            _make_offer(run, row, lane, bound, NOTHING, since, is_news)
        elif may_stay and since > earliest:
            _make_offer(run, row, lane, NOTHING, origin, since, is_news)
            _make_offer(run, row, lane, origin, NOTHING, earliest, is_news)
        else:
            _make_offer(run, row, lane, NOTHING, NOTHING, since, is_news)


@routine
def _turn_to(run: LongRun, row: int, step: int, ended: int) -> bool:
    """Make due the first operation from ``step`` on for which the lot is sampled, if there is one.

    Those after the operation that has ``ended`` count as ended now, if the lot passes them by.
    """
    lot = run.lots[row]
    stream = run.streams[lot.stream]
    while step < stream.steps_to and lot.quantity > 0:
        spec = run.steps[step]
        is_sure = spec.probability == 1 or (stream.is_begun and step == stream.begins_at)
        if is_sure or lot_share(run, lot, step, FOR_SAMPLE, 0) < spec.probability:
            lot.step, lot.priority, lot.offers = step, stream.priority + spec.boost, 0
            lot.attempt = 0 if spec.attempt_mark == NOTHING else run.marks[row, spec.attempt_mark]
            lot.lane = lot.machine = lot.start = lot.setup_start = lot.setup_end = NOTHING
            return True
        if step > ended and spec.ended_mark != NOTHING:
            run.marks[row, spec.ended_mark] = run.counters.now + 1
        step += 1
    note_completion(run, lot)
    run.counters.in_plant -= lot.has_entered
    lot.stream, lot.following, run.counters.free_lot = NOTHING, run.counters.free_lot, row
    return False


@routine
def finish(run: LongRun, row: int) -> None:
    """End a lot's operation, draw its scrap and rework, and send it on."""
    lot, now = run.lots[row], run.counters.now
    ended, step, good = lot.step, run.steps[lot.step], lot.quantity
    origin, source, following = lot.machine, run.lanes[lot.lane].centre, lot.step + 1
    if step.scrap:
        good -= scrapped(lot_share(run, lot, ended, FOR_SCRAP, lot.attempt), good, step.scrap)
    if step.rework and lot_share(run, lot, ended, FOR_REWORK, lot.attempt) < step.rework:
        following = max(step.back_to, run.streams[lot.stream].begins_at)
    note_visit(run, lot, now, good)
    if step.ended_mark != NOTHING:
        run.marks[row, step.ended_mark] = now + 1
    if step.attempt_mark != NOTHING:
        run.marks[row, step.attempt_mark] += 1
    lot.under_way += now - lot.start
    lot.quantity, lot.ready_since, lot.is_running = good, now, False
    if _turn_to(run, row, following, ended):
        _offer(run, row, origin, source, True)


@routine
def make_lot(run: LongRun, source: int, is_news: bool) -> int:
    """Make a stream's next copy, and offer it, unless it is running at time 0. Return its row."""
    counters, stream, row = run.counters, run.streams[source], run.counters.free_lot
    if row != NOTHING:
        counters.free_lot = run.lots[row].following
    elif counters.used_lots < len(run.lots):
        row, counters.used_lots = counters.used_lots, counters.used_lots + 1
    else:
        counters.overflow = OUT_OF_LOTS
        return NOTHING
    lot, promise = run.lots[row], stream.promise
    lot.stream, lot.number, lot.key, lot.quantity = source, stream.made, stream.key, stream.quantity
    lot.order, stream.made = source * _MOST_COPIES + stream.made, stream.made + 1
    lot.release, lot.ready_since, lot.under_way = max(0, stream.listed_release + stream.shift), 0, 0
    lot.promise = NEVER if promise == NEVER else promise + stream.shift
    lot.due = math.inf if promise == NEVER else lot.promise
    lot.entry, lot.is_running = lot.release if stream.is_begun else NOTHING, stream.is_running
    lot.has_entered = counters.wip_limit == NEVER
    for mark in range(run.marks.shape[1]):
        run.marks[row, mark] = 0
    if _turn_to(run, row, stream.begins_at, NEVER) and not stream.is_running:
        _offer(run, row, NOTHING, NOTHING, is_news)
    return row


@inlined
def _is_sooner(run: LongRun, one: int, other: int) -> bool:
    return (run.streams[one].release, one) < (run.streams[other].release, other)


@inlined
def next_stream(run: LongRun) -> Stream:
    return run.streams[int(run.releases[0])]


@routine
def release(run: LongRun) -> None:
    """Release the next copy, or all those of a stream that has no time between them."""
    heap, source, stream = run.releases, run.releases[0], next_stream(run)
    count = stream.reserve or 1
    for _ in range(count):
        if make_lot(run, source, True) == NOTHING:
            return
    count_for_lots(run, source, RELEASED, stream.copies if stream.reserve else 1)
    stream.release = NEVER
    if stream.made < stream.copies and not stream.reserve:
        stream.shift += drawn(run, stream.gap, nth_share(stream.gap_key, stream.made - 1))
        stream.release = max(0, stream.listed_release + stream.shift)
    place = 0
    while 2 * place + 1 < len(heap):
        child = 2 * place + 1
        child += child + 1 < len(heap) and _is_sooner(run, heap[child + 1], heap[child])
        if _is_sooner(run, source, heap[child]):
            break
        heap[place], place = heap[child], child
    heap[place] = source
