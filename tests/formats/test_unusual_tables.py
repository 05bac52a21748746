"""Tables that are easily misread: odd units and dates, numbered steps, routings with ids."""

from datetime import datetime

import pytest

import simfactory as sf
from simfactory.model.reading import Reading

START = "2027-01-04T06:00"
ORDERS = "Order,Item,Qty\nA,P,10"
STEPS = "Seq,Operation,Machine,Min/pc\n{0},10,saw,S,2\n{0},20,drill,D,4\n{0},30,saw,S,1"
ROUTINGS = "Item," + STEPS.format("P")
WORK = "job,operation,machine,Time (h)\nA,10,M,12"


def makespan(scenario):
    return sf.solve(scenario, algorithm="edd").metrics["makespan"]


def warnings(scenario):
    return " ".join(scenario._derived[Reading].warnings)


@pytest.mark.parametrize(
    ("heading", "expected"),
    [
        ('"Hours per 1,000 pcs"', 12),
        ("Run time (h per thousand)", 12),
        ("Time (min/dozen)", 1000),
        ("Run rate (min/pc)", 12_000),
    ],
)
def test_a_time_may_be_for_many_pieces(saved, heading, expected):
    table = saved(f"Order,Open qty,Machine,{heading}\nA,6000,M,2", "in.csv")
    assert makespan(sf.load(table)) == expected


def test_a_time_may_have_several_units(saved):
    assert makespan(sf.load(saved("job,time\nA,1h 30m\nB,.5 h\nC,2 Min.", "in.csv"))) == 122


def test_a_unit_that_we_do_not_know_is_not_taken_for_minutes_in_silence(saved):
    scenario = sf.load(saved("job,Time (ms)\nA,500", "in.csv"), time_unit="minutes")
    assert "the unit of 'Time (ms)' is not known" in warnings(scenario)


@pytest.mark.parametrize("due", ["20270105", "2027-01-04 24:00", "Tue 5 Jan 2027"])
def test_dates_without_hyphens_and_at_the_end_of_a_day(saved, due):
    scenario = sf.load(saved(f"job,Hours,Due date\nA,1,{due}", "in.csv"), start=START)
    assert scenario.jobs[0].due == datetime(2027, 1, 5)


@pytest.mark.parametrize(
    ("hours", "expected", "warning"),
    [
        ("Date,Start,End\n2027-01-05,06:00,06:00", 36, ""),
        ("Date,Start,End\n2027-01-05,00:00,00:00", 30, "remove the rows of days off"),
        ("StartDate,StartTime,EndDate,EndTime\n2027-01-05,0:00,9999-12-31,24:00", 30, ""),
    ],
)
def test_hours_round_the_clock(folder, hours, expected, warning):
    scenario = sf.load(folder(operations=WORK, availability=hours), start=START)
    assert makespan(scenario) == expected
    assert warnings(scenario).endswith(warning) and bool(warning) == bool(warnings(scenario))


def test_hours_per_shift_become_a_shift_on_request(folder):
    path = folder(operations=WORK, machines="workcenter,n_machines,hours_per_shift\nM,2,7.5")
    assert "--column weekday_hours='hours_per_shift'" in warnings(sf.load(path))
    columns = {"weekday_hours": "hours_per_shift"}
    scenario = sf.load(path, start="2027-01-08T06:00", columns=columns)
    # It is a Friday, and 4.5 hours are left for Monday.
    assert (makespan(scenario), scenario.machines[0].copies) == (72 + 4.5, 2)
    with pytest.raises(sf.InputError, match="weekday_hours needs"):
        sf.load(path, columns=columns)


@pytest.mark.parametrize(
    "text",
    [
        "job,operation,machine,start\nA,10,S,0\nA,0020,D,20\nA,30,S,60",
        "job,sequence,machine,start\nA,10,S,0\nA,20,D,20\nA,30,S,60",
        "job,seq,operation,machine,start\nA,10,saw,S,0\nA,20,drill,D,20\nA,30,saw,S,60",
    ],
)
def test_a_schedule_may_give_the_numbers_of_named_steps(folder, saved, text):
    result = sf.validate(folder(orders=ORDERS, routings=ROUTINGS), saved(text, "plan.csv"))
    assert result.feasible
    assert [entry.operation for entry in result.schedule] == ["saw", "drill", "saw (2)"]


def test_so_may_work_in_progress(folder):
    path = folder(orders="Order,Item,Qty,Current op\nA,P,10,20", routings=ROUTINGS)
    assert makespan(sf.load(path)) == 50


@pytest.mark.parametrize(
    "tables",
    [
        {"orders": ORDERS, "items": "Item,Routing No.\nP,R1\nQ,R1"},
        {"orders": ORDERS, "products": "Item,Routing\nP,R1"},
        {"orders": "Order,Item,Qty,Routing ID\nA,P,10,R1"},
    ],
)
def test_a_routing_may_have_an_id_of_its_own(folder, tables):
    scenario = sf.load(folder(routings="Routing No.," + STEPS.format("R1"), **tables))
    assert (makespan(scenario), scenario.jobs[0].product, warnings(scenario)) == (70, "P", "")


def test_an_unknown_routing_is_refused(folder):
    routings = "Routing No.," + STEPS.format("R1")
    with pytest.raises(sf.InputError, match="unknown routing_id 'R2'"):
        sf.load(folder(routings=routings, orders=ORDERS, items="Item,Routing No.\nP,R2"))


def test_two_routings_of_a_product_are_not_run_together(folder):
    routings = "Item,Version,Seq,Machine,Min/pc\nP,1,10,S,2\nP,2,20,D,4"
    with pytest.raises(sf.InputError, match="'Version' gives a product several routings"):
        sf.load(folder(orders=ORDERS, routings=routings))


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("job,op,machine,time\nA,OP20,N,5\nA,OP10,M,5", "run as listed"),
        ("job,seq,op,machine,time\nA,1,saw,N,5\nA,1,cut,M,5\nA,2,x,M,1", "one after the other"),
        ("job,machine,time\nA,M1/M2,5", "may be read as one machine"),
        ("job,Quantity (t),Rate (kg/h)\nA,2,500", "convert one if their units differ"),
        ("job,Quantity (kg),Rate (kg/h)\nA,2,500", ""),
        ("job,Qty (pcs),Min/pc\nA,2,500", ""),
    ],
)
def test_a_doubt_gets_a_warning(saved, text, warning):
    found = warnings(sf.load(saved(text, "in.csv")))
    assert warning in found if warning else not found


def test_work_centres_may_have_a_table_beside_that_of_their_machines(folder):
    machines = "Machine,Work centre,Efficiency\nM1,M,\nM2,M,1"
    path = folder(operations=WORK, machines=machines, workcenters="WC,Count,Efficiency\nM,2,50%")
    found = [(each.id, each.group, each.efficiency) for each in sf.load(path).machines]
    assert found == [("M1", "M", 0.5), ("M2", "M", 1)]
    with pytest.raises(sf.InputError, match="expected 2, as 'M' lists so many"):
        sf.load(folder(workcenters="WC,Count\nM,3"))


@pytest.mark.parametrize("heading", ["Rate", "Cycle", "Base qty"])
def test_a_column_that_multiplies_nothing_leaves_the_time_alone(saved, heading):
    scenario = sf.load(saved(f"job,op,machine,time,{heading}\nA,1,M,5,40", "in.csv"))
    assert makespan(scenario) == 5
    assert f"ignored {heading!r}" in warnings(scenario)


@pytest.mark.parametrize(
    "text",
    [
        "Task,Time,Tasks that must precede\nA,1,Start\nB,2,A",
        "Task,Time,Tasks that must follow\nA,1,B\nB,2,End",
        "Task,Time,Followed by\nA,1,B\nB,2,-",
        "Task,Performance time,Task must follow task listed below\nA,1,-\nB,2,A",
        "task,time,after,Ship date\nA,1,,5\nB,2,A,5",
    ],
)
def test_precedence_keeps_its_direction(saved, text):
    assert [task.after for task in sf.load(saved(text, "tasks.csv")).tasks] == [(), ("A",)]


def test_a_priority_dispatches_only_on_request_and_a_rule_only_if_it_is_one(folder):
    work = "job,machine,time,Priority\nA,M,1,1\nB,M,5,2"
    path = folder(operations=work, machines="machine,Rule\nM,SPT")
    assert "--column dispatch_priority='Priority'" in warnings(sf.load(path))
    assert sf.simulate(path).metrics["total_completion"] == 1 + 6
    ranked = sf.load(path, columns={"dispatch_priority": "Priority"})
    assert sf.simulate(ranked).metrics["total_completion"] == 5 + 6
    assert sf.load(folder(machines="machine,Rule\nM,no brass")).machines[0].rule is None
