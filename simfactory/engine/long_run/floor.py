"""Starts the setups and operations that machines are committed to, and ends them."""

from simfactory.compiled.routines import inlined, routine
from simfactory.engine.durations import end_of_work
from simfactory.engine.events import RUN_OUT, WORK, alert, wake
from simfactory.engine.layout import IDLE, SETTING_UP, WORKING
from simfactory.engine.long_run import accounts
from simfactory.engine.long_run.accounts import (
    count_for_lots,
    count_for_machine,
    note_queue,
    note_state,
    note_stay,
)
from simfactory.engine.long_run.dispatcher import assign_next, may_find_work
from simfactory.engine.long_run.draws import drawn_for
from simfactory.engine.long_run.layout import FOR_WORK, LongRun, Lot, Station
from simfactory.engine.long_run.progress import finish, wait_began
from simfactory.engine.long_run.rules import rank
from simfactory.engine.pauses import portion
from simfactory.engine.workstation import can_begin, carry_on, take_on, use
from simfactory.model.arrays import BY_UNITS
from simfactory.model.shop import NEVER, NOTHING


@inlined
def _hire(run: LongRun, station: Station, sign: int) -> bool:
    """Take or give back a station's crews, and return whether there were enough."""
    is_enough = True
    for link in range(station.crews_from, station.crews_to, 2):
        run.free_crews[run.links[link]] -= sign * run.links[link + 1]
        is_enough &= run.free_crews[run.links[link]] >= 0
    return is_enough


@routine
def _claim(run: LongRun, machine: int, has_first_call: bool) -> bool:
    """Take the station's crews, or else contend for them."""
    station, row, counters = run.stations[machine], run.holder[machine], run.counters
    if has_first_call:
        if _hire(run, station, 1):
            return True
        _hire(run, station, -1)
    station.claim = 2 * (not run.lots[row].is_running) + (station.setup_due > 0)
    key = rank(run, counters.rule, row, run.lots[row].lane, machine)
    station.claim_priority, station.claim_key, station.claim_tie = key
    if not station.is_contender:
        station.is_contender, run.contenders[counters.contenders] = True, machine
        counters.contenders += 1
    return False


@inlined
def _doing(station: Station) -> int:
    return accounts.SETUP if station.state == SETTING_UP else accounts.WORKING


@inlined
def _begin(run: LongRun, machine: int, state: int, length: int, hours: int) -> None:
    station, now = run.stations[machine], run.counters.now
    due = take_on(run, machine, state, length, hours)
    if due > now:
        wake(run, machine, due, WORK)
    else:
        run.begun[run.counters.begun] = machine
        run.counters.begun += 1
    if not station.work_left:
        note_state(run, machine, _doing(station), now, now + length, NOTHING)


@inlined
def _enter(run: LongRun, lot: Lot) -> None:
    if lot.entry == NOTHING:
        lot.entry = run.counters.now
        note_stay(run, lot.stream, accounts.OUTSIDE, lot.release, 1)


@routine
def _try_setup(run: LongRun, machine: int, has_first_call: bool) -> None:
    station, row = run.stations[machine], run.holder[machine]
    centre = run.centres[station.centre]
    station.crews_from, station.crews_to = centre.crews_from, centre.crews_to
    if not can_begin(run, machine, 0, centre.setup_hours, 0):
        return
    if station.crews_from < station.crews_to and not _claim(run, machine, has_first_call):
        return
    run.lots[row].setup_start = run.counters.now
    while row != NOTHING and centre.setup_needs_part:
        _enter(run, run.lots[row])
        row = run.lots[row].following
    count_for_machine(run, station.centre, accounts.SETUPS)
    _begin(run, machine, SETTING_UP, station.setup_due, centre.setup_hours)


@inlined
def _share(run: LongRun, lot: Lot) -> float:
    return lot.quantity / run.streams[lot.stream].quantity


@inlined
def _start(run: LongRun, row: int) -> int:
    """Take a lot onto its machine, and return how long its work is."""
    lot, now = run.lots[row], run.counters.now
    lane, step = run.lanes[lot.lane], run.steps[lot.step]
    lot.start = now
    run.counters.progress += 1
    _enter(run, lot)
    note_queue(run, lane.centre, lot.ready, 1)
    count_for_machine(run, lane.centre, accounts.LOTS)
    if step.most != NEVER and not lot.attempt and wait_began(run, row) != NEVER:
        is_exceeded = now - wait_began(run, row) > step.most
        count_for_lots(run, lot.stream, accounts.LIMITED_WAITS, 1)
        count_for_lots(run, lot.stream, accounts.EXCEEDED_WAITS, is_exceeded)
    length = drawn_for(run, lane.work, lot, FOR_WORK)
    if _share(run, lot) < 1:
        return portion(length, lane.fixed, run.times[lane.work].planned, _share(run, lot))
    return length


@routine
def _try_work(run: LongRun, machine: int, has_first_call: bool) -> None:
    station, first = run.stations[machine], run.holder[machine]
    lane, step = run.lanes[run.lots[first].lane], run.steps[run.lots[first].step]
    is_unbroken, planned, row = False, 0, first
    while row != NOTHING:
        own = run.lanes[run.lots[row].lane]
        is_unbroken |= own.is_unbroken
        planned = max(planned, min(run.times[own.work].planned, own.interval))
        row = run.lots[row].following
    station.crews_from, station.crews_to = step.crews_from, step.crews_to
    if not can_begin(run, machine, step.pin, lane.hours, planned * is_unbroken):
        return
    if station.crews_from < station.crews_to and not _claim(run, machine, has_first_call):
        return
    length, row = 0, first
    while row != NOTHING:
        length, row = max(length, _start(run, row)), run.lots[row].following
    count_for_machine(run, lane.centre, accounts.RUNS)
    station.run_out = max(0, length - lane.interval)
    _begin(run, machine, WORKING, length - station.run_out, lane.hours)


@inlined
def advance(run: LongRun, machine: int, has_first_call: bool) -> None:
    """Begin an idle machine's next setup or operation, if all that it needs is there."""
    if run.holder[machine] == NOTHING:
        if may_find_work(run, machine):
            assign_next(run, machine)
        if run.holder[machine] == NOTHING:
            return
    if run.stations[machine].setup_due:
        _try_setup(run, machine, has_first_call)
    else:
        _try_work(run, machine, has_first_call)


@routine
def _done(run: LongRun, machine: int) -> None:
    station, row, now = run.stations[machine], run.holder[machine], run.counters.now
    if machine < run.counters.listed_machines:
        alert(run, machine)
    run.counters.progress += 1
    _hire(run, station, -1)
    was_setup, station.state, station.free_since = station.state == SETTING_UP, IDLE, now
    if was_setup:
        run.lots[row].setup_end, station.setup_due = now, 0
        return
    run.holder[machine] = NOTHING
    while row != NOTHING:
        lot, following = run.lots[row], run.lots[row].following
        if station.plans_from < station.plans_to:
            use(run, machine, BY_UNITS, int(run.lanes[lot.lane].load * _share(run, lot) + 0.5))
        if station.run_out:
            note_state(run, machine, accounts.WORKING, now, now, NOTHING)
            station.runs_out_until = max(station.runs_out_until, now + station.run_out)
            wake(run, row, now + station.run_out, RUN_OUT)
        else:
            finish(run, row)
        row = following


@inlined
def work_on(run: LongRun, machine: int) -> None:
    """Take a machine's work to its next pause or to its end."""
    station, now = run.stations[machine], run.counters.now
    left = station.work_left - station.stretch
    if not carry_on(run, machine):
        _done(run, machine)
    elif station.stretch:
        note_state(run, machine, _doing(station), now, now + station.stretch, NOTHING)
    elif station.work_left < left:
        # Work of many weeks is taken at once.
        end = end_of_work(run, station.hours, now, left - station.work_left)
        note_state(run, machine, _doing(station), now, end, station.hours)


@inlined
def _claim_key(run: LongRun, machine: int) -> tuple[int, float, float, float, int]:
    station, listed = run.stations[machine], run.counters.listed_machines
    place = machine if machine < listed else listed + run.lots[machine - listed].order
    return station.claim, station.claim_priority, station.claim_key, station.claim_tie, place


@routine
def serve_claims(run: LongRun) -> bool:
    """Give the contenders first call by rank, until one makes something of it."""
    counters, ranked = run.counters, run.scratch
    count, counters.contenders = counters.contenders, 0
    for place in range(count):
        machine = run.contenders[place]
        while place and _claim_key(run, machine) < _claim_key(run, ranked[place - 1]):
            ranked[place] = ranked[place - 1]
            place -= 1
        ranked[place] = machine
    has_moved = False
    for place in range(count):
        machine = ranked[place]
        if has_moved:
            run.contenders[counters.contenders] = machine
            counters.contenders += 1
        else:
            run.stations[machine].is_contender = False
            advance(run, machine, True)
            has_moved = run.stations[machine].state != IDLE
    return has_moved
