import math
import subprocess
import sys
from itertools import pairwise

import pytest

from simfactory.model.errors import InputError
from simfactory.optimizers.papers.evol import Parameters, evolve
from simfactory.optimizers.papers.evol.permutations import number_of, sort_key
from simfactory.optimizers.papers.evol.trains import MAX_HISTORY_ROWS, adapted, unary_probabilities

ON_A_CIRCLE = [(math.cos(k * math.pi / 6), math.sin(k * math.pi / 6)) for k in range(0, 60, 5)]
NO_UNARY = {"swap_probability": 0, "shift_probability": 0, "local_probability": 0}


def tour_length(towns):
    return sum(math.dist(*leg) for leg in pairwise([*towns, towns[0]]))


def disorder(numbers):
    return sum(abs(number - position) for position, number in enumerate(numbers))


def test_the_shortest_tour_of_a_circle_is_its_polygon():
    found = evolve(tour_length, ON_A_CIRCLE, iterations=3000)
    assert found.value == pytest.approx(24 * math.sin(math.pi / 12))
    assert found.value == tour_length(found.order) == found.history[-1]["best"]


def test_the_seed_settles_every_order_that_is_tried():
    def tried(seed):
        seen = []
        evolve(
            lambda order: seen.append(order) or disorder(order), range(9), iterations=50, seed=seed
        )
        return seen

    assert tried(1) == tried(1) != tried(2)
    assert all(sorted(order) == list(range(9)) for order in tried(3))


@pytest.mark.parametrize("size", [1, 2, 6])
def test_a_few_items_are_enumerated_without_waiting_for_the_limit(size):
    found = evolve(disorder, reversed(range(size)), time_limit=600)
    assert found.order == list(range(size))
    assert found.statistics["evaluations"] == math.factorial(size)


def test_with_no_time_at_all_the_given_order_comes_back():
    found = evolve(disorder, range(20, 0, -1), time_limit=0)
    assert (found.order, found.statistics["evaluations"]) == (list(range(20, 0, -1)), 1)


def test_local_optimization_alone_sorts_and_searches_no_order_twice():
    settings = NO_UNARY | {"local_probability": 1, "population_size": 2, "restart_after": None}
    found = evolve(disorder, range(14, -1, -1), iterations=300, **settings)
    assert found.value == 0
    assert found.statistics["local_uses"] == found.statistics["local_successes"] + 1


def test_a_child_that_is_already_a_member_is_not_evaluated():
    counts = evolve(disorder, range(8), iterations=400, population_size=10, **NO_UNARY).statistics
    assert counts["duplicates"] > 0
    assert counts["evaluations"] + counts["duplicates"] == 10 + 2 * 400
    assert counts["pmx_uses"] + counts["ox_uses"] + counts["cx_uses"] == 400


def test_probabilities_follow_the_papers_formulas():
    # The weights are 0.5 * 1.25, 0.25 * 1.5 and, for an unused operator, 0.25.
    assert adapted([0.5, 0.25, 0.25], [5, 4, 0], [10, 4, 0], 0.5) == [0.5, 0.3, 0.2]
    slopes = Parameters(swap_slope=0.05, shift_slope=-0.1, local_slope=0.2)
    assert unary_probabilities(slopes, 10) == [pytest.approx(0.7), 0, 1]


def test_history_has_a_row_for_each_train_and_shows_the_adaptation():
    def history(**settings):
        return evolve(
            tour_length, ON_A_CIRCLE, iterations=250, train_length=100, **settings
        ).history

    rows = history()
    assert [(row["train"], row["iterations"]) for row in rows] == [
        (0, 0),
        (1, 100),
        (2, 200),
        (3, 250),
    ]
    assert rows[1]["ox_probability"] == pytest.approx(1 / 3)
    assert rows[2]["ox_probability"] != pytest.approx(1 / 3)
    assert history(adaptation_rate=0)[3]["ox_probability"] == pytest.approx(1 / 3)


def test_history_is_thinned_evenly_and_restarts_keep_the_best():
    found = evolve(tour_length, ON_A_CIRCLE, iterations=2500, train_length=1, population_size=5)
    assert len(found.history) <= MAX_HISTORY_ROWS
    assert [row["train"] for row in found.history] == list(range(0, 2501, 4))
    assert found.statistics["restarts"] > 0
    assert all(a["best"] >= b["best"] for a, b in pairwise(found.history))
    assert any(row["population_best"] > row["best"] for row in found.history)


def test_keys_sort_as_their_numbers_do():
    numbers = [-math.inf, -1e300, -2, -1e-300, 0, 1e-300, 0.1, 1, 2**53, math.inf]
    keys = [sort_key(number) for number in numbers]
    assert keys == sorted(set(keys))
    assert [number_of(key) for key in keys] == numbers


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"objective": lambda order: None}, "returned None; expected a number"),
        ({"objective": lambda order: math.nan}, "returned nan; expected a number"),
        ({"items": []}, "items is empty"),
        ({"time_limit": -1}, "time_limit is -1; expected a number of at least 0"),
        ({"population": 9}, "did you mean 'population_size'"),
        ({"elite_size": 50}, "elite_size is 50; expected less than population_size, which is 50"),
        ({"pmx_probability": 0.9}, "add up to 1.23333; expected at most 1"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        evolve(**{"objective": disorder, "items": range(9), "iterations": 1} | arguments)


def test_importing_the_method_does_not_import_numba():
    script = "import sys, simfactory.optimizers.papers.evol; print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"
