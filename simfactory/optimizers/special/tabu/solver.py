"""Turns a shop into a graph, runs the search on it and words the proposal."""

from simfactory.model.shop import NEVER, Shop
from simfactory.optimizers.common.contract import Proposal, Request
from simfactory.optimizers.common.parameters import parse_parameters
from simfactory.optimizers.special.tabu.parameters import Parameters


def solve(shop: Shop, request: Request) -> Proposal:
    """Search for the machines and orders with the least makespan or maximum lateness."""
    objective, budget = request.objective, request.budget
    parameters = parse_parameters(Parameters, request.parameters)
    with budget.compiling():
        from simfactory.optimizers.common.bounds import lower_bound
        from simfactory.optimizers.special.tabu.search import TabuSearch, compile_kernels

        compile_kernels()

    bound = lower_bound(shop, objective) if request.bound is None else request.bound
    search = TabuSearch(shop, request, -NEVER if bound is None else bound)
    plan, value = search.run(parameters)
    return Proposal(
        plan=plan,
        value=value,
        bound=bound,
        history=search.incumbent.history,
        statistics={"evaluator": "kernel", "iterations": search.iterations, "walks": search.walks},
    )
