from dataclasses import replace
from datetime import datetime
from fractions import Fraction

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import simfactory as sf
from simfactory.formats.tables.csv_writer import frame_text
from simfactory.formats.tables.schedules import read_schedule, schedule_text
from simfactory.model.errors import InputError
from simfactory.model.scenario import Job, Operation, Scenario
from simfactory.model.schedule import Schedule

JOBS = [Job("Gehäuse", [Operation("cut", {"saw": 1})])]
DATED = Scenario(["saw"], JOBS, start=datetime(2027, 1, 4, 6), time_unit="minutes")
EXPECTED = Schedule([("007", "cut", "saw", 0, 1.5), ("NA", "1e3", "saw", 1.5, 1250)])
HEADER = "job,operation,machine,start\n"


@pytest.fixture
def read(saved):
    return lambda text, scenario=DATED: read_schedule(saved(text, "plan.csv"), scenario)


@pytest.mark.parametrize(
    "text",
    [
        "job,operation,machine,start,end\n007,cut,saw,0,1.5\nNA,1e3,saw,1.5,1250",
        ' END , Note,Machine,JOB,operation,Start\r\n1.5, "a, b",saw , 007,cut,0\r\n,,,\r\n\r\n'
        '"1,250",,saw,NA,1e3,1.5,,\r\n',
        "sep=;\njob;operation;machine;start;end\n007;cut;saw;0;1,5\nNA;1e3;saw;1,5;1.250\n",
        "Week 1, saws\n\nOrder\tStep\tWork centre\tStart time (min)\tFinish\n"
        '="007"\tcut\tsaw\t0\t1.5\nOrder\tStep\tWork centre\tStart time (min)\tFinish\n'
        "NA\t1e3\tsaw\t1.5\t1 250\n",
        "order,job,operation,machine,start,end\rx,007,cut,saw,2027-01-04T06:00,2027-01-04 06:01:30"
        "\ry,NA,1e3,saw,1.5,2027-01-05 02:50\r",
    ],
)
def test_a_file_as_people_save_it_equals_a_clean_one(read, text):
    assert read(text) == EXPECTED


@pytest.mark.parametrize(
    "spellings",
    [
        ("05.01.2027 13:00", "14.01.27"),
        ("05/01/2027 13:00", "14/01/2027"),
        ("1/5/27 1:00 PM", "1/14/27 12:00 AM"),
        ("5 Jan 2027 13:00:00", "January 14 2027"),
    ],
)
def test_dates_become_time_since_the_start(read, spellings):
    schedule = read(HEADER + "".join(f"J,a,saw,{text}\n" for text in spellings))
    assert [entry.start for entry in schedule] == [31 * 60, (10 * 24 - 6) * 60]


def test_rows_remember_their_lines(read):
    schedule = read('title\njob,operation,machine,note\nJ,a,saw,"two\nlines"\n\nJ,b,saw\n')
    assert not schedule.is_timed
    assert str(schedule.problem(1, "here")) == "plan.csv, line 6: here"


def test_accents_match_the_scenario_however_they_are_stored(read):
    assert read(HEADER + "Geha\u0308use\u200b,cut,saw,0").entries[0].job == "Gehäuse"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("job,machine\nJ,saw", "line 1: there is no column 'operation'; the headings are 'job'"),
        ("job,operation,machine,strat\n", "unknown column 'strat'; did you mean 'start'?"),
        ("job,operation,machine,Actual start\n", "rename 'Actual start' to start"),
        ("job,operation,machine,start,START\n", "'start' and 'START' both give the start"),
        (HEADER + "J,a,saw,1,5\n", "line 2: found 5 cells under 4 headings"),
        (HEADER + 'J,"a,saw,1\nJ,b,saw,2\n', "line 2: a quote is never closed"),
        (HEADER + "J,a,saw,1\nJ,b,saw,\n", "line 3: job 'J', operation 'b' has no start"),
        (HEADER + "J,a,saw,03/04/2027\n", "does not settle day and month"),
        (HEADER + 'J,a,saw,"1,250"\n', "expected 1250 or 1.25, as the file does not settle"),
        ("job;operation;machine;start\nJ;a;saw;1.125", "expected 1125 or 1.1250"),
        (HEADER + "J,a,saw,2027-02-30\n", "expected a date and time that exist"),
        (HEADER + "J,a,saw,2027-02-03T10:00Z\n", "local time, since the scenario has no time_zone"),
        (HEADER + "J,a,saw,46391.25\n", "looks like a spreadsheet's day number"),
    ],
)
def test_a_doubtful_file_is_refused(read, text, message):
    with pytest.raises(InputError) as raised:
        read(text)
    assert message in str(raised.value)


def test_every_bad_cell_is_reported_in_line_order(read):
    with pytest.raises(InputError) as raised:
        read(HEADER + "J,a,saw,2027-01-04\nJ,b,,1\n", Scenario(["saw"], JOBS))
    assert str(raised.value).splitlines() == [
        "plan.csv, line 2, column D (start): job 'J', operation 'a': start is '2027-01-04';"
        " expected a number, since the scenario has no start date",
        "plan.csv, line 3, column C (machine): the machine is empty; expected an id",
    ]


def test_a_frame_may_hold_numbers_timestamps_and_blank_rows():
    frame = pd.DataFrame(
        {
            "Job": [1, None, 2],
            "operation": ["a", None, " b"],
            "machine": ["saw", None, "saw"],
            "start": pd.to_datetime(["2027-01-04 06:00", None, "2027-01-04 07:00"]),
            "end": [0.1 + 0.2, None, None],
        }
    )
    expected = Schedule([("1", "a", "saw", 0, Fraction(3, 10)), ("2", "b", "saw", 60)])
    assert read_schedule(frame, DATED) == expected
    assert read_schedule(frame.set_index("Job"), DATED) == expected


def test_a_frames_bad_row_is_counted_with_blank_rows_included():
    frame = pd.DataFrame({"job": [None, "J"], "operation": [None, "a"], "machine": [None, None]})
    with pytest.raises(InputError, match=r"schedule, row 2, column C \(machine\): the machine is"):
        read_schedule(frame, DATED)


def test_text_is_guarded_and_numbers_are_not():
    assert schedule_text(Schedule([("=SUM(A1)", "-3", "a;b", -3, 0.5)])) == (
        'job,operation,machine,start,end\n\'=SUM(A1),-3,"a;b",-3,0.5\n'
    )
    frame = pd.DataFrame(
        {
            "@id": pd.Categorical(["+x", None]),
            "late": [-3.0, None],
            "count": pd.array([None, 2], "Int64"),
            "at": pd.to_datetime(["2027-01-04 06:00", None]),
        }
    )
    assert frame_text(frame) == "'@id,late,count,at\n'+x,-3,,2027-01-04 06:00\n,,2,\n"


ids = st.text("'\"=+-@,;|#07. aé\u200b", min_size=1, max_size=5).filter(lambda t: t == t.strip())
times = st.builds(Fraction, st.integers(-99, 10**7), st.sampled_from([1, 3, 1000, 10**9]))


@settings(
    derandomize=True, deadline=None, max_examples=200, suppress_health_check=list(HealthCheck)
)
@given(rows=st.lists(st.tuples(ids, ids, ids, times, st.none() | times, st.none() | times)))
def test_a_schedule_reads_back_equal(read, rows):
    schedule = Schedule(rows)
    assert read(schedule_text(schedule)) == schedule
    assert read(frame_text(schedule.to_frame())) == schedule
    assert read_schedule(schedule.to_frame(), DATED) == schedule


def test_of_a_workbook_the_sheet_with_the_columns_is_read(book):
    plan = [["job", "operation", "machine"], ["J", "a", "saw"]]
    found = read_schedule(book({"Cover": [["Week 1"]], "Blank": [], "Plan": plan}), DATED)
    assert found == Schedule([("J", "a", "saw")])
    with pytest.raises(InputError, match="'Plan', 'Old' could each be the schedule; give --sheet"):
        read_schedule(book({"Plan": plan, "Old": plan}), DATED)


IDS = "job,operation,machine,"


@pytest.mark.parametrize(
    "text",
    [
        "Start Date,Start Time,End Date,End Time\nJ,a,saw,04.01.2027,22:30,05.01.2027,00:15:00",
        "start_date,start_time,end_time\nJ,a,saw,2027-01-04 00:00,10:30 PM,12:15 am",
        "Date,Start,Finish\nJ,a,saw,4 Jan 2027,22:30,0:15",
        "Start,Start date,Start time,End\nJ,a,saw,990,4.1.27,22:30,1095",
        "Date,Start,End\nJ,a,saw,20270104,22:30,00:15",
        "Start,End\nJ,a,saw,2027-01-04 22:30,00:15",
        "Start (h),End (s)\nJ,a,saw,16.5,65700",
        "start,end,start_date,end_date\nJ,a,saw,990,,2027-01-04 22:30,2027-01-05 00:15",
        "start,end,start date,Lead time\nJ,a,saw,990,1095,2027-01-04,3",
    ],
)
def test_times_may_be_split_doubled_or_in_another_unit(read, text):
    assert read(IDS + text) == Schedule([("J", "a", "saw", 990, 1095)])


def test_a_setup_without_a_date_comes_before_its_start(read):
    (entry,) = read(IDS + "Date,Setup start,Start,End\nJ,a,saw,5.1.27,23:50,00:10,00:10")
    assert entry[3:] == (1090, 1090, 1070)


def test_a_result_has_dates_after_its_numbers_and_an_edited_one_is_not_ignored(read):
    schedule = Schedule([("J", "a", "saw", 12.345, 60)])
    text = schedule_text(schedule, DATED.clock)
    assert text.splitlines() == [
        "job,operation,machine,start,end,start_date,end_date",
        "J,a,saw,12.345,60,2027-01-04 06:12:21,2027-01-04 07:00",
    ]
    assert read(text) == read(text.replace("06:12:21", "06:12")) == schedule
    with pytest.raises(InputError) as raised:
        read(text.replace("06:12:21", "06:13"))
    assert str(raised.value) == (
        "plan.csv, line 2, column F (start_date): job 'J', operation 'a': start is"
        " '2027-01-04 06:13' here, but under 'start' it is '12.345', which is 2027-01-04 06:12:20;"
        " make them agree, or empty the one that is out of date"
    )


def test_offsets_tell_the_repeated_hour_apart_and_their_lack_is_noted(read):
    night = replace(DATED, start=datetime(2027, 10, 31, 2), time_zone="Europe/Berlin")
    cells = ("2027-10-31T02:30+02:00", "2027-10-31 02:30+0100", "2027-10-31T01:45Z")
    schedule = read(HEADER + "".join(f"J,a,saw,{cell}\n" for cell in cells), night)
    assert ([entry.start for entry in schedule], schedule.reading.warnings) == ([30, 90, 105], [])
    schedule = read(IDS + "start,end\nJ,a,saw,2027-10-31 02:30,2027-10-31 02:10", night)
    assert schedule.entries[0][3:5] == (30, 70)
    assert "line 2, column D (start): this time comes twice" in schedule.reading.warnings[0]


def test_the_reading_names_ignored_columns_and_rounded_times(read):
    reading = read(IDS + "Begin (h),Planner\nJ,a,saw,1.41421356237310,office").reading
    assert reading.tables[0].columns[3] == ("Begin (h)", "start", "hours")
    assert reading.warnings == [
        "plan.csv: ignored 'Planner'",
        "plan.csv: rounded 1.41421356237310 to 1.414214",
    ]


def test_starts_that_a_spreadsheet_summed_fit_the_durations_that_we_rounded(saved):
    lengths = [2**0.5 * k for k in range(1, 30)]
    steps = "".join(f"J{k},a,M,{time!r}\n" for k, time in enumerate(lengths))
    starts = "".join(f"J{k},a,M,{sum(lengths[:k])!r}\n" for k in range(len(lengths)))
    scenario = sf.load(saved(IDS + "time\n" + steps, "shop.csv"))
    assert sf.validate(scenario, saved(HEADER + starts, "plan.csv")).feasible
