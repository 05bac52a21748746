"""A machine at work: it pauses for breaks, fails, and is repaired."""

from simfactory.compiled.calendars import window
from simfactory.compiled.routines import inlined, routine
from simfactory.engine.durations import end_of_work, next_opening
from simfactory.engine.events import ALARM, WORK, wake
from simfactory.engine.layout import OUT_OF_FAILURES, Run
from simfactory.model.arrays import BY_CLOCK
from simfactory.model.shop import NEVER, NOTHING


@inlined
def can_fail(run: Run, machine: int) -> bool:
    return run.facts.is_sampled and run.machines[machine].failure_clock != NOTHING


@routine
def _fail(run: Run, machine: int, time: int) -> None:
    station = run.stations[machine]
    if station.failures + 1 == run.uptimes.shape[1]:
        run.counters.overflow, station.uptime = OUT_OF_FAILURES, NEVER
        return
    run.failed_at[machine, station.failures] = time
    station.up_since = time + run.repairs[machine, station.failures]
    station.failures += 1
    station.uptime = max(1, run.uptimes[machine, station.failures])


@inlined
def up_at(run: Run, machine: int, time: int) -> int:
    """Return the first instant from ``time`` on at which the machine is not under repair."""
    station = run.stations[machine]
    if can_fail(run, machine) and run.machines[machine].failure_clock == BY_CLOCK:
        while station.up_since + station.uptime <= time:
            _fail(run, machine, station.up_since + station.uptime)
    return max(time, station.up_since)


@routine
def can_begin(run: Run, machine: int, not_before: int, hours: int, unbroken: int) -> bool:
    """Whether work can begin now. If not, an alarm rings when it is worth asking again."""
    station, now = run.stations[machine], run.counters.now
    time = max(now, not_before)
    if time == now:
        time = up_at(run, machine, now)
        time = time if hours == NOTHING else next_opening(run, hours, time, unbroken)
    if time > now and time != station.alarm:
        station.alarm = time
        wake(run, machine, time, ALARM)
    return time == now


@inlined
def begin(run: Run, machine: int, state: int, length: int, hours: int) -> None:
    station = run.stations[machine]
    can_pause = hours != NOTHING or can_fail(run, machine)
    station.state, station.hours, station.stretch = state, hours, 0
    station.work_left = length * can_pause
    wake(run, machine, run.counters.now + length - station.work_left, WORK)


@routine
def carry_on(run: Run, machine: int) -> bool:
    """Take the work to its next pause, and return whether there is any left."""
    station, now = run.stations[machine], run.counters.now
    may_fail, hours = can_fail(run, machine), station.hours
    by_clock = run.machines[machine].failure_clock == BY_CLOCK
    if may_fail and not by_clock and station.stretch:
        station.uptime -= station.stretch
        if not station.uptime:
            _fail(run, machine, now)
    station.work_left -= station.stretch
    station.stretch = 0
    if not station.work_left:
        return False
    until, closes = window(run.calendars, run.links, hours, up_at(run, machine, now))
    week = 0 if hours == NOTHING or may_fail else run.calendars[hours].week
    if until == now and station.work_left > 2 * week > 0:
        until = end_of_work(run, hours, now, station.work_left - week)
        station.work_left = week
    elif until == now:
        station.stretch = min(station.work_left, closes - now)
        if may_fail:
            lasts = station.uptime + (station.up_since - now) * by_clock
            station.stretch = min(station.stretch, lasts)
        until = now + station.stretch
    wake(run, machine, until, WORK)
    return True
