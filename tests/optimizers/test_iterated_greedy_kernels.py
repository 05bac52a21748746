"""The kernels of the iterated greedy search, against the plant and against plain enumeration."""

import random
from itertools import pairwise, permutations

import numpy as np
import pytest

from simfactory.compiled.rng import new_rng
from simfactory.model.indexing import shop_of
from simfactory.model.scenario import OBJECTIVES
from simfactory.optimizers.common.replay import fitness
from simfactory.optimizers.special.iterated_greedy import blocking, neighbours, recurrence, taillard
from simfactory.optimizers.special.iterated_greedy.beam import ends_of, search_beam
from simfactory.optimizers.special.iterated_greedy.halves import anneal_order, estimate, new_halves
from simfactory.optimizers.special.iterated_greedy.hybrid import (
    decode,
    hybrid_of,
    hybrid_plan,
    new_loading,
)
from simfactory.optimizers.special.iterated_greedy.polishing import Polisher, graph_of
from simfactory.optimizers.special.iterated_greedy.prices import prices_of
from simfactory.optimizers.special.iterated_greedy.serial import serial_of, serial_plan
from tests.flow_lines import hybrid_line, serial_line, uniform_line


def shuffled(rng, size):
    return np.array(rng.sample(range(size), size))


def insertions(order, source, length=1):
    run = slice(source, source + length)
    rest = np.delete(order, run)
    return [np.insert(rest, target, order[run]) for target in range(len(rest) + 1)]


def value_of(shop, order, objective):
    return fitness(shop, serial_plan(shop, np.array(order)), objective)


@pytest.mark.parametrize(("scale", "kind"), [(1, np.uint16), (10**9, np.int64)])
def test_accelerated_moves_are_the_best_that_the_plant_finds(scale, kind):
    rng = random.Random(1)
    for case in range(60):
        size, objective = rng.randint(1, 6), ("makespan", "max_lateness")[case % 2]
        shop = shop_of(serial_line(rng, size, rng.randint(1, 4), {"releases"}, scale))
        dues = [job.due for job in shop.jobs] if case % 2 else None
        line = taillard.new_taillard(serial_of(shop), dues)
        if line.time.dtype != kind:
            continue  # All its times are zero.
        order, picks = shuffled(rng, size), shuffled(rng, size)[:3]
        moves = [moved for source in picks for moved in insertions(order, source)]
        best = min(value_of(shop, moved, objective) for moved in moves)
        assert taillard.relocate(line, order, picks, False, new_rng(case)) == best
        assert value_of(shop, order, objective) == best


@pytest.mark.parametrize("scale", [1, 10**9])
def test_moves_of_runs_between_finite_stores_are_the_best_that_the_plant_finds(scale):
    rng = random.Random(2)
    for case in range(120):
        size, objective = rng.choice([1, 3, 6, 9, 14]), ("makespan", "max_lateness")[case % 2]
        features = {"stores", rng.choice(["releases", "late_machines", "order"])}
        shop = shop_of(serial_line(rng, size, rng.randint(2, 5), features, scale))
        dues = [job.due for job in shop.jobs] if case % 2 else None
        line = blocking.new_blocking(serial_of(shop), dues)
        length = rng.randint(1, min(size, 4))
        order, picks = shuffled(rng, size), shuffled(rng, size - length + 1)[:2]
        moves = [moved for source in picks for moved in insertions(order, source, length)]
        best = min(value_of(shop, moved, objective) for moved in moves)
        assert blocking.move_run(line, order, picks, length) == best
        assert value_of(shop, order, objective) == best


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_recurrence_agrees_with_the_plant_on_setups_and_stores(objective):
    rng = random.Random(objective)
    for case in range(50):
        features = set(rng.sample(["releases", "setups", "stores"], rng.randint(1, 3)))
        size = rng.choice([1, 2, 4, 5, 6, 7])
        shop = shop_of(serial_line(rng, size, rng.randint(1, 4), features))
        line = recurrence.new_recurrence(serial_of(shop), shop, objective)
        order, source = shuffled(rng, size), rng.randrange(size)
        best = min(value_of(shop, moved, objective) for moved in insertions(order, source))
        assert recurrence.relocate(line, order, np.array([source]), False, new_rng(case)) == best
        assert value_of(shop, order, objective) == best


@pytest.mark.parametrize("features", [{"setups"}, {"stores"}, {"releases", "setups", "stores"}])
def test_the_recurrence_tries_every_position_of_an_order_longer_than_its_lanes(features):
    rng = random.Random(3)
    shop = shop_of(serial_line(rng, 70, 3, features))
    line = recurrence.new_recurrence(serial_of(shop), shop, "total_completion")
    order = shuffled(rng, 70)
    for _ in range(2):
        best = min(value_of(shop, moved, "total_completion") for moved in insertions(order, 69))
        assert recurrence.relocate(line, order, np.array([69]), True, new_rng(0)) == best


@pytest.mark.parametrize(
    "features", [(), ("releases",), ("skips", "unrelated"), ("skips", "order")]
)
def test_hybrid_decodings_agree_with_each_other_and_with_the_plant(features):
    rng = random.Random(4)
    for case in range(40):
        size = rng.randint(1, 9) if case else 140
        shop = shop_of(hybrid_line(rng, size, rng.randint(1, 4), set(features)))
        forward = hybrid_of(shop)
        assert forward.is_uniform or features
        for line in (forward, forward.mirrored())[: 1 + forward.is_reversible]:
            order = shuffled(rng, size)
            before = decode(line, order, new_loading(line))
            near = neighbours.new_neighbours(line)
            value = neighbours.relocate(near, order, shuffled(rng, size), False, new_rng(case))
            assert value == fitness(shop, hybrid_plan(shop, line, order), "makespan") <= before


def test_a_sweep_without_heat_never_adds_weight_to_the_paths():
    rng, improved = random.Random(6), 0
    for features in [set(), {"skips", "releases"}, {"unrelated"}] * 4:
        shop = shop_of(hybrid_line(rng, 12, 3, features))
        line = hybrid_of(shop)
        plan = hybrid_plan(shop, line, shuffled(rng, 12))
        polisher = Polisher(shop, line, graph_of(shop, line), plan, new_rng(0))
        totals = []
        for _ in range(6):
            polisher.advance(1, 2.0, 0.0)
            totals.append(polisher.total)
        assert all(later <= earlier * (1 + 1e-9) for earlier, later in pairwise(totals))
        assert polisher.value == fitness(shop, polisher.plan(), "makespan")
        improved += polisher.value < fitness(shop, plan, "makespan")
    assert improved >= 9


def test_a_beam_with_room_for_all_finds_and_proves_the_best_order():
    rng = random.Random(5)
    for _ in range(6):
        shop = shop_of(serial_line(rng, 5, 4, {"late_machines"}))
        line = serial_of(shop)
        for objective in ("total_completion", "makespan"):
            best = min(value_of(shop, order, objective) for order in permutations(range(5)))
            found = search_beam(line, objective, 120, best + 5, 1.0, lambda: True)
            assert value_of(shop, found.order, objective) == best
        assert found.is_exhaustive
        assert search_beam(line, "makespan", 120, best, 1.0, lambda: True) == (None, True)
        assert not search_beam(line, "makespan", 1, 10 * best, 1.0, lambda: True).is_exhaustive


def test_profiles_end_the_jobs_when_the_plant_does():
    rng = random.Random(8)
    for case in range(60):
        features = set(rng.sample(["releases", "setups", "stores"], rng.randint(1, 3)))
        size = rng.randint(1, 12) if case else 40
        shop = shop_of(serial_line(rng, size, rng.randint(1, 4), features))
        order, line = shuffled(rng, size), serial_of(shop)
        ends = ends_of(line, order)
        assert ends.sum() == value_of(shop, order, "total_completion")
        assert ends[-1] == value_of(shop, order, "makespan") <= line.horizon


@pytest.mark.parametrize("objective", ["makespan", "total_completion", "total_tardiness"])
def test_profile_fitting_with_room_for_all_finds_the_best_order_and_claims_no_proof(objective):
    rng = random.Random(objective)
    for features in ({"releases", "stores"}, {"setups"}, {"releases", "setups", "stores"}):
        shop = shop_of(serial_line(rng, 5, 4, features))
        line, order = serial_of(shop), shuffled(rng, 5)
        prices = prices_of(shop, line, objective, [(order, ends_of(line, order))])
        best = min(value_of(shop, each, objective) for each in permutations(range(5)))
        found = search_beam(line, objective, 120, line.horizon, 1.0, lambda: True, prices)
        assert value_of(shop, found.order, objective) == best
        assert not found.is_exhaustive


def idle_by_stage(times, widths, counted):
    """Return how long each stage waits for its first operations, with the jobs in this order."""
    arrivals, idle = [(0, job) for job in times], []
    for stage, width in enumerate(widths):
        free, ends, waits = [0] * width, [], []
        for arrival, job in arrivals:
            freed = free.pop(free.index(min(free)))
            waits.append(max(0, arrival - freed))
            free.append(max(arrival, freed) + times[job][stage])
            ends.append((free[-1], job))
        arrivals = sorted(ends)
        idle.append(sum(waits[:counted]))
    return idle


@pytest.mark.parametrize("jobs", [40, 41])
def test_the_halves_keep_the_idle_times_of_their_order(jobs):
    widths = [2, 3, 1, 3]
    line = hybrid_of(shop_of(uniform_line(random.Random(jobs), jobs, widths)))
    halves = new_halves(line, np.arange(jobs), new_rng(0))
    anneal_order(halves, 0, 0.0, 1.0)
    assert halves.orders[0].tolist() == list(range(jobs))
    first = estimate(halves)
    anneal_order(halves, 200, 0.5, 2.0)
    order, half, times = halves.orders[0].tolist(), jobs // 2, line.stage_times.tolist()
    assert sorted(order) == list(range(jobs))
    assert halves.orders[1].tolist() == order[::-1]
    front = {job: times[job] for job in order[: half + 2]}
    back = {job: times[job][::-1] for job in order[half - 2 :][::-1]}
    assert halves.idle[0].tolist() == idle_by_stage(front, widths, half)
    assert halves.idle[1].tolist() == idle_by_stage(back, widths[::-1], jobs - half)[::-1]
    assert estimate(halves) < first
