"""Searches on one sample of replications, chooses on a second, and reports on a third."""

import random
from dataclasses import replace
from fractions import Fraction

from simfactory import engine
from simfactory.analysis.judge.rows import plan_of, schedule_of
from simfactory.analysis.metrics.estimates import estimate
from simfactory.experiments import options, simulating
from simfactory.experiments.outcome import Objective, Outcome
from simfactory.experiments.robust.climbing import Climber
from simfactory.experiments.robust.padding import padded
from simfactory.experiments.robust.sample import Goal, Sample
from simfactory.experiments.sampling import Sampling
from simfactory.experiments.solving import Search, solved, stopping_on_interrupt
from simfactory.experiments.trial import draw_denominator
from simfactory.experiments.validating import validate
from simfactory.model.errors import InputError, UnsupportedError
from simfactory.model.indexing import shop_of
from simfactory.model.plan import Plan
from simfactory.model.scenario import Scenario
from simfactory.model.schedule import Schedule
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.general.priority_search.search import warm_up

_FRESH_REPLICATIONS = 1000
_SHARE_FOR_DETERMINISTIC = 0.25
_PADDING_LEVELS = (0.6, 0.75, 0.9)
_SHARE_FOR_EACH_PADDING = 0.1
# Operations that the search simulates for one plan.
_EFFORT = 20_000
_SMALLEST_SAMPLE, _LARGEST_SAMPLE = 100, 400


def solve_robustly(
    scenario: Scenario, search: Search, quantile: float | None, replications: int | None
) -> Outcome:
    if callable(search.objective):
        raise InputError("--robust takes a named objective, not a function")
    shop, request = shop_of(scenario), search.request(scenario.objective)
    if not shop.is_random:
        raise InputError("--robust needs a distribution or failures, and this scenario has none")
    goal = Goal(
        request.objective, None if quantile is None else options.share("quantile", quantile)
    )
    count = _FRESH_REPLICATIONS if replications is None else replications
    if obstacle := engine.obstacle(shop):
        raise UnsupportedError(f"--robust needs the compiled engine, which cannot run {obstacle}")
    # The search loads the engine in any case, so it pays even for a few replications.
    evaluator = request.evaluator or "kernel"
    fresh = Sampling(
        replications=count, seed=request.seed, workers=request.workers, evaluator=evaluator
    )
    with stopping_on_interrupt(request.budget):
        budget = request.budget.part(_SHARE_FOR_DETERMINISTIC, reports=False)
        first = solved(shop, replace(request, budget=budget))
        if first.plan is None or first.summary.violations:
            return first
        deterministic = schedule_of(shop, first.plan)
        schedule, tried = _search(scenario, deterministic, goal, request)
    outcome = simulating.simulate(
        replace(scenario, objective=goal.objective), schedule, None, fresh
    )
    (other,) = fresh.tallies([simulating.shop_trial(scenario, deterministic, None, fresh)])
    assert outcome.summary.risk is not None
    ours, theirs = (t.per_run[goal.objective] for t in (outcome.summary.risk.tally, other))
    gain = estimate(theirs - ours)
    planned = validate(scenario, schedule).summary.metrics[goal.objective]
    summary = replace(
        outcome.summary,
        command="solve",
        algorithm=first.summary.algorithm,
        objective=Objective(goal.objective, None if gain.mean is None else goal.of(ours)),
        statistics={
            "quantile": goal.quantile,
            "planned": planned,
            "deterministic_plan": None if gain.mean is None else goal.of(theirs),
            "deterministic_plan_planned": first.summary.objective.value,
            "deterministic_plan_status": first.summary.status,
            "mean_gain": gain.mean,
            "mean_gain_low": gain.interval and gain.interval.low,
            "mean_gain_high": gain.interval and gain.interval.high,
            "plans_tried": tried,
            "seconds": round(request.budget.elapsed, 3),
        },
    )
    return replace(outcome, summary=summary, scenario=scenario, plan=outcome.given, given=None)


def _search(
    scenario: Scenario, deterministic: Schedule, goal: Goal, request: Request
) -> tuple[Schedule, int]:
    planning, budget = shop_of(scenario), request.budget
    shop, baseline, _ = plan_of(scenario, deterministic, denominator=draw_denominator(planning))
    # Users' seeds are never negative, so no report is made on draws that the search has seen.
    sample = Sample(shop, -1 - request.seed, goal, baseline)
    size = min(_LARGEST_SAMPLE, max(_SMALLEST_SAMPLE, _EFFORT // len(shop.operations)))
    with budget.compiling():
        warm_up()
    climber, rng = Climber(shop, sample, size, request.seed), random.Random(request.seed)
    climber.start_from(baseline)
    for level in _PADDING_LEVELS:
        if budget.remaining:
            cautious = padded(scenario, level, Fraction(1, planning.clock.ticks_per_unit), rng)
            part = budget.part(_SHARE_FOR_EACH_PADDING, reports=False)
            plan = solved(shop_of(cautious), replace(request, budget=part)).plan
            if plan and all(plan.machine[k] in shop.operations[k].times for k in plan.order):
                climber.start_from(Plan(plan.order, plan.machine))
    climber.climb(budget.part(0.9))
    unseen = range(size, 3 * size)
    finalists = [baseline, climber.best.plan] if climber.best else [baseline]
    chosen = min(finalists, key=lambda plan: sample.score(sample.values(plan, unseen)))
    return schedule_of(shop, chosen), climber.tried
