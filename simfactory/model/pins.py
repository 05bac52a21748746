"""What a pinned start asks of other work: to be done in time, or to keep clear of its machine."""

from bisect import bisect
from graphlib import TopologicalSorter
from typing import NamedTuple

from simfactory.model.plan import predecessors
from simfactory.model.shop import NEVER, Shop


class Slot(NamedTuple):
    """The time for which a pinned operation has a machine."""

    start: int
    end: int
    operation: int


def slot_on(shop: Shop, operation: int, machine: int) -> Slot | None:
    """Return a pinned operation's slot on a machine, unless the hours rule out its start there."""
    step = shop.operations[operation]
    hours, time = shop.availability(machine, step.crews), step.times[machine]
    if hours and hours.earliest_start(step.pin, 0 if step.interruptible else time) > step.pin:
        return None
    return Slot(step.pin, hours.finish(step.pin, time) if hours else step.pin + time, operation)


def reserved_slots(shop: Shop) -> list[list[Slot]]:
    """Return for each machine the slots that a dispatcher keeps free, earliest first.

    An operation with a choice gets the quickest machine that has room, after those without one.
    """
    steps = shop.operations
    lanes: list[list[Slot]] = [[] for _ in shop.machines]

    def shortfall(machine: int, earlier: Slot, later: Slot) -> int:
        setup = shop.setup_time(machine, steps[earlier.operation].family, later.operation)
        return max(0, earlier.end + setup - later.start)

    def cost(machine: int, slot: Slot) -> tuple[int, int]:
        place = bisect(lane := lanes[machine], slot)
        overlap = shortfall(machine, lane[place - 1], slot) if place else 0
        overlap += shortfall(machine, slot, lane[place]) if place < len(lane) else 0
        return overlap, slot.end

    for operation in sorted(shop.pinned, key=lambda k: (len(steps[k].times) > 1, steps[k].pin)):
        slots = {m: slot for m in steps[operation].times if (slot := slot_on(shop, operation, m))}
        if slots:
            machine, slot = min(slots.items(), key=lambda pair: cost(*pair))
            lanes[machine].insert(bisect(lanes[machine], slot), slot)
    return lanes


def latest_times(shop: Shop) -> tuple[list[int], list[int]]:
    """Return how late each operation can start and end, if the pins after it are to be kept.

    Both are NEVER for work that leads to no pin. Queues and transport are left out.
    """
    steps = shop.operations
    starts, ends = [NEVER] * len(steps), [NEVER] * len(steps)
    graph: dict[int, list[int]] = {}
    pending = list(shop.pinned)
    while pending:
        if (operation := pending.pop()) not in graph:
            graph[operation] = predecessors(shop, operation)
            pending += graph[operation]
    pinned = set(shop.pinned)
    for operation in reversed(list(TopologicalSorter(graph).static_order())):
        step, end = steps[operation], ends[operation]
        ways = ((shop.availability(m, step.crews), time) for m, time in step.times.items())
        starts[operation] = (
            step.pin
            if operation in pinned
            else max(hours.latest_start(end, time) if hours else end - time for hours, time in ways)
        )
        for earlier in graph[operation]:
            ends[earlier] = min(ends[earlier], starts[operation])
    return starts, ends


def dispatch_priorities(shop: Shop) -> list[float]:
    """Return each operation's priority under a rule: its job's, unless a pin waits for it.

    Such work goes before all other, and within it what has to start soonest.
    """
    priorities = [shop.jobs[step.job].priority for step in shop.operations]
    if len(shop.pinned) > len(shop.running):
        starts, top = latest_times(shop)[0], max(priorities)
        urgent = [k for k, start in enumerate(starts) if start < NEVER]
        for rank, operation in enumerate(sorted(urgent, key=lambda k: -starts[k]), 1):
            priorities[operation] = top + rank
    return priorities
