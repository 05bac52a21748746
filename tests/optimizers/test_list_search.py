import random
from dataclasses import replace

import pytest

import simfactory as sf
from simfactory.model.indexing import shop_of
from simfactory.model.objective import ALL_OBJECTIVES
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.common.replay import verdict_on
from simfactory.optimizers.general import dispatching, list_search
from simfactory.optimizers.general.annealing.stability import Stability
from simfactory.optimizers.lineup import Lineup
from tests.random_shops import FEATURES, PLANNED_FACTORY, random_factory, with_pins
from tests.shorthand import NO_STORES, job, machines

REFUSED = ("any_order", "concurrent", "distinct", "same_order", "stores", "swap")
TAKEN = [feature for feature in FEATURES if feature not in REFUSED]


def search(scenario, iterations=300, **options):
    options = {"algorithm": "list-search", "workers": 1, "progress": False} | options
    return sf.solve(scenario, iterations=iterations, **options)


def starts(result):
    return {(entry.job, entry.operation): entry.start for entry in result.schedule}


def oven(capacity, minimum=0):
    return sf.Machine("O", batch=sf.Batch(capacity, minimum=minimum))


def lagged_shop(seed, jobs):
    rng = random.Random(seed)

    def route():
        visits = enumerate(rng.sample("ABCDE", 5))
        return [
            sf.Operation(m, {m: rng.randint(10, 99)}, max_wait=20 if k else None) for k, m in visits
        ]

    return sf.Scenario(list("ABCDE"), [sf.Job(k, route()) for k in range(jobs)])


def test_the_plan_holds_and_its_value_is_the_plants():
    solved = missed = 0
    for seed in range(250):
        rng, objective = random.Random(seed), ALL_OBJECTIVES[seed % len(ALL_OBJECTIVES)]
        features = rng.sample(PLANNED_FACTORY, rng.choice([1, 2, 3, 5, 8]))
        others = rng.sample(TAKEN, rng.choice([0, 1, 2, 4, 7, 12]))
        scenario = random_factory(seed, features, others=others, jobs=7, machines=4, operations=4)
        shop = shop_of(with_pins(scenario, seed, 0.15) if seed % 6 == 0 else scenario)
        request = Request(objective=objective, budget=Budget(iterations=60), seed=seed)
        ours = list_search.solve(shop, request)
        if ours.value is None:
            missed += dispatching.best_rule(shop, request, ["fifo"]).value is not None
            continue
        verdict = verdict_on(shop, ours.plan)
        assert (verdict.findings, verdict.objectives[objective]) == ([], ours.value), seed
        solved += 1
    assert solved >= 190
    assert missed <= 2


def test_an_oven_waits_for_a_lot_that_is_about_to_come():
    jobs = [job("early", "O:10", family="steel"), job("late", "A:2 O:10", family="steel")]
    assert starts(search(sf.Scenario(["A", oven(2)], jobs))) == {
        ("late", "a"): 0,
        ("early", "a"): 2,
        ("late", "b"): 2,
    }


def test_lots_are_shared_out_so_that_no_batch_lacks_its_minimum():
    jobs = [job(f"J{k}", "O:10", family="steel", release=3 * k) for k in range(9)]
    result = search(sf.Scenario([oven(4, minimum=3)], jobs))
    assert (result.feasible, result.objective.value) == (True, 36)


def test_a_component_goes_first_for_the_order_that_needs_it():
    def order(name, machine, due=None, **keys):
        return sf.Job(name, [sf.Operation("make", {machine: 5}, **keys)], due=due)

    jobs = [
        order("tops", "saw", produces={"top": 1}),
        order("legs", "saw", produces={"leg": 4}),
        order("table", "bench", 99, consumes={"top": 1}),
        order("stool", "bench", 10, consumes={"leg": 4}),
    ]
    plant = sf.Scenario(["saw", "bench"], jobs, materials=[sf.Material("top"), sf.Material("leg")])
    result = search(plant, objective="total_tardiness")
    assert (result.objective.value, starts(result)["stool", "make"]) == (0, 5)


def test_work_begins_on_a_transfer_lot_so_late_that_it_never_pauses():
    steps = [sf.Operation("a", {"A": {"per_unit": 3}}), sf.Operation("b", {"B": {"per_unit": 1}})]
    result = search(sf.Scenario(["A", "B"], [sf.Job("J", steps, quantity=10, transfer_size=2)]))
    assert (result.objective.value, starts(result)["J", "b"]) == (32, 22)


def test_tight_waits_are_kept_where_a_rule_breaks_them():
    scenario = lagged_shop(0, 30)
    assert not sf.simulate(scenario, rule="fifo").feasible
    result = search(scenario, 2000)
    assert result.feasible
    assert result.objective.value < 0.9 * search(scenario, algorithm="fifo").objective.value


def test_small_factories_come_close_to_the_proved_optimum():
    gaps = []
    for seed in range(12):
        features = ["batches", "min_waits", "max_waits", "materials", "holds"]
        scenario = random_factory(seed, features, others=["alternatives", "releases"])
        proved = search(scenario, None, algorithm="cp-sat", time_limit=60, workers=2)
        if proved.status == "optimal":
            gaps.append(search(scenario, 1000).objective.value / proved.objective.value - 1)
    assert gaps.count(0) >= 6
    assert max(gaps) < 0.1


def test_two_workers_repeat_their_schedule_and_auto_chooses_this_search():
    scenario = lagged_shop(1, 60)
    options = {"algorithm": "auto", "objective": "total_completion", "workers": 2}
    one, other = (search(scenario, **options) for _ in range(2))
    assert (one.algorithm, starts(one)) == ("list-search", starts(other))


def test_cp_sat_leads_on_a_plain_job_shop_with_tight_waits():
    request = Request(objective="makespan", budget=Budget(iterations=1))
    phases = Lineup(shop_of(lagged_shop(0, 30)), request, lambda _: True).phases()
    assert phases[:2] == [("list-search", 0.05), ("cp-sat", 1.0)]


def test_work_moves_from_an_old_schedule_only_where_that_pays_its_price():
    steps = [sf.Operation("a", {"A": 5, "B": 5}), sf.Operation("b", {"C": 1}, min_wait=2)]
    shop = shop_of(sf.Scenario(list("ABC"), [sf.Job(name, steps) for name in ("J1", "J2")]))

    def planned(machine_price, start_price):
        prices = {"machine_price": machine_price, "start_price": start_price}
        old = Stability(machine=[0, 2, 0, 2], start=[0, 7, 5, 20], **prices)
        request = Request(objective="makespan", budget=Budget(iterations=100))
        found = list_search.solve(shop, request, stability=old)
        return found.value, sorted(found.plan.machine), max(found.plan.start)

    assert planned(1, 0) == (9 + 1, [0, 1, 2, 2], 8)
    assert planned(10, 0) == (13, [0, 0, 2, 2], 12)
    assert planned(10, 2) == (21, [0, 0, 2, 2], 20)


def test_a_large_factory_is_rescheduled_by_this_search():
    scenario = lagged_shop(2, 30)
    old = search(scenario).schedule
    options = {"iterations": 100, "workers": 1, "progress": False}
    result = sf.reschedule(scenario, old, now=50, down={"A": 150}, **options)
    assert (result.algorithm, result.feasible) == ("list-search", True)


def test_no_value_is_claimed_if_running_work_needs_more_people_than_there_are():
    at = {"operation": "a", "remaining": 4}
    jobs = [job(name, f"{name}:5", at=at) for name in "AB"]
    shop = shop_of(sf.Scenario(["A", "B"], jobs, crews=[sf.Crew("welder")]))
    for step in shop.operations:
        step.crews = ((0, 1),)
    request = Request(objective="makespan", budget=Budget(iterations=5), bound=0)
    assert list_search.solve(shop, request).value is None


def test_finite_stores_are_refused():
    scenario = replace(lagged_shop(0, 2), machines=machines("ABCDE", **NO_STORES))
    with pytest.raises(sf.UnsupportedError, match="list-search cannot honour finite stores"):
        search(scenario)
