"""Held tools and materials alike: what operations take at their start and give at their end.

A supply is a crew, by its position, or a material, by its position behind the last crew.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

from simfactory.model.shop import NOTHING, Amounts, Shop


class Supplies:
    def __init__(self, shop: Shop) -> None:
        self._shop = shop
        self.crews = crews = len(shop.crews)
        self.initial = [crew.size for crew in shop.crews]
        self.initial += (
            m.stock + sum(n for time, n in m.receipts if not time) for m in shop.materials
        )
        deliveries = enumerate((material.receipts for material in shop.materials), crews)
        self.receipts = sorted((time, k, n) for k, own in deliveries for time, n in own if time)
        """The time, supply and amount of each that comes after time 0."""
        takes, gives = (
            defaultdict[int, Counter[int]](Counter),
            defaultdict[int, Counter[int]](Counter),
        )
        for crew, count, first, last in shop.holds:
            gives[last][crew] += count
            if first == NOTHING:
                self.initial[crew] -= count
            else:
                takes[first][crew] += count
        for k, step in enumerate(shop.operations if shop.materials else ()):
            for material, amount in step.consumes:
                takes[k][crews + material] = amount
            for material, amount in step.produces:
                gives[k][crews + material] = amount
        self.takes, self.gives = _sorted(takes), _sorted(gives)
        # A no-wait job cannot stop for material on its way, so a rule sets it all aside at once.
        for k in [k for k in takes if shop.jobs[shop.operations[k].job].no_wait]:
            first = shop.jobs[shop.operations[k].job].operations.start
            for supply in [supply for supply in takes[k] if supply >= crews and k != first]:
                takes[first][supply] += takes[k].pop(supply)
        self.claims = _sorted(takes)
        """What a dispatching rule sets aside when it chooses an operation."""

    def takers(self, start: Sequence[int] | None) -> list[list[int]]:
        """Return for each supply the operations that draw on it, by their planned starts."""
        takers: list[list[int]] = [[] for _ in self.initial]
        for operation, amounts in self.takes.items():
            for supply, _ in amounts:
                takers[supply].append(operation)
        # Work that needs a tool only while it runs must not find it gone for hours either.
        for k, step in enumerate(self._shop.operations if self._shop.holds else ()):
            for crew in (crew for crew, need in step.crews if need and takers[crew]):
                takers[crew].append(k)
        return [sorted(own, key=start.__getitem__) if start else own for own in takers]


def _sorted(amounts: Mapping[int, Counter[int]]) -> dict[int, Amounts]:
    return {operation: tuple(sorted(own.items())) for operation, own in amounts.items() if own}
