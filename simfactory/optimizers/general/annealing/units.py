"""Groups operations into units, which the list holds and the decoder times as one.

A unit is a no-wait job, a synchronized group, or a whole job under ``same_order``. So is an
``any_order`` job among finite stores. Every other operation is a unit of its own. A unit's first
operation is its *leader*, and stands for it in the list. A *block* is a no-wait route or a
synchronized group: members of a unit whose times are tied to each other.
"""

import heapq
from collections.abc import Iterable, Iterator, Sequence
from graphlib import TopologicalSorter
from itertools import pairwise

from simfactory.model.features import Feature, features_of
from simfactory.model.plan import predecessors
from simfactory.model.shop import NOTHING, Shop, ShopJob


class Units:
    def __init__(self, shop: Shop) -> None:
        self.features = features_of(shop)
        count = len(shop.operations)
        self._shop = shop
        self.members: dict[int, list[int]] = {}  # By leader, for units of several operations.
        self.blocks: list[Sequence[int]] = []
        self.source = [NOTHING] * count
        self.has_route = [self._add(job) for job in shop.jobs]
        self.leader = list(range(count))
        for leader, members in self.members.items():
            for member in members:
                self.leader[member] = leader
        self.leaders = [k for k, leader in enumerate(self.leader) if k == leader]
        self.before = [predecessors(shop, operation) for operation in range(count)]
        self.earlier: list[list[int]] = [[] for _ in range(count)]
        self.later: list[list[int]] = [[] for _ in range(count)]
        for earlier, later in self._between_units(
            (other, operation) for operation, others in enumerate(self.before) for other in others
        ):
            self.earlier[later].append(earlier)
            self.later[earlier].append(later)

    def _add(self, job: ShopJob) -> bool:
        """Form a job's units, and return whether its part has a fixed route."""
        is_whole = (
            job.no_wait
            or Feature.SAME_ORDER in self.features
            or (job.routing == "any_order" and Feature.FINITE_STORES in self.features)
        )
        route = list(job.operations)
        if job.routing != "sequence":
            groups = self._groups(job)
            route = [operation for group in groups for operation in group]
            self.blocks += (group for group in groups if len(group) > 1)
            if not is_whole:
                self.members.update((group[0], list(group)) for group in groups if len(group) > 1)
        if is_whole and len(route) > 1:
            self.members[route[0]] = route
        if job.no_wait:
            self.blocks.append(route)
        has_route = job.routing == "sequence" or (job.routing == "any_order" and is_whole)
        for source, operation in pairwise(route if has_route else ()):
            self.source[operation] = source
        return has_route

    def _groups(self, job: ShopJob) -> list[tuple[int, ...]]:
        """Return the synchronized groups and the other operations, each after its predecessors."""
        steps = self._shop.operations
        group = {k: steps[k].synchronized or (k,) for k in job.operations}
        graph = {own: [group[k] for m in own for k in steps[m].after] for own in group.values()}
        return list(TopologicalSorter(graph).static_order())

    def _between_units(self, arcs: Iterable[tuple[int, int]]) -> Iterator[tuple[int, int]]:
        leader = self.leader
        return ((leader[a], leader[b]) for a, b in arcs if leader[a] != leader[b])

    def listed(self, key: Sequence[int], lanes: Iterable[Sequence[int]] = ()) -> list[int]:
        """Return the leaders by key, as far as precedence allows.

        A lane is a machine's operations in order, which is kept unless the units make a cycle.
        """
        unmet = [len(earlier) for earlier in self.earlier]
        ahead = [0] * len(unmet)
        behind: dict[int, list[int]] = {}
        for first, second in self._between_units(arc for lane in lanes for arc in pairwise(lane)):
            ahead[second] += 1
            behind.setdefault(first, []).append(second)
        ready = sorted((ahead[k] > 0, key[k], k) for k in self.leaders if not unmet[k])
        order: dict[int, None] = {}
        while ready:
            if (leader := heapq.heappop(ready)[2]) in order:
                continue
            order[leader] = None
            for counts, others in ((ahead, behind.get(leader, ())), (unmet, self.later[leader])):
                for other in others:
                    counts[other] -= 1
                    if not counts[other] and not unmet[other]:
                        heapq.heappush(ready, (ahead[other] > 0, key[other], other))
        return list(order)
