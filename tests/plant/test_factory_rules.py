"""Hand-worked runs with ovens, waits, tools, skills, materials, transfer lots and chances."""

import pytest

import simfactory as sf
from simfactory.model.indexing import shop_of
from simfactory.model.plan import Plan
from simfactory.model.streams import Streams
from simfactory.plant.durations import SampledDurations
from simfactory.plant.run import run_plan, run_rule


def step(name, machine, time, **keys):
    return sf.Operation(name, {machine: time}, **keys)


def lot(name, *steps, **keys):
    return sf.Job(name, steps, **keys)


def shop(machines, *jobs, **keys):
    return shop_of(sf.Scenario(machines, jobs, **keys))


def work(trace):
    return list(zip(trace.start.tolist(), trace.finish.tolist(), strict=True))


def timed(plant, starts):
    return Plan.timed(plant, [next(iter(each.times)) for each in plant.operations], starts)


def drawn(plant, replication=0):
    return SampledDurations(Streams(plant, 0), replication)


def first_draw(plant, is_wanted):
    return next(d for d in (drawn(plant, k) for k in range(200)) if is_wanted(d.fates))


def oven(minimum=0, **keys):
    return sf.Machine("oven", batch=sf.Batch(10, minimum=minimum), **keys)


def baked(name, quantity, time=10, family="a", **keys):
    return lot(name, step("bake", "oven", time), quantity=quantity, family=family, **keys)


def test_a_rule_fills_an_oven_past_lots_that_do_not_fit_or_belong():
    plant = shop([oven()], baked("A", 6), baked("B", 5), baked("C", 1, 3, "b"), baked("D", 4, 12))
    assert work(run_rule(plant, "fifo")) == [(0, 12), (12, 22), (22, 25), (0, 12)]


def test_a_batch_has_one_setup_with_the_longest_of_its_lots():
    lots = (baked(name, 1, {"setup": setup, "fixed": 10}) for name, setup in (("A", 2), ("B", 5)))
    trace = run_rule(shop([oven(initial_family="b", default_setup=1)], *lots), "fifo")
    assert work(trace) == [(6, 16)] * 2
    assert trace.setup_work.tolist() == [0, 6]


def test_an_oven_waits_for_its_minimum_and_runs_short_only_at_the_end():
    lots = baked("A", 3), baked("B", 3, release=7), baked("C", 3, release=9)
    assert work(run_rule(shop([oven(5)], *lots), "fifo")) == [(7, 17), (7, 17), (17, 27)]


def test_lots_that_run_in_one_oven_at_time_0_are_a_batch():
    at = {"operation": "bake", "remaining": 4}
    plant = shop([oven()], baked("A", 3, at=at), baked("B", 3, at=at), baked("C", 3))
    assert work(run_rule(plant, "fifo")) == [(0, 4), (0, 4), (4, 14)]


def test_outside_work_keeps_no_order():
    lots = lot("A", step("a", "M", 5), step("b", "out", 9)), lot("B", step("b", "out", 9))
    plant = shop(["M", sf.Machine("out", unlimited=True)], *lots)
    machines = [next(iter(each.times)) for each in plant.operations]
    assert work(run_plan(plant, Plan([0, 1, 2], machines))) == [(0, 5), (5, 14), (0, 9)]


def test_a_wait_counts_from_an_earlier_operation_and_through_a_break():
    steps = step("a", "M", 2), step("b", "M", 1), step("c", "M", 1, min_wait=10, wait_from="a")
    plant = shop([sf.Machine("M", unavailable=[(4, 9)])], lot("A", *steps))
    assert work(run_rule(plant, "fifo"))[2] == (12, 13)


def test_a_wait_counts_from_what_ended_before_time_0():
    at = {"operation": "b", "ended": {"a": -4}}
    plant = shop(["M"], lot("A", step("a", "M", 2), step("b", "M", 1, min_wait=10), at=at))
    assert work(run_rule(plant, "fifo")) == [(6, 7)]


def test_orders_without_times_hold_work_back_for_a_longest_wait():
    glued = lot("A", step("glue", "G", 2), step("press", "P", 1, max_wait=3))
    plant = shop(["G", "P"], glued, lot("B", step("press", "P", 20)))
    assert work(run_plan(plant, Plan([0, 2, 1], [0, 1, 1])))[:2] == [(15, 17), (20, 21)]


def moulded(name, **keys):
    steps = step("load", "M", 2), step("cure", "P", 10), step("strip", "M", 1)
    return lot(name, *steps, holds=[sf.Hold("mould", "load", "strip")], **keys)


def test_a_machine_does_not_wait_for_a_tool_that_must_come_back_to_it():
    plant = shop(["M", "P"], moulded("A"), moulded("B"), crews=[sf.Crew("mould")])
    assert run_rule(plant, "fifo").start.tolist() == [0, 2, 12, 13, 15, 25]


def test_a_deadlock_over_a_tool_names_its_holder():
    plant = shop(["M", "P"], moulded("A"), moulded("B"), crews=[sf.Crew("mould")])
    trace = run_plan(plant, Plan([0, 3, 1, 2, 4, 5], [0, 1, 0] * 2))
    assert trace.waits[3] == (0, 2, "tool", 0)


def test_a_delay_does_not_let_a_later_order_take_the_material():
    def user(name, machine):
        return lot(name, step("a", machine, 1, consumes={"steel": 1}))

    machines = [sf.Machine("M", available_from=9), "N"]
    steel = sf.Material("steel", stock=1, receipts=[sf.Receipt(20, 1)])
    plant = shop(machines, user("A", "M"), user("B", "N"), materials=[steel])
    assert run_plan(plant, timed(plant, [0, 1])).start.tolist() == [9, 20]


def test_a_small_need_passes_a_large_one_that_can_never_be_met():
    lots = (
        lot(name, step("a", "M", 1, consumes={"steel": 1}), quantity=quantity)
        for name, quantity in (("A", 5), ("B", 1))
    )
    steel = sf.Material("steel", receipts=[sf.Receipt(3, 2)])
    trace = run_rule(shop(["M"], *lots, materials=[steel]), "fifo")
    assert trace.start.tolist() == [-1, 3]
    assert trace.waits[0].reason == "material"


def test_a_skill_goes_to_the_least_versatile_who_is_on_shift():
    crews = [
        sf.Crew("both", skills=["weld", "paint"]),
        sf.Crew("late", skills=["paint"], unavailable=[(0, 5)]),
    ]
    lots = (
        lot(n, step("a", "M", 4, crews={"paint": 1}), release=t) for n, t in (("A", 0), ("B", 6))
    )
    plant = shop(["M"], *lots, crews=crews)
    trace = run_rule(plant, "fifo")
    teams = [each.team(k) for each, k in zip(plant.operations, trace.staffing, strict=True)]
    assert (work(trace), teams) == ([(0, 4), (6, 10)], [((0, 1),), ((1, 1),)])


def test_paused_work_resumes_when_its_crew_has_finished_other_work():
    lots = (lot(name, step("a", name, 10, crews={"operator": 1})) for name in "MN")
    operator = sf.Crew("operator", free_in_pauses=True)
    plant = shop([sf.Machine("M", unavailable=[(5, 8)]), "N"], *lots, crews=[operator])
    trace = run_rule(plant, "fifo")
    assert [each[:3] for each in trace.stretches] == [(0, 0, 5), (1, 5, 15), (0, 15, 20)]


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ({"per_unit": 1}, {"per_unit": 2}, (7, 27)),
        ({"per_unit": 3}, {"per_unit": 1}, (15, 35)),
        ({"fixed": 5, "per_unit": 1}, {"fixed": 2, "per_unit": 1}, (12, 24)),
        ({"per_unit": 1}, 6, (13, 19)),
    ],
)
def test_ten_units_move_on_in_fours_with_transport(first, second, expected):
    steps = step("a", "M", first), step("b", "N", second)
    way = sf.Transport("M", "N", 3)
    plant = shop(["M", "N"], lot("A", *steps, quantity=10, transfer_size=4), transport=[way])
    assert work(run_rule(plant, "fifo"))[1] == expected


def test_rework_goes_before_planned_work_that_depends_on_it():
    check = step("check", "N", 1, rework=sf.Rework(0.3, back_to="cut"))
    plant = shop(["M", "N"], lot("A", step("cut", "M", 4), check, step("pack", "M", 2)))
    once = first_draw(plant, lambda fates: len(fates) == 5)
    trace = run_plan(plant, timed(plant, [0, 4, 5]), once)
    assert work(trace) == [(0, 4), (4, 5), (10, 12), (5, 9), (9, 10)]


def test_a_scrapped_lot_gives_its_tool_back_and_makes_nothing():
    def order(name, scrap):
        steps = step("a", "M", 2, scrap=scrap), step("b", "N", 9, produces={"leg": 1})
        return lot(name, *steps, holds=[sf.Hold("jig", "a", "b")])

    table = lot("T", step("a", "M", 1, consumes={"leg": 2}))
    keys = {"crews": [sf.Crew("jig")], "materials": [sf.Material("leg")]}
    plant = shop(["M", "N"], order("A", 0.5), order("B", 0), table, **keys)
    trace = run_rule(plant, "fifo", first_draw(plant, lambda fates: fates["is_void"][1]))
    assert trace.start.tolist() == [0, -1, 2, 4, -1]
    assert list(trace.waits) == [4]


@pytest.mark.parametrize(
    ("plan", "stops"),
    [
        (sf.Maintenance(15, 5), [(20, 25)]),
        (sf.Maintenance(15, 5, used=6), [(10, 15), (35, 40)]),
        (sf.Maintenance(5, 1, clock="units"), [(30, 31)]),
        (sf.Maintenance(12, 3, clock="elapsed"), [(20, 23), (33, 36), (36, 39)]),
    ],
)
def test_maintenance_waits_for_the_running_work(plan, stops):
    lots = lot("A", step("a", "M", 10), copies=4, quantity=2)
    plant = shop([sf.Machine("M", maintenance=[plan])], lots)
    assert [stop[1:] for stop in run_rule(plant, "fifo", drawn(plant)).maintenance] == stops
    assert not run_rule(plant, "fifo").maintenance


@pytest.mark.parametrize("evaluator", ["simulation", "kernel"])
def test_a_lot_in_no_sample_is_complete_at_its_release(evaluator, tmp_path):
    check = lot("A", step("check", "M", 8, probability=0.25), release=1)
    options = {"replications": 400, "evaluator": evaluator, "progress": False}
    result = sf.simulate(sf.Scenario(["M"], [check]), **options)
    assert set(result.samples["makespan"]) == {1, 9}
    assert result.samples["makespan"].mean() == pytest.approx(3, abs=0.5)
    result.save(tmp_path)
