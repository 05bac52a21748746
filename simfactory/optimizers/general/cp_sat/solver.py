"""CP-SAT as an optimizer: a first schedule, the search, and the wording of the proposal."""

import importlib
import sys
from collections.abc import Iterator
from dataclasses import replace

from simfactory.model.rules import OPENING_RULES
from simfactory.model.shop import Shop
from simfactory.optimizers.common.bounds import lower_bound
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.contract import Proposal, Request
from simfactory.optimizers.common.hopeless import hopeless_deadline, hopeless_route
from simfactory.optimizers.general import dispatching
from simfactory.optimizers.general.cp_sat.coverage import model_size
from simfactory.optimizers.general.cp_sat.incumbent import ReplayedIncumbent

_SHARE_FOR_RULES = 0.05
HANDFUL = 12
"""So many operations are proved in less time than a kernel takes to load."""

_SECONDS_TO_IMPORT = 0.3


def solve(shop: Shop, request: Request) -> Proposal:
    """Search for the best schedule, or prove that there is none."""
    if reason := hopeless_route(shop, request.budget) or hopeless_deadline(shop):
        return Proposal(plan=None, infeasible=reason)
    incumbent = ReplayedIncumbent(shop, request)
    if request.incumbent:
        incumbent.replay(request.incumbent)
    if incumbent.solution is None:
        asked = replace(request, parameters={})
        by_rule = dispatching.best_rule(shop, asked, _rules(request.budget))
        incumbent.closest = by_rule.plan
        if by_rule.plan and by_rule.value is not None:
            incumbent.replay(by_rule.plan)
    bounds = (request.bound, lower_bound(shop, request.objective))
    bound = max(bound for bound in bounds if bound is not None)
    found = Proposal(plan=None, bound=bound)
    is_brief = request.caps or (request.budget.is_part and len(shop.operations) <= HANDFUL)
    if is_brief and incumbent.is_beaten_by(bound):
        # Such a phase may have less time than the import takes, which is charged to the whole.
        with request.budget.compiling():
            importlib.import_module("ortools.sat.python.cp_model")
    needed = 0.0 if "ortools.sat.python.cp_model" in sys.modules else _SECONDS_TO_IMPORT
    if incumbent.is_beaten_by(bound) and request.budget.remaining > needed:
        found = _search(shop, request, incumbent, bound)
    return replace(
        found,
        plan=incumbent.solution.as_plan() if incumbent.solution else None,
        value=incumbent.value,
        history=incumbent.history,
        statistics={"model_size": model_size(shop), **found.statistics},
    )


def _rules(budget: Budget) -> Iterator[str]:
    until = budget.elapsed + _SHARE_FOR_RULES * budget.remaining
    for rule in OPENING_RULES:
        yield rule
        if budget.iterations is None and budget.elapsed > until:
            return


def _search(shop: Shop, request: Request, incumbent: ReplayedIncumbent, bound: int) -> Proposal:
    """Return what the search has proved. Its schedules go to the incumbent."""
    from simfactory.optimizers.common.cp_sat_runner import CpRunner
    from simfactory.optimizers.general.cp_sat.conflicts import explain
    from simfactory.optimizers.general.cp_sat.search import ModelSearch

    runner = CpRunner(request)
    search = ModelSearch(shop, request, runner, incumbent, bound)
    search.run()
    if search.is_infeasible:
        return Proposal(plan=None, infeasible=explain(shop, runner))
    return Proposal(plan=None, bound=search.bound, statistics={"refused": search.refusals})
