"""Figures and verdicts for traces with repeated attempts and batches, worked out by hand."""

from dataclasses import replace

import pytest

import simfactory as sf
from simfactory.analysis.judge.verdict import judge
from simfactory.analysis.metrics.critical_path import critical_path
from simfactory.analysis.metrics.levels import store_levels, work_in_progress
from simfactory.analysis.metrics.states import waiting_times
from simfactory.analysis.metrics.tally import Runs
from simfactory.model.errors import ConsistencyError
from simfactory.model.trace import Wait
from tests.analysis.by_hand import (
    J1_A,
    J1_B,
    J1_C,
    J1_C_AGAIN,
    J2_A,
    J2_A_AGAIN,
    J2_B,
    J2_C,
    changed,
    oven_and_rework,
    row,
    setup,
    trace_of,
)
from tests.shorthand import NO_STORES, job, machines


def test_figures_count_every_attempt_and_a_batch_once():
    trace = oven_and_rework()
    verdict, runs = judge(trace), Runs.of_traces(trace.shop, [trace])
    assert verdict.is_feasible
    assert list(verdict.objectives.values()) == [16, 30, 1, 1, 1, 1, 1]
    assert runs.entry.tolist() == [[0, 2]]
    assert runs.completion.tolist() == [[16, 14]]
    assert runs.waiting.tolist() == [[16 - 12, 14 - 9]]
    # Working, setup, blocked, down, off shift and idle.
    assert runs.machine_times.tolist() == [
        [[5, 0, 0, 0, 0, 11], [5, 1, 3, 0, 0, 7], [6, 0, 0, 0, 0, 10]]
    ]
    assert runs.critical_work.tolist() == [[5, 5, 6]]


def test_a_break_is_taken_out_of_a_batch_once():
    trace = oven_and_rework(unavailable=[(6, 8)])
    assert Runs.of_traces(trace.shop, [trace]).machine_times[0, 1].tolist() == [3, 1, 3, 0, 2, 7]


def test_levels():
    trace = oven_and_rework()
    used = {
        (store.machine, store.side): (store.time.tolist(), store.level.tolist())
        for store in store_levels(trace)
        if store.level.any()
    }
    assert used == {(1, "input"): ([0, 2, 5], [0, 1, 0]), (2, "output"): ([0, 13, 14], [0, 1, 0])}
    assert [each.tolist() for each in work_in_progress(trace)] == [[0, 2, 14, 16], [1, 2, 1, 0]]


def test_the_critical_path_enters_a_batch_by_its_last_part():
    path = [J1_A, J2_A, J2_A_AGAIN, J1_B, J1_C, J2_C, J1_C_AGAIN]
    assert critical_path(oven_and_rework()) == path


@pytest.mark.parametrize(
    ("position", "columns", "fault"),
    [
        (J2_B, {"batch": J2_B}, r"J2 \(b\) shares its machine"),
        (J2_B, {"finish": 11}, "start and end with its batch"),
        (J2_B, {"start": 6}, "start and end with its batch"),
        (J2_B, {"machine": 0}, "start and end with its batch"),
        (J1_B, {"batch": J2_B}, "start and end with its batch"),
        (J2_B, setup(1, 2), "setup apart from its batch"),
        (J2_B, {"arrival": 4}, r"J2 \(b\) is in two places"),
        (J1_C_AGAIN, {"arrival": 13}, r"J1 \(c\), attempt 2 is in two places"),
        (J1_C_AGAIN, {"attempt": 2}, "not the next attempt"),
        (J2_C, {"departure": 15, "cleared": 15}, "attempt 2 shares its machine"),
    ],
)
def test_a_faulty_row_is_an_error(position, columns, fault):
    with pytest.raises(ConsistencyError, match=fault):
        judge(changed(oven_and_rework(), position, **columns))


def test_only_chance_repeats_work():
    with pytest.raises(ConsistencyError, match="repeats work in a run without chance"):
        judge(replace(oven_and_rework(), is_sampled=False))


def baking(end, third, **leaving):
    """J1 and J2 are a batch, which needs the only loader. J3 follows alone."""
    steps = ([sf.Operation("a", {"A": time}, crews={"loader": 1})] for time in (2, 3, 1))
    jobs = [sf.Job(f"J{k + 1}", each) for k, each in enumerate(steps)]
    scenario = sf.Scenario(["A"], jobs, crews=[sf.Crew("loader")])
    rows = row(0, end), row(0, end, batch=0, **leaving), row(third, third + 1)
    return trace_of(scenario, *rows, is_sampled=False)


def test_a_batch_takes_its_longest_time_and_its_crew_once():
    assert judge(baking(3, 3)).is_feasible
    with pytest.raises(ConsistencyError, match="its batch, which takes 3"):
        judge(baking(2, 3))


def test_a_machine_is_taken_until_the_last_part_of_its_batch_leaves():
    assert judge(baking(3, 5, departure=5)).is_feasible
    with pytest.raises(ConsistencyError, match=r"J3 \(a\) shares its machine"):
        judge(baking(3, 4, departure=5))


def going_back(follower):
    """J1 goes back from B to A, after J2 has been there. J3 comes after J1."""
    jobs = [
        job("J1", "A:1 B:1", distinct_machines=True),
        job("J2", "A:1 B:1"),
        job("J3", "C:1", after=["J1"]),
    ]
    firsts = row(0, 1), row(1, 2), row(1, 2), row(2, 3), row(follower, follower + 1)
    again = row(2, 3, operation=0, attempt=1), row(3, 4, operation=1, attempt=1)
    return trace_of(sf.Scenario(machines("ABC"), jobs, same_order=True), *firsts, *again)


def test_rework_is_no_second_visit_and_changes_no_order_of_jobs():
    assert judge(going_back(4)).findings == []
    assert critical_path(going_back(4)) == [0, 1, 5, 6, 4]


def test_a_job_follows_the_last_attempt_of_the_job_before_it():
    with pytest.raises(ConsistencyError, match=r"must follow J1 \(b\), attempt 2, which ends at 4"):
        judge(going_back(3))


def test_the_jobs_of_a_batch_keep_their_order_with_other_jobs_only():
    jobs = [job(name, "A:1 B:1") for name in ("J1", "J2", "J3")]
    scenario = sf.Scenario(machines("AB"), jobs, same_order=True)

    def kinds(*starts):
        firsts = row(0, 1), row(0, 1, batch=0), row(1, 2)
        rows = (r for pair in zip(firsts, starts, strict=True) for r in pair)
        trace = trace_of(scenario, *(r if isinstance(r, dict) else row(r, r + 1) for r in rows))
        return [found.kind for found in judge(trace).findings]

    assert kinds(2, 1, 3) == []
    assert kinds(1, 3, 2) == ["same_order"]


def test_attempts_of_a_concurrent_job():
    steps = [sf.Operation("a", {"A": 2, "C": 2}), sf.Operation("b", {"B": 3})]
    scenario = sf.Scenario(machines("ABC"), [sf.Job("J", steps, routing="concurrent")])

    def trace(start):
        again = row(start, start + 2, operation=0, attempt=1, machine=2)
        return trace_of(scenario, row(0, 2), row(0, 3), again)

    assert judge(trace(5)).is_feasible
    assert waiting_times(trace(5)).tolist() == [2]
    with pytest.raises(ConsistencyError, match=r"attempt 2 .* must follow J \(a\)"):
        judge(trace(1))


def test_a_deadlock_names_the_attempt_that_waits():
    jobs = [job("J1", "A:1 B:1"), job("J2", "A:1 B:1")]
    stuck, never = {"departure": -1}, row(-1, -1, machine=-1)
    trace = trace_of(
        sf.Scenario(machines("AB", **NO_STORES), jobs),
        *(row(0, 1), row(1, 2, **stuck), row(1, 2, **stuck), never),
        never | {"operation": 0, "attempt": 1},
        waits={4: Wait(0, 3, "blocked"), 3: Wait(1, 4, "blocked")},
    )
    (found,) = judge(trace).findings
    assert found.published(trace.shop).operation == "a"
    assert found.message.startswith("Deadlock from 2: J1 (a), attempt 2 waits for A, which is")
    assert Runs.of_traces(trace.shop, [trace]).completion.tolist() == [[-1, -1]]
