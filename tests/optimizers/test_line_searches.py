"""The beam search, CP-SAT and auto on lines, against trying every assignment."""

import pytest

import simfactory as sf
from simfactory.model.line import IMPOSSIBLE, line_of
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.lines.beam.explorer import Explorer, graphs_of
from simfactory.optimizers.lines.goal import Goal
from tests.random_lines import KINDS, optimum, random_line


def solved(line, **options):
    return sf.solve(line, **{"iterations": 300, "workers": 1, "progress": False, **options})


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("objective", ["cycle_time", "stations"])
def test_small_lines_are_solved_and_proved(kind, objective):
    for seed in range(12):
        required = {"cycle_time": 13} if objective == "stations" or seed % 3 == 0 else {}
        line = random_line(seed, kind, **required)
        best = optimum(line, objective)
        assert solved(line, algorithm="beam", objective=objective).objective.value == best, seed
        for algorithm in ("cp-sat", "auto"):
            proved = solved(line, algorithm=algorithm, objective=objective)
            status = "infeasible" if best is None else "optimal"
            assert (proved.objective.value, proved.status) == (best, status), seed


def test_the_fewest_stations_when_their_number_is_left_open():
    # Longest first needs three stations: 5 + 4, 4 + 3 + 2, and 2.
    tasks = [sf.Task(f"T{k}", time) for k, time in enumerate([5, 4, 4, 3, 2, 2])]
    result = solved(sf.AssemblyLine(tasks=tasks, cycle_time=10), algorithm="beam")
    assert (result.objective.value, result.status) == (2, "optimal")


def test_auto_smooths_a_line():
    line = random_line(1, "by_worker")
    found = solved(line, objective="smoothness", iterations=20_000).objective.value
    assert found == pytest.approx(optimum(line, "smoothness"))


def test_the_same_seed_workers_and_iterations_give_the_same_assignment():
    line = random_line(0, "by_worker", tasks=40, stations=8)
    first, second = (solved(line, algorithm="beam", workers=2).assignment for _ in range(2))
    assert first == second


@pytest.mark.parametrize("kind", KINDS)
def test_every_pass_of_the_beam_keeps_precedence_wherever_it_turns(kind):
    line = random_line(3, kind, tasks=30, stations=6)
    view = line_of(line)
    goal = Goal(view, Request(objective="cycle_time", budget=Budget()))
    turns = set()
    for seed in range(20):
        explorer = Explorer(goal, graphs_of(view), 8, seed, 0)
        explorer.work(10**5)
        turns.add(int(explorer._state.turn))
        found, times = explorer.found, view.table(6)
        loads = [0] * 6
        for task, station in enumerate(found.station):
            assert all(found.station[earlier] <= station for earlier in view.after[task])
            time = times[task, found.worker[station] if found.worker else station]
            assert time != IMPOSSIBLE
            loads[station] += time
        assert max(loads) <= explorer._state.cycle_time
    assert turns == {1, 2, 3, 6}


def test_the_many_short_passes_of_a_tiny_line_count_as_effort():
    view = line_of(random_line(0, "by_station"))
    goal = Goal(view, Request(objective="cycle_time", budget=Budget()))
    goal.bound, goal.value = 1, 2
    explorer = Explorer(goal, graphs_of(view), 8, 0, 0)
    explorer.work(10_000)
    assert 1 < explorer.passes <= 101
