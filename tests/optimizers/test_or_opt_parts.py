"""The parts of or-opt, each against a slow and plain way to the same answer."""

from itertools import combinations_with_replacement, permutations

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from simfactory.compiled.rng import new_rng
from simfactory.model.shop import NEVER
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.special.no_wait.goal import COUNT, LARGEST, TOTAL, Goal, value_of
from simfactory.optimizers.special.no_wait.line import starts_after
from simfactory.optimizers.special.or_opt import assignment, labels, sequence
from simfactory.optimizers.special.or_opt.circuit import shorter_tour
from simfactory.optimizers.special.or_opt.matrices import FORBIDDEN, order_of, tour_length
from simfactory.optimizers.special.or_opt.subtours import tighten
from simfactory.optimizers.special.or_opt.tour import kick_and_descend, new_walk


def random_lengths(seed, nodes):
    """Nodes lie in clusters, so that the cheapest successors form several cycles."""
    rng = np.random.default_rng(seed)
    cluster = rng.integers(0, 3, nodes)
    lengths = rng.integers(0, 20, (nodes, nodes)) + 15 * (cluster[:, None] != cluster)
    np.fill_diagonal(lengths, FORBIDDEN)
    return lengths


def all_tours(nodes):
    return np.array([(*order, nodes - 1) for order in permutations(range(nodes - 1))])


def lengths_of(lengths, tours):
    return lengths[tours, np.roll(tours, -1, axis=-1)].sum(axis=-1)


def random_timing(seed, jobs, kind):
    rng = np.random.default_rng(seed)
    release = np.append(rng.integers(0, 1 + seed % 3 * 8 * jobs, jobs), 0)
    latest = np.append(rng.integers(-5, 15 * jobs, jobs), NEVER)
    latest[1] = NEVER
    weight = rng.integers(0, 4, jobs + 1) if kind == TOTAL else np.ones_like(latest)
    return sequence.Timing(random_lengths(seed, jobs + 1), release, Goal(kind, latest, weight))


def plain_cost(timing, order):
    delays = timing.delays[np.append(-1, order[:-1]), order]
    return value_of(timing.goal, order, starts_after(delays, timing.release[order]))


@pytest.mark.parametrize("nodes", [2, 3, 9, 40, 600])
def test_the_assignment_equals_scipys_and_its_prices_account_for_any_tour(nodes):
    lengths = random_lengths(nodes, nodes)
    lengths += np.random.default_rng(0).integers(0, 50 * nodes, lengths.shape)
    relaxation = assignment.relax(lengths, Budget(), share=1)
    assert relaxation.bound == lengths[linear_sum_assignment(lengths)].sum()
    tour = assignment.patched(relaxation)
    assert sorted(tour) == list(range(nodes))
    assert relaxation.reduced.min() == 0
    assert lengths_of(lengths, tour) == relaxation.bound + lengths_of(relaxation.reduced, tour)


def test_an_assignment_cut_short_still_gives_a_bound_and_a_tour(monkeypatch):
    lengths = random_lengths(1, 25)
    monkeypatch.setattr(assignment, "_WORK_PER_SLICE", 100)
    relaxation = assignment.relax(lengths, Budget(seconds=0), share=1)
    assert (relaxation.successor < 0).any()
    assert relaxation.bound <= lengths[linear_sum_assignment(lengths)].sum()
    assert sorted(assignment.patched(relaxation)) == list(range(25))


def test_subtour_prices_rule_out_no_arc_of_a_shorter_tour():
    tours, gains = all_tours(8), 0
    for seed in range(20):
        relaxation = assignment.relax(random_lengths(seed, 8), Budget(), share=1)
        known, reduced = assignment.patched(relaxation), relaxation.reduced
        limit, every = lengths_of(reduced, known) + 1, lengths_of(reduced, tours)
        for prices in tighten(reduced, known, Budget()):
            assert prices.bound <= every.min()
            is_dropped = np.ones_like(reduced)
            is_dropped[tuple(prices.arcs_below(limit).T)] = 0
            assert not lengths_of(is_dropped, tours[every < limit]).any()
        gains += prices.bound > 0
    assert gains >= 10


@pytest.mark.parametrize("seed", range(4))
def test_the_circuit_finds_the_shortest_tour_and_then_proves_it(seed):
    lengths = random_lengths(seed, 7)
    best, arcs = int(lengths_of(lengths, all_tours(7)).min()), np.argwhere(lengths < FORBIDDEN)
    found = shorter_tour(lengths, arcs, best + 9, 5.0, Budget())
    assert (found.is_proved, tour_length(lengths, order_of(found.tour))) == (True, best)
    assert shorter_tour(lengths, arcs, best, 5.0, Budget()) == (None, True)
    without_a_node = arcs[(arcs != 3).all(axis=1)]
    assert shorter_tour(lengths, without_a_node, best + 9, 5.0, Budget()) == (None, True)


@pytest.mark.parametrize("nodes", [3, 4, 5, 8])
def test_the_walk_keeps_count_of_its_tours_and_finds_the_shortest(nodes):
    tours = all_tours(nodes)
    for seed in range(20):
        lengths = random_lengths(seed, nodes)
        walk = new_walk(lengths, assignment.neighbours_of(lengths, 10), tours[0], new_rng(seed))
        kick_and_descend(walk, 300, NEVER)
        assert list(walk.tour[walk.place]) == list(range(nodes))
        assert walk.status.length == lengths_of(lengths, walk.tour)
        assert walk.status.best_length == lengths_of(lengths, walk.best)
        assert walk.status.best_length == lengths_of(lengths, tours).min()


@pytest.mark.parametrize("kind", [LARGEST, TOTAL, COUNT])
def test_every_move_is_costed_exactly_and_bounded_from_below(kind):
    for seed in range(12):
        timing, order = random_timing(seed, 7, kind), np.random.default_rng(seed).permutation(7)
        neighbours = assignment.neighbours_of(timing.delays, 3)
        chain = sequence.new_chain(timing, neighbours, order, new_rng(0))
        for cuts in combinations_with_replacement(range(8), 4):
            head, front, middle, back, tail = np.split(order, cuts)
            if len(front) and len(back):
                cost = plain_cost(timing, np.concatenate([head, back, middle, front, tail]))
                assert sequence.cost_at_least(timing, chain, cuts) <= cost
                assert sequence.cost_of_move(timing, chain, cuts, cost) == cost
                assert sequence.cost_of_move(timing, chain, cuts, cost - 1) >= cost


@pytest.mark.parametrize("kind", [LARGEST, TOTAL, COUNT])
def test_the_dynamic_program_equals_exhaustive_search(kind):
    orders = all_tours(7)[:, :-1]
    for seed in range(12):
        timing = random_timing(seed, 6, kind)
        best = min(plain_cost(timing, order) for order in orders)
        for limit in (best + 1, NEVER):
            found = labels.settle(timing, limit, Budget())
            assert found.value == plain_cost(timing, found.order) == best
        assert labels.settle(timing, best, Budget()) == (best, None)


def test_prices_do_not_cut_off_the_best_makespan():
    for seed in range(20):
        delays, release, _ = random_timing(seed, 8, LARGEST)
        timing = sequence.Timing(delays, release, Goal(LARGEST, -delays[:, -1], np.ones(9, int)))
        best = labels.settle(timing, NEVER, Budget()).value
        prices = assignment.relax(delays, Budget(), share=1)
        assert labels.settle(timing, best + 1, Budget(), prices).value == best


def test_the_dynamic_program_gives_up_on_too_many_labels():
    assert labels.settle(random_timing(0, 30, TOTAL), NEVER, Budget()) is None
