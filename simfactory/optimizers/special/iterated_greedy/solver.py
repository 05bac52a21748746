"""Picks the search for the kind of line, and words the proposal."""

from dataclasses import replace

from simfactory.analysis.metrics.objectives import in_units
from simfactory.model.shop import Shop
from simfactory.optimizers.common.contract import Proposal, Record, Request
from simfactory.optimizers.common.history import append_thinning
from simfactory.optimizers.common.parameters import parse_parameters
from simfactory.optimizers.common.replay import fitness
from simfactory.optimizers.special.iterated_greedy.coverage import is_serial
from simfactory.optimizers.special.iterated_greedy.parameters import Parameters

_MOST_HISTORY_ROWS = 300


def solve(shop: Shop, request: Request) -> Proposal:
    """Search for the best order of the jobs on a flow line."""
    objective, budget = request.objective, request.budget
    parameters = parse_parameters(Parameters, request.parameters)
    with budget.compiling():
        from simfactory.optimizers.common.bounds import lower_bound
        from simfactory.optimizers.special.iterated_greedy.search import (
            search_hybrid,
            search_serial,
        )

    bound = lower_bound(shop, objective) if request.bound is None else request.bound
    assert bound is not None, "only a lateness without due dates has no bound"
    given = fitness(shop, request.incumbent, objective) if request.incumbent else None
    if given is not None and given <= bound:
        return Proposal(plan=request.incumbent, value=given, bound=bound)
    history: list[Record] = []

    def tell(value: int, iterations: int) -> None:
        best = in_units(shop, objective, value if given is None else min(value, given))
        budget.report(best, iterations)
        if not history or best != history[-1]["best"]:
            row = {"seconds": round(budget.elapsed, 3), "iteration": iterations, "best": best}
            append_thinning(history, row, _MOST_HISTORY_ROWS)

    if is_serial(shop):
        found = search_serial(shop, request, parameters, bound, tell)
    else:
        found = search_hybrid(shop, request, parameters, bound, tell, given)
    if given is not None and found.value is not None and given < found.value:
        found = replace(found, plan=request.incumbent, value=given)
    return replace(found, history=history, statistics={"evaluator": "kernel", **found.statistics})
