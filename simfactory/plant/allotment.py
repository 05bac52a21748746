"""Under a rule, sets tools and materials aside, and lets work that lacks them stand back."""

import heapq
from collections.abc import Callable
from typing import Any

from simfactory.model.shop import NOTHING
from simfactory.plant.stock import Stock


class Allotment:
    """A machine that waited for a tool could keep that tool's job from ever giving it back."""

    def __init__(self, stock: Stock, offer_again: Callable[[int], bool]) -> None:
        """``offer_again`` returns whether the operation was still to be chosen."""
        self._stock = stock
        self._offer_again = offer_again
        self._waiting: list[list[tuple[Any, int]]] = [[] for _ in stock.free]
        self._standing_back: set[int] = set()

    def lacking(self, operation: int) -> int:
        """Return the first supply of which too little is unclaimed, or NOTHING."""
        unclaimed, claims = self._stock.unclaimed, self._stock.claims(operation)
        return next((supply for supply, need in claims if unclaimed[supply] < need), NOTHING)

    def claim(self, operation: int, sign: int = 1) -> None:
        for supply, need in self._stock.claims(operation):
            self._stock.unclaimed[supply] -= sign * need

    def stand_back(self, operation: int, supply: int, rank: Any) -> None:
        if operation not in self._standing_back:
            self._standing_back.add(operation)
            heapq.heappush(self._waiting[supply], (rank, operation))
            # It may have been called for another supply, which can now go to the next in line.
            self._stock.added.update(k for k, _ in self._stock.claims(operation) if k != supply)

    def call_back(self, supply: int) -> None:
        waiting, left = self._waiting[supply], self._stock.unclaimed[supply]
        while waiting:
            operation = waiting[0][1]
            is_waiting = operation in self._standing_back
            need = dict(self._stock.claims(operation)).get(supply, 0) * is_waiting
            if is_waiting and need > left:
                return
            heapq.heappop(waiting)
            if is_waiting and self._call(operation):
                left -= need

    def call_all_that_can(self) -> bool:
        """Let small needs pass the large ones in front of them, and return whether any did."""
        able = [k for k in sorted(self._standing_back) if self.lacking(k) == NOTHING]
        for operation in able:
            self._call(operation)
        return bool(able)

    def _call(self, operation: int) -> bool:
        self._standing_back.remove(operation)
        return self._offer_again(operation)
