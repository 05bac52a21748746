"""The entry from Python: runs the clock for a while, and closes the ledger."""

from simfactory.compiled.calendars import open_time
from simfactory.compiled.kernels import kernel
from simfactory.compiled.linking import sealed
from simfactory.compiled.routines import by_reference, routine
from simfactory.engine.events import ALARM, OFFER, RUN_OUT, alert, peek, pop
from simfactory.engine.layout import IDLE
from simfactory.engine.long_run import accounts
from simfactory.engine.long_run.accounts import note_queue, note_state, note_stay, note_visit
from simfactory.engine.long_run.assigning import place_running_work
from simfactory.engine.long_run.dispatcher import make_do, reconsider
from simfactory.engine.long_run.floor import advance, serve_claims, work_on
from simfactory.engine.long_run.layout import LongRun
from simfactory.engine.long_run.progress import finish, next_stream, push, release
from simfactory.engine.long_run.stops import draw_uptime
from simfactory.engine.workstation import up_at
from simfactory.model.shop import NEVER, NOTHING

OPEN, GO_ON, CLOSE = range(3)


@routine
def _take_events(run: LongRun) -> None:
    """Let all that is due at this instant happen. Releases were known longest, and come first."""
    counters = run.counters
    while next_stream(run).release <= counters.now and not counters.overflow:
        release(run)
    for place in range(counters.begun):
        work_on(run, run.begun[place])
    counters.begun = 0
    while peek(run) == counters.now and not counters.overflow:
        kind, subject, version = pop(run)
        if kind == ALARM:
            alert(run, subject)
        elif kind == OFFER:
            if run.lots[subject // counters.offers_per_lot].version == version:
                push(run, subject, True)
        elif kind == RUN_OUT:
            counters.progress += 1
            finish(run, subject)
        else:
            work_on(run, subject)


@routine
def _go_on(run: LongRun, rounds: int) -> None:
    """Run so many rounds, or to the last edge. At each instant, all work ends before any starts."""
    counters, end = run.counters, run.edges[-1]
    for _ in range(rounds):
        if 2 * counters.visits > len(run.visits):
            return
        _take_events(run)
        if counters.overflow:
            return
        if (
            counters.alert
            or (counters.contenders and serve_claims(run))
            or (counters.passed_over and reconsider(run))
            or (min(peek(run), next_stream(run).release) == NEVER and make_do(run))
        ):
            place = 0
            while place < counters.alert and not counters.overflow:
                if run.stations[run.alert[place]].state == IDLE:
                    advance(run, run.alert[place], False)
                place += 1
            counters.alert = 0
            continue
        counters.now = min(peek(run), next_stream(run).release, end)
        if counters.now == end:
            return
        while counters.now >= run.edges[counters.period + 1]:
            counters.period += 1


@routine
def _open(run: LongRun) -> None:
    for machine in range(run.counters.listed_machines):
        alert(run, machine)
        if run.centres[run.stations[machine].centre].uptime != NOTHING:
            draw_uptime(run, machine)
    _take_events(run)
    place_running_work(run)


@routine
def _close_lot(run: LongRun, row: int) -> None:
    lot, now = run.lots[row], run.counters.now
    if lot.entry == NOTHING:
        note_stay(run, lot.stream, accounts.OUTSIDE, lot.release, 1)
    else:
        note_stay(run, lot.stream, accounts.IN_PLANT, lot.entry, 1)
    if lot.start != NOTHING:
        note_visit(run, lot, NOTHING, lot.quantity)
    elif lot.lane != NOTHING:
        note_queue(run, run.lanes[lot.lane].centre, lot.ready, 1)
    else:
        offer = run.offers[row * run.counters.offers_per_lot]
        note_queue(run, run.lanes[offer.lane].centre, offer.since, 1)
    stream, last = run.streams[lot.stream], run.counters.period
    if lot.promise < now and not stream.is_begun:
        run.lot_sums[last, stream.source, accounts.OVERDUE] += 1


@routine
def _close(run: LongRun) -> None:
    """Enter all that is still under way."""
    counters, edges = run.counters, run.edges
    for row in range(counters.used_lots):
        if run.lots[row].stream != NOTHING:
            _close_lot(run, row)
    for source in range(len(run.streams)):
        stream = run.streams[source]
        if stream.reserve and stream.made:
            rest, since = stream.copies - stream.made, max(0, stream.listed_release)
            note_stay(run, source, accounts.OUTSIDE, since, rest)
            note_queue(run, run.lanes[run.steps[stream.begins_at].lanes_from].centre, since, rest)
            overdue = rest * (stream.promise < counters.now)
            run.lot_sums[counters.period, stream.source, accounts.OVERDUE] += overdue
    for machine in range(counters.listed_machines):
        up_at(run, machine, counters.now)
        note_state(run, machine, accounts.WORKING, counters.now, counters.now, NOTHING)
    for centre in range(len(run.centres)):
        spec = run.centres[centre]
        for period in range(len(run.machine_sums) * (spec.hours != NOTHING)):
            begin, end = edges[period], edges[period + 1]
            closed = end - begin - open_time(run.calendars, run.links, spec.hours, begin, end)
            copies = spec.machines_to - spec.machines_from
            run.machine_sums[period, spec.listed, accounts.OFF_SHIFT] += float(closed) * copies


@sealed
@kernel(allocates=False)
def simulate(run: LongRun, phase: int, rounds: int) -> None:
    run = by_reference(run)
    if phase == OPEN:
        _open(run)
    elif phase == GO_ON:
        _go_on(run, rounds)
    else:
        _close(run)
