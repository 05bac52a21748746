"""Objectives and tables of one run, worked out by hand."""

import math

import simfactory as sf
from tests.shorthand import job, rows

# A: J1 0-2, setup 2-3, J2 3-5, setup 5-6, J3 6-7 and blocked until 12.
# B: J1 2-12, J2 12-13 after waiting in the store from 5, J3 13-14.
SCENARIO = sf.Scenario(
    [sf.Machine("A", output_store=0, default_setup=1), sf.Machine("B", input_store=1)],
    [
        job("J1", "A:2 B:10", due=20),
        job("J2", "A:2 B:1", due=10, weight=0.5),
        job("J3", "A:1 B:1", due=13, weight=2, release=4),
    ],
)
RESULT = sf.validate(SCENARIO, rows("J1,a,A J2,a,A J3,a,A J1,b,B J2,b,B J3,b,B"))


def test_objectives():
    assert RESULT.metrics == {
        "makespan": 14,
        "total_completion": 12 + 13 + 14,
        "max_lateness": 3,
        "total_tardiness": 0.5 * 3 + 2 * 1,
        "tardy_jobs": 2,
        "total_setup": 2,
        "total_earliness": 8,
    }


def test_max_lateness_may_be_negative_and_needs_a_due_date():
    early = sf.Scenario(["A"], [job("J1", "A:2", due=5), job("J2", "A:2")])
    assert sf.simulate(early).metrics["max_lateness"] == -3
    assert sf.simulate(sf.Scenario(["A"], [job("J1", "A:2")])).metrics["max_lateness"] is None


def test_jobs():
    assert RESULT.jobs[["id", "start", "completion", "lateness", "waiting"]].values.tolist() == [
        ["J1", 0, 12, -8, 0],
        ["J2", 3, 13, 3, 10],
        ["J3", 6, 14, 1, 8],
    ]


def test_a_concurrent_job_waits_only_while_nothing_of_it_runs():
    scenario = sf.Scenario(list("ABC"), [job("J1", "A:4 B:3 C:1", routing="concurrent")])
    assert list(sf.validate(scenario, rows("J1,a,A,1 J1,b,B,3 J1,c,C,8")).jobs.waiting) == [3]


def test_machines():
    table = RESULT.machines.set_index("id")
    assert table[["working", "setup", "blocked", "idle"]].values.tolist() == [
        [5, 2, 5, 2],
        [12, 0, 0, 2],
    ]
    assert math.isclose(table.blocked_share["A"], 5 / 14)


def test_store_levels_and_work_in_progress():
    stores = RESULT.stores
    at_b = stores[(stores.machine == "B") & (stores.store == "input")]
    assert at_b[["time", "level"]].values.tolist() == [[0, 0], [5, 1], [13, 0]]
    assert RESULT.wip.values.tolist() == [[0, 1], [3, 2], [6, 3], [12, 2], [13, 1], [14, 0]]
