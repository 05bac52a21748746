"""Times work that cannot be started blindly: no-wait routes and synchronized groups.

Controllers use these forecasts to decide how long to hold such work back. Whether the hold was
right is shown by the run itself.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from simfactory.model.recipes import busy_time, run_out
from simfactory.model.shop import NOTHING, Shop

# Calendars can make a fit impossible, and then each try only moves it to the next shift.
_MAX_TRIES = 400


class Visit(NamedTuple):
    """An operation on a machine, with what is known of the time before it."""

    operation: int
    machine: int
    free: int
    """When the machine is done with earlier work."""
    setup: int
    ready: int
    """When the operation is released and its predecessors are done."""
    not_before: int = 0
    """A limit on the work alone, not on its setup."""


def earliest_start(shop: Shop, visit: Visit) -> int:
    spec, step = shop.machines[visit.machine], shop.operations[visit.operation]
    time = visit.free
    if visit.setup:
        time = max(time, visit.ready) if spec.setup_needs_part else time
        hours = shop.availability(visit.machine, spec.setup_crews)
        time = hours.finish(time, visit.setup) if hours else time + visit.setup
    time = max(time, visit.ready, visit.not_before, step.pin)
    hours = shop.availability(visit.machine, step.crews)
    unbroken = 0 if step.interruptible else busy_time(step, visit.machine)
    return hours.earliest_start(time, unbroken) if hours else time


def freed_at(shop: Shop, operation: int, machine: int, start: int) -> int:
    """Return when the machine is done with an operation, which may then still run out."""
    step = shop.operations[operation]
    hours, length = shop.availability(machine, step.crews), busy_time(step, machine)
    return hours.finish(start, length) if hours else start + length


def finish(shop: Shop, operation: int, machine: int, start: int) -> int:
    return freed_at(shop, operation, machine, start) + run_out(shop.operations[operation], machine)


def start_to_reach(shop: Shop, operation: int, machine: int, end: int) -> int:
    """Return the first start from which the operation ends at ``end`` or later."""
    step = shop.operations[operation]
    hours, length = shop.availability(machine, step.crews), busy_time(step, machine)
    end -= run_out(step, machine)
    if hours is None:
        return end - length
    return 0 if hours.finish(0, length) >= end else hours.latest_start(end - 1, length) + 1


def fit_no_wait(shop: Shop, route: Sequence[Visit], not_before: int = 0) -> list[int] | None:
    """Return the earliest starts at which a part passes its route without waiting."""
    # A setup that needs the part is work on it, not a wait.
    lags = [
        shop.transport.get((a.machine, b.machine), 0)
        + b.setup * shop.machines[b.machine].setup_needs_part
        for a, b in pairwise(route)
    ]
    hours = [
        h for v in route if (h := shop.availability(v.machine, shop.operations[v.operation].crews))
    ]
    # Once all that is booked or closed for once has passed, every week is like the one before.
    limits = [max(v.free + v.setup, v.ready, v.not_before, not_before) for v in route]
    last_try = max(limits + [h.settled for h in hours])
    last_try += 2 * max((h.week for h in hours), default=0) + sum(v.setup for v in route)
    for _ in range(_MAX_TRIES + len(route)):
        starts = _pass_through(shop, route, not_before)
        for position, lag in enumerate(lags):
            visit = route[position]
            if starts[position + 1] > finish(shop, *visit[:2], starts[position]) + lag:
                break
        else:
            return starts
        # Without calendars the last wait settles it; with them, take one wait at a time.
        if not hours:
            position = len(lags) - 1
        if not_before > last_try:
            break
        needed = starts[position + 1]
        for earlier in range(position, -1, -1):
            needed = start_to_reach(shop, *route[earlier][:2], needed - lags[earlier])
        not_before = max(needed, starts[0] + 1)
    return None


def _pass_through(shop: Shop, route: Sequence[Visit], sets_off: int) -> list[int]:
    """Return the starts if the part sets off no earlier than told, and waits where it must."""
    starts: list[int] = []
    left: dict[int, int] = {}
    end, origin = 0, NOTHING
    for operation, machine, free, setup, ready, not_before in route:
        ready = max(ready, end + shop.transport.get((origin, machine), 0))
        free = max(free, left.get(machine, 0))
        visit = Visit(operation, machine, free, setup, ready, max(not_before, sets_off))
        starts.append(earliest_start(shop, visit))
        end = left[machine] = finish(shop, operation, machine, starts[-1])
        origin = machine
    return starts


def fit_together(shop: Shop, group: Sequence[Visit], end: int = 0) -> list[int] | None:
    """Return the earliest starts at which the operations end at one instant, ``end`` or later."""
    for _ in range(_MAX_TRIES):
        limits = (max(v.not_before, start_to_reach(shop, *v[:2], end)) for v in group)
        held = (v._replace(not_before=limit) for v, limit in zip(group, limits, strict=True))
        starts = [earliest_start(shop, visit) for visit in held]
        ends = {finish(shop, *v[:2], start) for v, start in zip(group, starts, strict=True)}
        if len(ends) == 1:
            return starts
        end = max(ends)
    return None
