"""The tabu search's kernels against plain recomputation."""

import random
from itertools import combinations, pairwise

import networkx as nx
import numpy as np
import pytest

from simfactory.compiled.rng import new_rng
from simfactory.model.indexing import shop_of
from simfactory.optimizers.common.replay import fitness
from simfactory.optimizers.special.tabu.construction import Builder
from simfactory.optimizers.special.tabu.graph import by_start, longest_path, new_graph, solution_of
from simfactory.optimizers.special.tabu.network import Solution, network_of, plan_of
from simfactory.optimizers.special.tabu.population import Population
from simfactory.optimizers.special.tabu.relinking import between, distance
from simfactory.optimizers.special.tabu.stretches import estimate, joined, stretch_of
from simfactory.optimizers.special.tabu.walk import Member, Walk, appraise
from simfactory.optimizers.special.tabu.window import Window
from tests.optimizers.test_tabu import HONOURED, NO_BOUND, OBJECTIVES, job_shop, scenario_of
from tests.random_shops import random_scenario


def posed(scenario, objective="makespan"):
    """Return a shop, its network, and a function that builds a schedule."""
    shop = shop_of(scenario)
    network = network_of(shop, objective)
    builder = Builder(shop, objective, network, 0)
    return shop, network, lambda: builder.build(1, lambda: True)


def rich_shop(seed, objective):
    return posed(random_scenario(seed, HONOURED, jobs=10, machines=3, operations=4), objective)


def arcs_of(graph):
    size = len(graph.order)
    return [
        (int(earlier), later)
        for arc in ("job_pred", "machine_pred")
        for later, earlier in enumerate(graph.nodes[arc][:size])
        if earlier < size
    ]


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_moves_close_no_cycle_and_keep_heads_and_tails_exact(objective):
    values = set()
    for seed in range(40):
        shop, network, build = rich_shop(seed, objective)
        walk, fresh = Walk(network, build().solution, new_rng(seed)), new_graph(network)
        graph = walk._graph
        for _ in range(50):
            walk.advance(1, NO_BOUND)
            rank = graph.nodes["rank"]
            assert rank[graph.order].tolist() == list(range(len(graph.order)))
            assert all(rank[earlier] < rank[later] for earlier, later in arcs_of(graph))
            value = appraise(fresh, network, solution_of(graph)).value
            for length in ("end", "tail"):
                assert np.array_equal(graph.nodes[length], fresh.nodes[length])
            values.add((seed, value))
        plan = plan_of(network, solution_of(graph))
        assert longest_path(graph.nodes, network.finals) == fitness(shop, plan, objective)
    assert len(values) > 150, "the walks hardly moved"


def test_junctions_spell_out_exactly_the_precedence_between_jobs():
    for seed in range(20):
        shop, network, _ = posed(random_scenario(seed, ["job_precedence"], jobs=14))
        paths = nx.DiGraph(arcs_of(new_graph(network)))
        paths.add_nodes_from(range(network.first_anchor))
        junctions = range(len(shop.operations), network.first_anchor)
        for job in shop.jobs:
            first = job.operations[0]
            feeding = nx.ancestors(paths.subgraph([first, *junctions]), first) | {first}
            sources = {k for node in feeding for k in paths.pred[node]} - feeding
            assert sources == {shop.jobs[earlier].operations[-1] for earlier in job.after}


def test_estimate_of_an_unchanged_run_is_the_longest_path_through_it():
    _, network, build = posed(job_shop(0, 8, 4))
    graph = new_graph(network)
    plan = plan_of(network, appraise(graph, network, build().solution).solution)
    nodes = graph.nodes
    lane = [np.uint32(k) for k in plan.order if plan.machine[k] == 0]
    for first, last in combinations(range(len(lane)), 2):
        run = lane[first : last + 1]
        front = stretch_of(nodes, run[0])
        for operation in run[1:-1]:
            front = joined(front, stretch_of(nodes, operation))
        free_from = nodes["end"][nodes["machine_pred"][run[0]]]
        tail = nodes["tail"][nodes["machine_succ"][run[-1]]]
        longest = (nodes["end"] - nodes["time"] + nodes["tail"])[run].max()
        assert estimate(free_from, front, stretch_of(nodes, run[-1]), tail) == longest


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_window_measures_the_paths_of_the_whole_schedule(objective):
    gains = 0
    for seed in range(150):
        _, network, build = rich_shop(seed, objective)
        graph = new_graph(network)
        before = appraise(graph, network, build().solution)
        order = by_start(graph)
        span = range(*sorted(random.Random(seed).sample(range(len(order) + 1), 2)))
        window = Window(network, graph, order, span)
        walk = Walk(window.network, window.start, new_rng(seed))
        through = (graph.nodes["end"] - graph.nodes["time"] + graph.nodes["tail"])[order[span]]
        assert through.max() <= walk.best_value <= before.value
        walk.advance(100, NO_BOUND)
        part = walk.finish()
        after = appraise(graph, network, window.paste(part.solution, before.solution))
        assert part.value <= after.value <= before.value
        gains += after.value < before.value
    assert gains > 10


def test_relinking_keeps_shared_orders_and_lands_between_its_ends():
    shop, network, build = posed(job_shop(1, 15, 8))
    origin = build().solution
    guide = Solution(np.arange(len(origin.order), dtype=np.uint32), origin.option)
    child = between(origin, guide, 0.4, new_rng(0))
    whole = distance(network, origin, guide)
    assert 0.2 * whole < distance(network, origin, child) < 0.8 * whole
    assert 0.2 * whole < distance(network, child, guide) < 0.8 * whole
    place = np.argsort(child.order)
    assert all(place[a] < place[b] for a, b in combinations(origin.order, 2) if a < b)
    assert all(place[a] < place[b] for job in shop.jobs for a, b in pairwise(job.operations))


@pytest.mark.parametrize(("progress", "survivors"), [(0.0, [10, 30]), (1.0, [10, 11])])
def test_population_prefers_variety_early_and_value_late(progress, survivors):
    _, network, _ = posed(scenario_of([[{"M": 1}]] * 8))
    option = np.arange(8, dtype=np.uint32)

    def member(value, order):
        return Member(value, 0, Solution(np.array(order, np.uint32), option))

    population = Population(network)
    population.add(member(10, range(8)))
    population.add(member(30, range(7, -1, -1)))
    population.replace(member(11, [1, 0, *range(2, 8)]), progress)
    assert [each.value for each in population.members] == survivors
