"""Dynamic programming over sets of jobs, which settles a dozen under any timed objective."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simfactory.model.shop import NEVER
from simfactory.model.trace import Ints
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.special.no_wait.goal import LARGEST, Goal, costs_of
from simfactory.optimizers.special.or_opt.assignment import Relaxation
from simfactory.optimizers.special.or_opt.sequence import Timing

MAX_JOBS = 40

_MAX_LABELS = 400_000
_MAX_CELLS = 3_000_000


class Labels(NamedTuple):
    """Beginnings of orders, all of one length."""

    placed: Ints
    """A bit for each job."""
    last: Ints
    start: Ints
    cost: Ints
    parent: Ints

    def only(self, kept: Ints) -> "Labels":
        return Labels(*(column[kept] for column in self))


class Settled(NamedTuple):
    value: int
    """The optimum, or the limit if that is lower."""
    order: Ints | None
    """None if no order is below the limit."""


def settle(
    timing: Timing, limit: int, budget: Budget, prices: Relaxation | None = None
) -> Settled | None:
    """Find the best order below the limit. Return None if that takes too much room or time.

    ``prices`` of the delays cut the labels down further, and hold for the makespan only.
    """
    jobs = np.arange(len(timing.release) - 1)
    nothing = -NEVER if timing.goal.kind == LARGEST else 0
    layers = [Labels(*np.array([[0], [len(jobs)], [0], [nothing], [0]]))]
    for left in range(len(jobs), 0, -1):
        if len(layers[-1].last) * left > _MAX_LABELS or budget.is_spent():
            return None
        layer = _undominated(_extended(timing, layers[-1], jobs))
        if len(layer.last) * len(jobs) > _MAX_CELLS:
            return None
        is_left = layer.placed[:, None] >> jobs & 1 == 0
        least = _at_least(timing, layer, is_left)
        if prices is not None:
            least = np.maximum(least, _makespan_at_least(prices, layer, is_left))
        layers.append(layer.only(np.flatnonzero(least < limit)))
        if not len(layers[-1].last):
            return Settled(limit, None)
    label, backwards = layers[-1].cost.argmin(), []
    for layer in layers[:0:-1]:
        backwards.append(layer.last[label])
        label = layer.parent[label]
    return Settled(int(layers[-1].cost.min()), np.array(backwards[::-1]))


def _joined(goal: Goal, costs: Ints, others: Ints) -> Ints:
    return np.maximum(costs, others) if goal.kind == LARGEST else costs + others


def _extended(timing: Timing, labels: Labels, jobs: Ints) -> Labels:
    parent, job = np.nonzero(labels.placed[:, None] >> jobs & 1 == 0)
    behind = labels.start[parent] + timing.delays[labels.last[parent], job]
    start = np.maximum(behind, timing.release[job])
    cost = _joined(timing.goal, labels.cost[parent], costs_of(timing.goal, job, start))
    return Labels(labels.placed[parent] | 1 << job, job, start, cost, parent)


def _undominated(labels: Labels) -> Labels:
    """Of those with the same jobs and last job, keep what no earlier start matches in cost."""
    state = labels.placed * MAX_JOBS + labels.last
    by_state = np.lexsort((labels.cost, labels.start, state))
    # Ranks keep the keys small. Each state's keys lie below all before it, so that one running
    # minimum serves all states.
    group = np.append(0, np.diff(state[by_state]) != 0).cumsum()
    key = np.unique(labels.cost, return_inverse=True)[1][by_state] - group * len(state)
    is_record = key < np.append(NEVER, np.minimum.accumulate(key)[:-1])
    return labels.only(by_state[is_record])


def _makespan_at_least(prices: Relaxation, labels: Labels, is_left: NDArray[np.bool_]) -> Ints:
    enter, leave = prices.entering_price, prices.leaving_price
    rest: Ints = leave[labels.last] + is_left @ (enter + leave)[:-1] + enter[-1]
    return labels.start + rest


def _at_least(timing: Timing, labels: Labels, is_left: NDArray[np.bool_]) -> Ints:
    """Bound each label's final cost by letting every job that is left come next."""
    soonest = timing.delays[:-1, :-1].min(axis=0)
    starts = np.maximum(labels.start[:, None] + soonest, timing.release[:-1])
    costs = costs_of(timing.goal, np.arange(len(soonest)), starts)
    if timing.goal.kind == LARGEST:
        return _joined(timing.goal, labels.cost, costs.max(axis=1, where=is_left, initial=-NEVER))
    return _joined(timing.goal, labels.cost, costs.sum(axis=1, where=is_left))
