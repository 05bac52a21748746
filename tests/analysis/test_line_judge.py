import math
import random
from dataclasses import replace

import pytest

import simfactory as sf
from tests.random_lines import KINDS, loads_of, random_line

LINE = sf.AssemblyLine(
    ["A", "B", "C"],
    [
        sf.Task("paint", 0.3, after=["weld"]),
        sf.Task("weld", {"B": 0.2, "C": 0.6}, after=["frame"]),
        sf.Task("frame", 0.1),
    ],
    time_unit="hours",
)
STAFFED = sf.AssemblyLine(
    tasks=[sf.Task("a", {"fitter": 1, "welder": 2}), sf.Task("b", {"welder": 3})],
    workers=["fitter", "welder"],
)


def judged(line, text):
    return sf.validate(line, sf.Assignment(row.split() for row in text.split(",")))


def test_metrics_come_out_exact_and_tasks_run_in_a_workable_order():
    result = judged(LINE, "paint B, weld B, frame A")
    assert result.metrics == {
        "cycle_time": 0.5,
        "smoothness": pytest.approx(math.hypot(0.4, 0.5)),
        "stations": 2,
        "max_load": 0.5,
        "efficiency": 0.4,
        "flow_time": 0.8,
        "makespan": 1.1,
    }
    assert result.stations["tasks"].tolist() == [["frame"], ["weld", "paint"], []]


@pytest.mark.parametrize(
    ("line", "rows", "expected"),
    [
        (LINE, "frame A, weld B", ("missing", "paint", None, "paint is assigned to no station.")),
        (
            LINE,
            "frame A, weld B, paint B, frame C",
            ("duplicate", "frame", "C", "frame is assigned twice: to A and to C."),
        ),
        (
            LINE,
            "frame A, weld A, paint B",
            ("ineligible", "weld", "A", "weld is assigned to A, but only B, C can do it."),
        ),
        (
            LINE,
            "frame A, weld C, paint B",
            (
                *("precedence", "paint", "B"),
                "paint is done at B, but it needs weld, which comes later, at C.",
            ),
        ),
        (
            replace(LINE, cycle_time=0.45),
            "frame A, weld B, paint B",
            (
                *("deadline", None, "B"),
                "B has 0.5 hours of work on each unit, 0.05 hours more than the cycle time of"
                " 0.45 hours.",
            ),
        ),
        (
            STAFFED,
            "a S1 welder, b S2 welder",
            ("crew", None, "S2", "welder is placed at S1 and S2, but can work at only one."),
        ),
        (
            STAFFED,
            "b S1 welder, a S1 fitter",
            ("crew", None, "S1", "S1 is given welder and fitter, but it has room for one worker."),
        ),
        (
            STAFFED,
            "a S1 welder, b S2 fitter",
            ("ineligible", "b", "S2", "b is assigned to fitter at S2, but only welder can do it."),
        ),
    ],
)
def test_one_fault_is_one_violation(line, rows, expected):
    result = judged(line, rows)
    assert [(v.kind, v.operation, v.machine, v.message) for v in result.violations] == [expected]
    assert result.status == "infeasible"
    assert (result.objective.value is None) == (expected[0] in ("missing", "ineligible"))


@pytest.mark.parametrize(
    ("line", "rows", "message"),
    [
        (LINE, "frame A, wled B", "assignment, row 2: unknown task 'wled'; did you mean 'weld'?"),
        (LINE, "frame D", "row 1: unknown station 'D'; expected one of A, B, C"),
        (STAFFED, "a S1", "add a column 'worker'"),
        (STAFFED, "a S1 fitter, b S2", "row 2: task 'b' has no worker"),
        (sf.AssemblyLine(tasks=[sf.Task("a", 1)]), "a left", "'left'; expected S1, S2 and so on"),
    ],
)
def test_rows_that_cannot_be_understood_are_bad_input(line, rows, message):
    with pytest.raises(sf.InputError) as raised:
        judged(line, rows)
    assert message in str(raised.value)


def test_an_assignment_settles_stations_that_were_left_open():
    line = sf.AssemblyLine(tasks=[sf.Task("a", 1), sf.Task("b", 2, after=["a"])], cycle_time=2)
    assert judged(line, "b S10, a S2").objective == ("stations", 10, None)


@pytest.mark.parametrize("kind", KINDS)
def test_the_trace_agrees_with_arithmetic_on_random_assignments(kind):
    rng, verdicts = random.Random(0), set()
    for seed in range(80):
        line = random_line(seed, kind, tasks=4, cycle_time=14, paced=seed % 2 == 0)
        line = replace(line, stations=[replace(s, store=0) for s in line.stations])
        places = {task.id: rng.randrange(3) for task in line.tasks}
        workers = rng.sample(line.workers, 3) if line.workers else [None] * 3
        loads = loads_of(line, places, workers if line.workers else ["S1", "S2", "S3"])
        rows = [(task, f"S{place + 1}", workers[place]) for task, place in places.items()]
        result = sf.validate(line, sf.Assignment(rows))
        verdicts.add(result.feasible)
        assert result.feasible == (loads is not None), seed
        if loads:
            assert result.stations["load"].tolist() == list(map(float, loads)), seed
            assert result.metrics["cycle_time"] == float(max(loads)), seed
    assert verdicts == {True, False}
