"""The least time that passes before and after each operation, whatever the schedule."""

from collections.abc import Sequence
from graphlib import TopologicalSorter
from typing import NamedTuple

from simfactory.model.errors import UnsupportedError
from simfactory.model.features import BASIC_FEATURES, Feature
from simfactory.model.shop import Shop, ShopJob
from simfactory.optimizers.common.refusals import feature_obstacle

SUPPORTED = BASIC_FEATURES | {Feature.PINNED_STARTS}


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
    head, tail, ends = heads.head, heads.tail, heads.ends
    for operation in shop.pinned:
        head[operation] = max(head[operation], steps[operation].pin)
    has_hours = any(m.availability for m in shop.machines) or any(
        crew.availability for crew in shop.crews
    )
    is_plain = not has_hours and not shop.transport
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
    return heads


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
        ready = max(head[k], opens)
        for earlier in steps[k].after:
            is_carried = job.routing == "concurrent" or (
                job.routing == "sequence" and earlier == k - 1
            )
            travel = _least_travel(shop, earlier, k) if is_carried and shop.transport else 0
            legs.append((earlier, k, travel))
            ready = max(ready, end[earlier] + travel)
        head[k], end[k] = _earliest(shop, k, ready) if has_hours else (ready, ready + time[k])
    for earlier, later, travel in reversed(legs):
        tail[earlier] = max(tail[earlier], travel + time[later] + tail[later])
    one_at_a_time = 0
    for k in sorted(order, key=head.__getitem__) if job.routing == "any_order" else ():
        one_at_a_time = max(one_at_a_time, head[k]) + time[k]
    return max(one_at_a_time, *end.values())


def _least_travel(shop: Shop, earlier: int, later: int) -> int:
    sources, targets = shop.operations[earlier].times, shop.operations[later].times
    return min([shop.transport.get((a, b), 0) for a in sources for b in targets])


def _earliest(shop: Shop, operation: int, ready: int) -> tuple[int, int]:
    """Return the earliest start and the earliest end, which may be on different machines."""
    step = shop.operations[operation]
    starts, ends = [], []
    for machine, time in step.times.items():
        hours = shop.availability(machine, step.crews)
        start = hours.earliest_start(ready, 0 if step.interruptible else time) if hours else ready
        starts.append(start)
        ends.append(hours.finish(start, time) if hours else start + time)
    return min(starts), min(ends)
