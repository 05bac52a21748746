"""Runs the annealing on the halves of an order, and joins them into one plan."""

import heapq

import numpy as np

from simfactory.compiled.rng import new_rng
from simfactory.model.plan import Plan
from simfactory.model.shop import NOTHING, Shop
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.common.cooling import Cooling, cooled
from simfactory.optimizers.common.threads import side_by_side
from simfactory.optimizers.special.iterated_greedy.halves import (
    Halves,
    anneal_order,
    estimate,
    new_halves,
)
from simfactory.optimizers.special.iterated_greedy.hybrid import Hybrid, decode
from simfactory.optimizers.special.iterated_greedy.moves import Order

# With fewer jobs, the line never fills: its start-up and its run-down cannot be planned apart.
_FEWEST_JOBS_PER_MACHINE = 13
# At the start and at the end, in mean operation times.
_TEMPERATURE = (0.026, 0.006)
_SOFTNESS = (0.08, 0.04)
_OPERATIONS_PER_ROUND = 2_000_000


def has_two_halves(line: Hybrid) -> bool:
    is_long = len(line.time) >= _FEWEST_JOBS_PER_MACHINE * np.diff(line.first_machine).max()
    return bool(is_long and line.is_uniform and line.is_reversible)


def fit_halves(
    line: Hybrid, order: Order, request: Request, cooling: Cooling, bound: int
) -> Halves:
    """Anneal an order on each worker, and return the most promising outcome."""
    rngs = (new_rng(request.seed, -1 - request.workers - k) for k in range(request.workers))
    team, times = [new_halves(line, order, rng) for rng in rngs], line.stage_times
    steps, temperature, softness = 0, 0.0, 1.0
    with side_by_side(lambda one: anneal_order(one, steps, temperature, softness), team) as run:
        run()
        for size, progress in cooling.rounds(1 + _OPERATIONS_PER_ROUND // (times.size + 300)):
            steps = size
            temperature = float(times.mean()) * cooled(*_TEMPERATURE, progress)
            softness = float(times.mean()) * cooled(*_SOFTNESS, progress)
            run()
            request.budget.report(None, cooling.iterations)
            if min(map(estimate, team)) <= bound:
                break
    return min(team, key=estimate)


def joined_plan(shop: Shop, halves: Halves) -> Plan:
    """Let each stage take the jobs by the times that their own halves gave them.

    The seam is still rough, and is left for the annealing on the graph to close.
    """
    (front, back), (order, reverse) = halves.sides, halves.orders
    line, early = front.line, order[: len(order) // 2]
    decode(line, order, front.loading)
    decode(back.line, reverse, back.loading)
    times = line.stage_times.T
    start = estimate(halves) - back.loading.end[::-1]
    start[:, early] = (front.loading.end - times)[:, early]
    operations, machines, ready = [], [NOTHING] * len(shop.operations), [0] * len(order)
    for stage, named in enumerate(np.split(line.machine, line.first_machine[1:-1])):
        free, time = [(0, machine) for machine in sorted(named.tolist())], times[stage].tolist()
        for job in np.argsort(start[stage], kind="stable").tolist():
            since, machine = free[0]
            ready[job] = max(ready[job], since) + time[job]
            heapq.heapreplace(free, (ready[job], machine))
            operations.append(shop.jobs[job].operations[stage])
            machines[operations[-1]] = machine
    return Plan(operations, machines)
