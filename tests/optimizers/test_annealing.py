import random
from dataclasses import replace
from pathlib import Path

import pytest

import simfactory as sf
from simfactory.compiled.rng import new_rng
from simfactory.model.indexing import shop_of
from simfactory.model.rules import RULES
from simfactory.model.scenario import OBJECTIVES
from simfactory.model.shop import NOTHING
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.common.replay import verdict_on
from simfactory.optimizers.general import annealing, dispatching
from simfactory.optimizers.general.annealing.problem import Problem
from simfactory.optimizers.general.annealing.worker import Worker
from tests.random_shops import FEATURES, random_scenario

CASE_STUDY = Path(__file__).parents[2] / "scenarios" / "wala_case_study.yaml"
GENERAL = ("alternatives", "releases", "setups", "job_precedence")


def anneal(shop, objective, iterations=2000, stability=None, **options):
    request = Request(objective=objective, budget=Budget(iterations=iterations), **options)
    return annealing.solve(shop, request, stability=stability)


def by_rule(shop, objective):
    return dispatching.best_rule(shop, Request(objective=objective, budget=Budget()), RULES)


def medium_shop(features=GENERAL, seed=0):
    return shop_of(random_scenario(seed, features, jobs=40, machines=6, operations=5))


def one_machine(*jobs, **machine):
    made = [
        sf.Job(f"J{k + 1}", [sf.Operation("O1", {"M": time})], **fields)
        for k, (time, fields) in enumerate(jobs)
    ]
    return shop_of(sf.Scenario([sf.Machine("M", **machine)], made))


@pytest.mark.parametrize("feature", FEATURES)
def test_the_plant_keeps_the_times_of_any_list(feature):
    kept = 0
    for seed in range(25):
        features = [feature, *random.Random(f"{feature}{seed}").sample(FEATURES, seed % 9)]
        shop = shop_of(random_scenario(seed, features, jobs=8, machines=4, operations=4))
        problem, count = Problem(shop, OBJECTIVES[seed % 6]), len(shop.operations)
        worker = Worker(problem, new_rng(seed), problem.solution([NOTHING] * count, range(count)))
        worker.open()
        worker.anneal(300, 0.9)
        plan, (violation, value, _) = worker.plan(), worker.score
        if not violation:
            verdict = verdict_on(shop, plan)
            assert verdict.findings == []
            assert verdict.objectives[problem.objective] == worker.value() == value
            kept += 1
    assert kept >= 15


@pytest.mark.parametrize("seed", range(12))
def test_timing_from_checkpoints_equals_timing_afresh(seed):
    shop = medium_shop([*GENERAL, *random.Random(seed).sample(FEATURES, seed // 2)], seed)
    problem, count = Problem(shop, OBJECTIVES[seed % 6]), len(shop.operations)
    worker = Worker(problem, new_rng(seed), problem.solution([NOTHING] * count, range(count)))
    units = len(worker.run.order)
    worker.open(*((units // 4, units * 3 // 4 + 1) if seed % 2 else (0, units)))
    for moves in (7, 50, 400):
        worker.anneal(moves, 0.2)
        cost = worker.chain.control.cost
        worker.anneal(0, 0.2)
        assert worker.chain.control.cost == pytest.approx(cost)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_any_shop_gets_a_plan_that_holds_and_that_no_rule_beats(objective):
    feasible = compared = 0
    for seed in range(30):
        shop = shop_of(random_scenario(f"{objective}{seed}", jobs=7, operations=4))
        parameters = {"window": 8} if seed % 5 == 0 else {}
        found = anneal(shop, objective, workers=1 + seed % 2, parameters=parameters)
        if found.value is not None:
            verdict = verdict_on(shop, found.plan)
            assert (verdict.findings, verdict.objectives[objective]) == ([], found.value)
            feasible += 1
        if (rule := by_rule(shop, objective).value) is not None:
            assert found.bound <= found.value <= rule
            compared += 1
    assert feasible >= compared >= 24


@pytest.mark.parametrize("extra", ["transport", "crews", "stores", "no_wait", "same_order"])
@pytest.mark.parametrize("window", [None, 30])
def test_it_improves_on_the_rules(extra, window):
    shop = medium_shop([*GENERAL, extra])
    found = anneal(shop, "total_tardiness", 20_000, workers=2, parameters={"window": window})
    assert verdict_on(shop, found.plan).objectives["total_tardiness"] == found.value
    assert found.value < by_rule(shop, "total_tardiness").value


def test_it_finds_the_least_total_completion_of_the_case_study():
    shop = shop_of(sf.load(CASE_STUDY))
    found = anneal(shop, "total_completion", 3_000_000, workers=2, bound=1289)
    assert found.value == 1289


@pytest.mark.parametrize("window", [None, 20])
def test_the_same_seed_gives_the_same_schedule(window):
    shop = medium_shop()
    plans = [
        anneal(shop, "total_completion", seed=seed, workers=3, parameters={"window": window}).plan
        for seed in (1, 1, 2)
    ]
    first, again, other = ((plan.machine, plan.start) for plan in plans)
    assert first == again != other


@pytest.mark.parametrize("extra", ["transport", "crews", "stores"])
def test_it_is_never_worse_than_the_incumbent(extra):
    shop = medium_shop([*GENERAL, extra])
    good = anneal(shop, "total_completion", 30_000)
    assert anneal(shop, "total_completion", 1).value > good.value
    assert anneal(shop, "total_completion", 1, incumbent=good.plan).value <= good.value


def test_it_stops_at_the_bound():
    found = anneal(one_machine((3, {}), (4, {})), "makespan", 10**12)
    assert (found.value, found.bound, found.statistics["iterations"]) == (7, 7, 0)


def test_an_interrupted_search_still_returns_a_plan():
    shop, budget = medium_shop(), Budget(seconds=3600)
    budget.interrupted = True
    found = annealing.solve(shop, Request(objective="makespan", budget=budget))
    assert verdict_on(shop, found.plan).objectives["makespan"] == found.value


def test_a_deadline_comes_before_the_objective():
    shop = one_machine((1, {}), (1, {}), (10, {"deadline": 11}))
    assert anneal(shop, "total_completion").value == 1 + 11 + 12


def test_a_deadline_that_cannot_be_met_leaves_the_closest_plan_without_a_value():
    shop = one_machine((5, {"deadline": 6}), (5, {"deadline": 5}))
    found = anneal(shop, "makespan")
    assert (found.value, found.plan.start) == (None, [5, 0])


def test_default_setups_spare_a_repeated_family_and_count_the_initial_one():
    jobs = [(1, {"family": family}) for family in "abcabc"]
    shop = one_machine(*jobs, default_setup=5, initial_family="c", setups=[sf.Setup("a", "b", 2)])
    assert anneal(shop, "total_setup").value == 5 + 2


def test_a_blocked_part_waits_for_a_machine_that_starts_late():
    machines = [sf.Machine("A", output_store=0), sf.Machine("B", input_store=0, available_from=5)]
    job = sf.Job("J", [sf.Operation("O1", {"A": 1}), sf.Operation("O2", {"B": 1})])
    found = anneal(shop_of(sf.Scenario(machines, [job])), "makespan", evaluator="kernel")
    assert (found.plan.start, found.value) == ([0, 5], 6)


def test_ties_in_setups_go_to_early_completion():
    shop = one_machine(*((time, {"family": "a"}) for time in (5, 1, 3)), default_setup=4)
    assert anneal(shop, "total_setup", bound=-1).plan.start == [4, 0, 1]


def test_decimals_and_jobs_without_due_dates():
    shop = one_machine((0.1, {}), (0.25, {"due": 0.2, "weight": 0.5}), (1e6, {"due": 2e6}))
    result = sf.solve(
        shop.scenario, algorithm="annealing", objective="total_tardiness", iterations=100
    )
    assert result.objective.value == 0.025


def test_weights_may_exceed_64_bits_in_their_smallest_parts():
    shop = one_machine((4, {"due": 5, "weight": 1e12}), (5, {"due": 5, "weight": 0.123456789}))
    assert anneal(shop, "total_tardiness").value == 4 * 123456789


def test_the_plant_can_be_the_evaluator():
    shop = medium_shop()
    start = anneal(shop, "total_completion", 1, evaluator="simulation")
    found = anneal(shop, "total_completion", 200, evaluator="simulation")
    assert found.statistics["evaluator"] == "simulation"
    assert verdict_on(shop, found.plan).objectives["total_completion"] == found.value < start.value


@pytest.mark.parametrize(("price", "starts"), [(0.5, [1, 0]), (2, [0, 10])])
def test_work_moves_only_if_that_is_worth_its_price(price, starts):
    # Swapping gains 9 and moves the starts by 1 + 10.
    stability = annealing.Stability(machine=[0, 0], start=[0, 10], start_price=price)
    found = anneal(one_machine((10, {}), (1, {})), "total_completion", stability=stability)
    assert (found.plan.start, found.value) == (starts, sum(starts) + 11)


def test_work_waits_for_its_reference_start_and_new_work_fills_the_gap():
    stability = annealing.Stability(machine=[0, NOTHING], start=[7, NOTHING], start_price=3)
    found = anneal(one_machine((2, {}), (4, {})), "makespan", stability=stability)
    assert (found.plan.start, found.value) == ([7, 0], 9)


@pytest.mark.parametrize("window", [None, 20])
def test_a_higher_price_changes_fewer_machines(window):
    shop = medium_shop(seed=1)
    old = by_rule(shop, "makespan").plan
    count = annealing.Stability(machine=old.machine, start=old.start, machine_price=1)
    changes = []
    for price in (0, 10, 10**6):
        stability = replace(count, machine_price=price)
        plan = anneal(shop, "total_completion", 9000, stability, parameters={"window": window}).plan
        changes.append(count.price(plan.machine, plan.start))
    assert changes[0] > changes[1] > changes[2] == 0


def test_a_faulty_stability_is_refused():
    with pytest.raises(sf.InputError, match="start_price is -1"):
        annealing.Stability(machine=[], start=[], start_price=-1)
    with pytest.raises(sf.InputError, match="for all 1 operations"):
        anneal(one_machine((1, {})), "makespan", 1, annealing.Stability(machine=[], start=[]))
