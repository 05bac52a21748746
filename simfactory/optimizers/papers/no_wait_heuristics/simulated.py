"""H3 and H4 with every trial order run in the plant."""

from collections.abc import Iterable

from simfactory.model.plan import Plan
from simfactory.model.shop import NOTHING, Shop
from simfactory.model.trace import Trace
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.papers.no_wait_heuristics.rules import PartialOrder
from simfactory.optimizers.special.no_wait.coverage import machines_of
from simfactory.plant.run import run_plan


def plan_of(shop: Shop, jobs: Iterable[int]) -> Plan:
    """Return the plan without times in which these jobs alone pass the line, in this order."""
    order = [operation for job in jobs for operation in shop.jobs[job].operations]
    listed = set(order)
    return Plan(order, [m if k in listed else NOTHING for k, m in enumerate(machines_of(shop))])


def take_step(shop: Shop, algorithm: str, partial: PartialOrder, step: int, budget: Budget) -> bool:
    """Place one more job. Return False, and change nothing, if the time runs out first."""
    order = partial.order.tolist()
    if algorithm == "h3":
        moves = [(source, step) for source in range(step, len(order))]
    else:
        moves = [(step, position) for position in range(step + 1)]
    trials = []
    for source, position in moves:
        if budget.is_spent():
            return False
        job = order[source]
        plan = plan_of(shop, [*order[:position], job, *order[position:step]])
        trace = run_plan(shop, plan)
        makespan = int(trace.finish.max())
        score = _idle_before(trace, job) if algorithm == "h3" else makespan
        is_stuck = len(trace.order) < len(plan.order)
        trials.append((is_stuck, score, source - position, source, position, makespan))
        budget.report(None)
    # Of equals, the shortest move wins: H3's first in the list, and H4's last position.
    *_, source, position, makespan = min(trials)
    order.insert(position, order.pop(source))
    partial.order[:] = order
    partial.job[step], partial.position[step] = order[position], position
    partial.makespan[step] = makespan
    return True


def _idle_before(trace: Trace, job: int) -> int:
    """Return the paper's st: from the other jobs' last end to this one's start, on its machines."""
    own, ends = trace.shop.jobs[job].operations, trace.finish.copy()
    ends[own.start : own.stop] = 0
    return sum(
        int(trace.start[k] - ends[trace.machine == trace.machine[k]].max(initial=0)) for k in own
    )
