"""A genetic search with forward-backward improvement, for shops that share crews.

A solution is a list of the operations and a machine for each. `decoder` turns it into a schedule by
serial schedule generation, and books the crews in `profiles`. `layout` holds their tables, and is
the place to begin reading. `breeding` makes and selects children, and `search` spends the budget.
"""

from simfactory.model.features import BASIC_FEATURES, Feature
from simfactory.model.shop import Shop
from simfactory.optimizers.common.contract import Evaluator, Proposal, Request
from simfactory.optimizers.common.parameters import NoParameters
from simfactory.optimizers.common.refusals import EXACT_IN_FLOATS, objective_obstacle

SUPPORTED = BASIC_FEATURES - {
    *(Feature.FINITE_STORES, Feature.NO_WAIT, Feature.ANY_ORDER, Feature.EXCLUSIVE),
    *(Feature.SYNCHRONIZED, Feature.DISTINCT_MACHINES, Feature.SAME_ORDER),
}
# The search for a gap makes one schedule take quadratic time, and nothing can interrupt it.
_MOST_OPERATIONS = 10_000

Parameters = NoParameters
"""None: the size of the population follows from the shop and the budget."""


def obstacle(shop: Shop, objective: str, evaluator: Evaluator | None) -> str | None:
    name = "forward-backward"
    if evaluator == "simulation":
        return f"{name} runs only on its own kernel, not with --evaluator simulation"
    if len(shop.operations) > _MOST_OPERATIONS:
        return f"{name} takes at most {_MOST_OPERATIONS:,} operations"
    return objective_obstacle(name, shop, objective, limit=EXACT_IN_FLOATS)


def solve(shop: Shop, request: Request) -> Proposal:
    with request.budget.compiling():
        from simfactory.optimizers.special.forward_backward.search import GeneticSearch, warm_up

        warm_up()
    return GeneticSearch(shop, request).run()
