"""The iterated greedy search as a whole: optima, budgets, incumbents and coverage."""

import random
from dataclasses import replace
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest

import simfactory as sf
from simfactory.model.indexing import shop_of
from simfactory.model.plan import Plan
from simfactory.model.scenario import OBJECTIVES
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.common.replay import fitness
from simfactory.optimizers.registry import METHODS
from simfactory.optimizers.special import iterated_greedy
from simfactory.optimizers.special.iterated_greedy.serial import serial_plan
from tests.flow_lines import hybrid_line, serial_line, uniform_line
from tests.random_shops import random_scenario

ORDERS_ALONE = {"graph_share": 0}


def solve(shop, objective="makespan", iterations=40, **request):
    request.setdefault("budget", Budget(iterations=iterations))
    found = iterated_greedy.solve(shop, Request(objective=objective, **request))
    assert found.bound <= found.value == fitness(shop, found.plan, objective)
    return found


def line_of(times, **settings):
    names = [f"M{k}" for k in range(len(times[0]))]
    jobs = [
        sf.Job(f"J{j}", [sf.Operation(m, {m: time}) for m, time in zip(names, row, strict=True)])
        for j, row in enumerate(times)
    ]
    return shop_of(sf.Scenario([sf.Machine(name) for name in names], jobs, **settings))


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("features", [set(), {"releases"}, {"releases", "setups", "stores"}])
def test_it_finds_the_best_order_of_a_small_serial_line(objective, features):
    rng = random.Random(objective)
    for size, machines in [(1, 3), (3, 1), (5, 4)]:
        shop = shop_of(serial_line(rng, size, machines, features))
        plans = (serial_plan(shop, np.array(order)) for order in permutations(range(size)))
        assert solve(shop, objective).value == min(fitness(shop, p, objective) for p in plans)


def test_the_best_order_is_called_optimal_only_where_one_order_is_required():
    times = [[1, 4, 4, 1], [4, 1, 1, 4]]
    strict, free = line_of(times, same_order=True), line_of(times)
    found = solve(strict)
    assert (found.value, found.bound) == (14, 14)
    # The second job overtakes the first between the middle machines.
    overtaking = Plan([0, 1, 4, 5, 6, 7, 2, 3], [0, 1, 2, 3] * 2)
    assert fitness(free, overtaking, "makespan") == 12
    found = solve(free)
    assert found.value == 14
    assert found.bound <= 12
    assert solve(free, incumbent=overtaking).plan is overtaking


def test_the_graph_search_reaches_the_optimum_of_walas_case():
    shop = shop_of(sf.load(Path(__file__).parents[2] / "scenarios/wala_case_study.yaml"))
    assert solve(shop, iterations=2000, workers=2).value == 194


def test_hybrid_lines_of_every_kind_run_in_the_plant_as_proposed():
    rng = random.Random(1)
    kinds = ["releases", "late_machines", "skips", "unrelated", "order"]
    for _ in range(40):
        features = set(rng.sample(kinds, rng.randint(0, 3)))
        shop = shop_of(hybrid_line(rng, rng.randint(1, 12), rng.randint(1, 4), features))
        orders = solve(shop, iterations=5, parameters=ORDERS_ALONE)
        assert solve(shop, iterations=5, incumbent=orders.plan).value <= orders.value


@pytest.mark.parametrize("scale", [1, 10**9])
def test_a_long_hybrid_line_is_fitted_in_halves_and_runs_as_proposed(scale):
    shop = shop_of(uniform_line(random.Random(4), 60, [3, 4, 3, 3, 3, 3], scale))
    orders = solve(shop, iterations=20, parameters=ORDERS_ALONE)
    found, again = (solve(shop, iterations=300, workers=2) for _ in range(2))
    assert found.statistics["decoding"] == "halves"
    assert found.statistics["iterations"] == 300
    assert found.value < orders.value
    assert vars(found.plan) == vars(again.plan)
    bests = [row["best"] for row in found.history]
    assert bests == sorted(bests, reverse=True)


@pytest.mark.parametrize("objective", ["makespan", "total_completion", "total_tardiness"])
def test_beams_run_on_a_line_with_stores_setups_and_releases_and_repeat(objective):
    shop = shop_of(serial_line(random.Random(5), 40, 5, {"stores", "setups", "releases"}))
    first, again = (solve(shop, objective, workers=2, bound=-1) for _ in range(2))
    assert first.statistics["beam_width"] >= 16
    assert vars(first.plan) == vars(again.plan)


def test_large_ticks_take_the_wide_lanes():
    rng = random.Random(7)
    serial = shop_of(serial_line(rng, 8, 3, {"stores"}, 10**9))
    assert solve(serial, "total_tardiness", 5, bound=-1).value > 2**32
    assert solve(shop_of(hybrid_line(rng, 8, 3, scale=10**9)), iterations=5, bound=0).value > 2**32


def test_whatever_random_shop_it_takes_runs_as_proposed():
    shops = [shop_of(random_scenario(seed, operations=2)) for seed in range(300)]
    taken = [
        shop for shop in shops if not METHODS["iterated-greedy"].obstacle(shop, "makespan", None)
    ]
    assert len(taken) > 10
    for shop in taken:
        solve(shop, iterations=3, parameters=ORDERS_ALONE)


@pytest.mark.parametrize(
    ("make", "objective"),
    [(serial_line, "makespan"), (serial_line, "total_tardiness"), (hybrid_line, "makespan")],
)
def test_a_seed_repeats_its_schedule(make, objective):
    shop = shop_of(make(random.Random(2), 40, 8))
    first, again = (solve(shop, objective, seed=1, workers=3, bound=-1) for _ in range(2))
    assert (vars(first.plan), first.statistics) == (vars(again.plan), again.statistics)
    assert first.statistics["iterations"] == 40
    bests = [row["best"] for row in first.history]
    assert bests == sorted(bests, reverse=True)


@pytest.mark.parametrize("make", [serial_line, hybrid_line])
def test_it_stops_at_a_given_bound_and_has_a_schedule_when_interrupted(make):
    shop = shop_of(make(random.Random(3), 30, 6))
    reachable = solve(shop, iterations=1, parameters=ORDERS_ALONE).value
    interrupted = Budget(iterations=10**12)
    interrupted.interrupted = True
    assert solve(shop, budget=interrupted).statistics["iterations"] == 0
    request = Request(objective="makespan", budget=Budget(iterations=10**12), bound=reachable)
    assert iterated_greedy.solve(shop, request).value <= reachable


def test_obstacles_name_their_cause():
    rng = random.Random(4)
    serial, hybrid = serial_line(rng, 3, 2), hybrid_line(rng, 3, 2)
    blocking = [replace(m, input_store=0, output_store=0) for m in hybrid.machines]
    backward = replace(serial.jobs[0], id="back", operations=serial.jobs[0].operations[::-1])
    cases = [
        (replace(serial, jobs=[replace(serial.jobs[0], deadline=99)]), "makespan", "deadlines"),
        (replace(serial, jobs=[*serial.jobs, backward]), "makespan", "no common direction"),
        (replace(hybrid, machines=blocking), "makespan", "finite stores on a line with alt"),
        (hybrid, "total_completion", "minimizes makespan, not total_completion"),
    ]
    for scenario, objective, words in cases:
        assert words in METHODS["iterated-greedy"].obstacle(shop_of(scenario), objective, None)
    assert "no simulation" in METHODS["iterated-greedy"].obstacle(
        shop_of(serial), "makespan", "simulation"
    )
