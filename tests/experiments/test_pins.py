import random
from dataclasses import replace
from datetime import datetime

import pytest

import simfactory as sf
from simfactory.compiled.rng import new_rng
from simfactory.model.features import Feature, features_of
from simfactory.model.indexing import shop_of
from simfactory.model.shop import NOTHING
from simfactory.optimizers.common.pin_conflicts import pin_conflicts
from simfactory.optimizers.common.replay import verdict_on
from simfactory.optimizers.general.annealing.problem import Problem
from simfactory.optimizers.general.annealing.worker import Worker
from tests.random_shops import random_scenario, with_pins

QUICK = {"iterations": 300, "workers": 1, "progress": False}


def job(name, *times, pins=(), **keys):
    steps = [sf.Operation("abc"[k], each) for k, each in enumerate(times)]
    return sf.Job(name, steps, pins=pins, **keys)


def at(operation, start):
    return [sf.Pin(operation, start=start)]


def starts(result):
    return {(row.job, row.operation): row.start for row in result.schedule}


AROUND = sf.Scenario(
    [sf.Machine("M", default_setup=1)],
    [job("long", {"M": 6}), job("A", {"M": 5}, pins=at("a", 4)), job("short", {"M": 3})],
)
CENTRE = sf.Scenario(
    [sf.Machine("mill", copies=2)],
    [job("A", {"mill": 5}, pins=[sf.Pin("a", machine="mill#2")]), job("B", {"mill": 5})],
)


@pytest.mark.parametrize("algorithm", ["auto", "cp-sat", "annealing", "priority-search", "fifo"])
def test_only_work_that_fits_with_its_setup_goes_before_a_pin(algorithm):
    result = sf.solve(AROUND, algorithm=algorithm, **QUICK)
    assert starts(result) == {("short", "a"): 0, ("A", "a"): 4, ("long", "a"): 10}


def test_a_method_that_does_not_know_pinned_starts_refuses_them():
    with pytest.raises(sf.UnsupportedError, match=r"tabu cannot honour .*pinned starts"):
        sf.solve(AROUND, algorithm="tabu", **QUICK)


def test_a_pinned_machine_is_no_feature():
    assert features_of(shop_of(CENTRE)) == {Feature.ALTERNATIVE_MACHINES}
    assert ("A", "a", "mill#2") in [row[:3] for row in sf.solve(CENTRE, **QUICK).schedule]


@pytest.mark.parametrize(("start", "amount"), [(1, 3), (6, 2)])
def test_another_start_is_one_violation(start, amount):
    rows = [("A", "a", "M", start), ("long", "a", "M", 20), ("short", "a", "M", 30)]
    violations = sf.validate(AROUND, sf.Schedule(rows)).violations
    assert [(each.kind, each.amount) for each in violations] == [("pin", amount)]


def test_another_machine_is_a_violation_but_its_work_centre_is_not():
    def kinds(machine):
        rows = sf.Schedule([("A", "a", machine, 0), ("B", "a", "mill", 0)])
        return [each.kind for each in sf.validate(CENTRE, rows).violations]

    assert (kinds("mill#1"), kinds("mill")) == (["pin"], [])


def test_copies_take_a_pin_at_their_interval():
    jobs = [job("A", {"M": 2}, pins=at("a", 1.5), copies=2, interarrival=10)]
    result = sf.solve(sf.Scenario(["M"], jobs), algorithm="fifo")
    assert starts(result) == {("A#1", "a"): 1.5, ("A#2", "a"): 11.5}


@pytest.mark.parametrize(
    ("pins", "keys", "words"),
    [
        (at("z", 1), {}, "unknown operation 'z'"),
        ([sf.Pin("a")], {}, "fixes nothing"),
        (at("a", 1) * 2, {}, "has a pin already"),
        ([sf.Pin("a", machine="N")], {}, "one that can do it: M"),
        (at("a", -1), {}, "has not begun"),
        (at("a", 9), {"at": {"operation": "b"}}, "it has begun"),
        ([sf.Pin("b", machine="M")], {"distinct_machines": True}, "with its pins"),
        ([sf.Pin("b", machine="M")], {"at": {"operation": "b", "machine": "N"}}, "the job is at"),
    ],
)
def test_a_pin_that_makes_no_sense_is_an_input_error(pins, keys, words):
    with pytest.raises(sf.InputError, match=words):
        sf.Scenario(["M", "N"], [job("A", {"M": 2}, {"M": 1, "N": 1}, pins=pins, **keys)])


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (job("B", {"N": 1}, pins=at("a", 2), release=3), "not released until 3"),
        (job("B", {"N": 1}, pins=at("a", 21)), "N is not available then"),
        (job("B", {"N": 4}, {"N": 1}, pins=at("b", 3)), "must follow B (a)"),
        (job("B", {"N": 4}, pins=at("a", 3), deadline=6), "after its deadline"),
        (job("B", {"M": 1}, pins=at("a", 6)), "M is then taken by A (a), pinned until 9"),
        (job("B", {"M": 1}, pins=at("a", 10)), "M needs a setup of 2 after A (a)"),
    ],
)
def test_pins_that_cannot_be_kept_are_named_without_a_search(other, words):
    machines = [sf.Machine("M", default_setup=2), sf.Machine("N", unavailable=[(20, 30)])]
    scenario = sf.Scenario(machines, [job("A", {"M": 5}, pins=at("a", 4)), other])
    result = sf.solve(scenario, algorithm="fifo")
    assert result.status == "infeasible"
    assert words in result.message


def test_a_conflict_that_takes_a_search_names_the_jobs():
    jobs = [job(name, {"M": 3}, {name: 1}, pins=at("b", 4)) for name in "AB"]
    result = sf.solve(sf.Scenario(["M", "A", "B"], jobs), **QUICK)
    assert result.status == "infeasible"
    assert "pins of A and pins of B" in result.message


def test_the_plant_keeps_the_times_of_any_list_that_keeps_the_pins():
    kept = 0
    for seed in range(120):
        scenario = random_scenario(seed, jobs=8, machines=4, operations=4)
        shop = shop_of(with_pins(scenario, seed, 0.15))
        problem, count = Problem(shop, "total_completion"), len(shop.operations)
        worker = Worker(problem, new_rng(seed), problem.solution([NOTHING] * count, range(count)))
        worker.open()
        worker.anneal(1500, 0.5)
        plan, (violation, value, _) = worker.plan(), worker.score
        if not violation:
            verdict = verdict_on(shop, plan)
            assert (verdict.findings, verdict.objectives["total_completion"]) == ([], value)
            assert pin_conflicts(shop) == []
            kept += 1
    assert kept > 90


def test_annealing_plans_a_long_list_around_a_frozen_start_and_scattered_pins():
    features = ["alternatives", "setups", "releases"]
    scenario = random_scenario(5, features, jobs=400, machines=8, operations=5)
    rng, pins = random.Random(0), {}
    by_rule = sf.solve(scenario, algorithm="fifo", objective="total_completion")
    for row in by_rule.schedule:
        if row.start < 20 or rng.random() < 0.04:
            pins.setdefault(row.job, []).append(sf.Pin(row.operation, start=row.start))
    pinned = replace(scenario, jobs=[replace(j, pins=pins.get(j.id, ())) for j in scenario.jobs])
    options = QUICK | {"iterations": 20_000, "parameters": {"window": 100}}
    result = sf.solve(pinned, algorithm="annealing", objective="total_completion", **options)
    assert result.feasible
    assert result.objective.value < by_rule.objective.value


def test_a_simulation_names_the_pins_that_chance_makes_late():
    time = sf.Distribution("uniform", low=4, high=6)
    scenario = sf.Scenario(["M"], [job("A", {"M": time}, {"M": 1}, pins=at("b", 4))])
    result = sf.simulate(scenario, rule="fifo")
    assert result.feasible
    assert "1 of 1 pinned starts are missed: A (b) by" in result.message


def test_rescheduling_keeps_pins_and_lifts_those_out_of_reach():
    pin = sf.Pin("a", machine="M", start=4)
    jobs = [job("A", {"M": 5}, pins=[pin]), job("B", {"M": 2}, pins=at("a", 30))]
    scenario = sf.Scenario(["M"], jobs)
    old = sf.Schedule([("A", "a", "M", 4), ("B", "a", "M", 30)])
    result = sf.reschedule(scenario, old, now=1, down={"M": 7}, **QUICK)
    assert result.feasible
    assert starts(result) == {("A", "a"): 7, ("B", "a"): 30}
    assert "A (a) is pinned to start at 4, but M is not available then" in result.message
    assert result.scenario.jobs[0].pins == (sf.Pin("a", machine="M"),)


def test_the_chart_marks_pinned_work():
    chart = sf.solve(AROUND, algorithm="fifo").gantt()
    (marks,) = [each for each in chart.data if each.name == "Pinned"]
    assert (list(marks.x), list(marks.hovertext)) == ([4], ["A (a): start"])


WORK = "Order,Op,Machine,Minutes{}\nA,cut,M,5{}\nA,cut,N,5{}\nB,cut,M,5{}\n"


@pytest.mark.parametrize(
    "tables",
    [
        {"pins": "job,operation,machine,start\nA,cut,N,2027-01-04 08:00"},
        {"Frozen ops": "Order No,Resource,Start date,Start time\nA,N,2027-01-04,08:00"},
        {"plan": "Order,Op,Machine,Start,Locked\nA,cut,N,2027-01-04 08:00,x\nB,cut,M,0,"},
        {"operations": WORK.format(",Locked machine,Fixed start", ",N,2027-01-04 08:00", "", "")},
    ],
)
def test_pins_are_read_as_planners_write_them(tmp_path, tables):
    for name, text in ({"operations": WORK.format("", "", "", "")} | tables).items():
        (tmp_path / f"{name}.csv").write_text(text)
    scenario = sf.load(tmp_path, start=datetime(2027, 1, 4, 6))
    pin = sf.Pin("cut", machine="N", start=datetime(2027, 1, 4, 8))
    assert [each.pins for each in scenario.jobs] == [(pin,), ()]


def test_ticks_that_cannot_be_read_do_not_pin_every_row(tmp_path):
    (tmp_path / "operations.csv").write_text(WORK.format("", "", "", ""))
    (tmp_path / "pins.csv").write_text("Order,Op,Machine,Locked\nA,cut,N,ja\nB,cut,M,")
    with pytest.raises(sf.InputError, match="pinned is 'ja'; expected"):
        sf.load(tmp_path)
