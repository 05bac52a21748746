import math
import os
import signal
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import simfactory as sf
from simfactory.model.line import line_of
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.papers.kangaroo import Parameters
from simfactory.optimizers.papers.kangaroo.partition import destination
from simfactory.optimizers.papers.kangaroo.search import KangarooSearch
from simfactory.optimizers.papers.kangaroo.steps import evaluate, propose, settle
from tests.random_lines import KINDS, optimum, random_line

BICYCLE = Path(__file__).parents[2] / "scenarios/bicycle_assembly.yaml"
PAPER = {"start": "random", "return_after": None}


def kangaroo(line, iterations=20_000, workers=1, **options):
    return sf.solve(
        line,
        algorithm="kangaroo",
        iterations=iterations,
        workers=workers,
        progress=False,
        **options,
    )


def walker_on(scenario, **parameters):
    line = line_of(scenario)
    request = Request(objective="cycle_time", budget=Budget())
    return KangarooSearch(line, request, Parameters(**parameters))._walkers(
        line.stations, -1, None
    )[0]


def trials(walker, count):
    """Yield the value of each partition on trial, before it is kept or undone."""
    state = walker.problem.tasks, walker.partition, walker.walk
    for _ in range(count):
        propose(*state)
        yield (value := evaluate(walker.partition, walker.problem.rules))
        settle(*state, value)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("objective", "settings"),
    [("cycle_time", {}), ("smoothness", {"cycle_time": 13}), ("stations", {"cycle_time": 13})],
)
def test_finds_the_optimum_of_small_lines(kind, objective, settings):
    for seed in range(8):
        line = random_line(seed, kind, **settings)
        result, best = kangaroo(line, objective=objective), optimum(line, objective)
        assert result.objective.value == pytest.approx(best), seed
        assert result.feasible == (best is not None)
        assert (result.assignment is None) == (best is None)


@pytest.mark.parametrize("descent", ["all", "most_loaded"])
def test_both_variants_converge_from_a_random_partition(descent):
    for seed in range(8):
        line = random_line(seed, "by_station")
        result = kangaroo(line, parameters={**PAPER, "descent": descent})
        assert result.objective.value == optimum(line, "cycle_time"), seed


@pytest.mark.parametrize("kind", KINDS)
def test_the_lists_hold_exactly_the_well_defined_shifts(kind):
    scenario = random_line(1, kind, tasks=14, stations=4)
    line, walker = line_of(scenario), walker_on(scenario)
    partition = walker.partition
    for _ in range(300):
        walker.run(walker.tally.iterations + 3)
        at = partition.station.tolist()
        left = {(t, s - 1) for t, s in enumerate(at) if all(at[p] < s for p in line.after[t])}
        right = {(t, s + 1) for t, s in enumerate(at) if all(at[f] > s for f in line.followers[t])}
        listed = [
            (shift // 2, destination(partition, shift))
            for row, count in zip(partition.shifts, partition.shift_count, strict=True)
            for shift in row[:count]
        ]
        assert sorted(listed) == sorted(move for move in left | right if 0 <= move[1] < 4)
        times = line.table(4)[np.arange(14), partition.performer[at]]
        assert partition.load.tolist() == np.bincount(at, times.clip(0), 4).tolist()
        assert partition.impossible.tolist() == np.bincount(at, times < 0, 4).tolist()
    assert walker.tally.jumps and walker.tally.accepted and walker.tally.returns


def test_a_jump_comes_after_a_times_floor_n_over_m_and_only_it_may_worsen():
    walker = walker_on(random_line(2, "uniform", tasks=14, stations=4), patience=2, **PAPER)
    counter, current, jumps = 1, walker.improvements[0].value, 0
    for value in trials(walker, 2000):
        assert (walker.tally.stalled, tuple(walker.walk.value)) == (counter, current)
        is_jump = counter >= 2 * (14 // 4)
        if is_jump or value <= current:
            counter, current = counter * (value == current), value
        counter, jumps = counter + 1, jumps + is_jump
    assert walker.tally.jumps == jumps > 0


@pytest.mark.parametrize(("descent", "expected"), [("most_loaded", {True}), ("all", {True, False})])
def test_the_second_variant_descends_from_the_most_loaded_and_jumps_from_any(descent, expected):
    scenario = random_line(2, "uniform", tasks=14, stations=4)
    walker, times = walker_on(scenario, descent=descent), line_of(scenario).times[:, 0]
    tally, from_heaviest = walker.tally, {"descent": set(), "jump": set()}
    for _ in trials(walker, 1000):
        before = walker.partition.load.copy()
        before[[tally.origin, tally.target]] += times[tally.task], -times[tally.task]
        phase = "jump" if tally.stalled >= 6 else "descent"
        from_heaviest[phase].add(before[tally.origin] == before.max())
    assert from_heaviest == {"descent": expected, "jump": {True, False}}


def test_the_way_to_the_optimum_may_lead_through_an_impossible_station():
    tasks = [sf.Task("a", {"S1": 9, "S3": 2}), sf.Task("b", {"S2": 1})]
    result = kangaroo(sf.AssemblyLine(3, tasks))
    assert result.objective.value == 2
    stuck = walker_on(sf.AssemblyLine(3, tasks))
    stuck.run(100)
    assert stuck.tally.infeasible > 0
    assert stuck.best_plan().station == [2, 1]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("objective", ["cycle_time", "smoothness", "stations"])
def test_the_simulation_drives_the_same_search(kind, objective):
    line = random_line(5, kind, tasks=9, stations=4, cycle_time=16, paced=kind == "uniform")
    options = {"objective": objective, "parameters": {"start": "random"}, "workers": 2}
    kernel, simulated = (
        kangaroo(line, 60, evaluator=e, **options) for e in ("kernel", "simulation")
    )
    assert simulated.statistics["evaluator"] == "simulation"
    assert simulated.assignment == kernel.assignment
    for count in ("iterations", "jumps", "accepted", "infeasible"):
        assert simulated.statistics[count] == kernel.statistics[count]


def test_workers_stay_as_listed_or_are_placed():
    tasks = [
        sf.Task("a", {"fitter": 9, "welder": 1}),
        sf.Task("b", {"fitter": 1, "welder": 9}, after=["a"]),
    ]
    line = sf.AssemblyLine(tasks=tasks, workers=["fitter", "welder"])
    assert kangaroo(line, parameters={"worker_order": "listed"}).objective.value == 9
    assert list(kangaroo(line).assignment) == [("a", "S1", "welder"), ("b", "S2", "fitter")]


@pytest.mark.parametrize("evaluator", [None, "simulation"])
def test_any_function_can_be_the_objective(evaluator):
    line = sf.AssemblyLine(3, [sf.Task("a", 1.5), sf.Task("b", 2, after=["a"]), sf.Task("c", 4)])

    def far_apart(assignment, loads):
        station = {entry.task: entry.station for entry in assignment}
        return math.inf if station["c"] != "S2" else -loads["S1"] * loads["S3"]

    result = kangaroo(line, 200, objective=far_apart, evaluator=evaluator)
    assert result.statistics["custom_objective"] == -3
    assert result.stations["load"].tolist() == [1.5, 4, 2]
    assert (result.status, result.objective.bound) == ("feasible", None)
    with pytest.raises(sf.InputError, match="returned None; expected a number"):
        kangaroo(line, objective=lambda assignment, loads: None)


def test_stops_at_the_bound_the_target_or_the_count():
    even = sf.AssemblyLine(2, [sf.Task(str(k), time) for k, time in enumerate([3, 3, 2, 2, 2, 2])])
    proved = kangaroo(even, 10**9)
    assert (proved.status, proved.objective.value) == ("optimal", 7)
    assert proved.statistics["iterations"] == proved.history["iteration"].iloc[-1] > 0
    early = kangaroo(BICYCLE, 10**9, parameters={"target": 225})
    assert early.history["best"].iloc[-2] > 225 >= early.objective.value
    assert kangaroo(BICYCLE, 77).statistics["iterations"] == 77


def test_time_and_ctrl_c_end_a_search_with_its_best():
    assert kangaroo(BICYCLE, None, time_limit=0.05, objective="smoothness").feasible

    def interrupt(progress):
        if progress.best is not None and not sent:
            sent.append(os.kill(os.getpid(), signal.SIGINT))

    sent = []
    result = sf.solve(BICYCLE, algorithm="kangaroo", iterations=10**15, progress=interrupt)
    assert result.feasible and sent


def test_a_seed_gives_one_result():
    line = random_line(3, "uniform", tasks=40, stations=9)
    first, again, other = (
        kangaroo(line, 3000, 2, seed=seed, objective="smoothness", parameters=PAPER).assignment
        for seed in (1, 1, 2)
    )
    assert first == again != other


def test_fewest_stations_beats_its_greedy_start():
    tasks = [sf.Task(str(k), time) for k, time in enumerate([3, 3, 2, 2, 2, 2])]
    result = kangaroo(sf.AssemblyLine(tasks=tasks, cycle_time=7))
    assert (result.status, result.objective) == ("optimal", ("stations", 2, 2))
    assert result.history["best"].tolist() == [3, 2]


@pytest.mark.parametrize(("stations", "time", "value"), [(1, 2, 4), (5, 2, 2), (3, 0, 0)])
def test_degenerate_lines(stations, time, value):
    line = sf.AssemblyLine(stations, [sf.Task("a", time), sf.Task("b", time)])
    assert kangaroo(line).objective.value == value
    assert kangaroo(replace(line, paced=True), objective="smoothness").feasible
