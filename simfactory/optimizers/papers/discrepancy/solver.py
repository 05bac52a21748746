"""Chooses the evaluator and the pruning rules, runs a search and words the proposal."""

from simfactory.analysis.metrics.objectives import NEED_DUE_DATES, in_units
from simfactory.model.shop import Shop
from simfactory.optimizers.common.contract import Proposal, Request
from simfactory.optimizers.common.parameters import parse_parameters
from simfactory.optimizers.papers.discrepancy.coverage import (
    RULES,
    beyond_kernel,
    unfounded_rules,
)
from simfactory.optimizers.papers.discrepancy.parameters import JobRule, Parameters


def solve(shop: Shop, request: Request) -> Proposal:
    """Search the tree of job and machine choices by the method that the request names."""
    objective = request.objective
    parameters = parse_parameters(Parameters, request.parameters)
    with request.budget.compiling():
        from simfactory.optimizers.papers.discrepancy.problem import (
            priority_order,
            problem_of,
        )
        from simfactory.optimizers.papers.discrepancy.search import TreeSearch
        from simfactory.optimizers.papers.discrepancy.strategies import run

    problem, uncovered = problem_of(shop, objective), beyond_kernel(shop)
    kinds = problem.machines["kind"].tolist()
    off = _switched_off(parameters, request.algorithm) | unfounded_rules(
        objective, uncovered=uncovered, has_equal_machines=len(set(kinds)) < len(kinds)
    )
    search = TreeSearch(
        shop,
        request,
        problem,
        priority_order(shop, problem, parameters.job_rule or _usual_rule(objective)),
        switches=[rule not in off for rule in RULES],
        is_simulated=request.evaluator == "simulation" or bool(uncovered),
    )
    is_complete = run(search, request.algorithm, parameters)

    cuts = search.tree.rules["cuts"].tolist()
    statistics = {
        "evaluator": "simulation" if search.is_simulated else "kernel",
        "nodes": int(search.status.nodes),
        "improvements": search.improvements,
        "simulations": search.simulations,
        "discrepancy_limit": int(search.status.limit) if search.status.is_limited else None,
        "root_bound": in_units(shop, objective, search.bound),
        **{f"{rule}_cuts": count for rule, count in zip(RULES, cuts, strict=True)},
        "rules_off": "; ".join(f"{rule} ({off[rule]})" for rule in RULES if rule in off),
    }
    return Proposal(
        plan=search.plan(),
        value=None if search.best_in_units is None else search.best,
        bound=None if uncovered else search.best if is_complete else search.bound,
        history=[*search.history, search.row()],
        statistics=statistics,
    )


def _usual_rule(objective: str) -> JobRule:
    if objective == "makespan":
        return "latest-start"
    return "edd" if objective in NEED_DUE_DATES else "spt"


def _switched_off(parameters: Parameters, algorithm: str) -> dict[str, str]:
    off = {rule: "switched off" for rule in RULES if getattr(parameters, rule) is False}
    if parameters.global_dominance is None and algorithm != "branch-and-bound":
        off["global_dominance"] = f"not by default in {algorithm}"
    return off
