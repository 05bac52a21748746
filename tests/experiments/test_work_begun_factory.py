"""Rows before time 0, and `solve --from`, with the features of a whole factory."""

import random
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial

import pytest

import simfactory as sf
from tests.random_shops import PLANNED_FACTORY, random_factory
from tests.shorthand import job, rows

OVEN = sf.Machine("oven", batch=sf.Batch(10))
START, LONG_AGO = datetime(2027, 1, 4, 6), datetime(2027, 1, 1)
Dated = partial(sf.Scenario, start=START)


def lot(name, time, **keys):
    return sf.Job(name, [sf.Operation("a", {"oven": time})], family="f", quantity=4, **keys)


def improved(scenario, schedule):
    return sf.solve(scenario, start_from=schedule, iterations=100, workers=1, progress=False)


def test_a_batch_that_began_before_time_0_ends_together():
    scenario = Dated([OVEN], [lot("A", 60, release=LONG_AGO), lot("B", 10, release=LONG_AGO)])
    result = sf.validate(scenario, rows("A,a,oven,-20 B,a,oven,-20"))
    assert (result.status, [j.at.remaining for j in result.scenario.jobs]) == ("feasible", [40, 40])


def test_a_running_batch_is_in_the_oven_that_the_schedule_names():
    at = {"operation": "a", "remaining": 5}
    scenario = Dated([replace(OVEN, copies=2)], [lot(name, 9, at=at) for name in "AB"])
    for places in (("oven#2", "oven#2"), ("oven#2", "oven#1")):
        assert sf.validate(scenario, rows("A,a,{},0 B,a,{},0".format(*places))).feasible


def test_outside_work_goes_on_side_by_side():
    jobs = [job(name, "plater:10", release=LONG_AGO) for name in "AB"]
    scenario = Dated([sf.Machine("plater", unlimited=True)], jobs)
    result = sf.validate(scenario, rows("A,a,plater,-4 B,a,plater,-7"))
    assert (result.status, [j.at.remaining for j in result.scenario.jobs]) == ("feasible", [6, 3])


def test_the_stock_is_what_the_past_has_left(caplog):
    def order(name, machine, **keys):
        return sf.Job(name, [sf.Operation("a", {machine: 4}, **keys)], release=LONG_AGO)

    legs = {"consumes": {"wood": 2}, "produces": {"leg": 4}}
    jobs = [
        order("L1", "A", **legs),
        order("L2", "A", **legs),
        order("T", "B", consumes={"leg": 8}),
    ]
    wood = sf.Material("wood", stock=2, receipts=[sf.Receipt(-5, 3), sf.Receipt(9, 1)])
    scenario = Dated(["A", "B"], jobs, materials=[wood, sf.Material("leg")])
    result = sf.validate(scenario, rows("L1,a,A,-9 L2,a,A,-1 T,a,B,3"))
    assert result.feasible
    left = sf.Material("wood", stock=1, receipts=[sf.Receipt(9, 1)]), sf.Material("leg", stock=4)
    assert result.scenario.materials == left
    assert "took and made: wood 1, leg 4" in caplog.text
    early = sf.validate(scenario, rows("L1,a,A,-9 L2,a,A,-1 T,a,B,2"))
    assert [found.kind for found in early.violations] == ["material"]


def curing(**limits):
    route = [sf.Operation("a", {"A": 4}), sf.Operation("b", {"B": 2}, **limits)]
    return Dated(["A", "B"], [sf.Job("J", route, release=LONG_AGO), job("K", "A:1 B:1")])


@pytest.mark.parametrize(("start", "faults"), [(3, [1]), (4, []), (6, []), (8, [2])])
def test_a_wait_counts_from_an_end_before_time_0(start, faults):
    schedule = rows(f"J,a,A,-10 K,a,A,0 K,b,B,1 J,b,B,{start}")
    result = sf.validate(curing(min_wait=10, max_wait=12), schedule)
    assert [(v.kind, v.amount) for v in result.violations] == [("wait", n) for n in faults]


def test_improving_plans_the_rest_beside_a_wait_that_is_past_saving():
    result = improved(curing(max_wait=2), rows("J,a,A,-10 J,b,B,0 K,a,A,20 K,b,B,30"))
    assert (result.status, result.objective.value) == ("infeasible", 3)
    assert [(v.kind, v.amount) for v in result.violations] == [("wait", 4)]
    assert result.message.startswith("The max_wait of J (b), 2 minutes, can no longer be kept")


def test_the_machine_and_the_tool_of_the_past_are_kept():
    ties = {"same_machine": [["a", "b"]], "holds": [sf.Hold("jig", "a", "b")]}
    jobs = [job("J", "mill:2 mill:2", release=LONG_AGO, **ties), job("K", "mill:1 mill:1", **ties)]
    scenario = Dated([sf.Machine("mill", copies=2)], jobs, crews=[sf.Crew("jig")])
    schedule = rows("J,a,mill#2,-5 J,b,mill#2,3 K,a,mill#1,0 K,b,mill#1,1")
    checked = sf.validate(scenario, schedule)
    assert [(v.kind, v.job) for v in checked.violations] == [("crew", "K")]
    assert checked.scenario.jobs[0].pins == (sf.Pin("a", machine="mill#2"),)
    result = improved(scenario, schedule)
    assert [e[:4] for e in result.schedule][:2] == [
        ("J", "a", "mill#2", -5),
        ("J", "b", "mill#2", 0),
    ]
    assert result.objective.value == 4


def test_the_people_of_work_that_began_before_time_0_stay_with_it():
    crews = [sf.Crew(name, skills=["weld"]) for name in ("fitter", "welder")]
    jobs = [
        sf.Job("J", [sf.Operation("a", {"A": 10}, crews={"weld": 1})], release=LONG_AGO),
        sf.Job("K", [sf.Operation("a", {"B": 3}, crews={"fitter": 1})]),
    ]
    schedule = sf.Schedule(
        [("J", "a", "A", -2), ("K", "a", "B", 0)], crews={("J", "a"): {"welder": 1}}
    )
    scenario = Dated(["A", "B"], jobs, crews=crews)
    assert sf.validate(scenario, schedule).feasible
    result = sf.reschedule(scenario, schedule, now=1, iterations=50)
    assert (result.objective.value, result.schedule.crews["J", "a"]) == (8, {"welder": 1})


def test_the_schedule_or_the_scenario_may_say_who_is_on_running_work():
    def welding(**keys):
        at = {"operation": "a", "remaining": 4, **keys}
        order = sf.Job("J", [sf.Operation("a", {"A": 9}, crews={"weld": 1})], at=at)
        crews = [
            sf.Crew("fitter", skills=["weld"]),
            sf.Crew("welder", skills=["weld"]),
            sf.Crew("driver"),
        ]
        return sf.Scenario(["A"], [order], crews=crews)

    by_welder = sf.Schedule([("J", "a", "A", 0)], crews={("J", "a"): {"welder": 1}})
    assert sf.validate(welding(), by_welder).feasible
    assert not sf.validate(welding(crews={"fitter": 1}), by_welder).feasible
    assert (
        sf.solve(welding(crews={"welder": 1}), algorithm="fifo").schedule.crews == by_welder.crews
    )
    for keys, message in (
        ({"crews": {"driver": 1}}, "with driver, but no team that can do it has those"),
        ({"crews": {"Bobby": 1}}, "unknown crew 'Bobby'"),
        ({"crews": {"welder": 1}, "remaining": None}, "crews are for running work"),
    ):
        with pytest.raises(sf.InputError, match=message):
            sf.solve(welding(**keys), algorithm="fifo")


def test_transfer_lots_before_time_0():
    route = [sf.Operation("a", {"A": {"per_unit": 2}}), sf.Operation("b", {"B": {"per_unit": 1}})]
    order = sf.Job("J", route, quantity=10, transfer_size=2, release=LONG_AGO)
    scenario = Dated(["A", "B"], [order])
    # The last transfer lot comes at -1, so the work has stood still and is not done yet.
    assert sf.validate(scenario, rows("J,a,A,-21 J,b,B,-17")).scenario.jobs[0].at.remaining == 1
    with pytest.raises(sf.InputError, match=r"J \(a\) and J \(b\) are both running at time 0"):
        sf.validate(scenario, rows("J,a,A,-10 J,b,B,-6"))


def test_an_overfull_batch_is_repaired_with_few_moves():
    jobs = [*(lot(name, 5) for name in "ABC"), job("X", "M:1")]
    schedule = rows("A,a,oven,0 B,a,oven,0 C,a,oven,0 X,a,M,7")
    result = improved(Dated([OVEN, "M"], jobs), schedule)
    assert (result.objective.value, result.statistics["repaired"], len(result.moved)) == (10, 1, 1)


def check_improved(seed):
    scenario = random_factory(seed, random.Random(seed).sample(PLANNED_FACTORY, 4))
    old = sf.solve(scenario, algorithm="fifo", progress=False)
    if not old.feasible:
        return False
    result = improved(scenario, old.schedule)
    assert result.feasible and result.objective.value <= old.objective.value, seed
    assert sf.validate(scenario, result.schedule).feasible, seed
    if result.objective.value == old.objective.value:
        assert (len(result.moved), result.schedule.crews) == (0, old.schedule.crews), seed
    return True


def test_a_schedule_is_never_made_worse_whatever_the_factory():
    assert sum(map(check_improved, range(25))) > 12


def check_moved_into_the_past(seed):
    """A feasible schedule stays so if time 0 is put in its midst."""
    rng = random.Random(seed)
    features = rng.sample([f for f in PLANNED_FACTORY if f != "transfer_lots"], 3)
    scenario = random_factory(seed, features, others=[])
    old = sf.solve(scenario, algorithm="fifo", progress=False)
    if not old.feasible or old.metrics["makespan"] < 2:
        return False
    by = rng.randint(1, int(old.metrics["makespan"]) - 1)

    def date(time):
        return START + timedelta(**{scenario.time_unit or "minutes": time - by})

    def earlier(owner):
        return replace(owner, unavailable=[(date(a), date(b)) for a, b in owner.unavailable])

    moved = replace(
        scenario,
        start=START,
        machines=[*map(earlier, scenario.machines)],
        crews=[*map(earlier, scenario.crews)],
        jobs=[replace(each, release=LONG_AGO) for each in scenario.jobs],
        materials=[
            replace(each, receipts=[replace(r, time=r.time - by) for r in each.receipts])
            for each in scenario.materials
        ],
    )
    entries = [(*e[:3], e.start - by, e.end - by) for e in old.schedule]
    try:
        result = sf.validate(moved, sf.Schedule(entries, crews=old.schedule.crews))
    except sf.InputError as refusal:
        assert "freed_crews" in features and "work cannot be paused then" in str(refusal), seed
        return False
    assert result.feasible, (seed, result.violations)
    assert result.metrics["makespan"] == old.metrics["makespan"] - by, seed
    return True


def test_any_factory_may_be_in_the_midst_of_its_work_at_time_0():
    assert sum(map(check_moved_into_the_past, range(80))) > 40
