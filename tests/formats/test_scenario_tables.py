from datetime import datetime, time, timedelta
from pathlib import Path

import pytest

import simfactory as sf
from simfactory.api.inputs import as_schedule

SCENARIOS = Path(__file__).parents[2] / "scenarios"
HEADER = "job,operation,machine,time\n"
ONE_STEP = HEADER + "J,cut,saw,5\n"
SIMPLE = sf.Scenario(
    ["saw", "NA"],
    [
        sf.Job(
            "007", [sf.Operation("10", {"saw": 90, "NA": 1.5}), sf.Operation("20", {"NA": 1250})]
        ),
        sf.Job("Gehäuse", [sf.Operation("1e3", {"saw": 0})]),
    ],
)


def errors(path, **options):
    with pytest.raises(sf.InputError) as raised:
        sf.load(path, **options)
    return str(raised.value).splitlines()


def first_time(scenario):
    return scenario.jobs[0].operations[0].machines["saw"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        HEADER + "007,10,saw,90\n007,10,NA,1.5\n007,20,NA,1250\nGehäuse,1e3,saw,0",
        "sep=;\r\nRoutings\r\n\r\n ORDER ;Note;Step;Work centre;Duration\r\n007;;10;saw;1:30\r\n"
        ";;;;\r\n007;a;20; NA ;1.250\r\n007;;10;NA;1,5\r\nGehäuse;;1e3;saw;0\r\n",
        "time\tjob\toperation\tresource\n1.5 h\t007\t10\tsaw\n1 250\t007\t20\tNA\n"
        "0\tGehäuse\t1e3\tsaw\n0:01:30\t007\t10\tNA\n",
    ],
)
def test_one_table_as_people_save_it_is_a_scenario(saved, text, encoding):
    assert sf.load(saved(text.encode(encoding), "export.txt")) == SIMPLE


def test_one_sheet_may_hold_numbers_times_and_merged_cells(book):
    rows = [
        ["Routings"],
        [None, "Order", "Step", "Machine", "Time"],
        [None, None, 10, "saw", timedelta(minutes=90)],
        [None, None, 10, "NA", 1.5],
        [None, None, 20, "NA", 1250],
        [None, "Gehäuse", "1e3", "saw", 0],
    ]
    path = book(
        {"Notes": [["hello"]], "Week 9": rows},
        finish=lambda b: b.worksheets()[1].merge_range("B3:B5", "007"),
    )
    assert sf.load(path) == SIMPLE


def test_numbered_steps_run_in_their_order_unless_positions_differ(saved):
    def route(text):
        return [step.id for step in sf.load(saved(text, "in.csv")).jobs[0].operations]

    assert route(HEADER + "J,100,saw,1\nJ,20,saw,1") == ["20", "100"]
    assert route(HEADER + "J,turn,saw,1\nJ,bore,saw,1") == ["turn", "bore"]
    assert route("job,op,machine,time,seq\nJ,20,saw,1,2\nJ,100,saw,1,1") == ["100", "20"]


def test_one_table_may_date_its_jobs(saved):
    path = saved("job,op,machine,time (h),release,due\nJ,a,saw,1:30,2,14/01/2027\nJ,b,saw,1,,")
    assert "or --start" in errors(path)[0]
    scenario = sf.load(path, start="2027-01-04")
    job = scenario.jobs[0]
    assert (job.release, job.due) == (2, datetime(2027, 1, 14))
    assert (scenario.time_unit, first_time(scenario)) == ("hours", 1.5)


def test_a_heading_in_another_unit_is_converted(folder):
    settings = "setting,value\nTime unit,min"
    path = folder(settings=settings, operations="job,op,machine,Hours\nJ,a,saw,0.25")
    assert first_time(sf.load(path)) == 15


@pytest.mark.parametrize(
    "cell",
    ["triangular(1, 2.5, 4)", "Triangular(1; 2,5; 4)", "triangular(high=4, low=1, mode=2.5)"],
)
def test_a_cell_may_hold_a_distribution(saved, cell):
    scenario = sf.load(saved(HEADER + f'J,a,saw,"{cell}"'))
    assert first_time(scenario) == sf.Distribution("triangular", low=1, mode=2.5, high=4)


@pytest.mark.parametrize(
    "tables",
    [
        {"setups": "from,to,time\na,b,1.5\nb,a,2"},
        {"setups": "machine,from,to,time\nsaw,a,b,1.5\n,a,b,9\n,b,a,2"},
        {"setups": "Changeovers, in minutes\n;a;b\na;-;1,5\nb;2;"},
        {"setups": "machine,from,a,b\nsaw,a,,1.5\nsaw,b,2,"},
        {"setups_saw": "from \\ to,a,b\na,,1.5\nb,2,"},
    ],
)
def test_setups_are_a_list_or_a_matrix(folder, tables):
    setups = sf.load(folder(operations=ONE_STEP, **tables)).machines[0].setups
    assert setups == (sf.Setup("a", "b", 1.5), sf.Setup("b", "a", 2))


def test_shifts_take_the_times_of_a_spreadsheet(book):
    sheets = {
        "settings": [["setting", "value"], ["start", datetime(2027, 1, 4, 6)]],
        "operations": [HEADER.strip().split(","), ["J", "a", "saw", 1]],
        "shifts": [["calendar", "days", "start", "end"], ["day", "Mon, Wed", time(6), "2:30 PM"]],
    }
    assert sf.load(book(sheets)).calendars[0].shifts == (sf.Shift(["mon", "wed"], "6:00", "14:30"),)


def test_one_table_of_tasks_is_a_line(saved):
    line = sf.load(saved("Task;Time;Predecessors\na;4;\nb;2,5;a\nc;1;a, b", "in.csv"), stations=2)
    tasks = [sf.Task("a", 4), sf.Task("b", 2.5, after=["a"]), sf.Task("c", 1, after=["a", "b"])]
    assert line == sf.AssemblyLine(2, tasks)


def test_every_problem_is_reported_at_its_cell(book):
    sheets = {
        "settings": [["setting", "value"], ["objective", "makespam"], ["nme", "x"]],
        "machines": [["machine", "input store"], ["saw", -1], ["mill", "=NA()"]],
        "jobs": [["job", "due"], ["shaft", "soon"]],
        "operations": [
            ["job", "operation", "machine", "time"],
            ["shaft", "cut", "saw", 5],
            ["shaft", "cut", "mil", 5],
            ["shaft", "cut", "mill", -2],
            ["shaf", "bore", "mill", 1],
        ],
        "setups": [[None, "a", "b"], ["a", None, -1]],
    }
    path = book(
        sheets, finish=lambda b: b.worksheets()[1].write_formula("B3", "=NA()", None, "#N/A")
    )
    found = "\n".join(errors(path))
    for expected in (
        "'settings', row 3, column A (setting): unknown setting 'nme'; did you mean 'name'?",
        "'settings', row 2, column B (value): unknown objective 'makespam'; did you mean",
        "'machines', row 2, column B (input store): machine 'saw': input_store is -1",
        "'machines', row 3, column B (input store): input_store is '#N/A'",
        "'jobs', row 2, column B (due): due is 'soon'",
        "'operations', row 3, column C (machine): job 'shaft', operation 'cut': unknown machine",
        "'operations', row 4, column D (time): job 'shaft', operation 'cut': the time on 'mill'",
        "'operations', row 5, column A (job): unknown job 'shaf'; did you mean 'shaft'?",
        "'setups', row 2, column C (b): machine 'saw', setup from 'a' to 'b': time is -1",
    ):
        assert f"in.xlsx, sheet {expected}" in found


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"machnes": "machine\nsaw"}, "unknown table 'machnes'; did you mean 'machines'?"),
        ({"jobs": "job,dedline\nJ,1"}, "unknown column 'dedline'; did you mean 'deadline'?"),
        ({"jobs": "job,Weight (kg)\nJ,1"}, "would weigh a job's lateness"),
        ({"jobs": "job\nJ\nJ"}, "line 3, column A (job): job 'J': this id is used twice"),
        ({"machines": "machine,uptime\nsaw,9"}, "both an uptime and a repair"),
        ({"unavailable": "machine,from,until\nsaw,5,2"}, "line 2, column C (until): machine"),
        ({"tasks": "task,time\na,1"}, "assembly line, which has no operations"),
        ({"operations": ONE_STEP + "J,cut,saw,6"}, "line 3, column D (time): 'cut' has a second"),
        ({"operations": ONE_STEP + "J,bore,saw,"}, "line 3, column D (time): time is empty"),
        ({"operations": "job,op,machine,time,due\nJ,a,M,1,5\nJ,b,M,1,6"}, "due differs from"),
        ({"operations": HEADER + "J,a,saw,1e13"}, "at most 1,000,000,000,000"),
        ({"jobs": "job,copies\nJ,0"}, "column B (copies): job 'J': copies is 0"),
    ],
)
def test_a_doubtful_table_is_refused(folder, tables, message):
    assert message in errors(folder(**{"operations": ONE_STEP} | tables))[0]


def test_ids_that_look_alike_and_a_row_of_sums_are_named(saved, caplog):
    sf.load(saved(ONE_STEP + "J,bore,Saw,1"))
    sf.load(saved("task,time\na,1\nTotal,1"))
    assert "'saw' and 'Saw' look alike, but each is a machine of its own" in caplog.text
    assert "line 3: 'Total' is read as a task" in caplog.text


def test_options_settle_doubts_in_scenario_and_schedule(saved):
    plant = saved("Zakázka;op;machine;time;due\nč;a;saw;1,250;03/04/2027".encode("cp1250"))
    plan = saved("Zakázka;op;machine;start;end\nč;a;saw;03/04/2027;1,500".encode("cp1250"), "p.csv")
    assert "--column job=HEADING" in errors(plant)[0]
    options = {"columns": {"job": "Zakázka"}, "encoding": "cp1250", "start": "2027-04-03"}
    decimal, order = errors(plant, **options)
    assert "--decimal" in decimal and "--date-order" in order
    scenario = sf.load(plant, decimal="comma", date_order="day-first", **options)
    assert (first_time(scenario), scenario.jobs[0].due) == (1.25, datetime(2027, 4, 3))
    assert as_schedule(plan, scenario) == sf.Schedule([("č", "a", "saw", 0, 1.5)])
    other = sf.load(plant, decimal="point", date_order="month-first", **options)
    assert (first_time(other), other.jobs[0].due) == (1250, datetime(2027, 3, 4))


def test_a_number_in_a_workbook_is_beyond_doubt(book):
    rows = [HEADER.strip().split(","), ["J", "a", "saw", 1.125], ["J", "b", "saw", "2,5"]]
    assert first_time(sf.load(book({"a": rows}), decimal="comma")) == 1.125


def test_a_sheet_is_chosen_where_several_fit(book):
    header = ["job", "operation", "machine", "time", "start"]
    path = book({f"week {n}": [header, ["J", "a", "saw", n, n]] for n in (1, 2)})
    assert "could each be the operations; give --sheet" in errors(path)[0]
    scenario = sf.load(path, sheet="Week 2")
    assert first_time(scenario) == as_schedule(path, scenario).entries[0].start == 2


@pytest.mark.parametrize(
    "option",
    [
        {"decimal": ";"},
        {"date_order": "x"},
        {"encoding": "zlib"},
        {"start": "x"},
        {"columns": {"x": "y"}},
    ],
)
def test_a_bad_option_is_named(saved, option):
    assert errors(saved(ONE_STEP), **option)[0].startswith("--" + next(iter(option))[:4])


def test_the_erp_export_has_these_faults_and_the_plant_can_do_without():
    plant = sf.load(SCENARIOS / "erp_week.xlsx")
    result = sf.validate(plant, SCENARIOS / "erp_week_schedule.csv")
    assert [reading["warnings"] for reading in result.reading.values()] == [[], []]
    assert {(v.kind, v.job, v.operation, v.amount) for v in result.violations} == {
        ("missing", "WO-4113", "0040", None),
        ("duration", "WO-4116", "0030", 40),
        ("setup", "WO-4106", "0020", 15),
        ("release", "WO-4107", "0010", 20 * 60),
        ("machine_busy", "WO-4104", "0030", 15),
        ("precedence", "WO-4109", "0040", 25),
        ("unavailable", "WO-4114", "0030", 90),
    }
    assert sf.solve(plant, algorithm="edd").feasible
