"""Under a rule, finds the lots that go into a batch with the best one."""

import heapq
from collections import defaultdict
from collections.abc import Container, Sequence
from functools import cached_property
from typing import Any

from simfactory.model.rules import MOST_MISFITS
from simfactory.plant.allotment import Allotment
from simfactory.plant.floor import Floor
from simfactory.plant.gate import Gate
from simfactory.plant.part import Part, Route
from simfactory.plant.slots import Slots
from simfactory.plant.workstation import Workstation


class Batching:
    """Each batch machine has a queue for each family, so that filling up never scans the others."""

    def __init__(
        self, floor: Floor, slots: Slots, allotment: Allotment, gate: Gate, entered: Container[int]
    ) -> None:
        """``entered`` is kept up to date with the jobs that are past the gate."""
        self._floor = floor
        self._shop = floor.shop
        self._slots = slots
        self._allotment = allotment
        self._gate = gate
        self._entered = entered
        self._queues: dict[tuple[int, int], list[tuple[Any, int, int, Part, Sequence[Route]]]]
        self._queues = defaultdict(list)
        self._serial = 0

    @cached_property
    def with_minimum(self) -> set[int]:
        """The machines on which some batch has a least load."""
        steps, limits = self._shop.operations, self._shop.batch_limits
        return {m for k, step in enumerate(steps) for m in step.times if limits(k, m)[1]}

    def push(self, operation: int, machine: int, part: Part, rank: Any) -> None:
        self._serial += 1
        queue = self._queues[machine, self._shop.operations[operation].family]
        heapq.heappush(queue, (rank, operation, self._serial, part, part.routes))

    def fill(self, station: Workstation, first: int) -> tuple[list[int], bool]:
        """Return an operation with those that can join it, and whether they reach the minimum."""
        shop, steps = self._shop, self._shop.operations
        queue = self._queues[station.index, steps[first].family]
        capacity, minimum = shop.batch_limits(first, station.index)
        batch, load = {steps[first].job: first}, shop.jobs[steps[first].job].load
        seen, misfits, entrants = [], 0, int(steps[first].job not in self._entered)
        # While the batch is weighed, its lots must not count on the same tools and materials.
        self._allotment.claim(first)
        while queue and load < capacity and misfits < MOST_MISFITS:
            _, operation, _, part, routes = offer = heapq.heappop(queue)
            if part.routes is not routes:
                continue
            seen.append(offer)
            if (job := steps[operation].job) in batch:
                continue
            fits = load + shop.jobs[job].load <= capacity
            if fits and self._admits(station, first, operation, entrants):
                batch[job], load = operation, load + shop.jobs[job].load
                entrants += job not in self._entered
                self._allotment.claim(operation)
            else:
                misfits += 1
        for operation in batch.values():
            self._allotment.claim(operation, -1)
        # The offers of those that are chosen will lapse.
        for offer in seen:
            heapq.heappush(queue, offer)
        return list(batch.values()), load >= minimum

    def _admits(self, station: Workstation, first: int, operation: int, entrants: int) -> bool:
        job = self._shop.operations[operation].job
        return (
            not self._shop.jobs[job].no_wait
            and self._slots.may_join(operation, first, station.index, self._floor.now)
            and (job in self._entered or self._gate.has_room(entrants))
            and self._floor.controller.would_take(station, operation)
        )
