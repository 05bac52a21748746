"""The judge works out calendars, setups and precedence itself, and so sees the plant's faults."""

import inspect
import random
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import simfactory as sf
from simfactory.analysis.judge.open_time import open_time
from simfactory.analysis.judge.verdict import judge
from simfactory.model import plan
from simfactory.model.availability import Availability
from simfactory.model.errors import ConsistencyError
from simfactory.model.indexing import shop_of
from simfactory.model.shop import Shop, ShopMachine
from simfactory.plant.run import run_plan, run_rule
from tests.random_shops import FEATURES, random_scenario
from tests.shorthand import job


def test_the_verdict_runs_none_of_the_rules_in_the_model(monkeypatch):
    runs = []
    for seed in range(40):
        rng = random.Random(seed)
        shop = shop_of(random_scenario(seed, rng.sample(FEATURES, 10)))
        if (trace := run_rule(shop, "fifo")).is_finished:
            kept = trace.as_plan()
            starts = [max(0, start + rng.choice([0, 0, -2, 9])) for start in kept.start]
            faulty = plan.Plan.timed(shop, kept.machine, starts, rows=kept.order, end=kept.end)
            runs += [(trace, kept), (run_plan(shop, faulty), faulty)]

    def forbidden(*_):
        pytest.fail("the judge ran code that the plant runs")

    monkeypatch.setattr(plan.predecessors, "__code__", (lambda *_: 1 / 0).__code__)
    for name, _ in inspect.getmembers(Availability, inspect.isfunction):
        monkeypatch.setattr(Availability, name, forbidden)
    for name in ("availability", "setup_time", "release", "releases", "batch_limits"):
        monkeypatch.setattr(Shop, name, property(forbidden))
    monkeypatch.setattr(ShopMachine, "setup_time", forbidden)
    kinds = {found.kind for run in runs for found in judge(*run).findings}
    assert kinds >= {"unavailable", "setup", "precedence", "crew", "release"}


def overlooking_the_crew(self, other):
    return self


def closing_late(self, time, window=Availability.window):
    opens, closes = window(self, time)
    return opens, closes + 1


def pausing_anything(self, time, unbroken=0):
    return self.window(time)[0]


def backwards(self, before, after, setup_time=ShopMachine.setup_time):
    return setup_time(self, after, before)


@pytest.mark.parametrize(
    ("owner", "name", "faulty", "fault"),
    [
        (Availability, "window", closing_late, "would run into a break"),
        (Availability, "__and__", overlooking_the_crew, "A or fitter is not available"),
        (Availability, "earliest_start", pausing_anything, "may not pause"),
        (ShopMachine, "setup_time", backwards, "wrong setup"),
    ],
)
def test_a_fault_in_the_model_is_caught(monkeypatch, owner, name, faulty, fault):
    """J1 runs from 0 to 6, and the setup until 8. J2 waits for the fitter, and runs from 13."""
    whole = sf.Operation("a", {"A": 2}, crews={"fitter": 1}, interruptible=False)
    scenario = sf.Scenario(
        [sf.Machine("A", unavailable=[(3, 5), (12, 13)], setups=[sf.Setup("x", "y", 2)])],
        [job("J1", "A:4", family="x"), sf.Job("J2", [whole], family="y")],
        crews=[sf.Crew("fitter", unavailable=[(7, 11)])],
    )
    orders = plan.Plan([0, 1], [0, 0])
    assert judge(run_plan(shop_of(scenario), orders)).objectives["makespan"] == 15
    # A copy has not yet joined the machine's hours with the crew's.
    shop = replace(shop_of(scenario))
    monkeypatch.setattr(owner, name, faulty)
    with pytest.raises(ConsistencyError, match=fault):
        judge(run_plan(shop, orders))


def test_a_fault_in_precedence_is_caught():
    shop = shop_of(sf.Scenario(["A", "B"], [job("J1", "A:2"), job("J2", "B:1", after=["J1"])]))
    careless = replace(shop, jobs=[replace(each, after=(), followers=()) for each in shop.jobs])
    with pytest.raises(ConsistencyError, match=r"must follow J1 \(a\)"):
        judge(replace(run_rule(careless, "fifo"), shop=shop))


def clock_of(machine, *crews):
    machines, crews = ([SimpleNamespace(availability=a) for a in x] for x in ([machine], crews))
    needs = tuple((crew, 1) for crew in range(len(crews)))
    return open_time(SimpleNamespace(machines=machines, crews=crews), 0, needs)


@pytest.mark.parametrize("seed", range(40))
def test_open_time_equals_counting_tick_by_tick(seed):
    rng, week = random.Random(seed), 12

    def periods(count, first, last, longest):
        begins = [rng.randint(first, last - 1) for _ in range(rng.randint(0, count))]
        return [(begin, min(last, begin + rng.randint(1, longest))) for begin in begins]

    def is_closed(hours, time):
        in_pattern = time >= hours.repeats_from and any(
            a <= time % week < b for a, b in hours.weekly
        )
        return in_pattern or any(a <= time < b for a, b in hours.closed)

    # Every week is open from 4 to 7, so work of 3 always finds a window.
    owners = [
        Availability(
            periods(3, 0, 70, 20),
            periods(1, 0, 4, 3) + periods(2, 7, week, 3),
            week,
            week * rng.randint(0, 3),
        )
        for _ in range(rng.randint(1, 3))
    ]
    ticks = [t for t in range(250) if not any(is_closed(hours, t) for hours in owners)]
    clock, times = clock_of(*owners), np.arange(90)
    ahead = [[t for t in ticks if t >= time] for time in times]
    assert clock.is_open(times).tolist() == [time in ticks for time in times]
    assert clock.end_of(times, 0).tolist() == [each[0] for each in ahead]
    for work in (1, 3, 20):
        assert clock.end_of(times, work).tolist() == [each[work - 1] + 1 for each in ahead]
        behind = ([0] * work + [t for t in ticks if t < time] for time in times)
        assert clock.start_for(times, work).tolist() == [each[-work] for each in behind]
    fits = [next(t for t in each if t + 1 in each and t + 2 in each) for each in ahead]
    assert clock.opening(times, np.full(90, 3)).tolist() == fits


def test_open_time_over_decades():
    week, shift = 604_800 * 10**6, 28_800 * 10**6
    clock = clock_of(Availability([(2 * week, 2602 * week)], [(shift, week)], week))
    assert clock.end_of(np.array([0]), 5000 * shift + 1).tolist() == [7600 * week + 1]
    late = np.array([week + 1])
    assert clock.opening(late, np.array([shift])).tolist() == [2602 * week]
    assert clock.start_for(np.array([2602 * week + 1]), shift).tolist() == [week + 1]


def test_work_that_fits_no_window_is_too_early_whenever_it_starts():
    clock = clock_of(Availability([], [(5, 10)], 10))
    assert clock.opening(np.array([0]), np.array([6]))[0] > 0
