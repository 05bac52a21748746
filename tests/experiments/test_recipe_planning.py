"""Planning with intervals, least runs, kept setups and an operation's batch limits."""

from dataclasses import replace

import pytest

import simfactory as sf
from simfactory.model.features import RECIPE_FEATURES, features_of
from simfactory.model.indexing import shop_of
from simfactory.model.rules import RULES
from simfactory.optimizers.common.bounds import lower_bound
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.hopeless import hopeless_deadline, hopeless_route
from simfactory.optimizers.common.pin_conflicts import hopeless_pins
from simfactory.optimizers.general.dispatching import dispatch
from simfactory.optimizers.registry import methods_for
from tests.analysis.test_recipe_violations import baked, booth, tunnel
from tests.random_shops import random_fab
from tests.shorthand import job, rows

QUICK = {"iterations": 300, "workers": 1}
BOUNDED = ("makespan", "total_completion", "total_tardiness", "tardy_jobs", "total_setup")


def test_only_the_rules_and_the_priority_search_take_these_shops():
    seen = set()
    for shop in (shop_of(random_fab(seed)) for seed in range(12)):
        if used := features_of(shop) & RECIPE_FEATURES:
            seen |= used
            for name, method in methods_for("shop").items():
                reason = method.obstacle(shop, "makespan")
                is_able = name in (*RULES, "auto", "priority-search")
                assert not reason if is_able else all(each.value in reason for each in used)
    assert seen == RECIPE_FEATURES


def test_the_bound_counts_a_lot_for_its_interval():
    result = sf.solve(tunnel("A", "B", "C"), **QUICK)
    assert (result.status, result.metrics["makespan"]) == ("optimal", 40)


def test_the_search_fills_a_batch_beyond_the_capacity_of_its_machine():
    step = sf.Operation("a", {"oven": 10}, batch=sf.Batch(3))
    jobs = [sf.Job(f"J{k}", [step], family="f", release=k) for k in range(3)]
    result = sf.solve(sf.Scenario([sf.Machine("oven", batch=sf.Batch(1))], jobs), **QUICK)
    assert (result.algorithm, result.metrics["makespan"]) == ("priority-search", 12)


def test_no_bound_or_proof_contradicts_a_schedule():
    count = 0
    for shop in (shop_of(random_fab(seed)) for seed in range(60)):
        verdicts = (dispatch(shop, rule)[0] for rule in ("spt", "setup"))
        for verdict in (each for each in verdicts if each.is_feasible):
            count += 1
            assert all(lower_bound(shop, name) <= verdict.objectives[name] for name in BOUNDED)
            proofs = hopeless_route(shop, Budget()), hopeless_deadline(shop), hopeless_pins(shop)
            assert not any(proofs)
    assert count > 50


def test_a_setup_need_not_count_as_waiting_while_the_lot_runs_out():
    again = sf.Operation("b", {"oven": sf.LotTime(setup=8, fixed=2)}, max_wait=0)
    scenario = sf.Scenario(["oven"], [sf.Job("A", [*baked("A").operations, again])])
    assert hopeless_route(shop_of(scenario), Budget()) is None
    assert sf.validate(scenario, rows("A,a,oven,0 A,b,oven,30")).feasible


def test_pins_may_be_an_interval_apart():
    def pinned(second):
        starts = {"A": 0, "B": second}
        jobs = [replace(baked(name), pins=[sf.Pin("a", start=at)]) for name, at in starts.items()]
        return sf.solve(sf.Scenario(["oven"], jobs), **QUICK).status

    assert (pinned(5), pinned(4)) == ("optimal", "infeasible")


def test_what_solve_finds_holds():
    found = 0
    for scenario in map(random_fab, range(6)):
        result = sf.solve(scenario, iterations=40, workers=1, tie_breaks=False)
        if result.feasible:
            found += 1
            checked = sf.validate(scenario, result.schedule)
            assert (checked.feasible, checked.metrics) == (True, result.metrics)
    assert found > 3


def test_lots_are_postponed_an_interval_apart():
    jobs = [replace(baked(name), due=100) for name in "AB"]
    objective = ["total_tardiness", "total_earliness"]
    result = sf.solve(sf.Scenario(["oven"], jobs), objective=objective, **QUICK)
    assert sorted(result.trace.start) == [65, 70]


def test_a_new_lot_follows_one_that_is_running_out():
    result = sf.reschedule(tunnel("A"), rows("A,a,oven,0"), now=8, new_jobs=[baked("B")], **QUICK)
    assert (result.feasible, result.trace.start.tolist()) == (True, [0, 8])


def test_a_rush_order_waits_for_the_run_that_has_begun():
    scenario = booth("aaa", initial_family="b")
    rush = job("R", "booth:1", family="b", due=0)
    old = rows("J0,a,booth,2 J1,a,booth,3 J2,a,booth,4")
    result = sf.reschedule(
        scenario, old, now=3, new_jobs=[rush], objective="total_tardiness", **QUICK
    )
    assert (result.feasible, result.trace.job.tolist()) == (True, ["J0", "J1", "R", "J2"])


def test_a_rush_order_is_planned_even_if_it_makes_a_past_run_too_short():
    scenario = booth("abbbbb", initial_family="b")
    old = sf.Schedule((f"J{k}", "a", "booth", at) for k, at in enumerate([2, 5, 6, 7, 8, 9]))
    rush = [job(name, "booth:1", family="a", due=0) for name in "RS"]
    result = sf.reschedule(
        scenario, old, now=7, new_jobs=rush, objective="total_tardiness", **QUICK
    )
    assert [(x.kind, x.job) for x in result.violations] == [("min_run", "J1")]
    assert set(result.trace.job[3:5]) == {"R", "S"}


def test_lots_cannot_share_a_tunnel_at_time_0():
    with pytest.raises(sf.InputError, match="after an interval, but work that is running"):
        sf.reschedule(tunnel("A", "B"), rows("A,a,oven,-10 B,a,oven,-5"), now=0, **QUICK)
    result = sf.reschedule(tunnel("A", "B"), rows("A,a,oven,-10 B,a,oven,20"), now=0, **QUICK)
    assert result.trace.finish.tolist() == [20, 50]
