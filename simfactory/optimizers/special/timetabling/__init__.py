"""Places whole jobs in the gaps of a timetable, for shops in which jobs may not wait.

`timetable` holds the bookings, and is the place to begin reading. `fitting` finds the earliest gap
for one operation, and `placement` for a job. Two searches use that: `beam` builds timetables job by
job, and `annealing` removes a few jobs and places them again. A `worker` runs both on one thread,
and `search` spends the budget. docs/algorithms/timetabling.md describes the method.
"""

from simfactory.model.features import Feature
from simfactory.model.shop import Shop
from simfactory.optimizers.common.contract import Evaluator, Proposal, Request
from simfactory.optimizers.common.parameters import NoParameters
from simfactory.optimizers.common.refusals import EXACT_IN_FLOATS, objective_obstacle

SUPPORTED = {
    Feature.MULTIPLE_OPERATIONS,
    Feature.NO_WAIT,
    Feature.ALTERNATIVE_MACHINES,
    Feature.RELEASES,
    Feature.OPERATION_RELEASES,
    Feature.DEADLINES,
    Feature.JOB_PRECEDENCE,
    Feature.SETUPS,
    Feature.LOT_SETUPS,
    Feature.SETUP_NEEDS_PART,
    Feature.FINITE_STORES,
    Feature.AVAILABLE_FROM,
    Feature.CALENDARS,
    Feature.CREWS,
    Feature.TRANSPORT,
    Feature.RUNNING_WORK,
    Feature.PINNED_STARTS,
}

Parameters = NoParameters
"""None: widths and temperatures follow from the scenario and the budget."""


def obstacle(shop: Shop, objective: str, evaluator: Evaluator | None) -> str | None:
    if evaluator == "simulation":
        return "timetabling scores schedules with its own kernel only"
    return objective_obstacle("timetabling", shop, objective, limit=EXACT_IN_FLOATS)


def solve(shop: Shop, request: Request) -> Proposal:
    with request.budget.compiling():
        from simfactory.optimizers.special.timetabling.search import search, warm_up

        warm_up()
    return search(shop, request)
