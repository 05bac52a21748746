"""What is named as impossible without a search, and what must not be."""

import json
from datetime import datetime

import pytest

import simfactory as sf
from simfactory.model.indexing import shop_of
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.hopeless import hopeless_route
from simfactory.optimizers.common.pin_conflicts import hopeless_pins
from tests.shorthand import job, machines

SHIFTS = [
    sf.Calendar("early", [sf.Shift("mon-fri", "06:00", "12:00")]),
    sf.Calendar("late", [sf.Shift("mon-fri", "14:00", "22:00")]),
]
IN_SHIFTS = {"calendars": SHIFTS, "start": datetime(2027, 1, 4), "time_unit": "hours"}


def reason(plant, jobs, **keys):
    return hopeless_route(shop_of(sf.Scenario(plant, jobs, **keys)), Budget(seconds=60))


def step(name, machine, time, **keys):
    return sf.Operation(name, {machine: time}, **keys)


@pytest.mark.parametrize("most", [9, 10])
def test_a_wait_must_hold_the_work_transport_and_least_waits_in_between(most):
    route = [
        step("mix", "A", 2),
        step("pour", "B", 3),
        step("press", "A", 1, min_wait=2),
        step("cure", "A", 1, wait_from="mix", max_wait=most),
    ]
    found = reason(machines("AB"), [sf.Job("J", route)], transport=[sf.Transport("A", "B", 4)])
    assert found == (
        "No schedule exists: J (cure) must start within 9 of the end of mix, but at least 10 must"
        " pass, for transport, the work of pour, the min_wait of press and the work of press."
        " Raise its max_wait."
        if most == 9
        else None
    )


def test_waits_that_contradict_each_other():
    def route(least):
        last = step("d", "A", 1, wait_from="a", min_wait=least)
        middle = [step(name, "A", 1, max_wait=1) for name in "bc"]
        return [sf.Job("J", [step("a", "A", 1), *middle, last])]

    assert reason(machines("A"), route(50)) is None
    stiff = [step("a", "A", 1), step("b", "A", 1, max_wait=1)]
    stiff += [
        step("c", "A", 1, wait_from="a", min_wait=9),
        step("d", "A", 1, wait_from="b", max_wait=3),
    ]
    assert "its times do not let it" in reason(machines("A"), [sf.Job("J", stiff)])


def test_shifts_that_never_come_close_enough():
    def found(most):
        plant = [sf.Machine("A", calendar="early"), sf.Machine("B", calendar="late")]
        route = [step("coat", "A", 2), step("bake", "B", 1, max_wait=most)]
        return reason(plant, [sf.Job("J", route)], **IN_SHIFTS)

    assert found(2) is None
    assert found(1) == (
        "No schedule exists: J (bake) must start within 1 hour of the end of coat, but the shifts"
        " never let it. Raise its max_wait, or add hours."
    )


def test_a_longer_lot_in_the_batch_may_bridge_the_gap():
    plant = [*machines("A", calendar="early"), sf.Machine("oven", batch=sf.Batch(2))]
    plant += machines("B", calendar="late")
    route = [step("a", "A", 1), step("b", "oven", 1, max_wait=0), step("c", "B", 1, max_wait=0)]
    lot, company = sf.Job("J", route, family="f"), job("K", "oven:2", family="f")
    assert "the shifts never let it" in reason(plant, [lot], **IN_SHIFTS)
    assert reason(plant, [lot, company], **IN_SHIFTS) is None


def test_work_in_progress_whose_wait_runs_out():
    route = [step("a", "A", 5), step("b", "B", 1, max_wait=2)]
    plant = [sf.Machine("A"), sf.Machine("B", available_from=4)]
    waiting = sf.Job("J", route, at={"operation": "b", "ended": {"a": -1}})
    assert "runs out at 1, but it cannot start before 4" in reason(plant, [waiting])
    running = sf.Job("J", route, at={"operation": "a", "remaining": 1})
    assert "a is running already, and ends too soon" in reason(plant, [running])


def test_a_shortage_names_the_amount_and_the_orders_that_are_due_last():
    orders = [
        sf.Job(name, [step("cut", "A", 1, consumes={"steel": 1.5})], quantity=3, due=due)
        for name, due in (("late", 9), ("early", 1), ("undated", None))
    ]
    steel = sf.Material("steel", stock=4, receipts=[sf.Receipt(5, 2)])
    result = sf.solve(sf.Scenario(machines("A"), orders, materials=[steel]), progress=False)
    assert result.status == "infeasible"
    assert (
        "steel is short by 7.5. The orders consume 13.5, but stock, receipts and production give"
        " only 6, which leaves too little for late and undated." in json.dumps(result.to_dict())
    )


@pytest.mark.parametrize("stock", [0, 1])
def test_a_circular_bill_of_material(stock):
    def order(name, taken, made):
        return sf.Job(name, [step("make", "A", 1, consumes={taken: 1}, produces={made: 2})])

    orders = [order("C", "shaft", "gear"), order("G", "hub", "shaft"), order("H", "shaft", "hub")]
    stocks = [sf.Material("gear"), sf.Material("hub", stock=stock), sf.Material("shaft")]
    assert reason(machines("A"), orders, materials=stocks) == (
        None
        if stock
        else "No schedule exists: the orders wait for material in a circle. G needs 1 hub to begin"
        " make, but only 0 can be there before H (make) ends; H needs 1 shaft to begin make, but"
        " only 0 can be there before G (make) ends. Add stock or a receipt, or correct the bill of"
        " material."
    )


@pytest.mark.parametrize(
    ("quantities", "expected"),
    [
        ((2, 2), "no lots of the family f make that up with the 2 of J0 (a)"),
        ((7, 2, 2, 2, 3), None),
        ((4, 7, 7), "make that up with the 4 of J0 (a)"),
        ((4, 4, 4), "J0, J1 and J2 need at least 2 batches"),
        ((4, 4, 4, 4), None),
    ],
)
def test_lots_that_cannot_make_up_a_minimum(quantities, expected):
    lots = [job(f"J{k}", "oven:1", family="f", quantity=n) for k, n in enumerate(quantities)]
    found = reason([sf.Machine("oven", batch=sf.Batch(8, minimum=5))], lots)
    assert expected in found if expected else found is None


def pinned(plant, jobs, **keys):
    return hopeless_pins(shop_of(sf.Scenario(plant, jobs, **keys)))


def test_pins_in_one_batch_conflict_only_if_it_is_overfull_or_mixed():
    def found(*lots):
        oven = sf.Machine("oven", batch=sf.Batch(4), default_setup=1)
        work = [step("a", "oven", {"setup": 1, "fixed": 3}, crews={"op": 1})]
        jobs = [
            sf.Job(f"J{k}", work, family=family, quantity=n, pins=[sf.Pin("a", start=5)])
            for k, (family, n) in enumerate(lots)
        ]
        return pinned([oven], jobs, crews=[sf.Crew("op")])

    assert found(("f", 2), ("f", 1), ("f", 1)) is None
    assert "oven is then taken by J0 (a)" in found(("f", 2), ("f", 2), ("f", 1))
    assert "oven is then taken by J0 (a)" in found(("f", 1), ("g", 1))


def test_a_pin_may_overlap_the_operation_that_feeds_it():
    def found(start):
        route = [step(name, name.upper(), {"per_unit": 1}) for name in "ab"]
        lot = sf.Job("J", route, quantity=6, transfer_size=2, pins=[sf.Pin("b", start=start)])
        return pinned(machines("AB"), [lot])

    assert found(2) is None
    assert "it must follow J (a), and so cannot start before 2" in found(1)


def test_a_pin_before_its_material_comes():
    lot = sf.Job("J", [step("a", "A", 1, consumes={"steel": 1})], pins=[sf.Pin("a", start=2)])
    steel = sf.Material("steel", receipts=[sf.Receipt(3, 1)])
    assert "it must wait for steel" in pinned(machines("A"), [lot], materials=[steel])
