"""Each kind of violation, with its place, amount and sentence."""

from datetime import datetime

import pytest

import simfactory as sf
from tests.shorthand import NO_STORES, faults, job, machines, rows

TWO_STEPS = [job("J1", "A:2 B:3")]
FITTED = [sf.Job(f"J{m}", [sf.Operation("a", {m: 4}, crews={"fitters": 1})]) for m in "AB"]
UNBREAKABLE = sf.Job("J1", [sf.Operation("a", {"A": 6}, interruptible=False)])
LUNCH = [sf.Machine("A", unavailable=[(4, 6)])]
THREE_JOBS = [job("J1", "A:2 B:10"), job("J2", "A:2 B:1"), job("J3", "A:5 B:1")]


def shop(jobs, plant=("A", "B"), **options):
    return sf.Scenario(plant, jobs, **options)


CASES = [
    (
        shop(TWO_STEPS),
        "J1,b,B,0",
        ("missing", "J1", "a", None, None, None),
        "J1 (a) is not in the schedule, so its job is never complete.",
    ),
    (
        shop(TWO_STEPS),
        "J1,a,A,0 J1,b,B,2 J1,a,A,7",
        ("duplicate", "J1", "a", "A", 7, None),
        "J1 (a) is scheduled again, on A (schedule, row 3); it is done once.",
    ),
    (
        shop(TWO_STEPS),
        "J1,a,B,0 J1,b,B,2",
        ("ineligible", "J1", "a", "B", 0, None),
        "J1 (a) is planned on B, which cannot do it; it needs A.",
    ),
    (
        shop(TWO_STEPS),
        "J1,a,A,0,1 J1,b,B,1,4",
        ("duration", "J1", "a", "A", 0, 1),
        "J1 (a) is planned on A at 0 until 1, but it takes 2 and ends 1 later, at 2.",
    ),
    (
        shop([job("J1", "A:2 B:3", release=5)]),
        "J1,a,A,0 J1,b,B,2",
        ("release", "J1", "a", "A", 0, 5),
        "J1 (a) is planned on A at 0, 5 too early: it is not released until 5.",
    ),
    (
        shop([job("J1", "A:2 B:3", deadline=4)]),
        "J1,a,A J1,b,B",
        ("deadline", "J1", "b", "B", 5, 1),
        "J1 (b) ends on B at 5, 1 after the job's deadline of 4.",
    ),
    (
        shop(TWO_STEPS, time_unit="hours", start=datetime(2027, 1, 4, 6)),
        "J1,a,A,0 J1,b,B,1",
        ("precedence", "J1", "b", "B", 1, 1),
        "J1 (b) is planned on B at 2027-01-04 07:00, 1 hour too early:"
        " it must follow J1 (a), which ends at 2027-01-04 08:00.",
    ),
    (
        shop([job("J1", "A:2"), job("J2", "B:1 B:1", after="J1")]),
        "J1,a,A,0 J2,a,B,0 J2,b,B,1",
        ("precedence", "J2", "a", "B", 0, 2),
        "J2 (a) is planned on B at 0, 2 too early: it must follow J1 (a), which ends at 2.",
    ),
    (
        shop([job("J1", "A:2"), job("J2", "A:2")]),
        "J1,a,A,0 J2,a,A,0.5",
        ("machine_busy", "J2", "a", "A", 0.5, 1.5),
        "J2 (a) is planned on A at 0.5, 1.5 too early: A is busy with J1 (a) until 2.",
    ),
    (
        shop([job("J1", "A:2"), job("J2", "A:2")], [sf.Machine("A", default_setup=3)]),
        "J1,a,A,0 J2,a,A,3",
        ("setup", "J2", "a", "A", 3, 2),
        "J2 (a) is planned on A at 3, 2 too early: A needs a setup of 3, which ends at 5.",
    ),
    (
        shop(THREE_JOBS, machines("AB", **NO_STORES)),
        "J1,a,A,0 J2,a,A,2 J3,a,A,4 J1,b,B,2 J2,b,B,12 J3,b,B,13",
        ("blocked", "J3", "a", "A", 4, 8),
        "J3 (a) is planned on A at 4, 8 too early:"
        " the finished part of J2 (a) has nowhere to go and blocks A. It leaves at 12.",
    ),
    (
        shop([job("J1", "A:3 B:3"), job("J2", "B:3 A:3")]),
        "J2,b,A J1,a,A J1,b,B J2,a,B",
        ("deadlock", "J1", "a", "A", 0, None),
        "Deadlock from 0: J1 (a) waits for A, which must do J2 (b) first;"
        " J2 (b) waits for J2 (a) to end; J2 (a) waits for B, which must do J1 (b) first;"
        " J1 (b) waits for J1 (a) to end.",
    ),
    (
        shop([job("J1", "A:2 B:3", no_wait=True)]),
        "J1,a,A,0 J1,b,B,6",
        ("no_wait", "J1", "b", "B", 2, 4),
        "J1 (b) waits 4 for B from 2, but the job may not wait after a.",
    ),
    (
        shop([job("J1", "A:1")], LUNCH),
        "J1,a,A,5,6",
        ("unavailable", "J1", "a", "A", 5, 1),
        "J1 (a) is planned on A at 5, 1 too early: A is not available for it until 6.",
    ),
    (
        shop([UNBREAKABLE], LUNCH),
        "J1,a,A,0",
        ("unavailable", "J1", "a", "A", 0, 6),
        "J1 (a) is planned on A at 0, 6 too early: A is not available for it until 6."
        " It may not pause, and would run into a break.",
    ),
    (
        shop([job("J1", "A:6 A:1")], LUNCH),
        "J1,a,A,0,6 J1,b,A,6,7",
        ("unavailable", "J1", "a", "A", 0, 2),
        "J1 (a) is planned on A at 0 until 6, but it pauses over a break and ends 2 later, at 8.",
    ),
    (
        shop([job("J1", "A:2 B:3", routing="any_order")]),
        "J1,b,B,0 J1,a,A,1",
        ("exclusive", "J1", "a", "A", 1, 2),
        "J1 (a) is planned on A at 1, 2 too early: it may not overlap J1 (b), which ends at 3.",
    ),
    (
        shop([job("J1", "A:2 B:3", routing="concurrent", synchronized=[("a", "b")])]),
        "J1,a,A,0 J1,b,B,0",
        ("synchronized", "J1", "a", "A", 2, 1),
        "J1 (a) ends on A at 2, 1 before J1 (b); they must end together.",
    ),
    (
        shop(
            [
                sf.Job(
                    "J1", [sf.Operation(k, {"A": 1, "B": 1}) for k in "ab"], distinct_machines=True
                )
            ]
        ),
        "J1,a,A J1,b,A",
        ("distinct_machines", "J1", "b", "A", 1, None),
        "J1 (b) is planned on A at 1, where J1 (a) is done too;"
        " the job may visit a machine only once.",
    ),
    (
        shop([job(name, "A:1 B:1 C:1") for name in ("J1", "J2")], list("ABC"), same_order=True),
        "J2,a,A J1,a,A J1,b,B J2,b,B J1,c,C J2,c,C",
        ("same_order", "J2", "a", "A", 0, None),
        "J2 (a) is planned on A at 0, ahead of J1 (a), which does not fit the order of the jobs"
        " elsewhere; every machine must take them in one order.",
    ),
    (
        shop(FITTED, crews=[sf.Crew("fitters")]),
        "JA,a,A,0 JB,a,B,1",
        ("crew", "JB", "a", "B", 1, 3),
        "JB (a) is planned on B at 1, 3 too early: the crew that it needs is busy with JA (a)."
        " It needs 1 of the 1 in fitters, who are free at 4.",
    ),
    (
        shop(TWO_STEPS, transport=[sf.Transport("A", "B", 2)]),
        "J1,a,A,0 J1,b,B,3",
        ("transport", "J1", "b", "B", 3, 1),
        "J1 (b) is planned on B at 3, 1 too early: its part is on the way from J1 (a) until 4.",
    ),
]


@pytest.mark.parametrize(
    ("scenario", "schedule", "fault", "message"), CASES, ids=[c[2][0] for c in CASES]
)
def test_violation(scenario, schedule, fault, message):
    result = sf.validate(scenario, rows(schedule))
    assert faults(result) == [fault]
    assert result.violations[0].message == message
    assert result.status == "infeasible"


def test_delays_are_filed_under_their_own_cause():
    jobs = [job("J1", "A:2"), job("J2", "A:2 B:1", deadline=4), job("J3", "A:1")]
    jobs += [job("J4", "C:1", release=9), job("J5", "C:1")]
    schedule = "J1,a,A,0 J2,a,A,1 J2,b,B,3 J3,a,A,3 J4,a,C,2 J5,a,C,3"
    result = sf.validate(shop(jobs, list("ABC")), rows(schedule))
    assert [
        (v.kind, v.job, sorted((k.job, k.operation, k.time, k.amount) for k in v.knock_on))
        for v in result.violations
    ] == [
        ("machine_busy", "J2", [("J2", "b", 3, 1), ("J2", "b", 5, 1), ("J3", "a", 3, 1)]),
        ("release", "J4", [("J5", "a", 3, 7)]),
    ]


def test_a_fault_is_reported_though_an_earlier_delay_hides_it():
    jobs = [job("J1", "A:2", release=50), job("J2", "A:2"), job("J3", "A:2")]
    result = sf.validate(shop(jobs), rows("J1,a,A,0 J2,a,A,2 J3,a,A,3"))
    assert faults(result) == [
        ("release", "J1", "a", "A", 0, 50),
        ("machine_busy", "J3", "a", "A", 3, 1),
    ]


def test_an_overlap_within_a_job_on_one_machine_is_one_violation():
    result = sf.validate(shop([job("J1", "A:3 A:2")]), rows("J1,a,A,0 J1,b,A,2"))
    assert faults(result) == [("precedence", "J1", "b", "A", 2, 1)]


def test_a_setup_whose_crew_is_busy_just_in_time_may_run_early():
    setter = sf.Machine("B", initial_family="x", default_setup=2, setup_crews={"fitters": 1})
    scenario = shop([FITTED[0], job("J2", "B:1")], ["A", setter], crews=[sf.Crew("fitters")])
    result = sf.validate(scenario, rows("JA,a,A,2 J2,a,B,5"))
    assert (result.violations, result.schedule.entries[1].setup_start) == ((), 0)


def test_blocking_that_comes_of_a_delay_is_knock_on():
    jobs = [job("J1", "B:2", release=4), job("J2", "A:2 B:1"), job("J3", "A:1")]
    schedule = rows("J1,a,B,0 J2,a,A,0 J2,b,B,2 J3,a,A,2")
    (violation,) = sf.validate(shop(jobs, machines("AB", **NO_STORES)), schedule).violations
    assert violation.kind == "release"
    assert [(late.job, late.amount) for late in violation.knock_on] == [("J2", 4), ("J3", 4)]


def test_work_behind_a_deadlock_is_its_knock_on():
    jobs = [job("J1", "A:3 B:3"), job("J2", "B:3 A:3"), job("J3", "A:1")]
    schedule = rows("J1,a,A J2,a,B J1,b,B J2,b,A J3,a,A")
    (violation,) = sf.validate(shop(jobs, machines("AB", **NO_STORES)), schedule).violations
    assert [stuck.message for stuck in violation.knock_on] == ["J3 (a) never starts."]


def test_unknown_ids_are_bad_input_all_at_once():
    with pytest.raises(sf.InputError) as error:
        sf.validate(shop(TWO_STEPS), rows("j1,a,A J1,z,Q"))
    assert str(error.value).splitlines() == [
        "schedule, row 1: unknown job 'j1'; did you mean 'J1'?",
        "schedule, row 2: job 'J1': unknown operation 'z'; expected one of a, b",
        "schedule, row 2: job 'J1', operation 'z': unknown machine 'Q'; expected one of A, B",
    ]


def test_the_nearest_runnable_schedule_keeps_orders_and_lists_what_moved():
    jobs = [job("J1", "B:4"), job("J2", "A:1 B:1", no_wait=True), job("J3", "A:1")]
    result = sf.validate(shop(jobs), rows("J1,a,B,0 J2,a,A,0 J2,b,B,1 J3,a,A,9"))
    assert [entry[:4] for entry in result.schedule] == [
        ("J1", "a", "B", 0),
        ("J2", "a", "A", 3),
        ("J2", "b", "B", 4),
        ("J3", "a", "A", 9),
    ]
    assert result.moved.values.tolist() == [
        ["J2", "a", "A", "A", 0, 3, 3],
        ["J2", "b", "B", "B", 1, 4, 3],
    ]
    assert sf.validate(result.scenario, result.schedule).feasible


def test_a_predecessor_further_back_in_the_route_is_checked_too():
    first, second = sf.Operation("a", {"A": 5}), sf.Operation("b", {"B": 1})
    route = [first, second, sf.Operation("c", {"C": 1}, after=["a"])]
    scenario = sf.Scenario(["A", "B", "C"], [sf.Job("J", route)])
    result = sf.validate(scenario, rows("J,a,A,0 J,b,B,1 J,c,C,2"))
    assert [(each.operation, each.amount) for each in result.violations] == [("b", 4), ("c", 3)]
