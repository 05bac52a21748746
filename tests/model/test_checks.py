from datetime import UTC, date, datetime, time
from fractions import Fraction

import pandas as pd
import pytest

from simfactory.model.calendar import Calendar, Shift
from simfactory.model.distribution import Distribution
from simfactory.model.errors import InputError
from simfactory.model.indexing import shop_of
from simfactory.model.scenario import (
    Crew,
    Failures,
    Job,
    Machine,
    Operation,
    Scenario,
    Setup,
    Transport,
)
from simfactory.model.schedule import Schedule

START = datetime(2027, 1, 4, 6)
CUT, BORE = Operation("cut", {"saw": 1}), Operation("bore", {"mill": 1})
DAY_SHIFT = Shift("mon-fri", "06:00", "14:00")


def problems(**fields):
    defaults = {"machines": ["saw", "mill"], "jobs": [Job("axle", [CUT])]}
    with pytest.raises(InputError) as raised:
        Scenario(**defaults | fields)
    return raised.value.problems


def assert_one(found, path, message):
    assert [problem.path for problem in found] == [path]
    assert message in found[0].message


def test_values_are_made_exact_and_immutable():
    scenario = Scenario(["7"], [Job(1, [Operation(2, {7: 0.1})], due="2.5")])
    [job] = scenario.jobs
    assert (job.id, job.due) == ("1", Fraction(5, 2))
    assert job.operations[0].machines == {"7": Fraction(1, 10)}
    assert hash(scenario) == hash(Scenario(scenario.machines, [job]))
    with pytest.raises(TypeError, match="immutable"):
        job.operations[0].machines["7"] = 2


def test_all_problems_come_at_once_with_their_owners():
    found = problems(objective="makespn", jobs=[Job("axle", [Operation("cut", {"mil": -1})])])
    assert [problem.message for problem in found] == [
        "unknown objective 'makespn'; did you mean 'makespan'?",
        "job 'axle', operation 'cut': unknown machine 'mil'; did you mean 'mill'?",
        "job 'axle', operation 'cut': the time on 'mil' is -1; expected 0 or more",
    ]


@pytest.mark.parametrize(
    ("fields", "path", "message"),
    [
        ({"jobs": []}, ("jobs",), "expected at least one job"),
        ({"jobs": ["axle"]}, ("jobs", 0), "expected Job"),
        ({"machines": ["saw", "saw"]}, ("machines", 1, "id"), "used twice"),
        ({"machines": ["saw", " x"]}, ("machines", 1, "id"), "no spaces around it"),
        ({"machines": ["saw", "a\x1b[2J"]}, ("machines", 1, "id"), "no control characters"),
        ({"time_unit": "minute"}, ("time_unit",), "did you mean 'minutes'?"),
        ({"start": 5}, ("start",), "expected a date and time"),
        ({"start": START.replace(tzinfo=UTC)}, ("start",), "no time zone"),
        ({"same_order": "no"}, ("same_order",), "expected true or false"),
        ({"crews": [Crew("fit", size=0)]}, ("crews", 0, "size"), "1 or more"),
        ({"transport": [Transport("saw", "x", 1)]}, ("transport", 0, "to"), "unknown machine"),
        ({"transport": [Transport("saw", "mill", 1)] * 2}, ("transport", 1), "listed twice"),
        ({"calendars": [Calendar("day", [DAY_SHIFT])]}, ("calendars", 0), "scenario's start"),
    ],
)
def test_scenario_fields(fields, path, message):
    assert_one(problems(**fields), path, message)


@pytest.mark.parametrize(
    ("shifts", "holidays", "path", "message"),
    [
        ([], [], ("shifts",), "at least one shift"),
        ([Shift("mno", "6:00", "9:00")], [], ("shifts", 0, "days", 0), "unknown weekday"),
        ([Shift("mon", "6:00", "25:00")], [], ("shifts", 0, "end"), "a time of day"),
        ([Shift("mon", time(6, 0, 0, 1), "9:00")], [], ("shifts", 0, "start"), "a time of day"),
        ([DAY_SHIFT], [date(2027, 5, 1), "1 May"], ("holidays", 1), "such as 2027-05-01"),
    ],
)
def test_calendar_fields(shifts, holidays, path, message):
    found = problems(start=START, calendars=[Calendar("day", shifts, holidays=holidays)])
    assert_one(found, ("calendars", 0, *path), message)


@pytest.mark.parametrize(
    ("fields", "path", "message"),
    [
        ({"group": "saw"}, ("group",), "a name that no machine has"),
        ({"input_store": 1.5}, ("input_store",), "input_store is 1.5; expected a whole number"),
        ({"available_from": START}, ("available_from",), "a start for the scenario"),
        ({"unavailable": [(5, 3)]}, ("unavailable", 0), "a time after its beginning"),
        ({"unavailable": [(1, 2, 3)]}, ("unavailable", 0), "[from, until]"),
        ({"calendar": "night"}, ("calendar",), "none is defined"),
        ({"setups": [Setup("a", "b", 1)] * 2}, ("setups", 1), "listed twice"),
        ({"setup_crews": {"fit": 2}}, ("setup_crews", "fit"), "at most the crew's size, 1"),
        ({"failures": Failures(uptime=0, repair=1)}, ("failures", "uptime"), "more than 0"),
    ],
)
def test_machine_fields(fields, path, message):
    found = problems(machines=[Machine("saw", **fields)], crews=[Crew("fit")])
    assert_one(found, ("machines", 0, *path), message)


def test_a_period_of_dates_is_not_compared_under_a_faulty_start():
    closed = Machine("saw", unavailable=[(1, START)])
    assert_one(problems(machines=[closed], start="soon"), ("start",), "a date and time")


@pytest.mark.parametrize(
    ("length", "message"),
    [
        (float("nan"), "a finite number"),
        (True, "a number"),
        (10**13, "at most 1,000,000,000,000"),
        ("0.12345678912", "at most 9 decimal places"),
        ({"mean": 5}, "or a distribution such as"),
        (Distribution("normel", mean=1), "did you mean 'normal'?"),
        (Distribution("uniform", low=3, high=2), "needs low <= high"),
        (Distribution("uniform", low=3), "takes low, high; found low"),
    ],
)
def test_durations(length, message):
    found = problems(jobs=[Job("axle", [Operation("cut", {"saw": length})])])
    assert_one(found, ("jobs", 0, "operations", 0, "machines", "saw"), message)


def test_names_that_only_look_equal_are_explained():
    found = problems(machines=["Fräse"], jobs=[Job("J", [Operation("a", {"Fra\u0308se": 1})])])
    assert "its accents are stored in another way" in found[0].message


TOGETHER = {"routing": "concurrent", "synchronized": [["cut", "bore"]]}


@pytest.mark.parametrize(
    ("route", "fields", "path", "message"),
    [
        ([], {}, ("operations",), "at least one operation"),
        ([Operation("cut", {})], {}, ("operations", 0, "machines"), "machines is empty"),
        ([CUT], {"release": -1}, ("release",), "0 or more"),
        ([CUT], {"due": "15/01/2027"}, ("due",), "such as 2027-01-04 06:00"),
        ([CUT], {"due": pd.NaT}, ("due",), "expected a number"),
        ([CUT], {"after": "wheel"}, ("after", 0), "unknown job 'wheel'"),
        ([CUT], {"after": "axle"}, ("after",), "'axle' before 'axle'"),
        ([CUT], {"routing": "concurrent", "no_wait": True}, ("routing",), "a no-wait job"),
        ([CUT], {"exclusive": [["cut", "x"]]}, ("exclusive", 0, 1), "unknown operation 'x'"),
        ([CUT], {"synchronized": [["cut"]]}, ("synchronized", 0), "two operations or more"),
        ([CUT, BORE], {"synchronized": [["cut", "bore"]]}, ("routing",), "expected concurrent"),
        ([CUT, BORE], TOGETHER | {"exclusive": [["cut", "bore"]]}, ("exclusive", 0), "synchron"),
        ([CUT, Operation("bore", {"saw": 1})], TOGETHER, ("synchronized",), "too few machines"),
        (
            [CUT, Operation("bore", {"mill": 1}, after="cut")],
            TOGETHER,
            ("operations",),
            "synchronized operations count as one",
        ),
        (
            [Operation("cut", {"saw": 1}, after="bore"), BORE],
            {},
            ("operations",),
            "'bore' before 'cut' before 'bore' (routing 'sequence' runs them as listed)",
        ),
        (
            [CUT, Operation("trim", {"saw": 1})],
            {"distinct_machines": True},
            ("distinct_machines",),
            "too few machines",
        ),
    ],
)
def test_job_fields(route, fields, path, message):
    assert_one(problems(jobs=[Job("axle", route, **fields)]), ("jobs", 0, *path), message)


def test_a_copy_may_not_take_another_jobs_id():
    found = problems(jobs=[Job("P", [CUT], copies=2), Job("P#2", [CUT])])
    assert_one(found, ("jobs", 0, "copies"), "its copy 'P#2' has the id of another job")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([("J", "a")], "row 1: found ('J', 'a'); expected job, operation, machine"),
        ([("J", "a", None)], "row 1: machine is None; expected an id"),
        ([("J", "a", "M", "soon")], "job 'J', operation 'a': start is 'soon'; expected a number"),
        ([("J", "a", "M", 0), ("J", "b", "M")], "row 2: job 'J', operation 'b' has no start"),
    ],
)
def test_schedule_rows(rows, message):
    with pytest.raises(InputError) as raised:
        Schedule(rows)
    assert message in str(raised.value)


def test_without_times_puts_an_instant_operation_before_one_that_starts_with_it():
    timed = Schedule([("J3", "a", "M", 5, 6), ("J2", "a", "M", 0, 5), ("J1", "a", "M", 0, 0)])
    assert [entry.job for entry in timed.without_times()] == ["J1", "J2", "J3"]


def test_copies_are_limited_only_where_they_are_spelt_out():
    scenario = Scenario(["saw"], [Job("axle", [CUT], copies=10**9)])
    for spell_out in (shop_of, Scenario.precedence_graph):
        with pytest.raises(InputError, match=r"'axle'.*the limit is 5,000,000.*--until"):
            spell_out(scenario)
