"""Schedules that name a work centre or a group, and leave the machine to us."""

import random
from dataclasses import replace

import pytest

import simfactory as sf
from tests.shorthand import faults, job, rows

WELD = sf.Machine("WELD", copies=2)


def welders(*lengths, machine=WELD):
    return sf.Scenario([machine], [job("ABCDEF"[k], f"WELD:{n}") for k, n in enumerate(lengths)])


def machines_of(result):
    return {entry.job: entry.machine for entry in result.schedule}


def by_centre(schedule, rng=None):
    """Return the schedule as an ERP would export it; with ``rng``, some rows keep their machine."""
    return sf.Schedule(
        entry if rng and rng.random() < 0.2 else entry._replace(machine=entry.machine[0])
        for entry in schedule
    )


def test_every_command_takes_a_schedule_by_work_centre():
    scenario, schedule = welders(10, 10, 10), rows("A,a,WELD,0 B,a,WELD,0 C,a,WELD,10")
    result = sf.validate(scenario, schedule)
    assert (result.status, result.metrics["makespan"], result.message) == ("feasible", 20, None)
    assert machines_of(result) == {"A": "WELD#1", "B": "WELD#2", "C": "WELD#1"}
    assert sf.simulate(scenario, schedule).metrics["makespan"] == 20
    assert sf.compare(scenario, [schedule], replications=2, workers=1)["mean"].tolist() == [20]


def test_an_overload_is_one_violation_of_the_least_amount():
    schedule = rows("A,a,WELD,0 B,a,WELD,0 C,a,WELD,4 D,a,WELD,12")
    result = sf.validate(welders(12, 10, 10, 3), schedule)
    assert faults(result) == [("machine_busy", "C", "a", "WELD#2", 4, 6)]
    assert result.violations[0].message == (
        "C (a) is planned on WELD at 4, 6 too early: both machines of WELD are busy,"
        " and WELD#2 can take it at 10."
    )
    assert result.message is None


def test_a_fault_that_another_choice_might_avoid_is_not_claimed_as_certain():
    scenario = welders(5, 5, 5, machine=replace(WELD, default_setup=2))
    result = sf.validate(scenario, rows("A,a,WELD,0 B,a,WELD,0 C,a,WELD,6"))
    assert [(v.kind, v.amount) for v in result.violations] == [("setup", 1)]
    assert "does not try every choice" in result.message


def test_a_machine_is_kept_for_the_row_that_names_it():
    result = sf.validate(welders(10, 5), rows("A,a,WELD,0 B,a,WELD#1,4"))
    assert result.feasible and machines_of(result) == {"A": "WELD#2", "B": "WELD#1"}


def test_an_end_or_a_stop_tells_the_machines_of_a_group_apart():
    machines = [sf.Machine("old", group="G"), sf.Machine("new", group="G", unavailable=[(9, 30)])]
    jobs = [sf.Job(name, [sf.Operation("a", {"old": 6, "new": 4})]) for name in "ABC"]
    result = sf.validate(sf.Scenario(machines, jobs), rows("A,a,G,0,6 B,a,G,1,5 C,a,G,10,16"))
    assert result.feasible and machines_of(result) == {"A": "old", "B": "new", "C": "old"}


def test_an_early_choice_is_undone_for_a_later_changeover():
    centre = replace(WELD, setups=[sf.Setup("x", "z", 9), sf.Setup("y", "w", 1)])
    jobs = [job(name, "WELD:5", family=family) for name, family in zip("ABCD", "xywz", strict=True)]
    schedule = rows("A,a,WELD,0 B,a,WELD,0 C,a,WELD,6 D,a,WELD,7")
    result = sf.validate(sf.Scenario([centre], jobs), schedule)
    assert not result.feasible or machines_of(result)["D"] == machines_of(result)["B"]
    centre = replace(WELD, setups=[sf.Setup("y", "z", 9), sf.Setup("y", "w", 1)])
    result = sf.validate(sf.Scenario([centre], jobs), schedule)
    assert result.feasible and machines_of(result)["C"] == machines_of(result)["B"]


def test_without_times_rows_go_in_order_to_the_machine_that_is_free_first():
    result = sf.validate(welders(10, 3, 4, 5), rows("A,a,WELD B,a,WELD C,a,WELD D,a,WELD"))
    assert [entry[2:4] for entry in sorted(result.schedule)] == [
        ("WELD#1", 0),
        ("WELD#2", 0),
        ("WELD#2", 3),
        ("WELD#2", 7),
    ]


def test_orders_that_would_deadlock_one_machine_are_spread_over_two():
    scenario = sf.Scenario([WELD, "X"], [job("A", "X:1 WELD:1"), job("B", "WELD:1 X:1")])
    assert sf.validate(scenario, rows("A,b,WELD B,a,WELD B,b,X A,a,X")).metrics["makespan"] == 4


def random_centres(rng, kind, jobs=25):
    def centre(name):
        setups = [sf.Setup(a, b, rng.randint(0, 5)) for a in "xyz" for b in "xyz" if a != b]
        shared = {"setups": setups * (kind != "equal"), "default_setup": 0}
        if kind != "unequal":
            return [sf.Machine(name, copies=rng.randint(2, 5), **shared)]
        return [
            sf.Machine(
                f"{name}{k}",
                group=name,
                efficiency=rng.choice([1, 1, 0.5]),
                unavailable=[(begin := rng.randint(0, 40), begin + 6)],
                **shared,
            )
            for k in range(rng.randint(2, 4))
        ]

    def order(number):
        times = ({"fixed": rng.randint(1, 9), "setup": rng.randint(0, 2)} for _ in range(3))
        steps = [sf.Operation(f"o{k}", {rng.choice("PQ"): time}) for k, time in enumerate(times)]
        return sf.Job(f"J{number}", steps, family=rng.choice("xyz"), release=rng.randint(0, 40))

    return sf.Scenario([*centre("P"), *centre("Q")], [order(k) for k in range(jobs)])


@pytest.mark.parametrize("kind", ["equal", "changeovers", "unequal"])
def test_our_own_schedules_hold_with_the_machines_left_out(kind):
    for seed in range(12):
        rng = random.Random(seed)
        scenario = random_centres(rng, kind)
        own = sf.simulate(scenario, rule=rng.choice(["fifo", "spt"])).schedule
        assert sf.validate(scenario, by_centre(own, rng if seed % 2 else None)).feasible, seed
        assert sf.validate(scenario, by_centre(own.without_times())).feasible, seed


def test_equal_machines_are_overloaded_just_where_a_count_says_so():
    for seed in range(60):
        rng = random.Random(seed)
        spans = [(rng.randint(0, 15), rng.randint(1, 6)) for _ in range(6)]
        schedule = sf.Schedule(("ABCDEF"[k], "a", "WELD", s) for k, (s, _) in enumerate(spans))
        result = sf.validate(welders(*(length for _, length in spans)), schedule)
        load = max(sum(s <= time < s + n for s, n in spans) for time in range(22))
        assert (result.feasible, result.message) == (load <= 2, None), seed
