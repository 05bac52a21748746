import signal
from dataclasses import replace

import numpy as np
import pytest

import simfactory as sf
from simfactory.analysis.metrics.objectives import in_units
from simfactory.model.indexing import shop_of
from simfactory.model.rules import RULES
from simfactory.model.scenario import OBJECTIVES
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.common.replay import verdict_on
from simfactory.optimizers.general import dispatching, priority_search
from simfactory.optimizers.general.priority_search.components import Components
from tests.optimizers.exhaustive import best_by_orders
from tests.random_shops import FEATURES, random_scenario
from tests.shorthand import job

LARGER = {"jobs": 12, "machines": 4, "operations": 4}


def search(scenario, iterations=300, **options):
    options = {"workers": 1, "progress": False} | options
    return sf.solve(scenario, algorithm="priority-search", iterations=iterations, **options)


def proposal(shop, objective, iterations, **options):
    request = Request(objective=objective, budget=Budget(iterations=iterations), **options)
    return priority_search.solve(shop, request)


def test_the_plan_holds_its_value_is_the_plants_and_no_rule_beats_it():
    solved = improved = 0
    for seed, features in enumerate([*([name] for name in FEATURES), *[None] * 40, FEATURES]):
        shop, objective = shop_of(random_scenario(seed, features)), OBJECTIVES[seed % 6]
        ours = proposal(shop, objective, 60, seed=seed)
        request = Request(objective=objective, budget=Budget())
        by_rule = dispatching.best_rule(shop, request, RULES).value
        if ours.value is None:
            assert by_rule is None, seed
            continue
        verdict = verdict_on(shop, ours.plan)
        assert (verdict.findings, verdict.objectives[objective]) == ([], ours.value), seed
        assert by_rule is None or ours.value <= by_rule, seed
        solved += 1
        improved += ours.value != by_rule
    assert solved >= 55
    assert improved >= 10


def test_tiny_shops_mostly_reach_the_best_of_all_orders():
    reached = []
    for seed in range(24):
        scenario, objective = random_scenario(seed, jobs=3, operations=2), OBJECTIVES[seed % 6]
        if best := best_by_orders(shop := shop_of(scenario)):
            value = search(scenario, objective=objective).objective.value
            reached.append(value <= in_units(shop, objective, best[objective]))
    assert sum(reached) >= 21


def test_a_machine_waits_for_an_urgent_job_that_every_rule_makes_late():
    jobs = [job("long", "A:10", due=20), job("urgent", "A:1", release=1, deadline=2)]
    scenario = sf.Scenario(["A"], jobs)
    assert not any(sf.solve(scenario, algorithm=rule).feasible for rule in RULES)
    assert [(e.job, e.start) for e in search(scenario).schedule] == [("urgent", 1), ("long", 2)]


def test_without_a_feasible_plan_the_closest_is_shown():
    jobs = [job("A", "M:5", deadline=6), job("B", "M:2", deadline=2)]
    result = search(sf.Scenario(["M"], jobs))
    assert result.status == "unknown"
    assert [(each.kind, each.amount) for each in result.violations] == [("deadline", 1)]


@pytest.mark.parametrize("is_timed", [True, False])
def test_it_starts_from_the_incumbent(is_timed):
    shop = shop_of(random_scenario(0, ["alternatives", "setups"], **LARGER))
    good = proposal(shop, "total_completion", 1000)
    assert good.value < proposal(shop, "total_completion", 1).value
    plan = good.plan if is_timed else replace(good.plan, start=None, end=None)
    assert proposal(shop, "total_completion", 1, incumbent=plan).value <= good.value


def test_iterations_repeat_on_several_threads():
    scenario = random_scenario(0, ["alternatives", "stores", "crews"], **LARGER)
    one, other = (search(scenario, objective="total_completion", workers=2) for _ in range(2))
    assert one.schedule == other.schedule
    assert one.statistics["iterations"] == 300


def test_ctrl_c_ends_the_search_with_its_best():
    def interrupt(progress):
        if progress.best is not None and not seen:
            seen.append(progress.best)
            signal.raise_signal(signal.SIGINT)

    seen, scenario = [], random_scenario(0, ["alternatives", "setups"], **LARGER)
    result = search(scenario, 10**9, objective="total_completion", progress=interrupt)
    assert result.feasible
    assert result.objective.value <= seen[0]
    assert result.statistics["iterations"] == 0


def test_it_refuses_to_run_in_the_plant():
    with pytest.raises(sf.UnsupportedError, match="only on the compiled engine"):
        search(random_scenario(0), evaluator="simulation")


def step(name, times, **options):
    return sf.Operation(name, times, **options)


def test_an_oven_waits_for_the_next_lot():
    jobs = [sf.Job(f"J{k}", [step("o", {"oven": 10})], family="a", release=k) for k in range(3)]
    scenario = sf.Scenario([sf.Machine("oven", batch=sf.Batch(3))], jobs)
    assert sf.solve(scenario, algorithm="fifo").objective.value == 20
    assert [entry.start for entry in search(scenario).schedule] == [2, 2, 2]


def test_batches_are_regrouped_to_reach_their_minimum():
    lots = enumerate([2, 3, 2, 1])
    jobs = [sf.Job(f"J{k}", [step("o", {"oven": 10})], family="a", quantity=n) for k, n in lots]
    scenario = sf.Scenario([sf.Machine("oven", batch=sf.Batch(5, minimum=4))], jobs)
    assert not sf.solve(scenario, algorithm="fifo").feasible
    result = search(scenario)
    assert (result.feasible, result.objective.value) == (True, 20)


def test_a_group_changes_its_machine_as_one():
    steps = [step("rough", {"A": 1, "B": 5}), step("finish", {"A": 10, "B": 2})]
    scenario = sf.Scenario(["A", "B"], [sf.Job("J", steps, same_machine=[["rough", "finish"]])])
    assert [entry.machine for entry in search(scenario).schedule] == ["B", "B"]


def test_the_team_is_chosen_that_need_not_pause():
    crews = [
        sf.Crew("part time", skills=["weld"], unavailable=[(1, 50)]),
        sf.Crew("full time", skills=["weld", "paint"]),
    ]
    scenario = sf.Scenario(
        ["A"], [sf.Job("J", [step("o", {"A": 5}, crews={"weld": 1})])], crews=crews
    )
    assert sf.solve(scenario, algorithm="fifo").objective.value == 54
    assert search(scenario).schedule.crews == {("J", "o"): {"full time": 1}}


def test_components_move_with_their_consumer():
    jobs = [
        sf.Job("table", [step("o", {"A": 1}, consumes={"leg": 1})]),
        sf.Job("legs", [step("o", {"B": 1}, consumes={"blank": 1}, produces={"leg": 1})]),
        sf.Job("blanks", [step("o", {"C": 1}, produces={"blank": 1})]),
    ]
    materials = [sf.Material("leg"), sf.Material("blank")]
    components = Components(shop_of(sf.Scenario(["A", "B", "C"], jobs, materials=materials)))
    earlier, later = np.array([0.0, 5, 4]), np.array([6.0, 5, 9])
    components.follow(earlier, 0, True, 0.5)
    components.follow(later, 2, False, 0.5)
    assert (earlier.tolist(), later.tolist()) == ([0, -0.5, -1], [10, 9.5, 9])


def test_it_finds_a_plan_where_every_rule_gives_the_last_material_away():
    jobs = [
        sf.Job("sale", [step("o", {"A": 1}, consumes={"yeast": 1})], due=1),
        sf.Job(
            "culture",
            [step("o", {"A": 5}, consumes={"yeast": 1}, produces={"yeast": 2})],
            release=3,
        ),
    ]
    scenario = sf.Scenario(["A"], jobs, materials=[sf.Material("yeast", stock=1)])
    assert not any(sf.solve(scenario, algorithm=rule).feasible for rule in RULES)
    assert [(e.job, e.start) for e in search(scenario).schedule] == [("culture", 3), ("sale", 8)]
