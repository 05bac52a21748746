"""H1 to H5: worked cases, the kernels against the plant, the generator, and what they refuse."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import simfactory as sf
from simfactory.model.errors import UnsupportedError
from simfactory.model.indexing import shop_of
from simfactory.model.scenario import OBJECTIVES
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.papers import no_wait_heuristics
from simfactory.optimizers.papers.no_wait_heuristics import random_scenario, solver
from simfactory.optimizers.papers.no_wait_heuristics.instances import draw, mean_makespan
from simfactory.optimizers.registry import optimizer_for
from simfactory.optimizers.special.no_wait.line import plain_line, starts_of
from tests.no_wait_lines import RIGID, line_from, random_line, some_of

ALGORITHMS = ("h1", "h2", "h3", "h4", "h5")

PRECAST = Path(__file__).parents[2] / "scenarios/precast_concrete.yaml"


def solve(scenario, algorithm, **options):
    return sf.solve(scenario, algorithm=algorithm, progress=False, **options)


def order_of(result):
    return list(result.trace.sort_values("start", kind="stable")["job"].unique())


@pytest.mark.parametrize("evaluator", ["kernel", "simulation"])
@pytest.mark.parametrize(
    ("algorithm", "order", "makespan"),
    [
        # Starts 0, 9 and 10.
        ("h1", ["J1", "J3", "J2"], 16),
        # Release plus work is 10, 8 and 6. Starts 1, 2 and 7.
        ("h2", ["J3", "J2", "J1"], 17),
        # Idle times are 4, 9 and 3 at first; then 0 for J1 and 1 for J2.
        ("h3", ["J3", "J1", "J2"], 13),
        # J2 goes behind J1 (11 against 17). The three places for J3 give 13, 16 and 15.
        ("h4", ["J3", "J1", "J2"], 13),
    ],
)
def test_a_case_worked_by_hand(algorithm, order, makespan, evaluator):
    scenario = line_from((4, 6), (5, 1), (1, 4), releases=(0, 2, 1))
    result = solve(scenario, algorithm, evaluator=evaluator)
    assert (order_of(result), result.objective.value) == (order, makespan)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_kernel_and_simulation_take_the_same_steps(algorithm):
    for seed in range(36):
        scenario = random_line(seed, some_of(seed, RIGID), jobs=1 + seed % 7, machines=1 + seed % 4)
        options = {"objective": OBJECTIVES[seed % 6], "seed": seed}
        kernel = solve(scenario, algorithm, evaluator="kernel", **options)
        plant = solve(scenario, algorithm, evaluator="simulation", **options)
        assert kernel.feasible
        assert kernel.metrics == plant.metrics
        assert kernel.history.drop(columns="seconds").equals(plant.history.drop(columns="seconds"))


@pytest.mark.parametrize("algorithm", ["h3", "h4"])
def test_slices_do_not_change_the_order(algorithm, monkeypatch):
    scenario = random_scenario(40, 4, alpha=0.5)
    whole = solve(scenario, algorithm)
    monkeypatch.setattr(solver, "_WORK_PER_SLICE", 500)
    assert order_of(solve(scenario, algorithm)) == order_of(whole)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_richer_lines_go_to_the_simulation(algorithm):
    richer = ("setups", "setup_needs_part", "skips", "breaks")
    for seed in range(12):
        scenario = random_line(seed, ["setups", *some_of(seed, RIGID + richer)], jobs=5)
        result = solve(scenario, algorithm)
        assert (result.feasible, result.statistics["evaluator"]) == (True, "simulation")


@pytest.mark.parametrize("algorithm", ["h3", "h4"])
def test_the_simulation_steers_round_a_long_setup(algorithm):
    scenario = line_from((1, 1), (1, 1), (1, 1))
    setups = [sf.Setup("J2", "J3", 50), sf.Setup("J1", "J2", 50)]
    scenario = replace(scenario, machines=["M1", sf.Machine("M2", setups=setups)])
    assert solve(scenario, "h1").objective.value == 104
    assert solve(scenario, algorithm).objective.value == 4


def test_h4_takes_the_last_of_equal_positions():
    assert order_of(solve(line_from((2, 2), (2, 2), (2, 2)), "h4")) == ["J1", "J2", "J3"]


def test_h5_follows_its_seed():
    scenario = random_scenario(12, 2)
    first, again, other = (order_of(solve(scenario, "h5", seed=seed)) for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("evaluator", ["kernel", "simulation"])
def test_when_interrupted_the_rest_of_the_list_is_appended(evaluator):
    scenario, budget = random_scenario(8, 3, alpha=1), Budget()
    budget.interrupted = True
    request = Request(algorithm="h3", objective="makespan", budget=budget, evaluator=evaluator)
    proposal = no_wait_heuristics.solve(shop_of(scenario), request)
    assert proposal.statistics["jobs_appended"] == 8
    assert proposal.value == proposal.history[-1]["best"] == solve(scenario, "h1").objective.value


def test_history_is_thinned_and_ends_with_the_result():
    result = solve(random_scenario(450, 2), "h4")
    assert len(result.history) == 150
    last = result.history.iloc[-1]
    assert (last["step"], last["best"]) == (450, result.objective.value)
    assert last["makespan"] == last["best"]
    assert result.statistics["evaluations"] == 450 * 451 // 2


def test_the_precast_scenario_gives_the_documented_makespans():
    found = [solve(PRECAST, name).objective.value for name in ALGORITHMS]
    assert found == [451, 454, 461, 400, 520]


def test_the_generator_keeps_to_the_papers_ranges():
    scenario = random_scenario(300, 5, alpha=2, seed=3)
    times = {t for job in scenario.jobs for step in job.operations for t in step.machines.values()}
    latest = max(job.release for job in scenario.jobs)
    assert times == set(range(1, 101))
    assert 0.97 < latest / (2 * mean_makespan(300, 5)) <= 1
    assert scenario == random_scenario(300, 5, alpha=2, seed=3)
    with pytest.raises(sf.InputError, match="jobs is 0"):
        random_scenario(0, 5)


@pytest.mark.parametrize("machines", [1, 2, 10])
def test_the_mean_makespan_is_that_of_random_orders(machines):
    rng = np.random.default_rng(0)
    lines = [plain_line(*draw(rng, 10, machines, 0)) for _ in range(3000)]
    sample = [starts_of(line, np.arange(10))[-1] + line.leaves[9, -1] for line in lines]
    assert np.mean(sample) == pytest.approx(mean_makespan(10, machines), rel=0.01)


def changed(**changes):
    scenario = line_from((1, 2), (3, 4))
    return replace(scenario, jobs=[scenario.jobs[0], replace(scenario.jobs[1], **changes)])


@pytest.mark.parametrize(
    ("scenario", "evaluator", "words"),
    [
        (changed(no_wait=False), None, "job J2 may wait.*--no-wait"),
        (changed(deadline=9), None, "deadlines"),
        (changed(after=["J1"]), None, "precedence between jobs"),
        (changed(operations=[sf.Operation("a", {"M1": 1, "M2": 1})]), None, "alternative machines"),
        (
            changed(operations=line_from((1, 2)).jobs[0].operations[::-1]),
            None,
            "no common direction",
        ),
        (line_from((1, 2), (None, 4)), "kernel", "simulation for skipped stages"),
        (random_line(0, ["setups"]), "kernel", "simulation for setups"),
    ],
)
def test_what_cannot_be_honoured_is_named(scenario, evaluator, words):
    with pytest.raises(UnsupportedError, match=words):
        optimizer_for("h4", shop_of(scenario), "makespan", evaluator)
