"""The event list, and the machines that are to look for work at this instant.

As in SimPy, events of one instant come in the order in which they were scheduled. Machines have a
few events pending, and orders that are not yet released may have thousands. So each kind has a heap
of its own, and the busy one stays shallow.
"""

from simfactory.compiled.routines import inlined, routine
from simfactory.engine.layout import POOLS_FULL, Event, Run
from simfactory.engine.long_run.layout import LongRun
from simfactory.model.records import Table
from simfactory.model.shop import NEVER

AnyRun = Run | LongRun

WORK, ALARM, OFFER, RUN_OUT = range(4)
"""The subject of the first two is a machine. That of an offer is an option, and what has run out is
an operation."""


@inlined
def _is_before(one: Event, other: Event) -> bool:
    return (one.time < other.time) | ((one.time == other.time) & (one.serial < other.serial))


@inlined
def _fill(event: Event, time: int, serial: int, subject: int, version: int) -> None:
    event.time, event.serial, event.subject, event.version = time, serial, subject, version


@inlined
def _move(source: Event, target: Event) -> None:
    _fill(target, source.time, source.serial, source.subject, source.version)


@inlined
def _insert(
    run: AnyRun, heap: Table[Event], size: int, time: int, subject: int, version: int
) -> int:
    """Add an event to a heap of this size, and return its new size."""
    if size + 1 == len(heap):
        run.counters.overflow = POOLS_FULL
        return size
    row = size
    while row and heap[(row - 1) >> 1].time > time:
        _move(heap[(row - 1) >> 1], heap[row])
        row = (row - 1) >> 1
    run.counters.serial += 1
    _fill(heap[row], time, run.counters.serial, subject, version)
    return size + 1


@routine
def wake(run: AnyRun, machine: int, time: int, kind: int) -> None:
    run.counters.events = _insert(run, run.events, run.counters.events, time, machine, kind)


@routine
def offer_later(run: AnyRun, option: int, time: int, version: int) -> None:
    counters = run.counters
    counters.arrivals = _insert(run, run.arrivals, counters.arrivals, time, option, version)


@inlined
def peek(run: AnyRun) -> int:
    time = run.events[0].time if run.counters.events else NEVER
    return min(time, run.arrivals[0].time) if run.counters.arrivals else time


@inlined
def _remove_first(heap: Table[Event], size: int) -> None:
    """``size`` is what is left afterwards."""
    last, row = heap[size], 0
    while 2 * row + 1 < size:
        child = 2 * row + 1
        child += _is_before(heap[child + 1], heap[child])
        if not _is_before(heap[child], last):
            break
        _move(heap[child], heap[row])
        row = child
    _move(last, heap[row])


@inlined
def pop(run: AnyRun) -> tuple[int, int, int]:
    """Remove the next event, and return its kind, its subject and an offer's version."""
    counters, event, arrival = run.counters, run.events[0], run.arrivals[0]
    if counters.arrivals and (not counters.events or _is_before(arrival, event)):
        first = OFFER, arrival.subject, arrival.version
        counters.arrivals -= 1
        _remove_first(run.arrivals, counters.arrivals)
    else:
        first = event.version, event.subject, 0
        counters.events -= 1
        _remove_first(run.events, counters.events)
    return first


@inlined
def alert(run: AnyRun, machine: int) -> None:
    if run.counters.alert == len(run.alert):
        run.counters.overflow = POOLS_FULL
        return
    run.alert[run.counters.alert] = machine
    run.counters.alert += 1
