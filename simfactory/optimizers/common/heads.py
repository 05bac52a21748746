"""The least time that passes before and after each operation, whatever the schedule."""

from collections.abc import Sequence
from graphlib import TopologicalSorter
from typing import NamedTuple

from simfactory.model.availability import Availability
from simfactory.model.errors import UnsupportedError
from simfactory.model.features import (
    BASIC_FEATURES,
    FACTORY_FEATURES,
    RECIPE_FEATURES,
    Feature,
    features_of,
)
from simfactory.model.recipes import busy_time
from simfactory.model.shop import NOTHING, Shop, ShopJob
from simfactory.optimizers.common.refusals import feature_obstacle
from simfactory.optimizers.common.stock import Inflow

SUPPORTED = BASIC_FEATURES | FACTORY_FEATURES | RECIPE_FEATURES | {Feature.PINNED_STARTS}

# Each pass follows a bill of material one level further. The heads hold after any number.
_MOST_PASSES = 6


class Heads(NamedTuple):
    head: list[int]
    """No operation starts earlier."""
    time: list[int]
    """Each operation's time on its fastest machine."""
    tail: list[int]
    """The least time from an operation's end to the end of its own job."""
    ends: list[int]
    """No job ends earlier."""
    job_order: Sequence[int]
    """The jobs, each after those that it must follow."""


def heads_of(shop: Shop) -> Heads:
    if reason := feature_obstacle("the bound on each operation's start", shop, SUPPORTED):
        raise UnsupportedError(reason)
    steps, jobs = shop.operations, shop.jobs
    time = [min(step.times.values()) for step in steps]
    heads = Heads(list(shop.releases), time, [0] * len(steps), [0] * len(jobs), _job_order(shop))
    for operation in shop.pinned:
        heads.head[operation] = max(heads.head[operation], steps[operation].pin)
    _follow_jobs(shop, heads)
    for _ in range(_MOST_PASSES if Feature.MATERIALS in features_of(shop) else 0):
        if not _wait_for_materials(shop, heads):
            break
        _follow_jobs(shop, heads)
    return heads


def inflow_of(shop: Shop, heads: Heads) -> Inflow:
    return Inflow(shop, [head + time for head, time in zip(heads.head, heads.time, strict=True)])


def _wait_for_materials(shop: Shop, heads: Heads) -> bool:
    """Put each start off until its materials can be there, and return whether any has moved."""
    inflow, has_moved = inflow_of(shop, heads), False
    for operation, step in enumerate(shop.operations):
        for material, amount in step.consumes:
            if (time := inflow.reaches(material, amount)) > heads.head[operation]:
                heads.head[operation], has_moved = time, True
    return has_moved


def _follow_jobs(shop: Shop, heads: Heads) -> None:
    jobs, (head, time, tail, ends, _) = shop.jobs, heads
    has_hours = any(m.availability for m in shop.machines) or any(
        crew.availability for crew in shop.crews
    )
    is_plain = not has_hours and not shop.transport
    is_plain &= features_of(shop).isdisjoint({Feature.MIN_WAITS, Feature.TRANSFER_LOTS})
    after: tuple[int, ...] = ()
    opens = 0
    for position in heads.job_order:
        job = jobs[position]
        # Copies share one tuple of predecessors, which may be long.
        if job.after is not after:
            after, opens = job.after, max((ends[earlier] for earlier in job.after), default=0)
        if is_plain and job.routing == "sequence":
            end, left = opens, sum(time[job.operations.start : job.operations.stop])
            for operation in job.operations:
                if end > head[operation]:
                    head[operation] = end
                end = head[operation] + time[operation]
                tail[operation] = left = left - time[operation]
            ends[position] = end
        else:
            ends[position] = _walk(shop, job, opens, heads, has_hours)


def job_tails(shop: Shop, heads: Heads, dues: Sequence[int | None]) -> list[int | None]:
    """Return the least by which the largest lateness exceeds each job's end.

    That is None for a job that has no due date and leads to none.
    """
    tails = [None if due is None else -due for due in dues]
    passed_on: dict[tuple[int, ...], int] = {}
    for position in reversed(heads.job_order):
        job = shop.jobs[position]
        if job.after and (tail := tails[position]) is not None:
            tail += max(heads.time[k] + heads.tail[k] for k in job.operations)
            if passed_on.get(job.after, tail - 1) < tail:
                passed_on[job.after] = tail
                for earlier in job.after:
                    known = tails[earlier]
                    tails[earlier] = tail if known is None else max(known, tail)
    return tails


def followers_of(before: Sequence[Sequence[int]]) -> list[list[int]]:
    """Turn each operation's direct predecessors into its direct successors."""
    followers: list[list[int]] = [[] for _ in before]
    for operation, earlier in enumerate(before):
        for other in earlier:
            followers[other].append(operation)
    return followers


def _job_order(shop: Shop) -> Sequence[int]:
    jobs = shop.jobs
    if all(max(job.after) < position for position, job in enumerate(jobs) if job.after):
        return range(len(jobs))
    return list(TopologicalSorter(dict(enumerate(job.after for job in jobs))).static_order())


def _walk(shop: Shop, job: ShopJob, opens: int, heads: Heads, has_hours: bool) -> int:
    """Fill in the heads and tails of a job of any kind, and return its earliest end."""
    steps, (head, time, tail, *_) = shop.operations, heads
    order: Sequence[int] = job.operations
    if any(earlier > k for k in order for earlier in steps[k].after):
        order = list(TopologicalSorter({k: steps[k].after for k in order}).static_order())
    end: dict[int, int] = {}
    legs = []
    for k in order:
        ready, last_lot = max(head[k], opens), 0
        for earlier in steps[k].after:
            is_carried = job.routing == "concurrent" or (
                job.routing == "sequence" and earlier == k - 1
            )
            travel = least_travel(shop, earlier, k) if is_carried and shop.transport else 0
            if steps[k].overlaps and earlier == k - 1:
                legs.append((earlier, k, travel + outer_lots(shop, k)[1]))
                ready = max(ready, head[earlier] + outer_lots(shop, earlier)[0] + travel)
                last_lot = end[earlier] + legs[-1][2]
            else:
                legs.append((earlier, k, travel + time[k]))
                ready = max(ready, end[earlier] + travel)
        if (wait := steps[k].wait) and wait.least:
            ready = max(ready, end.get(wait.origin, wait.since) + wait.least)
            if wait.origin != NOTHING:
                legs.append((wait.origin, k, wait.least + time[k]))
        head[k], end[k] = _earliest(shop, k, ready) if has_hours else (ready, ready + time[k])
        end[k] = max(end[k], last_lot)
    for earlier, later, between_ends in reversed(legs):
        tail[earlier] = max(tail[earlier], between_ends + tail[later])
    one_at_a_time = 0
    for k in sorted(order, key=head.__getitem__) if job.routing == "any_order" else ():
        one_at_a_time = max(one_at_a_time, head[k]) + time[k]
    return max(one_at_a_time, *end.values())


def outer_lots(shop: Shop, operation: int) -> tuple[int, int]:
    """Return the least work on an operation's first transfer lot, and on its last."""
    times = shop.operations[operation].times
    marks = [shop.transfer_marks(operation, machine, time) for machine, time in times.items()]
    return min(own[0] for own in marks), min(own[-1] - own[-2] for own in marks)


def hours_on(shop: Shop, operation: int, machine: int) -> list[Availability | None]:
    """Return the working hours of each team that can do an operation on a machine."""
    step = shop.operations[operation]
    staffings = shop.staffings_on(operation, machine) if step.staffings else [NOTHING]
    return list(dict.fromkeys(shop.availability(machine, step.team(k)) for k in staffings))


def is_split(shop: Shop, operation: int) -> bool:
    """Whether an operation takes over or hands on its lot in transfer lots."""
    return shop.operations[operation].overlaps or shop.feeds(operation)


def may_be_held_up(shop: Shop, operation: int) -> bool:
    """Whether paused work may have to wait for a crew that has left it."""
    step = shop.operations[operation]
    needs = (need for team in (step.crews, *step.staffings) for need in team)
    can_pause = step.interruptible and Feature.FREED_CREWS in features_of(shop)
    return can_pause and any(count and shop.crews[crew].free_in_pauses for crew, count in needs)


def has_own_length(shop: Shop, operation: int) -> bool:
    """Whether an operation's end follows from its start, its work and the calendars alone."""
    return not (shop.operations[operation].overlaps or may_be_held_up(shop, operation))


def least_travel(shop: Shop, earlier: int, later: int) -> int:
    sources, targets = shop.operations[earlier].times, shop.operations[later].times
    return min([shop.transport.get((a, b), 0) for a in sources for b in targets])


def _earliest(shop: Shop, operation: int, ready: int) -> tuple[int, int]:
    """Return the earliest start and the earliest end, which may be on different machines."""
    step = shop.operations[operation]
    starts, ends = [], []
    for machine, time in step.times.items():
        work = busy_time(step, machine)
        unbroken = 0 if step.interruptible else work
        for hours in hours_on(shop, operation, machine):
            start = hours.earliest_start(ready, unbroken) if hours else ready
            starts.append(start)
            ends.append(hours.finish(start, work) + time - work if hours else start + time)
    return min(starts), min(ends)
