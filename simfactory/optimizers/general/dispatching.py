"""Dispatching rules as optimizers: the plan is what the plant does under the rule."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from simfactory import engine
from simfactory.analysis.judge.verdict import Verdict, judge
from simfactory.analysis.metrics.levels import work_in_progress
from simfactory.model.features import FACTORY_FEATURES, Feature, features_of
from simfactory.model.shop import Shop
from simfactory.model.trace import Ints, Trace
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.contract import Evaluator, Proposal, Request
from simfactory.optimizers.common.incumbent import Incumbent
from simfactory.optimizers.common.max_waits import MaxWaits
from simfactory.optimizers.common.parameters import parse_parameters, setting
from simfactory.optimizers.common.replay import HANDED_OUT, fitness_of, orders_of, verdict_on
from simfactory.plant import run as plant

SUPPORTED = plant.SUPPORTED

# Fewer jobs in the plant are no cure for a missed deadline or pin, for hours that run out, or for a
# batch or a run that is too small.
_NOT_FROM_CROWDING = ("deadline", "pin", "unavailable", "batch", "min_run")
_SHARE_FOR_DELAYS = 0.7
# Above so many operations, the plant is too slow for all the runs that longest waits take.
_LARGE = 400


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
        verdict=None if verdict.trace.is_finished else verdict,
        algorithm=rule,
        history=incumbent.history,
        statistics={} if limit is None else {"wip_limit": limit},
    )


def dispatch(
    shop: Shop, rule: str, wip_limit: int | None = None, budget: Budget | None = None
) -> tuple[Verdict, int | None]:
    """Run a rule, letting fewer jobs in until nothing jams. Return the verdict and that limit.

    The limit starts from ``wip_limit``, or else from the scenario's.
    Once the budget has room for only one more run, that has one job at a time, which cannot jam
    unless jobs need each other, for materials or to fill a batch.
    """
    budget, wip_limit = budget or Budget(), wip_limit or shop.wip_limit
    runs: list[tuple[Verdict, int | None]] = []
    while True:
        began = budget.elapsed
        trace = _run_rule(shop, rule, wip_limit, budget)
        verdict = _repeatable(judge(trace)) if trace.is_finished else judge(trace)
        runs.append((verdict, wip_limit))
        if wip_limit == 1 or all(found.kind in _NOT_FROM_CROWDING for found in verdict.findings):
            break
        if len(runs) > 1 and _starves(verdict) and _faults(verdict) > _faults(runs[-2][0]):
            break
        has_time = budget.remaining > 2 * (budget.elapsed - began)
        wip_limit = lower_wip_limit(trace, wip_limit) if has_time else 1
    if not features_of(shop) & {*FACTORY_FEATURES, Feature.MIN_RUNS}:
        return runs[-1]
    return min(runs, key=lambda run: _faults(run[0]))


def lower_wip_limit(jammed: Trace, wip_limit: int | None) -> int:
    in_plant = min(int(work_in_progress(jammed)[1].max()), wip_limit or len(jammed.shop.jobs))
    return max(1, in_plant * 2 // 3)


def _faults(verdict: Verdict) -> tuple[int, int]:
    """Rank runs by the work that they leave undone, and then by how far they are off."""
    off = 0 if verdict.is_feasible else fitness_of(verdict, "makespan")
    return -len(verdict.trace.order), off


def _starves(verdict: Verdict) -> bool:
    """Whether work waits in vain for material, or batches or runs are short, for lack of jobs."""
    is_short = any(found.kind in ("batch", "min_run") for found in verdict.findings)
    return is_short or any(wait.reason == "material" for wait in verdict.trace.waits.values())


def _repeatable(verdict: Verdict) -> Verdict:
    """Return a run that the plant repeats when given its times.

    A rule hands out store places, crews and supplies before it knows the final orders, so a
    schedule with those orders can run differently. Without its times, the plant also holds work
    back for a longest wait.
    """
    shop, plan = verdict.trace.shop, verdict.trace.as_plan()
    if not features_of(shop) & HANDED_OUT and verdict.is_feasible:
        return verdict
    if (timed := verdict_on(shop, plan)).is_feasible:
        return timed
    if Feature.MAX_WAITS in features_of(shop) and len(shop.operations) > _LARGE:
        return timed
    untimed = verdict_on(shop, orders_of(plan))
    if not features_of(shop) & FACTORY_FEATURES:
        return untimed
    if untimed.is_feasible:
        # Supplies go out by the planned starts only once there are such.
        untimed = verdict_on(shop, untimed.trace.as_plan())
    return min(untimed, timed, key=_faults)


def _run_rule(shop: Shop, rule: str, wip_limit: int | None, budget: Budget) -> Trace:
    """Run a rule, and again with the work held back after which a lot has waited too long."""

    def run(not_before: Ints) -> Trace:
        steps = list(shop.operations)
        for k in not_before.nonzero()[0].tolist():
            steps[k] = replace(steps[k], release=int(not_before[k]))
        held = plant.run_rule(replace(shop, operations=steps), rule, wip_limit=wip_limit)
        return replace(held, shop=shop)

    trace = plant.run_rule(shop, rule, wip_limit=wip_limit)
    if Feature.MAX_WAITS not in features_of(shop):
        return trace
    again: Callable[[Ints], Trace] = run
    if len(shop.operations) > _LARGE and not engine.obstacle(shop):
        with budget.compiling():
            from simfactory.engine.running import Engine
            from simfactory.optimizers.general.priority_search import candidates

            candidates.load_engine()
        again = candidates.delayed_runs(Engine(shop), rule, wip_limit)
    mended = MaxWaits(shop).mended(trace, again, budget.part(_SHARE_FOR_DELAYS))
    return mended if mended.is_finished else trace
