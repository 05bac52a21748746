import math
import random

import pytest

import simfactory as sf
from simfactory.analysis.judge.verdict import judge
from simfactory.model.indexing import shop_of
from simfactory.model.rules import RULES
from simfactory.plant.rules import Priorities
from simfactory.plant.run import run_rule
from tests.random_shops import random_scenario
from tests.shorthand import NO_STORES, job, machines, story

QUEUE = [
    job("busy", "A:4"),
    job("early", "A:5", release=1, due=30),
    job("short", "A:1", release=2, due=40),
    job("urgent", "A:4", release=3, due=8),
    job("heavy", "A:3", release=4, due=9, weight=10),
]


@pytest.mark.parametrize(
    ("rule", "order"),
    [
        ("fifo", "busy early short urgent heavy"),
        ("spt", "busy short heavy urgent early"),
        ("edd", "busy urgent heavy early short"),
        ("atc", "busy heavy urgent early short"),
        (lambda candidate: -candidate.time, "busy early urgent heavy short"),
    ],
)
def test_rules_order_a_queue(rule, order):
    assert list(sf.simulate(sf.Scenario(["A"], QUEUE), rule=rule).trace.job) == order.split()


def test_a_rule_of_ones_own_sees_the_candidate_in_units():
    plant = [sf.Machine("A", initial_family="x", default_setup=0.5), "B"]
    seen = []
    scenario = sf.Scenario(plant, [job("J1", "A:1.5 B:2", release=1, due=9, weight=0.5)])
    sf.simulate(scenario, rule=lambda candidate: seen.append(candidate) or 0)
    assert seen == [
        ("J1", "a", "A", 1, 1, 1.5, 0.5, 3.5, 9, 0.5),
        ("J1", "b", "B", 3, 3, 2, 0, 2, 9, 0.5),
    ]


@pytest.mark.parametrize("seed", range(25))
def test_atc_queues_choose_as_a_scan_of_the_index_would(seed):
    shop = shop_of(random_scenario(seed, ["setups", "releases"], jobs=12))
    atc = Priorities(shop, "atc")
    position = {(shop.jobs[s.job].id, s.id): k for k, s in enumerate(shop.operations)}

    def index(candidate):
        operation, machine = position[candidate[:2]], int(candidate.machine[1:]) - 1
        setup = candidate.setup / atc._setup_scale[machine]
        return round(atc._atc(operation, machine, candidate.now, 0) + setup, 9)

    assert run_rule(shop, "atc").start.tolist() == run_rule(shop, index).start.tolist()


@pytest.mark.parametrize("rule", ["edd", "atc"])
def test_a_component_is_as_urgent_as_the_job_that_it_feeds(rule):
    jobs = [
        job("spare", "A:2", due=50),
        job("part", "A:2"),
        job("unit", "B:2", after="part", due=5),
    ]
    assert list(sf.simulate(sf.Scenario(["A", "B"], jobs), rule=rule).jobs.completion) == [4, 2, 4]


def test_machines_of_a_group_share_one_queue_and_the_quicker_idle_one_goes_first():
    times = {"slow": 9, "fast": 2}
    jobs = [sf.Job("P", [sf.Operation("a", times)], copies=4)]
    assert story(sf.simulate(sf.Scenario(["slow", "fast"], jobs))) == [
        "P#2.a slow work 0-9",
        "P#1.a fast work 0-2",
        "P#3.a fast work 2-4",
        "P#4.a fast work 4-6",
    ]


def test_a_no_wait_job_books_its_whole_route():
    jobs = [job("J1", "B:5"), job("J2", "A:1 B:1", no_wait=True, release=1), job("J3", "B:1")]
    assert story(sf.simulate(sf.Scenario(["A", "B"], jobs))) == [
        "J1.a B work 0-5",
        "J2.a A work 4-5",
        "J2.b B work 5-6",
        "J3.a B work 6-7",
    ]


def test_same_order_keeps_a_short_job_from_overtaking():
    jobs = [job("J1", "A:1 B:9"), job("J2", "A:2 B:5"), job("J3", "A:3 B:1")]
    for same_order, on_b in ((False, ["J1", "J3", "J2"]), (True, ["J1", "J2", "J3"])):
        trace = sf.simulate(sf.Scenario(["A", "B"], jobs, same_order=same_order), rule="spt").trace
        assert list(trace[trace.machine == "B"].job) == on_b


def test_a_rule_leaves_a_machine_for_the_operation_that_has_no_other():
    operations = [sf.Operation("a", {"A": 1, "B": 7}), sf.Operation("b", {"A": 1})]
    scenario = sf.Scenario(["A", "B"], [sf.Job("J1", operations, distinct_machines=True)])
    assert story(sf.simulate(scenario)) == ["J1.a B work 0-7", "J1.b A work 7-8"]


def test_simulate_shows_a_rules_deadlock_and_solve_avoids_it():
    jobs = [job("J1", "A:3 B:3"), job("J2", "B:3 A:3")]
    scenario = sf.Scenario(machines("AB", **NO_STORES), jobs)
    assert [violation.kind for violation in sf.simulate(scenario).violations] == ["deadlock"]
    result = sf.solve(scenario, algorithm="fifo")
    assert (result.objective.value, result.statistics["wip_limit"]) == (12, 1)


def test_a_job_that_is_kept_outside_is_stuck_behind_the_deadlock_inside():
    jobs = [job("J1", "A:3 B:3"), job("J2", "B:3 A:3"), job("J3", "C:1")]
    shop = shop_of(sf.Scenario(machines("ABC", **NO_STORES), jobs))
    (deadlock,) = judge(run_rule(shop, "fifo", wip_limit=2)).findings
    assert [stuck.message for stuck in deadlock.knock_on] == ["J3 (a) never starts."]


def test_fifo_on_a_line_with_stores_follows_the_blocking_recurrence():
    rng, size = random.Random(1), 2
    times = [[rng.randint(1, 9) for _ in "ABC"] for _ in range(40)]
    jobs = [job(f"J{k}", f"A:{a} B:{b} C:{c}") for k, (a, b, c) in enumerate(times)]
    leaves = {}
    for k, row in enumerate(times):
        for stage, time in enumerate(row):
            start = max(leaves.get((k, stage - 1), 0), leaves.get((k - 1, stage), 0))
            leaves[k, stage] = max(start + time, leaves.get((k - size - 1, stage + 1), -math.inf))
    trace = sf.simulate(sf.Scenario(machines("ABC", input_store=size, output_store=0), jobs)).trace
    found = {(int(r.job[1:]), "ABC".index(r.machine)): r.departure for r in trace.itertuples()}
    assert found == leaves


def order_of(scenario, rule):
    return "".join(sf.simulate(scenario, rule=rule).trace.job)


def test_critical_ratio_least_slack_and_least_setup():
    jobs = [
        job("A", "M:10", due=16, family="x"),
        job("B", "M:1", due=5, family="y"),
        job("C", "M:4", due=30, family="x"),
    ]
    scenario = sf.Scenario([sf.Machine("M", initial_family="x", default_setup=2)], jobs)
    # The ratios are 1.6, 5 and 7.5, and the slacks 6, 4 and 26.
    assert [order_of(scenario, rule) for rule in ("cr", "slack", "setup")] == ["ABC", "BAC", "ACB"]


@pytest.mark.parametrize("rule", [*RULES, lambda candidate: candidate.time])
def test_a_higher_priority_goes_first_whatever_the_rule(rule):
    jobs = [job("A", "M:1", due=1, priority=-1), job("B", "M:2"), job("C", "M:9", priority=2)]
    assert order_of(sf.Scenario(["M"], jobs), rule) == "CBA"


def test_a_machines_own_rule_overrides_the_plants():
    jobs = [job("A", "M:3"), job("B", "M:1"), job("C", "N:3"), job("D", "N:1")]
    assert order_of(sf.Scenario([sf.Machine("M", rule="spt"), "N"], jobs), "fifo") == "BCAD"


def test_the_scenarios_cap_on_work_in_progress_holds():
    scenario = sf.Scenario(["A", "B"], [job("J", "A:1 B:5", copies=6)], wip_limit=2)
    assert sf.simulate(scenario).wip.level.max() == 2


def test_a_no_wait_job_that_cannot_book_a_jammed_machine_is_a_knock_on_of_the_deadlock():
    jobs = [
        job("J1", "A:3 B:3"),
        job("J2", "B:3 A:3"),
        job("J3", "C:1 A:1", no_wait=True, release=4),
    ]
    (jam,) = sf.simulate(sf.Scenario(machines("ABC", **NO_STORES), jobs), rule="fifo").violations
    assert jam.kind == "deadlock"
    assert {each.job for each in jam.knock_on} == {"J3"}
