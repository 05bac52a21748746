"""The best solution of a search so far, and the history of its improvements."""

from collections.abc import Callable
from functools import partial
from typing import Generic

from typing_extensions import TypeVar

from simfactory.analysis.metrics.objectives import in_units
from simfactory.model.shop import Shop
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.contract import Record, Request

S = TypeVar("S", default=None)

_MOST_ROWS = 300


class History(list[Record]):
    """The rows of `Proposal.history`, which stay few however long the search runs."""

    def add(self, row: Record) -> None:
        """A full history first loses every second row, and keeps its first."""
        if len(self) >= _MOST_ROWS:
            del self[1::2]
        self.append(row)


class Incumbent(Generic[S]):
    """Values are in the objective's steps. A search whose kernels hold the solution offers None."""

    def __init__(self, budget: Budget, to_units: Callable[[int], float]) -> None:
        self.budget, self.to_units = budget, to_units
        self.value: int | None = None
        self.solution: S | None = None
        self.history = History()

    @staticmethod
    def of(shop: Shop, request: Request) -> "Incumbent[S]":
        return Incumbent(request.budget, partial(in_units, shop, request.objective))

    @property
    def best(self) -> float | None:
        """The value in the scenario's units."""
        return None if self.value is None else self.to_units(self.value)

    def is_beaten_by(self, value: int) -> bool:
        return self.value is None or value < self.value

    def meets(self, bound: int | None) -> bool:
        """Whether the value is down to a lower bound, so that the search can stop."""
        return bound is not None and not self.is_beaten_by(bound)

    def offer(
        self, value: int | None, solution: S | None = None, done: int = 0, /, **columns: int | str
    ) -> bool:
        """Keep a feasible solution if it is better, and return whether it is.

        Either way the progress display hears of the ``done`` iterations. ``columns`` go into the
        history, beside ``seconds`` and ``best``.
        """
        if value is None or not self.is_beaten_by(value):
            self.budget.report(None, done)
            return False
        self.value, self.solution = value, solution
        self.history.add({"seconds": self.budget.elapsed, "best": self.best, **columns})
        self.budget.report(self.best, done)
        return True
