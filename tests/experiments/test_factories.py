"""Solving, simulating and comparing with ovens, waits, tools, materials and chances."""

import random
from dataclasses import replace

import pytest

import simfactory as sf
from simfactory.model.copies import spelt_out
from simfactory.model.indexing import shop_of
from simfactory.model.rules import RULES
from simfactory.model.scenario import OBJECTIVES
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.postponing import postponed
from simfactory.optimizers.common.replay import verdict_on
from simfactory.optimizers.general import dispatching
from simfactory.optimizers.general.dispatching import dispatch
from simfactory.optimizers.registry import METHODS
from tests.random_shops import DRAWN_FACTORY, PLANNED_FACTORY, random_factory

QUIET = {"workers": 1, "progress": False}


def step(name, machine, time, **options):
    return sf.Operation(name, {machine: time}, **options)


@pytest.mark.parametrize(
    ("algorithm", "count", "least"),
    [("rules", 140, 90), ("priority-search", 60, 45), ("auto", 12, 8)],
)
def test_what_is_solved_validates_with_the_same_figures(algorithm, count, least):
    feasible = 0
    for seed in range(count):
        features = random.Random(seed).sample(PLANNED_FACTORY, (1, 2, 3, 5, 10)[seed % 5])
        scenario = random_factory(seed, features)
        name = list(RULES)[seed % 7] if algorithm == "rules" else algorithm
        options = {"objective": OBJECTIVES[seed % 6], "iterations": 100, "tie_breaks": False}
        result = sf.solve(scenario, algorithm=name, **options, **QUIET)
        if result.feasible:
            checked = sf.validate(scenario, result.schedule)
            assert (checked.violations, checked.metrics) == ((), result.metrics), seed
            feasible += 1
    assert feasible >= least


def test_postponed_plans_hold_and_no_job_gets_late():
    tried = held = before = after = 0
    for seed in range(120):
        scenario = random_factory(seed, [PLANNED_FACTORY[seed % 10]] if seed < 70 else None)
        shop = shop_of(replace(scenario, jobs=[replace(j, due=4 * j.due) for j in scenario.jobs]))
        if (early := dispatch(shop, "edd")[0]).is_feasible:
            *_, plan = postponed(early.trace, {})
            tried += 1
            if (late := verdict_on(shop, plan)).is_feasible:
                assert late.objectives["total_tardiness"] == early.objectives["total_tardiness"]
                held += 1
                before += early.objectives["total_earliness"]
                after += late.objectives["total_earliness"]
    assert held >= 0.95 * tried > 80
    assert after < 0.4 * before


def test_simulations_agree_between_evaluators():
    for seed in range(20):
        scenario = random_factory(seed, [*DRAWN_FACTORY, *PLANNED_FACTORY[seed % 10 :: 4]])
        planned = sf.solve(scenario, algorithm="edd", **QUIET) if seed % 2 else None
        policy = {"schedule": planned.schedule} if planned and planned.feasible else {"rule": "atc"}
        one, other = (
            sf.simulate(scenario, **policy, replications=6, evaluator=evaluator, **QUIET)
            for evaluator in ("kernel", "simulation")
        )
        assert one.metrics == pytest.approx(other.metrics), seed
        assert one.machines.round(9).equals(other.machines.round(9)), seed


def test_copies_that_are_spelt_out_are_the_same_work():
    for seed in range(30):
        scenario = random_factory(seed, others=[])
        jobs = [replace(job, copies=2, interarrival=3) for job in scenario.jobs]
        one, other = (
            shop_of(each) for s in [replace(scenario, jobs=jobs)] for each in (s, spelt_out(s))
        )
        assert (one.operations, one.holds) == (other.operations, other.holds), seed


def glue(time=4, **options):
    """Three lots that are glued quickly, and must not wait for the slow press."""
    steps = [step("glue", "booth", 1), step("press", "press", time, max_wait=1)]
    return sf.Scenario(["booth", "press"], [sf.Job("J", steps, copies=3)], **options)


def table(legs, **options):
    jobs = [
        sf.Job("table", [step("fit", "bench", 4, consumes={"leg": 4})], due=9),
        sf.Job("legs", [step("turn", "lathe", 5, produces={"leg": 1}, **options)], quantity=legs),
    ]
    return sf.Scenario(["lathe", "bench"], jobs, materials=[sf.Material("leg")])


def test_a_rule_holds_work_back_for_a_longest_wait_without_a_cap_on_jobs():
    result = sf.solve(glue(), algorithm="fifo", **QUIET)
    assert [e.start for e in result.schedule if e.operation == "glue"] == [0, 3, 7]
    assert (result.objective.value, result.statistics.get("wip_limit")) == (13, None)


def test_fewer_jobs_cure_a_deadlock_over_tools():
    def job(name, machine, first, second):
        holds = [sf.Hold(first, "a", "b"), sf.Hold(second, "b", "b")]
        return sf.Job(name, [step("a", machine, 1), step("b", machine, 1)], holds=holds)

    jobs = [job("J1", "A", "jig", "die"), job("J2", "B", "die", "jig")]
    scenario = sf.Scenario(["A", "B"], jobs, crews=[sf.Crew("jig"), sf.Crew("die")])
    assert [each.kind for each in sf.simulate(scenario).violations] == ["deadlock"]
    result = sf.solve(scenario, algorithm="fifo", **QUIET)
    assert (result.objective.value, result.statistics["wip_limit"]) == (4, 1)


def test_a_rule_that_cannot_finish_says_what_is_lacking():
    result = sf.solve(table(3), algorithm="edd", **QUIET)
    assert (result.status, result.schedule) == ("unknown", None)
    assert [(each.kind, each.job) for each in result.violations] == [("material", "table")]


def test_a_short_batch_is_not_made_worse_by_fewer_jobs():
    oven = sf.Machine("oven", batch=sf.Batch(2, minimum=2))
    scenario = sf.Scenario([oven], [sf.Job("J", [step("bake", "oven", 5)], copies=5)])
    verdict, limit = dispatch(shop_of(scenario), "fifo")
    assert ([found.kind for found in verdict.findings], limit) == (["batch"], None)


def test_runs_that_scrap_leaves_short_are_counted_and_left_out():
    result = sf.simulate(table(5, scrap=0.15), replications=400, **QUIET)
    stuck = int(result.samples["makespan"].isna().sum())
    # Two or more of five are lost with a chance of 16.5%.
    assert 45 < stuck < 90
    assert result.message.startswith(f"{stuck} of 400 replications ({stuck / 400:.1%}) run out")
    assert f"leg in {stuck} (by 1." in result.message
    assert (result.status, result.metrics["makespan"]) == ("infeasible", 9)
    assert "run out of material: leg" in sf.solve(table(5, scrap=0.15), **QUIET).message


def test_waits_that_grow_too_long_are_measured():
    once = sf.simulate(glue(), rule="fifo").metrics
    assert (once["wait_excess"], once["wait_exceeded"]) == (2 + 5, 1)
    scenario = glue(sf.Distribution("uniform", low=3, high=5))
    schedule = sf.solve(scenario, algorithm="fifo", **QUIET).schedule
    # The second lot waits too long if the first is slow, and the third if the second is.
    metrics = sf.simulate(scenario, schedule, replications=400, **QUIET).metrics
    assert metrics["wait_exceeded"] == pytest.approx(0.75, abs=0.07)


def test_alternatives_are_compared_by_a_metric_that_only_some_have():
    variants = {"worn": table(20, scrap=0.1)}
    options = {"objective": "yield", "replications": 200, **QUIET}
    compared = sf.compare(table(20), "edd", variants=variants, **options)
    assert list(compared["mean"]) == pytest.approx([1, 19 / 21], abs=0.015)


def test_maintenance_alone_is_simulated_though_nothing_is_drawn():
    machine = sf.Machine("M", maintenance=[sf.Maintenance(15, 5)])
    scenario = sf.Scenario([machine], [sf.Job("J", [step("o", "M", 10)], copies=3, due=30)])
    result = sf.solve(scenario, iterations=50, **QUIET)
    assert result.objective.value == 30
    assert sorted(result.jobs["on_time_probability"]) == [0, 1, 1]


def test_robust_plans_validate():
    feasible = 0
    for seed in range(10):
        features = [DRAWN_FACTORY[seed % 4], "rework", *PLANNED_FACTORY[seed % 5 :: 5]]
        scenario = random_factory(seed, features, others=["in_progress", "alternatives"])
        if shop_of(scenario).is_random and sf.solve(scenario, algorithm="edd", **QUIET).feasible:
            options = {"algorithm": "priority-search", "iterations": 40, "replications": 10}
            result = sf.solve(scenario, robust=True, **options, **QUIET)
            assert sf.validate(scenario, result.schedule).violations == (), seed
            feasible += 1
    assert feasible >= 6


def test_a_large_shop_has_its_waits_mended_on_the_engine_to_the_same_plan(monkeypatch):
    for seed in range(25):
        shop = shop_of(random_factory(seed, ["max_waits", PLANNED_FACTORY[seed % 10]], jobs=8))
        monkeypatch.setattr(dispatching, "_LARGE", 400)
        in_plant = dispatching._run_rule(shop, "edd", None, Budget())
        monkeypatch.setattr(dispatching, "_LARGE", 0)
        assert dispatching._run_rule(shop, "edd", None, Budget()).differences(in_plant) == [], seed


def test_earliness_is_lowered_by_postponing_where_no_search_takes_it(monkeypatch):
    for name in ("cp-sat", "list-search"):
        monkeypatch.setattr(METHODS[name].load(), "SUPPORTED", frozenset())
    scenario = table(4)
    scenario = replace(scenario, jobs=[replace(scenario.jobs[0], due=30), scenario.jobs[1]])
    objective = {"total_tardiness": 2, "total_earliness": 1}
    result = sf.solve(scenario, objective=objective, iterations=10, tie_breaks=False, **QUIET)
    assert (result.objective.value, result.algorithm) == (0, "edd")
    assert [(e.job, e.start) for e in result.schedule] == [("legs", 0), ("table", 26)]
