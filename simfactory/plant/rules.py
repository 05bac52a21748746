"""Dispatching rules, and the queues that keep a machine's offers in a rule's order."""

import heapq
import math
from collections.abc import Callable, Sequence
from statistics import fmean
from typing import Any, NamedTuple

from simfactory.model.shop import NOTHING, Shop
from simfactory.plant.part import Part, Route

RULES = {
    "fifo": "first in, first out",
    "spt": "shortest processing time first",
    "edd": "earliest due date first",
    "atc": "apparent tardiness cost, with setups",
}

# How far ahead ATC looks, in mean operation times, and how many mean setups cost it a factor e.
_DUE_LOOKAHEAD = 2.0
_SETUP_LOOKAHEAD = 0.5


class Candidate(NamedTuple):
    """An operation that a machine could do next, as a user's own rule sees it."""

    job: str
    operation: str
    machine: str
    now: float
    waiting_since: float
    time: float
    setup: float
    remaining_work: float
    """Of the job, this operation included, each operation on its fastest machine."""
    due: float
    """The job's due date, else its deadline, else infinity; earlier if a later job needs it so."""
    weight: float


Rule = str | Callable[[Candidate], Any]
Offer = tuple[Any, int, int, int, Part, Sequence[Route]]
"""Key, operation, serial number, time offered, part and its routes at that time."""
_Heaps = tuple[list[Offer], list[Offer]]
"""The offers with slack, and those without."""


class Priorities:
    """Ranks operations under one rule: the lowest key goes first."""

    def __init__(self, shop: Shop, rule: Rule) -> None:
        self.shop = shop
        self.rule = rule
        if rule not in ("fifo", "spt"):
            self._due, self._weight = _promises(shop)
        if rule not in ("fifo", "spt", "edd"):
            self._remaining = _remaining_work(shop)
        if rule == "atc":
            times: list[list[int]] = [[] for _ in shop.machines]
            setups = [[spec.default_setup, *spec.setups.values()] for spec in shop.machines]
            for step in shop.operations:
                for machine, time in step.times.items():
                    times[machine].append(time)
                for machine, time in step.setups.items() if step.setups else ():
                    setups[machine].append(time)
            self._due_scale = [_DUE_LOOKAHEAD * _positive_mean(each) for each in times]
            self._setup_scale = [_SETUP_LOOKAHEAD * _positive_mean(each) for each in setups]

    def queue(self, machine: int) -> "Queue":
        if callable(self.rule):
            return _RescanQueue(self, machine)
        return _UrgencyQueue(self, machine) if self.rule == "atc" else Queue(self, machine)

    def key(self, operation: int, machine: int, since: int, now: float, family: int) -> Any:
        shop, rule = self.shop, self.rule
        if rule == "fifo":
            return since
        step = shop.operations[operation]
        if rule == "spt":
            return step.times[machine]
        if rule == "edd":
            return self._due[step.job]
        setup = shop.setup_time(machine, family, operation)
        if callable(rule):
            unit, weight = shop.clock.ticks_per_unit, self._weight[step.job] / shop.weight_scale
            ticks = (now, since, step.times[machine], setup, self._remaining[operation])
            times = (value / unit for value in (*ticks, self._due[step.job]))
            names = (shop.jobs[step.job].id, step.id, shop.machines[machine].id)
            return rule(Candidate._make((*names, *times, weight)))
        return self.urgency(operation, machine, now) + setup / self._setup_scale[machine]

    def latest_start(self, operation: int) -> float:
        due = self._due[self.shop.operations[operation].job]
        return (2 * self.shop.horizon if due == math.inf else due) - self._remaining[operation]

    def urgency(self, operation: int, machine: int, now: float) -> float:
        """Return minus the logarithm of the ATC index, before setups."""
        step = self.shop.operations[operation]
        ratio = max(step.times[machine], 1e-9) / max(self._weight[step.job], 1e-9)
        slack = max(self.latest_start(operation) - now, 0)
        return math.log(ratio) + slack / self._due_scale[machine]

    def key_without_slack(self, operation: int, machine: int) -> float:
        """Return the ATC key of an operation that is due, with its own setup but no changeover."""
        return float(self.key(operation, machine, 0, math.inf, NOTHING))

    def key_with_slack(self, operation: int, machine: int) -> float:
        """Return a key that orders operations with slack as theirs do at any time."""
        due_now = self.key_without_slack(operation, machine)
        return due_now + self.latest_start(operation) / self._due_scale[machine]


def _positive_mean(times: list[int]) -> float:
    return fmean([time for time in times if time] or [1])


def _promises(shop: Shop) -> tuple[list[float], list[int]]:
    """Return each job's due date and weight. A component takes them from the job that it feeds."""
    limits = ((job.deadline if job.due is None else job.due) for job in shop.jobs)
    due = [math.inf if limit is None else limit for limit in limits]
    weight = [job.weight for job in shop.jobs]
    unsettled = [len(job.followers) for job in shop.jobs]
    settled = [k for k, job in enumerate(shop.jobs) if job.after and not job.followers]
    for later in settled:
        job = shop.jobs[later]
        needed = due[later] - sum(min(shop.operations[k].times.values()) for k in job.operations)
        for earlier in job.after:
            if needed < due[earlier]:
                due[earlier], weight[earlier] = needed, max(weight[earlier], weight[later])
            unsettled[earlier] -= 1
            if not unsettled[earlier]:
                settled.append(earlier)
    return due, weight


def _remaining_work(shop: Shop) -> list[int]:
    remaining = [min(step.times.values()) for step in shop.operations]
    for job in shop.jobs:
        if job.routing == "sequence":
            for operation in reversed(job.operations[:-1]):
                remaining[operation] += remaining[operation + 1]
        else:
            total = sum(remaining[operation] for operation in job.operations)
            remaining[job.operations.start : job.operations.stop] = [total] * len(job.operations)
    return remaining


def _top(heap: list[Offer]) -> Offer | None:
    """Return a heap's best offer, dropping those whose part has been taken or rerouted."""
    while heap:
        offer = heap[0]
        if offer[4].routes is offer[5]:
            return offer
        heapq.heappop(heap)
    return None


class Queue:
    """The offers to one machine, under a rule whose keys do not change."""

    def __init__(self, priorities: Priorities, machine: int) -> None:
        self._priorities = priorities
        self._machine = machine
        self._heap: list[Offer] = []
        self._serial = 0

    def push(self, operation: int, part: Part, since: int) -> None:
        self._serial += 1
        key = self._priorities.key(operation, self._machine, since, since, -1)
        heapq.heappush(self._heap, (key, operation, self._serial, since, part, part.routes))

    def pop(self, now: int, family: int) -> Offer | None:
        """Remove and return the best offer, with its key as of now."""
        return _top(self._heap) and heapq.heappop(self._heap)


class _RescanQueue(Queue):
    """A user's rule may depend on anything, so every offer is ranked afresh."""

    def push(self, operation: int, part: Part, since: int) -> None:
        self._serial += 1
        self._heap.append((0, operation, self._serial, since, part, part.routes))

    def pop(self, now: int, family: int) -> Offer | None:
        key = self._priorities.key
        self._heap = [
            (key(operation, self._machine, since, now, family), operation, n, since, part, routes)
            for _, operation, n, since, part, routes in self._heap
            if part.routes is routes
        ]
        heapq.heapify(self._heap)
        return super().pop(now, family)


class _UrgencyQueue(Queue):
    """ATC keys change with time, yet keep their order among offers with slack and among offers
    without. So two heaps for each changeover find the best without a scan.

    Families that the machine's setups do not list all have the default changeover, and share a
    pair of heaps. Each has a pair of its own too, which counts while the machine is set up for it.
    """

    def __init__(self, priorities: Priorities, machine: int) -> None:
        super().__init__(priorities, machine)
        spec = priorities.shop.machines[machine]
        self._listed = {after for _, after in spec.setups}
        self._has_default = bool(spec.default_setup)
        self._by_changeover: dict[int, _Heaps] = {}
        self._unlisted: dict[int, _Heaps] = {}
        self._taken: set[int] = set()
        """The serial numbers of offers that have left one of their two pairs of heaps."""

    def push(self, operation: int, part: Part, since: int) -> None:
        self._serial += 1
        family = self._priorities.shop.operations[operation].family
        key = self._priorities.key_with_slack(operation, self._machine)
        offer = (key, operation, self._serial, since, part, part.routes)
        changeover = family if family in self._listed else NOTHING
        heapq.heappush(self._by_changeover.setdefault(changeover, ([], []))[0], offer)
        if changeover == NOTHING and self._has_default:
            heapq.heappush(self._unlisted.setdefault(family, ([], []))[0], offer)

    def pop(self, now: int, family: int) -> Offer | None:
        priorities, machine = self._priorities, self._machine
        pairs = [(self._by_changeover, name) for name in self._by_changeover]
        pairs += [(self._unlisted, family)] * (family in self._unlisted)
        tops: list[tuple[float, int, int, int, list[Offer]]] = []
        for owner, name in pairs:
            with_slack, urgent = owner[name]
            while (offer := self._top(with_slack)) and priorities.latest_start(offer[1]) <= now:
                heapq.heappop(with_slack)
                key = priorities.key_without_slack(offer[1], machine)
                heapq.heappush(urgent, (key, *offer[1:]))
            for heap in (with_slack, urgent):
                if offer := self._top(heap):
                    key = priorities.key(offer[1], machine, offer[3], now, family)
                    tops.append((key, offer[1], offer[2], len(tops), heap))
            if not with_slack and not urgent:
                del owner[name]
        if not tops:
            return None
        key, _, serial, _, heap = min(tops)
        if self._has_default:
            self._taken.add(serial)
        return (key, *heapq.heappop(heap)[1:])

    def _top(self, heap: list[Offer]) -> Offer | None:
        while (offer := _top(heap)) and offer[2] in self._taken:
            self._taken.remove(heapq.heappop(heap)[2])
        return offer
