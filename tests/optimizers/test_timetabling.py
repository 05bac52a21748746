import random
from dataclasses import replace

import pytest

import simfactory as sf
from simfactory.model.indexing import shop_of
from simfactory.model.objective import ALL_OBJECTIVES
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.common.replay import verdict_on
from simfactory.optimizers.general import dispatching
from simfactory.optimizers.special import timetabling
from tests.random_shops import FEATURES, random_scenario, with_pins
from tests.shorthand import NO_STORES, job, machines

TAKEN = [f for f in FEATURES if f not in ("any_order", "concurrent", "distinct", "same_order")]


def request(objective="makespan", iterations=60, **options):
    return Request(objective=objective, budget=Budget(iterations=iterations), **options)


def search(scenario, iterations=200, **options):
    options = {"algorithm": "timetabling", "workers": 1, "progress": False} | options
    return sf.solve(scenario, iterations=iterations, **options)


def job_shop(seed, jobs, width=5, scale=1):
    rng, names = random.Random(seed), "ABCDEFGH"[:width]

    def route():
        return [sf.Operation(m, {m: scale * rng.randint(1, 99)}) for m in rng.sample(names, width)]

    return sf.Scenario(list(names), [sf.Job(k, route(), no_wait=True) for k in range(jobs)])


def test_the_plan_holds_and_its_value_is_the_plants():
    solved = missed = 0
    for seed in range(210):
        rng, objective = random.Random(seed), ALL_OBJECTIVES[seed % len(ALL_OBJECTIVES)]
        features = ["no_wait", *rng.sample(TAKEN, rng.choice([1, 2, 4, 6, 9, 14]))]
        scenario = random_scenario(seed, features, jobs=8, machines=4, operations=4)
        shop = shop_of(with_pins(scenario, seed, 0.1) if seed % 5 == 0 else scenario)
        ours = timetabling.solve(shop, request(objective, seed=seed))
        if ours.value is None:
            missed += dispatching.best_rule(shop, request(), ["fifo"]).value is not None
            continue
        verdict = verdict_on(shop, ours.plan)
        assert (verdict.findings, verdict.objectives[objective]) == ([], ours.value), seed
        solved += 1
    assert solved >= 165
    assert missed <= 4


def test_small_job_shops_come_close_to_the_proved_optimum():
    gaps = []
    for seed in range(5):
        scenario = job_shop(seed, 6, width=4)
        proved = search(scenario, None, algorithm="cp-sat", time_limit=60, workers=2)
        assert proved.status == "optimal"
        gaps.append(search(scenario, 1000).objective.value / proved.objective.value - 1)
    assert gaps.count(0) >= 4
    assert max(gaps) < 0.03


def test_a_larger_job_shop_is_far_better_than_by_a_rule_in_any_unit_of_time():
    by_rule = search(job_shop(0, 25), algorithm="fifo").objective.value
    for scale in (1, 1_000_003):
        assert search(job_shop(0, 25, scale=scale), 1000).objective.value < 0.75 * scale * by_rule


@pytest.mark.parametrize(("allow_swap", "makespan"), [(True, 6), (False, 12)])
def test_parts_change_places_only_where_the_plant_allows_it(allow_swap, makespan):
    jobs = [job("J1", "A:3 B:3", no_wait=True), job("J2", "B:3 A:3", no_wait=True)]
    result = search(sf.Scenario(machines("AB", **NO_STORES), jobs, allow_swap=allow_swap))
    assert (result.feasible, result.objective.value) == (True, makespan)


def test_a_running_job_keeps_the_machine_that_it_goes_to():
    at = {"operation": "a", "machine": "A", "remaining": 4}
    jobs = [job("waiting", "B:9", due=9), job("cast", "A:5 B:2", no_wait=True, at=at, due=99)]
    result = search(sf.Scenario(["A", "B"], jobs), objective="total_tardiness")
    assert [(e.job, e.start) for e in result.schedule] == [("cast", 0), ("cast", 4), ("waiting", 6)]


def test_a_job_is_held_back_to_end_on_its_due_date():
    jobs = [job("J1", "A:3 B:4", no_wait=True, due=50), job("J2", "B:2 A:2", no_wait=True, due=20)]
    result = search(sf.Scenario(["A", "B"], jobs), objective="total_tardiness, total_earliness")
    assert (result.metrics["total_tardiness"], result.metrics["total_earliness"]) == (0, 0)


def test_it_goes_on_from_the_incumbent_and_stops_at_the_bound():
    shop = shop_of(job_shop(1, 15))
    good = timetabling.solve(shop, request(iterations=1000))
    assert timetabling.solve(shop, request(iterations=1)).value > good.value
    again = timetabling.solve(shop, request(iterations=1, incumbent=good.plan))
    assert again.value <= good.value
    ended = timetabling.solve(shop, request(iterations=10**9, bound=good.value + 200))
    assert ended.value <= good.value + 200


def test_auto_falls_back_on_a_general_search_if_no_place_is_found():
    # The parts can only pass each other through the store, which timetabling does not count on.
    jobs = [
        job(name, route, at={"operation": "a", "machine": route[0], "remaining": 3})
        for name, route in (("J1", "A:3 B:3"), ("J2", "B:3 A:3"))
    ]
    jobs += [job(f"N{k}", f"A:{k} B:{70 - k} A:1", no_wait=True) for k in range(1, 40)]
    scenario = sf.Scenario(machines("AB", input_store=1, output_store=0), jobs)
    assert search(scenario).status == "unknown"
    result = search(scenario, 1, algorithm="auto")
    assert result.feasible
    assert "timetabling, " in result.statistics["methods"]


def test_it_refuses_routes_in_any_order():
    scenario = job_shop(0, 3)
    jobs = [replace(each, routing="any_order") for each in scenario.jobs]
    with pytest.raises(sf.UnsupportedError, match="timetabling cannot honour routing: any_order"):
        search(replace(scenario, jobs=jobs))
