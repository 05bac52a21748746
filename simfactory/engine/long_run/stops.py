"""Draws a machine's repairs and maintenance as they come, for the engine's `workstation`."""

from simfactory.compiled.routines import routine
from simfactory.engine.long_run.accounts import DOWN, MAINTENANCE, note_state
from simfactory.engine.long_run.draws import drawn, nth_share
from simfactory.engine.long_run.layout import LongRun


@routine
def draw_uptime(run: LongRun, machine: int) -> None:
    station = run.stations[machine]
    share = nth_share(station.uptime_key, station.failures)
    station.uptime = max(1, drawn(run, run.centres[station.centre].uptime, share))


@routine
def repair(run: LongRun, machine: int, time: int) -> None:
    station = run.stations[machine]
    centre, share = run.centres[station.centre], nth_share(station.repair_key, station.failures)
    station.up_since = time + drawn(run, centre.repair, share)
    station.failures += 1
    draw_uptime(run, machine)
    note_state(run, machine, DOWN, time, station.up_since, centre.hours)


@routine
def service(run: LongRun, machine: int, row: int, time: int) -> None:
    station, plan = run.stations[machine], run.plans[row]
    station.up_since = time + drawn(run, plan.duration, nth_share(plan.key, plan.count))
    plan.count += 1
    note_state(run, machine, MAINTENANCE, time, station.up_since, run.centres[station.centre].hours)
