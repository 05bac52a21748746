"""Picks the search for the kind of line, and words the proposal."""

from dataclasses import replace

from simfactory.model.shop import Shop
from simfactory.optimizers.common.contract import Proposal, Request
from simfactory.optimizers.common.incumbent import Incumbent
from simfactory.optimizers.common.parameters import parse_parameters
from simfactory.optimizers.common.replay import fitness
from simfactory.optimizers.special.iterated_greedy.coverage import is_serial
from simfactory.optimizers.special.iterated_greedy.parameters import Parameters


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
    incumbent = Incumbent[None].of(shop, request)

    def on_progress(value: int, iterations: int) -> None:
        best = value if given is None else min(value, given)
        incumbent.offer(best, None, iterations, iteration=iterations)

    if is_serial(shop):
        found = search_serial(shop, request, parameters, bound, on_progress)
    else:
        found = search_hybrid(shop, request, parameters, bound, on_progress, given)
    if given is not None and found.value is not None and given < found.value:
        found = replace(found, plan=request.incumbent, value=given)
    return replace(
        found, history=incumbent.history, statistics={"evaluator": "kernel", **found.statistics}
    )
