"""Intervals, least runs, kept setups and an operation's batch limits, as the judge sees them."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import simfactory as sf
from simfactory.analysis.judge.verdict import judge
from simfactory.analysis.metrics.critical_path import critical_path
from simfactory.analysis.metrics.states import machine_stretches
from simfactory.model.errors import ConsistencyError
from simfactory.model.indexing import shop_of
from simfactory.model.streams import Streams
from simfactory.model.trace import WORKING
from simfactory.plant.durations import SampledDurations
from simfactory.plant.run import run_rule
from tests.random_shops import random_fab
from tests.shorthand import faults, job, rows


def baked(name, machine="oven", time=30, interval=5, family=None, **options):
    step = sf.Operation("a", {machine: sf.LotTime(fixed=time, interval=interval)}, **options)
    return sf.Job(name, [step], family=family)


def tunnel(*names, **options):
    return sf.Scenario([sf.Machine("oven", **options)], [baked(name) for name in names])


def booth(families, **options):
    jobs = [job(f"J{k}", "booth:1", family=family) for k, family in enumerate(families)]
    return sf.Scenario([sf.Machine("booth", default_setup=2, min_run=2, **options)], jobs)


def in_turn(scenario):
    return sf.Schedule((each.id, "a", "booth") for each in scenario.jobs)


def test_lots_may_overlap_by_all_but_the_interval():
    assert sf.validate(tunnel("A", "B"), rows("A,a,oven,0,30 B,a,oven,5,35")).feasible
    result = sf.validate(tunnel("A", "B"), rows("A,a,oven,0 B,a,oven,3"))
    assert faults(result) == [("machine_busy", "B", "a", "oven", 3, 2)]
    assert "busy with the interval of A (a) until" in result.violations[0].message


def test_a_schedule_states_the_true_end():
    result = sf.validate(tunnel("A"), rows("A,a,oven,0,5"))
    assert faults(result) == [("duration", "A", "a", "oven", 0, 25)]


def test_only_the_interval_needs_the_crew():
    jobs = [baked("A", "M1", crews={"loader": 1}), baked("B", "M2", crews={"loader": 1})]
    scenario = sf.Scenario(["M1", "M2"], jobs, crews=[sf.Crew("loader")])
    assert sf.validate(scenario, rows("A,a,M1,0 B,a,M2,5")).feasible
    assert faults(sf.validate(scenario, rows("A,a,M1,0 B,a,M2,4"))) == [
        ("crew", "B", "a", "M2", 4, 1)
    ]


def test_a_machine_works_while_lots_run_out_unless_it_is_in_another_state():
    jobs = [baked("A", family="f"), baked("B", family="g")]
    scenario = sf.Scenario([sf.Machine("oven", default_setup=4, unavailable=[(20, 26)])], jobs)
    result = sf.validate(scenario, rows("A,a,oven,0,30 B,a,oven,9,39"))
    states = result.machines.loc[0, ["working", "setup", "off_shift", "blocked", "idle"]]
    assert (result.feasible, states.tolist()) == (True, [29, 4, 6, 0, 0])
    assert result.stores.query("store == 'output'").level.abs().max() == 0


def test_the_critical_path_steps_back_to_the_interval_that_freed_a_crew():
    jobs = [baked("A", "M1", crews={"loader": 1}), baked("B", "M2", crews={"loader": 1})]
    shop = shop_of(sf.Scenario(["M1", "M2"], jobs, crews=[sf.Crew("loader")]))
    assert critical_path(run_rule(shop, "fifo")) == [0, 1]


def test_the_audit_sees_a_machine_that_comes_free_too_soon():
    trace = run_rule(shop_of(tunnel("A")), "fifo")
    early = trace.departure - 1
    with pytest.raises(ConsistencyError, match="when its interval ends"):
        judge(replace(trace, departure=early, cleared=early))


def test_the_gantt_chart_gives_each_lot_in_a_tunnel_its_own_lane():
    figure = sf.simulate(tunnel("A", "B", "C"), rule="fifo").gantt()
    (bars,) = (each for each in figure.data if each.name == "Running out")
    assert (list(bars.base), list(bars.x), len(set(bars.y))) == ([5, 10, 15], [25] * 3, 3)


@pytest.mark.parametrize(
    ("families", "culprits"),
    [("abbaab", []), ("abaab", ["J2"]), ("abaa", []), ("ababa", ["J2", "J3"])],
)
def test_a_short_run_is_a_violation_if_its_family_comes_back(families, culprits):
    result = sf.validate(booth(families), in_turn(booth(families)))
    assert [(x.kind, x.job) for x in result.violations] == [("min_run", k) for k in culprits]


def test_a_run_that_only_chance_cuts_short_is_no_violation():
    scenario = booth("abbaab")
    rare = replace(scenario.jobs[2].operations[0], probability=1e-9)
    jobs = [replace(x, operations=[rare]) if x.id == "J2" else x for x in scenario.jobs]
    assert sf.simulate(replace(scenario, jobs=jobs), in_turn(scenario)).violations == ()


def test_rows_on_a_work_centre_are_spread_so_as_to_keep_the_runs():
    scenario = booth("bbabb", copies=2, initial_family="c")
    schedule = rows("J0,a,booth,2 J2,a,booth,5 J1,a,booth,8 J3,a,booth,9 J4,a,booth,10")
    assert sf.validate(scenario, schedule).feasible


def test_the_changeover_goes_by_the_lot_before_one_that_keeps_the_setup():
    check = sf.Job("K", [sf.Operation("a", {"M": 1}, keeps_setup=True)])
    jobs = [job("A", "M:1", family="f"), check, job("B", "M:1", family="g")]
    scenario = sf.Scenario([sf.Machine("M", default_setup=3)], jobs)
    assert sf.validate(scenario, rows("A,a,M,0 K,a,M,1 B,a,M,5")).feasible
    result = sf.validate(scenario, rows("A,a,M,0 K,a,M,1 B,a,M,2"))
    assert faults(result) == [("setup", "B", "a", "M", 2, 3)]


def test_a_batch_goes_by_the_limits_of_its_operation():
    step = sf.Operation("a", {"oven": 5}, batch=sf.Batch(12, minimum=8))
    jobs = [sf.Job(name, [step], family="f", quantity=5) for name in "ABC"]
    scenario = sf.Scenario([sf.Machine("oven", batch=sf.Batch(6))], jobs)
    result = sf.validate(scenario, rows("A,a,oven,0 B,a,oven,0 C,a,oven,5"))
    assert faults(result) == [("batch", "C", "a", "oven", 5, None)]
    assert "3 below the minimum of 8" in result.violations[0].message
    assert result.batches[["capacity", "fill"]].values.tolist() == [[12, 10 / 12], [12, 5 / 12]]


def test_rounding_does_not_add_up_along_a_tunnel():
    jobs = [baked(f"J{k}", interval=Fraction(10, 3)) for k in range(12)]
    starts = [Fraction(33 * k, 10) for k in range(12)]
    schedule = sf.Schedule((f"J{k}", "a", "oven", t, t + 30) for k, t in enumerate(starts))
    scenario = sf.Scenario(["oven"], jobs)
    assert sf.validate(scenario, schedule, tolerance=0.5).feasible
    assert not sf.validate(scenario, schedule).feasible


def test_a_late_end_is_filed_under_the_fault_that_kept_its_crew():
    def manned(name, machine, time, **options):
        return sf.Job(name, [sf.Operation("a", {machine: time}, crews={"fitter": 1})], **options)

    jobs = [manned("P", "A", 4), manned("Q", "B", 3, release=3), job("X", "C:1", release=5)]
    crews = [sf.Crew("fitter", free_in_pauses=True)]
    scenario = sf.Scenario([sf.Machine("A", unavailable=[(2, 5)]), "B", "C"], jobs, crews=crews)
    result = sf.validate(scenario, rows("P,a,A,0 Q,a,B,2 X,a,C,4"))
    assert {x.job: [k.job for k in x.knock_on] for x in result.violations} == {"Q": ["P"], "X": []}


def test_states_never_overlap_and_leave_no_lot_running_out_on_an_idle_machine():
    run_outs = 0
    for seed in range(60):
        shop = shop_of(random_fab(seed))
        trace = run_rule(shop, "fifo", SampledDurations(Streams(shop, seed), 0))
        judge(trace)
        found = machine_stretches(trace)
        is_same_machine = np.diff(found.machine) == 0
        assert (found.begin[1:] >= found.end[:-1])[is_same_machine].all()
        for row in trace.order[(trace.departure < trace.finish)[trace.order]]:
            if (begin := trace.departure[row]) >= 0:
                here, end = found.machine == trace.machine[row], trace.finish[row]
                covered = found.end[here].clip(begin, end) - found.begin[here].clip(begin, end)
                assert covered.sum() == end - begin
                run_outs += 1
        is_work = found.state == WORKING
        assert (found.end <= trace.finish[found.row])[is_work].all()
    assert run_outs > 30
