"""or-opt as users meet it: optima against every order in the plant, claims, limits, refusals."""

from dataclasses import replace
from itertools import permutations
from pathlib import Path

import pytest

import simfactory as sf
from simfactory.analysis.metrics.objectives import in_units
from simfactory.model.indexing import shop_of
from simfactory.model.scenario import OBJECTIVES
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.common.replay import verdict_on
from simfactory.optimizers.papers.no_wait_heuristics import random_scenario
from simfactory.optimizers.papers.no_wait_heuristics.simulated import plan_of
from simfactory.optimizers.registry import METHODS
from simfactory.optimizers.special import or_opt
from tests.no_wait_lines import RIGID, line_from, random_line, some_of

PRECAST = Path(__file__).parents[2] / "scenarios/precast_concrete.yaml"


def solve(scenario, iterations=300, workers=1, **options):
    return sf.solve(
        scenario,
        algorithm="or-opt",
        tie_breaks=False,
        iterations=iterations,
        workers=workers,
        progress=False,
        **options,
    )


@pytest.mark.parametrize("seed", range(30))
def test_every_objective_is_proved_at_the_best_of_all_orders_in_the_plant(seed):
    line = random_line(seed, some_of(seed, (*RIGID, "setups")), jobs=5 - seed % 10 // 2)
    scenario = replace(line, same_order=True)
    shop = shop_of(scenario)
    orders = permutations(range(len(shop.jobs)))
    runs = [verdict_on(shop, plan_of(shop, order)).objectives for order in orders]
    for objective in OBJECTIVES:
        best = in_units(shop, objective, min(run[objective] for run in runs))
        result = solve(scenario, objective=objective)
        assert (result.status, result.objective.value) == ("optimal", best)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_search_alone_reaches_what_is_proved(objective):
    for seed in range(6):
        features = ["setups"] * (seed % 3 > 0) + ["releases"] * (seed % 2)
        scenario = random_line(seed, features, jobs=12)
        proved = solve(scenario, iterations=1, objective=objective)
        found = solve(scenario, iterations=3000, objective=objective, parameters={"prove": False})
        assert proved.status == "optimal"
        assert found.objective.value == proved.objective.value


def test_sixty_jobs_are_proved_and_the_search_stops():
    result = solve(random_scenario(60, 20, seed=1), iterations=10**9)
    assert (result.status, result.statistics["bound_from"]) == ("optimal", "cp-sat")
    assert result.history["best"].is_monotonic_decreasing
    assert result.history["best"].iloc[-1] == result.objective.value


def test_widely_spread_releases_are_proved_by_the_last_jobs():
    scenario = random_scenario(80, 10, alpha=2, seed=1)
    result = solve(scenario)
    assert (result.status, result.statistics["bound_from"]) == ("optimal", "dynamic program")


@pytest.mark.parametrize("alpha", [0, 0.5, 1])
def test_it_beats_the_papers_heuristics(alpha):
    scenario = random_scenario(60, 5, alpha=alpha)
    by_paper = [sf.solve(scenario, algorithm=h, progress=False) for h in ("h3", "h4")]
    found = solve(scenario, iterations=5000)
    assert found.objective.value < min(result.objective.value for result in by_paper)


def test_no_proof_is_claimed_where_a_job_of_no_length_can_overtake():
    # J2 is on time only if it passes J1 at 5, between the machines. No single order allows that.
    line = line_from((5, 5), (0, 0), releases=(0, 5))
    line = replace(line, jobs=[replace(line.jobs[0], due=10), replace(line.jobs[1], due=5)])
    rows = [("J1", "O1", "M1", 0), ("J2", "O1", "M1", 5), ("J2", "O2", "M2", 5)]
    passing = sf.validate(line, sf.Schedule([*rows, ("J1", "O2", "M2", 5)]))
    assert (passing.feasible, passing.metrics["total_tardiness"]) == (True, 0)
    free = solve(line, objective="total_tardiness")
    assert (free.status, free.objective.value, free.objective.bound) == ("feasible", 5, 0)
    ordered = solve(replace(line, same_order=True), objective="total_tardiness")
    assert (ordered.status, ordered.objective.value) == ("optimal", 5)


def test_no_proof_is_claimed_where_a_job_can_overtake_by_skipping_a_stage():
    line = line_from((1, 10, 1), (2, None, 2), (2, None, 2))
    result = solve(line)
    # J2 and J3 can both pass J1 while it is on M2, which ends the line with J1 at 12.
    assert result.objective.bound == 12 < result.objective.value
    assert result.status == "feasible"


def test_lines_with_skipped_stages_run_in_the_plant():
    for seed in range(24):
        scenario = random_line(seed, ["skips", *some_of(seed, RIGID)], jobs=7, machines=4)
        result = solve(scenario, objective=OBJECTIVES[seed % 6])
        assert result.feasible
        assert result.history["best"].iloc[-1] == result.objective.value


@pytest.mark.parametrize("objective", ["makespan", "total_completion"])
def test_equal_seeds_workers_and_iterations_give_one_schedule(objective):
    scenario = random_scenario(120, 10)
    options = {"objective": objective, "workers": 2, "parameters": {"prove": False}}
    first, again, other = (solve(scenario, seed=seed, **options) for seed in (1, 1, 2))
    assert first.schedule == again.schedule != other.schedule
    assert first.statistics["iterations"] == 300


@pytest.mark.parametrize("objective", ["makespan", "total_completion"])
@pytest.mark.parametrize("reports", [0, 3, 6])
def test_an_interrupt_returns_a_schedule(objective, reports):
    shop, seen = shop_of(random_scenario(80, 10)), []

    def interrupt(progress):
        seen.append(progress)
        budget.interrupted = len(seen) > reports

    budget = Budget(on_progress=interrupt)
    proposal = or_opt.solve(shop, Request(objective=objective, budget=budget))
    verdict = verdict_on(shop, proposal.plan)
    assert verdict.is_feasible
    assert proposal.value in (None, verdict.objectives[objective])


def test_an_incumbent_that_meets_a_known_bound_ends_the_search():
    shop = shop_of(random_scenario(30, 5))
    best = or_opt.solve(shop, Request(objective="makespan", budget=Budget()))
    request = Request(objective="makespan", budget=Budget(), incumbent=best.plan, bound=best.bound)
    again = or_opt.solve(shop, request)
    assert (again.value, again.statistics["iterations"]) == (best.value, 0)


def test_the_precast_scenario_is_proved_with_its_releases():
    result = solve(PRECAST, iterations=1000)
    assert (result.status, result.objective.value) == ("optimal", 390)


@pytest.mark.parametrize(
    ("scenario", "evaluator", "words"),
    [
        (random_line(0, ["setups", "setup_needs_part"]), None, "setups that need the part"),
        (random_line(0, ["breaks"], machines=5), None, "unavailable periods"),
        (random_line(0, ["setups", "skips"]), None, "jobs skip stages"),
        (line_from((1, None), (None, 1)), None, "no job goes from one machine to another"),
        (line_from((1, 2)), "simulation", "--evaluator simulation"),
        (line_from(*[(1,)] * 5001), None, "up to 5,000 jobs"),
    ],
)
def test_what_cannot_be_honoured_is_named(scenario, evaluator, words):
    assert words in METHODS["or-opt"].obstacle(shop_of(scenario), "makespan", evaluator)
