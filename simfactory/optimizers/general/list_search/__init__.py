"""Plans with batches, waits, tools, skills and materials, by booking a list of work into gaps.

`layout` describes the data, and is the place to begin reading; `building` fills it. `booking` finds
and takes a place for one operation, with `profiles` and `transfers`, and `chains` does so for
operations that a limit ties together. `dispatch` builds a list by the rule of `priorities`, and
`annealing` changes it by `moves`. A `worker` runs both on one thread, and `search` spends the
budget. docs/algorithms/list_search.md describes the method.
"""

from simfactory.model.features import FACTORY_FEATURES, Feature
from simfactory.model.shop import Shop
from simfactory.optimizers.common.contract import Evaluator, Proposal, Request
from simfactory.optimizers.common.parameters import NoParameters
from simfactory.optimizers.common.refusals import EXACT_IN_FLOATS, objective_obstacle
from simfactory.optimizers.general.annealing.stability import Stability
from simfactory.optimizers.special import timetabling

SUPPORTED = (timetabling.SUPPORTED | FACTORY_FEATURES) - {Feature.FINITE_STORES}

Parameters = NoParameters
"""None: weights and temperatures follow from the scenario and the budget."""


def obstacle(shop: Shop, objective: str, evaluator: Evaluator | None) -> str | None:
    if evaluator == "simulation":
        return "list-search scores schedules with its own kernel only"
    return objective_obstacle("list-search", shop, objective, limit=EXACT_IN_FLOATS)


def solve(shop: Shop, request: Request, *, stability: Stability | None = None) -> Proposal:
    """With ``stability``, the value includes its price."""
    with request.budget.compiling():
        from simfactory.optimizers.general.list_search.search import search, warm_up

        warm_up()
    return search(shop, request, stability)
