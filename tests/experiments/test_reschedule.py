import random
from dataclasses import replace
from datetime import datetime

import pytest

import simfactory as sf
from simfactory.experiments.rescheduling import replanning
from tests.random_shops import random_scenario
from tests.shorthand import job, rows

EITHER = [sf.Job(f"J{k}", [sf.Operation("a", {"A": 4, "B": 4})]) for k in (1, 2, 3)]
TWO_MACHINES = sf.Scenario(["A", "B"], EITHER, start=datetime(2027, 1, 4, 6))
ALL_ON_A = rows("J1,a,A,0 J2,a,A,4 J3,a,A,8")


def rescheduled(scenario, schedule, **options):
    return sf.reschedule(scenario, schedule, iterations=3000, workers=1, **options)


def placed(result):
    return sorted(tuple(entry[:5]) for entry in result.schedule)


def test_work_leaves_a_machine_that_is_down_and_running_work_stays():
    result = rescheduled(TWO_MACHINES, ALL_ON_A, now=2, down={"A": (4, 100)}, shift_price=2)
    assert placed(result) == [
        ("J1", "a", "A", 0, 4),
        ("J2", "a", "B", 4, 8),
        ("J3", "a", "B", 8, 12),
    ]
    assert result.moved[["job", "planned_machine", "machine"]].values.tolist() == [
        ["J2", "A", "B"],
        ["J3", "A", "B"],
    ]
    counts = [result.statistics[key] for key in ("kept", "price", "without_replanning")]
    assert counts == [1, 2, 108]
    assert sf.validate(result.scenario, result.schedule).feasible


def test_the_price_decides_whether_moving_pays():
    options = {"now": datetime(2027, 1, 4, 6, 1), "shift_price": 0}
    assert rescheduled(TWO_MACHINES, ALL_ON_A, move_price=3, **options).objective.value == 8
    dear = rescheduled(TWO_MACHINES, ALL_ON_A, move_price=5, **options)
    assert (dear.objective.value, len(dear.moved)) == (12, 0)


def test_a_rush_order_goes_first_but_not_into_the_past_or_into_running_work():
    scenario = sf.Scenario(
        [sf.Machine("A", default_setup=1)],
        [job("J1", "A:4", due=99), job("J2", "A:4", due=99)],
        objective="total_tardiness",
    )
    rush = job("rush", "A:2", due=1)
    result = rescheduled(scenario, rows("J1,a,A,0 J2,a,A,20"), now=10, new_jobs=[rush])
    assert placed(result)[::2] == [("J1", "a", "A", 0, 4), ("rush", "a", "A", 11, 13)]
    result = rescheduled(scenario, rows("J1,a,A,0 J2,a,A,5"), now=2, new_jobs=[rush])
    assert [entry[::3] for entry in placed(result)] == [("J1", 0), ("J2", 8), ("rush", 5)]


def test_late_work_of_a_copy_delays_what_follows():
    scenario = sf.Scenario(["A", "B"], [job("P", "A:2 B:1", copies=2)])
    schedule = rows("P#1,a,A P#2,a,A P#1,b,B P#2,b,B")
    result = rescheduled(scenario, schedule, now=3, late={("P#2", "a"): 2.5})
    assert placed(result)[2:] == [("P#2", "a", "A", 2, 6.5), ("P#2", "b", "B", 6.5, 7.5)]


def test_a_no_wait_job_that_has_begun_stays_and_its_wait_is_reported():
    scenario = sf.Scenario(["A", "B"], [job("J1", "A:4 B:2", no_wait=True)])
    result = rescheduled(scenario, rows("J1,a,A,0 J1,b,B,4"), now=2, down={"B": 10})
    assert placed(result) == [("J1", "a", "A", 0, 4), ("J1", "b", "B", 10, 12)]
    assert (result.status, [(v.kind, v.amount) for v in result.violations]) == (
        "unknown",
        [("no_wait", 6)],
    )


def test_running_work_that_overruns_into_a_break_pauses():
    step = sf.Operation("a", {"A": 4}, interruptible=False)
    scenario = sf.Scenario([sf.Machine("A", unavailable=[(5, 7)])], [sf.Job("J1", [step])])
    result = rescheduled(scenario, rows("J1,a,A,0"), now=3, late={("J1", "a"): 2})
    assert placed(result) == [("J1", "a", "A", 0, 8)]


def test_the_past_is_kept_and_the_result_holds_whatever_the_features():
    feasible = 0
    for seed in range(80):
        scenario, rng = random_scenario(seed), random.Random(seed)
        old = sf.solve(scenario, algorithm="fifo", progress=False)
        now = rng.randint(0, old.metrics["makespan"])
        rush = job("rush", "M1:2 M2:1", due=now)
        result = sf.reschedule(
            scenario, old.schedule, now=now, new_jobs=[rush], iterations=200, workers=1
        )
        if old.feasible:
            assert result.feasible, seed
            assert sf.validate(result.scenario, result.schedule).feasible, seed
            past = [{e[:5] for e in each.schedule if e.start < now} for each in (old, result)]
            assert past[0] == past[1], seed
            cost = result.objective.value + result.statistics["price"]
            assert cost <= result.statistics["without_replanning"] + 1e-9, seed
            feasible += 1
    assert feasible > 70


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"now": -1}, "now is -1; expected a time from the scenario's start on"),
        ({"now": "soon"}, "now is soon; expected a number"),
        ({"now": 5, "down": {"a": 9}}, "unknown machine 'a'; did you mean 'A'"),
        ({"now": 5, "down": {"A": 3}}, "is 5 until 3; expected an end after its beginning"),
        ({"now": 5, "late": {("J1", "x"): 1}}, "job 'J1': unknown operation 'x'"),
        ({"now": 5, "late": {("J1", "a"): -9}}, "found -9"),
        ({"now": 5, "move_price": -1}, "move price is -1"),
        ({"now": 5, "new_jobs": [job("J1", "A:1")]}, "used twice"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(sf.InputError, match=message):
        sf.reschedule(TWO_MACHINES, ALL_ON_A, **options)


def test_a_job_that_is_only_partly_scheduled_is_refused():
    with pytest.raises(sf.InputError, match=r"J1 \(b\) is not in the schedule"):
        sf.reschedule(sf.Scenario(["A"], [job("J1", "A:1 A:1")]), rows("J1,a,A,0"), now=0)


def test_late_work_takes_longer_on_any_machine_and_keeps_its_distribution(tmp_path):
    time = sf.Distribution("triangular", low=5, mode=10, high=15)
    part = sf.Product("P", [sf.Operation("a", {"mill": {"per_unit": time}})])
    arrivals = sf.Distribution("exponential", mean=100)
    jobs = [
        sf.Job("A", product="P", quantity=2, labels={"customer": "Acme"}),
        sf.Job("B", product="P", copies=2, interarrival=arrivals),
    ]
    scenario = sf.Scenario([sf.Machine("mill", copies=2)], jobs, products=[part])
    schedule = rows("B#1,a,mill,0 A,a,mill,10 B#2,a,mill,100")
    result = rescheduled(scenario, schedule, now=5, late={("A", "a"): 30}, move_price=0)
    assert [entry.end - entry.start for entry in result.schedule if entry.job == "A"] == [50]
    result.save(tmp_path)
    late, other = sf.load(tmp_path / "rescheduled.yaml").jobs
    assert late.operations == (replace(part.operations[0], overrun=30),)
    assert (late.labels, other) == (jobs[0].labels, jobs[1])


def test_running_work_that_is_late_keeps_the_spread_of_what_remains():
    at = {"operation": "a", "remaining": sf.Distribution("uniform", low=1, high=3)}
    scenario = sf.Scenario(["A"], [job("J1", "A:9", at=at), job("J2", "A:1")])
    result = rescheduled(scenario, rows("J2,a,A,2"), now=0, late={("J1", "a"): 4})
    assert result.scenario.jobs[0].at.remaining == sf.Distribution("uniform", low=5, high=7)
    assert placed(result) == [("J1", "a", "A", 0, 6), ("J2", "a", "A", 6, 7)]


@pytest.mark.parametrize("group", [None, "cutting"])
def test_one_machine_of_a_work_centre_may_be_down_or_all_of_them(group):
    scenario = sf.Scenario(
        [sf.Machine("mill", copies=2, group=group, efficiency=0.5), "X"],
        [job(name, "mill:2 X:1") for name in "AB"],
        transport=[sf.Transport("mill", "X", 1)],
    )
    schedule = rows("A,a,mill,0 B,a,mill,0 A,b,X,5 B,b,X,6")
    one = rescheduled(scenario, schedule, now=0, down={"mill#2": 50})
    assert (one.objective.value, {e.machine for e in one.schedule}) == (10, {"mill#1", "X"})
    assert sf.validate(one.scenario, one.schedule).feasible
    both = rescheduled(scenario, schedule, now=0, down={"mill": 50})
    assert (both.objective.value, both.scenario.machines[0].copies) == (57, 2)


def test_a_machine_may_be_down_for_ever():
    result = rescheduled(TWO_MACHINES, ALL_ON_A, now=4, down={"A": datetime(9999, 12, 31)})
    assert (result.status, result.objective.value) == ("feasible", 12)


def test_without_time_for_a_search_the_schedule_slips_and_the_result_says_so(monkeypatch):
    monkeypatch.setattr(replanning, "_NEGLIGIBLE_SECONDS", 0)
    result = sf.reschedule(TWO_MACHINES, ALL_ON_A, now=2, down={"A": (4, 100)}, time_limit=1e-9)
    assert (result.status, result.objective.value) == ("feasible", 108)
    assert result.message.startswith("The time limit left no room for a search")


def check_events(seed):
    scenario, rng = random_scenario(seed), random.Random(seed)
    old = sf.solve(scenario, algorithm="fifo", progress=False)
    if not old.feasible:
        return False
    now, late = rng.randint(0, int(old.metrics["makespan"])), rng.choice(old.schedule.entries)
    machine = rng.choice(scenario.machines).id
    events = {"down": {machine: now + rng.randint(1, 9)}, "late": {late[:2]: 1}}
    result = sf.reschedule(scenario, old.schedule, now=now, iterations=200, workers=1, **events)
    if result.feasible:
        assert sf.validate(result.scenario, result.schedule).feasible, seed
        first_change = min(now, late.start)
        past = {entry[:5] for entry in old.schedule if entry.end < first_change}
        assert past <= {entry[:5] for entry in result.schedule}, seed
    else:
        assert {v.kind for v in result.violations} <= {"no_wait", "synchronized"}, seed
    return result.feasible


def test_the_result_holds_after_any_events():
    assert sum(map(check_events, range(100, 160))) > 45


def test_a_delay_that_ends_in_a_deadlock_is_named_as_the_cause():
    machines = [
        sf.Machine("M", input_store=1, output_store=0),
        *(sf.Machine(name, input_store=0, output_store=0) for name in "PQ"),
    ]
    routes = {"X": {"M": 3, "P": 1}, "A": {"P": 1, "M": 1}, "B": {"Q": 2, "M": 1}}
    jobs = [
        sf.Job(name, [sf.Operation(machine, {machine: time}) for machine, time in route.items()])
        for name, route in routes.items()
    ]
    scenario = sf.Scenario(machines, jobs)
    schedule = rows("X,M,M,0 A,P,P,0 B,Q,Q,0 X,P,P,3 A,M,M,3 B,M,M,4")
    assert sf.validate(scenario, schedule).feasible
    # B now takes the only place before M, so A stays on P, which X needs.
    with pytest.raises(sf.InputError, match=r"with these events, the old schedule .* Deadlock"):
        rescheduled(scenario, schedule, now=1, late={("A", "P"): 2})


def test_it_says_that_it_does_not_keep_to_a_wip_limit(caplog):
    rescheduled(replace(TWO_MACHINES, wip_limit=1), ALL_ON_A, now=2)
    assert "reschedule does not plan with wip_limit" in caplog.text
