"""Commits a machine to its next work."""

from simfactory.compiled.routines import routine
from simfactory.engine.events import alert
from simfactory.engine.long_run.draws import drawn_for
from simfactory.engine.long_run.layout import FOR_SETUP, LongRun
from simfactory.engine.long_run.progress import bay_of, make_lot
from simfactory.engine.long_run.rules import (
    changeover,
    needs_changeover,
    withdraw,
)
from simfactory.model.shop import NEVER, NOTHING


@routine
def give(run: LongRun, row: int, lane: int, machine: int, ready: int) -> None:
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


@routine
def assign(run: LongRun, row: int) -> None:
    """Commit a machine to the lot that it was given, which leads its batch."""
    lot = run.lots[row]
    station, lane = run.stations[lot.machine], run.lanes[lot.lane]
    centre, run.holder[lot.machine], station.steady_until = run.centres[lane.centre], row, 0
    if centre.has_setups:
        station.setup_due = drawn_for(run, changeover(run, lane, station.family), lot, FOR_SETUP)
        station.setup_due += drawn_for(run, lane.lot_setup, lot, FOR_SETUP)
        owed = centre.min_run if needs_changeover(run, lane, lot.machine) else station.owed
        station.owed = max(owed - 1, 0)
    station.family = station.family if lane.keeps_setup else lane.family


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
        give(run, row, lane, machine, run.steps[lot.step].pin)
        last, run.stations[machine].free_since = run.holder[machine], NEVER
        if last == NOTHING:
            assign(run, row)
            continue
        while run.lots[last].following != NOTHING:
            last = run.lots[last].following
        run.lots[last].following = row
