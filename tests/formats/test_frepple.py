"""Small workbooks in frePPLe's layout. Every expected time is worked out from their cells."""

import random
from datetime import date, datetime, time, timedelta

import pytest

import simfactory as sf
from simfactory.formats.loading import read_scenario
from simfactory.model.errors import InputError
from simfactory.model.indexing import shop_of
from simfactory.model.reading import Reading

HOUR = 3600
MONDAY = datetime(2027, 1, 4)
DAYS = "Monday,Tuesday,Wednesday,Thursday,Friday,Saturday,Sunday"
BASE = {
    "parameter": "Name,Value; currentdate,2027-01-04 00:00:00",
    "sales_order": "Name,Item,Quantity; SO1,stool,10",
    "operation": "Name,Type,Item,Location,Duration; make,fixed_time,stool,shop,3600",
}
OPERATION = "Name,Type,Item,Location,Owner,Priority,Duration,Duration Per Unit"


def cells(text):
    """Rows end at a semicolon, and digits are numbers."""
    rows = [[cell.strip() for cell in row.split(",")] for row in text.split(";")]
    return [[int(cell) if cell.lstrip("-").isdecimal() else cell for cell in row] for row in rows]


@pytest.fixture
def plant(book):
    def load(options=None, **sheets):
        tables = {
            name.replace("_", " "): cells(rows) if isinstance(rows, str) else rows
            for name, rows in (BASE | sheets).items()
        }
        return read_scenario(book(tables), **options or {})

    return load


def hours(scenario):
    return sf.solve(scenario, algorithm="edd").metrics["makespan"] / HOUR


def times(scenario):
    return {step.id: dict(step.machines) for step in scenario.jobs[0].operations}


def warnings(scenario):
    return "\n".join(scenario._derived[Reading].warnings)


def test_open_sales_orders_become_jobs(plant):
    scenario = plant(
        sales_order="Name,Item,Quantity,Due,Status,Priority,Customer;"
        "A,stool,4,2027-01-08,open,20,Inn; B,stool,1,2027-01-05 12:00,quote,1,;"
        "C,stool,9,2027-01-05,closed,1,Inn"
    )
    assert scenario.start == MONDAY
    assert [(j.id, j.product, j.quantity, j.due, j.weight, j.labels) for j in scenario.jobs] == [
        ("A", "stool", 4, datetime(2027, 1, 8), 1, {"customer": "Inn"}),
        ("B", "stool", 1, datetime(2027, 1, 5, 12), 2, {}),
    ]
    assert "not open, or for nothing: 'C'" in warnings(scenario)


def test_a_routing_runs_by_priority_and_has_no_queue_without_resources(plant):
    scenario = plant(
        sales_order="Name,Item,Quantity; A,stool,2; B,stool,2; C,stool,2",
        operation=f"{OPERATION}; build,routing,stool,shop,,,,;"
        "dry,fixed_time,,shop,build,2,7200,3600; sand,time_per,,shop,build,1,1800,0:30:00",
    )
    assert list(times(scenario).items()) == [("sand", {"sand": 5400}), ("dry", {"dry": 7200})]
    assert hours(scenario) == 3.5


def test_components_are_made_first_in_the_quantity_needed(plant):
    scenario = plant(
        operation="Name,Type,Item,Duration Per Unit,Size Minimum,Size Multiple;"
        "join,time_per,stool,360,,; turn,time_per,,360,,4; press,time_per,seat,360,25,",
        operation_material="Operation,Item,Quantity,Fixed Quantity;"
        "join,leg,-3,-1; join,seat,-1,; join,glue,-1,; turn,leg,2,",
    )
    # 31 legs take 15.5 runs of two, which become 16. The least lot of seats is 25.
    assert [max(each.values()) / 360 for each in times(scenario).values()] == [16, 25, 10]
    assert hours(scenario) == 2.5 + 1
    assert "lots of 'turn', 'press' are rounded up" in warnings(scenario)


def test_a_size_maximum_splits_an_order_into_lots(plant):
    scenario = plant(
        operation="Name,Type,Item,Duration,Duration Per Unit,Size Maximum;"
        "bake,time_per,stool,100,1,4",
        resource="Name; oven",
        operation_resource="Operation,Resource; bake,oven",
    )
    assert [each["oven"] for each in times(scenario).values()] == [104, 104, 102]


def test_a_delivery_operation_and_a_distribution_lead_to_the_maker(plant):
    scenario = plant(
        sales_order="Name,Item,Quantity,Location,Operation; A,stool,1,depot,deliver",
        operation=f"{OPERATION}; make,,stool,shop,,,3600,; deliver,,,depot,,,,",
        operation_material="Operation,Item,Quantity; deliver,stool,-1",
        item="Name,Owner; all,; stool,all",
        item_distribution="Item,Origin,Location,Lead Time; all,shop,hub,1d; ,hub,depot,1 02:00:00",
    )
    steps = ["make", "Ship stool from shop to hub", "Ship stool from hub to depot"]
    assert list(times(scenario)) == steps
    assert hours(scenario) == 1 + 24 + 26


def test_a_component_from_an_unconnected_location_is_still_made_first(plant):
    scenario = plant(
        operation=f"{OPERATION}; join,,stool,shop,,,3600,; turn,,leg,annex,,,7200,",
        operation_material="Operation,Item,Quantity; join,leg,-3",
    )
    assert hours(scenario) == 3
    assert "no item distribution brings 'leg'" in warnings(scenario)


def test_alternates_that_differ_only_in_machine_and_time_are_a_choice(plant):
    scenario = plant(
        operation=f"{OPERATION}; cut,alternate,stool,,,,,; laser,,,,cut,1,60,; saw,,,,cut,2,90,;"
        "barred,,,,cut,0,1,; cast,,,,cut,3,5,",
        operation_material="Operation,Item,Quantity; cast,resin,-1",
        resource="Name; L; S",
        operation_resource="Operation,Resource; laser,L; saw,S",
    )
    assert times(scenario) == {"laser": {"L": 60, "S": 90}}
    assert "only the preferred way to make an item is planned, and not 'cast'" in warnings(scenario)


def test_a_split_shares_the_quantity_among_suboperations(plant):
    scenario = plant(
        operation=f"{OPERATION}; both,split,stool,,,,,; a,time_per,,,,,,1; b,time_per,,,,,,1",
        suboperation="Operation,Suboperation,Priority; both,a,30; both,b,70",
    )
    assert times(scenario) == {"a": {"a": 3}, "b": {"b": 7}}


def test_dependencies_order_a_routing_and_link_operations(plant):
    scenario = plant(
        operation=f"{OPERATION}; build,routing,stool,,,,,; left,,,,build,1,3600,;"
        "right,,,,build,2,7200,; join,,,,build,3,3600,; draw,,,,,,1800,",
        operation_dependency="Operation,Blocked By; join,left; join,right; left,draw; right,draw",
    )
    assert list(times(scenario)) == ["draw", "left", "right", "join"]
    assert hours(scenario) == 0.5 + 2 + 1


def test_skills_pick_the_members_of_a_resource(plant):
    scenario = plant(
        sales_order="Name,Item,Quantity;" + ";".join(f"S{n},stool,1" for n in range(4)),
        resource="Name,Owner,Maximum,Efficiency %; park,,,; new,park,1,200; old,park,2,; x,park,,",
        resource_skill="Resource,Skill; new,fine; old,fine",
        operation_resource="Operation,Resource,Skill; make,park,fine",
    )
    machines = [(m.id, m.group, m.copies, m.efficiency) for m in scenario.machines]
    assert machines == [("new", "park", 1, 2), ("old", "park", 2, 1)]
    assert hours(scenario) == 1


def test_a_second_resource_is_a_crew_everywhere_and_may_be_the_slowest(plant):
    scenario = plant(
        sales_order="Name,Item,Quantity; A,stool,1; B,bench,1",
        operation=f"{OPERATION}; make,,stool,,,,3600,; polish,,bench,,,,3600,",
        resource="Name,Efficiency %; Operator,50; lathe,120",
        operation_resource="Operation,Resource; make,Operator; make,lathe; polish,Operator",
    )
    assert [crew.id for crew in scenario.crews] == ["Operator"]
    assert hours(scenario) == 2 + 2
    assert "crews slow down 'lathe'" in warnings(scenario)


def test_people_with_overlapping_skills_are_not_overbooked(plant):
    scenario = plant(
        sales_order="Name,Item,Quantity; A,stool,1; B,stool,1; C,bench,1; D,bench,1",
        operation=f"{OPERATION}; weld,,stool,,,,3600,; paint,,bench,,,,3600,",
        resource="Name,Owner,Maximum; bay,,9; staff,,; P,staff,; Q,staff,; R,staff,; S,staff,",
        resource_skill="Resource,Skill; P,weld; Q,weld; Q,paint; R,paint",
        operation_resource="Operation,Resource,Skill; weld,bay,; weld,staff,weld;"
        "paint,bay,; paint,staff,paint",
    )
    # Two can weld and two can paint, but they are three people.
    assert hours(scenario) == 2


def test_setup_rules_are_tried_by_priority(plant):
    scenario = plant(
        sales_order="Name,Item,Quantity; A,pale,1; B,red,1; C,black,1",
        operation=f"{OPERATION}; a,,pale,,,,60,; b,,red,,,,60,; c,,black,,,,60,",
        resource="Name,Setup Matrix,Setup; booth,paint,red",
        operation_resource="Operation,Resource,Setup;a,booth,light red; b,booth,red; c,booth,black",
        setup_rule="Setup Matrix,Priority,From Setup,To Setup,Duration;"
        r"paint,3,.*red,,600; paint,1,light (.*),\1,0; paint,2,black,red,900",
    )
    (booth,) = scenario.machines
    assert booth.initial_family == "red"
    assert {(s.from_family, s.to_family): s.time for s in booth.setups} == {
        ("light red", "black"): 600,
        ("red", "light red"): 600,
        ("red", "black"): 600,
        ("black", "red"): 900,
        ("black", "light red"): 365 * 24 * HOUR,
    }
    assert "no setup rule allows 'black to light red'" in warnings(scenario)


WORKING_WEEK = {
    "location": "Name,Available; shop,week",
    "calendar": "Name,Default Value; week,0; mornings,0",
    "calendar_bucket": f"Calendar,Start Date,End Date,Value,Priority,Start Time,End Time,{DAYS};"
    "week,1971-01-01,2030-12-31,1,10,08:00:00,16:59:59,1,1,1,1,1,0,0;"
    "week,,,0,9,12:00,13:00,1,1,1,1,1,1,1; week,2027-01-06,2027-01-07,0,1,,,,,,,,,;"
    "week,2027-01-09,2027-01-10,1,1,08:00,10:00,,,,,,,; mornings,,,1,1,00:00,12:00,,,,,,,",
}


def test_buckets_become_shifts_holidays_and_overtime(plant):
    scenario = plant(operation=f"{OPERATION}; make,,stool,shop,,,33:00:00,", **WORKING_WEEK)
    (calendar,) = scenario.calendars
    assert [(s.start, s.end) for s in calendar.shifts] == [
        (time(8), time(12)),
        (time(13), time(17)),
    ]
    assert calendar.holidays == (date(2027, 1, 6),)
    # Four days of eight hours, and one hour on Saturday from 08:00.
    assert hours(scenario) == 5 * 24 + 9


def test_an_operation_keeps_its_own_hours_on_a_shared_machine(plant):
    scenario = plant(
        sales_order="Name,Item,Quantity,Due; A,stool,1,2027-01-05; B,bench,1,2027-01-06",
        operation="Name,Item,Location,Duration,Available; loud,stool,shop,5:00:00,mornings;"
        "quiet,bench,shop,4:00:00,",
        resource="Name; saw",
        operation_resource="Operation,Resource; loud,saw; quiet,saw",
        **WORKING_WEEK,
    )
    # The first ends on Tuesday at 09:00, and the second works on after lunch.
    assert hours(scenario) == 24 + 14


def test_a_crew_is_the_largest_part_of_a_pool_with_the_same_hours(plant):
    scenario = plant(
        resource="Name,Owner,Available; saw,,; staff,,; P,staff,mornings; Q,staff,always; R,staff,",
        operation_resource="Operation,Resource; make,saw; make,staff",
        **WORKING_WEEK | {"calendar": WORKING_WEEK["calendar"] + "; always,1"},
    )
    assert [(crew.id, crew.size) for crew in scenario.crews] == [("Q or R", 2)]
    assert "so it works without 'P'" in warnings(scenario)


@pytest.mark.parametrize("seed", range(12))
def test_a_machine_is_open_whenever_the_winning_bucket_says_so(plant, seed):
    rng = random.Random(seed)
    default, buckets = rng.randint(0, 1), []
    for priority in range(4):
        first = MONDAY + timedelta(hours=rng.randint(-200, 300))
        last = first + timedelta(hours=rng.choice([30, 200, 900, 200_000]))
        begin, days = rng.randint(0, 12), [rng.random() < 0.8 for _ in range(7)]
        buckets.append((priority, first, last, priority % 2, begin, rng.randint(13, 24), days))
    rows = [["c", *b[:4], f"{b[4]}:00", f"{b[5]}:00", *b[6]] for b in buckets]
    scenario = plant(
        operation="Name,Type,Item,Location,Duration,Available; make,,stool,,60,c",
        calendar=f"Name,Default Value; c,{default}",
        calendar_bucket=cells(
            f"Calendar,Priority,Start Date,End Date,Value,Start Time,End Time,{DAYS}"
        )
        + rows,
    )
    shop = shop_of(scenario)
    tick = shop.clock.ticks(HOUR)
    for hour in range(1400):
        now = MONDAY + timedelta(hours=hour)
        values = (
            value
            for _, first, last, value, begin, end, days in buckets
            if first <= now < last and begin <= now.hour < end and days[now.weekday()]
        )
        is_open = shop.machines[0].availability.window(hour * tick)[0] == hour * tick
        assert is_open == next(values, default), now


def test_durations_are_days_if_the_parameter_says_so(plant):
    operation = [*cells("Name,Type,Item,Location,Duration"), ["make", "", "stool", "", 1 / 144]]
    parameter = BASE["parameter"] + "; excel_duration_in_days,true"
    assert times(plant(operation=operation, parameter=parameter)) == {"make": {"make": 600}}
    assert "are read as seconds; if they are days" in warnings(plant(operation=operation))


def test_a_plan_without_a_fixed_date_takes_the_option(plant):
    parameter = "Name,Value; currentdate,now"
    assert plant({"start": "2027-03-01"}, parameter=parameter).start == datetime(2027, 3, 1)
    assert "give --start" in warnings(plant(parameter=parameter))


def test_all_that_is_left_out_is_named(plant):
    scenario = plant(
        operation_material="Operation,Item,Quantity,Transfer Batch Quantity,Offset;make,oak,-1,5,0",
        item_supplier="Item,Lead Time; oak,86400",
        notes="anything",
    )
    tables = {table.name: table for table in scenario._derived[Reading].tables}
    assert [name for name, table in tables.items() if not table.read_as] == [
        "item supplier",
        "notes",
    ]
    assert tables["operation material"].ignored == ["Transfer Batch Quantity", "Offset"]
    assert ("Duration", "duration", "seconds") in tables["operation"].columns
    said = warnings(scenario)
    assert "lead times are not planned" in said and "operations do not overlap" in said
    assert "without the column 'Offset'" not in said


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        (
            {"sales_order": "Name,Item,Quantity; A,stool,many"},
            "sheet 'sales order', row 2, column C (Quantity): found 'many'; expected a number",
        ),
        ({"item": "Name; stools"}, "(Item): unknown item 'stool'; did you mean 'stools'?"),
        ({"operation_resource": "Operation,Resource; make,saw"}, "unknown resource 'saw'"),
        ({"operation_resource": "Operation,Resource; mak,saw"}, "unknown operation 'mak'"),
        ({"operation_material": "Operation,Item,Quantity; make,stool,-1"}, "wait in a circle"),
        ({"operation": f"{OPERATION}; make,routing,stool,,make,,,"}, "a suboperation of itself"),
        ({"operation": f"{OPERATION}; make,,stool,,,,-5,"}, "found '-5'; expected 0 or more"),
        ({"sales_order": "Name,Item,Quantity; A,oak,1"}, "no open sales order needs any operation"),
        (
            {"location": "Name,Available; shop,shut", "calendar": "Name; shut"},
            "the calendar 'shut' has no working time",
        ),
    ],
)
def test_a_fault_is_named_with_its_place(plant, sheets, message):
    with pytest.raises(InputError) as raised:
        plant(**sheets)
    assert message in str(raised.value)


def test_a_planners_own_workbook_is_not_taken_for_one(book):
    sheets = {"demand": "Name,Item; A,b", "operations": "job,operation,machine,time; A,cut,saw,5"}
    path = book({name: cells(rows) for name, rows in sheets.items()})
    assert times(read_scenario(path)) == {"cut": {"saw": 5}}


def test_a_database_dump_is_refused_with_advice(refusal):
    dump = '[{"pk": "x", "model": "input.item", "fields": {}}]'
    assert refusal(dump, "in.json") == [
        "in.json: this is a dump of frePPLe's database;"
        " export the model from frePPLe as an .xlsx file"
    ]
