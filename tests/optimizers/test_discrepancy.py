"""The discrepancy searches as users meet them: neighbourhoods, limits, evaluators and refusals."""

from dataclasses import replace
from itertools import permutations
from pathlib import Path

import pytest

import simfactory as sf
from simfactory.model.indexing import shop_of
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.common.replay import INFEASIBLE
from simfactory.optimizers.papers import discrepancy
from simfactory.optimizers.papers.discrepancy import random_instance, search
from simfactory.optimizers.papers.discrepancy.coverage import RULES
from simfactory.optimizers.registry import method_for
from tests.optimizers.discrepancy_oracle import propose
from tests.random_shops import random_scenario

METHODS = ("branch-and-bound", "lds", "cds", "cdds", "hd-cdds", "mc-cds")
PRESSES = Path(__file__).parents[2] / "scenarios" / "moulding_presses.yaml"


def solve(scenario, algorithm, **options):
    return sf.solve(scenario, algorithm=algorithm, progress=False, **options)


def jobs_on(machines, times, **more):
    return [
        sf.Job(f"J{k}", [sf.Operation("O", dict.fromkeys(machines, time))], **more)
        for k, time in enumerate(times)
    ]


@pytest.fixture
def visits(monkeypatch):
    """Return a function that lists the plans that a search scores, when nothing is cut."""

    def run(algorithm, *, jobs=4, machines="A", better=(), **parameters):
        plans = []

        def score(shop, plan, objective):
            plans.append(plan)
            return INFEASIBLE + ("".join(map(str, plan.order)) not in better)

        monkeypatch.setattr(search, "fitness", score)
        scenario = sf.Scenario(list(machines), jobs_on(machines, range(1, jobs + 1)))
        settings = dict.fromkeys(RULES, False) | parameters
        propose(scenario, algorithm, "total_completion", evaluator="simulation", **settings)
        return plans

    return run


def orders(plans):
    return " ".join("".join(map(str, plan.order)) for plan in plans)


def test_branching_rules_take_the_same_lists_in_their_own_order(visits):
    one = {"max_discrepancies": 1}
    assert orders(visits("lds", **one)) == "0123 1023 2013 3012 0213 0312 0132"
    assert orders(visits("lds", branching="low", **one)) == "0123 0132 0213 0312 1023 2013 3012"
    # Depth first meets 0231, with two discrepancies, before 0312 and 1023, with one.
    depth_first = orders(visits("lds", branching="depth", max_discrepancies=2))
    assert depth_first.startswith("0123 0132 0213 0231 0312 0321 1023")


def test_non_binary_counting_charges_the_rank(visits):
    found = orders(visits("lds", counting="non-binary", max_discrepancies=2))
    assert found == "0123 1023 0213 0132 2013 0312 1203 0231 1032"


def test_machines_count_by_rank_even_in_binary_mode(visits):
    for limit, reached in enumerate([[0], [0, 1], [0, 1, 2]]):
        plans = visits("lds", jobs=1, machines="ABC", max_discrepancies=limit)
        assert [plan.machine[0] for plan in plans] == reached


@pytest.mark.parametrize("branching", ["top", "low", "depth"])
def test_lds_without_a_limit_takes_every_list(visits, branching):
    found = [tuple(plan.order) for plan in visits("lds", branching=branching)]
    assert sorted(found) == list(permutations(range(4)))


def test_cds_moves_to_the_neighbourhood_of_a_better_list(visits):
    found = orders(visits("cds", better=["2013"], max_discrepancies=1))
    assert found == "0123 1023 2013 0213 1203 3201 2103 2301 2031"


def test_cdds_deviates_only_at_the_top(visits):
    assert orders(visits("cdds", top_levels=1)) == "0123 1023 2013 3012"


def test_hd_cdds_then_allows_a_discrepancy_at_any_level(visits):
    found = orders(visits("hd-cdds", top_levels=1, deep_discrepancies=1))
    assert found == "0123 1023 2013 3012 0213 0312 0132"


def test_hd_cdds_allows_two_of_them_by_default(visits):
    found = orders(visits("hd-cdds", top_levels=1)).split()
    assert "1032" in found
    assert "3210" not in found


def test_mc_cds_counts_in_binary_only_at_the_top(visits):
    found = orders(visits("mc-cds", top_levels=1, max_discrepancies=1))
    assert found == "0123 1023 2013 3012 0213 0132"


def test_first_list_is_spt_or_edd_with_ect():
    jobs = jobs_on("AB", [5, 2, 3])
    jobs = [replace(job, due=due) for job, due in zip(jobs, [1, 3, 2], strict=True)]
    for objective, order, machines in (
        ("total_completion", [1, 2, 0], [0, 0, 1]),
        ("max_lateness", [0, 2, 1], [0, 1, 1]),
    ):
        plan = propose(sf.Scenario(["A", "B"], jobs), "lds", objective, max_discrepancies=0).plan
        assert (plan.order, plan.machine) == (order, machines)


@pytest.mark.parametrize("rule", ["front_dominance", "shift_dominance"])
def test_local_rules_give_way_only_to_lists_within_the_limit(rule):
    # With no discrepancy allowed, the heuristic's list is the only one, however poor.
    cuts = {0: 0, 2: 0}
    for seed in range(10):
        for limit in cuts:
            settings = dict.fromkeys(RULES, False) | {rule: True, "max_discrepancies": limit}
            scenario = random_instance(8, 2, seed=seed)
            found = propose(scenario, "lds", "total_completion", branching="depth", **settings)
            cuts[limit] += found.statistics[f"{rule}_cuts"]
    assert cuts[0] == 0 < cuts[2]


@pytest.mark.parametrize("algorithm", METHODS)
def test_both_evaluators_make_the_same_search(algorithm):
    scenario = random_instance(14, 3, seed=2)
    kernel = solve(scenario, algorithm, iterations=3000)
    plant = solve(scenario, algorithm, iterations=3000, evaluator="simulation")
    assert kernel.schedule == plant.schedule
    assert kernel.statistics["nodes"] == plant.statistics["nodes"] == 3000
    assert kernel.statistics["simulations"] == 0 < plant.statistics["simulations"]
    assert kernel.status == "feasible"
    assert kernel.objective.bound < kernel.objective.value


def test_slices_do_not_change_the_search(monkeypatch):
    scenario = random_instance(12, 3)
    whole = propose(scenario, "cds", "total_completion", nodes=2000)
    monkeypatch.setattr(search, "_WORK_PER_SLICE", 0)
    sliced = propose(scenario, "cds", "total_completion", nodes=2000)
    assert (whole.plan.order, whole.statistics) == (sliced.plan.order, sliced.statistics)


def test_history_falls_to_the_result_and_stays_short(monkeypatch):
    monkeypatch.setattr("simfactory.optimizers.common.incumbent._MOST_ROWS", 6)
    found = propose(random_instance(20, 3), "hd-cdds", "total_completion", nodes=20_000)
    values = [row["best"] for row in found.history]
    assert len(values) <= 7 < found.statistics["improvements"]
    assert values == sorted(values, reverse=True)
    assert values[0] > values[-1] == found.value


@pytest.mark.parametrize("algorithm", METHODS)
def test_an_interrupted_search_returns_its_first_schedule(algorithm):
    budget = Budget()
    budget.interrupted = True
    request = Request(algorithm=algorithm, objective="makespan", budget=budget)
    found = discrepancy.solve(shop_of(random_instance(30, 3)), request)
    assert found.plan.is_complete()
    assert found.bound < found.value


def test_simulation_meets_a_deadline_around_a_break_and_claims_no_optimum():
    short, long = jobs_on("A", [1, 4])
    machines = [sf.Machine("A", unavailable=[(4, 10)])]
    scenario = sf.Scenario(machines, [short, replace(long, deadline=5)])
    result = solve(scenario, "branch-and-bound", objective="total_completion")
    assert (result.status, result.objective.value) == ("feasible", 4 + 11)
    assert result.objective.bound is None
    assert "shift_dominance (not with deadlines, shifts" in result.statistics["rules_off"]
    with pytest.raises(sf.UnsupportedError, match=r"deadlines.*--evaluator simulation"):
        solve(scenario, "lds", evaluator="kernel")


def test_deadlines_that_cannot_be_met_leave_the_status_unknown():
    scenario = sf.Scenario(["A"], jobs_on("A", [5, 5], deadline=7))
    assert solve(scenario, "cds").status == "unknown"


@pytest.mark.parametrize("seed", range(25))
def test_bounds_lose_nothing_under_calendars_and_crews(seed):
    features = ["alternatives", "releases", "setups", "job_precedence", "breaks", "crews"]
    scenario = random_scenario(seed, features, jobs=4, machines=2, operations=1)
    objective = ("total_completion", "max_lateness", "total_setup")[seed % 3]
    cut = solve(scenario, "branch-and-bound", objective=objective)
    whole = propose(scenario, "branch-and-bound", objective, **dict.fromkeys(RULES, False))
    assert cut.feasible
    assert cut.objective.value == whole.value


@pytest.mark.parametrize("algorithm", METHODS)
def test_decimals_and_a_single_job(algorithm):
    result = solve(sf.Scenario(["A"], jobs_on("A", [0.000000001], release=1000.2)), algorithm)
    assert (result.status, result.objective.value) == ("optimal", 1000.200000001)


def test_refuses_jobs_with_several_operations():
    steps = [sf.Operation(name, {"A": 1}) for name in ("cut", "bore")]
    scenario = sf.Scenario(["A"], [sf.Job("axle", steps)])
    assert "several operations" in method_for("lds", "shop").obstacle(shop_of(scenario), "makespan")


def test_refuses_sums_beyond_64_bits():
    scenario = sf.Scenario(["A"], jobs_on("A", [10**12], copies=2000))
    assert "64 bits" in discrepancy.obstacle(shop_of(scenario), "total_completion", None)


def test_moulding_presses():
    result = solve(PRESSES, "branch-and-bound", iterations=5_000_000)
    assert (result.status, result.objective.value) == ("optimal", 30)


def test_generator_is_seeded_and_checks_its_arguments():
    assert random_instance(6, 2, seed=4) == random_instance(6, 2, seed=4) != random_instance(6, 2)
    assert not any(job.after for job in random_instance(20, 2, predecessors=0).jobs)
    assert 150 < sum(len(job.after) for job in random_instance(100, 1, predecessors=2).jobs) < 250
    with pytest.raises(sf.InputError, match="machines is 0; expected a whole number of at least 1"):
        random_instance(5, 0)
