"""Gives each worker its first timetable, spends the budget in rounds, and makes the plan."""

import math
from functools import cache

import numpy as np

from simfactory.model.arrays import arrays_of
from simfactory.model.shop import Shop
from simfactory.optimizers.common.contract import Proposal, Request
from simfactory.optimizers.common.cooling import Cooling
from simfactory.optimizers.common.leader import WorkersIncumbent
from simfactory.optimizers.common.replay import verdict_on
from simfactory.optimizers.common.scoring import criteria_of
from simfactory.optimizers.common.threads import side_by_side
from simfactory.optimizers.common.timed_plan import timed_plan
from simfactory.optimizers.common.warming import smallest_problem
from simfactory.optimizers.special.timetabling.worker import Worker

_EFFORT_PER_ITERATION = 1000
_ITERATIONS_PER_ROUND = 200


@cache
def warm_up() -> None:
    """Compile or load the kernels, whose types are the same for every shop."""
    search(*smallest_problem())


def search(shop: Shop, request: Request) -> Proposal:
    budget, incumbent = request.budget, WorkersIncumbent(shop, request)
    arrays, criteria = arrays_of(shop), criteria_of(shop, request)
    workers = [Worker(shop, arrays, criteria, request.seed, k) for k in range(request.workers)]
    given = verdict_on(shop, request.incumbent) if request.incumbent else None
    dates = np.minimum(arrays.jobs["due"], arrays.jobs["deadline"])
    first = workers[0]
    if given and given.is_feasible:
        incumbent.offer(request.value_of(given), given)
        first.adopt(given.trace.machine, given.trace.start, given.trace.finish)
    first.construct(arrays.jobs["release"])
    first.construct(dates)
    for worker in workers[1:]:
        worker.walk = worker.walk._replace(
            best=first.walk.best.copy(), best_score=first.walk.best_score.copy()
        )
    effort, progress, cooling = 0, 0.0, Cooling(budget)

    can_search = incumbent.leader(workers, 0).score[0] < math.inf and len(first.walk.movable)
    with side_by_side(lambda worker: worker.work(effort, progress), workers) as run_round:
        for iterations, spent in cooling.rounds(_ITERATIONS_PER_ROUND) if can_search else ():
            if incumbent.meets(incumbent.bound):
                break
            effort, progress = iterations * _EFFORT_PER_ITERATION, spent
            run_round()
            incumbent.leader(workers, cooling.iterations)
    best = incumbent.leader(workers, cooling.iterations)
    plan = timed_plan(shop, best.walk.best) if best.score[0] < math.inf else None
    return incumbent.proposal(plan, cooling.iterations)
