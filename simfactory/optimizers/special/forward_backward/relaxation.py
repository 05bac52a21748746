"""A start from the tabu search, for job shops whose machines are about as scarce as their crews."""

from dataclasses import replace

from simfactory.model.features import Feature, features_of
from simfactory.model.plan import Plan
from simfactory.model.shop import Shop
from simfactory.optimizers.common.bounds import lower_bound
from simfactory.optimizers.common.contract import Proposal, Request
from simfactory.optimizers.registry import METHODS

# Where the machines' own bound is a smaller share of the shop's, their best orders say little.
_LEAST_SHARE_OF_BOUND = 0.85


def without_crews(shop: Shop, request: Request) -> Shop | None:
    """Return the shop with unlimited crews, if the tabu search takes it and it is worth solving."""
    features, tabu = features_of(shop), METHODS["tabu"]
    if Feature.MULTIPLE_OPERATIONS not in features or Feature.CALENDARS in features:
        return None
    relaxed = replace(shop, operations=[replace(step, crews=()) for step in shop.operations])
    if tabu.obstacle(relaxed, request.objective, None, request.caps):
        return None
    alone, shared = (lower_bound(each, "makespan") or 0 for each in (relaxed, shop))
    return relaxed if alone >= _LEAST_SHARE_OF_BOUND * shared else None


def tabu_search(relaxed: Shop, request: Request, share: float, start: Plan | None) -> Proposal:
    """Its values ignore the crews, so the progress display does not hear of them."""
    budget = request.budget.part(share, reports=False)
    own = replace(request, algorithm="tabu", budget=budget, parameters={}, incumbent=start)
    return METHODS["tabu"].load().solve(relaxed, own)
