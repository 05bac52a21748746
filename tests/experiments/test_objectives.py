"""Objectives in order of priority, weighted sums and earliness."""

import json
import random
import runpy
from dataclasses import replace
from fractions import Fraction
from itertools import product
from pathlib import Path

import pytest

import simfactory as sf
from simfactory.analysis.judge.verdict import judge
from simfactory.analysis.metrics.objectives import in_units
from simfactory.model.indexing import shop_of
from simfactory.model.objective import OBJECTIVES, levels_of
from simfactory.optimizers.common.postponing import postponed
from simfactory.optimizers.common.replay import verdict_on
from simfactory.optimizers.general.dispatching import dispatch
from simfactory.optimizers.registry import METHODS
from simfactory.plant.durations import Durations
from simfactory.plant.run import run_held
from tests.optimizers.exhaustive import all_orders
from tests.random_shops import FEATURES, random_scenario
from tests.shorthand import job, rows

TARDINESS, SETUP, EARLINESS = "total_tardiness", "total_setup", "total_earliness"
HURRIED = sf.Scenario(
    [sf.Machine("m", default_setup=10)],
    [
        job("A1", "m:5", family="a", due=5),
        job("B1", "m:5", family="b", due=20),
        job("A2", "m:5", family="a", due=100),
    ],
)


def dated(scenario, seed, first, last):
    rng = random.Random(seed)
    return replace(scenario, jobs=[replace(j, due=rng.randint(first, last)) for j in scenario.jobs])


def best_of(shop, verdicts, objective):
    levels = levels_of(objective)
    values = [[each.objectives[k] for k in levels] for each in verdicts if each.is_feasible]
    return values and [in_units(shop, *pair) for pair in zip(levels, min(values), strict=True)]


def solved(scenario, objective, algorithm="auto", iterations=2000):
    options = {"iterations": iterations, "workers": 1, "tie_breaks": False}
    return sf.solve(scenario, objective=objective, algorithm=algorithm, **options)


def values(result):
    return [each.value for each in result.objectives]


@pytest.mark.parametrize("seed", range(12))
def test_lists_and_sums_match_exhaustive_search(seed):
    rng = random.Random(seed)
    features = ["setups", "alternatives", rng.choice(["releases", "transport", "breaks", "lots"])]
    scenario = dated(random_scenario(seed, features, jobs=3, machines=2, operations=2), seed, 2, 14)
    shop, names = shop_of(scenario), rng.sample(OBJECTIVES, 3)
    verdicts = [verdict_on(shop, plan) for plan in all_orders(shop)]
    for objective in (names, {name: rng.choice([0.1, 1, 2.5, 7]) for name in names}):
        best, result = best_of(shop, verdicts, objective), solved(scenario, objective, "cp-sat")
        assert (result.status, values(result)) == ("optimal", best)
        assert [each.bound for each in result.objectives] == best
        for algorithm in ("annealing", "priority-search"):
            assert (
                values(
                    solved(
                        scenario,
                        objective,
                        algorithm,
                        600 if algorithm == "priority-search" else 4000,
                    )
                )
                == best
            ), algorithm


@pytest.mark.parametrize("seed", range(8))
def test_earliness_is_no_worse_than_any_orders_with_any_waits(seed):
    features = random.Random(seed).sample(FEATURES, 2) if seed % 2 else ["setups"]
    scenario = dated(random_scenario(seed, features, jobs=2, machines=2, operations=2), seed, 8, 12)
    shop = shop_of(scenario)
    lasts, verdicts = [each.operations[-1] for each in shop.jobs], []
    for plan, waits in product(all_orders(shop), product(range(13), repeat=len(lasts))):
        holds = [dict(zip(lasts, waits, strict=True)).get(k, 0) for k in range(len(plan.order))]
        verdicts.append(judge(run_held(Durations(shop), plan, holds)))
    for objective in ([TARDINESS, EARLINESS], {TARDINESS: 1, EARLINESS: 2.5}):
        best, result = best_of(shop, verdicts, objective), solved(scenario, objective)
        assert not best or values(result) <= best
        if features == ["setups"]:
            assert (result.status, values(result)) == ("optimal", best)
            assert values(solved(scenario, objective, "annealing", 5000)) == best


def test_postponed_plans_hold_and_no_job_gets_late():
    tried = held = before = after = 0
    for seed in range(80):
        shop = shop_of(dated(random_scenario(seed, jobs=8), seed, 40, 120))
        if (early := dispatch(shop, "edd")[0]).is_feasible:
            *_, plan = postponed(early.trace, {})
            tried += 1
            if (late := verdict_on(shop, plan)).is_feasible:
                assert late.objectives[TARDINESS] == early.objectives[TARDINESS], seed
                held += 1
                before += early.objectives[EARLINESS]
                after += late.objectives[EARLINESS]
    assert held >= 0.97 * tried > 60
    assert after < 0.3 * before


@pytest.mark.parametrize("seed", range(24))
def test_annealing_keeps_caps_and_values_under_any_features(seed):
    """`solve` raises if the plant's replay differs from what the kernel claims."""
    scenario = dated(random_scenario(seed, jobs=6), seed, 10, 50)
    first = solved(scenario, TARDINESS, "annealing", 300)
    both = solved(scenario, [TARDINESS, {EARLINESS: 1, SETUP: 2}, "makespan"], "annealing", 300)
    assert both.feasible == first.feasible
    if both.feasible:
        assert both.objective.value <= first.objective.value
        assert sf.validate(scenario, both.schedule).metrics == both.metrics


def roomy_plant(operations, shape):
    script = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "generated_plants.py"))
    plant = script["generate"](operations, shape, "loose")
    return replace(plant, jobs=[replace(each, due=1.5 * each.due + 200) for each in plant.jobs])


def test_a_shop_too_large_for_cp_sat():
    plant = roomy_plant(700, "jobbing")
    alone = solved(plant, TARDINESS, "annealing", 30_000).metrics
    for second, share in ((SETUP, 0.7), (EARLINESS, 0.1)):
        both = solved(plant, [TARDINESS, second], "annealing", 30_000).metrics
        assert both[TARDINESS] == alone[TARDINESS] == 0
        assert both[second] < share * alone[second]


@pytest.mark.parametrize("shape", ["jobbing", "no-setups", "line"])
def test_a_plant_with_small_stores_is_postponed(shape):
    plant = roomy_plant(400, shape)
    machines = [replace(each, input_store=2, output_store=0) for each in plant.machines]
    shop = shop_of(replace(plant, machines=machines))
    early = dispatch(shop, "edd")[0]
    (late,) = (verdict_on(shop, plan) for plan in postponed(early.trace, {}))
    assert late.is_feasible
    assert late.objectives[TARDINESS] == early.objectives[TARDINESS]
    assert late.objectives[EARLINESS] < early.objectives[EARLINESS]


def test_the_first_level_uses_the_special_search():
    rng = random.Random(1)
    routes = [
        " ".join(f"M{m}:{rng.randint(1, 99)}" for m in rng.sample(range(16), 16)) for _ in range(16)
    ]
    jobs = [job(f"J{k}", route) for k, route in enumerate(routes)]
    result = solved(sf.Scenario([f"M{m}" for m in range(16)], jobs), "makespan,total_completion")
    assert result.algorithm == "tabu"


def test_optimal_needs_every_level_proved():
    scenario = dated(random_scenario(3, ["setups"], jobs=12), 0, 900, 999)
    result = solved(scenario, [TARDINESS, "total_completion"], "annealing", 50)
    first, second = result.objectives
    assert first.value == first.bound == 0
    assert second.bound < second.value
    assert result.status == "feasible"
    assert result.message == "Proved best for total_tardiness, but not for total_completion."


def test_a_sum_is_exact_in_the_users_units():
    jobs = [job("A", "m:0.1", due=0, weight=0.5), job("B", "m:0.2", due=9)]
    result = solved(sf.Scenario(["m"], jobs), {TARDINESS: 0.1, "tardy_jobs": 0.2, "makespan": 3})
    assert result.objective == ("0.1*total_tardiness + 0.2*tardy_jobs + 3*makespan", 1.105, 1.105)


@pytest.mark.parametrize(
    ("text", "stated"),
    [
        ("total_setup, makespan", (SETUP, "makespan")),
        ("total_setup=0.5,makespan=2", {SETUP: Fraction(1, 2), "makespan": 2}),
        ("{total_setup: 3, makespan: 1}", {SETUP: 3, "makespan": 1}),
        ("tardy_jobs,3*total_setup+makespan", ("tardy_jobs", {SETUP: 3, "makespan": 1})),
        ("total_setup=1,makespan=0", SETUP),
    ],
)
def test_every_form_is_saved_and_read_back(text, stated, tmp_path):
    scenario = replace(HURRIED, objective=text)
    assert scenario.objective == stated
    for name in ("plant.yaml", "plant.json", "plant.xlsx"):
        sf.save(scenario, tmp_path / name)
        assert sf.load(tmp_path / name).objective == stated


@pytest.mark.parametrize(
    ("objective", "words"),
    [
        ([], "is empty"),
        (["makespan", "makespan"], "makespan is given twice"),
        (["makespan", "total_setups"], "did you mean 'total_setup'"),
        ({"makespan": -1}, "the weight of the objective makespan is -1; expected 0 or more"),
        ({"makespan": 0}, "no objective has a weight above 0"),
        ("makespan=2,total_setup", "weights for only some"),
        ([["makespan"]], "unknown objective"),
    ],
)
def test_bad_objectives_are_named(objective, words):
    with pytest.raises(sf.InputError, match=words):
        replace(HURRIED, objective=objective)
    with pytest.raises(sf.InputError, match=words):
        sf.solve(HURRIED, objective=objective)


def test_other_methods_refuse_by_name():
    for name, method in METHODS.items():
        if method.problem == "shop" and not method.takes_sums:
            for objective in ([TARDINESS, SETUP], {TARDINESS: 2, SETUP: 1}):
                with pytest.raises(sf.UnsupportedError, match=f"{name} takes one objective"):
                    solved(HURRIED, objective, name)
        if method.problem == "shop" and not method.takes_earliness:
            with pytest.raises(sf.UnsupportedError, match=f"{name} .* cannot lower {EARLINESS}"):
                solved(HURRIED, EARLINESS, name)


def test_every_command_takes_a_sum_and_takes_or_refuses_a_list(tmp_path):
    weighted = replace(HURRIED, objective={TARDINESS: 3, SETUP: 1})
    ordered = replace(HURRIED, objective=[SETUP, TARDINESS])
    plans = [rows("A1,a,m,0 B1,a,m,15 A2,a,m,30"), rows("A1,a,m,0 A2,a,m,5 B1,a,m,20")]
    assert values(sf.validate(weighted, plans[1])) == [25]
    assert values(sf.simulate(ordered, plans[1], replications=3)) == [10, 5]
    assert values(sf.solve(ordered, algorithm=lambda _: iter(plans))) == [10, 5]
    assert values(sf.solve(weighted, algorithm=lambda _: iter(plans[::-1]))) == [20]
    assert values(
        sf.reschedule(weighted, plans[1], now=0, move_price=0, shift_price=0, iterations=200)
    ) == [20]
    alternatives = {"on time": plans[0], "in families": plans[1]}
    assert list(sf.compare(weighted, alternatives, replications=2)["mean"]) == [20, 25]
    assert list(sf.compare(ordered, alternatives, replications=2)["mean"]) == [20, 10]
    with pytest.raises(sf.UnsupportedError, match="reschedule takes one objective or a weighted"):
        sf.reschedule(ordered, plans[0], now=0)
    with pytest.raises(sf.UnsupportedError, match="reschedule cannot lower total_earliness"):
        sf.reschedule(ordered, plans[0], now=0, objective=EARLINESS)
    with pytest.raises(sf.UnsupportedError, match="--robust takes one objective or a weighted"):
        sf.solve(ordered, robust=True)
    for scenario in (weighted, ordered):
        result = solved(scenario, None)
        result.save(tmp_path)
        saved = json.loads((tmp_path / "result.json").read_text())
        assert saved["objectives"] == [each._asdict() for each in result.objectives]
    assert "No schedule does better on total setup time, then total tardiness." in (
        (tmp_path / "report.html").read_text()
    )
