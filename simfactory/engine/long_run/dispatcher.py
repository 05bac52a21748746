"""A free machine takes the best lot on offer, and a batch machine those that can join it."""

from simfactory.compiled.calendars import window
from simfactory.compiled.routines import inlined, routine
from simfactory.engine.events import alert
from simfactory.engine.layout import IDLE
from simfactory.engine.long_run.draws import drawn_for
from simfactory.engine.long_run.layout import FOR_SETUP, Lane, LongRun
from simfactory.engine.long_run.progress import bay_of, machines_of, make_lot
from simfactory.engine.long_run.rules import (
    LAST,
    best_offer,
    changeover,
    planned_setup,
    queues_of,
    withdraw,
)
from simfactory.engine.workstation import can_begin
from simfactory.model.rules import MOST_MISFITS
from simfactory.model.shop import NEVER, NOTHING

_TAKEN, _TOO_FEW, _REFUSED = range(3)


@routine
def _give(run: LongRun, row: int, lane: int, machine: int, ready: int) -> None:
    """Settle a lot's machine, which withdraws its offers."""
    lot, counters = run.lots[row], run.counters
    stream, step = run.streams[lot.stream], run.steps[lot.step]
    withdraw(run, row)
    lot.lane, lot.machine, lot.ready, lot.following = lane, machine, ready, NOTHING
    counters.in_plant += not lot.has_entered
    lot.has_entered, counters.may_run_short = True, False
    if step.machine_mark != NOTHING and stream.begins_at <= step.binds_until:
        run.marks[row, step.machine_mark] = machine + 1
    if stream.reserve and stream.made < stream.copies and lot.entry == NOTHING:
        make_lot(run, lot.stream, False)


@inlined
def _needs_changeover(run: LongRun, lane: Lane, machine: int) -> bool:
    return run.times[changeover(run, lane, run.stations[machine].family)].planned > 0


@routine
def _assign(run: LongRun, row: int) -> None:
    """Commit a machine to the lot that it was given, which leads its batch."""
    lot = run.lots[row]
    station, lane, step = run.stations[lot.machine], run.lanes[lot.lane], run.steps[lot.step]
    centre, run.holder[lot.machine] = run.centres[lane.centre], row
    if centre.has_setups:
        station.setup_due = drawn_for(run, changeover(run, lane, station.family), lot, FOR_SETUP)
        station.setup_due += drawn_for(run, lane.lot_setup, lot, FOR_SETUP)
        owed = centre.min_run if _needs_changeover(run, lane, lot.machine) else station.owed
        station.owed = max(owed - 1, 0)
    station.family = station.family if step.keeps_setup else step.family


@routine
def place_running_work(run: LongRun) -> None:
    """Put the work that is running at time 0 on its machines, before any rule has a say."""
    for row in range(run.counters.used_lots):
        lot = run.lots[row]
        if lot.stream == NOTHING or not lot.is_running:
            continue
        lane = run.steps[lot.step].lanes_from
        machine = run.centres[run.lanes[lane].centre].machines_from
        if run.centres[run.lanes[lane].centre].is_unlimited:
            machine = bay_of(run, row, run.lanes[lane].centre)
            alert(run, machine)
        _give(run, row, lane, machine, run.steps[lot.step].pin)
        last, run.stations[machine].free_since = run.holder[machine], NEVER
        if last == NOTHING:
            _assign(run, row)
            continue
        while run.lots[last].following != NOTHING:
            last = run.lots[last].following
        run.lots[last].following = row


@inlined
def _ends_run_early(run: LongRun, lane: Lane, machine: int) -> bool:
    is_bound = run.stations[machine].owed > 0 and not run.counters.may_run_short
    return is_bound and _needs_changeover(run, lane, machine)


@inlined
def _length(run: LongRun, lane: Lane, machine: int) -> int:
    return run.times[lane.work].planned + planned_setup(run, lane, run.stations[machine].family)


@routine
def _quickest(run: LongRun, best: int, machine: int) -> tuple[int, int]:
    """Return the offer and the idle machine by which the lot is done soonest."""
    row = run.offers[best].lot
    first = row * run.counters.offers_per_lot
    least = _length(run, run.lanes[run.offers[best].lane], machine)
    for place in range(first, first + run.lots[row].offers):
        offer, (begin, end) = run.offers[place], machines_of(run, place)
        lane = run.lanes[offer.lane]
        is_second = place > first and run.offers[place - 1].excluded != NOTHING
        for other in range(begin, end * (not is_second and not lane.capacity)):
            own = place + (other == offer.excluded)
            if (
                run.holder[other] == NOTHING
                and _length(run, lane, other) < least
                and run.offers[own].since <= run.counters.now
                and not _ends_run_early(run, lane, other)
                and can_begin(run, other, 0, lane.hours, lane.unbroken)
            ):
                best, machine, least = own, other, _length(run, lane, other)
    return best, machine


@routine
def _next_for_batch(run: LongRun, machine: int, family: int, filling: int) -> int:
    """Return the offer of this family that ranked best on arrival, of those not yet weighed."""
    best, least = NOTHING, LAST
    for owner in (NOTHING, machine):
        first = queues_of(run, run.stations[machine].centre, owner)
        for queue in range(first, first + 2):
            row = run.queues[queue].first
            while row != NOTHING:
                offer = run.offers[row]
                own = offer.batch_priority, offer.batch_key, offer.batch_tie, offer.order
                is_open = offer.weighed != filling and offer.excluded != machine
                if (
                    is_open
                    and run.steps[run.lanes[offer.lane].step].family == family
                    and own < least
                ):
                    best, least = row, own
                row = offer.behind
    if best != NOTHING:
        run.offers[best].weighed = filling
    return best


@routine
def _fill(run: LongRun, first: int, machine: int) -> bool:
    """Give a batch machine an offer and those that can join it, unless they are too few."""
    counters, batch, lead = run.counters, run.scratch, first
    lane, lot = run.lanes[run.offers[first].lane], run.lots[run.offers[first].lot]
    counters.serial += 1
    batch[0], run.offers[first].weighed = first, counters.serial
    count, misfits, load, entrants = 1, 0, run.streams[lot.stream].load, int(not lot.has_entered)
    while load < lane.capacity and misfits < MOST_MISFITS:
        row = _next_for_batch(run, machine, run.steps[lane.step].family, counters.serial)
        if row == NOTHING:
            break
        lot = run.lots[run.offers[row].lot]
        more, has_room = (
            run.streams[lot.stream].load,
            counters.in_plant + entrants < counters.wip_limit,
        )
        if load + more > lane.capacity or not (lot.has_entered or has_room):
            misfits += 1
            continue
        batch[count], count, load = row, count + 1, load + more
        entrants += not lot.has_entered
        lead = row if _lot_setup(run, row) > _lot_setup(run, lead) else lead
    if load < lane.minimum and not counters.may_run_short:
        return False
    for place in range(count):
        offer = run.offers[batch[place]]
        _give(run, offer.lot, offer.lane, machine, offer.since)
    last = run.offers[lead].lot
    _assign(run, last)
    for place in range(count):
        if batch[place] != lead:
            run.lots[last].following = last = run.offers[batch[place]].lot
    return True


@inlined
def _lot_setup(run: LongRun, offer: int) -> int:
    return run.times[run.lanes[run.offers[offer].lane].lot_setup].planned


@inlined
def _try(run: LongRun, row: int, machine: int) -> int:
    """Give a lot that may start to this machine, or to a quicker idle one."""
    lane, taker = run.lanes[run.offers[row].lane], machine
    step = run.steps[lane.step]
    if _ends_run_early(run, lane, machine):
        return _TOO_FEW
    may_not_fit = step.crews_from < step.crews_to or lane.is_unbroken
    if may_not_fit and not can_begin(run, machine, 0, lane.hours, lane.unbroken):
        return _REFUSED
    if lane.capacity:
        return _TAKEN if _fill(run, row, machine) else _TOO_FEW
    if step.lanes_to - step.lanes_from > 1 or run.centres[lane.centre].has_changeovers:
        row, taker = _quickest(run, row, machine)
    if taker != machine:
        alert(run, taker)
    offer = run.offers[row]
    _give(run, offer.lot, offer.lane, taker, offer.since)
    _assign(run, offer.lot)
    return _TAKEN


@routine
def _pass_over(run: LongRun, machine: int, progress: int) -> None:
    station, counters = run.stations[machine], run.counters
    if station.passed_over_at == NOTHING:
        run.passed_over[counters.passed_over] = machine
        counters.passed_over += 1
    station.passed_over_at = progress


@routine
def assign_next(run: LongRun, machine: int) -> None:
    counters, centre = run.counters, run.centres[run.stations[machine].centre]
    if not can_begin(run, machine, 0, centre.hours, 0):
        return
    counters.choices += 1
    asks_again = counters.wip_limit != NEVER
    while run.holder[machine] == NOTHING:
        row = best_offer(run, machine)
        if row == NOTHING:
            # A bay with no lot to wait for is not there.
            is_there = not centre.is_unlimited or _is_wanted(run, machine)
            if asks_again and is_there:
                _pass_over(run, machine, counters.progress)
            return
        run.offers[row].tried = counters.choices
        asks_again |= _try(run, row, machine) == _REFUSED


@inlined
def _is_wanted(run: LongRun, bay: int) -> bool:
    first = queues_of(run, NOTHING, bay)
    return run.queues[first].first != NOTHING or run.queues[first + 1].first != NOTHING


@routine
def reconsider(run: LongRun) -> bool:
    """Try again what had to be passed over, and return whether a machine got work."""
    counters = run.counters
    count, counters.passed_over = counters.passed_over, 0
    for place in range(count):
        machine = run.passed_over[place]
        station = run.stations[machine]
        progress, station.passed_over_at = station.passed_over_at, NOTHING
        opens = window(run.calendars, run.links, run.centres[station.centre].hours, counters.now)[0]
        if progress == counters.progress and opens > counters.now:
            _pass_over(run, machine, progress)
        elif run.holder[machine] == NOTHING and station.state == IDLE:
            assign_next(run, machine)
            if run.holder[machine] != NOTHING:
                alert(run, machine)
    return counters.alert > 0


@routine
def make_do(run: LongRun) -> bool:
    """Give up waiting for more lots when nothing else can happen. Return whether any did."""
    for machine in range(run.counters.listed_machines * (not run.counters.may_run_short)):
        if run.stations[machine].owed or run.centres[run.stations[machine].centre].has_minimum:
            alert(run, machine)
            run.counters.may_run_short = True
    return run.counters.alert > 0
