"""Finds a robust plan, and reports on it with replications that the search has not seen."""

from dataclasses import replace

from simfactory import engine
from simfactory.analysis.judge.rows import schedule_of
from simfactory.analysis.metrics.estimates import estimate
from simfactory.experiments import options, simulating
from simfactory.experiments.outcome import Objective, Outcome
from simfactory.experiments.robust.sample import Goal
from simfactory.experiments.robust.search import safest
from simfactory.experiments.sampling import Sampling
from simfactory.experiments.solving import Search, refuse_priorities, solved, stopping_on_interrupt
from simfactory.experiments.validating import validate
from simfactory.model.errors import InputError, UnsupportedError
from simfactory.model.indexing import shop_of
from simfactory.model.objective import value_in
from simfactory.model.scenario import Scenario
from simfactory.optimizers.general.priority_search.candidates import load_engine

_FRESH_REPLICATIONS = 1000
_SHARE_FOR_DETERMINISTIC = 0.25


def solve_robustly(
    scenario: Scenario, search: Search, quantile: float | None, replications: int | None
) -> Outcome:
    if callable(search.objective):
        raise InputError("--robust takes a named objective, not a function")
    shop, request = shop_of(scenario), search.request(scenario.objective)
    refuse_priorities("--robust", request)
    if not shop.is_random:
        raise InputError(
            "--robust needs a distribution or failures, or else scrap, rework, sampling or"
            " maintenance, and this scenario has none"
        )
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
        with request.budget.compiling():
            load_engine()
        schedule, tried = safest(shop, [deterministic], goal, request)
    outcome = simulating.simulate(
        replace(scenario, objective=goal.objective), schedule, None, fresh
    )
    (other,) = fresh.tallies([simulating.shop_trial(scenario, deterministic, None, fresh)])
    assert outcome.summary.risk is not None
    ours, theirs = (
        value_in(t.per_run, goal.objective) for t in (outcome.summary.risk.tally, other)
    )
    gain = estimate(theirs - ours)
    planned = value_in(validate(scenario, schedule).summary.metrics, goal.objective)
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
