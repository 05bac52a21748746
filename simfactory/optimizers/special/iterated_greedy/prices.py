"""What the jobs that a beam has not placed yet will add to a sum of ends or of tardiness.

Orders that were found before say when the job at each position ends, and so what a delay there
costs the late jobs behind it. An open job is charged its own tardiness and the delay it causes,
at the later position where that is cheapest. Without this a beam would put off every late job.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simfactory.compiled.lanes import WIDTH, Numbers
from simfactory.model.records import aligned
from simfactory.model.shop import Shop
from simfactory.optimizers.special.iterated_greedy.moves import Order
from simfactory.optimizers.special.iterated_greedy.serial import Serial

_BLUR = 3
"""A job that ends within so many positions of its due date counts as partly late."""


class Prices(NamedTuple):
    """Jobs are padded to whole vectors."""

    due: Numbers
    weight: Numbers
    delay: Numbers
    """By position, the cost of a tick by which all later jobs are put off."""
    later: Numbers
    """By position and job, the cost of placing the job somewhere after it."""


def new_prices(jobs: int, positions: int) -> Prices:
    padded = jobs + -jobs % WIDTH
    shapes = (padded,), (padded,), (positions,), (positions, padded)
    return Prices(*(aligned(shape, np.float32) for shape in shapes))


def prices_of(
    shop: Shop, line: Serial, objective: str, known: Sequence[tuple[Order, Numbers]]
) -> Prices:
    """``known`` has orders, each with the ends of its jobs. Later ones count for more."""
    jobs = len(line.time)
    prices = new_prices(jobs, jobs)
    due, weight = prices.due[:jobs], prices.weight[:jobs]
    due[:], weight[:] = 0, 1
    if objective == "total_tardiness":
        due[:] = [0 if job.due is None else job.due for job in shop.jobs]
        weight[:] = [job.weight * (job.due is not None) for job in shop.jobs]
    shares = 0.5 ** np.arange(len(known))[::-1]
    clock = np.average([ends for _, ends in known], axis=0, weights=shares).astype(np.float32)
    pace = max(float(np.ptp(clock)) / jobs, 1.0)
    late = [
        weight[order] * (1 + np.tanh((ends - due[order]) / (2 * _BLUR * pace))) / 2
        for order, ends in known
    ]
    prices.delay[:-1] = np.average(late, axis=0, weights=shares)[:0:-1].cumsum()[::-1]
    work = line.time.mean(axis=1, dtype=np.float32)
    cost = weight * np.maximum(clock[:, None] - due, 0)
    cost += prices.delay[:, None] * (work - work.mean() + pace)
    cost[clock[:, None] < np.minimum(line.release + line.time.sum(axis=1), clock[-1])] = np.inf
    prices.later[:-1, :jobs] = np.minimum.accumulate(cost[:0:-1])[::-1]
    return prices
