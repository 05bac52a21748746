"""The orders in which a schedule is built, job by job."""

from collections.abc import Iterator

import numpy as np

from simfactory.model.arrays import ShopArrays
from simfactory.model.distribution import Floats
from simfactory.model.ordering import by_priority
from simfactory.model.shop import NEVER, NOTHING, Shop
from simfactory.model.trace import Ints
from simfactory.optimizers.common.scoring import TOTAL_COMPLETION, TOTAL_SETUP
from simfactory.optimizers.general.reinsertion.prices import Prices

_LOOK_AHEADS = (3.0, 3.0, 1.0, 8.0)
"""In mean jobs. The first is tried twice, since only a schedule shows how fast the shop works."""

_MOST_CHOICES = 1000


class EntryOrders:
    def __init__(self, shop: Shop, arrays: ShopArrays, prices: Prices) -> None:
        self._shop, self._jobs, self._prices = shop, arrays.jobs, prices
        first = arrays.jobs["steps_from"]
        least = np.minimum.reduceat(arrays.options["time"], arrays.steps["options_from"])
        self._work = np.add.reduceat(least, first).astype(float)
        pins = np.where(arrays.steps["pin"] == NOTHING, NEVER, arrays.steps["pin"])
        latest = np.minimum(np.minimum.reduceat(pins, first), arrays.jobs["deadline"] - self._work)
        self._latest_entry = latest - 2 * self._work
        """For a job with a pin or a deadline, when it had better be in the shop."""
        self._family = arrays.steps["family"][first]
        self.makespan = 1.5 * self._work.sum() / len(shop.machines)
        """A guess, which the caller corrects as it builds schedules."""

    def __iter__(self) -> Iterator[Ints]:
        jobs, prices = self._jobs, self._prices.of_jobs()
        if prices.any():
            # Where every tick of a job's end costs, no job has time to spare.
            due = jobs["due"] * (not self._prices.weights[TOTAL_COMPLETION])
            ratio = np.log(np.maximum(prices, 1e-6 * prices.max()) / self._work)
            for look_ahead in _LOOK_AHEADS:
                yield self._dispatched(ratio, due, 1 / (look_ahead * self._work.mean()))
        yield self._dispatched(-np.minimum(jobs["due"], 2.0**50) - jobs["release"] * 1e-3)
        yield self._dispatched(np.log(self._work))
        if self._prices.weights[TOTAL_SETUP]:
            yield self._listed(np.where(self._latest_entry < self.makespan, -1, self._family))

    def _listed(self, keys: Ints) -> Ints:
        return np.array(by_priority([job.followers for job in self._shop.jobs], keys.tolist()))

    def _dispatched(self, index: Floats, due: Ints | int = 0, patience: float = 0.0) -> Ints:
        """Let jobs in at the shop's mean pace, by an index that falls with their slack."""
        jobs, work, release = self._shop.jobs, self._work, self._jobs["release"]
        unmet = np.array([len(job.after) for job in jobs])
        now, order, pace = 0.0, list[int](), self.makespan / work.sum()
        while len(order) < len(jobs):
            free = np.flatnonzero(unmet == 0)
            now = max(now, release[free].min())
            free = free[release[free] <= now]
            keys = patience * np.maximum(due - now - 2 * work, 0)[free] - index[free]
            overdue = np.minimum(self._latest_entry[free] - now, 0)
            for job in free[np.lexsort((keys, overdue))[: 1 + len(jobs) // _MOST_CHOICES]]:
                order.append(job)
                unmet[[job, *jobs[job].followers]] -= 1
                now += pace * work[job]
        return np.array(order, np.int64)
