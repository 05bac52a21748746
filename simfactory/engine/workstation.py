"""A machine at work: it pauses for breaks, fails, is repaired, and stops for maintenance.

Long runs use these routines too.
"""

from simfactory.compiled.calendars import window
from simfactory.compiled.routines import by_class, inlined, routine
from simfactory.engine.durations import end_of_work, next_opening
from simfactory.engine.events import ALARM, WORK, AnyRun, wake
from simfactory.engine.layout import OUT_OF_FAILURES, Run
from simfactory.engine.long_run import stops
from simfactory.engine.long_run.layout import LongRun
from simfactory.model.arrays import BY_CLOCK, BY_WORK
from simfactory.model.shop import NEVER, NOTHING


@routine
def _record(run: Run, machine: int, time: int, length: int, is_planned: bool) -> bool:
    """Return whether there are draws for another stop."""
    station = run.stations[machine]
    if station.stops + 1 == run.uptimes.shape[1]:
        run.counters.overflow, station.uptime = OUT_OF_FAILURES, NEVER
        return False
    station.up_since = run.stops[machine, station.stops, 1] = time + length
    run.stops[machine, station.stops, 0], run.stops[machine, station.stops, 2] = time, is_planned
    station.stops += 1
    return True


@routine
def _repair_as_drawn(run: Run, machine: int, time: int) -> None:
    station = run.stations[machine]
    if _record(run, machine, time, run.repairs[machine, station.failures], False):
        station.failures += 1
        station.uptime = max(1, run.uptimes[machine, station.failures])


@routine
def _service_as_drawn(run: Run, machine: int, row: int, time: int) -> None:
    plan = run.plans[row]
    plan.count += _record(run, machine, time, run.services[row, plan.count], True)


# A run to the end has its stops drawn beforehand. A long run draws each as it comes.
_fail = by_class({Run: _repair_as_drawn, LongRun: stops.repair})
_service = by_class({Run: _service_as_drawn, LongRun: stops.service})


@routine
def _maintain(run: AnyRun, machine: int, row: int, time: int) -> None:
    station, plan, was_up = run.stations[machine], run.plans[row], run.stations[machine].up_since
    _service(run, machine, row, time)
    if station.fails_by_clock:
        station.uptime = max(0, station.uptime - (station.up_since - was_up))
    if plan.clock == BY_CLOCK:
        plan.due += plan.every * ((time - plan.due) // plan.every + 1)
    else:
        plan.used, plan.due = 0, NEVER


@inlined
def next_stops(run: AnyRun, machine: int) -> tuple[int, int, int]:
    """Return when the machine fails by the clock, when maintenance begins, and by which plan."""
    station, first, due = run.stations[machine], NOTHING, NEVER
    fails = station.up_since + station.uptime if station.fails_by_clock else NEVER
    for row in range(station.plans_from, station.plans_to):
        if run.plans[row].due < due:
            first, due = row, run.plans[row].due
    return fails, max(due, station.up_since, station.free_since), first


@routine
def _catch_up(run: AnyRun, machine: int, time: int) -> None:
    while not run.counters.overflow:
        fails, begins, first = next_stops(run, machine)
        if fails > time and begins > time:
            return
        if begins < fails:
            _maintain(run, machine, first, begins)
        else:
            _fail(run, machine, fails)


@inlined
def up_at(run: AnyRun, machine: int, time: int) -> int:
    """Return ``time``, or the end of the stop that the machine is in then."""
    station = run.stations[machine]
    if station.fails_by_clock or station.plans_from < station.plans_to:
        _catch_up(run, machine, time)
    return max(time, station.up_since)


@inlined
def use(run: AnyRun, machine: int, clock: int, amount: int) -> None:
    """Count work, or units, towards a machine's maintenance."""
    for row in range(run.stations[machine].plans_from, run.stations[machine].plans_to):
        plan = run.plans[row]
        if plan.clock == clock:
            plan.used += amount
            plan.due = min(plan.due, run.counters.now) if plan.used >= plan.every else plan.due


@inlined
def resumes_at(run: AnyRun, machine: int, hours: int, unbroken: int) -> int:
    time = up_at(run, machine, run.counters.now)
    return time if hours == NOTHING else next_opening(run, hours, time, unbroken)


@routine
def can_begin(run: AnyRun, machine: int, not_before: int, hours: int, unbroken: int) -> bool:
    """Whether work can begin now. If not, an alarm rings when it is worth asking again."""
    station, now = run.stations[machine], run.counters.now
    time = not_before if not_before > now else resumes_at(run, machine, hours, unbroken)
    if time > now and time != station.alarm:
        station.alarm = time
        wake(run, machine, time, ALARM)
    return time == now


@inlined
def take_on(run: AnyRun, machine: int, state: int, length: int, hours: int) -> int:
    """Return when `carry_on` is due: at once for work that may pause, and else at its end."""
    station = run.stations[machine]
    can_pause = hours != NOTHING or station.can_stop
    station.state, station.hours, station.stretch = state, hours, 0
    station.work_left, station.free_since = length * can_pause, NEVER
    return run.counters.now + length - station.work_left


@inlined
def begin(run: AnyRun, machine: int, state: int, length: int, hours: int) -> None:
    wake(run, machine, take_on(run, machine, state, length, hours), WORK)


@routine
def carry_on(run: AnyRun, machine: int) -> bool:
    """Take the work to its next pause, and return whether it goes on by itself."""
    station, now = run.stations[machine], run.counters.now
    may_fail, hours, by_clock = station.can_stop, station.hours, station.fails_by_clock
    if may_fail and station.stretch:
        use(run, machine, BY_WORK, station.stretch)
        station.uptime -= station.stretch * (not by_clock)
        if not station.uptime:
            _fail(run, machine, now)
    station.work_left -= station.stretch
    has_paused, station.stretch = station.frees_crews and station.stretch > 0, 0
    if has_paused or not station.work_left:
        return False
    until, closes = window(run.calendars, run.links, hours, up_at(run, machine, now))
    week = 0 if hours == NOTHING or may_fail or station.frees_crews else run.calendars[hours].week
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
