"""What each order waited for: worked by hand, and adding up on random plants."""

from datetime import datetime

import pytest

import simfactory as sf
from simfactory.analysis.metrics.lead_times import lead_times
from simfactory.analysis.metrics.objectives import completions
from simfactory.analysis.metrics.states import waiting_times
from simfactory.experiments.trial import ShopTrial
from simfactory.model.shop import NOTHING
from tests.random_shops import (
    random_fab,
    random_factory,
    random_orders,
    random_scenario,
    with_randomness,
)
from tests.shorthand import NO_STORES, job, machines, rows

DAYS = sf.Calendar("days", [sf.Shift("mon-sun", "08:00", "16:00")])
DATED = {"time_unit": "hours", "start": datetime(2027, 3, 1, 8), "calendars": [DAYS]}


def split(result, name):
    """Return an order's work and its waits."""
    found = next(each for each in result.to_dict()["jobs"] if each["id"] == name)
    return found["work"], [tuple(wait.values()) for wait in found["waited_for"]]


def one(name, machine, time, *, order=None, **options):
    return sf.Job(name, [sf.Operation("a", {machine: time}, **options)], **order or {})


def fifo(*parts, **options):
    return sf.simulate(sf.Scenario(*parts, **options), rule="fifo")


def test_a_queue_and_the_orders_own_setup():
    jobs = [one("J1", "A", 5, family="x"), one("J2", "A", 3, family="y")]
    result = fifo(machines("A", default_setup=2), jobs)
    assert split(result, "J1") == (5, [])
    assert split(result, "J2") == (3, [("machine", "A", 5), ("setup", "A", 2)])


def test_nights_count_as_closed_in_a_queue_and_within_work():
    result = fifo(machines("A", calendar="days"), [job("J1", "A:10"), job("J2", "A:7")], **DATED)
    assert split(result, "J1") == (10, [("closed", "A", 16)])
    assert split(result, "J2") == (7, [("closed", "A", 32), ("machine", "A", 10)])


def test_work_that_may_not_pause_loses_the_rest_of_the_shift():
    jobs = [job("J1", "A:5"), one("J2", "A", 4, interruptible=False)]
    result = fifo(machines("A", calendar="days"), jobs, **DATED)
    assert split(result, "J2") == (4, [("closed", "A", 19), ("machine", "A", 5)])


def test_a_crew_that_is_busy_and_then_goes_home():
    jobs = [one("J1", "A", 8, crews={"C": 1}), one("J2", "B", 2, crews={"C": 1})]
    result = fifo(machines("AB"), jobs, crews=[sf.Crew("C", calendar="days")], **DATED)
    assert split(result, "J2") == (2, [("closed", "C", 16), ("crew", "C", 8)])


def test_a_tool_that_another_order_holds():
    jobs = [job(name, "A:1 B:4", holds=[sf.Hold("jig", "a", "b")]) for name in ("J1", "J2")]
    result = fifo(machines("AB"), jobs, crews=[sf.Crew("jig")])
    assert split(result, "J2") == (5, [("crew", "jig", 4), ("machine", "A", 1)])


@pytest.mark.parametrize(
    ("delivery", "wait"), [(9, ("material", "steel", 9)), (3, ("predecessor", "J1", 4))]
)
def test_what_the_order_gets_last_takes_the_whole_wait(delivery, wait):
    jobs = [job("J1", "A:4"), one("J2", "B", 1, consumes={"steel": 1}, order={"after": ["J1"]})]
    steel = sf.Material("steel", receipts=[sf.Receipt(delivery, 1)])
    assert split(fifo(machines("AB"), jobs, materials=[steel]), "J2") == (1, [wait])


def test_a_late_material_is_to_blame_though_the_machine_had_other_work():
    jobs = [job("J1", "A:7"), one("J2", "A", 1, consumes={"steel": 1})]
    result = fifo(
        machines("A"), jobs, materials=[sf.Material("steel", receipts=[(sf.Receipt(5, 1))])]
    )
    assert split(result, "J2") == (1, [("material", "steel", 5), ("machine", "A", 2)])


def test_a_release_a_journey_and_a_least_wait():
    steps = [
        sf.Operation("a", {"A": 1}, release=2),
        sf.Operation("b", {"B": 1}),
        sf.Operation("c", {"B": 1}, min_wait=4),
    ]
    result = fifo(machines("AB"), [sf.Job("J", steps)], transport=[sf.Transport("A", "B", 3)])
    assert split(result, "J")[1] == [
        ("min_wait", None, 4),
        ("transport", "B", 3),
        ("release", None, 2),
    ]


def test_a_repair_and_maintenance():
    failing = sf.Machine("A", failures=sf.Failures(uptime=4, repair=3))
    serviced = sf.Machine("B", maintenance=[sf.Maintenance(10, 2, clock="elapsed")])
    result = fifo([failing, serviced], [job("J", "A:5 B:2 B:1")])
    assert split(result, "J") == (8, [("breakdown", "A", 3), ("maintenance", "B", 2)])


def test_a_batch_that_fills():
    oven = sf.Machine("A", batch=sf.Batch(2, minimum=2))
    result = fifo([oven], [job("J1", "A:5", family="x"), job("J2", "A:3", family="x", release=4)])
    assert split(result, "J1") == (5, [("batch", "A", 4)])
    assert split(result, "J2") == (5, [])
    short = fifo([oven, "B"], [job("J1", "A:5"), job("J2", "B:3")])
    assert split(short, "J1") == (5, [("batch", "A", 3)])


def test_outside_work_has_no_queue():
    jobs = [one(name, "A", 3, crews={"C": 1}) for name in ("J1", "J2")]
    result = fifo(machines("A", unlimited=True), jobs, crews=[sf.Crew("C")])
    assert split(result, "J2") == (3, [("crew", "C", 3)])


def test_a_blocked_machine_is_busy():
    result = fifo(machines("AB", **NO_STORES), [job(n, "A:1 B:5") for n in ("J1", "J2", "J3")])
    assert split(result, "J3") == (6, [("machine", "A", 6), ("machine", "B", 4)])


def test_a_limit_on_the_jobs_in_the_plant():
    result = fifo(machines("AB"), [job("J1", "A:3"), job("J2", "B:1")], wip_limit=1)
    assert split(result, "J2") == (1, [("wip_limit", None, 3)])


def test_overlapping_operations_count_once():
    steps = [sf.Operation(name, {m: sf.LotTime(per_unit=1)}) for name, m in ("aA", "bB")]
    lot = sf.Job("J", steps, quantity=4, transfer_size=1)
    assert split(fifo(machines("AB"), [lot]), "J") == (5, [])


def test_what_the_schedule_itself_holds_back():
    scenario = sf.Scenario(machines("A"), [job("J1", "A:2", release=4), job("J2", "A:1")])
    result = sf.validate(scenario, rows("J1,a,A,4 J2,a,A,7"))
    assert split(result, "J2")[1] == [
        ("sequence", "A", 4),
        ("machine", "A", 2),
        ("schedule", None, 1),
    ]


def test_replications_give_means_that_add_up():
    time = sf.Distribution("uniform", low=2, high=6)
    scenario = sf.Scenario(machines("A"), [one("J1", "A", time), job("J2", "A:1")])
    result = sf.simulate(scenario, rule="fifo", replications=10, workers=1)
    first, second = result.to_dict()["jobs"]
    assert second["lead_time"] == pytest.approx(second["completion"])
    assert split(result, "J2") == (1, [("machine", "A", pytest.approx(first["completion"]))])
    assert result.to_dict()["waits_note"] == "The waits are means over all 10 replications."


@pytest.mark.parametrize("make", [random_scenario, random_factory, random_fab])
def test_the_parts_add_up_on_random_plants(make):
    for seed in range(30):
        scenario = make(seed)
        scenario = with_randomness(scenario, seed) if seed % 2 else scenario
        orders = random_orders(scenario, seed) if seed % 3 == 0 else None
        trace = ShopTrial(scenario=scenario, schedule=orders, seed=seed).first_trace
        found = lead_times(trace, by_rule=orders is None)
        known = zip(trace.shop.jobs, completions(trace), waiting_times(trace), strict=True)
        for each, (order, end, waiting) in zip(found, known, strict=True):
            if end == NOTHING:
                assert each is None
                continue
            waits = each.waits.values()
            assert each.work + sum(waits) == each.total == end - order.release, seed
            assert all(time > 0 for time in waits), seed
            assert sum(waits) >= waiting, seed
            is_plain = order.routing != "concurrent" and order.transfer_lots == 1
            if is_plain and not (trace.is_sampled or trace.shop.has_batches):
                steps = trace.shop.operations
                assert each.work == sum(steps[k].times[trace.machine[k]] for k in order.operations)


def test_under_a_rule_the_plant_accounts_for_every_wait():
    """A rule starts what can start, so a wait that is put down to it has a cause overlooked."""
    plain = ["alternatives", "releases", "job_precedence", "breaks", "shifts", "lots", "zero_times"]
    for seed in range(50):
        features = [
            ["min_waits"],
            ["materials"],
            ["unlimited"],
            ["rework", "scrap"],
            ["maintenance"],
        ]
        scenario = random_factory(
            seed, features[seed % 5], others=[*plain, "crews", "setups"][seed % 7 :]
        )
        trace = ShopTrial(scenario=with_randomness(scenario, seed), seed=seed).first_trace
        causes = {cause for each in lead_times(trace) if each for cause, _ in each.waits}
        assert "schedule" not in causes, seed
