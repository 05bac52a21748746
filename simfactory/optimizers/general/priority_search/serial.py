"""A start for shops in which every rule jams: one job after another."""

from collections import Counter

from simfactory.model.ordering import respecting_precedence
from simfactory.model.plan import Plan
from simfactory.model.shop import Shop, ShopOperation
from simfactory.model.urgency import promises
from simfactory.optimizers.common.stock import bought_amounts

# Each pass over the jobs gets at least one level further up a bill of material.
_MOST_PASSES = 20


def one_by_one(shop: Shop) -> Plan:
    """Return orders with the jobs under way first, and then the most urgent that has material."""
    jobs, steps, due = shop.jobs, shop.operations, promises(shop)[0]
    waiting = sorted(range(len(jobs)), key=lambda job: (jobs[job].listed.at is None, due[job]))
    stock = bought_amounts(shop)
    served: list[int] = []
    for _ in range(_MOST_PASSES):
        short: list[int] = []
        for job in waiting:
            route = [steps[k] for k in jobs[job].operations]
            (served if _serve(route, stock) else short).append(job)
        waiting = short
    order = [
        k for job in respecting_precedence(shop, served + waiting) for k in jobs[job].operations
    ]
    # The members of a group under same_machine have the same machines, so the first suits all.
    machine = [
        min(s.times) if s.same_machine else min(s.times, key=s.times.__getitem__) for s in steps
    ]
    return Plan(order, machine)


def _serve(route: list[ShopOperation], stock: list[int]) -> bool:
    """Book a job's materials in and out of stock, unless it would run short."""
    change = Counter[int]()
    for step in route:
        change.subtract(dict(step.consumes))
        if any(stock[material] + change[material] < 0 for material, _ in step.consumes):
            return False
        change.update(dict(step.produces))
    for material, amount in change.items():
        stock[material] += amount
    return True
