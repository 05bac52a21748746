"""Fills a batch machine. ``scratch`` lists the offers that are being weighed."""

from simfactory.compiled.routines import inlined, routine
from simfactory.engine.long_run.assigning import assign, give
from simfactory.engine.long_run.layout import LongRun
from simfactory.engine.long_run.rules import (
    LAST,
    queues_at,
)
from simfactory.model.rules import MOST_MISFITS
from simfactory.model.shop import NOTHING


@routine
def set_aside_short_batches(run: LongRun, machine: int) -> None:
    """Spare a machine its tries at families of which too little is waiting."""
    loads = run.family_loads
    for stage in range(3):
        for queue in queues_at(run, machine):
            row = run.queues[queue].first
            while row != NOTHING:
                offer, lane = run.offers[row], run.lanes[run.offers[row].lane]
                if stage == 0:
                    loads[offer.family] = 0
                elif stage == 1:
                    loads[offer.family] += lane.load
                elif loads[offer.family] < lane.minimum and not lane.may_not_fit:
                    offer.tried = run.counters.choices
                row = offer.behind


@inlined
def _lot_setup(run: LongRun, offer: int) -> int:
    return run.times[run.lanes[run.offers[offer].lane].lot_setup].planned


@routine
def _next_for_batch(run: LongRun, machine: int, family: int, filling: int) -> int:
    """Return the offer of this family that ranked best on arrival, of those not yet weighed."""
    best, least = NOTHING, LAST
    for queue in queues_at(run, machine):
        row = run.queues[queue].first
        while row != NOTHING:
            offer = run.offers[row]
            own = offer.batch_priority, offer.batch_key, offer.batch_tie, offer.order
            is_open = offer.weighed != filling and offer.excluded != machine
            if is_open and offer.family == family and own < least:
                best, least = row, own
            row = offer.behind
    if best != NOTHING:
        run.offers[best].weighed = filling
    return best


@routine
def fill(run: LongRun, first: int, machine: int) -> None:
    """Give a batch machine an offer and those that can join it, unless they are too few."""
    counters, batch, lead = run.counters, run.scratch, first
    lane, lot = run.lanes[run.offers[first].lane], run.lots[run.offers[first].lot]
    counters.serial += 1
    batch[0], run.offers[first].weighed = first, counters.serial
    count, misfits, load, entrants = 1, 0, lane.load, int(not lot.has_entered)
    while load < lane.capacity and misfits < MOST_MISFITS:
        row = _next_for_batch(run, machine, lane.family, counters.serial)
        if row == NOTHING:
            break
        lot = run.lots[run.offers[row].lot]
        more, has_room = (
            run.lanes[run.offers[row].lane].load,
            counters.in_plant + entrants < counters.wip_limit,
        )
        if load + more > lane.capacity or not (lot.has_entered or has_room):
            misfits += 1
            continue
        batch[count], count, load = row, count + 1, load + more
        entrants += not lot.has_entered
        lead = row if _lot_setup(run, row) > _lot_setup(run, lead) else lead
    if load < lane.minimum and not counters.may_run_short:
        return
    for place in range(count):
        offer = run.offers[batch[place]]
        give(run, offer.lot, offer.lane, machine, offer.since)
    last = run.offers[lead].lot
    assign(run, last)
    for place in range(count):
        if batch[place] != lead:
            run.lots[last].following = last = run.offers[batch[place]].lot
