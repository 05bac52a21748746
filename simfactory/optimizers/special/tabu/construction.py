"""First schedules, from a dispatching rule whose weights are fitted to the shop by trial."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from simfactory.model.distribution import Floats
from simfactory.model.shop import Shop
from simfactory.optimizers.common.heads import heads_of, job_tails
from simfactory.optimizers.special.tabu.dispatch import Rule, dispatch
from simfactory.optimizers.special.tabu.graph import new_graph
from simfactory.optimizers.special.tabu.network import Network, Solution, owners
from simfactory.optimizers.special.tabu.walk import Member, appraise


class _Weights(NamedTuple):
    by_johnson: bool = False
    """Rank whole jobs by Johnson's rule, which suits flow lines. Otherwise by the work left."""
    front: float = 0.5
    """The share of a route that is Johnson's first machine."""
    back: float = 0.5
    bottleneck_weight: float = 0.0
    """How much more the work left counts if it is on the busiest machines."""
    short_weight: float = 2.0
    """How much a short operation is preferred."""
    speed_weight: float = 8.0
    """How much a fast machine is preferred to one that is free sooner."""
    looks_ahead: bool = True
    """Whether the choice of a machine minds the work that is still to come to it."""

    @classmethod
    def draw(cls, random: np.random.Generator) -> "_Weights":
        return cls(
            by_johnson=random.random() < 0.5,
            front=random.uniform(0.1, 1),
            back=random.uniform(0.1, 1),
            bottleneck_weight=random.choice([0, 4, 30]),
            short_weight=random.uniform(1, 3),
            speed_weight=2 ** random.uniform(0, 5),
            looks_ahead=random.random() < 0.5,
        )


class Builder:
    def __init__(self, shop: Shop, objective: str, network: Network, seed: int) -> None:
        self._network, self._graph = network, new_graph(network)
        self._random = np.random.default_rng(seed)
        sizes = np.array([len(job.operations) for job in shop.jobs])
        self._job = job = np.repeat(np.arange(len(sizes)), sizes)
        self._final = (np.cumsum(sizes) - 1)[job]
        self._share_of_route = 1 - (self._final - np.arange(len(job)) + 0.5) / sizes[job]
        self._after_job = _after_jobs(shop, objective)[job]

        owner, machine = owners(network.first_option), network.options["machine"]
        time = network.options["time"].astype(float)
        self._fastest = time[network.first_option[:-1]]
        # Each operation's work, spread over its machines with most of it on the fast ones.
        appeal = ((self._fastest[owner] + 1) / (time + 1)) ** 4
        self._claim = time * appeal / np.bincount(owner, appeal)[owner]
        load = np.bincount(machine, self._claim)
        busyness = (load / max(1.0, load.max()))[machine]
        self._price = time * busyness
        self._on_bottlenecks = np.bincount(owner, self._claim * busyness**16)

    def build(self, tries: int, is_out_of_time: Callable[[], bool]) -> Member:
        """Return the best of some schedules. Each varies the weights of the best before it."""
        kept = _Weights()
        best = self._follow(kept)
        for _ in range(tries - 1):
            if is_out_of_time():
                break
            pairs = zip(kept, _Weights.draw(self._random), strict=True)
            weights = _Weights._make(pair[self._random.random() < 0.5] for pair in pairs)
            if (member := self._follow(weights)).score < best.score:
                kept, best = weights, member
        return best

    def _follow(self, weights: _Weights) -> Member:
        urgency = self._johnson(weights) if weights.by_johnson else self._work_left(weights)
        toll = weights.speed_weight * self._price + self._random.random(len(self._price))
        rule = Rule(self._after_job + urgency, toll, weights.looks_ahead * self._claim)
        solution = Solution(np.zeros(len(urgency), np.uint32), np.zeros(len(urgency), np.uint32))
        dispatch(self._network, rule, solution)
        return appraise(self._graph, self._network, solution)

    def _work_left(self, weights: _Weights) -> Floats:
        fastest = self._fastest
        done = np.cumsum(fastest + weights.bottleneck_weight * self._on_bottlenecks)
        noise = fastest.mean() * self._random.random(len(fastest))
        urgency: Floats = done[self._final] - done - weights.short_weight * fastest + noise
        return urgency

    def _johnson(self, weights: _Weights) -> Floats:
        early = np.bincount(self._job, self._fastest * (self._share_of_route < weights.front))
        late = np.bincount(self._job, self._fastest * (self._share_of_route > 1 - weights.back))
        first, second = early / weights.front, late / weights.back
        return np.where(first < second, second.max() + first.max() - first, second)[self._job]


def _after_jobs(shop: Shop, objective: str) -> Floats:
    """Return the least that the objective adds to each job's end. Undated jobs come last."""
    dues = [0 if objective == "makespan" else job.due for job in shop.jobs]
    if any(job.after for job in shop.jobs):
        tails = job_tails(shop, heads_of(shop), dues)
    else:
        tails = [None if due is None else -due for due in dues]
    undated = min(tail for tail in tails if tail is not None) - shop.horizon
    return np.array([undated if tail is None else tail for tail in tails], float)
