"""What holds for every run, on seeded random scenarios with any mix of features."""

from collections import Counter

import pytest

import simfactory as sf
from simfactory.model.expansion import routed_jobs
from simfactory.model.rules import RULES
from tests.random_shops import FEATURES, random_orders, random_scenario

SEEDS = range(150)
STATES = ["working", "setup", "blocked", "down", "off_shift", "idle"]


def runs(seed):
    scenario = random_scenario(seed)
    yield sf.simulate(scenario, rule=list(RULES)[seed % len(RULES)])
    yield sf.validate(scenario, random_orders(scenario, seed))


def test_no_part_is_lost():
    stuck = 0
    for result in (result for seed in SEEDS for result in runs(seed)):
        trace = result.trace
        jobs = routed_jobs(result.scenario)
        wanted = [(job.id, step.id) for job in jobs for step in job.operations]
        assert Counter(zip(trace.job, trace.operation, strict=True)) == Counter(wanted)
        deadlocks = [violation for violation in result.violations if violation.kind == "deadlock"]
        assert bool(deadlocks) == trace.cleared.isna().any()
        if deadlocks:
            stuck += 1
        else:
            assert result.wip.level.iloc[-1] == 0
            assert result.stores.groupby(["machine", "store"])["level"].last().eq(0).all()
    assert stuck


def test_no_store_overflows():
    filled = 0
    for seed in SEEDS:
        features = ["stores", FEATURES[seed % len(FEATURES)]]
        result = sf.simulate(random_scenario(seed, features, jobs=8))
        rows, stores = list(result.trace.itertuples()), result.stores
        for machine in result.scenario.machines:
            here = [row for row in rows if row.machine == machine.id]
            stays = [(r.departure, r.cleared) for r in here]
            fullest = max(
                (sum(a <= t and not b <= t for a, b in stays) for t, _ in stays), default=0
            )
            assert machine.output_store is None or fullest <= machine.output_store
            levels = stores.level[(stores.machine == machine.id) & (stores.store == "input")]
            assert machine.input_store is None or levels.max() <= machine.input_store
            filled += levels.max() == machine.input_store != 0
    assert filled > 20


def length(job, operation, machine):
    if job.at and job.at.operation == operation and job.at.remaining:
        return job.at.remaining
    time = next(step for step in job.operations if step.id == operation).machines[machine]
    return time.fixed + job.quantity * time.per_unit if isinstance(time, sf.LotTime) else time


def test_machine_states_sum_to_the_horizon():
    finished = 0
    for result in (result for seed in SEEDS[:60] for result in runs(seed)):
        if (makespan := result.metrics["makespan"]) is None:
            continue
        table = result.machines
        assert (table[STATES] >= 0).all().all()
        assert (table[STATES].sum(axis=1) == makespan).all()
        assert table[[f"{state}_share" for state in STATES]].sum(axis=1).tolist() == pytest.approx(
            [1] * len(table)
        )
        assert table.setup.sum() == result.metrics["total_setup"]
        jobs, done = {job.id: job for job in result.scenario.jobs}, result.trace.itertuples()
        assert table.working.sum() == sum(length(jobs[r.job], r.operation, r.machine) for r in done)
        finished += 1
    assert finished > 90


@pytest.mark.parametrize("rule", RULES)
def test_a_rules_schedule_validates_with_the_same_figures(rule):
    solved = 0
    for seed in SEEDS:
        scenario = random_scenario(seed)
        result = sf.solve(scenario, algorithm=rule, progress=False)
        if result.feasible:
            checked = sf.validate(scenario, result.schedule)
            assert (checked.violations, checked.metrics) == ((), result.metrics), seed
            solved += 1
    # A few random scenarios have no schedule at all.
    assert solved >= 0.98 * len(SEEDS)


def test_the_times_of_a_run_can_be_kept():
    kept = 0
    for seed in range(400):
        scenario = random_scenario(seed)
        result = sf.validate(scenario, random_orders(scenario, seed))
        if result.feasible:
            again = sf.validate(scenario, result.schedule)
            assert (again.violations, set(again.schedule)) == ((), set(result.schedule)), seed
            kept += 1
    assert kept > 200
