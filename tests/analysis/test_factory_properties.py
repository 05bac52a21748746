"""On random factories, true runs hold however they are written down, and faulty ones do not."""

import random
from dataclasses import replace
from fractions import Fraction
from itertools import product

import pytest

import simfactory as sf
from simfactory.analysis.judge.rows import schedule_of
from simfactory.analysis.judge.verdict import judge
from simfactory.model.indexing import shop_of
from simfactory.model.plan import Plan
from simfactory.model.streams import Streams
from simfactory.plant.durations import SampledDurations
from simfactory.plant.run import run_plan, run_rule
from tests.analysis.test_tolerance import with_odd_times
from tests.random_shops import DRAWN_FACTORY, random_fab, random_factory


def feasible_runs(scenarios):
    runs = [run_rule(shop_of(scenario), "fifo") for scenario in scenarios]
    runs = [trace for trace in runs if judge(trace).is_feasible]
    assert len(runs) > 20
    return [(trace.shop, trace.as_plan()) for trace in runs]


@pytest.fixture(scope="module")
def runs():
    return feasible_runs([*map(random_factory, range(80)), *map(random_fab, range(70))])


def test_a_schedule_holds_with_and_without_its_teams_and_machines(runs):
    for shop, plan in runs:
        own, scenario = schedule_of(shop, plan), shop.scenario
        assert sf.validate(scenario, own).schedule == own
        assert sf.validate(scenario, sf.Schedule(own.entries)).feasible
        grouped = replace(scenario, machines=[replace(m, group="G") for m in scenario.machines])
        result = sf.validate(grouped, sf.Schedule(entry._replace(machine="G") for entry in own))
        assert result.feasible or "does not try every choice" in result.message


def test_a_schedule_holds_when_exported_in_whole_seconds():
    odd = (
        with_odd_times(make(seed), random.Random(seed))
        for make, seed in product((random_factory, random_fab), range(50))
    )
    for shop, plan in feasible_runs(odd):
        own, moment = schedule_of(shop, plan), shop.scenario.clock.moment
        export = [
            (*x[:3], *(t if t is None else moment(Fraction(round(t * 3600), 3600)) for t in x[3:]))
            for x in own
        ]
        assert sf.validate(shop.scenario, sf.Schedule(export, crews=own.crews)).feasible


def test_a_moved_row_is_a_violation_just_if_the_run_cannot_keep_it(runs):
    rng, kinds = random.Random(0), set()
    for shop, kept in runs * 4:
        start, row = list(kept.start), rng.choice(kept.order)
        start[row] = max(0, start[row] + rng.choice([-5, -2, -1, 3]) * shop.clock.ticks_per_unit)
        plan = Plan.timed(shop, kept.machine, start, rows=kept.order, staffing=kept.staffing)
        trace = run_plan(shop, plan)
        findings = judge(trace, plan).findings
        assert (not findings) == (trace.start.tolist() == start and judge(trace).is_feasible)
        kinds |= {found.kind for found in findings}
    assert kinds >= {"batch", "wait", "material", "crew", "precedence"}


def test_sampled_runs_pass_the_audit():
    voids = repeats = 0
    for seed in range(60):
        extra = ["transfer_lots", "holds", "materials", "freed_crews", "batches", "min_waits"]
        shop = shop_of(
            random_factory(seed, [*DRAWN_FACTORY, *random.Random(seed).sample(extra, 3)])
        )
        trace = run_rule(shop, "fifo", SampledDurations(Streams(shop, seed), 0))
        assert {found.kind for found in judge(trace).findings} <= {
            "material",
            "batch",
            "deadlock",
            "deadline",
            "pin",
            "unavailable",
        }
        voids, repeats = voids + trace.is_void.sum(), repeats + trace.attempt.sum()
    assert min(voids, repeats) > 20


def test_a_sampled_run_may_leave_an_operation_out(runs):
    rng = random.Random(0)
    for shop, kept in (run for run in runs if run[0].has_chances):
        gap = rng.choice(kept.order)
        machine = [-1 if k == gap else m for k, m in enumerate(kept.machine)]
        plan = Plan.timed(shop, machine, kept.start, rows=[k for k in kept.order if k != gap])
        trace = run_plan(shop, plan, SampledDurations(Streams(shop, rng.randrange(99)), 0))
        assert judge(trace).objectives["makespan"] is None or trace.is_void[gap]


def test_teams_are_found_just_if_any_would_do():
    outcomes = set()
    for seed in range(40):
        rng, skills = random.Random(seed), ["weld", "paint", "sand"]
        crews = [sf.Crew(f"P{k}", skills=[skills[k], skills[k - 1]]) for k in range(3)]
        steps = [
            sf.Operation("a", {f"M{k}": rng.randint(0, 8)}, crews={rng.choice(skills): 1})
            for k in range(6)
        ]
        jobs = [sf.Job(f"J{k}", [step]) for k, step in enumerate(steps)]
        scenario = sf.Scenario([sf.Machine(f"M{k}") for k in range(6)], jobs, crews=crews)
        shop, start = shop_of(scenario), [rng.randint(0, 8) for _ in steps]
        plans = (
            Plan.timed(shop, list(range(6)), start, staffing=dict(enumerate(choice)))
            for choice in product(range(2), repeat=6)
        )
        is_possible = any(run_plan(shop, plan).start.tolist() == start for plan in plans)
        result = sf.validate(
            scenario, sf.Schedule((f"J{k}", "a", f"M{k}", start[k]) for k in range(6))
        )
        assert (result.feasible, result.message) == (is_possible, None), seed
        outcomes.add(is_possible)
    assert outcomes == {True, False}
