"""Measures a search against its budget, whether that is in seconds, in moves or in both."""

import math

from simfactory.analysis.metrics.objectives import in_units
from simfactory.model.shop import Shop
from simfactory.optimizers.common.contract import Record, Request

_MOST_ROWS = 300


class Pace:
    def __init__(self, shop: Shop, request: Request, bound: int | None) -> None:
        """The search is over when its best reaches ``bound``."""
        self.budget = request.budget
        self.moves = 0
        """Made by each worker."""
        self.reserve = 0.0
        """Seconds to keep for what follows the search."""
        self.history: list[Record] = []
        self.best = math.inf
        self._shop = shop
        self._objective = request.objective
        self._bound = -math.inf if bound is None else bound

    @property
    def spent(self) -> float:
        """The share of the budget. Moves count where given, so that a run can be repeated."""
        budget = self.budget
        if self.best <= self._bound or budget.remaining <= self.reserve:
            return 1.0
        by_time = budget.elapsed / (budget.seconds - self.reserve)
        if budget.iterations is None:
            return by_time
        return max(self.moves / budget.iterations, 2 * by_time - 1)

    def note(self, value: float | None) -> None:
        """Report the value of the best feasible schedule, in steps."""
        shown = None
        if value is not None and value < self.best:
            self.best, shown = value, in_units(self._shop, self._objective, round(value))
            if len(self.history) == _MOST_ROWS:
                del self.history[1::2]
            self.history.append(
                {"seconds": self.budget.elapsed, "best": shown, "moves": self.moves}
            )
        self.budget.report(shown, self.moves)
