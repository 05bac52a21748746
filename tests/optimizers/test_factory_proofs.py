"""Bounds and proofs with batches, waits, tools, skills, materials and transfer lots."""

import random

import pytest
from ortools.sat.python import cp_model

import simfactory as sf
from simfactory.model.indexing import shop_of
from simfactory.model.objective import ALL_OBJECTIVES
from simfactory.model.rules import RULES
from simfactory.optimizers.common.bounds import lower_bound
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.common.heads import heads_of
from simfactory.optimizers.common.hopeless import hopeless_route
from simfactory.optimizers.common.pin_conflicts import pin_conflicts
from simfactory.optimizers.common.replay import verdict_on
from simfactory.optimizers.general import cp_sat
from simfactory.optimizers.general.cp_sat.cuts import add_store_rules
from simfactory.optimizers.general.cp_sat.formulation import decisions, formulate
from simfactory.optimizers.general.cp_sat.horizon import Horizon
from simfactory.optimizers.general.cp_sat.resumptions import add_resumption_rules
from simfactory.plant.run import run_rule
from tests.optimizers.every_start import best_value
from tests.optimizers.tiny_factories import compared
from tests.random_shops import FEATURES, PLANNED_FACTORY, random_factory, with_pins
from tests.shorthand import job, machines


def factory_with(feature, seed):
    rng = random.Random(f"{feature} {seed}")
    features = [feature, *rng.sample(PLANNED_FACTORY, rng.choice([0, 2, 4]))]
    others = rng.sample(FEATURES, rng.choice([0, 2, 4]))
    return random_factory(rng.randrange(10**9), features, others=others, jobs=4)


def solved(scenario, objective="makespan"):
    return cp_sat.solve(shop_of(scenario), Request(objective=objective, budget=Budget(seconds=60)))


def optimum(scenario, objective="makespan"):
    """Return the value that CP-SAT proves, which exhaustive search must find as well."""
    proposal = solved(scenario, objective)
    assert proposal.value == proposal.bound == best_value(shop_of(scenario), objective)
    return proposal.value


@pytest.mark.parametrize("seed", range(20))
def test_auto_equals_exhaustive_search(seed):
    found = compared(seed, time_limit=60, workers=1)
    assert found.outcome == "equal", found
    assert found.status in ("optimal", "infeasible")


@pytest.mark.parametrize("feature", PLANNED_FACTORY)
def test_no_bound_or_proof_rules_out_a_run_that_the_plant_accepts(feature):
    checked = 0
    for seed in range(20):
        shop = shop_of(factory_with(feature, seed))
        trace = run_rule(shop, list(RULES)[seed % len(RULES)])
        if not trace.is_finished or not (verdict := verdict_on(shop, trace.as_plan())).is_feasible:
            continue
        assert not hopeless_route(shop, Budget(seconds=60))
        assert all(lower_bound(shop, name) <= verdict.objectives[name] for name in ALL_OBJECTIVES)
        horizon = Horizon(heads_of(shop), [verdict.trace.end] * len(shop.jobs), False)
        builder, stores = formulate(shop, None, horizon, lambda: False)
        add_resumption_rules(builder)
        if stores:
            add_store_rules(builder, stores)
        ends = zip(builder.end, verdict.trace.finish.tolist(), strict=True)
        for variable, value in (*decisions(builder, verdict.trace.as_plan()), *ends):
            builder.model.add(variable == int(value))
        solver = cp_model.CpSolver()
        solver.parameters.num_workers = 1
        assert solver.solve(builder.model) == cp_model.OPTIMAL, seed
        checked += 1
    assert checked >= 8


@pytest.mark.parametrize("feature", ["batches", "transfer_lots", "freed_crews", "materials"])
def test_pins_from_a_feasible_schedule_are_in_no_conflict(feature):
    checked = 0
    for seed in range(20):
        scenario = factory_with(feature, seed)
        if all(
            sf.solve(scenario, algorithm=r, progress=False).feasible for r in ("fifo", "spt", "edd")
        ):
            assert not pin_conflicts(shop_of(with_pins(scenario, seed, share=0.9))), seed
            checked += 1
    assert checked >= 8


def test_an_oven_waits_for_a_lot_that_comes_later():
    lots = [job("J1", "oven:8", family="f"), job("J2", "oven:6", family="f", release=2)]
    assert optimum(sf.Scenario(machines(["oven"], batch=sf.Batch(2)), lots)) == 10


def test_a_batch_has_the_longest_setup_and_the_longest_time_of_different_lots():
    times = [{"setup": 4, "fixed": 2}, {"setup": 1, "fixed": 5}]
    lots = [
        sf.Job(f"J{k}", [sf.Operation("a", {"oven": time})], family="f")
        for k, time in enumerate(times)
    ]
    scenario = sf.Scenario(machines(["oven"], batch=sf.Batch(2)), lots)
    assert (optimum(scenario), optimum(scenario, "total_setup")) == (9, 4)


def test_work_of_no_length_cannot_live_on_what_it_makes():
    turn = sf.Operation("a", {"A": 0}, consumes={"seed": 1}, produces={"seed": 1})
    seed = sf.Material("seed", receipts=[sf.Receipt(5, 1)])
    other = sf.Job("K", [sf.Operation("a", {"B": 2}, consumes={"seed": 1})])
    assert optimum(sf.Scenario(machines("AB"), [sf.Job("J", [turn]), other], materials=[seed])) == 7


def test_a_starved_operation_keeps_its_machine():
    route = [sf.Operation("a", {"A": {"per_unit": 3}}), sf.Operation("b", {"B": {"per_unit": 1}})]
    lot = sf.Job("J", route, quantity=3, transfer_size=1, pins=[sf.Pin("b", start=3)])
    assert optimum(sf.Scenario(machines("AB"), [lot, job("K", "B:2", release=4)])) == 12


def test_paused_work_resumes_ahead_of_new_work_however_urgent():
    def work(name, machine, time, **keys):
        return sf.Job(name, [sf.Operation("a", {machine: time}, crews={"op": 1})], **keys)

    plant = [sf.Machine("A", unavailable=[(2, 4)]), sf.Machine("B")]
    jobs = [
        work("J", "A", 4, due=99, pins=[sf.Pin("a", start=0)]),
        work("K", "B", 3, release=4, due=7),
    ]
    crews = [sf.Crew("op", free_in_pauses=True)]
    assert optimum(sf.Scenario(plant, jobs, crews=crews), "total_tardiness") == 2
    jobs[1] = work("K", "B", 3, release=3, due=6)
    assert optimum(sf.Scenario(plant, jobs, crews=crews), "total_completion") == 6 + 8


def test_a_conflict_names_the_waits_and_tools_behind_it():
    route = [sf.Operation("a", {"A": 1}), sf.Operation("b", {"B": 2}, max_wait=0)]
    jobs = [sf.Job(name, route, pins=[sf.Pin("a", start=k)]) for k, name in enumerate("JK")]
    assert "max_wait of K" in solved(sf.Scenario(machines("AB"), jobs)).infeasible
    holds = [sf.Hold("mould", "a", "b")]
    jobs = [
        job(name, "A:1 B:2", pins=[sf.Pin("a", start=k)], holds=holds)
        for k, name in enumerate("JK")
    ]
    assert (
        "holds of J"
        in solved(sf.Scenario(machines("AB"), jobs, crews=[sf.Crew("mould")])).infeasible
    )


def bound(plant, jobs, **keys):
    return lower_bound(shop_of(sf.Scenario(plant, jobs, **keys)), "makespan")


def test_a_lot_counts_for_its_share_of_a_batch():
    lots = [job(f"J{k}", "oven:12", family="f", quantity=2) for k in range(6)]
    assert bound(machines(["oven"], batch=sf.Batch(4)), lots) == 36


def test_outside_work_does_not_queue():
    assert bound(machines("X", unlimited=True), [job(f"J{k}", "X:5") for k in range(4)]) == 5


def test_the_bound_follows_least_waits_and_a_bill_of_material():
    def order(name, machine, taken, made):
        work = sf.Operation("a", {machine: 2}, consumes={taken: 1})
        return sf.Job(name, [work, sf.Operation("b", {machine: 1}, min_wait=4, produces=made)])

    stocks = [sf.Material("steel", receipts=[sf.Receipt(10, 1)]), sf.Material("leg")]
    orders = [order("table", "A", "leg", {}), order("legs", "B", "steel", {"leg": 1})]
    assert bound(machines("AB"), orders, materials=stocks) == 10 + 7 + 7


def test_some_order_waits_for_the_last_receipt():
    orders = [sf.Job(m, [sf.Operation("a", {m: 3}, consumes={"steel": 1})]) for m in "AB"]
    steel = sf.Material("steel", stock=1, receipts=[sf.Receipt(20, 1)])
    assert bound(machines("AB"), orders, materials=[steel]) == 23


def test_overlapping_lots_end_one_transfer_lot_apart():
    route = [sf.Operation(m, {m: {"per_unit": 2}}) for m in "AB"]
    assert bound(machines("AB"), [sf.Job("J", route, quantity=10, transfer_size=2)]) == 24
