"""A workstation's input or output store."""

import heapq
import math
from collections.abc import Sequence
from itertools import count
from typing import Any

from simfactory.model.shop import NOTHING
from simfactory.plant.part import BLOCKING, IN_OUTPUT, Part, Route


class Store:
    """Places for parts, which may be taken out in any order.

    SimPy's own stores hand out a freed place at once, first come first served. Here all work that
    ends at an instant is counted first, and the place goes to the part that is needed first.
    """

    __slots__ = ("_serial", "capacity", "freed_by", "machine", "parts", "waiting")

    def __init__(self, machine: int, capacity: int | None) -> None:
        self.machine = machine
        self.capacity = math.inf if capacity is None else capacity
        self.parts: dict[Part, None] = {}
        self.freed_by = NOTHING
        """The row whose start last made room here."""
        self.waiting: list[tuple[Any, int, int, Part, Sequence[Route]]] = []
        self._serial = count()

    @property
    def has_room(self) -> bool:
        return len(self.parts) < self.capacity

    def put(self, part: Part) -> None:
        self.parts[part] = None
        part.stored_at = self.machine

    def take(self, part: Part, cause: int) -> None:
        del self.parts[part]
        part.stored_at = NOTHING
        self.freed_by = cause

    def request(self, part: Part, operation: int, rank: Any) -> None:
        """Queue a part for a place. The request lapses when the part moves on or is rerouted."""
        heapq.heappush(self.waiting, (rank, operation, next(self._serial), part, part.routes))

    def grant(self) -> tuple[Part, int] | None:
        """Return the part and operation that get the next place, if one is free and wanted."""
        while self.waiting and len(self.parts) < self.capacity:
            _, operation, _, part, routes = heapq.heappop(self.waiting)
            if part.routes is routes and part.place in (BLOCKING, IN_OUTPUT):
                return part, operation
        return None
