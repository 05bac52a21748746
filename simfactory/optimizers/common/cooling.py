"""How far a search has come through its budget, and the temperature that goes with that."""

import math
from collections.abc import Iterator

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


def rounds(
    budget: Budget, stride: int, *, done: int = 0, until: float = 1.0
) -> Iterator[tuple[int, int, float]]:
    """Divide one cooling into rounds of at most ``stride`` iterations.

    It begins after ``done`` iterations, and ends when the share ``until`` of the budget is spent.
    Yields each round's iterations, the count that it brings ``done`` to, and the progress.
    """
    first, began = done, spent_share(budget, done)
    last = int(until * budget.iterations) if budget.iterations else None
    while (spent := spent_share(budget, done)) < until and (last is None or done < last):
        size = stride
        if last is not None:
            size = min(stride, 1 + (last - first) // _FEWEST_ROUNDS, last - done)
        done += size
        yield size, done, (spent - began) / (until - began)
