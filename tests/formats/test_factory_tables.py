"""Ovens, waits, tools, skills, materials and maintenance, in tables as planners keep them."""

from dataclasses import replace
from fractions import Fraction

import pytest

import simfactory as sf
from simfactory.model.reading import Reading

ORDERS = "Order,Item,Qty\nA,Gear,10\n"
STEPS = ("Gear,10,Cut,Saw,1", "Gear,20,Paint,Booth,2", "Gear,30,Pack,Bench,3")


def routing(heading="", *cells):
    rows = (f"{step},{cell}" for step, cell in zip(STEPS, cells or [""] * 3, strict=True))
    return "\n".join([f"Item,Seq,Operation,Machine,Min/pc,{heading}", *rows])


def machines(heading, *cells):
    rows = map(",".join, zip(("Saw", "Booth", "Bench"), cells, strict=True))
    return "\n".join([f"Machine,{heading}", *rows])


@pytest.fixture
def plant(folder):
    def load(options=None, **tables):
        return sf.load(
            folder(**{"orders": ORDERS, "routings": routing(), **tables}), **options or {}
        )

    return load


def warnings(scenario):
    return "\n".join(scenario._derived[Reading].warnings)


def values(scenario, key, product=0):
    return [getattr(step, key) for step in scenario.products[product].operations]


@pytest.mark.parametrize(
    "heading",
    [
        "batch_capacity,batch_minimum",
        "Batch capacity,Minimum load",
        "Max batch size,Min batch size",
        "Load capacity (pcs),Min. load (pcs)",
        "Max load,Min load",
        "CapacityPerBatch,MinCharge",
    ],
)
def test_a_batch_machine(plant, heading):
    scenario = plant(machines=machines(heading, "0,0", "40,5", "-,"))
    assert [machine.batch for machine in scenario.machines] == [None, sf.Batch(40, minimum=5), None]
    assert not warnings(scenario)


def test_an_interval_needs_its_own_name_or_an_option(plant):
    tables = {"routings": routing("Interval (min)", "", "4", "")}
    assert "--column interval='Interval (min)'" in warnings(unread := plant(**tables))
    assert values(unread, "machines")[1] == {"Booth": sf.LotTime(per_unit=2)}
    chosen = plant({"columns": {"interval": "Interval (min)"}}, **tables)
    assert values(chosen, "machines")[1] == {"Booth": sf.LotTime(per_unit=2, interval=4)}


def test_an_operations_batch_counts_where_a_machine_takes_batches(plant):
    tables = {"routings": routing("Batch capacity", "", "20", "")}
    assert values(plant(**tables), "batch") == [None] * 3
    scenario = plant(**tables, machines=machines("Batch capacity", "", "40", ""))
    assert values(scenario, "batch") == [None, sf.Batch(20), None]


@pytest.mark.parametrize("heading", ["Capacity", "Batch size", "Max load"])
def test_a_doubtful_capacity_needs_an_option(plant, heading):
    table = machines(heading, "", "40", "")
    scenario = plant(machines=table)
    assert not scenario.machines[1].batch
    assert f"--column batch_capacity={heading!r}" in warnings(scenario)
    chosen = plant({"columns": {"batch_capacity": heading}}, machines=table)
    assert chosen.machines[1].batch == sf.Batch(40)


def test_a_capacity_with_its_thousands_set_apart(plant):
    scenario = plant(machines=machines("Batch capacity", "", "1\u00a0500", ""))
    assert scenario.machines[1].batch == sf.Batch(1500)


def test_who_is_on_running_work_counts_only_with_skills(plant):
    wip = "Order,Operation,Remaining,Operator\nA,Cut,4,welder"
    assert not plant(wip=wip).jobs[0].at.crews
    skills = "Name,Skills\nfitter,Saw\nwelder,Saw"
    scenario = plant(wip=wip, routings=routing("Skill", "Saw", "", ""), skills=skills)
    assert scenario.jobs[0].at.crews == {"welder": 1}


def test_a_capacity_in_another_unit_than_the_orders_is_a_doubt(plant):
    assert "convert one" in warnings(plant(machines=machines("Batch capacity (kg)", "", "40", "")))


@pytest.mark.parametrize("heading", ["Outsourced", "Subcontracted (Y/N)", "Infinite capacity"])
def test_outside_work(plant, heading):
    scenario = plant(machines=machines(heading, "N", "Y", ""))
    assert [machine.unlimited for machine in scenario.machines] == [False, True, False]


@pytest.mark.parametrize(
    ("heading", "cells", "key", "expected", "doubt"),
    [
        ("Min wait before (h)", ("", "", "2"), "min_wait", [0, 0, 120], ""),
        ("Minimum wait", ("0", "0", "1:30"), "min_wait", [0, 0, 90], "wait before its row's"),
        ("Wait after (min)", ("", "45", "0"), "min_wait", [0, 0, 45], ""),
        ("Drying time (h)", ("", "1.5", ""), "min_wait", [0, 0, 90], "wait after its row's"),
        ("Cooling", ("2 h", "", ""), "min_wait", [0, 120, 0], "wait after its row's"),
        ("Wait after (h)", ("", "", "1"), "min_wait", [0, 0, 0], "after the last operation"),
        ("max_wait", ("", "0", ""), "max_wait", [None, 0, None], ""),
        ("Max wait before (min)", ("0", "30", "0"), "max_wait", [None, 30, None], "as no limit"),
        ("Pot life (min)", ("20", "", ""), "max_wait", [None, 20, None], "wait after its row's"),
        ("Max wait after (s)", ("", "90", ""), "max_wait", [None, None, 1.5], ""),
        ("Wait time (h)", ("", "1", ""), "min_wait", [0, 0, 0], "--column min_wait_after="),
        ("Scrap %", ("2", "0.5", ""), "scrap", [0.02, 0.005, 0], ""),
        ("Scrap (%)", ("0.5", "", ""), "scrap", [0.005, 0, 0], "is read as 0.5%"),
        ("Scrap rate", ("0.02", "3%", "0"), "scrap", [0.02, 0.03, 0], ""),
        ("Scrap", ("3", "12", "0"), "scrap", [0, 0, 0], "may be an amount"),
        ("Yield %", ("98", "100", "99.5"), "scrap", [0.02, 0, 0.005], ""),
        ("Yield", ("0.98", "0", "1"), "scrap", [0.02, 0, 0], "read as 100%"),
        ("Sampling rate (%)", ("", "", "25"), "probability", [1, 1, 0.25], ""),
    ],
)
def test_waits_and_chances(plant, heading, cells, key, expected, doubt):
    scenario = plant(routings=routing(heading, *cells))
    assert values(scenario, key) == [n if n is None else Fraction(str(n)) for n in expected]
    assert doubt in warnings(scenario) if doubt else not warnings(scenario)


def test_a_workbook_holds_a_percentage_as_a_share(book):
    rows = [["job", "machine", "time", "Scrap %"], ["A", "Saw", 5, 0.02]]
    scenario = sf.load(book({"operations": rows}))
    assert scenario.jobs[0].operations[0].scrap == Fraction(1, 50)
    assert "0.02 under 'Scrap %' is read as 2%" in warnings(scenario)


def test_other_steps_may_be_named_by_position(plant):
    heading = "Rework %,Rework back to,max_wait,Wait from,Same machine as"
    table = routing(heading, "0,,,,", "0,-,,,", "5,20,60,10,10").replace("Bench", "Saw")
    (product,) = plant(routings=table).products
    assert [step.rework for step in product.operations] == [
        None,
        None,
        sf.Rework(0.05, back_to="Paint"),
    ]
    assert (product.operations[2].wait_from, product.same_machine) == ("Cut", (("Cut", "Pack"),))


def test_consecutive_steps_hold_their_tool(plant):
    table = routing("Mould,Fixture no.", "M1,F1", "M1,", "-,F1")
    scenario = plant(routings=table, Tooling="Tool,Qty available\nM1,2\nF1,1")
    assert scenario.crews == (sf.Crew("M1", size=2), sf.Crew("F1"))
    assert scenario.products[0].holds == (
        sf.Hold("F1", "Cut", "Cut"),
        sf.Hold("M1", "Cut", "Paint"),
        sf.Hold("F1", "Pack", "Pack"),
    )
    assert not warnings(scenario)


def test_a_mould_that_no_table_lists_needs_an_option(plant):
    table = routing("Mould", "M1", "M1", "")
    scenario = plant(routings=table)
    assert not scenario.products[0].holds
    assert "--column tool='Mould'" in warnings(scenario)
    assert values(plant({"columns": {"family": "Mould"}}, routings=table), "family")[0] == "M1"
    chosen = plant({"columns": {"tool": "Mould"}}, routings=table)
    assert (chosen.crews, len(chosen.products[0].holds)) == ((sf.Crew("M1"),), 1)


@pytest.mark.parametrize(
    "tables",
    [
        {"crews": 'crew,Skills\nfitter,"Saw, Spray"\nwelder,Spray'},
        {"Operators": "Name,Qualifications\nfitter,Saw; Spray\nwelder,Spray"},
        {"skills": "Employee,Skill\nfitter,Saw\nwelder,Spray\nfitter,Spray"},
        {"Skills matrix": "Operator,Saw,SPRAY\nfitter,x,yes\nwelder,,X"},
        {
            "crews": "crew\nfitter\nwelder",
            "Skill levels": "Worker,Saw,Spray\nfitter,3,2\nwelder,0,4",
        },
    ],
)
def test_skills(plant, tables):
    scenario = plant(routings=routing("Skill,No. of operators", "Saw,1", "Spray,2", ",0"), **tables)
    assert scenario.crews == (
        sf.Crew("fitter", skills=["Saw", "Spray"]),
        sf.Crew("welder", skills=["Spray"]),
    )
    assert values(scenario, "crews") == [{"Saw": 1}, {"Spray": 2}, {}]
    assert ("whatever its level" in warnings(scenario)) == ("Skill levels" in tables)


@pytest.mark.parametrize("heading", ["Transfer batch", "Send-Ahead Quantity", "transfer_size"])
def test_transfer_lots(plant, heading):
    assert plant(routings=routing(heading, "5", "5", "0")).products[0].transfer_size == 5
    assert plant(orders=f"Order,Item,Qty,{heading}\nA,Gear,10,4").jobs[0].transfer_size == 4
    assert "in lots of 5 throughout" in warnings(plant(routings=routing(heading, "5", "", "")))


HUB = {
    "orders": ORDERS + "B,Hub,20\n",
    "routings": routing() + "\nHub,10,Turn,Saw,1,\nHub,20,Wash,Bench,1,",
}
STOCK = "Material,On hand,Unit\nSteel,7.5,kg\nBox,3,pcs"


@pytest.mark.parametrize(
    ("name", "heading"),
    [
        ("BOM", "Parent,Component,Qty per,Operation"),
        ("Bill of Materials", "Product,Material,Quantity,Op. no."),
        ("bom_lines", "Material,Component,Component quantity,Used at step"),
        ("Product structure", "Parent item,Item,Usage,Operation"),
        ("Components", "Assembly,Child part no,Qty/unit,Step"),
    ],
)
def test_a_bill_of_material(plant, name, heading):
    bom = f"{heading}\nGear,Hub,2,\nGear,Box,0.1,30.0\nHub,Steel,0.25,Turn"
    scenario = plant(**HUB, **{name: bom}, Inventory=STOCK)
    assert values(scenario, "consumes") == [{"Hub": 2}, {}, {"Box": Fraction(1, 10)}]
    assert values(scenario, "consumes", 1) == [{"Steel": 0.25}, {}]
    assert values(scenario, "produces", 1) == [{}, {"Hub": 1}]
    assert [(m.id, m.stock) for m in scenario.materials] == [("Steel", 7.5), ("Box", 3), ("Hub", 0)]
    assert not warnings(scenario)


def test_orders_with_operations_of_their_own_take_their_products_bill(folder):
    rows = "job,product,quantity,machine,per_unit\nA,Gear,2,Saw,1\nB,Hub,4,Saw,1"
    scenario = sf.load(folder(operations=rows, bom="parent,component,qty\nGear,Hub,2"))
    gear, hub = (job.operations[0] for job in scenario.jobs)
    assert (gear.consumes, hub.produces) == ({"Hub": 2}, {"Hub": 1})


def test_products_that_share_a_routing_keep_their_own_bills_and_stock(plant):
    scenario = plant(
        orders=HUB["orders"],
        routings="Routing no,Operation,Machine,Min/pc\nR1,Cut,Saw,1",
        items="Item,Routing no,On hand\nGear,R1,\nHub,R1,2\nSteel,,50",
        bom="Parent,Component,Qty,Base qty\nGear,Hub,2,\nHub,Steel,5,100",
    )
    assert [product.id for product in scenario.products] == ["Gear", "Hub", "R1"]
    assert [values(scenario, "consumes", k) for k in (0, 1)] == [
        [{"Hub": 2}],
        [{"Steel": Fraction(1, 20)}],
    ]
    assert [(m.id, m.stock) for m in scenario.materials] == [("Hub", 2), ("Steel", 50)]


@pytest.mark.parametrize(
    ("name", "table"),
    [
        (
            "Purchase orders",
            "PO,Item,Order date,Delivery date,Qty\n1,Steel,2027-01-01,2027-01-05,40",
        ),
        (
            "Open POs",
            "Material,ETA,Qty ordered,Qty received\nSteel,2027-01-05,50,10\nSteel,2027-01-02,5,5",
        ),
        ("deliveries", "Part,Due,Ordered,Received,Outstanding\nSteel,2027-01-05,50,10,40"),
    ],
)
def test_deliveries(plant, name, table):
    tables = {name: table, "bom": "Parent,Component,Qty\nGear,Steel,1"}
    scenario = plant({"start": "2027-01-04"}, **tables)
    ((receipt,),) = (material.receipts for material in scenario.materials)
    assert (scenario.clock.units(receipt.time), receipt.quantity) == (1440, 40)


def test_what_a_bill_cannot_place_is_named(plant):
    scenario = plant(
        bom="Parent,Component,Qty\nGear,Screw,4\nGaer,Steel,1\nGear,Box,1", stock=STOCK
    )
    assert values(scenario, "consumes")[0] == {"Box": 1}
    assert "the rows of 'Gaer' are not used" in warnings(scenario)
    assert "no operation consumes 'Steel'" in warnings(scenario)
    assert "'Screw' count as always at hand" in warnings(scenario)


@pytest.mark.parametrize(
    ("table", "plan", "doubt"),
    [
        ("Machine,Every (operating hours),Duration (min)\nSaw,8,30", (480, "working", 0), ""),
        ("Machine,Interval (pcs),Duration (h),Since last\nSaw,900,0.5,70", (900, "units", 70), ""),
        ("Machine,Interval,Unit,Downtime (min)\nSaw,900,pieces,30", (900, "units", 0), ""),
        ("Machine,Every,Duration,Basis\nSaw,2 days,30 min,Calendar", (2880, "elapsed", 0), ""),
        ("Machine,Frequency (weeks),Minutes\nSaw,1,30", (10080, "elapsed", 0), "as elapsed time"),
        ("Machine,Frequency,Minutes\nSaw,Weekly,30", (10080, "elapsed", 0), "as elapsed time"),
        ("Machine,Every,UoM,Minutes,Used\nSaw,8,hours,30,2", (480, "working", 120), "as working"),
    ],
)
@pytest.mark.parametrize("name", ["maintenance", "PM plan"])
def test_maintenance(plant, name, table, plan, doubt):
    scenario = plant(**{name: table})
    every, clock, used = plan
    assert scenario.machines[0].maintenance == (sf.Maintenance(every, 30, clock=clock, used=used),)
    assert doubt in warnings(scenario) if doubt else not warnings(scenario)


def test_a_sheet_of_maintenance_with_periods_is_still_downtime(plant):
    saw = plant(maintenance="Machine,From,Until,Interval\nSaw,5,9,weekly").machines[0]
    assert (saw.unavailable, saw.maintenance) == (((5, 9),), ())


@pytest.mark.parametrize(
    "tables",
    [
        {"orders": "Order,Item,Qty,Current operation,Waiting since\nA,Gear,10,30,-20"},
        {"wip": "Order,Operation,Previous operation ended\nA,Pack,-20"},
        {"wip": "Order,Operation\nA,Pack", "ended": "job,operation,end\nA,20,-20"},
    ],
)
def test_when_the_last_operation_ended(plant, tables):
    assert plant(**tables).jobs[0].at.ended == {"Paint": -20}


@pytest.mark.parametrize(
    "tables",
    [
        {"Stock": STOCK, "Purchase orders": "Material,Date,Qty\nSteel,2027-01-05,4"},
        {"Tools": "Tool,Qty\nM1,2", "Operators": "Name,Shift,Skills\nfitter,early,Saw"},
        {"Deliveries": "Item,Date,Qty\nGear,2027-01-05,4", "Holds": "Order,Reason\nA,credit"},
        {"BOM": "Level,Item,Qty\n0,Gear,1\n1,Hub,2"},
    ],
)
def test_tables_that_nothing_uses_change_nothing(plant, tables):
    plain, scenario = plant(), plant(**tables)
    assert replace(scenario, name=None) == replace(plain, name=None)
    assert all(repr(name) in warnings(scenario) for name in tables)


@pytest.mark.parametrize(
    ("tables", "place", "words"),
    [
        (
            {"machines": machines("Batch capacity,Min load", ",", "40,50", ",")},
            "machines.csv, line 3, column C",
            "at most the capacity",
        ),
        (
            {"machines": machines("Batch capacity", "", "4", "")},
            "orders.csv, line 2, column C",
            "do not fit 'Booth'",
        ),
        ({"routings": routing("Max wait", "5", "", "")}, "line 2, column F", "this is the first"),
        ({"routings": routing("Drying", "", "-5", "")}, "line 3, column F", "--ignore 'Drying'"),
        ({"routings": routing("Yield %", "", "120", "")}, "line 3, column F", "up to 100%"),
        (
            {"routings": routing("rework,back_to", "0.1,Pack", ",", ",")},
            "line 2, column G",
            "earlier one",
        ),
        (
            {"routings": routing("Tool", "M1", "M2", ""), "tools": "Tool\nM1"},
            "line 3, column F",
            "unknown crew 'M2'",
        ),
        (
            {"routings": routing("Skill", "", "Spary", ""), "crews": "crew,skills\nfitter,Spray"},
            "line 3, column F",
            "'Spray'",
        ),
        (
            {
                "routings": routing("consumes", "", "Steel: lots", ""),
                "materials": "material,stock\nSteel,1",
            },
            "line 3, column F",
            "as steel: 0.5",
        ),
        (
            {"bom": "Parent,Component,Qty,Step\nGear,Box,1,Pakc", "stock": STOCK},
            "bom.csv, line 2, column D",
            "did you mean 'Pack'",
        ),
        (
            {"bom": "Parent,Component,Qty\nGear,Box,-1", "stock": STOCK},
            "bom.csv, line 2, column C",
            "0 or more",
        ),
        (
            {"bom": "Parent,Component,Qty,UoM\nGear,Steel,250,g", "stock": STOCK},
            "bom.csv, line 2, column D",
            "in g, but in kg",
        ),
        (
            {"bom": "Parent,Component,Qty\nGear,Box,1", "stock": "Item,Stock\nBox,-2"},
            "stock.csv, line 2, column B",
            "0 or more",
        ),
        ({"maintenance": "machine,every,duration\nSwa,8,1"}, "line 2, column A", "unknown machine"),
        ({"maintenance": "machine,every,duration\nSaw,0,1"}, "line 2, column B", "every is 0"),
        ({"maintenance": "machine,every,duration,clock\nSaw,8,1,moon"}, "line 2, column D", "moon"),
        (
            {"maintenance": "machine,every\nSaw,8"},
            "maintenance.csv, line 1",
            "no column 'duration'",
        ),
        ({"maintenance": "machine,Every (months),duration\nSaw,3,1"}, "column B", "in 'months'"),
        ({"machines": machines("Batch capacity", "", "40 kg", "")}, "line 3, column B", "--ignore"),
        ({"bom": "Parent,Component,Qty\nGear,BOX,1", "stock": STOCK}, "column B", "mean 'Box'"),
        (
            {"holds": "product,crew,from,to\nGear,jig,10,40", "crews": "crew\njig"},
            "holds.csv, line 2, column D",
            "unknown operation",
        ),
    ],
)
def test_a_fault_is_reported_once_at_its_cell(plant, tables, place, words):
    with pytest.raises(sf.InputError) as caught:
        plant(**tables)
    (problem,) = caught.value.problems
    assert place in problem.place
    assert words in problem.message


@pytest.mark.parametrize(
    ("column", "product", "aim"),
    [
        ("batch_capacity", "Gear", "batches"),
        ("default_setup", "Gear", "setups"),
        ("default_setup", "", None),
    ],
)
def test_products_that_are_no_families_are_warned_of(folder, column, product, aim):
    tables = {
        "jobs": f"job,product\nA,{product}\nB,{product}",
        "operations": "job,operation,machine,time\nA,bake,oven,5\nB,bake,oven,5",
        "machines": f"machine,{column}\noven,2",
    }
    found = warnings(sf.load(folder(**tables)))
    assert f"for {aim} by 'product', give --column family=" in found if aim else not found
