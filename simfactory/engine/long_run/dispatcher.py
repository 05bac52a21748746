"""A free machine takes the best lot on offer."""

from simfactory.compiled.calendars import window
from simfactory.compiled.routines import inlined, routine
from simfactory.engine.assigning import pass_over
from simfactory.engine.events import alert
from simfactory.engine.layout import IDLE
from simfactory.engine.long_run.assigning import assign, give
from simfactory.engine.long_run.batching import fill, set_aside_short_batches
from simfactory.engine.long_run.layout import Lane, LongRun
from simfactory.engine.long_run.progress import machines_of
from simfactory.engine.long_run.rules import (
    best_offer,
    ends_run_early,
    planned_setup,
    queues_of,
)
from simfactory.engine.workstation import can_begin, next_stops, resumes_at
from simfactory.model.shop import NEVER, NOTHING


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
                and not ends_run_early(run, lane, other)
                and can_begin(run, other, 0, lane.hours, lane.unbroken)
            ):
                best, machine, least = own, other, _length(run, lane, other)
    return best, machine


@inlined
def _try(run: LongRun, row: int, machine: int) -> bool:
    """Give a lot to this machine, or to a quicker idle one. Return whether it fits the hours."""
    lane, taker = run.lanes[run.offers[row].lane], machine
    step = run.steps[run.lots[run.offers[row].lot].step]
    if lane.may_not_fit and not can_begin(run, machine, 0, lane.hours, lane.unbroken):
        return False
    if lane.capacity:
        fill(run, row, machine)
        return True
    if step.lanes_to - step.lanes_from > 1 or run.centres[lane.centre].has_changeovers:
        row, taker = _quickest(run, row, machine)
    if taker != machine:
        alert(run, taker)
    offer = run.offers[row]
    give(run, offer.lot, offer.lane, taker, offer.since)
    assign(run, offer.lot)
    return True


@inlined
def may_find_work(run: LongRun, machine: int) -> bool:
    """An arrival alerts every free machine of a centre, and all but one find nothing."""
    station, counters = run.stations[machine], run.counters
    if counters.now >= station.steady_until or counters.wip_limit != NEVER:
        return True
    shared = run.queues[queues_of(run, station.centre, NOTHING)]
    return station.is_open and (shared.first != NOTHING or _is_wanted(run, machine))


@routine
def assign_next(run: LongRun, machine: int) -> None:
    counters, station = run.counters, run.stations[machine]
    centre = run.centres[station.centre]
    if counters.now >= station.steady_until:
        station.is_open = can_begin(run, machine, 0, centre.hours, 0)
        closes = window(run.calendars, run.links, centre.hours, counters.now)[1]
        fails, is_serviced, _ = next_stops(run, machine)
        station.steady_until = min(closes if station.is_open else station.alarm, fails, is_serviced)
    if not station.is_open:
        return
    counters.choices += 1
    if centre.has_minimum and not counters.may_run_short:
        set_aside_short_batches(run, machine)
    asks_again = counters.wip_limit != NEVER
    while run.holder[machine] == NOTHING:
        row = best_offer(run, machine)
        if row == NOTHING:
            # A bay with no lot to wait for is not there.
            is_there = not centre.is_unlimited or _is_wanted(run, machine)
            if asks_again and is_there:
                pass_over(run, machine, counters.progress)
            return
        run.offers[row].tried = counters.choices
        asks_again |= not _try(run, row, machine)


@inlined
def _is_wanted(run: LongRun, machine: int) -> bool:
    """Whether any lot waits for this very machine."""
    first = queues_of(run, NOTHING, machine)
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
        hours = run.centres[station.centre].hours
        if progress == counters.progress and resumes_at(run, machine, hours, 0) > counters.now:
            pass_over(run, machine, progress)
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
