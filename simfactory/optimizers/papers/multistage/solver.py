"""The entry point, which checks the request before it brings in the compiler."""

from simfactory.model.shop import Shop
from simfactory.optimizers.common.contract import Proposal, Request
from simfactory.optimizers.common.parameters import parse_parameters
from simfactory.optimizers.papers.multistage.parameters import Parameters


def solve(shop: Shop, request: Request) -> Proposal:
    """Search the states stage by stage for the best schedule."""
    chosen = parse_parameters(Parameters, request.parameters)
    with request.budget.compiling():
        from simfactory.optimizers.papers.multistage.search import WideningSearch

    return WideningSearch(shop, request, chosen).run()
