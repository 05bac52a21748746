"""Which scenarios or-opt takes, and what it may claim about them."""

from simfactory.analysis.metrics.objectives import in_units
from simfactory.model.features import Feature
from simfactory.model.shop import Shop
from simfactory.optimizers.common.bounds import lower_bound
from simfactory.optimizers.common.contract import Evaluator, Proposal, Request
from simfactory.optimizers.common.parameters import parse_parameters
from simfactory.optimizers.special.no_wait.coverage import (
    PLAIN,
    beyond_plain,
    can_overtake,
    line_obstacle,
    skips_stages,
)
from simfactory.optimizers.special.no_wait.goal import goal_of, value_of
from simfactory.optimizers.special.no_wait.line import earliest_starts, line_of, timed_plan
from simfactory.optimizers.special.or_opt.parameters import Parameters

SUPPORTED = PLAIN | {Feature.SETUPS, Feature.FINITE_STORES}

MAX_JOBS = 5000
"""A matrix of all pairs then takes 200 MB."""


def obstacle(shop: Shop, objective: str, evaluator: Evaluator | None) -> str | None:
    """Return why or-opt cannot take the scenario, or None if it can."""
    if reason := line_obstacle("or-opt", shop, objective):
        return reason
    if Feature.FINITE_STORES in beyond_plain(shop):
        return "or-opt cannot honour finite stores together with transport times"
    if evaluator == "simulation":
        return "or-opt works on a matrix of delays, and cannot use --evaluator simulation"
    if len(shop.jobs) > MAX_JOBS:
        return f"or-opt takes up to {MAX_JOBS:,} jobs, and the scenario has {len(shop.jobs):,}"
    if skips_stages(shop):
        if len(shop.operations) == len(shop.jobs):
            return "or-opt needs a flow line, but no job goes from one machine to another"
        if any(machine.has_setups for machine in shop.machines):
            return "or-opt cannot honour setups on a line where jobs skip stages"
    return None


def solve(shop: Shop, request: Request) -> Proposal:
    """Search for the best order of the jobs on a no-wait line."""
    objective, budget = request.objective, request.budget
    parameters = parse_parameters(Parameters, request.parameters)
    with budget.compiling():
        from simfactory.optimizers.special.or_opt.search import search

    line = line_of(shop)
    bound = max(each for each in (request.bound, lower_bound(shop, objective)) if each is not None)
    found = search(shop, line, request, parameters, bound)
    order = found.solution if found else line.release[:-1].argsort(kind="stable")
    starts = earliest_starts(shop, line, order)
    plan = timed_plan(shop, line, order, starts)
    if found is None:
        return Proposal(plan=plan, bound=bound)

    value, history, statistics = found.value, found.history, found.statistics
    has_skips = skips_stages(shop)
    if has_skips:
        # The matrix keeps a job in line at the stages that it skips. The plant does not.
        value = value_of(goal_of(shop, line, objective), order, starts)
        best = in_units(shop, objective, value)
        history.append({**history[-1], "seconds": budget.elapsed, "best": best})
    if has_skips or can_overtake(shop):
        statistics.pop("bound_from", None)
    else:
        bound = found.bound
    return Proposal(
        plan=plan,
        value=value,
        bound=bound,
        history=history,
        statistics={"iterations": found.iterations, "bound_from": "workload", **statistics},
    )
