"""What a planner is told of batches, waits, tools, skills, materials and transfer lots."""

import pytest

import simfactory as sf
from tests.shorthand import faults, job, machines, rows


def op(name, machine, time, **keys):
    return sf.Operation(name, {machine: time}, **keys)


def only(result):
    """Return the message of the one violation, and the jobs that it delays."""
    (violation,) = result.violations
    return violation.message, [each.job for each in violation.knock_on]


def ovens(minimum=0, copies=1):
    lots = {"A": ("a", 6, 10), "B": ("a", 4, 8), "C": ("a", 5, 10), "D": ("b", 5, 6)}
    jobs = [job(k, f"oven:{time}", family=f, quantity=n) for k, (f, n, time) in lots.items()]
    return sf.Scenario(
        [sf.Machine("oven", copies=copies, batch=sf.Batch(10, minimum=minimum))], jobs
    )


def baking(*starts):
    return sf.Schedule(
        (name, "a", "oven", start) for name, start in zip("ABCD", starts, strict=True)
    )


def named(schedule, names):
    batches = {entry[:2]: name for entry, name in zip(schedule, names, strict=True) if name != "-"}
    return sf.Schedule(schedule.entries, batches=batches)


@pytest.mark.parametrize(
    ("minimum", "starts", "culprit", "words"),
    [
        (
            0,
            (0, 10, 0, 18),
            "C",
            "A (a) and C (a): a load of 11, which is 1 over the capacity of 10",
        ),
        (0, (0, 10, 18, 10), "D", "B (a) and D (a): the families a and b, which may not be mixed"),
        (5, (0, 10, 18, 28), "B", "a load of 4, which is 1 below the minimum of 5"),
        (5, (0, 2, 10, 20), "B", "8 too early: it cannot join the batch of A (a), which has begun"),
    ],
)
def test_a_wrong_batch_is_one_violation(minimum, starts, culprit, words):
    result = sf.validate(ovens(minimum), baking(*starts))
    assert [(v.kind, v.job) for v in result.violations] == [("batch", culprit)]
    assert words in only(result)[0]


def test_a_batch_that_is_too_early_is_one_violation_and_delays_all_its_lots():
    result = sf.validate(ovens(), baking(4, 4, 20, 0))
    assert faults(result) == [("machine_busy", "A", "a", "oven", 4, 2)]
    assert only(result)[1] == ["B"]


def test_one_late_lot_holds_up_its_batch():
    scenario = sf.Scenario(
        ovens().machines, [job(n, "oven:5", family="a", release=r) for n, r in (("A", 0), ("B", 3))]
    )
    result = sf.validate(scenario, rows("A,a,oven,0 B,a,oven,0"))
    assert (faults(result), only(result)[1]) == ([("release", "B", "a", "oven", 0, 3)], ["A"])


def test_a_short_lot_stays_with_its_batch():
    result = sf.validate(ovens(), rows("A,a,oven,0,10 B,a,oven,0,8 C,a,oven,10,20 D,a,oven,20,26"))
    assert faults(result) == [("batch", "B", "a", "oven", 0, 2)]


def test_names_make_the_batches_of_a_schedule_without_times():
    orders = baking(0, 0, 10, 20).without_times()
    assert sf.validate(ovens(), orders).metrics["makespan"] == 34
    result = sf.validate(ovens(), named(orders, "xx--"))
    assert result.metrics["makespan"] == 26
    assert list(result.schedule.batches.values()) == ["oven-1", "oven-1", "oven-2", "oven-3"]
    assert sf.validate(ovens(), result.schedule.without_times()).metrics["makespan"] == 26


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ("x-x-", "C (a) is in batch x on oven, with A (a), but starts at 10, and that at 0."),
        ("xy--", "B (a) is in batch y on oven, but starts with A (a), which is in batch x."),
    ],
)
def test_names_must_agree_with_the_times(names, message):
    assert only(sf.validate(ovens(), named(baking(0, 0, 10, 20), names))) == (message, [])


def test_an_ordinary_machine_has_no_batches(caplog):
    scenario = sf.Scenario(machines("M"), [job("A", "M:1"), job("B", "M:1")])
    result = sf.validate(scenario, named(rows("A,a,M B,a,M"), "xx"))
    assert "M takes one lot at a time" in only(result)[0]
    assert sf.validate(scenario, named(rows("A,a,M,0 B,a,M,1"), "x-")).feasible
    assert "a batch is named for A (a), but the scenario has no `batch` for M" in caplog.text


def test_rows_that_name_a_centre_of_ovens_are_packed_into_them():
    assert sf.validate(ovens(copies=2), baking(0, 0, 0, 10)).feasible
    # B fits with A and with C, but only with C does each oven have its minimum.
    scenario = sf.Scenario(ovens(6, 2).machines, ovens().jobs[:3])
    result = sf.validate(scenario, rows("A,a,oven,0 B,a,oven,0 C,a,oven,0"))
    oven_of = {entry.job: entry.machine for entry in result.schedule}
    assert result.feasible and oven_of["B"] == oven_of["C"] != oven_of["A"]
    assert not sf.validate(ovens(copies=2), baking(0, 0, 0, 0)).feasible
    orders = named(baking(0, 0, 0, 10).without_times(), "xx--")
    assert sf.validate(ovens(copies=2), orders).metrics["total_completion"] == 10 + 10 + 10 + 16


def test_lots_within_the_tolerance_are_one_batch():
    assert sf.validate(ovens(), baking(0, 1, 11, 21), tolerance=1).feasible


def glued(**wait):
    return sf.Scenario(
        machines("AB"), [sf.Job("J", [op("glue", "A", 2), op("press", "B", 1, **wait)])]
    )


@pytest.mark.parametrize(
    ("wait", "start", "amount", "words"),
    [
        ({"max_wait": 3}, 9, 4, "4 too late: it may wait 3 at most after the end of glue, until 5"),
        ({"min_wait": 5}, 4, 3, "3 too early: it must wait 5 after the end of glue, until 7"),
        ({"min_wait": 5}, 1, 6, "6 too early"),
    ],
)
def test_a_wait_has_its_excess_or_lack_as_amount(wait, start, amount, words):
    schedule = rows(f"J,glue,A,0 J,press,B,{start}")
    result = sf.validate(glued(**wait), schedule)
    assert faults(result) == [("wait", "J", "press", "B", start, amount)]
    assert words in only(result)[0]
    assert sf.validate(glued(**wait), schedule, tolerance=amount).feasible


def test_a_wait_that_a_delay_makes_too_long_is_a_knock_on():
    scenario = sf.Scenario(machines("AB"), [*glued(max_wait=3).jobs, job("K", "B:9")])
    result = sf.validate(scenario, rows("J,glue,A,0 K,a,B,0 J,press,B,2"))
    assert faults(result) == [("machine_busy", "J", "press", "B", 2, 7)]
    assert result.violations[0].knock_on[0].message == "J (press) exceeds its max_wait by 4."


def test_a_batch_needs_a_row():
    schedule = sf.Schedule(baking(0, 0, 10, 20).entries, batches={("A", "b"): "x"})
    with pytest.raises(sf.InputError, match="operation 'b' has a crew or a batch, but no row"):
        sf.validate(ovens(), schedule)


def steelworks(stock, *receipts):
    steel = sf.Material("steel", stock=stock, receipts=[sf.Receipt(*each) for each in receipts])
    jobs = [
        sf.Job(n, [op("a", n, 5, consumes={"steel": 1})], quantity=q)
        for n, q in (("A", 10), ("B", 1))
    ]
    return sf.Scenario(machines("AB"), jobs, materials=[steel])


def test_a_shortage_says_what_is_missing_and_when_it_comes():
    result = sf.validate(steelworks(4, (50, 10)), rows("A,a,A,3 B,a,B,5"))
    assert faults(result) == [("material", "A", "a", "A", 3, 47)]
    assert only(result) == (
        "A (a) is planned on A at 3, 47 too early: it needs 10 of steel with 4 in stock, and is 6"
        " short until a delivery at 50.",
        ["B"],
    )


@pytest.mark.parametrize("schedule", [rows("B,a,B,0 A,a,A,3"), rows("B,a,B A,a,A"), None])
def test_a_shortage_that_never_ends_is_no_deadlock(schedule):
    scenario = steelworks(4)
    result = sf.validate(scenario, schedule) if schedule else sf.simulate(scenario, rule="fifo")
    assert [(v.kind, v.job, v.amount) for v in result.violations] == [("material", "A", None)]
    assert "needs 10 of steel with 3 in stock, and is 7 short; enough never" in only(result)[0]


def joinery(lathe):
    legs = sf.Job("legs", [op("a", lathe, 5, produces={"leg": 1})], quantity=4)
    table = sf.Job("table", [op("a", "B", 4, consumes={"leg": 4})])
    return sf.Scenario(machines("AB"), [table, legs], materials=[sf.Material("leg")])


def test_a_component_comes_from_its_order():
    result = sf.validate(joinery("A"), rows("legs,a,A,0 table,a,B,2"))
    assert "4 short until the end of legs (a) at 5" in only(result)[0]
    assert only(sf.validate(joinery("A"), rows("table,a,B,2")))[1] == ["table"]
    result = sf.validate(joinery("B"), rows("table,a,B legs,a,B"))
    assert only(result)[0] == (
        "Deadlock from 0: table (a) waits for leg from legs (a) (it needs 4 of leg with 0 in stock,"
        " and is 4 short); legs (a) waits for B, which must do table (a) first."
    )
    assert faults(sf.validate(joinery("B"), rows("table,a,B,0 legs,a,B,4"))) == [
        ("material", "table", "a", "B", 0, 9)
    ]


def moulding(bench=None):
    jobs = [job(n, "A:2 B:10", holds=[sf.Hold("mould", "a", "b")], family="f") for n in "JK"]
    return sf.Scenario(
        [sf.Machine("A", batch=bench), sf.Machine("B")], jobs, crews=[sf.Crew("mould")]
    )


def test_a_tool_is_held_between_operations():
    result = sf.validate(moulding(), rows("J,a,A,0 J,b,B,2 K,a,A,5 K,b,B,12"))
    assert faults(result) == [("crew", "K", "a", "A", 5, 7)]
    assert "J holds mould until its b ends at 12" in only(result)[0]
    result = sf.validate(moulding(), rows("J,a,A K,a,A K,b,B J,b,B"))
    assert "K (a) waits for mould, which J holds while its b waits" in only(result)[0]


@pytest.mark.parametrize("schedule", ["J,a,A,0 K,a,A,12 K,b,B,14", "J,b,B,0 K,a,A,12 K,b,B,14"])
def test_a_hold_with_a_missing_end_is_no_second_violation(schedule):
    assert [v.kind for v in sf.validate(moulding(), rows(schedule)).violations] == ["missing"]


def test_a_batch_cannot_take_more_tools_than_there_are():
    result = sf.validate(moulding(sf.Batch(2)), rows("J,a,A,0 K,a,A,0 J,b,B,2 K,b,B,12"))
    assert "its batch needs more of mould than is ever free" in only(result)[0]


def test_two_steps_keep_to_one_machine():
    jobs = [job("J", "M:2 M:2", same_machine=[["a", "b"]]), job("K", "M:3"), job("L", "M:2")]
    scenario = sf.Scenario([sf.Machine("M", copies=2)], jobs)
    result = sf.validate(scenario, rows("J,a,M#1,0 J,b,M#2,5 K,a,M#2,0 L,a,M#1,3"))
    assert faults(result) == [("same_machine", "J", "b", "M#2", 5, None)]
    assert sf.validate(scenario, rows("J,a,M,0 J,b,M,4 K,a,M,0 L,a,M,3")).feasible
    assert sf.validate(scenario, rows("J,a,M K,a,M L,a,M J,b,M")).feasible


def welding(*needs):
    crews = [
        sf.Crew("fitter", skills=["weld", "paint"]),
        sf.Crew("welder", skills=["paint", "sand"]),
    ]
    jobs = [sf.Job(n, [op("a", n, 10, crews=need)]) for n, need in zip("PW", needs, strict=True)]
    return sf.Scenario(machines("PW"), jobs, crews=crews)


def test_people_are_found_for_a_schedule_that_names_none():
    result = sf.validate(welding({"paint": 1}, {"weld": 1}), rows("P,a,P,0 W,a,W,2"))
    assert result.feasible
    assert result.schedule.crews == {("P", "a"): {"welder": 1}, ("W", "a"): {"fitter": 1}}
    result = sf.validate(welding({"paint": 1}, {"paint": 2}), rows("P,a,P,0 W,a,W,2"))
    assert (faults(result), result.message) == ([("crew", "W", "a", "W", 2, 8)], None)


@pytest.mark.parametrize(
    ("need", "team", "words"),
    [
        (
            {"weld": 1},
            {"welder": 1},
            "to welder, but it needs 1 of weld, and welder lacks the skill.",
        ),
        ({"paint": 2}, {"welder": 1}, "to welder, but it needs 2 of paint."),
        ({"paint": 2}, {"welder": 2}, "to 2 of welder, but welder has only 1."),
        ({}, {"welder": 1}, "to welder, but it needs no crew."),
    ],
)
def test_a_team_must_be_able(need, team, words):
    schedule = sf.Schedule(rows("P,a,P,0 W,a,W,10").entries, crews={("W", "a"): team})
    assert only(sf.validate(welding({"paint": 1}, need), schedule))[0].endswith(words)


@pytest.mark.parametrize(
    ("name", "hint"), [("fiter", "fitter"), ("paint", "name one of fitter, welder")]
)
def test_an_unknown_crew_is_an_error(name, hint):
    schedule = sf.Schedule(rows("P,a,P,0 W,a,W,10").entries, crews={("W", "a"): {name: 1}})
    with pytest.raises(sf.InputError, match=f"row 2.*unknown crew '{name}'.*{hint}"):
        sf.validate(welding({}, {}), schedule)


def test_paused_work_resumes_when_its_crew_is_back():
    plant = [sf.Machine("A", unavailable=[(5, 100)]), sf.Machine("B")]
    jobs = [sf.Job(n, [op("a", n, 10, crews={"fitter": 1})]) for n in "AB"]
    scenario = sf.Scenario(plant, jobs, crews=[sf.Crew("fitter", free_in_pauses=True)])
    assert sf.validate(scenario, rows("A,a,A,0,110 B,a,B,95,105")).feasible
    result = sf.validate(scenario, rows("A,a,A,0,105 B,a,B,95,105"))
    assert faults(result) == [("crew", "A", "a", "A", 0, 5)]
    result = sf.validate(scenario, rows("A,a,A,0 B,a,B,100"))
    assert faults(result) == [("crew", "B", "a", "B", 100, 5)]


def test_transfer_lots_set_the_start_and_the_end():
    steps = [op("a", "A", {"per_unit": 2}), op("b", "B", {"per_unit": 1})]
    jobs = [sf.Job("J", steps, quantity=100, transfer_size=10), job("K", "B:5")]
    scenario = sf.Scenario(machines("AB"), jobs)
    assert sf.validate(scenario, rows("J,a,A,0,200 J,b,B,20,210 K,a,B,210,215")).feasible
    result = sf.validate(scenario, rows("J,a,A,0,200 J,b,B,15,210 K,a,B,210,215"))
    assert faults(result) == [("precedence", "J", "b", "B", 15, 5)]
    assert "the first transfer lot of J (a), which is done at 20" in only(result)[0]
    result = sf.validate(scenario, rows("J,a,A,0,200 J,b,B,20,120 K,a,B,120,125"))
    assert faults(result) == [("precedence", "J", "b", "B", 20, 90)]
    assert "waits for transfer lots of J (a)" in only(result)[0] and only(result)[1] == ["K"]


def test_outside_work_in_a_group_takes_no_machine():
    plant = [sf.Machine("own", group="G"), sf.Machine("out", group="G", unlimited=True)]
    jobs = [sf.Job(n, [sf.Operation("a", {"own": 2, "out": 9})]) for n in "ABC"]
    result = sf.validate(sf.Scenario(plant, jobs), rows("A,a,G,0,9 B,a,G,0,2 C,a,out,0,9"))
    assert result.feasible
    assert {x.job: x.machine for x in result.schedule} == {"A": "out", "B": "own", "C": "out"}
