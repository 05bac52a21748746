"""How far the search is through its budget, and the best value that it has reported."""

import math

from simfactory.model.shop import Shop
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.common.cooling import spent_share
from simfactory.optimizers.common.incumbent import Incumbent


class Pace:
    def __init__(self, shop: Shop, request: Request, bound: int | None) -> None:
        self.budget, self.bound = request.budget, bound
        self.incumbent: Incumbent = Incumbent.of(shop, request)
        self.moves = 0  # Made by each worker.
        self.reserve = 0.0  # Seconds to keep for what follows the search.

    @property
    def spent(self) -> float:
        """The share of the budget, which is all of it once the lower bound is met."""
        if self.incumbent.meets(self.bound):
            return 1.0
        return spent_share(self.budget, self.moves, reserve=self.reserve)

    def report(self, value: float | None) -> None:
        """Offer a feasible schedule's value. Rounded up, a small penalty cannot meet the bound."""
        steps = None if value is None else math.ceil(value)
        self.incumbent.offer(steps, None, self.moves, moves=self.moves)
