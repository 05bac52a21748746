"""Holds the complete tree search against enumeration, and measures what its rules and proofs cost.

usage: python benchmarks/gacias_exactness.py [enumeration] [rules] [proofs]

Exits with 1 if an optimum differs, a rule cuts nothing, or a proof is not finished.
"""

import random
import sys
from pathlib import Path
from statistics import fmean

import simfactory as sf
from simfactory.optimizers.papers.discrepancy import random_instance
from simfactory.optimizers.papers.discrepancy.coverage import RULES

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "optimizers"))
import discrepancy_oracle as oracle

EXACT = "branch-and-bound"
ENUMERATED, MEASURED, PROVED = 400, 20, 20
PROOF_NODES = 50_000_000
FAMILIES = {
    "precedence": {},
    "no precedence": {"predecessors": 0},
    "precedence, no releases": {"release_spread": 0},
    "neither": {"predecessors": 0, "release_spread": 0},
    "precedence, unrelated": {"unrelated": True},
}


def enumeration():
    """Each rule alone, all but each, all, none, and a few other combinations."""
    runs = wrong = 0
    for seed in range(ENUMERATED):
        scenario = oracle.awkward_scenario(seed, 6 if seed % 4 == 0 else 5)
        others = random.Random(seed).sample(oracle.EVERY_COMBINATION, 4)
        for objective, optimum in oracle.optima(scenario).items():
            for switches in oracle.EACH_ON_AND_OFF + others:
                found = oracle.propose(scenario, EXACT, objective, **switches)
                runs += 1
                if (found.value, found.bound) != (optimum, optimum):
                    wrong += 1
                    print(f"seed {seed}, {objective}, {switches}: {found.value}, not {optimum}")
    print(f"{ENUMERATED} instances, {runs:,} searches, {wrong} differ from enumeration.")
    return not wrong


def rules():
    scenarios = [random_instance(7, 3, seed=seed, release_spread=0.25) for seed in range(MEASURED)]

    def nodes(objective, chosen):
        switches = {rule: rule in chosen for rule in RULES}
        found = (oracle.propose(each, EXACT, objective, **switches) for each in scenarios)
        return fmean(each.statistics["nodes"] for each in found)

    all_cut = True
    for objective, idle in (
        ("total_completion", "energetic_reasoning"),
        ("max_lateness", "lower_bound"),
    ):
        plain, full = nodes(objective, ()), nodes(objective, RULES)
        print(f"\n{objective}, mean nodes on {MEASURED} instances of 7 jobs and 3 machines")
        print(f"{plain:,.0f} with no rule, {full:,.0f} with all")
        print(f"{'':22}{'alone':>12}{'all but it':>12}")
        for rule in (rule for rule in RULES if rule != idle):
            alone, others = nodes(objective, [rule]), nodes(objective, set(RULES) - {rule})
            print(f"{rule:22}{alone:>12,.0f}{others:>12,.0f}")
            all_cut &= alone < plain
    return all_cut


def proofs():
    print(f"\nProofs for {PROVED} instances of 10 jobs and 3 machines in each row")
    print(f"{'':44}{'proved':>8}{'mean nodes':>12}{'mean s':>8}{'most s':>8}")
    all_proved = True
    for family, shape in FAMILIES.items():
        scenarios = [random_instance(10, 3, seed=seed, **shape) for seed in range(PROVED)]
        for objective in ("total_completion", "max_lateness", "makespan"):
            options = {"objective": objective, "iterations": PROOF_NODES, "progress": False}
            results = [sf.solve(each, algorithm=EXACT, **options) for each in scenarios]
            proved = sum(result.status == "optimal" for result in results)
            nodes = fmean(result.statistics["nodes"] for result in results)
            seconds = [result.statistics["seconds"] for result in results]
            print(
                f"{family:26}{objective:18}{proved:>8}{nodes:>12,.0f}"
                f"{fmean(seconds):>8.2f}{max(seconds):>8.2f}"
            )
            all_proved &= proved == PROVED
    return all_proved


if __name__ == "__main__":
    parts = {part.__name__: part for part in (enumeration, rules, proofs)}
    if set(sys.argv[1:]) - set(parts):
        sys.exit(__doc__)
    outcomes = [parts[name]() for name in sys.argv[1:] or parts]
    sys.exit(not all(outcomes))
