"""Turns a shop into a graph, runs the search on it and words the proposal."""

from simfactory.analysis.metrics.objectives import in_units
from simfactory.model.shop import Shop
from simfactory.optimizers.common.contract import Proposal, Record, Request
from simfactory.optimizers.common.history import append_thinning
from simfactory.optimizers.common.parameters import parse_parameters
from simfactory.optimizers.special.tabu.parameters import Parameters

_MOST_HISTORY_ROWS = 400


def solve(shop: Shop, request: Request) -> Proposal:
    """Search for the machines and orders with the least makespan or maximum lateness."""
    objective, budget = request.objective, request.budget
    parameters = parse_parameters(Parameters, request.parameters)
    with budget.compiling():
        from simfactory.optimizers.common.bounds import lower_bound
        from simfactory.optimizers.special.tabu.network import NEVER
        from simfactory.optimizers.special.tabu.search import Search, compile_kernels

        compile_kernels()

    bound = lower_bound(shop, objective) if request.bound is None else request.bound
    search = Search(shop, request, NEVER if bound is None else bound)
    history: list[Record] = []

    def tell(value: int) -> None:
        best = in_units(shop, objective, value)
        budget.report(best, search.iterations)
        if not history or best != history[-1]["best"]:
            seconds = round(budget.elapsed, 3)
            row: Record = {"seconds": seconds, "iteration": search.iterations, "best": best}
            append_thinning(history, row, _MOST_HISTORY_ROWS)

    plan, value = search.run(parameters, tell)
    return Proposal(
        plan=plan,
        value=value,
        bound=bound,
        history=history,
        statistics={"evaluator": "kernel", "iterations": search.iterations, "walks": search.walks},
    )
