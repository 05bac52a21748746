"""Dispatching rules, and the queues that keep a machine's offers in a rule's order."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from simfactory.model.pins import dispatch_priorities
from simfactory.model.shop import NOTHING, Shop
from simfactory.model.urgency import atc_scales, promises, remaining_work
from simfactory.plant.part import Part, Route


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
_KEPT = NOTHING - 1
"""In place of the family of an operation that keeps the setup."""


class Priorities:
    """Ranks operations: the lowest key goes first. A machine's own rule overrides the plant's."""

    def __init__(self, shop: Shop, rule: Rule) -> None:
        self.shop = shop
        self.rule = rule
        self.rules = [spec.rule or rule for spec in shop.machines]
        self._priority = dispatch_priorities(shop)
        self._has_priorities = any(self._priority)
        if any(each not in ("fifo", "spt", "setup") for each in (rule, *self.rules)):
            self._due, self._weight = promises(shop)
            self._remaining = remaining_work(shop)
            due = [shop.far_due if time == math.inf else time for time in self._due]
            self.latest_starts = [
                due[step.job] - work
                for step, work in zip(shop.operations, self._remaining, strict=True)
            ]
        if "atc" in (rule, *self.rules):
            self._due_scale, self._setup_scale = atc_scales(shop)

    def queue(self, machine: int) -> "Queue":
        rule = self.rules[machine]
        if callable(rule) or rule in ("cr", "setup_cr"):
            return _RescanQueue(self, machine)
        return (_ChangeoverQueue if rule in ("atc", "setup") else Queue)(self, machine)

    def key(
        self, operation: int, machine: int, since: int, now: float, family: int, rule: Rule = ""
    ) -> Any:
        """Rank an operation that has waited ``since``, on a machine set up for ``family``."""
        rule, step = rule or self.rules[machine], self.shop.operations[operation]
        key: Any = since
        if rule == "atc":
            setup = self.shop.setup_time(machine, family, operation)
            key = self._atc(operation, machine, now, setup)
        elif rule == "spt":
            key = step.times[machine]
        elif rule == "edd":
            key = self._due[step.job]
        elif rule == "slack":
            key = self.latest_starts[operation]
        elif rule in ("cr", "setup_cr"):
            key = (self._due[step.job] - now) / max(self._remaining[operation], 1)
            if rule == "setup_cr":
                key = (self.shop.setup_time(machine, family, operation), key)
        elif rule != "fifo":
            setup = self.shop.setup_time(machine, family, operation)
            if callable(rule):
                key = rule(self._candidate(operation, machine, since, now, setup))
            else:
                key = (setup, since)
        return (-self._priority[operation], key) if self._has_priorities else key

    def key_with_slack(self, operation: int, machine: int) -> Any:
        """Return a key that orders operations with slack as their ATC keys do at any time."""
        # A fresh machine has no changeover, so only the lot's own setup counts.
        setups = self.shop.operations[operation].setups
        key = self._atc(operation, machine, math.inf, setups.get(machine, 0) if setups else 0)
        key += self.latest_starts[operation] / self._due_scale[machine]
        if self._has_priorities:
            return -self._priority[operation], key
        return key

    def _atc(self, operation: int, machine: int, now: float, setup: int) -> float:
        """Return minus the logarithm of the ATC index."""
        step = self.shop.operations[operation]
        # A run spends more time here than anywhere else, and comparisons are quicker than max().
        weight = self._weight[step.job]
        urgency = math.log((step.times[machine] or 1e-9) / (weight if weight > 1e-9 else 1e-9))
        if (slack := self.latest_starts[operation] - now) > 0:
            urgency += slack / self._due_scale[machine]
        return urgency + setup / self._setup_scale[machine]

    def _candidate(
        self, operation: int, machine: int, since: int, now: float, setup: int
    ) -> Candidate:
        shop, step = self.shop, self.shop.operations[operation]
        unit, weight = shop.clock.ticks_per_unit, self._weight[step.job] / shop.weight_scale
        ticks = (now, since, step.times[machine], setup, self._remaining[operation])
        times = (value / unit for value in (*ticks, self._due[step.job]))
        names = (shop.jobs[step.job].id, step.id, shop.machines[machine].id)
        return Candidate._make((*names, *times, weight))


class Queue:
    """The offers to one machine, under a rule whose keys do not change."""

    def __init__(self, priorities: Priorities, machine: int) -> None:
        self._priorities = priorities
        self._machine = machine
        self._heap: list[Offer] = []
        self._serial = 0
        self._taken: set[int] = set()
        """The serial numbers of offers that stood in two heaps, and have left one."""

    def push(self, operation: int, part: Part, since: int) -> None:
        self._serial += 1
        key = self._priorities.key(operation, self._machine, since, since, NOTHING)
        heapq.heappush(self._heap, (key, operation, self._serial, since, part, part.routes))

    def pop(self, now: int, family: int) -> Offer | None:
        """Remove and return the best offer, with its key as of now."""
        return self._top(self._heap) and heapq.heappop(self._heap)

    def _top(self, heap: list[Offer]) -> Offer | None:
        """Return a heap's best offer, dropping those whose part has been taken or rerouted."""
        while heap:
            offer = heap[0]
            if offer[2] in self._taken:
                self._taken.remove(offer[2])
            elif offer[4].routes is offer[5]:
                return offer
            heapq.heappop(heap)
        return None


class _RescanQueue(Queue):
    """Critical ratios overtake each other, and a user's rule may depend on anything. So every
    offer is ranked afresh.
    """

    _ranked_for: tuple[int, int] | None = None
    """The time and family for which a built-in rule's keys hold, while a machine sifts offers."""

    def push(self, operation: int, part: Part, since: int) -> None:
        self._serial, self._ranked_for = self._serial + 1, None
        self._heap.append((0, operation, self._serial, since, part, part.routes))

    def pop(self, now: int, family: int) -> Offer | None:
        if self._ranked_for == (now, family):
            return super().pop(now, family)
        if not callable(self._priorities.rules[self._machine]):
            self._ranked_for = now, family
        key = self._priorities.key
        self._heap = [
            (key(operation, self._machine, since, now, family), operation, n, since, part, routes)
            for _, operation, n, since, part, routes in self._heap
            if part.routes is routes
        ]
        heapq.heapify(self._heap)
        return super().pop(now, family)


class _ChangeoverQueue(Queue):
    """For rules that count the setup, which keeps the order among offers with one changeover.

    ATC keys also change with time, yet keep their order among offers with slack and among offers
    without. So two heaps for each changeover find the best without a scan.

    Families that the machine's setups do not list all have the default changeover, and share a
    pair of heaps. Each has a pair of its own too, which counts while the machine is set up for it.
    """

    def __init__(self, priorities: Priorities, machine: int) -> None:
        super().__init__(priorities, machine)
        spec = priorities.shop.machines[machine]
        self._listed = {_KEPT, *(after for _, after in spec.setups)}
        self._is_atc = priorities.rules[machine] == "atc"
        self._has_default = bool(spec.default_setup)
        self._by_changeover: dict[int, _Heaps] = defaultdict(lambda: ([], []))
        self._unlisted: dict[int, _Heaps] = defaultdict(lambda: ([], []))

    def push(self, operation: int, part: Part, since: int) -> None:
        self._serial += 1
        step = self._priorities.shop.operations[operation]
        family = _KEPT if step.keeps_setup else step.family
        if self._is_atc:
            key = self._priorities.key_with_slack(operation, self._machine)
        else:
            key = self._priorities.key(operation, self._machine, since, since, NOTHING)
        offer = (key, operation, self._serial, since, part, part.routes)
        changeover = family if family in self._listed else NOTHING
        heapq.heappush(self._by_changeover[changeover][0], offer)
        if changeover == NOTHING and self._has_default:
            heapq.heappush(self._unlisted[family][0], offer)

    def pop(self, now: int, family: int) -> Offer | None:
        priorities, machine = self._priorities, self._machine
        pairs = [(self._by_changeover, name) for name in self._by_changeover]
        if family in self._unlisted:
            pairs.append((self._unlisted, family))
        tops: list[tuple[float, int, int, int, list[Offer]]] = []
        for owner, name in pairs:
            with_slack, urgent = owner[name]
            while self._is_atc and with_slack and (offer := self._top(with_slack)):
                if priorities.latest_starts[offer[1]] > now:
                    break
                heapq.heappop(with_slack)
                key = priorities.key(offer[1], machine, offer[3], math.inf, NOTHING)
                heapq.heappush(urgent, (key, *offer[1:]))
            for heap in (with_slack, urgent):
                if heap and (offer := self._top(heap)):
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
