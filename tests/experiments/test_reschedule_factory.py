"""`reschedule` with batches, waits, tools, skills, materials and transfer lots."""

import random
from dataclasses import replace

import pytest

import simfactory as sf
from simfactory.experiments.rescheduling.kept_work import kept_operations
from simfactory.experiments.rescheduling.old_schedule import timed_plan
from simfactory.experiments.rescheduling.remainder import remainder
from simfactory.plant.run import run_plan
from tests.random_shops import PLANNED_FACTORY, random_factory
from tests.shorthand import job, rows

OVEN = sf.Machine("oven", batch=sf.Batch(10))


def step(name, machines, **keys):
    return sf.Operation(name, machines, **keys)


def rescheduled(scenario, schedule, **options):
    schedule = rows(schedule) if isinstance(schedule, str) else schedule
    result = sf.reschedule(scenario, schedule, iterations=300, workers=1, **options)
    assert not result.feasible or sf.validate(result.scenario, result.schedule).feasible
    return result


def times(result):
    return {f"{e.job}.{e.operation}": (e.start, e.end) for e in result.schedule}


def lot(name, time, **keys):
    return sf.Job(name, [step("bake", {"oven": time})], family="steel", quantity=4, **keys)


def left_at(now, scenario, schedule):
    trace = run_plan(*timed_plan(scenario, rows(schedule), None))
    return remainder(trace, now, kept_operations(trace, now, whole_jobs=False)).shop


@pytest.mark.parametrize(
    ("events", "end"),
    [
        ({"late": {("B", "bake"): 20}}, 80),
        ({"late": {("A", "bake"): 5, ("B", "bake"): 20}}, 80),
        ({"late": {("A", "bake"): -40}}, 20),
        ({"down": {"oven": 25}}, 75),
    ],
)
@pytest.mark.parametrize("at", [None, {"operation": "bake", "remaining": 60}])
def test_an_open_batch_ends_together(events, end, at):
    scenario = sf.Scenario([OVEN], [lot("A", 60, at=at), lot("B", 30, at=at)])
    result = rescheduled(scenario, "A,bake,oven,0 B,bake,oven,0", now=10, **events)
    assert (result.status, times(result)) == (
        "feasible",
        dict.fromkeys(["A.bake", "B.bake"], (0, end)),
    )


def test_an_open_batch_that_overruns_into_a_break_pauses():
    bake = step("bake", {"oven": 60}, interruptible=False)
    jobs = [sf.Job(name, [bake], family="steel", quantity=4) for name in "ABC"]
    scenario = sf.Scenario([replace(OVEN, unavailable=[(70, 100)])], jobs)
    schedule = "A,bake,oven,0 B,bake,oven,0 C,bake,oven,100"
    result = rescheduled(scenario, schedule, now=10, late={("A", "bake"): 20})
    assert times(result) == {"A.bake": (0, 110), "B.bake": (0, 110), "C.bake": (110, 170)}


def test_a_rush_order_joins_the_next_batch_but_not_the_open_one():
    scenario = sf.Scenario([OVEN], [lot("A", 60), lot("B", 60)])
    result = rescheduled(scenario, "A,bake,oven,0 B,bake,oven,60", now=5, new_jobs=[lot("R", 60)])
    assert times(result) == {"A.bake": (0, 60), "B.bake": (60, 120), "R.bake": (60, 120)}
    assert result.statistics["without_replanning"] == 180


def steel_shop(*receipts):
    def cut(name, **keys):
        return sf.Job(name, [step("cut", {"saw": 10}, **keys)])

    jobs = [cut("A", consumes={"steel": 5}), cut("B", consumes={"steel": 5}), cut("C")]
    steel = sf.Material("steel", stock=6, receipts=[sf.Receipt(*each) for each in receipts])
    return sf.Scenario(["saw"], jobs, materials=[steel])


SAWN = "A,cut,saw,0 B,cut,saw,10 C,cut,saw,20"


def test_other_work_goes_ahead_of_an_order_whose_delivery_is_late(tmp_path):
    result = rescheduled(steel_shop((10, 4)), SAWN, now=5, deliveries={("steel", 10): 40})
    assert times(result) == {"A.cut": (0, 10), "C.cut": (20, 30), "B.cut": (40, 50)}
    result.save(tmp_path)
    assert sf.load(tmp_path / "rescheduled.yaml").materials[0].receipts == (sf.Receipt(40, 4),)


@pytest.mark.parametrize(
    ("deliveries", "message"),
    [
        ({("stel", 10): 40}, "unknown material 'stel'; did you mean 'steel'"),
        ({("steel", 11): 40}, "'steel' has no receipt at 11; it has them at 10"),
        ({("steel", 10): "soon"}, "the new time of the delivery of 'steel' is soon"),
        ({"steel": 40}, r"expected \(material, planned time\): new time"),
    ],
)
def test_bad_deliveries(deliveries, message):
    with pytest.raises(sf.InputError, match=message):
        sf.reschedule(steel_shop((10, 4)), rows(SAWN), now=5, deliveries=deliveries)


def test_a_rush_order_for_which_no_material_is_left_is_not_called_feasible():
    rush = sf.Job("R", [step("cut", {"saw": 1}, consumes={"steel": 1})])
    result = rescheduled(steel_shop((10, 4)), SAWN, now=5, new_jobs=[rush])
    assert result.status == "infeasible"
    assert "steel" in result.violations[0].message


def test_the_rest_has_the_stock_left_and_what_running_work_will_make():
    jobs = [
        sf.Job("legs", [step("turn", {"A": 10}, consumes={"wood": 3}, produces={"leg": 4})]),
        sf.Job("table", [step("fit", {"B": 5}, consumes={"wood": 2, "leg": 4})]),
    ]
    wood = sf.Material("wood", stock=3, receipts=[sf.Receipt(2, 1), sf.Receipt(8, 1)])
    scenario = sf.Scenario(["A", "B"], jobs, materials=[wood, sf.Material("leg")])
    rest = left_at(5, scenario, "legs,turn,A,0 table,fit,B,10")
    assert [each[:3] for each in rest.materials] == [("wood", 1, ((8, 1),)), ("leg", 0, ((10, 4),))]


def test_work_that_is_being_set_up_keeps_the_work_that_makes_its_material():
    jobs = [
        sf.Job("legs", [step("turn", {"A": 2}, produces={"leg": 4})]),
        sf.Job("table", [step("fit", {"B": {"setup": 9, "fixed": 5}}, consumes={"leg": 4})]),
        job("other", "A:1"),
    ]
    scenario = sf.Scenario(["A", "B"], jobs, materials=[sf.Material("leg")])
    rest = left_at(5, scenario, "legs,turn,A,8 table,fit,B,10 other,a,A,10")
    assert [each.id for each in rest.jobs] == ["other"]


@pytest.mark.parametrize("now", [2, 7, 12])
def test_a_held_tool_stays_held(now):
    holds = [sf.Hold("mould", "a", "b")]
    scenario = sf.Scenario(
        ["A", "B", "C"],
        [job("J", "A:5 B:5", holds=holds, due=99)],
        crews=[sf.Crew("mould")],
        objective="total_tardiness",
    )
    rush = job("R", "C:1 C:1", holds=holds, due=0, weight=9)
    schedule = "J,a,A,0 J,b,B,10"
    result = rescheduled(scenario, schedule, now=now, new_jobs=[rush], down={"B": 20})
    assert times(result)["R.a"][0] == times(result)["J.b"][1] >= 20


def pot_life(*names, most=10, **keys):
    route = [step("mix", {"mixer": 5}), step("pour", {"caster": 10}, max_wait=most, **keys)]
    jobs = [sf.Job(name, route) for name in names]
    return sf.Scenario([sf.Machine("mixer", copies=2), "caster"], jobs)


def test_a_least_wait_goes_on_counting():
    scenario = pot_life("A", most=None, min_wait=20)
    result = rescheduled(scenario, "A,mix,mixer,0 A,pour,caster,50", now=10, shift_price=0)
    assert times(result)["A.pour"] == (25, 35)


def test_a_wait_past_saving_is_lifted_and_a_lot_that_has_not_begun_is_held_back():
    schedule = "A,mix,mixer,0 A,pour,caster,8 B,mix,mixer,10 B,pour,caster,18"
    result = rescheduled(pot_life("A", "B"), schedule, now=6, down={"caster": 40}, shift_price=0)
    assert (result.status, result.objective.value) == ("feasible", 60)
    waited = times(result)["A.pour"][0] - 5
    assert result.message == (
        f"The max_wait of A (pour), 10, can no longer be kept: it waits {waited}."
        " So this limit is lifted."
    )
    assert [each.operations[1].max_wait for each in result.scenario.jobs] == [None, 10]


def test_of_two_lots_that_compete_for_a_machine_only_one_is_given_up():
    schedule = "A,mix,mixer,0 B,mix,mixer,0 A,pour,caster,5 B,pour,caster,15"
    result = rescheduled(pot_life("A", "B"), schedule, now=5, down={"caster": 8})
    assert (result.status, result.objective.value) == ("feasible", 28)
    assert "was kept by no schedule found: it waits 13. So this limit" in result.message
    assert {each.operations[1].max_wait for each in result.scenario.jobs} == {None, 10}


def test_a_running_wait_that_can_be_saved_is():
    scenario = pot_life("A")
    scenario = replace(scenario, jobs=[*scenario.jobs, job("X", "caster:8")])
    schedule = "A,mix,mixer,0 X,a,caster,5 A,pour,caster,13"
    result = rescheduled(scenario, schedule, now=4, down={"caster": 9})
    assert (times(result)["A.pour"][0] <= 15, result.status, result.message) == (
        True,
        "feasible",
        None,
    )


def test_a_job_keeps_the_machine_that_it_has_used():
    route = [step(name, {"mill": 5}) for name in "ab"]
    scenario = sf.Scenario(
        [sf.Machine("mill", copies=2)], [sf.Job("J", route, same_machine=[["a", "b"]])]
    )
    result = rescheduled(scenario, "J,a,mill#2,0 J,b,mill#2,5", now=5, down={"mill#2": 50})
    assert [e[2:4] for e in result.schedule] == [("mill#2", 0), ("mill#2", 50)]


def test_people_stay_with_the_work_that_they_have_begun():
    crews = [sf.Crew("fitter", skills=["weld"]), sf.Crew("welder", skills=["weld", "paint"])]
    scenario = sf.Scenario(
        ["A", "B"], [sf.Job("J", [step("a", {"A": 10}, crews={"weld": 1})])], crews=crews
    )
    rush = sf.Job("R", [step("a", {"B": 1}, crews={"paint": 1})])
    schedule = sf.Schedule([("J", "a", "A", 0)], crews={("J", "a"): {"welder": 1}})
    result = rescheduled(scenario, schedule, now=2, new_jobs=[rush])
    assert (result.schedule.crews["J", "a"], times(result)["R.a"]) == ({"welder": 1}, (10, 11))


def test_an_operator_whose_machine_is_down_is_free_for_other_work():
    jobs = [sf.Job(name, [step("a", {name: 10}, crews={"fitter": 1})]) for name in "AB"]
    scenario = sf.Scenario(["A", "B"], jobs, crews=[sf.Crew("fitter", free_in_pauses=True)])
    result = rescheduled(scenario, "A,a,A,0 B,a,B,70", now=4, down={"A": 30})
    assert result.objective.value == 36


IN_LOTS = sf.Scenario(
    ["saw", "mill"],
    [
        sf.Job(
            "J",
            [step("cut", {"saw": {"per_unit": 2}}), step("mill", {"mill": {"per_unit": 1}})],
            quantity=10,
            transfer_size=2,
        )
    ],
)


@pytest.mark.parametrize(
    ("events", "ends"),
    [({}, (20, 22)), ({"down": {"saw": 15}}, (25, 27)), ({"late": {("J", "cut"): 5}}, (25, 27))],
)
def test_a_lot_that_is_on_two_machines_carries_on(events, ends):
    result = rescheduled(IN_LOTS, "J,cut,saw,0 J,mill,mill,4", now=10, **events)
    assert times(result) == {"J.cut": (0, ends[0]), "J.mill": (4, ends[1])}


def test_the_next_operation_may_still_begin_on_transfer_lots():
    assert rescheduled(IN_LOTS, "J,cut,saw,0 J,mill,mill,20", now=2).objective.value == 22


def test_a_subcontractor_may_be_down():
    machines = [sf.Machine("saw", copies=2, group="g"), sf.Machine("plater", unlimited=True)]
    jobs = [job(name, "saw:2 plater:10") for name in "ABC"]
    scenario = sf.Scenario(machines, jobs, transport=[sf.Transport("saw", "plater", 1)])
    schedule = "A,a,saw,0 B,a,saw,0 C,a,saw,2 A,b,plater,3 B,b,plater,3 C,b,plater,5"
    result = rescheduled(scenario, schedule, now=4, down={"plater": 20, "saw#2": (9, 10)})
    assert [times(result)[f"{name}.b"] for name in "ABC"] == [(3, 29), (3, 29), (20, 30)]


def past_of(schedule, now):
    begun = (e for e in schedule if e.start < now)
    return {(*e[:4], tuple(schedule.crews.get(e[:2], {}).items())) for e in begun}


def check_factory(seed):
    rng = random.Random(seed)
    scenario = random_factory(seed, rng.sample(PLANNED_FACTORY, rng.choice([1, 2, 3, 6])))
    old = sf.solve(scenario, algorithm="fifo", progress=False)
    if not old.feasible:
        return None
    now = rng.randint(0, int(old.metrics["makespan"]))
    calm = sf.reschedule(scenario, old.schedule, now=now, iterations=30, workers=1)
    assert calm.feasible and sf.validate(scenario, calm.schedule).feasible, seed
    assert past_of(calm.schedule, now) == past_of(old.schedule, now), seed
    assert calm.objective.value + calm.statistics["price"] <= old.objective.value + 1e-9, seed

    late = rng.choice([e for e in old.schedule if e.end > now] or old.schedule.entries)
    receipts = [(m.id, r.time) for m in scenario.materials for r in m.receipts if r.time >= now]
    events = {
        "down": {rng.choice(scenario.machines).id: now + rng.randint(1, 9)},
        "late": {late[:2]: rng.randint(1, 3)},
        "deliveries": {key: key[1] + 5 for key in receipts[:1]},
        "new_jobs": [job("rush", "M2:2", due=now, quantity=3)],
    }
    result = sf.reschedule(scenario, old.schedule, now=now, iterations=30, workers=1, **events)
    assert not result.feasible or sf.validate(result.scenario, result.schedule).feasible, seed
    first_change = min(now, late.start)
    past = {entry[:5] for entry in old.schedule if entry.end < first_change}
    assert past <= {entry[:5] for entry in result.schedule}, seed
    return result


def test_the_past_is_kept_and_the_result_holds_whatever_the_factory():
    results = [result for seed in range(50) if (result := check_factory(seed))]
    assert sum(result.feasible for result in results) > 0.85 * len(results) > 20


@pytest.mark.parametrize(
    ("steps", "words", "kind"),
    [
        ([step("a", {"A": 10}, consumes={"steel": 1})], "steel is short by 1", "material"),
        ([step("a", {"kiln": 10})], "Lower the minimum", "batch"),
        (
            [
                step("a", {"A": 1}),
                step("b", {"A": 9}),
                step("c", {"A": 1}, wait_from="a", max_wait=5),
            ],
            "R (c) must start within 5",
            "wait",
        ),
    ],
)
def test_what_makes_a_new_order_impossible_is_named(steps, words, kind):
    jobs = [sf.Job(name, [step("a", {"A": 10}, consumes={"steel": 1})]) for name in "JK"]
    machines = ["A", sf.Machine("kiln", batch=sf.Batch(10, minimum=5))]
    scenario = sf.Scenario(machines, jobs, materials=[sf.Material("steel", stock=2)])
    old = sf.Schedule([("J", "a", "A", 0), ("K", "a", "A", 10)])
    result = rescheduled(scenario, old, now=2, new_jobs=[sf.Job("R", steps)])
    assert result.status == "infeasible"
    assert words in result.message
    assert [(found.kind, found.job) for found in result.violations] == [(kind, "R")]
