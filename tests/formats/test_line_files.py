"""Assembly lines in every format, and the open shop and parallel machine readers."""

from dataclasses import replace
from pathlib import Path

import pytest

import simfactory as sf
from simfactory.formats.documents.writer import scenario_text
from simfactory.formats.tables.assignments import assignment_text, read_assignment
from tests.formats.test_fuzz import assert_only_input_errors
from tests.random_lines import KINDS, random_line

BICYCLE = Path(__file__).parents[2] / "scenarios/bicycle_assembly.yaml"
FILES = {
    "in2": "3\r\n4\r\n5\r\n6\r\n1,3\r\n2,3\r\n-1,-1\r\n\r\nA remark\r\n1,2\r\n",
    "alb": "<number of tasks>\n3\n<cycle time>\n9\n<order strength>\n0,6\n"
    "<task times>\n1 4\n3 6\n2 5\n<precedence relations>\n1,3\n2,3\n<end>\n",
    "alwabp": "2\n4 Inf\n5 6\n1 2\n-1 -1\n",
    "open-shop": "2 3\n1 2 3\n4 0 6\n",
    "vallada-ruiz": "2 2 1\n2\n0 1 1 4\n0 8 1 2\nSSD\nM0\n0 3\n5 0\nM1\n0 0\n7 0\n",
    "yaml": "paced: no\ncycle_time: 9\nworkers: [x, y]\n"
    "stations: [A, {id: B, store: 1, failures: {uptime: 9, repair: 1}}]\n"
    "tasks:\n- {id: a, time: {distribution: exponential, mean: 2}}\n"
    "- {id: b, time: {y: 2.5}, after: [a]}\n",
}
TASKS = (sf.Task("T1", 4), sf.Task("T2", 5), sf.Task("T3", 6, after=["T1", "T2"]))


def test_line_benchmarks_are_detected_and_read(load):
    assert load(FILES["in2"], stations=2) == sf.AssemblyLine(2, TASKS, name="in")
    assert load(FILES["alb"]) == sf.AssemblyLine(tasks=TASKS, cycle_time=9, name="in")
    tasks = [sf.Task("T1", {"W1": 4}), sf.Task("T2", {"W1": 5, "W2": 6}, after=["T1"])]
    staffed = sf.AssemblyLine(2, tasks, workers=["W1", "W2"], name="in")
    assert load(FILES["alwabp"]) == load(FILES["alwabp"].removesuffix("-1 -1\n")) == staffed


def test_an_open_shop_takes_its_machines_in_any_order(load):
    second = load(FILES["open-shop"]).jobs[1]
    assert second.routing == "any_order"
    assert [step.machines for step in second.operations] == [{"M1": 4}, {"M2": 0}, {"M3": 6}]


def test_parallel_machines_have_setups_from_row_to_column(load):
    shop = load(FILES["vallada-ruiz"])
    assert shop.jobs[1].operations == (sf.Operation("O1", {"M1": 8, "M2": 2}),)
    assert [machine.setups for machine in shop.machines] == [
        (sf.Setup("J1", "J2", 3), sf.Setup("J2", "J1", 5)),
        (sf.Setup("J2", "J1", 7),),
    ]


def test_the_options_override_the_file(load):
    assert load(FILES["alb"], stations=2) == sf.AssemblyLine(2, TASKS, name="in")
    assert load(FILES["alb"], stations=2, cycle_time=8.5).cycle_time == 8.5
    listed = "cycle_time: 9\nstations: [{id: S2, store: 1}]\ntasks: [{id: a, time: 1}]"
    longer = load(listed, stations=2)
    assert (longer.stations, longer.cycle_time) == (
        (sf.Station("S2", store=1), sf.Station("S3")),
        9,
    )
    assert len(load("stations: 3\ntasks: [{id: a, time: 1}]").stations) == 3


@pytest.mark.parametrize(
    ("format", "options", "message"),
    [
        ("alwabp", {"stations": 3}, "--stations is 3; expected 2, one for each worker"),
        ("in2", {"stations": 0}, "--stations is 0; expected a whole number from 1 to 10,000"),
        ("in2", {"cycle_time": 0}, "cycle_time is 0; expected more than 0"),
        ("in2", {"no_wait": True}, "--no-wait is for shops, but this is an assembly line"),
        ("open-shop", {"stations": 2}, "--stations is for assembly lines, but this is a shop"),
    ],
)
def test_an_option_that_does_not_fit_is_refused(refusal, format, options, message):
    assert refusal(FILES[format], **options) == [f"in.txt: {message}"]


@pytest.mark.parametrize(
    ("format", "old", "new", "message"),
    [
        ("in2", "2,3", "2,4", "line 6: a task number is 4; expected a whole number from 1 to 3"),
        ("in2", "5\r\n", "", "line 4: found '1,3' in the time of task T3"),
        ("in2", "-1,-1\r\n\r\nA remark\r\n", "", "the data ends here; expected a pair of tasks"),
        ("in2", "2,3", "3,1", "tasks wait in a circle: 'T1' before 'T3' before 'T1'"),
        ("alb", "3 6", "1 6", "line 9: task T1 has a second time"),
        ("alb", "<end>", "", "the file lacks <end>"),
        ("alb", "<order strength>", "<setup times>", "line 5: found '<setup times>'"),
        ("alwabp", "4 Inf", "Inf Inf", "line 2: no worker can do task T1"),
        ("alwabp", "5 6", "5", "line 3: found 1 of the times of task T2; expected 2"),
        ("vallada-ruiz", "M1", "M2", "line 9: found 'M2'; expected the label M1"),
        ("vallada-ruiz", "0 8 1 2", "0 8 0 2", "line 4: job J2 lists a machine twice"),
        ("yaml", "after", "afetr", "line 7: task 'b': unknown key 'afetr'; did you mean 'after'?"),
        ("yaml", "{y: 2.5}", "{B: 2.5}", "task 'b': unknown worker 'B'; expected one of x, y"),
        ("yaml", "2.5", "-1", "task 'b': the time for 'y' is -1; expected 0 or more"),
        ("yaml", "[a]", "[c]", "task 'b': unknown task 'c'"),
        ("yaml", "id: b", "id: a", "task 'a': this id is used twice"),
        ("yaml", "[x, y]", "[x]", "there are 1 workers for 2 stations"),
        ("yaml", "uptime: 9", "uptime: 0", "station 'B', failures: uptime is 0"),
        (
            "yaml",
            "paced: no",
            "paced: yes",
            "station 'B': store is 1; expected none, since a paced",
        ),
        ("yaml", "paced: no", "objective: makespan", "unknown objective 'makespan'"),
    ],
)
def test_a_damaged_file_is_refused_with_its_cause(refusal, format, old, new, message):
    assert message in refusal(FILES[format].replace(old, new), format=format)[0]


@pytest.mark.parametrize("format", FILES)
def test_any_damage_ends_in_a_result_or_an_input_error(load, format):
    assert_only_input_errors(FILES[format], lambda content: load(content, format=format))


@pytest.mark.parametrize("format", ["yaml", "json"])
def test_a_written_line_reads_back_equal(load, format):
    lines = [random_line(seed, kind, cycle_time=9) for seed in range(4) for kind in KINDS]
    lines += [sf.load(BICYCLE), replace(lines[0], stations=(), paced=True, objective="stations")]
    for line in lines:
        assert load(scenario_text(line, format), f"in.{format}") == line


def test_an_assignment_reads_back_from_csv_and_from_a_frame(saved):
    names = ["007", "=SUM(A1)", "a,b"]
    line = sf.AssemblyLine(tasks=[sf.Task(name, 1) for name in names], workers=["NA"])
    assignment = sf.Assignment((name, "S1", "NA") for name in names)
    assert read_assignment(saved(assignment_text(assignment)), line) == assignment
    assert read_assignment(assignment.to_frame(), line) == assignment


def test_an_assignment_as_people_save_it(saved):
    line = sf.AssemblyLine(2, TASKS)
    path = saved("Balance\nWorkstation; Task ID;note\nS2;T3;\n\n S1 ;T1;x\n".encode("utf-16"))
    assert read_assignment(path, line) == sf.Assignment({"T3": "S2", "T1": "S1"})
    with pytest.raises(sf.InputError, match=r"in\.txt, line 2: station is empty; expected an id"):
        read_assignment(saved("task,station\nT1,\n"), line)


def test_remarks_in_a_code_page_need_no_warning(load, caplog):
    assert len(load("2\n4\n5\n1,2\n-1,-1\nGeändert für Übung".encode("cp1252")).tasks) == 2
    assert not caplog.text
