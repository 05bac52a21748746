"""The complete search against exhaustive enumeration, under every choice of pruning rules."""

import random

import pytest

import simfactory as sf
from simfactory.optimizers.papers.discrepancy import random_instance
from simfactory.optimizers.papers.discrepancy.coverage import RULES
from tests.optimizers.discrepancy_oracle import (
    EACH_ON_AND_OFF,
    EVERY_COMBINATION,
    awkward_scenario,
    best_ect_list,
    optima,
    propose,
)

EXACT = "branch-and-bound"
NO_RULES = dict.fromkeys(RULES, False)


def job(name, time=1, machines=("A", "B"), **more):
    return sf.Job(name, [sf.Operation("O", dict.fromkeys(machines, time))], **more)


@pytest.mark.parametrize("seed", range(40))
def test_equals_enumeration_with_each_rule_on_and_off(seed):
    scenario, rng = awkward_scenario(seed, 5), random.Random(seed)
    for objective, optimum in optima(scenario).items():
        result = sf.solve(scenario, algorithm=EXACT, objective=objective, progress=False)
        assert (result.status, result.objective.value) == ("optimal", optimum)
        assert result.statistics["root_bound"] <= optimum
        for switches in EACH_ON_AND_OFF + rng.sample(EVERY_COMBINATION, 2):
            found = propose(scenario, EXACT, objective, **switches)
            assert (found.value, found.bound) == (optimum, optimum), (objective, switches)


@pytest.mark.parametrize("seed", range(100, 130))
def test_discrepancy_searches_end_with_the_same_proof(seed):
    scenario, rng = awkward_scenario(seed, 5), random.Random(seed)
    for objective, optimum in optima(scenario).items():
        for algorithm in ("lds", "cds", "mc-cds"):
            settings = {
                "branching": rng.choice(["top", "low", "depth"]),
                "counting": rng.choice(["binary", "non-binary"]),
                "global_dominance": rng.random() < 0.5,
            }
            found = propose(scenario, algorithm, objective, **settings)
            assert (found.value, found.bound) == (optimum, optimum), (objective, settings)
        for algorithm in ("cdds", "hd-cdds"):
            found = propose(scenario, algorithm, objective)
            assert found.bound <= optimum <= found.value


@pytest.mark.parametrize("seed", range(200, 240))
def test_rules_together_keep_the_optimum_of_deeper_trees(seed):
    scenario = awkward_scenario(seed, 7)
    for objective in ("total_completion", "max_lateness"):
        plain = propose(scenario, EXACT, objective, **NO_RULES | {"skip_duplicates": True})
        assert propose(scenario, EXACT, objective).value == plain.value


def test_optimum_that_no_ect_list_reaches():
    # x ends first behind b, and has no successor, so the limit as printed would put it there.
    # But y needs that place, and cannot be listed before x: it follows z, which belongs behind x.
    cheap = [("a", "x", 1), ("b", "x", 0), ("x", "z", 0), ("b", "y", 0)]
    setups = [sf.Setup(*each) for each in cheap]
    scenario = sf.Scenario(
        [sf.Machine(name, setups=setups, default_setup=20) for name in "AB"],
        [job("a"), job("b"), job("x"), job("z"), job("y", after=["z"])],
    )
    # A runs a, x and z, which end at 1, 3 and 4. B runs b and y, which end at 1 and 5.
    for objective, optimum in (("makespan", 5), ("total_completion", 14)):
        assert optima(scenario)[objective] == optimum < best_ect_list(scenario, objective)
        for switches in EVERY_COMBINATION:
            assert propose(scenario, EXACT, objective, **switches).value == optimum


def test_a_job_stays_out_of_a_gap_if_it_shortens_a_later_setup():
    # "bridge" fits before "first", but only through it is "last" reached without a long setup.
    cheap = [("bridge", "first"), ("first", "bridge"), ("bridge", "last")]
    machine = sf.Machine("A", setups=[sf.Setup(*pair, 0) for pair in cheap], default_setup=50)
    jobs = [job("bridge", 1, "A"), job("first", 2, "A", release=5), job("last", 3, "A", release=8)]
    found = propose(sf.Scenario([machine], jobs), EXACT, "makespan", job_rule="spt")
    assert found.value == 5 + 2 + 1 + 3


@pytest.mark.parametrize("rule", RULES)
def test_each_rule_cuts_nodes_and_counts_them(rule):
    scenario = random_instance(7, 2, seed=1)
    objective = "makespan" if rule == "energetic_reasoning" else "total_completion"
    without = propose(scenario, EXACT, objective, **NO_RULES).statistics
    with_rule = propose(scenario, EXACT, objective, **NO_RULES | {rule: True}).statistics
    assert with_rule["nodes"] < without["nodes"]
    assert [name for name in RULES if with_rule[f"{name}_cuts"]] == [rule]
    assert f"{rule} (switched off)" in without["rules_off"]


def test_rules_that_exchange_jobs_are_off_on_unrelated_machines():
    found = propose(random_instance(6, 3, unrelated=True), EXACT, "total_completion")
    assert "machine_limit (no two machines are alike)" in found.statistics["rules_off"]
    assert found.statistics["global_dominance_cuts"] == 0


def test_one_machine_bound_sees_releases_and_late_machines():
    # A alone does the work of the first job by 4. Both machines together have done 8 by 6.5.
    machines = [sf.Machine("A"), sf.Machine("B", available_from=5)]
    scenario = sf.Scenario(machines, [job("p", 4), job("q", 4), job("r", 1, release=20)])
    assert propose(scenario, EXACT, "total_completion").statistics["root_bound"] == 4 + 7 + 21


def test_energy_counts_all_setups_but_one_for_each_machine():
    # Six jobs of 4 and four setups of 3 make 36, or 18 for each machine.
    machines = [sf.Machine(name, default_setup=3) for name in "AB"]
    scenario = sf.Scenario(machines, [job(f"J{k}", 4) for k in range(6)])
    found = propose(scenario, EXACT, "makespan")
    assert (found.value, found.bound, found.statistics["nodes"]) == (18, 18, 0)


@pytest.mark.parametrize("objective", ["total_completion", "max_lateness", "makespan"])
@pytest.mark.parametrize("predecessors", [0, 1])
def test_proves_ten_jobs_on_three_machines(objective, predecessors):
    scenario = random_instance(10, 3, seed=3, predecessors=predecessors)
    proved = propose(scenario, EXACT, objective, nodes=1_000_000)
    assert proved.value == proved.bound
    stopped = propose(scenario, EXACT, objective, nodes=20)
    assert stopped.bound <= proved.value <= stopped.value
