"""How far a search has come through its budget, and the temperature that goes with that."""

import math
from collections.abc import Iterator

from simfactory.model.shop import NEVER
from simfactory.optimizers.common.budget import Budget

_FEWEST_ROUNDS = 30


def cooled(first: float, last: float, progress: float) -> float:
    """Return the temperature of a geometric cooling, for a progress from 0 to 1."""
    return first * math.pow(last / first, progress)


def spent_share(budget: Budget, iterations: int, *, since: float = 0, reserve: float = 0) -> float:
    """Return the share of the budget that is spent, from the second ``since`` on.

    ``reserve`` is the seconds to keep for what follows. Where iterations are limited they set the
    pace, so that a run repeats. The clock then takes over only if they would not fit the time.
    """
    if budget.remaining <= reserve:
        return 1.0
    by_time = (budget.elapsed - since) / (budget.seconds - reserve - since)
    return max(iterations / budget.iterations, 2 * by_time - 1) if budget.iterations else by_time


class Cooling:
    """One cooling, from ``iterations`` on until the share ``until`` of the budget is spent."""

    def __init__(self, budget: Budget, iterations: int = 0, until: float = 1.0) -> None:
        self.iterations = iterations
        """Includes the round that was yielded last."""
        self._budget, self._until = budget, until

    def rounds(self, stride: int) -> Iterator[tuple[int, float]]:
        """Yield the iterations of each round, at most ``stride``, and its progress from 0 to 1."""
        budget, until, first = self._budget, self._until, self.iterations
        began = spent_share(budget, first)
        last = int(until * budget.iterations) if budget.iterations else NEVER
        stride = min(stride, 1 + (last - first) // _FEWEST_ROUNDS)
        while self.iterations < last and (spent := spent_share(budget, self.iterations)) < until:
            size = min(stride, last - self.iterations)
            self.iterations += size
            yield size, (spent - began) / (until - began)
