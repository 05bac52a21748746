"""Holds the model against the plant, on random scenarios with every feature."""

import random
from dataclasses import replace

import pytest
from ortools.sat.python import cp_model

from simfactory.model.availability import Availability
from simfactory.model.features import Feature, features_of
from simfactory.model.indexing import shop_of
from simfactory.model.rules import RULES
from simfactory.model.scenario import OBJECTIVES
from simfactory.optimizers.common.bounds import lower_bound
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.common.heads import heads_of
from simfactory.optimizers.common.replay import verdict_on
from simfactory.optimizers.general import cp_sat
from simfactory.optimizers.general.cp_sat.cuts import add_store_rules
from simfactory.optimizers.general.cp_sat.formulation import decisions, formulate
from simfactory.optimizers.general.cp_sat.horizon import Horizon
from simfactory.optimizers.general.cp_sat.pools import pools_of
from simfactory.plant.run import run_rule
from tests.optimizers.exhaustive import best_by_orders
from tests.random_shops import FEATURES, random_scenario

# With these, starting late on purpose can beat every schedule of orders alone.
TIMING_MATTERS = {
    Feature.FINITE_STORES,
    Feature.CREWS,
    Feature.EXCLUSIVE,
    Feature.ANY_ORDER,
    Feature.NO_WAIT,
    Feature.SYNCHRONIZED,
}


def scenario_with(feature, seed, **size):
    rng = random.Random(f"{feature} {seed}")
    features = [feature, *rng.sample(FEATURES, rng.choice([0, 2, 4, 8]))]
    return random_scenario(rng.randrange(10**9), features, **size)


def with_twin(scenario):
    """Add a machine that nothing tells from the first."""
    first = scenario.machines[0]

    def doubled(step):
        twin = {"twin": step.machines[first.id]} if first.id in step.machines else {}
        return replace(step, machines={**step.machines, **twin})

    jobs = [replace(job, operations=list(map(doubled, job.operations))) for job in scenario.jobs]
    return replace(scenario, machines=[*scenario.machines, replace(first, id="twin")], jobs=jobs)


def solved(shop, objective):
    proposal = cp_sat.solve(shop, Request(objective=objective, budget=Budget(seconds=60)))
    if not proposal.infeasible:
        verdict = verdict_on(shop, proposal.plan)
        assert verdict.is_feasible
        assert verdict.objectives[objective] == proposal.value == proposal.bound
    if Feature.FINITE_STORES not in features_of(shop):
        assert not proposal.statistics.get("refused")
    return proposal


def check_against_all_orders(shop, objective):
    best, proposal = best_by_orders(shop), solved(shop, objective)
    if features_of(shop) & TIMING_MATTERS:
        assert not best or proposal.value <= best[objective]
    else:
        assert proposal.value == best.get(objective)


@pytest.mark.parametrize("feature", FEATURES)
def test_the_proved_optimum_is_that_of_exhaustive_search(feature):
    for seed, objective in enumerate(OBJECTIVES):
        jobs, operations = [(2, 2), (3, 1), (3, 2)][(seed + len(feature)) % 3]
        scenario = scenario_with(feature, seed, jobs=jobs, machines=2, operations=operations)
        check_against_all_orders(shop_of(scenario), objective)


def test_pooling_equal_machines_keeps_the_optimum():
    pooled = 0
    for seed in range(30):
        features = ["setups", "setup_needs_part", "breaks", "releases"][: seed % 5]
        shop = shop_of(with_twin(random_scenario(seed, features, jobs=4, machines=2, operations=1)))
        pooled += any(len(pool.machines) > 1 for pool in pools_of(shop, features_of(shop)))
        check_against_all_orders(shop, ["makespan", "max_lateness", "total_setup"][seed % 3])
    assert pooled > 20


@pytest.mark.parametrize("feature", FEATURES)
def test_larger_scenarios_are_proved_and_no_quick_bound_is_above_the_optimum(feature):
    for seed, objective in enumerate(random.Random(feature).sample(OBJECTIVES, 3)):
        shop = shop_of(scenario_with(feature, seed, jobs=4))
        proposal = solved(shop, objective)
        if proposal.plan:
            values = verdict_on(shop, proposal.plan).objectives
            assert all(lower_bound(shop, name) <= values[name] for name in OBJECTIVES)


@pytest.mark.parametrize("feature", ["stores", "swap", "crews", "shifts", "zero_times"])
def test_every_run_that_the_plant_accepts_is_a_solution(feature):
    checked = 0
    for seed in range(30):
        shop = shop_of(scenario_with(feature, seed, jobs=6, operations=3))
        trace = run_rule(shop, list(RULES)[seed % len(RULES)])
        if not trace.is_finished or not (verdict := verdict_on(shop, trace.as_plan())).is_feasible:
            continue
        horizon = Horizon(heads_of(shop), [verdict.trace.end] * len(shop.jobs), False)
        builder, stores = formulate(shop, None, horizon, lambda: False)
        if stores:
            add_store_rules(builder, stores)
        for variable, value in decisions(builder, verdict.trace.as_plan()):
            builder.model.add(variable == int(value))
        solver = cp_model.CpSolver()
        solver.parameters.num_workers = 1
        assert solver.solve(builder.model) == cp_model.OPTIMAL, seed
        checked += 1
    assert checked >= 15


@pytest.mark.parametrize("is_whole", [False, True])
@pytest.mark.parametrize("work", [0, 1, 3, 5])
def test_spans_on_a_calendar_are_those_of_the_plant(work, is_whole):
    hours = Availability([(0, 2), (11, 13)], [(5, 7), (8, 10)], 10)
    spans = hours.spans(work, is_whole, 0, 40)
    found = {start: span for span, first, last in spans for start in range(first, last + 1)}
    starts = (t for t in range(41) if hours.earliest_start(t, work * is_whole) == t)
    assert found == {start: hours.finish(start, work) - start for start in starts}
