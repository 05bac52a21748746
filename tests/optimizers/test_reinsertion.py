import random
from dataclasses import replace

import pytest

import simfactory as sf
from simfactory.analysis.metrics.objectives import in_units
from simfactory.model.indexing import shop_of
from simfactory.model.scenario import OBJECTIVES
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.general import reinsertion
from simfactory.optimizers.registry import METHODS
from tests.optimizers.exhaustive import best_by_orders
from tests.random_shops import FEATURES, random_scenario
from tests.shorthand import job

REFUSED = ("any_order", "concurrent", "distinct", "same_order", "zero_times", "large_crews")
HONOURED = [name for name in FEATURES if name not in REFUSED]


def search(scenario, iterations=300, **options):
    options = {"workers": 1, "progress": False} | options
    return sf.solve(scenario, algorithm="reinsertion", iterations=iterations, **options)


def proposal(shop, objective, iterations, **options):
    request = Request(objective=objective, budget=Budget(iterations=iterations), **options)
    return reinsertion.solve(shop, request)


def with_stores(scenario, before, behind=0, **others):
    machines = [replace(m, input_store=before, output_store=behind) for m in scenario.machines]
    return replace(scenario, machines=machines, **others)


def job_shop(jobs, machines, seed=0):
    rng, names = random.Random(seed), [f"M{k}" for k in range(machines)]
    routes = ([(m, rng.randint(5, 60)) for m in rng.sample(names, machines)] for _ in range(jobs))
    listed = [
        sf.Job(f"J{j}", [sf.Operation(m, {m: time}) for m, time in route], due=40 * j + 200)
        for j, route in enumerate(routes)
    ]
    return sf.Scenario([sf.Machine(name) for name in names], listed)


def test_the_plant_runs_what_the_kernel_planned():
    solved = 0
    for seed in range(240):
        rng, objective = random.Random(seed), OBJECTIVES[seed % 6]
        features = ["stores", *rng.sample(HONOURED, rng.choice([0, 1, 2, 3, 5, 8]))]
        shop = shop_of(random_scenario(seed, features, jobs=rng.choice([4, 12]), operations=4))
        if METHODS["reinsertion"].obstacle(shop, objective):
            continue
        ours = proposal(shop, objective, 40, seed=seed)
        if ours.history:
            assert ours.verdict.findings == [], seed
            assert in_units(shop, objective, ours.value) == ours.history[-1]["best"], seed
            solved += 1
    assert solved >= 200


@pytest.mark.parametrize(("before", "behind"), [(0, 0), (1, 0), (0, 2), (2, 1), (3, 0)])
def test_a_shop_too_large_to_anneal_whole_is_rolled_through(before, behind):
    plant = with_stores(job_shop(90, 6), before, behind)
    first, rolled = (search(plant, count, objective="total_tardiness") for count in (1, 1200))
    assert first.feasible
    assert rolled.feasible
    assert rolled.objective.value == rolled.history["best"].iloc[-1] < first.objective.value


def test_tiny_shops_without_stores_reach_the_best_of_all_orders():
    for seed in range(6):
        scenario = with_stores(job_shop(3, 3, seed), 0, allow_swap=seed % 2 == 0)
        objective = ("makespan", "total_completion", "max_lateness")[seed % 3]
        best = best_by_orders(shop_of(scenario))[objective]
        assert search(scenario, objective=objective).objective.value == best, seed


@pytest.mark.parametrize(
    ("before", "behind", "swaps", "makespan"),
    [(0, 0, False, 20), (0, 0, True, 10), (1, 0, False, 10), (0, 1, False, 10), (2, 0, False, 10)],
)
def test_two_jobs_cross_only_by_a_swap_or_through_a_store(before, behind, swaps, makespan):
    crossing = [job("A", "M1:5 M2:5"), job("B", "M2:5 M1:5")]
    scenario = sf.Scenario([sf.Machine("M1"), sf.Machine("M2")], crossing)
    result = search(with_stores(scenario, before, behind, allow_swap=swaps))
    assert result.metrics["makespan"] == makespan


def test_more_places_give_shorter_plans():
    plant = job_shop(14, 6)
    none, one, four = (search(with_stores(plant, n), 1500).objective.value for n in (0, 1, 4))
    assert none > one > four


def test_it_goes_on_from_a_given_plan():
    shop = shop_of(with_stores(job_shop(14, 6), 0))
    good = proposal(shop, "makespan", 2000)
    assert proposal(shop, "makespan", 1).value > good.value
    assert proposal(shop, "makespan", 1, incumbent=good.plan).value <= good.value


def test_the_same_seed_and_workers_give_the_same_schedule():
    plant = with_stores(job_shop(90, 6), 1)
    one, other = (search(plant, 300, workers=2, seed=3).schedule for _ in range(2))
    assert one == other


def test_operations_of_no_length_are_planned():
    for seed in range(30):
        shop = shop_of(random_scenario(seed, ["stores", "zero_times", "setups"], jobs=12))
        assert proposal(shop, "makespan", 40).verdict.findings == [], seed


def test_they_are_refused_in_a_no_wait_job():
    scenario = sf.Scenario([sf.Machine("M1")], [job("A", "M1:0 M1:2", no_wait=True)])
    with pytest.raises(sf.UnsupportedError, match="operations of no length"):
        search(scenario)
