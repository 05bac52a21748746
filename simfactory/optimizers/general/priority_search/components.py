"""Moves the orders that make a material along with those that consume it."""

import numpy as np

from simfactory.model.distribution import Floats
from simfactory.model.shop import Shop
from simfactory.optimizers.common.stock import bought_amounts

_MOST_JOBS_MOVED = 12


class Components:
    def __init__(self, shop: Shop) -> None:
        self._shop = shop
        flows: list[list[tuple[int, int]]] = [[] for _ in shop.materials]
        for k, step in enumerate(shop.operations if flows else ()):
            for sign, amounts in ((-1, step.consumes), (1, step.produces)):
                for material, amount in amounts:
                    flows[material].append((k, sign * amount))
        self._flows = {
            material: np.array(own).T
            for material, own in enumerate(flows)
            if len({amount > 0 for _, amount in own}) == 2
        }
        """For each material that is both made and consumed, operations and what they add to it."""
        self._bought = bought_amounts(shop)
        self._materials: dict[int, dict[int, None]] = {}
        for material, (operations, _) in self._flows.items():
            for k in operations.tolist():
                self._materials.setdefault(shop.operations[k].job, {})[material] = None

    def follow(self, key: Floats, job: int, is_earlier: bool, margin: float) -> None:
        """After a job has moved, change keys so that in their order nothing runs short.

        A job that has moved earlier pulls its components ahead. Otherwise it pushes its consumers.
        """
        shop, moved, unchecked = self._shop, 0, list(self._materials.get(job, ()))
        while unchecked and moved < _MOST_JOBS_MOVED:
            if not (shortage := self._first_shortage(unchecked[-1], key)):
                unchecked.pop()
                continue
            user, maker = shortage
            job = shop.operations[maker if is_earlier else user].job
            steps, gap = shop.jobs[job].operations, key[maker] - key[user] + margin
            key[steps.start : steps.stop] += -gap if is_earlier else gap
            unchecked += self._materials[job]
            moved += 1

    def _first_shortage(self, material: int, key: Floats) -> tuple[int, int] | None:
        """Return the first operation that lacks a material, and the next one to make it."""
        operations, amounts = self._flows[material]
        order = key[operations].argsort(kind="stable")
        short = np.flatnonzero(amounts[order].cumsum() < -self._bought[material])
        if not len(short):
            return None
        rest = order[short[0] :]
        makers = rest[amounts[rest] > 0]
        return (operations[rest[0]], operations[makers[0]]) if len(makers) else None
