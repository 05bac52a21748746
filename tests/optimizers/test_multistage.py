"""Multistage programming as a user meets it: limits, evaluators, refusals and the example."""

import random
import tracemalloc
from pathlib import Path

import pytest

import simfactory as sf
from simfactory.model.errors import UnsupportedError
from simfactory.model.indexing import shop_of
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.papers import multistage
from simfactory.optimizers.registry import optimizer_for
from tests.optimizers.multistage_oracle import random_system, small_system
from tests.random_shops import FEATURES, random_scenario
from tests.shorthand import NO_STORES, job, machines

PUMPS = Path(__file__).parents[2] / "scenarios" / "pump_overhaul.yaml"
UNAIDED = {"start_from_rules": False}


def solve(scenario, **options):
    return sf.solve(scenario, algorithm="multistage", **{"progress": False, **options})


def large_system():
    shape = {"relation": "mixed", "choices": 3, "longest": 20, "distinct": 0.5}
    return random_system(random.Random(0), [4] * 8, 5, **shape)


def test_the_pump_overhaul_is_proved_and_validates():
    result = solve(PUMPS)
    assert (result.status, result.objective) == ("optimal", ("max_lateness", 15, 15))
    assert result.statistics["ended_by"] == "completion"
    assert sf.validate(PUMPS, result.schedule).feasible


def test_a_state_limit_is_kept_and_repeats_exactly():
    first, second = (solve(large_system(), iterations=20_000) for _ in range(2))
    assert (first.status, first.statistics["ended_by"]) == ("feasible", "budget")
    assert first.statistics["generated"] == 20_000
    assert first.schedule == second.schedule


def test_the_least_budget_still_gives_a_schedule_and_a_bound():
    result = solve(large_system(), iterations=1)
    assert result.objective.bound < result.objective.value


def test_passes_widen_up_to_the_beam_width():
    result = solve(large_system(), parameters={"beam_width": "50"})
    assert (result.statistics["ended_by"], result.statistics["widest_stage"]) == ("beam_width", 50)
    history = result.history
    assert list(history["width"]) == [0, 1, 4, 16, 50]
    assert history["best"].is_monotonic_decreasing
    assert history["bound"].is_monotonic_increasing
    assert history["best"].iloc[0] > history["best"].iloc[-1] == result.objective.value


def test_memory_stays_within_its_limit():
    scenario = large_system()
    solve(scenario, iterations=1)
    # The rules' runs of the plant would leave garbage, which the tests seldom collect.
    parameters = {"memory_mb": 1, "start_from_rules": False}
    tracemalloc.start()
    result = solve(scenario, time_limit=600, parameters=parameters)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert result.statistics["ended_by"] == "memory_mb"
    assert 500_000 < peak < 1_500_000


def test_an_interrupt_returns_the_best_so_far():
    def interrupt(progress):
        budget.interrupted = progress.best is not None

    budget = Budget(on_progress=interrupt)
    request = Request(objective="max_lateness", budget=budget, parameters=UNAIDED)
    proposal = multistage.solve(shop_of(large_system()), request)
    assert proposal.statistics["ended_by"] == "budget"
    assert proposal.bound < proposal.value


def test_deadlines_that_cannot_all_be_met_are_proved_so():
    result = solve(sf.Scenario(machines("A"), [job(name, "A:3", deadline=5) for name in "JK"]))
    assert (result.status, result.message) == ("infeasible", "No schedule meets all deadlines.")


def test_decimals_stay_exact():
    jobs = [job("J1", "A:0.1 B:0.2", due=0.3), job("J2", "A:1000.000000001")]
    result = solve(sf.Scenario(machines("AB"), jobs), objective="max_lateness", parameters=UNAIDED)
    assert (result.status, result.objective.value) == ("optimal", 0)


def test_times_that_would_overflow_are_refused():
    jobs = [job("J1", "A:1000000.000000001", due=0, weight=10**6)]
    refusal = multistage.obstacle(
        shop_of(sf.Scenario(machines("A"), jobs)), "total_tardiness", None
    )
    assert "64 bits" in refusal


@pytest.mark.parametrize("seed", range(10))
def test_both_evaluators_prove_the_same_schedule(seed):
    by_kernel = solve(small_system(seed), evaluator="kernel", parameters=UNAIDED)
    simulated = solve(small_system(seed), evaluator="simulation", parameters=UNAIDED)
    assert (simulated.status, simulated.schedule) == (by_kernel.status, by_kernel.schedule)
    assert by_kernel.statistics["simulations"] == 0
    assert (simulated.statistics["simulations"] > 0) == simulated.feasible


def test_the_kernel_refuses_what_it_does_not_cover():
    shop = shop_of(sf.Scenario(machines("AB", **NO_STORES), [job("J", "A:1 B:1")]))
    with pytest.raises(UnsupportedError, match="finite stores; use --evaluator simulation"):
        optimizer_for("multistage", shop, "makespan", "kernel")


def test_the_simulation_finds_what_the_states_would_dominate_and_claims_nothing():
    # Both orders end at 7 on a machine that never stops. With the stop, only one ends at 9.
    operations = [sf.Operation("a", {"A": 4}, interruptible=False)]
    jobs = [job("short", "A:3"), sf.Job("whole", operations)]
    for listed in (jobs, jobs[::-1]):
        result = solve(sf.Scenario(machines("A", unavailable=[(5, 7)]), listed), parameters=UNAIDED)
        assert (result.status, result.objective) == ("feasible", ("makespan", 9, None))
        assert result.statistics["evaluator"] == "simulation"


def test_one_schedule_reached_in_two_orders_is_simulated_once():
    shop = machines("AB", unavailable=[(1, 9)])
    result = solve(sf.Scenario(shop, [job("J1", "A:2"), job("J2", "B:2")]), parameters=UNAIDED)
    counts = result.statistics
    assert counts["dominated"] > 0
    assert counts["simulations"] == counts["passes"]


@pytest.mark.parametrize("feature", FEATURES)
def test_every_feature_gives_a_schedule_that_the_plant_accepts(feature):
    for seed in range(3):
        scenario = random_scenario(seed, [feature, "alternatives", "concurrent"], jobs=3)
        result = solve(scenario, iterations=3000, parameters=UNAIDED)
        assert result.feasible
        assert sf.validate(scenario, result.schedule).metrics == result.metrics
