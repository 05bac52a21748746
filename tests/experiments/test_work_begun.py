"""Schedules that reach back before time 0."""

from dataclasses import replace
from datetime import datetime

import pytest

import simfactory as sf
from simfactory.model.scenario import WorkInProgress
from tests.shorthand import faults, job, rows

START, EARLIER = datetime(2027, 1, 4, 6), datetime(2027, 1, 4, 5, 51)
HALF_DONE = sf.Scenario(
    ["S", sf.Machine("D", copies=2)],
    [job("A", "S:10 D:10", at={"operation": "b", "remaining": 3}), job("B", "D:4")],
)


def placed(result):
    return sorted(tuple(entry[:5]) for entry in result.schedule)


@pytest.mark.parametrize(
    "text",
    [
        "A,a,S,-17 A,b,D,-7 B,a,D#1,0",
        "A,b,D#2,-7,3 B,a,D,0,4",
        "A,b,D#2,0 B,a,D#1,0",
        "B,a,D#1,0",
        "B,a,D",
    ],
)
def test_running_work_may_have_its_true_start_or_be_left_out(text):
    result = sf.validate(HALF_DONE, rows(text))
    assert (result.status, result.metrics["total_completion"]) == ("feasible", 7)


def test_rows_of_work_that_is_done_are_passed_over_with_a_note(tmp_path):
    (tmp_path / "plan.csv").write_text("job,operation,machine\nA,a,S\nB,a,D\n")
    result = sf.validate(HALF_DONE, tmp_path / "plan.csv")
    (note,) = result.reading["schedule"]["warnings"]
    assert note.endswith("plan.csv: passed over as done before time 0: A (a)")


def test_running_work_cannot_start_later_or_elsewhere():
    assert [v.kind for v in sf.validate(HALF_DONE, rows("A,b,D,2 B,a,D,0")).violations] == ["pin"]
    (found,) = sf.validate(HALF_DONE, rows("A,b,S,0 B,a,D,0")).violations
    assert found.message == "A (b) is planned on S, but is running on D#1 at time 0."


RELEASED = sf.Scenario(
    ["M", "N"],
    [
        job("A", "N:1 M:5", release=EARLIER),
        job("B", "M:2", after=["C"]),
        job("C", "N:2", release=EARLIER),
    ],
    start=START,
)
SINCE_YESTERDAY = rows("C,a,N,-9,-7 A,a,N,-3,-2 A,b,M,-2,3 B,a,M,3,5")


@pytest.mark.parametrize("command", [sf.validate, sf.simulate])
def test_work_that_began_after_its_release_goes_on(command, caplog):
    result = command(RELEASED, SINCE_YESTERDAY)
    assert (result.status, result.metrics["makespan"]) == ("feasible", 5)
    assert placed(result) == sorted(entry[:5] for entry in SINCE_YESTERDAY)
    assert sf.validate(result.scenario, result.schedule).feasible
    assert "complete before time 0, and so in no result: C" in caplog.text
    assert "taken as running at time 0: A (b)" in caplog.text


def test_a_start_before_the_release_or_a_wrong_end_is_still_a_fault():
    scenario = sf.Scenario(["M"], [job("A", "M:5")])
    assert faults(sf.validate(scenario, rows("A,a,M,-2"))) == [("release", "A", "a", "M", -2, 2)]
    scenario = sf.Scenario(["M"], [job("A", "M:5", release=EARLIER)], start=START)
    assert faults(sf.validate(scenario, rows("A,a,M,-2,1"))) == [("duration", "A", "a", "M", 0, 2)]


def test_two_jobs_cannot_both_be_running_on_one_machine(caplog):
    scenario = sf.Scenario(["M"], [job(name, "M:5", release=EARLIER) for name in "AB"], start=START)
    assert not sf.validate(scenario, rows("A,a,M,-2 B,a,M,-1")).feasible
    assert "so not begun: B (a)" in caplog.text


def test_reschedule_says_so_when_a_start_before_time_0_cannot_be_true(caplog):
    scenario = sf.Scenario(["M"], [job("A", "M:5", release=1)])
    result = sf.reschedule(scenario, rows("A,a,M,-2"), now=0, iterations=10)
    assert placed(result) == [("A", "a", "M", 1, 6)]
    assert "so not begun: A (a)" in caplog.text


def test_only_working_hours_count_as_done_before_time_0():
    scenario = sf.Scenario(
        [sf.Machine("M", calendar="early")],
        [job("A", "M:5", release=datetime(2027, 1, 1))],
        time_unit="hours",
        start=datetime(2027, 1, 4, 5),
        calendars=[sf.Calendar("early", [sf.Shift("mon-fri", "06:00", "14:00")])],
    )
    friday_noon = sf.Schedule([("A", "a", "M", datetime(2027, 1, 1, 12), datetime(2027, 1, 4, 9))])
    result = sf.validate(scenario, friday_noon)
    assert (result.status, result.scenario.jobs[0].at.remaining) == ("feasible", 3)


def test_reschedule_takes_the_past_as_fact_whatever_the_release(tmp_path):
    scenario = replace(RELEASED, jobs=[replace(each, release=0) for each in RELEASED.jobs])
    result = sf.reschedule(scenario, SINCE_YESTERDAY, now=1, late={("A", "b"): 2}, iterations=50)
    assert placed(result) == [("A", "b", "M", 0, 5), ("B", "a", "M", 5, 7)]
    assert result.scenario.jobs[0].at == WorkInProgress("b", machine="M", remaining=5)
    result.save(tmp_path)
    assert sf.validate(tmp_path / "rescheduled.yaml", tmp_path / "schedule.csv").feasible


def test_the_nearest_schedule_lets_running_work_go_on():
    result = sf.validate(HALF_DONE, rows("B,a,D#1,0 A,b,D#1,4"))
    assert "pin" in {violation.kind for violation in result.violations}
    assert sf.validate(result.scenario, result.schedule).feasible
    assert sf.reschedule(HALF_DONE, rows("B,a,D#1,0 A,b,D#1,4"), now=0, iterations=9).feasible


def test_a_rule_is_compared_from_the_same_state_as_the_schedule():
    scenario = sf.Scenario(["M"], [job("A", "M:10", release=EARLIER), job("B", "M:4")], start=START)
    table = sf.compare(scenario, [rows("A,a,M,-9 B,a,M,1"), "spt", "edd"], replications=2)
    assert list(table["mean"]) == [5, 5, 5]


def test_events_take_times_with_a_unit_and_a_whole_day():
    scenario = sf.Scenario(["M"], [job("A", "M:30")], start=START, time_unit="hours")
    day = datetime(2027, 1, 5)
    events = {"late": {("A", "a"): "30min"}, "down": {"M": (day, day)}}
    result = sf.reschedule(scenario, rows("A,a,M,0"), now=1, **events)
    assert result.metrics["makespan"] == 30.5 + 24
