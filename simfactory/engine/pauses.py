"""Work that is done in stretches: it lets crews go when it pauses, or moves on in transfer lots.

``lot_times`` has the ends of each feeding operation's transfer lots, from its ``lots_from`` on.
"""

from simfactory.compiled.routines import inlined, routine
from simfactory.engine.claims import contend
from simfactory.engine.flow import travel
from simfactory.engine.layout import IDLE, POOLS_FULL, SETTING_UP, WORKING, Run
from simfactory.engine.stock import can_serve, hire, is_void
from simfactory.engine.workstation import begin, can_begin
from simfactory.model import lot
from simfactory.model.shop import NOTHING

portion = inlined(lot.portion)


@routine
def _mark(run: Run, machine: int) -> int:
    """Return how much of the work is done at the end of the current transfer lot."""
    station = run.stations[machine]
    if station.lot + 1 == station.lots:
        return station.length
    share = (station.lot + 1) * run.terms[station.operation].transfer_share
    fixed, planned = run.ways[station.option].fixed, run.options[station.option].time
    return portion(station.length, fixed, planned, share)


@routine
def _go_on(run: Run, machine: int, hours: int) -> None:
    station, counters = run.stations[machine], run.counters
    state = SETTING_UP if station.setup_due else WORKING
    if station.last_stretch == NOTHING or run.stretches[station.last_stretch].end < counters.now:
        if counters.stretches + 1 == len(run.stretches):
            counters.overflow = POOLS_FULL
        station.last_stretch, stretch = counters.stretches, run.stretches[counters.stretches]
        counters.stretches += not counters.overflow
        stretch.row, stretch.is_setup = run.tasks[station.operation].row, state == SETTING_UP
        stretch.begin, stretch.end, stretch.hours = counters.now, counters.now, hours
    begin(run, machine, state, _mark(run, machine) - station.done, hours)


@routine
def begin_in_stretches(run: Run, machine: int, length: int, hours: int) -> bool:
    """Start a setup or an operation if it is of this kind, and return whether it is."""
    station = run.stations[machine]
    operation, following = station.operation, station.operation + 1
    is_first = not station.setup_due and run.tasks[operation].row == operation
    station.is_fed = is_first and run.terms[operation].overlaps and run.tasks[operation - 1].feeds
    station.feeds = is_first and following < len(run.terms) and run.terms[following].overlaps
    if station.feeds:
        is_left_out = run.decisions[following].options_from == run.decisions[following].options_to
        station.feeds = run.tasks[operation].feeds = not is_left_out and not is_void(run, following)
    for link in range(station.crews_from, station.crews_to, 2):
        station.frees_crews |= run.supplies[run.links[link]].is_freed
    station.is_interrupted = station.frees_crews or station.is_fed or station.feeds
    if station.is_interrupted:
        station.lots = run.terms[operation].transfer_lots if station.is_fed or station.feeds else 1
        station.length, station.lot, station.done, station.last_stretch = length, 0, 0, NOTHING
        _go_on(run, machine, hours)
    return station.is_interrupted


@routine
def stop(run: Run, machine: int) -> bool:
    """End a stretch, and return whether there is work left."""
    station, now = run.stations[machine], run.counters.now
    run.stretches[station.last_stretch].end = now
    station.done = _mark(run, machine) - station.work_left
    if not station.work_left:
        if station.feeds:
            run.lot_times[run.terms[station.operation].lots_from + station.lot] = now
            run.tasks[station.operation].lots_done += 1
        station.lot += 1
    if station.lot == station.lots:
        station.is_interrupted = station.frees_crews = False
    else:
        station.state = IDLE
    return station.is_interrupted


@routine
def resume(run: Run, machine: int, has_first_call: bool) -> None:
    station = run.stations[machine]
    operation, first, last = station.operation, station.crews_from, station.crews_to
    if station.has_let_go and not can_serve(run, first, last, True, NOTHING):
        contend(run, machine)
        return
    arrives = 0
    is_starved = station.is_fed and station.lot >= run.tasks[operation - 1].lots_done
    if station.is_fed and not is_starved:
        arrives = run.lot_times[run.terms[operation - 1].lots_from + station.lot]
        arrives += travel(run, run.parts[run.tasks[operation].part], station.option)
    if is_starved or not can_begin(run, machine, arrives, station.hours, 0):
        if station.frees_crews and not station.has_let_go:
            hire(run, first, last, -1, True)
            station.has_let_go = True
    elif station.has_let_go and not has_first_call:
        contend(run, machine)
    else:
        hire(run, first, last * station.has_let_go, 1, True)
        station.has_let_go = False
        _go_on(run, machine, station.hours)
