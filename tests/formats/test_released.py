"""Files that released versions wrote must open for good. Add to released/, and change nothing."""

from dataclasses import fields, is_dataclass
from datetime import date, datetime
from pathlib import Path

import pytest

import simfactory as sf
from simfactory.api.inputs import as_assignment, as_schedule
from simfactory.model.lot import LotTime
from simfactory.model.scenario import Product, WorkInProgress

V1 = Path(__file__).parent / "released" / "v1"
D = sf.Distribution
SAW = sf.Machine(
    "saw",
    input_store=2,
    output_store=0,
    available_from=1,
    unavailable=[(datetime(2027, 1, 5, 10), datetime(2027, 1, 5, 11))],
    calendar="day",
    initial_family="steel",
    setups=[sf.Setup("steel", "brass", D("uniform", low=0.1, high=0.3))],
    default_setup=0.5,
    setup_needs_part=True,
    setup_crews={"fitters": 1},
    failures=sf.Failures(
        uptime=D("weibull", shape=1.5, scale=80),
        repair=D("lognormal", mean=1, sd=0.5),
        clock="elapsed",
    ),
)
MILLING = sf.Operation(
    "10",
    {"mills": 1.125, "mill2": D("empirical", values=[1, 2], weights=[3, 1])},
    family="brass",
    release=3,
    crews={"fitters": 2},
    interruptible=False,
)
JOBS = [
    sf.Job(
        "007",
        [sf.Operation("20", {"saw": D("triangular", low=1, mode=2, high=4)}), MILLING],
        family="steel",
        release=2,
        due=datetime(2027, 1, 6, 12),
        deadline=200,
        weight=2.5,
        copies=2,
        interarrival=D("exponential", mean=4),
        no_wait=True,
        distinct_machines=True,
    ),
    sf.Job(
        "=SUM(A1)",
        [
            sf.Operation("a", {"saw": D("normal", mean=2, sd=0.2)}),
            sf.Operation("b", {"mill1": D("gamma", shape=2, scale=1)}),
            sf.Operation("c", {"mill2": 0}, after=["b"]),
        ],
        after=["007"],
        routing="concurrent",
        exclusive=[["a", "c"]],
        synchronized=[["a", "b"]],
    ),
]
SHIFTS = [sf.Shift("mon-fri", "06:00", "14:00"), sf.Shift("sun", "22:00", "06:00")]
SHOP = sf.Scenario(
    [SAW, sf.Machine("mill1", group="mills"), sf.Machine("mill2", group="mills")],
    JOBS,
    name="Every key",
    time_unit="hours",
    start=datetime(2027, 1, 4, 6),
    objective="total_tardiness",
    same_order=True,
    allow_swap=True,
    calendars=[sf.Calendar("day", SHIFTS, holidays=[date(2027, 5, 3)])],
    crews=[sf.Crew("fitters", size=2, calendar="day", unavailable=[(8, 9)])],
    transport=[sf.Transport("saw", "mills", 0.25)],
)
CUT = sf.Operation("cut", {"saws": LotTime(setup=5, fixed=1, per_unit=0.25)}, overrun=-2)
GAUGE = [sf.Operation(name, {"saws": 1}) for name in "abc"]
SATURDAY = [(datetime(2027, 1, 9, 6), datetime(2027, 1, 9, 12))]
ORDERS = sf.Scenario(
    [sf.Machine("saws", copies=3, efficiency=0.9, available=SATURDAY)],
    [
        sf.Job("A", product="shaft", quantity=10, labels={"customer": "007"}),
        sf.Job("B", product="shaft", at=WorkInProgress("cut", machine="saws#2", remaining=3)),
    ],
    time_unit="minutes",
    start=datetime(2027, 1, 9, 6),
    time_zone="Europe/Berlin",
    crews=[sf.Crew("setters", available=SATURDAY)],
    products=[
        Product("shaft", [CUT], family="steel", no_wait=True, distinct_machines=True),
        Product(
            "frame", GAUGE, routing="concurrent", exclusive=[["a", "b"]], synchronized=[["b", "c"]]
        ),
    ],
)
DISPATCHED = sf.Scenario(
    [sf.Machine("saws", rule="slack")], [sf.Job("A", GAUGE, priority=2)], wip_limit=3
)
PINS = [sf.Pin("a", machine="saws#2", start=datetime(2027, 1, 9, 8)), sf.Pin("c", start=300)]
PINNED = sf.Scenario(
    [sf.Machine("saws", copies=2)], [sf.Job("A", GAUGE, pins=PINS)], start=datetime(2027, 1, 9, 6)
)
HARDENING = [
    sf.Operation("cut", {"saw": 5}, consumes={"steel": 0.5}, crews={"weld": 1}, scrap=0.02),
    sf.Operation("harden", {"oven": 60}, max_wait=120, produces={"shaft": 1}),
    sf.Operation("plate", {"plater": 9}, probability=0.25, rework=sf.Rework(0.1, back_to="harden")),
    sf.Operation("trim", {"saw": 5}, min_wait=1.5, wait_from="cut"),
]
TIES = {
    "same_machine": [["cut", "trim"]],
    "holds": [sf.Hold("fixture", "harden", "trim", count=2)],
    "transfer_size": 2,
}
FACTORY = sf.Scenario(
    [
        sf.Machine("saw", maintenance=[sf.Maintenance(480, 30, clock="units", used=7)]),
        sf.Machine("oven", batch=sf.Batch(10, minimum=2)),
        sf.Machine("plater", unlimited=True),
    ],
    [
        sf.Job("A", product="shaft", quantity=4, at=WorkInProgress("harden", ended={"cut": -30})),
        sf.Job("B", HARDENING, quantity=4, **TIES),
        sf.Job("C", HARDENING, at=WorkInProgress("cut", remaining=2, crews={"early": 1})),
    ],
    crews=[sf.Crew("fixture", size=2), sf.Crew("early", skills=["weld"], free_in_pauses=True)],
    products=[Product("shaft", HARDENING, **TIES)],
    materials=[sf.Material("shaft"), sf.Material("steel", stock=2.5, receipts=[sf.Receipt(50, 9)])],
)
ETCHING = LotTime(fixed=9, per_unit=2, interval=2.5, interval_per_unit=1)
SERVICE = sf.Maintenance(40, 3, clock="elapsed", used=-2.5, staggered=True)
FAB = sf.Scenario(
    [
        sf.Machine("kiln", batch=sf.Batch(10)),
        sf.Machine("bench", copies=2, default_setup=5, min_run=3, maintenance=[SERVICE]),
    ],
    [
        sf.Job(
            "A",
            [
                sf.Operation("fire", {"kiln": 60}, batch=sf.Batch(8, minimum=4)),
                sf.Operation(
                    "etch", {"bench": ETCHING}, max_wait=30, expedite=False, keeps_setup=True
                ),
            ],
            quantity=4,
        )
    ],
)
FAILURES = sf.Failures(uptime=D("exponential", mean=7200), repair=300, clock="elapsed")
LINE = sf.AssemblyLine(
    ["S1", sf.Station("S2", store=0, failures=FAILURES)],
    [
        sf.Task("housing", 25),
        sf.Task("seal, inner", D("normal", mean=20, sd=3), after=["housing"]),
        sf.Task("leak test", {"fitter": 30, "trainee": 40}, after=["housing", "seal, inner"]),
    ],
    name="Every key of a line",
    time_unit="seconds",
    objective="smoothness",
    cycle_time=60.5,
    paced=True,
    workers=["fitter", "trainee"],
)


@pytest.mark.parametrize("name", ["shop.yaml", "shop.json", "shop.xlsx", "shop"])
def test_a_shop_opens_whole(name):
    assert sf.load(V1 / name) == SHOP


@pytest.mark.parametrize("name", ["orders.yaml", "orders.xlsx"])
def test_orders_open_whole(name):
    assert sf.load(V1 / name) == ORDERS


@pytest.mark.parametrize("name", ["dispatched.yaml", "dispatched.xlsx"])
def test_a_shop_with_rules_opens_whole(name):
    assert sf.load(V1 / name) == DISPATCHED


@pytest.mark.parametrize("name", ["pinned.yaml", "pinned.xlsx"])
def test_a_shop_with_pins_opens_whole(name):
    assert sf.load(V1 / name) == PINNED


@pytest.mark.parametrize("name", ["factory.yaml", "factory.xlsx"])
def test_a_factory_opens_whole(name):
    assert sf.load(V1 / name) == FACTORY


@pytest.mark.parametrize("name", ["fab.yaml", "fab.xlsx"])
def test_a_fab_opens_whole(name):
    assert sf.load(V1 / name) == FAB


@pytest.mark.parametrize("name", ["line.yaml", "line.xlsx"])
def test_a_line_opens_whole(name):
    assert sf.load(V1 / name) == LINE


@pytest.mark.parametrize("name", ["schedule.csv", "schedule.xlsx"])
def test_a_schedule_opens_whole(name):
    rows = [("007#1", "20", "saw", 2, 4.5, 1.5), ("=SUM(A1)", "a", "saw", 24)]
    assert as_schedule(V1 / name, SHOP) == sf.Schedule(rows)


def test_an_assignment_opens_whole():
    rows = [("housing", "S1", "fitter"), ("seal, inner", "S2", "trainee")]
    assert as_assignment(V1 / "assignment.csv", LINE) == sf.Assignment(rows)


def test_the_files_use_every_field():
    """A new field fails here until it has a released file, and so a column."""
    every, used = set(), set()

    def visit(value):
        for item in value if isinstance(value, tuple) else ():
            visit(item)
        for field in fields(value) if is_dataclass(value) else ():
            if field.init:
                every.add(key := (type(value).__name__, field.name))
                if getattr(value, field.name) != field.default:
                    used.add(key)
                visit(getattr(value, field.name))

    visit((SHOP, ORDERS, DISPATCHED, PINNED, FACTORY, FAB, LINE))
    assert used == every
