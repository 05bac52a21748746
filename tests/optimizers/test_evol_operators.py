import random

import numpy as np

from simfactory.optimizers.papers.evol.operators import cx, ox, pmx, shift, swap
from simfactory.optimizers.papers.evol.population import holds, new_population, replace


def order(digits):
    return np.array([int(digit) - 1 for digit in digits], np.uint32)


def digits(items):
    return "".join(str(item + 1) for item in items)


def cross(operator, donor, other, *cuts):
    child = np.full_like(donor, 99)
    operator(donor, other, *cuts, child, np.full_like(donor, 99))
    return child


def children(operator, one, other, *cuts):
    parents = order(one), order(other)
    return [digits(cross(operator, *pair, *cuts)) for pair in (parents, parents[::-1])]


def test_pmx_maps_the_items_that_the_segment_displaces():
    # 123|4567|89 and 452|1876|93 pair 4 with 1, 5 with 8 and 6 with 7.
    assert children(pmx, "123456789", "452187693", 3, 7) == ["182456793", "423187659"]
    # 1|23|45 and 1|35|24: the displaced 2 maps to 3, which is taken too, and on to 5.
    assert children(pmx, "12345", "13524", 1, 3) == ["12354", "13542"]


def test_ox_fills_in_from_the_second_cut():
    assert children(ox, "123456789", "452187693", 3, 7) == ["218456793", "345187692"]


def test_cx_keeps_one_cycle():
    # The cycle through the first position holds 1, 4, 8, 3 and 2.
    assert children(cx, "123456789", "412876935", 0) == ["123476985", "412856739"]


def test_mutations():
    for mutation, positions, expected in [
        (swap, (1, 4), "153426"),
        (shift, (1, 4), "134526"),
        (shift, (4, 1), "152346"),
    ]:
        mutant = order("123456")
        mutation(mutant, *positions)
        assert digits(mutant) == expected


def test_children_are_permutations_that_inherit_as_they_should():
    rng = random.Random(0)
    for _ in range(500):
        size = rng.randint(1, 12)
        donor, other = (np.array(rng.sample(range(size), size), np.uint32) for _ in range(2))
        begin, end = sorted(rng.sample(range(size + 1), 2))
        for operator in (pmx, ox):
            child = cross(operator, donor, other, begin, end)
            assert sorted(child) == list(range(size))
            assert list(child[begin:end]) == list(donor[begin:end])
        child = cross(cx, donor, other, begin)
        assert sorted(child) == list(range(size))
        assert child[begin] == donor[begin]
        assert all((child == donor) | (child == other))
        for mutation in (swap, shift):
            mutation(child, rng.randrange(size), rng.randrange(size))
            assert sorted(child) == list(range(size))


def test_the_population_stays_sorted_with_newcomers_ahead_of_their_equals():
    population = new_population(3, 3)

    def put(rank, newcomer, value):
        replace(population, rank, order(newcomer), value)
        return [digits(population.orders[row]) for row in population.row_of_rank]

    put(2, "123", 5)
    put(2, "132", 7)
    assert put(2, "213", 5) == ["213", "123", "132"]
    assert put(0, "321", 9) == ["123", "132", "321"]
    assert holds(population, order("132"))
    assert not holds(population, order("213"))
