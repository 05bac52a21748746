import random

import pytest

import simfactory as sf
from simfactory.model.scenario import OBJECTIVES
from tests.random_shops import random_scenario
from tests.shorthand import NO_STORES, job, machines


def solved(scenario, **options):
    return sf.solve(scenario, **{"iterations": 100, "workers": 1, "progress": False, **options})


def shop(route_of, jobs, **options):
    rng = random.Random(0)

    def operations():
        steps = enumerate(route_of(rng))
        return [sf.Operation(k, {m: rng.randint(1, 99) for m in step}) for k, step in steps]

    stores = dict.fromkeys(NO_STORES, options.pop("stores", None))
    plant = machines("ABCDEF", default_setup=options.pop("setup", 0), **stores)
    return sf.Scenario(plant, [sf.Job(k, operations(), due=500, **options) for k in range(jobs)])


@pytest.mark.parametrize(
    ("scenario", "objective", "search"),
    [
        (shop(lambda _: "ABCDEF", 50, no_wait=True), "makespan", "or-opt"),
        (shop(lambda _: ["ABC"], 300, setup=9), "makespan", "parallel-annealing"),
        (shop(lambda _: "ABCDEF", 50), "makespan", "iterated-greedy"),
        (shop(lambda rng: rng.sample("ABCDEF", 6), 50), "makespan", "tabu"),
        (shop(lambda rng: rng.sample("ABCDEF", 6), 30, no_wait=True), "makespan", "timetabling"),
        (shop(lambda rng: rng.sample("ABCDEF", 6), 30, stores=0), "makespan", "reinsertion"),
        (shop(lambda rng: rng.sample("ABCDEF", 6), 50, setup=9), "total_tardiness", "annealing"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_structure_picks_the_search_and_runs_repeat(scenario, objective, search):
    first, second = (solved(scenario, objective=objective, workers=2) for _ in range(2))
    assert first.statistics["methods"] == f"edd, {search}"
    assert first.objective.value < solved(scenario, algorithm="edd").metrics[objective]
    assert first.schedule == second.schedule


def test_any_small_shop_gets_a_valid_schedule_or_a_proof_that_there_is_none():
    proved = 0
    for seed in range(60):
        scenario, objective = random_scenario(seed, jobs=4), OBJECTIVES[seed % len(OBJECTIVES)]
        result = solved(scenario, objective=objective, iterations=1000)
        assert result.status != "unknown", seed
        if result.feasible:
            assert sf.validate(scenario, result.schedule).metrics == result.metrics, seed
        proved += result.status == "optimal"
    assert proved >= 55


def test_the_plan_avoids_a_deadlock():
    jobs = [job("J1", "A:3 B:3"), job("J2", "B:3 A:3")]
    result = solved(sf.Scenario(machines("AB", **NO_STORES), jobs))
    assert (result.status, result.objective.value) == ("optimal", 12)


def test_deadlines_in_conflict_are_named():
    jobs = [job("axle", "A:5", deadline=6), job("hub", "B:1"), job("wheel", "A:5", deadline=7)]
    result = solved(sf.Scenario(["A", "B"], jobs))
    assert (result.status, result.schedule) == ("infeasible", None)
    assert [name in result.message for name in ("axle", "hub", "wheel")] == [True, False, True]
