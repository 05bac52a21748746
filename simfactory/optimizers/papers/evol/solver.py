"""EVOL on a flow line: chooses the evaluator, runs the search and words the proposal."""

from collections.abc import Callable
from functools import partial

from simfactory.analysis.metrics.objectives import in_units
from simfactory.model.features import features_of
from simfactory.model.plan import Plan
from simfactory.model.shop import Shop
from simfactory.optimizers.common.contract import Proposal, Request
from simfactory.optimizers.common.parameters import parse_parameters
from simfactory.optimizers.papers.evol.bounds import lower_bound, relax
from simfactory.optimizers.papers.evol.coverage import beyond_kernel
from simfactory.optimizers.papers.evol.decoding import plan_of, rule_orders
from simfactory.optimizers.papers.evol.parameters import Parameters


def solve(shop: Shop, request: Request) -> Proposal:
    """Search for the best order of the jobs on a flow line."""
    objective, budget, custom = request.objective, request.budget, request.custom_objective
    parameters = parse_parameters(Parameters, request.parameters)
    with budget.compiling():
        from simfactory.optimizers.papers.evol.evaluators import (
            FunctionEvaluator,
            KernelEvaluator,
            line_of,
        )
        from simfactory.optimizers.papers.evol.scoring import Custom, Simulated
        from simfactory.optimizers.papers.evol.trains import Problem, search

    relaxed = relax(shop)
    bound = None if custom else lower_bound(shop, relaxed, objective)
    pose = partial(Problem, items=len(shop.jobs), target=bound, starters=rule_orders(shop, relaxed))
    is_simulated = request.evaluator == "simulation" or beyond_kernel(features_of(shop))
    plant = Simulated(shop, objective) if is_simulated else None
    if scorer := Custom(shop, custom, plant) if custom else plant:
        problem = pose(evaluator=FunctionEvaluator(scorer.score, budget), in_units=scorer.in_units)
        decode: Callable[[list[int]], Plan] = partial(plan_of, shop, objective=objective)
    else:
        evaluator = KernelEvaluator(line_of(shop, objective), budget)
        problem = pose(evaluator=evaluator, in_units=partial(in_units, shop, objective))
        decode = evaluator.plan_of
    # Populations in Python would only share one core's time. But a run that is counted in
    # iterations must come out the same with either evaluator.
    is_single = scorer is not None and budget.iterations is None
    populations = 1 if is_single else request.workers
    found = search(problem, parameters, budget, seed=request.seed, populations=populations)

    best = problem.in_units(found.value)
    statistics = {
        "evaluator": "simulation" if plant else "custom" if custom else "kernel",
        **found.statistics,
    }
    if custom:
        statistics["custom_objective"] = best
    elif objective == "makespan":
        statistics["lb1"] = in_units(shop, objective, relaxed.longest_job)
        statistics["lb2"] = in_units(shop, objective, relaxed.bottleneck)
    return Proposal(
        plan=decode(found.order),
        value=None if custom or best is None else found.value,
        bound=bound,
        history=found.history,
        statistics=statistics,
    )
