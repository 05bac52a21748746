import json
import math
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import simfactory as sf
from simfactory.analysis.metrics import tally
from simfactory.analysis.metrics.critical_path import critical_path
from simfactory.analysis.metrics.estimates import wilson_interval
from simfactory.experiments import execution
from simfactory.model.indexing import shop_of
from simfactory.plant.run import run_rule
from tests.random_shops import random_orders, random_scenario, with_randomness
from tests.shorthand import NO_STORES, job, machines, rows

SPREAD = sf.Distribution("uniform", low=0, high=10)
RISKY = sf.Scenario(
    ["A", "B"],
    [
        sf.Job("likely", [sf.Operation("a", {"A": SPREAD})], due=8, deadline=9),
        sf.Job("safe", [sf.Operation("a", {"B": 3})], due=3),
        sf.Job("open", [sf.Operation("a", {"B": 0})], release=3),
    ],
)


def test_each_job_gets_its_chance_and_its_quantiles():
    result = sf.simulate(RISKY, replications=2000, workers=1)
    likely, safe, undated = result.jobs.to_dict("records")
    assert likely["on_time_probability"] == pytest.approx(0.8, abs=0.03)
    assert likely["on_time_high"] - likely["on_time_low"] == pytest.approx(0.035, abs=0.003)
    assert likely["deadline_probability"] == pytest.approx(0.9, abs=0.025)
    assert (likely["completion_p50"], likely["completion_p90"]) == pytest.approx((5, 9), abs=0.3)
    assert likely["lateness"] == pytest.approx(-3, abs=0.2)
    assert (safe["on_time_probability"], safe["on_time_high"], safe["completion"]) == (1, 1, 3)
    assert math.isnan(undated["on_time_probability"])
    assert result.feasible
    assert result.quantiles["makespan"]["p10"] == 3
    assert result.metrics["makespan"] == pytest.approx(result.samples.makespan.mean())


def test_the_bottleneck_is_the_machine_with_most_of_the_critical_path():
    result = sf.simulate(RISKY, replications=1000, workers=1)
    assert result.bottleneck == "A"
    assert list(result.machines.critical_probability) == pytest.approx([0.7, 0.3], abs=0.04)


def test_the_critical_path_steps_back_through_parts_machines_blocking_and_crews():
    fitted = sf.Operation("a", {"C": 4}, crews={"fitter": 1})
    last = sf.Operation("b", {"D": 1}, crews={"fitter": 1})
    jobs = [
        job("J1", "B:10"),
        job("J2", "A:1 B:1"),
        sf.Job("J3", [sf.Operation("a", {"A": 5}), replace(fitted, id="b")]),
        sf.Job("J4", [sf.Operation("a", {"D": 16}), last]),
    ]
    shop = shop_of(sf.Scenario(machines("ABCD", **NO_STORES), jobs, crews=[sf.Crew("fitter")]))
    path = [shop.label(operation) for operation in critical_path(run_rule(shop, "fifo"))]
    assert path == ["J1 (a)", "J3 (a)", "J3 (b)", "J4 (b)"]


def test_wilson_interval_has_the_textbook_values():
    low, high = wilson_interval(np.array([0, 81, 263]), 263)
    assert list(low) == pytest.approx([0, 0.2553, 0.9856], abs=1e-4)
    assert list(high) == pytest.approx([0.0144, 0.3662, 1], abs=1e-4)


def test_without_randomness_the_means_are_exact():
    result = sf.simulate(sf.Scenario(["A"], [job("J1", "A:0.1 A:0.2")]), replications=7)
    assert (result.metrics["makespan"], result.intervals["makespan"]) == (0.3, (0.3, 0.3))


def test_one_replication_has_no_interval():
    document = json.loads(sf.simulate(RISKY, replications=1).to_json())
    assert document["intervals"]["makespan"] is None
    assert document["metrics"]["makespan"] == sf.simulate(RISKY).metrics["makespan"]


def test_a_deadlock_in_some_replications_is_reported_with_its_run():
    first = sf.Job("J1", [sf.Operation("a", {"A": SPREAD}), sf.Operation("b", {"B": 1})], due=99)
    scenario = sf.Scenario(machines("AB", **NO_STORES), [first, job("J2", "B:1 A:1", release=8)])
    result = sf.simulate(scenario, replications=300, workers=1)
    stuck = result.to_dict()["unfinished_replications"]
    assert stuck / 300 == pytest.approx(0.2, abs=0.06)
    assert result.jobs.on_time_probability[0] == 1 - stuck / 300
    assert (result.status, result.violations[0].kind) == ("infeasible", "deadlock")
    assert json.loads(result.to_json())["jobs"][0]["completion_p90"] is None


def test_results_are_the_same_for_any_number_of_workers_and_either_evaluator(monkeypatch):
    monkeypatch.setattr(execution, "_WORTH_PROCESSES_SECONDS", 0)
    scenario = with_randomness(random_scenario(3, ["setups", "breaks", "transport"], jobs=9), 3)
    schedule = random_orders(scenario, 3)
    documents = [
        sf.simulate(scenario, schedule, replications=50, workers=n, evaluator=how).to_json()
        for n, how in ((1, "simulation"), (2, "simulation"), (1, "kernel"), (3, "kernel"))
    ]
    assert len(set(documents)) == 1
    assert sf.simulate(scenario, schedule, replications=50, seed=1).to_json() != documents[0]


def test_an_operation_keeps_its_draws_when_the_scenario_around_it_changes():
    more = replace(RISKY, jobs=[job("first", "B:1"), *reversed(RISKY.jobs)])
    draws = [
        sf.simulate(s, seed=5).jobs.set_index("id").completion["likely"] for s in (RISKY, more)
    ]
    assert draws[0] == draws[1]


def test_memory_does_not_grow_with_the_traces(monkeypatch):
    monkeypatch.setattr(tally, "_COMPLETIONS_KEPT", 100)
    steps = [sf.Operation(k, {"A": SPREAD}) for k in range(100)]
    scenario = sf.Scenario(["A"], [sf.Job("P", steps, copies=4)])

    def peak(replications):
        tracemalloc.start()
        sf.simulate(scenario, replications=replications, workers=1, progress=False)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    peak(2)
    one_trace = 400 * 11 * 8
    assert peak(60) - peak(10) < 50 * one_trace / 4


def test_an_uptime_that_would_keep_a_run_going_for_ever_is_refused():
    fragile = sf.Machine("A", failures=sf.Failures(uptime=0.000001, repair=1))
    with pytest.raises(sf.InputError, match=r"machine 'A'.* 1,000,000,000 failures"):
        sf.simulate(sf.Scenario([fragile], [job("J1", "A:1000")]))


def test_a_line_is_replicated_too():
    line = sf.AssemblyLine(2, [sf.Task("a", SPREAD), sf.Task("b", 7, after="a")])
    result = sf.simulate(line, sf.Assignment([("a", "S1"), ("b", "S2")]), units=200, replications=8)
    assert result.bottleneck == "S2"
    assert result.metrics["cycle_time"] == pytest.approx(7, abs=0.05)
    assert list(result.stations.load) == pytest.approx([5, 7], abs=0.2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"replications": 0}, "replications is 0; expected a whole number from 1"),
        ({"warm_up": -1}, "warm-up is -1; expected 0 or more"),
        ({"warm_up": 500}, "warm-up is 500; expected less than the run's"),
        ({"cluster": "tcp://127.0.0.1:1"}, "give their number with --replications"),
        ({"rule": "fifi"}, "did you mean 'fifo'"),
        ({"rule": "spt", "schedule": rows("safe,a,B")}, "a schedule or a rule, not both"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(sf.InputError, match=message):
        sf.simulate(RISKY, **options)
