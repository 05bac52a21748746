"""Finds a ``max_wait`` that a job could not keep even in an empty plant."""

from collections.abc import Iterator

from simfactory.model.availability import Availability
from simfactory.model.recipes import busy_time
from simfactory.model.shop import NEVER, NOTHING, Shop, WaitLimits
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.heads import has_own_length, heads_of, hours_on, least_travel
from simfactory.optimizers.common.wording import named

_MOST_ROUNDS = 5_000
_ALWAYS = Availability()

Limits = dict[int, WaitLimits]
"""The operations of one job that have a ``max_wait``."""


def impossible_wait(shop: Shop, budget: Budget) -> str | None:
    steps, heads = shop.operations, heads_of(shop).head
    longest = [0] * len(shop.machines)
    for step in steps if shop.has_batches else ():
        for machine, time in step.times.items():
            if shop.machines[machine].capacity:
                longest[machine] = max(longest[machine], time)
    for job in shop.jobs:
        limits = {k: wait for k in job.operations if (wait := steps[k].wait) and wait.most < NEVER}
        for operation, wait in limits.items():
            if wait.origin == NOTHING and heads[operation] > wait.since + wait.most:
                say = shop.clock.say_instant
                return (
                    f"the max_wait of {shop.label(operation)} runs out at"
                    f" {say(wait.since + wait.most)}, but it cannot start before"
                    f" {say(heads[operation])}."
                )
            if wait.origin != NOTHING and (reason := _too_short(shop, operation, wait)):
                return reason
        for chain in _chains(shop, limits) if budget.remaining else ():
            if reason := _Chain(shop, chain, heads, longest).obstacle():
                return reason
    return None


def _limit(shop: Shop, operation: int, wait: WaitLimits) -> str:
    return (
        f"{shop.label(operation)} must start within {shop.clock.say_span(wait.most)} of the end of"
        f" {shop.operations[wait.origin].id}"
    )


def _handover(shop: Shop, operation: int) -> tuple[int, int]:
    """Return the least transport and setup that come between an operation and the one before."""
    step, earlier = shop.operations[operation], shop.operations[operation - 1]
    # On one machine the setup must follow the earlier work, unless that lot only runs out.
    before = set() if earlier.intervals else set(earlier.times)
    setup = min(
        (step.setups or {}).get(m, 0) if shop.machines[m].setup_needs_part or before == {m} else 0
        for m in step.times
    )
    return least_travel(shop, operation - 1, operation) if shop.transport else 0, setup


def _too_short(shop: Shop, operation: int, limit: WaitLimits) -> str | None:
    """Add up what must happen during a wait."""
    ends, causes, start = {limit.origin: 0}, dict[str, None](), 0
    for k in range(limit.origin + 1, operation + 1):
        step, (travel, setup) = shop.operations[k], _handover(shop, k)
        if step.overlaps:
            ends[k], start = ends[k - 1], -NEVER
            continue
        start = ends[k - 1] + travel + setup
        found = {"transport": travel, f"the setup of {step.id}": setup}
        if (wait := step.wait) and ends.get(wait.origin, -NEVER) + wait.least > start:
            start, found = ends[wait.origin] + wait.least, {f"the min_wait of {step.id}": 1}
        ends[k] = start + min(step.times.values())
        found[f"the work of {step.id}"] = (ends[k] - start) * (k < operation)
        causes |= dict.fromkeys(cause for cause, time in found.items() if time)
    if start <= limit.most:
        return None
    return (
        f"{_limit(shop, operation, limit)}, but at least {shop.clock.say_span(start)} must pass,"
        f" for {named([*causes])}. Raise its max_wait."
    )


def _chains(shop: Shop, limits: Limits) -> Iterator[Limits]:
    """Group the limits that pull on each other: holding one origin back may break another."""
    chain: Limits = {}
    for operation in sorted(limits, key=lambda k: limits[k].origin):
        origin = limits[operation].origin
        if origin == NOTHING:
            continue
        if chain and origin >= max(chain) + has_own_length(shop, origin):
            yield chain
            chain = {}
        chain[operation] = limits[operation]
    if chain:
        yield chain


class _Chain:
    """Runs part of a route as early as it can, and holds back each origin that ends too soon."""

    def __init__(self, shop: Shop, limits: Limits, heads: list[int], longest: list[int]) -> None:
        self._shop, self._limits = shop, limits
        self._route = range(min(wait.origin for wait in limits.values()), max(limits) + 1)
        self._start = {k: heads[k] for k in self._route}
        self._end = dict(self._start)
        self._gap = {k: sum(_handover(shop, k)) for k in self._route[1:]}
        self._ways = {
            k: [
                (hours or _ALWAYS, work, max(work, longest[machine]), time - work)
                for machine, time in shop.operations[k].times.items()
                for work in [busy_time(shop.operations[k], machine)]
                for hours in hours_on(shop, k, machine)
            ]
            for k in self._route
        }
        """The hours, the least and the most work, and the time to run out. A batch may take longer
        than a lot in it."""

    def obstacle(self) -> str | None:
        shop, first = self._shop, self._route[0]
        calendars = [hours for ways in self._ways.values() for hours, *_ in ways]
        week, settled = max(h.week for h in calendars), max(h.settled for h in calendars)
        self._run()
        # Whatever can be done later than this can be done a week sooner as well.
        settled = max(settled, *self._start.values())
        last_end = max(
            h.finish(settled + week + 1, most) + out for h, _, most, out in self._ways[first]
        )
        for _ in range(_MOST_ROUNDS):
            limits = self._limits.items()
            late = [k for k, w in limits if self._start[k] > self._end[w.origin] + w.most]
            if not late:
                return None
            for k in late:
                wait = self._limits[k]
                self._end[wait.origin] = max(self._end[wait.origin], self._start[k] - wait.most)
            self._run()
            limit = _limit(shop, late[-1], self._limits[late[-1]])
            for k in self._route:
                step = shop.operations[k]
                if NOTHING != step.pin < self._start[k]:
                    state = "is running already" if step.is_running else "is pinned"
                    return f"{limit}, but {step.id} {state}, and ends too soon for that."
            if self._end[first] > last_end:
                if len(self._limits) > 1:
                    limit += ", and keep its other waits"
                cause = "the shifts never let it" if week else "its times do not let it"
                return f"{limit}, but {cause}. Raise its max_wait{', or add hours' * bool(week)}."
        return None

    def _run(self) -> None:
        """Raise each start and end to the earliest that its machines' hours allow."""
        for k in self._route:
            step, ready = self._shop.operations[k], self._start[k]
            if k in self._gap and not step.overlaps:
                ready = max(ready, self._end[k - 1] + self._gap[k])
            if step.wait and step.wait.least and step.wait.origin in self._end:
                ready = max(ready, self._end[step.wait.origin] + step.wait.least)
            starts, ends = [], []
            for hours, least, most, run_out in self._ways[k]:
                start, end = ready, self._end[k] - run_out
                if has_own_length(self._shop, k) and hours.finish(ready, most) < end:
                    start = hours.latest_start(end - 1, most) + 1
                starts.append(hours.earliest_start(start, 0 if step.interruptible else least))
                ends.append(hours.finish(starts[-1], least) + run_out)
            self._start[k], self._end[k] = min(starts), max(self._end[k], min(ends))
