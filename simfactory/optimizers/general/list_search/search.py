"""Spends the budget: first on the weights of the dispatching pass, then on annealing its list."""

import math
from functools import cache
from operator import itemgetter

import numpy as np

from simfactory.model.shop import NOTHING, Shop
from simfactory.optimizers.common.contract import Proposal, Request
from simfactory.optimizers.common.cooling import Cooling, cooled
from simfactory.optimizers.common.leader import WorkersIncumbent
from simfactory.optimizers.common.replay import verdict_on
from simfactory.optimizers.common.scoring import criteria_of
from simfactory.optimizers.common.threads import side_by_side
from simfactory.optimizers.common.tuning import PARENTS
from simfactory.optimizers.common.warming import smallest_problem
from simfactory.optimizers.general.annealing.stability import Stability
from simfactory.optimizers.general.list_search.building import empty_timetable
from simfactory.optimizers.general.list_search.chains import UNLISTED
from simfactory.optimizers.general.list_search.priorities import Priorities
from simfactory.optimizers.general.list_search.worker import Worker

_EFFORT_PER_ITERATION = 1000
_ITERATIONS_PER_ROUND, _ITERATIONS_PER_SECOND = 200, 20_000
# The *room* of a search is its effort over the square of the operations. Between little and ample
# room, the passes get less of the budget, and annealing takes more of the worse moves at first.
_ROOM, _TUNING_SHARE, _ACCEPTANCE = (50, 3000), (0.8, 0.08), (0.004, 0.08)
_ROOM_PER_COOLING, _MOST_COOLINGS = 30_000, 10
# Limits that the passes have not kept by this share of their time are left to annealing.
_TUNING_WHILE_INFEASIBLE = 0.3


@cache
def warm_up() -> None:
    """Compile or load the kernels, whose types are the same for every shop."""
    search(*smallest_problem())


def search(shop: Shop, request: Request, stability: Stability | None = None) -> Proposal:
    budget, incumbent = request.budget, WorkersIncumbent(shop, request)
    empty = empty_timetable(shop, criteria_of(shop, request))
    if stability:
        empty.demands["old_machine"], empty.demands["old_start"] = (
            stability.machine,
            stability.start,
        )
        for name in ("machine_price", "start_price"):
            empty.state[name] = getattr(stability, name)
    priorities = Priorities(shop, empty, request)
    workers = [Worker(empty, priorities, request.seed, k) for k in range(request.workers)]
    given = verdict_on(shop, request.incumbent) if request.incumbent else None
    if stability:
        workers[0].adopt(np.array(stability.machine), np.array(stability.start))
    if given and given.is_feasible:
        machine, start, value = given.trace.machine, given.trace.start, request.value_of(given)
        price = stability.price(machine.tolist(), start.tolist()) if stability else 0
        incumbent.offer(None if value is None else math.ceil(value + price), given)
        workers[0].adopt(machine, start)
    for weights in priorities.first_guesses():
        if not workers[0].parents or budget.remaining:
            workers[0].make_pass(weights)
    iterations = budget.iterations or min(budget.seconds, 1e6) * _ITERATIONS_PER_SECOND
    room = 1 + iterations * _EFFORT_PER_ITERATION / len(shop.operations) ** 2
    share, hottest = (
        float(np.interp(math.log(room), np.log(_ROOM), ends))
        for ends in (_TUNING_SHARE, _ACCEPTANCE)
    )
    if stability and workers[0].score < workers[0].parents[0][0]:
        # The passes know nothing of the old schedule.
        share /= 10
    cooling, effort, acceptance = Cooling(budget, until=share), 0, hottest

    def is_done() -> bool:
        incumbent.leader(workers, cooling.iterations)
        return not len(empty.chains) or incumbent.meets(incumbent.bound)

    with side_by_side(lambda worker: worker.tune(effort), workers) as run_round:
        for size, progress in cooling.rounds(_ITERATIONS_PER_ROUND):
            pool = {id(each): each for worker in workers for each in worker.parents}
            parents = sorted(pool.values(), key=itemgetter(0))[:PARENTS]
            if is_done() or (parents[0][0][0] and progress > _TUNING_WHILE_INFEASIBLE):
                break
            for worker in workers:
                worker.parents = parents
            effort = size * _EFFORT_PER_ITERATION
            run_round()
    cooling, cycle = Cooling(budget, cooling.iterations), NOTHING
    cycles = min(1 + int(room / _ROOM_PER_COOLING), _MOST_COOLINGS)
    with side_by_side(lambda worker: worker.anneal(effort, acceptance), workers) as run_round:
        for size, progress in cooling.rounds(_ITERATIONS_PER_ROUND):
            if is_done():
                break
            if int(cycles * progress) > cycle:
                cycle, best = int(cycles * progress), incumbent.leader(workers, cooling.iterations)
                for worker in workers:
                    worker.follow(best)
            effort = size * _EFFORT_PER_ITERATION
            acceptance = cooled(hottest, hottest / 8, cycles * progress % 1)
            run_round()
    best = incumbent.leader(workers, cooling.iterations)
    plan = best.plan(shop) if best.score[0] < UNLISTED else None
    return incumbent.proposal(plan, cooling.iterations)
