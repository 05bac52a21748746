"""Finds material that is never enough, however long the orders wait."""

import heapq
import math
from collections import Counter, defaultdict
from fractions import Fraction

from simfactory.model.plan import predecessors
from simfactory.model.shop import Shop
from simfactory.model.time import spell
from simfactory.optimizers.common.stock import bought_amounts
from simfactory.optimizers.common.wording import named

_MOST_NAMED = 5


def shortage(shop: Shop) -> str | None:
    bought = bought_amounts(shop)
    reason = _short_in_total(shop, bought)
    is_made = any(step.produces for step in shop.operations)
    return _short_in_a_circle(shop, bought) if is_made and not reason else reason


def _say(shop: Shop, material: int, amount: int) -> str:
    return spell(Fraction(amount, shop.materials[material].scale))


def _short_in_total(shop: Shop, bought: list[int]) -> str | None:
    supply, needs = list(bought), defaultdict[int, Counter[int]](Counter)
    for step in shop.operations:
        for material, amount in step.produces:
            supply[material] += amount
        for material, amount in step.consumes:
            needs[material][step.job] += amount
    short = [material for material in sorted(needs) if needs[material].total() > supply[material]]
    said = [_say_total(shop, each, needs[each], supply[each]) for each in short[:_MOST_NAMED]]
    if others := [shop.materials[material].id for material in short[_MOST_NAMED:]]:
        said.append(f"Also short: {named(others)}.")
    return " ".join(said) or None


def _say_total(shop: Shop, material: int, needs: Counter[int], supply: int) -> str:
    left, without = supply, []
    for job in sorted(needs, key=lambda j: math.inf if (due := shop.jobs[j].due) is None else due):
        if (left := left - needs[job]) < 0:
            without.append(shop.jobs[job].id)
    return (
        f"{shop.materials[material].id} is short by {_say(shop, material, -left)}. The orders"
        f" consume {_say(shop, material, needs.total())}, but stock, receipts and production give"
        f" only {_say(shop, material, supply)}, which leaves too little for {named(without)}."
    )


def _short_in_a_circle(shop: Shop, bought: list[int]) -> str | None:
    """Do all that could be done if the orders took nothing from each other. Name what is left."""
    steps, supply, needs = shop.operations, list(bought), _needs_so_far(shop)
    followers: defaultdict[int, list[int]] = defaultdict(list)
    unmet = [len(own) for own in needs]
    queues: list[list[tuple[int, int]]] = [[] for _ in supply]
    for operation, own in enumerate(needs):
        for earlier in predecessors(shop, operation):
            followers[earlier].append(operation)
            unmet[operation] += 1
        for material, amount in own.items():
            heapq.heappush(queues[material], (amount, operation))

    def served(material: int) -> list[int]:
        queue, found = queues[material], []
        while queue and queue[0][0] <= supply[material]:
            found.append(heapq.heappop(queue)[1])
        return found

    # Each entry meets one of an operation's conditions, of which all get one more to begin with.
    unmet = [count + 1 for count in unmet]
    met = [*range(len(steps)), *(k for material in range(len(supply)) for k in served(material))]
    for operation in met:
        unmet[operation] -= 1
        if not unmet[operation]:
            met += followers[operation]
            for material, amount in steps[operation].produces:
                supply[material] += amount
                met += served(material)
    stuck = {k: material for material, queue in enumerate(queues) for _, k in queue}
    return _say_circle(shop, stuck, unmet, needs, supply) if stuck else None


def _needs_so_far(shop: Shop) -> list[dict[int, int]]:
    """Return how much of its materials each operation and those before it on its route consume."""
    needs = []
    for job in shop.jobs:
        taken = Counter[int]()
        for step in map(shop.operations.__getitem__, job.operations):
            if job.routing != "sequence":
                taken.clear()
            taken.update(dict(step.consumes))
            needs.append({material: taken[material] for material, _ in step.consumes})
    return needs


def _say_circle(
    shop: Shop,
    stuck: dict[int, int],
    unmet: list[int],
    needs: list[dict[int, int]],
    supply: list[int],
) -> str:
    """Go from an operation to one that it waits for, until one comes up again."""
    makers = {m: k for k, s in enumerate(shop.operations) if unmet[k] for m, _ in s.produces}
    path: dict[int, None] = {}
    operation = min(stuck)
    while operation not in path:
        path[operation] = None
        earlier = [k for k in predecessors(shop, operation) if unmet[k]]
        operation = makers[stuck[operation]] if operation in stuck else earlier[0]
    circle = [*path][[*path].index(operation) :]
    links = [
        f"{shop.jobs[shop.operations[k].job].id} needs {_say(shop, m, needs[k][m])}"
        f" {shop.materials[m].id} to begin {shop.operations[k].id}, but only"
        f" {_say(shop, m, supply[m])} can be there before {shop.label(makers[m])} ends"
        for k in circle
        if (m := stuck.get(k)) is not None
    ]
    more = f"; and {len(links) - _MOST_NAMED} more" * (len(links) > _MOST_NAMED)
    return (
        f"the orders wait for material in a circle. {'; '.join(links[:_MOST_NAMED])}{more}."
        " Add stock or a receipt, or correct the bill of material."
    )
