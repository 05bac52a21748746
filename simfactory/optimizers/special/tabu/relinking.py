"""The distance between two schedules, and a way from one to the other."""

import numpy as np

from simfactory.compiled.kernels import kernel
from simfactory.compiled.rng import Rng, below, next_word
from simfactory.optimizers.special.tabu.network import Indices, Network, Solution

_MOST_COMPARISONS = 20_000_000


def distance(network: Network, one: Solution, other: Solution) -> int:
    """Count the changes of machine, and the places by which the other operations have moved."""
    machine, is_kept = network.options["machine"][one.option], one.option == other.option
    places = []
    for order in (one.order, other.order):
        kept = order[is_kept[order]]
        places.append(np.argsort(kept[np.argsort(machine[kept], kind="stable")]))
    return int(np.abs(places[0] - places[1]).sum() + 2 * np.count_nonzero(~is_kept))


def between(origin: Solution, guide: Solution, share: float, rng: Rng) -> Solution:
    """Return a schedule that lies a share of the way from the origin to the guide."""
    child = Solution(origin.order.copy(), origin.option.copy())
    _approach(child, np.argsort(guide.order).astype(np.uint32), guide.option, share, rng)
    return child


@kernel(allocates=False)
def _approach(child: Solution, goal: Indices, option: Indices, share: float, rng: Rng) -> None:
    """Swap neighbours that the guide has the other way round, which keeps all shared precedence."""
    order, count = child.order, len(child.order)
    way = np.int64(0)
    for place in range(count):
        way += abs(np.int64(goal[order[place]]) - place)
        if below(rng, 1000) < 1000 * share:
            child.option[place] = option[place]
    left = share * way
    for sweep in range(_MOST_COMPARISONS // count):
        if left <= 0:
            break
        for place in range(sweep % 2, count - 1, 2):
            first, second = np.int64(goal[order[place]]), np.int64(goal[order[place + 1]])
            if first > second and next_word(rng) & np.uint64(1):
                order[place], order[place + 1] = order[place + 1], order[place]
                left -= (1 if first > place else -1) + (1 if second <= place else -1)
