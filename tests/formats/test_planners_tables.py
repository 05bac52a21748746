"""The layouts that planners keep, each against the scenario that it means."""

from datetime import datetime, time
from fractions import Fraction

import pandas as pd
import pytest

import simfactory as sf
from simfactory.api.inputs import as_schedule
from simfactory.model.lot import LotTime
from simfactory.model.scenario import Product, WorkInProgress

ORDERS = "order_id,product_id,quantity,due_minute,Customer\nA,P,10,60,Acme\n"
ROUTINGS = (
    "product_id,operation_sequence,operation_name,machine_id,minutes_per_unit,setup_minutes\n"
    "P,20,drill,D,4,0\nP,10,saw,S,2,5\n"
)
WORK = "job,operation,machine,Time (h)\nA,10,M,6\n"


@pytest.fixture
def table(saved):
    return lambda text, **options: sf.load(saved(text, "in.csv"), **options)


def routes(scenario):
    return {job.id: [dict(step.machines) for step in job.operations] for job in scenario.jobs}


def at(day, hour):
    return datetime(2027, 1, day, hour)


@pytest.mark.parametrize(
    "names", [("orders", "routings"), ("Open production orders", "item_routes"), ("a", "b")]
)
def test_orders_share_the_routing_of_their_product(folder, names):
    steps = [
        sf.Operation("saw", {"S": LotTime(setup=5, per_unit=2)}),
        sf.Operation("drill", {"D": LotTime(per_unit=4)}),
    ]
    order = sf.Job("A", product="P", quantity=10, due=60, labels={"Customer": "Acme"})
    expected = sf.Scenario(["D", "S"], [order], products=[Product("P", steps)], time_unit="minutes")
    assert sf.load(folder(**dict(zip(names, (ORDERS, ROUTINGS), strict=True)))) == expected


def test_sheets_are_known_by_their_columns(book):
    scenario = sf.load(
        book(
            {
                "Sheet1": [["Name", "Item", "Due", "Quantity"], ["o1", "P", 50, 4]],
                "Sheet2": [
                    ["Name", "Item", "Resource", "Duration", "Duration Per Unit"],
                    ["cut", "P", "saw", 1, 2],
                ],
                "Sheet3": [["Name", "Maximum"], ["saw", 2]],
            }
        )
    )
    assert scenario.machines == (sf.Machine("saw", copies=2),)
    assert scenario.jobs == (sf.Job("o1", product="P", quantity=4, due=50),)
    assert scenario.products[0].operations[0].machines == {"saw": LotTime(fixed=1, per_unit=2)}


def test_orders_without_ids_or_with_several_lines_get_names(folder):
    routings = "item,op,machine,min/pc\nP,1,M,1\nQ,1,M,1"
    for orders, ids in {
        "item,units\nP,3\nP,2": ["P", "P (2)"],
        "order,item,units\nA,P,3\nA,Q,2\nB,P,1": ["A/P", "A/Q", "B"],
    }.items():
        assert [job.id for job in sf.load(folder(orders=orders, routings=routings)).jobs] == ids


@pytest.mark.parametrize(
    ("columns", "cells", "per_unit", "unit"),
    [
        ("Time (min/pc)", "0.28", Fraction(28, 100), "minutes"),
        ("Cycle time (s)", "17", 17, "seconds"),
        ("RunHrsPer100", "1.5", Fraction(15, 1000), "hours"),
        ("Pieces per hour", "90", Fraction(1, 90), "hours"),
        ("Pieces per hour", "137", Fraction("0.00729927"), "hours"),
        ("Time,UoM", "3,sec/pc", 3, "seconds"),
        ("Time,UoM", "4,pcs/min", Fraction(1, 4), "minutes"),
        ("Time (min),Base qty", "50,100", Fraction(1, 2), "minutes"),
        ("Total time,Minutes each", "5838,2", 2, "minutes"),
    ],
)
def test_a_time_for_each_piece_is_never_the_lots(table, columns, cells, per_unit, unit):
    scenario = table(f"Order,Qty,Machine,{columns}\nA,2919,M,{cells}")
    assert routes(scenario) == {"A": [{"M": LotTime(per_unit=per_unit)}]}
    assert (scenario.jobs[0].quantity, scenario.time_unit) == (2919, unit)


def test_each_row_may_have_its_own_unit(table):
    header = "Prod. Order,Setup time,Processing time,UoM,Machine,\n"
    scenario = table(header + "A,1,8,hrs,M\nB,30,90,MIN,M")
    assert scenario.time_unit == "hours"
    assert routes(scenario)["B"] == [{"M": LotTime(setup=0.5, fixed=1.5)}]
    scenario = table("Order,Machine,Setup,Unit,Run time,Unit\nA,M,30,MIN,2,H")
    assert routes(scenario)["A"] == [{"M": LotTime(setup=0.5, fixed=2)}]
    assert table("Order,Machine,Time,UoM\nA,M,3,kg\nB,M,3,m").time_unit is None
    assert routes(table("Order,Machine,Time (mm:ss)\nA,M,1:30"))["A"] == [{"M": 1.5}]


@pytest.mark.parametrize("first", ["Job Code", "Task", "ID", "Name"])
def test_a_list_with_due_dates_is_one_machines_work(table, first):
    scenario = table(f"{first},Processing Time,Due Date\nA,10,100\nB,2,3")
    assert routes(scenario) == {"A": [{"machine": 10}], "B": [{"machine": 2}]}
    assert [job.due for job in scenario.jobs] == [100, 3]


def test_the_schedule_of_such_a_list_needs_only_jobs_and_starts(table, saved):
    result = sf.validate(table("Job,Time,Due\nA,10,100\nB,2,3"), saved("Job,Start\nB,0\nA,2"))
    assert (result.feasible, result.metrics["makespan"]) == (True, 12)


def test_the_predecessor_in_a_list_of_jobs_is_a_job(table):
    assert [job.after for job in table("Job,Time,Preds\nA,1,-\nB,2,A").jobs] == [(), ("A",)]


@pytest.mark.parametrize(
    "text",
    [
        ",M1,M2\nJ1,3,2\nJ2,1,-",
        "M2,M1,\n2,3,J1\n,1,J2",
        "Times\nJob;M1;M2;Total\nJ1;3;2;5\nJ2;1;;1",
        "job_id,time_on_machine_1,time_on_machine_2\nJ1,3,2\nJ2,1,",
        "Machine,J1,J2\nM1,3,1\nM2,2,",
        "Job,Machine 1,Time 1,Machine 2,Time 2\nJ1,M1,3,M2,2\nJ2,M1,1,,",
    ],
)
def test_a_matrix_is_a_flow_line(table, text):
    assert routes(table(text)) == {"J1": [{"M1": 3}, {"M2": 2}], "J2": [{"M1": 1}]}


@pytest.mark.parametrize(
    "times",
    [
        [["Time", "O1", "O2"], ["J1", 3, 2], ["J2", 4, 1]],
        [["", "M1", "M2"], ["J1", 3, 2], ["J2", 1, 4]],
    ],
)
def test_a_matrix_of_machines_makes_it_a_job_shop(book, times):
    order = [["Work Sequence", "O1", "O2"], ["J2", 2, 1], ["J1", 1, 2]]
    scenario = sf.load(book({"Machines Sequence": order, "Processing Time": times}))
    assert routes(scenario) == {"J1": [{"1": 3}, {"2": 2}], "J2": [{"2": 4}, {"1": 1}]}


@pytest.mark.parametrize("efficiency", ["0.9", "90", "90%", '"0,9"'])
def test_a_work_centre_has_machines_and_an_efficiency(folder, efficiency):
    centres = f"workcenter,No. of machines,Efficiency (%)\nM,3,{efficiency}"
    scenario = sf.load(folder(operations=WORK, capacities=centres))
    assert scenario.machines == (sf.Machine("M", copies=3, efficiency=0.9),)


def test_operations_may_name_a_type_of_machine_or_list_machines(folder):
    machines = "machine_id,machine_type\nL1,lathe\nL2,lathe"
    scenario = sf.load(folder(machines=machines, operations="job,op,machine,time\nA,1,lathe,5"))
    assert [machine.group for machine in scenario.machines] == ["lathe", "lathe"]
    scenario = sf.load(folder(machines=machines, operations="job,op,machine,time\nA,1,L1|L2,5"))
    assert routes(scenario) == {"A": [{"L1": 5, "L2": 5}]}


@pytest.mark.parametrize(
    "tables",
    [
        {"availability": "Machine,StartDate,StartTime,EndDate,EndTime\nM,4.1.27,22:00,5.1.27,6:00"},
        {"calendar": "Machine,Date,Start,End\nM,2027-01-04,10:00 PM,06:00"},
        {"hours": "Date,From,To,Available\n2027-01-04,22:00,6:00,yes\n2027-01-05,6:00,24:00,no"},
        {"Sheet2": "Resource,From,Until\nM,2027-01-04 22:00,2027-01-05 06:00"},
    ],
)
def test_working_hours_go_by_date(folder, tables):
    scenario = sf.load(folder(operations=WORK, **tables), start="2027-01-04")
    assert scenario.machines[0].available == ((at(4, 22), at(5, 6)),)


def test_overtime_adds_to_shifts_and_never_closes_a_machine(book):
    sheets = {
        "work": [line.split(",") for line in (WORK + "B,10,N,1").splitlines()],
        "Shifts": [["Machine", "Days", "Start", "End"], ["M", "mon-fri", time(6), time(14)]],
        "Overtime": [["Date", "From", "To"], [at(9, 0), time(6), time(12)]],
    }
    first, second = sf.load(book(sheets), start="2027-01-04").machines
    assert (first.calendar, first.available) == ("M", ((at(9, 6), at(9, 12)),))
    assert second == sf.Machine("N")


@pytest.mark.parametrize(
    "tables",
    [
        {"orders": "order,item,Current op,Current machine,Time left (h)\nA,P,drill,D,0.5"},
        {"orders": ORDERS, "WIP": "order,op,machine,remaining\nA,drill,D,30"},
    ],
)
def test_work_in_progress_is_a_column_or_a_table(folder, tables):
    job = sf.load(folder(routings=ROUTINGS, **tables)).jobs[0]
    assert job.at == WorkInProgress("drill", machine="D", remaining=30)


@pytest.mark.parametrize(
    "tables",
    [
        {"line": "Task,Time (seconds),Immediate Predecessor(s)\n1,4,—\n2,8,None\n3,4,1 & 2"},
        {"line": 'op_id,operation,machine,smv,predecessors\n1,a,S,4,0\n2,b,S,8,-\n3,c,S,4,"1,2"'},
        {"line": "No,Task,Time,Precedence\n1,cut,4,\n2,sew,8,\n3,hem,4,1.0|2.0"},
        {"line": "Task,Time,Pred 1,Pred 2\n1,4,,\n2,8,,\n3,4,1,2"},
        {"line": "Activity,Duration,Successors\n1,4,3\n2,8,3\n3,4,-"},
        {"line": "task,time\n1,4\n2,8\n3,4", "pairs": "Predecessor,Successor\n1,3\n2,3"},
        {"tasks": "task,time\n1,4\n2,8\n3,4", "precedence": "task,after\n3,1\n3,2"},
    ],
)
def test_a_line_keeps_its_precedence(folder, tables):
    tasks = (sf.Task("1", 4), sf.Task("2", 8), sf.Task("3", 4, after=["1", "2"]))
    assert sf.load(folder(**tables), cycle_time=8).tasks == tasks


def test_0_is_a_predecessor_where_a_task_has_that_id(table):
    assert table("task,time,after\n0,1,-\n1,1,0").tasks[1].after == ("0",)


def test_a_name_at_another_position_is_another_step(table):
    scenario = table("job,op,machine,time,seq\nA,Turn,L,20,1\nA,Harden,F,60,2\nA,Turn,L,5,3")
    assert [step.id for step in scenario.jobs[0].operations] == ["Turn", "Harden", "Turn (2)"]


def test_a_schedules_headings_are_understood_too(table):
    rows = {"Prod. Order": ["A"], "OpSeqName": ["x"], "op_name": ["10"], "WorkCtr": ["M"]}
    frame = pd.DataFrame(rows | {"start_minute": [90]})
    assert as_schedule(frame, table(WORK)) == sf.Schedule([("A", "10", "M", 1.5)])
