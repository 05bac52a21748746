"""The most of each material that can have come in by a time, whatever the schedule."""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import accumulate

from simfactory.model.shop import Shop


class Inflow:
    """Stock, receipts, and all that is produced, if no operation ends before ``ends``."""

    def __init__(self, shop: Shop, ends: Sequence[int]) -> None:
        arrivals = [[(0, material.stock), *material.receipts] for material in shop.materials]
        for step, end in zip(shop.operations, ends, strict=True):
            for material, amount in step.produces:
                arrivals[material].append((end, amount))
        for own in arrivals:
            own.sort()
        self._times = [[time for time, _ in own] for own in arrivals]
        self._totals = [list(accumulate(amount for _, amount in own)) for own in arrivals]

    def reaches(self, material: int, amount: int) -> int:
        """Return when so much can have come in, or the last arrival if it never does."""
        times = self._times[material]
        return times[min(bisect_left(self._totals[material], amount), len(times) - 1)]


def bought_amounts(shop: Shop) -> list[int]:
    """Return each material's stock plus all its receipts."""
    return [each.stock + sum(size for _, size in each.receipts) for each in shop.materials]
