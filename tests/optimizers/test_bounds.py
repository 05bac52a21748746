from pathlib import Path

import pytest

import simfactory as sf
from simfactory.model.indexing import shop_of
from simfactory.optimizers.common.bounds import lower_bound
from tests.optimizers.exhaustive import best_by_orders
from tests.random_shops import random_scenario


def job(name, *times, **options):
    steps = [sf.Operation(f"O{k}", machines) for k, machines in enumerate(times)]
    return sf.Job(name, steps, **options)


def bound(objective, jobs, machines="AB", **options):
    machines = [sf.Machine(each) if isinstance(each, str) else each for each in machines]
    return lower_bound(shop_of(sf.Scenario(machines, jobs, **options)), objective)


@pytest.mark.parametrize(("jobs", "operations"), [(2, 3), (3, 2), (4, 1)])
def test_no_schedule_beats_the_bound(jobs, operations):
    met = compared = 0
    for seed in range(60):
        shop = shop_of(random_scenario(seed, jobs=jobs, machines=2, operations=operations))
        for objective, best in best_by_orders(shop).items():
            found = lower_bound(shop, objective)
            assert found <= best, (seed, objective)
            met, compared = met + (found == best), compared + 1
    assert met > compared / 2


def test_the_case_study_has_at_least_the_bound_of_its_paper():
    scenario = sf.load(Path(__file__).parents[2] / "scenarios" / "wala_case_study.yaml")
    assert 180 <= lower_bound(shop_of(scenario), "makespan") <= 194


def test_a_machine_waits_for_its_first_part_and_its_last_has_a_way_to_go():
    jobs = [job(name, {"B": 2}, {"A": 10}, {"C": 3}) for name in "xy"]
    assert bound("makespan", jobs, "ABC") == 2 + 20 + 3


def test_work_confined_to_a_set_of_machines_is_shared_among_them():
    jobs = [job("x", {"A": 5, "B": 5}, copies=4), job("y", {"B": 1, "C": 1})]
    assert bound("makespan", jobs, "ABC") == 10


def test_chains_of_jobs_count_in_whatever_order_they_are_listed():
    jobs = [job("z", {"B": 7}, after=["x", "y"], due=10), job("x", {"A": 3}), job("y", {"A": 4})]
    assert bound("makespan", jobs) == 14
    assert bound("max_lateness", jobs) == 4


def test_every_family_but_the_first_needs_a_setup():
    jobs = [job(name, {"A": 1}, copies=2, family=name) for name in "xyz"]
    fresh = [sf.Machine("A", default_setup=5)]
    used = [sf.Machine("A", default_setup=5, initial_family="w")]
    assert bound("makespan", jobs, fresh) == 6 + 10
    assert bound("total_setup", jobs, fresh) == 10
    assert bound("total_setup", jobs, used) == 15


def test_jobs_queue_for_one_machine():
    jobs = [job(f"J{time}", {"A": time}, due=3, weight=2) for time in (1, 2, 3)]
    assert bound("total_completion", jobs) == 1 + 3 + 6
    assert bound("total_tardiness", jobs) == 2 * 3
    assert bound("tardy_jobs", jobs) == 1


def test_breaks_crews_and_transport_count():
    lunch = [sf.Machine("A", unavailable=[(4, 6)])]
    assert bound("makespan", [job("x", {"A": 3}, copies=2)], lunch) == 8
    manned = [sf.Job(m, [sf.Operation("o", {m: 4}, crews={"fitters": 1})]) for m in "AB"]
    assert bound("makespan", manned, crews=[sf.Crew("fitters", size=1)]) == 8
    way = [sf.Transport("A", "B", 2)]
    assert bound("makespan", [job("x", {"A": 1}, {"B": 1})], transport=way) == 4


def test_sums_beyond_64_bits_stay_exact():
    jobs = [job("x", {"A": 10**12}, copies=5000)]
    assert bound("total_completion", jobs) == 10**12 * 5000 * 5001 // 2


def test_lateness_has_no_bound_without_due_dates():
    assert bound("max_lateness", [job("x", {"A": 1})]) is None


def test_a_crew_bounds_by_the_people_that_each_operation_needs():
    jobs = [
        sf.Job(name, [sf.Operation("o", {name: 10}, crews={"fitters": need})])
        for name, need in {"A": 3, "B": 3, "C": 1, "D": 1}.items()
    ]
    plant = sf.Scenario(
        [sf.Machine(name) for name in "ABCD"], jobs, crews=[sf.Crew("fitters", size=4)]
    )
    assert lower_bound(shop_of(plant), "makespan") == 20
