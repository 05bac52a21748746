"""Enters what happens in the ledger, as soon as it is certain."""

from typing import get_type_hints

from simfactory.compiled.calendars import open_time
from simfactory.compiled.routines import inlined, routine
from simfactory.engine.layout import POOLS_FULL
from simfactory.engine.long_run.layout import LongRun, Lot
from simfactory.model.distribution import Floats
from simfactory.model.ledger import LotSums, MachineSums
from simfactory.model.shop import NEVER, NOTHING


def _columns(sums: type, names: str) -> list[int]:
    return [list(get_type_hints(sums)).index(name) for name in names.split()]


RELEASED, COMPLETED, ORDERED, GOOD = _columns(LotSums, "released completed ordered good")
TIMED, FLOW, FLOW_SQUARED, WAITING = _columns(LotSums, "timed flow flow_squared waiting")
DATED, ON_TIME, TARDINESS, OVERDUE = _columns(LotSums, "dated on_time tardiness overdue")
OUTSIDE, IN_PLANT = _columns(LotSums, "outside in_plant")
LIMITED_WAITS, EXCEEDED_WAITS = _columns(LotSums, "limited_waits exceeded_waits")
WORKING, SETUP, DOWN, MAINTENANCE = _columns(MachineSums, "working setup down maintenance")
OFF_SHIFT, QUEUED, LOTS, RUNS, SETUPS = _columns(MachineSums, "off_shift queued lots runs setups")


@routine
def add_time(
    run: LongRun,
    sums: Floats,
    column: int,
    field: int,
    begin: int,
    end: int,
    hours: int,
    times: int,
) -> None:
    """Split the open part of a span among its periods. Mostly that is just the current one."""
    period, edges = run.counters.period, run.edges
    while period and begin < edges[period]:
        period -= 1
    while begin < end and period < len(sums):
        until = min(end, edges[period + 1])
        if begin < until:
            ticks = until - begin
            if hours != NOTHING:
                ticks = open_time(run.calendars, run.links, hours, begin, until)
            sums[period, column, field] += float(ticks) * times
            begin = until
        period += 1


@inlined
def count_for_lots(run: LongRun, stream: int, field: int, amount: float) -> None:
    run.lot_sums[run.counters.period, run.streams[stream].source, field] += amount


@inlined
def count_for_machine(run: LongRun, centre: int, field: int) -> None:
    run.machine_sums[run.counters.period, run.centres[centre].listed, field] += 1


@inlined
def note_state(run: LongRun, machine: int, field: int, begin: int, end: int, hours: int) -> None:
    """Enter a machine's next state, and before it the time in which lots only ran out."""
    station, sums = run.stations[machine], run.machine_sums
    centre = run.centres[station.centre]
    if station.runs_out_until > station.accounted_until:
        until = min(begin, station.runs_out_until)
        add_time(run, sums, centre.listed, WORKING, station.accounted_until, until, centre.hours, 1)
    station.accounted_until = max(station.accounted_until, end)
    add_time(run, sums, centre.listed, field, begin, end, hours, 1)


@inlined
def note_queue(run: LongRun, centre: int, since: int, times: int) -> None:
    listed, now = run.centres[centre].listed, run.counters.now
    add_time(run, run.machine_sums, listed, QUEUED, since, now, NOTHING, times)


@inlined
def note_stay(run: LongRun, stream: int, field: int, since: int, times: int) -> None:
    source, now = run.streams[stream].source, run.counters.now
    add_time(run, run.lot_sums, source, field, since, now, NOTHING, times)


@routine
def note_completion(run: LongRun, lot: Lot) -> None:
    stream, now = run.streams[lot.stream], run.counters.now
    sums, flow = run.lot_sums[run.counters.period, stream.source], float(now - lot.release)
    note_stay(run, lot.stream, IN_PLANT, lot.entry, lot.entry != NOTHING)
    sums[COMPLETED] += 1
    sums[ORDERED] += stream.quantity
    sums[GOOD] += lot.quantity
    if stream.is_begun:
        return
    sums[TIMED] += 1
    sums[FLOW] += flow
    sums[FLOW_SQUARED] += flow * flow
    sums[WAITING] += flow - lot.under_way
    if lot.promise != NEVER:
        sums[DATED] += 1
        sums[ON_TIME] += now <= lot.promise
        sums[TARDINESS] += max(0, now - lot.promise)


@routine
def note_visit(run: LongRun, lot: Lot, finish: int, good: float) -> None:
    counters, stream = run.counters, run.streams[lot.stream]
    if not counters.window_from <= lot.start < counters.window_to:
        return
    if counters.visits == len(run.visits):
        counters.overflow = POOLS_FULL
        return
    visit, centre = run.visits[counters.visits], run.centres[run.lanes[lot.lane].centre]
    counters.visits += 1
    visit.job, visit.number, visit.attempt = lot.stream, lot.number, lot.attempt
    visit.operation = stream.done + lot.step - stream.steps_from
    visit.machine = centre.machines_from if centre.is_unlimited else lot.machine
    visit.ready, visit.setup_start, visit.setup_end = lot.ready, lot.setup_start, lot.setup_end
    visit.start, visit.finish, visit.quantity, visit.good = lot.start, finish, lot.quantity, good
