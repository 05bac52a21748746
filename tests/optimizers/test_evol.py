"""EVOL on flow lines: the paper's case, the kernel against the plant, bounds and coverage."""

import random
from dataclasses import replace
from itertools import permutations, product
from pathlib import Path

import numpy as np
import pytest

from simfactory.analysis.metrics.objectives import objectives
from simfactory.formats.loading import read_scenario
from simfactory.model.indexing import shop_of
from simfactory.model.plan import Plan
from simfactory.model.scenario import (
    OBJECTIVES,
    Crew,
    Job,
    Machine,
    Operation,
    Scenario,
    Setup,
    Transport,
)
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.common.replay import verdict_on
from simfactory.optimizers.papers import evol
from simfactory.optimizers.papers.evol.bounds import lower_bound, relax
from simfactory.optimizers.papers.evol.decoding import plan_of
from simfactory.optimizers.papers.evol.evaluators import line_of
from simfactory.optimizers.papers.evol.schedule import new_loading, schedule
from simfactory.optimizers.registry import METHODS
from simfactory.plant.run import run_plan


@pytest.fixture(scope="module")
def case_study():
    return shop_of(read_scenario(Path(__file__).parents[2] / "scenarios/wala_case_study.yaml"))


def solve(shop, objective="makespan", iterations=200, **request):
    budget = Budget(iterations=iterations)
    return evol.solve(shop, Request(objective=objective, budget=budget, **request))


def kernel_value(shop, order, objective):
    line = line_of(shop, objective)
    return schedule(line, np.array(order, np.uint32), new_loading(line))


def job(name, *steps, **details):
    return Job(name, [Operation(f"O{k}", times) for k, times in enumerate(steps)], **details)


def random_line(rng, jobs, stages=4, width=3):
    """A line with everything that the kernel covers. Short times make many ties."""
    names = [[f"S{s}M{k}" for k in range(rng.randint(1, width))] for s in range(stages)]
    machines = [Machine(m, available_from=rng.choice([0, 0, 0, 4])) for ms in names for m in ms]
    rng.shuffle(machines)

    def operation(stage):
        times = dict.fromkeys(names[stage], rng.choice([0, 1, 2, 3, 5, 8.5]))
        if rng.random() < 0.3:
            eligible = rng.sample(names[stage], rng.randint(1, len(times)))
            times = {machine: rng.randint(0, 9) for machine in eligible}
        return Operation(f"O{stage}", times, release=rng.choice([None] * 7 + [9]))

    orders = [
        Job(
            f"J{number}",
            [operation(s) for s in sorted(rng.sample(range(stages), rng.randint(1, stages)))],
            release=rng.choice([0, 0, 2, 7]),
            due=None if number and rng.random() < 0.3 else rng.randint(0, 25),
            weight=rng.choice([1, 1, 2.5]),
        )
        for number in range(jobs)
    ]
    return Scenario(machines, orders)


def test_schedule_gives_the_known_values_of_the_case_study(case_study):
    assert kernel_value(case_study, range(10), "makespan") == 222
    assert kernel_value(case_study, range(10), "total_completion") == 1690
    assert kernel_value(case_study, [1, 3, 0, 6, 5, 7, 2, 8, 4, 9], "makespan") == 196


def test_every_seed_reaches_the_papers_makespan(case_study):
    for seed in range(30):
        found = solve(case_study, iterations=5000, seed=seed)
        assert (found.value, found.bound) == (196, 180)
    assert (found.statistics["lb1"], found.statistics["lb2"]) == (142, 180)
    assert objectives(run_plan(case_study, found.plan))["makespan"] == 196


def test_the_kernel_agrees_with_the_plant():
    rng = random.Random(1)
    for _ in range(300):
        size = rng.randint(1, 8)
        shop = shop_of(random_line(rng, size, rng.randint(1, 4), rng.randint(1, 3)))
        order = rng.sample(range(size), size)
        verdict = verdict_on(shop, plan_of(shop, order, "makespan"))
        trace, is_feasible = verdict.trace, verdict.is_feasible
        assert is_feasible
        values = objectives(trace)
        assert all(kernel_value(shop, order, name) == values[name] for name in OBJECTIVES)


@pytest.mark.parametrize(("seed", "objective"), list(enumerate(OBJECTIVES)))
def test_both_evaluators_run_the_same_search(seed, objective):
    shop = shop_of(random_line(random.Random(seed), 9, stages=2, width=2))
    settings = {"population_size": 8, "train_length": 10, "local_probability": 0.1}
    request = {"seed": seed, "workers": 2, "parameters": settings | {"restart_after": 2}}
    kernel, plant = (
        solve(shop, objective, 60, evaluator=name, **request) for name in ("kernel", "simulation")
    )
    assert (kernel.value, vars(kernel.plan)) == (plant.value, vars(plant.plan))
    assert [row | {"seconds": 0} for row in kernel.history] == [
        row | {"seconds": 0} for row in plant.history
    ]
    if kernel.value > kernel.bound:
        assert kernel.statistics | {"evaluator": "simulation"} == plant.statistics


def test_threads_repeat_their_result_and_are_independent():
    shop = shop_of(random_line(random.Random(2), 40))
    alone, first, second = (solve(shop, "total_completion", 3000, workers=n) for n in (1, 3, 3))
    assert (vars(first.plan), first.statistics) == (vars(second.plan), second.statistics)
    assert first.value <= alone.value
    assert first.statistics["iterations"] == 9000
    assert first.statistics["evaluations"] != 3 * alone.statistics["evaluations"]


def every_plan(shop):
    """Every choice of machines with every sequence on each machine, not only SCHEDULE's."""
    for chosen in product(*(step.times for step in shop.operations)):
        lanes = [[k for k, m in enumerate(chosen) if m == machine] for machine in set(chosen)]
        for sequences in product(*map(permutations, lanes)):
            yield Plan([operation for lane in sequences for operation in lane], list(chosen))


def test_no_schedule_beats_the_bounds():
    rng = random.Random(3)
    met = dict.fromkeys(OBJECTIVES, 0)
    for _ in range(80):
        stages = rng.randint(1, 2)
        shop = shop_of(random_line(rng, 5 - stages, stages, width=2))
        values = [objectives(run_plan(shop, plan)) for plan in every_plan(shop)]
        for name in OBJECTIVES:
            optimum, bound = (
                min(each[name] for each in values),
                lower_bound(shop, relax(shop), name),
            )
            assert bound <= optimum
            met[name] += bound == optimum
    assert min(met.values()) >= 10


def test_the_bound_rounds_up_and_the_search_stops_there():
    pair = [Machine(name, group="pair") for name in "AB"]
    jobs = [job(f"J{time}", {"pair": time}, release=5) for time in range(1, 10)]
    found = solve(shop_of(Scenario(pair, jobs)), iterations=10**6, workers=2)
    assert found.value == found.bound == 5 + 23  # 45 shared by two
    assert found.statistics["iterations"] < 1000


def with_machines(scenario, **details):
    return replace(scenario, machines=[replace(m, **details) for m in scenario.machines])


def with_jobs(scenario, change):
    return replace(scenario, jobs=[change(each) for each in scenario.jobs])


def with_crew(scenario):
    def crewed(order):
        return replace(order, operations=[replace(o, crews={"hand": 1}) for o in order.operations])

    return with_jobs(replace(scenario, crews=[Crew("hand")]), crewed)


BEYOND_THE_KERNEL = {
    "finite stores": lambda s: with_machines(s, input_store=0, output_store=0),
    "setups": lambda s: with_machines(s, default_setup=2),
    "unavailable periods": lambda s: with_machines(s, unavailable=[(3, 9)]),
    "no-wait": lambda s: with_jobs(s, lambda j: replace(j, no_wait=True)),
    "deadlines": lambda s: with_jobs(s, lambda j: replace(j, deadline=500)),
    "precedence": lambda s: with_jobs(s, lambda j: replace(j, after=["J7"] * (j.id < "J3"))),
    "transport": lambda s: replace(
        s, transport=[Transport(a.id, b.id, 2) for a, b in permutations(s.machines, 2)]
    ),
    "crews": with_crew,
}


@pytest.mark.parametrize("feature", BEYOND_THE_KERNEL)
def test_other_features_go_through_the_plant(feature):
    shop = shop_of(BEYOND_THE_KERNEL[feature](random_line(random.Random(4), 8)))
    refusal = evol.obstacle(shop, "makespan", "kernel")
    assert feature in refusal
    assert "--evaluator simulation" in refusal
    found = solve(shop, "total_completion", 20, parameters={"population_size": 10})
    verdict = verdict_on(shop, found.plan)
    trace, is_feasible = verdict.trace, verdict.is_feasible
    assert (found.statistics["evaluator"], is_feasible) == ("simulation", True)
    assert found.bound <= found.value == objectives(trace)["total_completion"]


def test_the_choice_of_machine_sees_closures_and_setups():
    closed = [Machine("A", unavailable=[(1, 100)]), Machine("B")]
    assert solve(shop_of(Scenario(closed, [job("J", {"A": 2, "B": 5})]))).value == 5
    changeover = [Machine("A", initial_family="red", setups=[Setup("red", "J", 2)]), Machine("B")]
    for time_on_b, objective, value in [(3, "makespan", 3), (9, "total_setup", 0)]:
        shop = shop_of(Scenario(changeover, [job("J", {"A": 2, "B": time_on_b})]))
        assert solve(shop, objective).value == value


def test_a_deadline_outranks_the_objective_and_an_impossible_one_leaves_no_value():
    def best(deadline, **request):
        jobs = [job("short", {"A": 1}), job("long", {"A": 9}, deadline=deadline)]
        return solve(shop_of(Scenario(["A"], jobs)), "total_completion", **request)

    def wants_short_first(ids):
        return ids.index("short")

    assert best(9).value == 9 + 10
    assert best(9, custom_objective=wants_short_first).statistics["custom_objective"] == 1
    hopeless = best(8)
    assert (hopeless.value, hopeless.history[-1]["best"]) == (None, None)
    assert hopeless.plan.order == [1, 0]
    assert best(8, custom_objective=wants_short_first).statistics["custom_objective"] is None


def test_a_custom_objective_gets_the_job_ids(case_study):
    def distance_from_reversed(ids):
        return sum(abs(10 - place - int(name[1:])) for place, name in enumerate(ids)) - 0.5

    found = solve(case_study, iterations=2000, custom_objective=distance_from_reversed)
    assert (found.value, found.bound, found.statistics["custom_objective"]) == (None, None, -0.5)
    first_machine = found.plan.lanes(case_study)[0]
    assert [case_study.operations[k].job for k in first_machine] == list(range(9, -1, -1))


def test_an_interruption_ends_local_optimization_at_once():
    budget, calls = Budget(seconds=600), []

    def objective(ids):
        calls.append(ids)
        budget.interrupted = len(calls) >= 100
        return 0

    shop = shop_of(Scenario(["A"], [job("J", {"A": 1}, copies=200)]))
    settings = {"population_size": 5, "local_probability": 1}
    request = Request(
        objective="makespan", budget=budget, parameters=settings, custom_objective=objective
    )
    assert evol.solve(shop, request).statistics["local_uses"] == 1
    assert len(calls) == 100


def test_sums_that_would_overflow_are_refused():
    shop = shop_of(Scenario(["A"], [job("J", {"A": 10**12}, due=0, weight=10**8)]))
    assert "64 bits" in evol.obstacle(shop, "total_tardiness", None)
    assert evol.obstacle(shop, "makespan", "kernel") is None


@pytest.mark.parametrize(
    ("jobs", "words"),
    [
        ([job("J", {"A": 1}, {"B": 1}, {"A": 1})], "job J returns to the stage of machine A"),
        ([job("J", {"A": 1}, {"B": 1}), job("K", {"A": 1, "B": 1})], "job J returns"),
        ([job("J", {"A": 1}, {"B": 1}), job("K", {"B": 1}, {"A": 1})], "K goes from B to A"),
        ([job("J", {"A": 1}, {"B": 1}, routing="any_order")], "routing: any_order"),
        ([job("J", {"A": 1}, {"B": 1}, routing="concurrent")], "routing: concurrent"),
    ],
)
def test_what_is_no_flow_line_is_refused_with_the_reason(jobs, words):
    shop = shop_of(Scenario(["A", "B"], jobs))
    assert words in METHODS["evol"].obstacle(shop, "makespan", "simulation")
