"""Lays the shop out for the kernel, and cools a walk on each worker."""

import math

import numpy as np

from simfactory.compiled.rng import new_rng
from simfactory.model.plan import Plan
from simfactory.model.records import aligned
from simfactory.model.shop import NEVER, NOTHING, Shop
from simfactory.optimizers.common.contract import Proposal, Request
from simfactory.optimizers.common.cooling import cooled, spent_share
from simfactory.optimizers.common.incumbent import Incumbent
from simfactory.optimizers.common.setup_matrix import setup_matrix
from simfactory.optimizers.common.threads import side_by_side
from simfactory.optimizers.special.parallel_annealing import kernel

# Gaps tried and jobs shifted in a round, which then takes some milliseconds.
_EFFORT_PER_ROUND = 3_000_000
_MOVES_PER_ITERATION = 10
# In mean times of a job on its quickest machine, setup included.
_HOTTEST, _COLDEST = 0.8, 0.3
_LEAST_WEIGHT, _MOST_WEIGHT = 3, 10


def _machines(shop: Shop) -> kernel.Machines:
    jobs, count = len(shop.operations), len(shop.machines)
    time = np.full((count, jobs), NOTHING, np.int64)
    for job, step in enumerate(shop.operations):
        time[list(step.times), job] = list(step.times.values())
    has_setups = any(machine.has_setups for machine in shop.machines)
    # The last family is that of no work at all, as NOTHING indexes it.
    setup = np.zeros((count, *[len(shop.families) * has_setups + 1] * 2), np.int64)
    for position, machine in enumerate(shop.machines):
        setup[position, :-1, :-1] = setup_matrix(machine, np.arange(setup.shape[1] - 1))
    families = [*(s.family for s in shop.operations), *(m.initial_family for m in shop.machines)]
    family = np.array([*families, NOTHING], np.int64) % setup.shape[1]
    order = np.argsort(np.where(time < 0, time.max() + 1, time), axis=0, kind="stable")
    choices = np.where(np.take_along_axis(time, order, 0) < 0, NOTHING, order)
    widest = max(len(step.times) for step in shop.operations)
    opens = np.array([machine.available_from for machine in shop.machines], np.int64)
    # With few jobs on each machine, evening out the loads takes slower machines or longer setups,
    # so the penalty for exceeding the target makespan must be higher.
    weight = min(max(_LEAST_WEIGHT, 25 * count // jobs), _MOST_WEIGHT)
    return kernel.Machines(time, setup, family, opens, choices[:widest].T.copy(), weight)


def _empty(plant: kernel.Machines) -> kernel.Sequences:
    count, jobs = plant.time.shape
    lanes = np.full((count, jobs + 2), jobs + count, np.int64)
    lanes[:, 0] = jobs + np.arange(count)
    return kernel.Sequences(lanes, aligned((count,), np.int64), aligned((count,), np.int64))


def _walk(plant: kernel.Machines, seed: int, stream: int) -> kernel.Walk:
    count, jobs = plant.time.shape
    now, kept, shortest = (_empty(plant) for _ in range(3))
    is_changed, removed = (aligned((size,), np.int64) for size in (count, kernel.MOST_REMOVED))
    best = np.full(8, NEVER)
    walk = kernel.Walk(plant, now, kept, is_changed, removed, shortest, best, new_rng(seed, stream))
    kernel.construct(walk, np.argsort(-plant.time[plant.choices[:, 0], np.arange(jobs)]))
    return walk


def search(shop: Shop, request: Request, bound: int) -> Proposal:
    budget, plant = request.budget, _machines(shop)
    with budget.compiling():
        walks = [_walk(plant, request.seed, stream) for stream in range(request.workers)]
        kernel.anneal(walks[0], 0, 1.0)
    began, iterations, temperature = budget.elapsed, 0, 0.0
    effort = _MOVES_PER_ITERATION * (300 + len(shop.operations) + 10 * len(shop.machines))
    per_round = 1 + min(_EFFORT_PER_ROUND // effort, (budget.iterations or NEVER) // 50)
    incumbent = Incumbent[None].of(shop, request)

    def cool(walk: kernel.Walk) -> None:
        kernel.anneal(walk, per_round * _MOVES_PER_ITERATION, temperature)

    with side_by_side(cool, walks) as run_round:
        while True:
            leader = min(walks, key=lambda walk: int(walk.best[0]))
            value = int(leader.best[0])
            incumbent.offer(value, None, iterations)
            if value <= bound or budget.is_spent(iterations):
                break
            scale = max(1.0, float(leader.now.load.sum()) / len(shop.operations))
            scale *= math.sqrt(plant.excess_weight / _LEAST_WEIGHT)
            temperature = scale * cooled(
                _HOTTEST, _COLDEST, spent_share(budget, iterations, since=began)
            )
            run_round()
            iterations += per_round
    lanes = [
        row[1 : size + 1].tolist()
        for row, size in zip(leader.shortest.lanes, leader.shortest.size, strict=True)
    ]
    machine = [0] * len(shop.operations)
    for position, lane in enumerate(lanes):
        for job in lane:
            machine[job] = position
    return Proposal(
        plan=Plan([job for lane in lanes for job in lane], machine),
        value=value,
        bound=bound,
        history=incumbent.history,
        statistics={"moves": iterations * _MOVES_PER_ITERATION * len(walks)},
    )
