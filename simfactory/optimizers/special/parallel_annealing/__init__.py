"""Annealing for the makespan of parallel machines with setups.

docs/algorithms/parallel_annealing.md describes it.
"""

from simfactory.model.features import Feature, features_of
from simfactory.model.shop import NOTHING, Shop
from simfactory.optimizers.common.bounds import lower_bound
from simfactory.optimizers.common.contract import Evaluator, Proposal, Request
from simfactory.optimizers.common.parameters import NoParameters
from simfactory.optimizers.common.refusals import overflow_obstacle

SUPPORTED = {
    Feature.ALTERNATIVE_MACHINES,
    Feature.SETUPS,
    Feature.SETUP_NEEDS_PART,
    Feature.AVAILABLE_FROM,
}
_MAX_SETUP_CELLS = 30_000_000
# The penalty counts a machine's load up to eleven times, and a move adds up several penalties.
_TIMES_IN_A_COST = 32


Parameters = NoParameters
"""None: the temperature follows from the scenario's times."""


def obstacle(shop: Shop, objective: str, evaluator: Evaluator | None) -> str | None:
    if objective != "makespan" or evaluator == "simulation":
        return "parallel-annealing minimizes the makespan, with its own kernel"
    # Its tables have a cell for each job on each machine, and there is a bay for each job.
    if (last := shop.machines[-1]).bay_of != NOTHING:
        return f"parallel-annealing cannot use the unlimited machine {last.id}"
    if (
        Feature.SETUPS in features_of(shop)
        and len(shop.machines) * len(shop.families) ** 2 > _MAX_SETUP_CELLS
    ):
        return f"parallel-annealing has no room for setups among {len(shop.families):,} families"
    return overflow_obstacle("parallel-annealing", shop, objective, _TIMES_IN_A_COST)


def solve(shop: Shop, request: Request) -> Proposal:
    with request.budget.compiling():
        from simfactory.optimizers.special.parallel_annealing.search import search

    return search(shop, request, request.bound or lower_bound(shop, "makespan") or 0)
