import random
from dataclasses import replace

import pytest

import simfactory as sf
from simfactory.model.indexing import shop_of
from simfactory.model.plan import Plan
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.common.replay import fitness
from simfactory.optimizers.registry import METHODS
from simfactory.optimizers.special import tabu
from tests.optimizers.exhaustive import best_by_orders
from tests.random_shops import FEATURES, random_scenario

HONOURED = ("alternatives", "releases", "job_precedence", "zero_times")
OBJECTIVES = ("makespan", "max_lateness")
NO_BOUND = -(10**9)

# Fisher and Thompson's 6 x 6 job shop, as pairs of machine and time. Its optimum is 55.
FT06 = (
    "2 1 0 3 1 6 3 7 5 3 4 6",
    "1 8 2 5 4 10 5 10 0 10 3 4",
    "2 5 3 4 5 8 0 9 1 1 4 7",
    "1 5 0 5 2 5 3 3 4 8 5 9",
    "2 9 1 3 4 5 5 4 0 3 3 1",
    "1 3 3 3 5 9 0 10 4 4 2 1",
)


def scenario_of(routes):
    """Each route is a list of {machine: time}."""
    names = sorted({machine for route in routes for times in route for machine in times})
    jobs = [
        sf.Job(f"J{j}", [sf.Operation(f"O{k}", times) for k, times in enumerate(route)])
        for j, route in enumerate(routes)
    ]
    return sf.Scenario([sf.Machine(name) for name in names], jobs)


def ft06(unit=1):
    rows = [row.split() for row in FT06]
    return scenario_of(
        [[{f"M{r[k]}": int(r[k + 1]) * unit} for k in range(0, 12, 2)] for r in rows]
    )


def job_shop(seed, jobs, machines):
    rng = random.Random(seed)
    orders = [rng.sample(range(machines), machines) for _ in range(jobs)]
    return scenario_of([[{f"M{m}": rng.randint(1, 99)} for m in order] for order in orders])


def search(shop, iterations, objective="makespan", **options):
    budget = Budget(iterations=iterations)
    return tabu.solve(shop, Request(objective=objective, budget=budget, **options))


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_value_is_the_plants_on_random_shops(objective):
    for seed in range(60):
        rng = random.Random(seed)
        features = rng.sample(HONOURED, rng.randint(0, 4))
        scenario = random_scenario(seed, features, jobs=9, machines=4, operations=5)
        jobs = [
            replace(job, due=None) if k and rng.random() < 0.3 else job
            for k, job in enumerate(scenario.jobs)
        ]
        shop = shop_of(replace(scenario, jobs=jobs))
        options = {"seed": seed, "bound": NO_BOUND, "parameters": {"patience": 500}, "workers": 2}
        found = search(shop, rng.choice([1, 100, 10_000]), objective, **options)
        assert found.value == fitness(shop, found.plan, objective), seed


def test_finds_the_optimum_of_exhaustive_search():
    for seed in range(25):
        shop = shop_of(random_scenario(seed, HONOURED, jobs=3, machines=2, operations=2))
        optima = best_by_orders(shop)
        for objective in OBJECTIVES:
            found = search(shop, 7000, objective, parameters={"patience": 50})
            assert found.bound <= found.value == optima[objective], seed


@pytest.mark.parametrize(("unit", "optimum"), [(1, 55), (0.125, 6.875), (10**11, 55 * 10**11)])
def test_solves_ft06_in_any_unit(unit, optimum):
    result = sf.solve(ft06(unit), algorithm="tabu", iterations=3000, workers=1)
    assert result.objective.value == optimum


def test_one_operation_takes_its_best_machine():
    result = sf.solve(scenario_of([[{"A": 5, "B": 3}]]), algorithm="tabu")
    assert (result.status, result.objective.value) == ("optimal", 3)


@pytest.mark.parametrize("iterations", [15_000, 45_000], ids=["windows", "population"])
def test_same_seed_workers_and_iterations_give_the_same_plan(iterations):
    shop = shop_of(job_shop(1, 12, 10))
    options = {"workers": 3, "parameters": {"patience": 200}, "bound": NO_BOUND}
    first, again, other = (search(shop, iterations, seed=seed, **options) for seed in (1, 1, 2))
    assert first.plan.order == again.plan.order != other.plan.order


def test_stops_at_the_bound_it_is_given():
    found = search(shop_of(ft06()), 10**9, bound=55)
    assert (found.value, found.bound) == (55, 55)


def test_is_never_worse_than_its_incumbent():
    shop = shop_of(job_shop(2, 15, 10))
    strong = search(shop, 20_000)
    # A plan's order binds each machine only, so it need not follow the routes.
    by_machine = sorted(strong.plan.order, key=strong.plan.machine.__getitem__)
    incumbent = Plan(by_machine, strong.plan.machine)
    assert search(shop, 5, incumbent=incumbent).value <= strong.value < search(shop, 5).value


def test_improves_on_a_poor_incumbent():
    shop = shop_of(ft06())
    job_by_job = Plan(range(36), [next(iter(step.times)) for step in shop.operations])
    assert search(shop, 5000, incumbent=job_by_job).value == 55


def test_a_machine_that_opens_after_the_end_does_not_stop_the_search():
    scenario = ft06()
    machines = [*scenario.machines, sf.Machine("late", available_from=1000)]
    assert search(shop_of(replace(scenario, machines=machines)), 5000).value == 55


def test_returns_its_best_when_interrupted():
    shop = shop_of(job_shop(3, 15, 15))
    seen = []

    def interrupt(progress):
        seen.append(progress.best)
        budget.interrupted = len(set(seen) - {None}) > 1

    budget = Budget(seconds=600, on_progress=interrupt)
    found = tabu.solve(shop, Request(objective="makespan", budget=budget, workers=2))
    assert found.value == seen[-1] == found.history[-1]["best"] < found.history[0]["best"]
    assert found.value == fitness(shop, found.plan, "makespan")


@pytest.mark.parametrize("feature", sorted(set(FEATURES) - set(HONOURED)))
def test_refuses_what_it_cannot_honour(feature):
    shops = (shop_of(random_scenario(seed, [feature])) for seed in range(10))
    reasons = {METHODS["tabu"].obstacle(shop, "makespan", None) for shop in shops} - {None}
    assert reasons
    assert all(reason.startswith("tabu cannot honour ") for reason in reasons)


def test_refuses_other_objectives_and_the_simulation():
    shop = shop_of(ft06())
    assert METHODS["tabu"].obstacle(shop, "makespan", "kernel") is None
    assert "not total_completion" in METHODS["tabu"].obstacle(shop, "total_completion", None)
    assert "no job has a due date" in METHODS["tabu"].obstacle(shop, "max_lateness", None)
    assert "no simulation evaluator" in METHODS["tabu"].obstacle(shop, "makespan", "simulation")
