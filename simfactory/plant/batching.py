"""Under a rule, finds the lots that go into a batch with the best one."""

import heapq
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from simfactory.model.shop import Shop
from simfactory.plant.part import Part, Route

_MOST_MISFITS = 8


class Batching:
    """Each batch machine has a queue for each family, so that filling up never scans the others."""

    def __init__(self, shop: Shop) -> None:
        self._shop = shop
        self._queues: dict[tuple[int, int], list[tuple[Any, int, int, Part, Sequence[Route]]]]
        self._queues = defaultdict(list)
        self._serial = 0

    def push(self, operation: int, machine: int, part: Part, rank: Any) -> None:
        self._serial += 1
        queue = self._queues[machine, self._shop.operations[operation].family]
        heapq.heappush(queue, (rank, operation, self._serial, part, part.routes))

    def fill(self, first: int, machine: int, admit: Callable[[int], bool]) -> tuple[list[int], int]:
        """Return a batch and its load. ``admit`` has the last word on each lot that would fit."""
        shop, steps = self._shop, self._shop.operations
        queue, capacity = (
            self._queues[machine, steps[first].family],
            shop.machines[machine].capacity,
        )
        batch, load = {steps[first].job: first}, shop.jobs[steps[first].job].load
        seen, misfits = [], 0
        while queue and load < capacity and misfits < _MOST_MISFITS:
            _, operation, _, part, routes = offer = heapq.heappop(queue)
            if part.routes is not routes:
                continue
            seen.append(offer)
            if (job := steps[operation].job) in batch:
                continue
            if load + shop.jobs[job].load <= capacity and admit(operation):
                batch[job], load = operation, load + shop.jobs[job].load
            else:
                misfits += 1
        # The offers of those that are chosen will lapse.
        for offer in seen:
            heapq.heappush(queue, offer)
        return list(batch.values()), load
