"""Improves a plan by small changes to its orders, judged on a sample of luck."""

import random
from typing import NamedTuple

import numpy as np

from simfactory.experiments.robust.sample import Sample
from simfactory.model.distribution import Floats
from simfactory.model.ordering import by_priority
from simfactory.model.plan import Plan, predecessors
from simfactory.model.shop import Shop
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.replay import verdict_on

# A change that is clearly worse on this first part of the sample is not tried on the rest.
_FIRST_LOOK = 8


class Scored(NamedTuple):
    score: tuple[int, float, float]
    values: Floats
    plan: Plan


class Climber:
    def __init__(self, shop: Shop, sample: Sample, size: int, seed: int) -> None:
        self.tried = 0
        self.best: Scored | None = None
        self._shop = shop
        self._sample = sample
        self._size = size
        self._rng = random.Random(seed)
        self._followers: list[list[int]] = [[] for _ in shop.operations]
        for operation in range(len(shop.operations)):
            for earlier in predecessors(shop, operation):
                self._followers[earlier].append(operation)

    def offer(self, orders: Plan) -> None:
        """Time the orders with planned durations, and keep them if they are valid and no worse."""
        self.tried += 1
        verdict, best = verdict_on(self._shop, orders), self.best
        if not verdict.is_feasible:
            return
        plan = verdict.trace.as_plan()
        if best and (plan.start, plan.machine) == (best.plan.start, best.plan.machine):
            return
        first = max(2, self._size // _FIRST_LOOK)
        values = self._sample.values(plan, range(first))
        if best and self._is_clearly_worse(values, best.values[:first]):
            return
        values = np.concatenate([values, self._sample.values(plan, range(first, self._size))])
        scored = Scored(self._sample.score(values), values, plan)
        if best is None or scored.score <= best.score:
            self.best = scored

    def _is_clearly_worse(self, values: Floats, best: Floats) -> bool:
        change = values - best
        is_mean_worse = change.mean() > 1.5 * change.std(ddof=1) / len(change) ** 0.5
        return bool(is_mean_worse) and self._sample.score(values) > self._sample.score(best)

    def climb(self, budget: Budget) -> None:
        while self.best and not budget.is_spent(self.tried):
            self.offer(self._neighbour(self.best.plan))
            budget.report(self.best.score[1], self.tried)

    def _neighbour(self, plan: Plan) -> Plan:
        shop, rng = self._shop, self._rng
        machine, keys = list(plan.machine), [float(start) for start in plan.start or ()]
        operation = rng.randrange(len(machine))
        step = shop.operations[operation]
        if len(step.times) > 1 and rng.random() < 0.3:
            machine[operation] = rng.choice([m for m in step.times if m != machine[operation]])
        lane = [k for k in plan.order if machine[k] == machine[operation]]
        place = lane.index(operation) + rng.choice((-3, -2, -1, -1, -1, 1, 1, 1, 2, 3))
        other = lane[min(max(place, 0), len(lane) - 1)]
        if machine[operation] != plan.machine[operation] and rng.random() < 0.5:
            other = operation
        if shop.scenario.same_order:
            keys = [keys[shop.jobs[each.job].operations.start] for each in shop.operations]
        shift = keys[other] - keys[operation]
        shift += 0.5 * np.sign(shift)
        job = shop.jobs[step.job]
        moves_whole = shop.scenario.same_order or job.no_wait or rng.random() < 0.3
        for moved in job.operations if moves_whole else step.synchronized or (operation,):
            keys[moved] += shift
        return Plan(by_priority(self._followers, keys), machine)
