"""What a pinned start asks of other work: to be done in time, or to keep clear of its machine."""

import random
from bisect import bisect_left, insort
from collections.abc import Iterable
from graphlib import TopologicalSorter
from itertools import pairwise
from typing import NamedTuple

from simfactory.model.plan import predecessors
from simfactory.model.recipes import busy_time, family_after, run_out
from simfactory.model.shop import NEVER, NOTHING, Shop

_ROUNDS, _NOISE = 100, 0.4


class Slot(NamedTuple):
    """The time for which a pinned operation has a machine."""

    start: int
    end: int
    operation: int


def slot_on(shop: Shop, operation: int, machine: int) -> Slot | None:
    """Return a pinned operation's slot on a machine, unless the hours rule out its start there."""
    step = shop.operations[operation]
    hours, time = shop.availability(machine, step.crews), busy_time(step, machine)
    if hours and hours.earliest_start(step.pin, 0 if step.interruptible else time) > step.pin:
        return None
    return Slot(step.pin, hours.finish(step.pin, time) if hours else step.pin + time, operation)


def reserved_slots(shop: Shop) -> list[list[Slot]]:
    """Return for each machine the slots that a dispatcher keeps free, earliest first.

    An operation with a choice gets the quickest machine that has room, after those without one.
    While slots clash, one of them is moved to where it clashes least, or now and then at random.
    """
    steps, latest_ends = shop.operations, latest_times(shop)[1]
    lanes: list[list[Slot]] = [[] for _ in shop.machines]
    ways = {k: {m: s for m in steps[k].times if (s := slot_on(shop, k, m))} for k in shop.pinned}
    seats: dict[int, int] = {}

    def clashes(operation: int, machine: int) -> list[int]:
        """Return the neighbours that it would clash with there, and itself if it is too slow."""
        slot, spec = ways[operation][machine], shop.machines[machine]
        lane, place = lanes[machine], bisect_left(lanes[machine], slot)
        near = [*lane[max(0, place - 1) : place], slot]
        near += [other for other in lane[place : place + 2] if other != slot][:1]
        found = [
            a.operation if b == slot else b.operation
            for a, b in pairwise(near)
            if a.end
            + shop.setup_time(machine, family_after(steps[a.operation], NOTHING), b.operation)
            > b.start
        ]
        first = spec.available_from + shop.setup_time(machine, spec.initial_family, operation)
        is_late = slot.end + run_out(steps[operation], machine) > latest_ends[operation]
        is_unfit = is_late or (not place and first > slot.start)
        return found + [operation] * 2 * is_unfit

    def seat(operation: int, machines: Iterable[int]) -> list[int]:
        own = ways[operation]
        if operation in seats:
            lanes[seats[operation]].remove(own[seats[operation]])
        best = seats[operation] = min(machines, key=lambda m: (len(clashes(operation, m)), own[m]))
        insort(lanes[best], own[best])
        return clashes(operation, best)

    for operation in sorted(filter(ways.get, ways), key=lambda k: (len(ways[k]) > 1, steps[k].pin)):
        seat(operation, ways[operation])
    rng, movable = random.Random(0), [k for k in seats if len(ways[k]) > 1]
    fewest, best = len(seats) + 1, lanes
    for _ in range(_ROUNDS):
        clashing = [k for k in movable if clashes(k, seats[k])]
        if len(clashing) < fewest:
            fewest, best = len(clashing), [list(lane) for lane in lanes]
        if not clashing:
            break
        for operation in rng.sample(clashing, len(clashing)):
            if clashes(operation, seats[operation]):
                others = [m for m in ways[operation] if m != seats[operation]]
                seat(operation, others if rng.random() < _NOISE else ways[operation])
    # Running work has its machine before any rule has a say.
    return [[slot for slot in lane if not steps[slot.operation].is_running] for lane in best]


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
        ways = (
            (shop.availability(m, step.crews), end - run_out(step, m), busy_time(step, m))
            for m in step.times
        )
        starts[operation] = (
            step.pin
            if operation in pinned
            else max(
                hours.latest_start(by, time) if hours else by - time for hours, by, time in ways
            )
        )
        for earlier in graph[operation]:
            ends[earlier] = min(ends[earlier], starts[operation])
    return starts, ends


def dispatch_priorities(shop: Shop) -> list[float]:
    """Return each operation's priority under a rule: its job's, unless a pin waits for it.

    Such work goes before all other, and within it what has to start soonest. Next comes a lot
    on which the clock of a ``max_wait`` is running.
    """
    priorities = [shop.jobs[step.job].priority for step in shop.operations]
    boost = max(priorities) - min(priorities) + 1
    for k, step in enumerate(shop.operations):
        if step.wait and step.wait.most < NEVER and step.expedite:
            job = shop.jobs[step.job]
            for operation in range(max(step.wait.origin + 1, job.operations.start), k + 1):
                priorities[operation] = job.priority + boost
    if len(shop.pinned) > len(shop.running):
        starts, top = latest_times(shop)[0], max(priorities)
        urgent = [k for k, start in enumerate(starts) if start < NEVER]
        for rank, operation in enumerate(sorted(urgent, key=lambda k: -starts[k]), 1):
            priorities[operation] = top + rank
    return priorities
