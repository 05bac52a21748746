"""An annealing's turn on a hybrid line: its rounds, and how far it has cooled."""

import math
from collections.abc import Callable, Iterator

from simfactory.optimizers.common.budget import Budget

Tell = Callable[[int, int], None]
"""Takes the best value so far, and the count of iterations."""

_FEWEST_ROUNDS = 30


class Phase:
    """Begins after ``iterations``, and ends when the share ``until`` of the budget is spent."""

    def __init__(self, budget: Budget, iterations: int, until: float, tell: Tell) -> None:
        self.iterations = iterations
        self._budget, self._until, self._tell = budget, until, tell

    def report(self, value: int) -> None:
        self._tell(value, self.iterations)

    def rounds(self, stride: int) -> Iterator[tuple[int, float]]:
        """Yield the iterations of each round, at most ``stride``, and its progress from 0 to 1."""
        budget, made, began = self._budget, self.iterations, self._budget.elapsed
        while not budget.is_spent(self.iterations):
            if budget.iterations:
                done, total = self.iterations - made, int(self._until * budget.iterations) - made
                size = min(stride, 1 + total // _FEWEST_ROUNDS, total - done)
                progress = done / total if total > 0 else 1.0
            else:
                size, seconds = stride, self._until * budget.seconds - began
                progress = (budget.elapsed - began) / seconds if seconds > 0 else 1.0
            if progress >= 1:
                return
            self.iterations += size
            yield size, progress


def between(first: float, last: float, progress: float) -> float:
    return first * math.pow(last / first, progress)
