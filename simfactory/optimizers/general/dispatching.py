"""Dispatching rules as optimizers: the plan is what the plant does under the rule."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from simfactory.analysis.judge.verdict import Verdict, judge
from simfactory.analysis.metrics.levels import work_in_progress
from simfactory.model.features import Feature, features_of
from simfactory.model.plan import Plan
from simfactory.model.shop import Shop
from simfactory.model.trace import Trace
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.contract import Evaluator, Proposal, Request
from simfactory.optimizers.common.incumbent import Incumbent
from simfactory.optimizers.common.parameters import parse_parameters, setting
from simfactory.optimizers.common.replay import fitness_of, verdict_on
from simfactory.plant import run as plant

SUPPORTED = plant.SUPPORTED

# Fewer jobs in the plant are no cure for a missed deadline or pin, or for hours that run out.
_TOO_LATE = ("deadline", "pin", "unavailable")


@dataclass(frozen=True, kw_only=True)
class Parameters:
    wip_limit: int | None = setting(
        None, "most jobs in the plant at once; lowered if the run jams", min=1
    )


def obstacle(shop: Shop, objective: str, evaluator: Evaluator | None) -> str | None:
    return None


def solve(shop: Shop, request: Request) -> Proposal:
    return best_rule(shop, request, [request.algorithm])


def best_rule(shop: Shop, request: Request, rules: Iterable[str]) -> Proposal:
    """Try the rules in turn while there is time, the first in any case."""
    wip_limit = parse_parameters(Parameters, request.parameters).wip_limit
    budget, incumbent = request.budget, Incumbent[None].of(shop, request)
    best: tuple[int, Verdict, str, int | None] | None = None
    for rule in rules:
        began = budget.elapsed
        verdict, limit = dispatch(shop, rule, wip_limit, budget)
        fitness = fitness_of(verdict, request.objective, request.caps)
        if best is None or fitness < best[0]:
            best = fitness, verdict, rule, limit
        incumbent.offer(request.value_of(verdict), rule=rule)
        if budget.remaining < budget.elapsed - began:
            break
    assert best is not None
    _, verdict, rule, limit = best
    return Proposal(
        plan=verdict.trace.as_plan() if verdict.trace.is_finished else None,
        value=request.value_of(verdict),
        algorithm=rule,
        history=incumbent.history,
        statistics={} if limit is None else {"wip_limit": limit},
    )


def dispatch(
    shop: Shop, rule: str, wip_limit: int | None = None, budget: Budget | None = None
) -> tuple[Verdict, int | None]:
    """Run a rule, letting fewer jobs in until nothing jams. Return the verdict and that limit.

    The limit starts from ``wip_limit``, or else from the scenario's.
    Once the budget has room for only one more run, that has one job at a time, which cannot jam.
    """
    budget, wip_limit = budget or Budget(), wip_limit or shop.wip_limit
    while True:
        began = budget.elapsed
        trace = plant.run_rule(shop, rule, wip_limit=wip_limit)
        verdict = judge(trace)
        if trace.is_finished:
            verdict = _repeatable(verdict)
        if wip_limit == 1 or all(found.kind in _TOO_LATE for found in verdict.findings):
            return verdict, wip_limit
        has_time = budget.remaining > 2 * (budget.elapsed - began)
        wip_limit = lower_wip_limit(trace, wip_limit) if has_time else 1


def lower_wip_limit(jammed: Trace, wip_limit: int | None) -> int:
    in_plant = min(int(work_in_progress(jammed)[1].max()), wip_limit or len(jammed.shop.jobs))
    return max(1, in_plant * 2 // 3)


def _repeatable(verdict: Verdict) -> Verdict:
    """Return a run that the plant repeats when given its times.

    A rule hands out store places and crews before it knows the final orders, so a schedule with
    those orders can run differently.
    """
    shop, plan = verdict.trace.shop, verdict.trace.as_plan()
    if not features_of(shop) & {Feature.FINITE_STORES, Feature.CREWS} and verdict.is_feasible:
        return verdict
    if (timed := verdict_on(shop, plan)).is_feasible:
        return timed
    orders: Plan = replace(plan, start=None, end=None, setup_start=None)
    return verdict_on(shop, orders)
