"""The best order and the best bound so far."""

from collections.abc import Callable

from simfactory.model.trace import Ints
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.incumbent import Incumbent


class BestOrder(Incumbent[Ints]):
    """Values are those of the matrices, which the caller may not be able to claim as they are."""

    value: int
    solution: Ints

    def __init__(
        self,
        first: Ints,
        value_of: Callable[[Ints], int],
        to_units: Callable[[int], float],
        budget: Budget,
        bound: int,
    ) -> None:
        super().__init__(budget, to_units)
        self.value_of, self.bound = value_of, bound
        self.iterations = 0
        self.statistics: dict[str, int | float | str] = {}
        self.offer_order(first, "rule")

    @property
    def is_over(self) -> bool:
        """Whether nothing more can be gained, or the time is up. Iterations are not looked at."""
        return self.value <= self.bound or not self.budget.remaining

    def offer_order(self, order: Ints, source: str) -> None:
        done = self.iterations
        self.offer(self.value_of(order), order.copy(), done, iterations=done, found_by=source)

    def raise_bound(self, bound: int, source: str) -> None:
        if bound > self.bound:
            self.bound, self.statistics["bound_from"] = bound, source
