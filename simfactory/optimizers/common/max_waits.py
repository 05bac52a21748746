"""Mends a wait that is too long, by starting the work before it later."""

from collections.abc import Callable

import numpy as np

from simfactory.model.shop import NEVER, NOTHING, Shop
from simfactory.model.trace import Ints, Trace
from simfactory.optimizers.common.budget import Budget

# Delays can chase each other for ever. Mending gets so many runs, and more in a large shop.
_FEWEST_RUNS = 30
# A delay changes all that follows it, so only the earliest are applied. Later ones may be needless.
_SHARE_AT_ONCE = 0.4


class MaxWaits:
    """The limits that a delay can meet. One that counts from before time 0 is not among them."""

    def __init__(self, shop: Shop) -> None:
        rows = [
            (k, wait.origin, wait.most)
            for k, step in enumerate(shop.operations)
            if (wait := step.wait) and wait.most < NEVER and wait.origin != NOTHING
            if shop.operations[wait.origin].pin == NOTHING
        ]
        self._waiting, self.origins, self._most = np.array(rows, np.int64).reshape(-1, 3).T

    def __bool__(self) -> bool:
        return bool(len(self.origins))

    def delays(self, start: Ints, finish: Ints, not_before: Ints) -> Ints | None:
        """Return earliest starts under which a finished run's waits would hold, unless they do.

        The next run shows whether they do, since the delayed work may get in the way of other work.
        """
        wanted, origins = start.copy(), self.origins
        needed = start[origins] - finish[origins] - self._most
        # Each pass goes one step back along a chain of waits.
        while (is_early := wanted[self._waiting] + needed > wanted[origins]).any():
            np.maximum.at(wanted, origins[is_early], (wanted[self._waiting] + needed)[is_early])
        is_later = wanted > start
        return np.where(is_later, wanted, not_before) if is_later.any() else None

    def mended(self, trace: Trace, run: Callable[[Ints], Trace], budget: Budget) -> Trace:
        """Repeat a run with ever more delays until its waits hold, or it jams or time is up."""
        not_before = np.zeros_like(trace.start)
        for _ in range(_FEWEST_RUNS + len(self.origins)):
            if not (trace.is_finished and budget.remaining):
                break
            if (delays := self.delays(trace.start, trace.finish, not_before)) is None:
                break
            starts = trace.start[delays > trace.start]
            is_soon = trace.start <= np.quantile(starts, _SHARE_AT_ONCE, method="higher")
            not_before = np.where(is_soon, delays, not_before)
            trace = run(not_before)
        return trace
