"""The best order and the best bound so far."""

from collections.abc import Callable

from simfactory.model.trace import Ints
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.contract import Record
from simfactory.optimizers.common.history import append_thinning

_MAX_HISTORY_ROWS = 300


class Standing:
    """Values are those of the matrices, which the caller may not be able to claim as they are."""

    def __init__(
        self,
        first: Ints,
        value_of: Callable[[Ints], int],
        in_units: Callable[[int], float],
        budget: Budget,
        bound: int,
    ) -> None:
        self.value_of, self.in_units, self.budget = value_of, in_units, budget
        self.order, self.value, self.bound = first, value_of(first), bound
        self.iterations = 0
        self.history: list[Record] = []
        self.statistics: dict[str, int | float | str] = {}
        self._note("rule")

    @property
    def is_over(self) -> bool:
        """Whether nothing more can be gained, or the time is up. Iterations are not looked at."""
        return self.value <= self.bound or not self.budget.remaining

    def offer(self, order: Ints, source: str) -> None:
        if (value := self.value_of(order)) < self.value:
            self.order, self.value = order.copy(), value
            self._note(source)
        self.budget.report(self.in_units(self.value), self.iterations)

    def raise_bound(self, bound: int, source: str) -> None:
        if bound > self.bound:
            self.bound, self.statistics["bound_from"] = bound, source

    def _note(self, source: str) -> None:
        row: Record = {
            "seconds": self.budget.elapsed,
            "iterations": self.iterations,
            "best": self.in_units(self.value),
            "found_by": source,
        }
        append_thinning(self.history, row, _MAX_HISTORY_ROWS)
