"""The compiled engine and the SimPy plant give the same runs on the same draws."""

import random
import subprocess
import sys
from collections import Counter
from dataclasses import replace
from datetime import datetime, timedelta

import pytest

import simfactory as sf
from simfactory.analysis.judge.rows import plan_of
from simfactory.analysis.judge.verdict import judge
from simfactory.engine.running import Engine, Runner
from simfactory.model.errors import ConsistencyError
from simfactory.model.features import RECIPE_FEATURES, features_of
from simfactory.model.indexing import shop_of
from simfactory.model.streams import Streams
from simfactory.plant.durations import SampledDurations
from simfactory.plant.run import run_rule
from tests.engine.agreement import compared
from tests.random_lines import KINDS, random_line
from tests.random_shops import (
    random_fab,
    random_factory,
    random_orders,
    random_scenario,
    with_randomness,
)
from tests.shorthand import job, machines


def test_engine_and_plant_agree_on_random_shops():
    seen = Counter()
    for seed in range(250):
        for trace, differences in compared(seed):
            assert not differences, seed
            seen["deadlocks"] += not trace.is_finished
            seen["failures"] += bool(trace.breakdowns)
            seen["blocking"] += bool(trace.unblocked_by)
            seen["batches"] += trace.is_finished and (trace.batch != trace.operation).any()
    assert min(seen.values()) >= 25, seen


def test_engine_and_plant_agree_on_random_factories():
    seen = Counter()
    for seed in range(250):
        for trace, differences in compared(seed, random_factory):
            assert not differences, seed
            seen["batches"] += (trace.batch != range(len(trace.batch))).any()
            seen["rework"] += trace.attempt.any()
            seen["void"] += trace.is_void.any()
            seen["teams"] += (trace.staffing > 0).any()
            seen["stretches"] += len(trace.stretches) > len({each.row for each in trace.stretches})
            seen["maintenance"] += bool(trace.maintenance)
            seen["shortages"] += any(wait.supply >= 0 for wait in trace.waits.values())
    assert min(seen.values()) >= 15, seen


def test_engine_and_plant_agree_on_random_fabs():
    seen = Counter()
    for seed in range(60):
        for trace, differences in compared(seed, random_fab):
            assert not differences, seed
            seen.update(features_of(trace.shop) & RECIPE_FEATURES)
            seen["running out"] += ((trace.departure >= 0) & (trace.departure < trace.finish)).any()
    assert len(seen) == 5, seen
    assert min(seen.values()) >= 25, seen


def test_a_run_has_slip_where_the_judge_finds_it_too_short():
    seen = Counter()
    for seed in range(60):
        rng = random.Random(seed)
        steps = [[sf.Operation("a", {"A": 1}, keeps_setup=rng.random() < 0.2)] for _ in range(8)]
        jobs = [sf.Job(k, own, family=rng.choice("aabbc")) for k, own in enumerate(steps)]
        scenario = sf.Scenario(machines("A", default_setup=2, min_run=rng.randint(2, 4)), jobs)
        shop, plan, _ = plan_of(scenario, random_orders(scenario, seed))
        engine = Engine(shop)
        by_keys = engine.policies.by_keys()
        by_keys.decisions["key"][list(plan.order)] = range(len(plan.order))
        for policy in (engine.policies.following(plan), by_keys):
            runner = engine.runner(policy)
            is_short = any(each.kind == "min_run" for each in judge(runner.trace()).findings)
            assert bool(runner.results(range(1))[0].slip[0]) == is_short, seed
            seen[is_short] += 1
    assert min(seen[True], seen[False]) >= 25, seen


def both(scenario, schedule=None, **options):
    options = {"replications": 6, "progress": False, **options}
    return [
        sf.simulate(scenario, schedule, evaluator=evaluator, workers=workers, **options)
        for evaluator, workers in (("simulation", 1), ("kernel", 2))
    ]


@pytest.mark.parametrize("seed", range(8))
def test_replications_give_the_same_tables(seed):
    slow, fast = both(with_randomness(random_scenario(seed, jobs=8), seed), rule="atc")
    for table in ("samples", "jobs", "machines"):
        assert getattr(slow, table).equals(getattr(fast, table))


@pytest.mark.parametrize("paced", [False, True])
@pytest.mark.parametrize("seed", range(9))
def test_a_line_replicates_alike(seed, paced):
    rng, line = random.Random(seed), random_line(seed, KINDS[0])
    failures = [
        sf.Failures(uptime=sf.Distribution("exponential", mean=20), repair=3, clock=clock)
        for clock in ("working", "elapsed")
    ]
    stations = [
        replace(
            each, store=None if paced else rng.choice([0, 1, None]), failures=rng.choice(failures)
        )
        for each in line.stations
    ]
    tasks = [
        replace(t, time=sf.Distribution("uniform", low=0, high=2 * t.time)) for t in line.tasks
    ]
    line = replace(line, stations=stations, tasks=tasks, paced=paced)
    assignment = sf.Assignment((task.id, rng.choice(stations).id) for task in tasks)
    slow, fast = both(line, assignment, units=30)
    assert slow.samples.equals(fast.samples)
    assert slow.stations.equals(fast.stations)
    assert slow.samples.cycle_time.nunique() > 1


def test_a_run_that_needs_more_room_or_more_failures_is_made_again():
    failures = sf.Failures(uptime=sf.Distribution("exponential", mean=1), repair=1)
    plant = machines("AB", failures=failures, default_setup=1)
    step = sf.Operation("a", {"A": 9, "B": 9})
    shop = shop_of(sf.Scenario(plant, [sf.Job(k, [step]) for k in range(40)]), denominator=100)
    streams = Streams(shop, 0)
    engine = Engine(shop, streams)
    runner = Runner(engine, engine.policies.by_rule("atc", 3))
    trace = runner.trace()
    assert not trace.differences(run_rule(shop, "atc", SampledDurations(streams, 0), wip_limit=3))
    assert len(trace.breakdowns) > 200


def test_the_first_replication_is_checked_against_the_plant(monkeypatch):
    work = SampledDurations.work
    monkeypatch.setattr(SampledDurations, "work", lambda *given: work(*given) + 1)
    step = sf.Operation("a", {"A": sf.Distribution("uniform", low=1, high=2)})
    with pytest.raises(ConsistencyError, match="the engine and the plant differ in finish"):
        sf.simulate(sf.Scenario(["A"], [sf.Job("J", [step])]), replications=2, evaluator="kernel")


def test_a_python_rule_needs_the_plant():
    scenario = sf.Scenario(["A"], [job("J1", "A:1")])
    with pytest.raises(sf.UnsupportedError, match=r"written in Python.*--evaluator simulation"):
        sf.simulate(scenario, rule=lambda c: c.time, replications=5, evaluator="kernel")


def test_a_small_validate_and_a_single_simulate_do_not_even_import_the_compiler():
    script = (
        "import sys, simfactory as sf\n"
        "sf.validate('scenarios/order_book.xlsx', 'scenarios/order_book_schedule.csv')\n"
        "sf.simulate('scenarios/gearbox_cell.yaml', rule='atc')\n"
        "sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_copies_that_are_drawn_to_arrive_before_time_0_are_released_then():
    start, gap = datetime(2027, 1, 4), sf.Distribution("uniform", low=1, high=3)
    steps, release = [sf.Operation("cut", {"saw": 1})], start - timedelta(minutes=30)
    job = sf.Job("lot", steps, copies=10, interarrival=gap, release=release)
    shop = shop_of(sf.Scenario(["saw"], [job], start=start), denominator=100)
    engine = Engine(shop, Streams(shop, 0))
    results, drift = engine.runner(engine.policies.by_rule("fifo")).results(range(20))
    assert drift.max() > 0
    assert set(results.waiting.sum(axis=1).tolist()) == {4500}
    assert {job.release for row in drift.tolist() for job in shop.with_drift(row).jobs} == {0}


def test_a_run_ends_though_some_machine_is_always_being_serviced():
    services = [sf.Maintenance(10, 7, clock="elapsed", staggered=True)]
    saws = sf.Machine("saw", copies=3, maintenance=services)
    lots = sf.Job("lot", [sf.Operation("cut", {"saw": 1})], copies=3)
    for result in both(sf.Scenario([saws], [lots], wip_limit=1), rule="fifo"):
        assert result.metrics["makespan"] == 3


def test_a_batch_runs_short_though_some_machine_is_always_being_serviced():
    services = [sf.Maintenance(10, 7, clock="elapsed", staggered=True)]
    saws = sf.Machine("saw", copies=3, maintenance=services)
    oven = sf.Machine("oven", batch=sf.Batch(4, minimum=3))
    lot = sf.Job("lot", [sf.Operation("cut", {"saw": 1}), sf.Operation("bake", {"oven": 20})])
    for result in both(sf.Scenario([saws, oven], [lot], wip_limit=1), rule="fifo"):
        assert [violation.kind for violation in result.violations] == ["batch"]
