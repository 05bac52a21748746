"""The simulated trace as an optimizer's fitness."""

from collections.abc import Mapping
from dataclasses import replace

from simfactory.analysis.judge.verdict import Verdict, judge
from simfactory.model.features import FACTORY_FEATURES, Feature
from simfactory.model.frozen import EMPTY
from simfactory.model.plan import Plan
from simfactory.model.shop import Shop
from simfactory.plant.run import run_plan

INFEASIBLE = 2**61
"""Every fitness from here up belongs to an infeasible run."""

HANDED_OUT = {Feature.FINITE_STORES, Feature.CREWS, *FACTORY_FEATURES}
"""With these, places, crews or supplies may go to other work once a run's times are written down,
so its plan need not repeat it."""


def verdict_on(shop: Shop, plan: Plan) -> Verdict:
    return judge(run_plan(shop, plan), plan)


def orders_of(plan: Plan) -> Plan:
    """Return a plan without its times. Its batches and teams stay."""
    return replace(plan, start=None, end=None, setup_start=None)


def fitness(shop: Shop, plan: Plan, objective: str) -> int:
    """Return the objective in steps. Infeasible runs rank behind, by how far they are off."""
    return fitness_of(verdict_on(shop, plan), objective)


def fitness_of(verdict: Verdict, objective: str, caps: Mapping[str, int] = EMPTY) -> int:
    if verdict.is_feasible:
        values = verdict.objectives
        if excess := sum(max((values[name] or 0) - cap, 0) for name, cap in caps.items()):
            return INFEASIBLE + min(excess, INFEASIBLE)
        return min(values[objective] or 0, INFEASIBLE - 1)
    horizon = verdict.trace.shop.horizon + 1
    distance = sum(horizon if found.amount is None else found.amount for found in verdict.findings)
    return INFEASIBLE + min(distance + horizon * len(verdict.trace.waits), INFEASIBLE)
