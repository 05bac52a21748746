import pytest

import simfactory as sf
from simfactory.analysis.judge.line_verdict import in_units
from simfactory.model.line import line_of
from simfactory.optimizers.lines.bounds import (
    cycle_time_bound,
    lower_bound,
    stations_bound,
    why_infeasible,
)
from simfactory.optimizers.lines.filling import filled
from simfactory.optimizers.lines.replay import verdict_on_line
from tests.random_lines import KINDS, optimum, random_line


def line_with(times, *, chained=False, **settings):
    tasks = [
        sf.Task(f"T{k}", time, after=[f"T{k - 1}"] if chained and k else [])
        for k, time in enumerate(times)
    ]
    return line_of(sf.AssemblyLine(tasks=tasks, **settings))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("objective", ["cycle_time", "smoothness", "stations"])
def test_no_assignment_is_below_a_bound_or_against_a_proof(kind, objective):
    checked = 0
    for seed in range(25):
        scenario = random_line(seed, kind, tasks=5, cycle_time=7 + seed % 8)
        line, best = line_of(scenario), optimum(scenario, objective)
        if best is not None:
            assert why_infeasible(line) is None, seed
            assert in_units(line, objective, lower_bound(line, objective)) <= best + 1e-9, seed
            checked += 1
    assert checked >= 5


@pytest.mark.parametrize(
    ("times", "chained", "stations", "bound"),
    [
        ([3, 3, 3, 2], False, 2, 6),  # the mean load
        ([9, 1, 1], False, 2, 9),  # the longest task
        ([5, 5, 5], False, 2, 10),  # two of three share a station
        ([2, 5, 2], True, 2, 7),  # the middle task joins a neighbour
        ([4, 4, 2], False, 2, 6),  # every load is even
    ],
)
def test_each_argument_raises_the_cycle_time_bound(times, chained, stations, bound):
    assert cycle_time_bound(line_with(times, chained=chained), stations) == bound


@pytest.mark.parametrize(("times", "bound"), [([7] * 4, 4), ([5] * 7, 4), ([4] * 6, 2)])
def test_tasks_above_a_half_or_a_third_raise_the_station_bound(times, bound):
    assert stations_bound(line_with(times), 12) == bound


def test_the_reason_for_infeasibility_is_named():
    assert why_infeasible(line_with([1, 2.5], cycle_time=2)) == (
        "T1 takes 2.5, more than the cycle time of 2."
    )
    assert why_infeasible(line_with([5, 5, 5], stations=2, cycle_time=9)) == (
        "A cycle time of 9 needs at least 3 stations. With 2, it is at least 10."
    )
    assert why_infeasible(line_with([{"S2": 1}, {"S1": 1}], chained=True, stations=2)) == (
        "T1 needs T0, which cannot be done before S2, and no station from there on can do T1."
    )


def test_filling_finds_a_feasible_plan_wherever_stations_allow_one():
    for seed in range(40):
        line = line_of(random_line(seed, "by_station", tasks=10, stations=4))
        is_feasible = verdict_on_line(line, filled(line, "cycle_time")).is_feasible
        assert is_feasible == (why_infeasible(line) is None), seed
