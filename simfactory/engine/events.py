"""The event list, and the machines that are to look for work at this instant.

As in SimPy, events of one instant come in the order in which they were scheduled.
"""

from simfactory.compiled.routines import inlined, routine
from simfactory.engine.layout import POOLS_FULL, Event, Run
from simfactory.model.shop import NEVER

WORK, ALARM, OFFER = range(3)
"""The subject of the first two is a machine, and that of an offer an option."""


@inlined
def _is_before(event: Event, time: int, serial: int) -> bool:
    return event.time < time or (event.time == time and event.serial < serial)


@inlined
def _fill(event: Event, time: int, serial: int, kind: int, subject: int, version: int) -> None:
    event.time, event.serial = time, serial
    event.kind, event.subject, event.version = kind, subject, version


@inlined
def _move(source: Event, target: Event) -> None:
    _fill(target, source.time, source.serial, source.kind, source.subject, source.version)


@routine
def schedule(run: Run, time: int, kind: int, subject: int, version: int) -> None:
    events, counters = run.events, run.counters
    if counters.events == len(events):
        counters.overflow = POOLS_FULL
        return
    row = counters.events
    counters.events += 1
    counters.serial += 1
    while row and events[(row - 1) >> 1].time > time:
        _move(events[(row - 1) >> 1], events[row])
        row = (row - 1) >> 1
    _fill(events[row], time, counters.serial, kind, subject, version)


@inlined
def peek(run: Run) -> int:
    return run.events[0].time if run.counters.events else NEVER


@routine
def pop(run: Run) -> tuple[int, int, int]:
    """Remove the next event, and return its kind, subject and version."""
    events, counters = run.events, run.counters
    first = events[0].kind, events[0].subject, events[0].version
    counters.events -= 1
    size, row = counters.events, 0
    last = events[size]
    while 2 * row + 1 < size:
        child = 2 * row + 1
        if child + 1 < size:
            child += _is_before(events[child + 1], events[child].time, events[child].serial)
        if not _is_before(events[child], last.time, last.serial):
            break
        _move(events[child], events[row])
        row = child
    _move(last, events[row])
    return first


@routine
def alert(run: Run, machine: int) -> None:
    if run.counters.alert == len(run.alert):
        run.counters.overflow = POOLS_FULL
        return
    run.alert[run.counters.alert] = machine
    run.counters.alert += 1
