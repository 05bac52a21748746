import pytest

import simfactory as sf
from tests.shorthand import job, rows

WILD = sf.Distribution("exponential", mean=100)
SHOP = sf.Scenario(
    [sf.Machine("A"), sf.Machine("B.1", group="mills")],
    [sf.Job("wild", [sf.Operation("a", {"A": WILD})]), job("long", "B.1:4"), job("short", "B.1:1")],
    objective="total_completion",
    transport=[sf.Transport("A", "B.1", 2)],
)
LONG_FIRST = rows("wild,a,A long,a,B.1 short,a,B.1")


def test_common_draws_show_a_small_difference_under_large_noise():
    table = sf.compare(SHOP, {"today": LONG_FIRST, "rule": "spt"}, replications=40)
    assert list(table.index) == ["today", "rule"]
    assert table.high["rule"] - table.low["rule"] > 30
    change = table.loc["rule", ["difference_low", "difference", "difference_high"]]
    assert list(change) == pytest.approx([-3, -3, -3])
    assert table["mean"]["today"] == sf.simulate(SHOP, LONG_FIRST, replications=40).objective.value


def test_algorithms_plan_first_and_results_count_as_their_schedule():
    shop = sf.Scenario(["B.1"], SHOP.jobs[1:], objective="total_completion")
    given = [sf.validate(shop, rows("long,a,B.1 short,a,B.1")), "evol"]
    assert sf.compare(shop, given, iterations=50)["mean"].to_dict() == {"plan 1": 9, "evol": 6}


def test_a_sweep_and_variants():
    table = sf.compare(SHOP, sweep={"machines.B.1.copies": [1, 2]}, replications=5)
    assert list(table["machines.B.1.copies"]) == [1, 2]
    assert list(table.difference) == pytest.approx([0, -4])
    quicker = sf.vary(SHOP, {"jobs.long.operations.a.machines.*": 3})
    table = sf.compare(SHOP, variants={"quicker": quicker}, replications=5)
    assert table.difference.to_dict() == pytest.approx({"base": 0, "quicker": -2})


def test_a_larger_store_speeds_a_line_up():
    line = sf.AssemblyLine(2, [sf.Task("a", WILD), sf.Task("b", WILD, after="a")])
    assignment = sf.Assignment([("a", "S1"), ("b", "S2")])
    table = sf.compare(
        line, assignment, sweep={"stations.S2.store": [0, 5]}, replications=6, units=300
    )
    assert table.difference_high.iloc[1] < -20


def test_vary_reaches_groups_distributions_and_transport():
    changed = sf.vary(
        SHOP,
        {
            "machines.mills.input_store": "2",
            "jobs.wild.operations.a.machines.A.mean": 0.5,
            "machines.A.copies": 2,
            "allow_swap": True,
        },
    )
    assert [(m.id, m.input_store) for m in changed.machines] == [
        ("A", None),
        ("A#2", None),
        ("B.1", 2),
    ]
    half = sf.Distribution("exponential", mean=0.5)
    assert changed.jobs[0].operations[0].machines == {"A": half, "A#2": half}
    assert [leg.from_machine for leg in changed.transport] == ["A", "A#2"]
    assert changed.allow_swap


def test_vary_reaches_batches_materials_and_items_without_an_id():
    oven = sf.Machine("oven", batch=sf.Batch(2), maintenance=[sf.Maintenance(50, 1)])
    steel = sf.Material("steel", receipts=[sf.Receipt(5, 2), sf.Receipt(20, 2)])
    bake = sf.Operation("bake", {"oven": 10}, consumes={"steel": 1})
    shop = sf.Scenario([oven], [sf.Job("J", [bake], family="f", copies=4)], materials=[steel])

    def makespan(changes):
        return sf.simulate(sf.vary(shop, changes)).metrics["makespan"]

    assert makespan({}) == 30
    assert makespan({"materials.steel.receipts.2.time": "6"}) == 25
    assert makespan({"materials.steel.stock": "4", "machines.oven.batch.capacity": "4"}) == 10
    assert makespan({"materials.steel.stock": 4, "machines.oven.maintenance.*.every": 10}) == 21
    with pytest.raises(sf.InputError, match=r"found '0'; .* place in the list, from 1 to 2"):
        makespan({"materials.steel.receipts.0.time": 6})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sweep": {"machines.a.input_store": [1]}}, "unknown id 'a'; did you mean 'A'"),
        ({"sweep": {"machines.A.input_stor": [1]}}, "did you mean 'input_store'"),
        ({"sweep": {"machines.A.input_store": [-1]}}, "input_store to -1: machine 'A'"),
        ({"sweep": {"machines.A.failures.repair": [1]}}, "nothing to look 'repair' up in"),
        ({"sweep": {"machines.A.input_store": 3}}, "expected a list of values"),
        ({"alternatives": ["fifo", "evoll"]}, "did you mean 'evol'"),
        ({"alternatives": {"erp": rows("wild,a,A")}}, r"erp: long \(a\) is not in the schedule"),
        ({"objective": "max_lateness"}, "needs due dates"),
        ({"objective": "speed"}, "unknown objective 'speed'"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(sf.InputError, match=message):
        sf.compare(SHOP, **options)
