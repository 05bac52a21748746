"""Intervals, least runs, kept setups and an operation's batch limits, worked out by hand."""

from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

import simfactory as sf
from simfactory.analysis.judge.rows import plan_of
from simfactory.model.indexing import shop_of
from simfactory.model.rules import RULES
from simfactory.model.shop import NOTHING
from simfactory.model.streams import Streams
from simfactory.plant.durations import SampledDurations
from simfactory.plant.run import run_plan, run_rule
from tests.random_shops import random_fab, with_randomness
from tests.shorthand import NO_STORES, job, rows

TUNNEL = sf.LotTime(fixed=10, interval=2)


def lot(name, time=TUNNEL, *, family=None, release=0, **keys):
    step = sf.Operation("a", {"A": time}, **keys)
    return sf.Job(name, [step], family=family, release=release)


def run(scenario, rule="fifo", **options):
    return run_rule(shop_of(scenario), rule, **options)


def times(trace):
    """Return each row's start, departure and finish."""
    return np.column_stack([trace.start, trace.departure, trace.finish]).tolist()


def test_the_next_lot_comes_on_after_the_interval():
    lots = [lot("J1"), lot("J2"), lot("J3", sf.LotTime(fixed=1, interval=2))]
    assert times(run(sf.Scenario(["A"], lots))) == [[0, 2, 10], [2, 4, 12], [4, 5, 5]]


def test_the_next_operation_waits_for_the_lot_but_the_crew_does_not():
    steps = [sf.Operation("a", {"A": TUNNEL}, crews={"fitter": 1}), sf.Operation("b", {"B": 1})]
    other = sf.Job("J2", [sf.Operation("a", {"B": 3}, crews={"fitter": 1})])
    scenario = sf.Scenario(["A", "B"], [sf.Job("J1", steps), other], crews=[sf.Crew("fitter")])
    assert times(run(scenario)) == [[0, 2, 10], [10, 11, 11], [2, 5, 5]]


def test_a_break_holds_up_the_interval_only():
    oven = sf.Machine("A", unavailable=[(3, 7)])
    assert times(run(sf.Scenario([oven], [lot("J1"), lot("J2")]))) == [[0, 2, 10], [2, 8, 16]]
    unbroken = [lot(name, interruptible=False) for name in ("J1", "J2")]
    assert times(run(sf.Scenario([oven], unbroken))) == [[0, 2, 10], [7, 9, 17]]


def test_a_lot_is_held_for_its_longest_wait_no_longer_than_needed():
    steps = [sf.Operation("a", {"A": TUNNEL}), sf.Operation("b", {"B": 1}, max_wait=0)]
    scenario = sf.Scenario(["A", "B"], [lot("J1"), sf.Job("J2", steps), job("J3", "B:15")])
    shop, plan, _ = plan_of(scenario, rows("J1,a,A J3,a,B J2,a,A J2,b,B"))
    assert run_plan(shop, plan).start.tolist() == [0, 5, 15, 0]


@pytest.mark.parametrize("rule", ["fifo", "setup", "atc", "setup_cr"])
def test_work_that_keeps_the_setup_needs_none_and_causes_none(rule):
    press = sf.Machine("A", default_setup=5, initial_family="red")
    lots = [lot("J1", 1, keeps_setup=True), lot("J2", 1, family="red", release=1)]
    assert run(sf.Scenario([press], lots), rule).start.tolist() == [0, 1]


@pytest.mark.parametrize("rule", ["setup", "atc"])
def test_a_rule_sees_that_such_work_has_no_setup(rule):
    press = sf.Machine("A", default_setup=5, initial_family="red")
    lots = [lot("J1", 1, family="blue"), lot("J2", 1, family="blue", keeps_setup=True)]
    assert run(sf.Scenario([press], lots), rule).start.tolist() == [6, 0]


def test_a_running_lot_that_keeps_the_setup_leaves_the_first_one():
    press = sf.Machine("A", default_setup=5, initial_family="red")
    running = replace(lot("J1", 4, keeps_setup=True), at={"operation": "a", "remaining": 2})
    assert run(sf.Scenario([press], [running, lot("J2", 1, family="blue")])).start.tolist() == [
        0,
        7,
    ]


def test_a_setup_with_a_crew_is_timed_from_the_family_that_was_kept():
    press = sf.Machine("A", default_setup=5, initial_family="red", setup_crews={"fitter": 1})
    lots = [lot("J1", 1, family="blue", keeps_setup=True), lot("J2", 1, family="blue")]
    scenario = sf.Scenario([press], lots, crews=[sf.Crew("fitter")])
    shop, plan, _ = plan_of(scenario, rows("J1,a,A,0 J2,a,A,20"))
    assert run_plan(shop, plan).setup_start.tolist() == [NOTHING, 15]


def test_a_pin_leaves_room_for_the_interval_before_it():
    pinned = replace(lot("J2"), pins=[sf.Pin("a", start=3)])
    assert run(sf.Scenario(["A"], [lot("J1"), pinned])).start.tolist() == [0, 3]


def test_a_process_hears_of_the_end_when_the_lot_has_run_out_in_spite_of_a_stop():
    heard = []

    def watch(env, plant):
        yield env.timeout(3)
        plant.stop("A", 20)
        yield plant.ended()
        heard.append(env.now)

    sf.simulate(sf.Scenario(["A"], [lot("J1")]), processes=[watch])
    assert heard == [10]


def implanter(*families_and_releases):
    machine = sf.Machine("A", default_setup=1, initial_family="x", min_run=2)
    lots = [lot(f"J{k}", 1, family=f, release=t) for k, (f, t) in enumerate(families_and_releases)]
    return sf.Scenario([machine], lots)


def test_a_machine_waits_for_the_lots_that_it_owes():
    assert run(implanter(("a", 0), ("b", 0), ("a", 9))).start.tolist() == [1, 11, 9]


def test_it_owes_none_before_its_first_changeover_and_gives_up_when_none_can_come():
    assert run(implanter(("x", 0), ("a", 0), ("b", 0))).start.tolist() == [0, 2, 4]


def test_a_quicker_machine_that_owes_lots_is_not_given_other_work():
    scenario = implanter(("a", 0), ("a", 9))
    either = sf.Job("K", [sf.Operation("a", {"A": 1, "B": 20})], family="b", release=3)
    scenario = replace(scenario, machines=["B", *scenario.machines], jobs=[*scenario.jobs, either])
    assert run(scenario).finish.tolist() == [2, 10, 23]


def test_a_part_may_stay_for_a_changeover_once_its_machine_gives_up():
    machine = sf.Machine("A", default_setup=1, initial_family="x", min_run=3, **NO_STORES)
    steps = [sf.Operation(name, {"A": 1}, family=name) for name in "ab"]
    assert run(sf.Scenario([machine], [sf.Job("J", steps)])).start.tolist() == [1, 3]


def test_an_operation_has_its_own_batch_limits():
    oven = sf.Machine("A", batch=sf.Batch(2))
    limits = {"family": "a", "batch": sf.Batch(3, minimum=2)}
    lots = [lot(f"J{k}", 5, release=t, **limits) for k, t in enumerate([0, 4, 4, 4])]
    assert run(sf.Scenario([oven], lots)).start.tolist() == [4, 4, 4, 9]


def test_setup_cr_goes_by_setup_and_then_by_critical_ratio():
    press = sf.Machine("A", default_setup=1, initial_family="red")
    dues = [("red", 90), ("blue", 1), ("red", 50)]
    jobs = [job(f"J{k}", "A:2", family=f, due=due) for k, (f, due) in enumerate(dues)]
    assert run(sf.Scenario([press], jobs), "setup_cr").order.tolist() == [2, 0, 1]


@pytest.mark.parametrize("crews", [{}, {"load": 1}])
def test_only_the_interval_must_fit_a_shift(crews):
    jobs = [lot(name, interruptible=False, crews=crews) for name in ("J1", "J2")]
    scenario = sf.Scenario(
        [sf.Machine("A", calendar="mornings")],
        jobs,
        crews=[sf.Crew(name, skills=["load"]) for name in ("Ann", "Bo")],
        calendars=[sf.Calendar("mornings", [sf.Shift(["mon-sun"], "00:00", "03:00")])],
        start=datetime(2027, 1, 4),
        time_unit="hours",
    )
    assert times(run(scenario)) == [[0, 2, 10], [24, 26, 34]]
    assert sf.simulate(scenario, rule="fifo").metrics["makespan"] == 34


def test_nothing_happens_at_until():
    trace = run(sf.Scenario(["A"], [lot("J1"), lot("J2"), lot("J3")]), until=4)
    assert times(trace) == [[0, 2, NOTHING], [2, NOTHING, NOTHING], [NOTHING] * 3]
    assert (trace.end, trace.waits) == (4, {})
    assert times(run(sf.Scenario(["A"], [lot("J1")]), until=0)) == [[NOTHING] * 3]


@pytest.mark.parametrize("seed", range(40))
def test_a_run_that_is_cut_short_is_the_beginning_of_the_whole_one(seed):
    shop = shop_of(with_randomness(random_fab(seed, jobs=8), seed))
    streams, rule = Streams(shop, seed), list(RULES)[seed % len(RULES)]
    whole = run_rule(shop, rule, SampledDurations(streams, 0))
    until = int(np.median(whole.finish))
    cut = run_rule(shop, rule, SampledDurations(streams, 0), until=until)
    for name in ("setup_start", "setup_end", "start", "finish", "departure", "loaded"):
        column = getattr(whole, name)
        assert np.array_equal(getattr(cut, name), np.where(column < until, column, NOTHING))
    stops = [stop._replace(end=min(stop.end, until)) for stop in whole.breakdowns]
    assert cut.breakdowns == [stop for stop in stops if stop.begin < until]
