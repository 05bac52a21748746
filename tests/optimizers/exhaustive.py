"""Exhaustive search through the plant, for scenarios of a few operations."""

from itertools import permutations, product

from simfactory.model.plan import Plan, predecessors
from simfactory.model.scenario import OBJECTIVES
from simfactory.optimizers.common.replay import verdict_on


def all_orders(shop):
    """Yield every choice of machines with every order on the machines and within the jobs."""
    steps = shop.operations
    arcs = [(earlier, k) for k in range(len(steps)) for earlier in predecessors(shop, k)]
    rows = [
        order
        for order in permutations(range(len(steps)))
        if all(order.index(a) < order.index(b) for a, b in arcs)
    ]
    for machine in product(*(step.times for step in steps)):
        distinct = {
            (
                tuple(sorted(order, key=machine.__getitem__)),
                tuple(sorted(order, key=lambda k: steps[k].job)),
            ): order
            for order in rows
        }
        yield from (Plan(list(order), list(machine)) for order in distinct.values())


def best_by_orders(shop):
    """Return each objective's best value over all feasible orders; nothing if there are none."""
    verdicts = (verdict_on(shop, plan) for plan in all_orders(shop))
    values = [verdict.objectives for verdict in verdicts if verdict.is_feasible]
    return {name: min(each[name] for each in values) for name in OBJECTIVES} if values else {}
