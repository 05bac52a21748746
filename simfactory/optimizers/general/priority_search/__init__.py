"""Changes priorities, machines and release delays, and judges each change by a run of the engine.

It needs none of the plant's rules, so it takes whatever shop the engine takes.
"""

from simfactory import engine
from simfactory.model.shop import Shop
from simfactory.optimizers.common.contract import Evaluator, Proposal, Request
from simfactory.optimizers.common.parameters import NoParameters
from simfactory.optimizers.common.refusals import due_date_obstacle

SUPPORTED = engine.SUPPORTED
Parameters = NoParameters


def obstacle(shop: Shop, objective: str, evaluator: Evaluator | None) -> str | None:
    if evaluator == "simulation":
        return "priority-search runs only on the compiled engine, not with --evaluator simulation"
    if unknown := engine.obstacle(shop):
        return f"priority-search cannot handle {unknown}"
    return due_date_obstacle("priority-search", shop, objective)


def solve(shop: Shop, request: Request) -> Proposal:
    with request.budget.compiling():
        from simfactory.optimizers.general.priority_search.search import PrioritySearch, warm_up

        warm_up()
    return PrioritySearch(shop, request).run()
