"""Reruns the comparisons in section 5 of Gacias, Artigues and Lopez, and checks each ranking.

usage: python benchmarks/gacias_comparisons.py [--instances N] [--nodes N] [--size JOBS MACHINES]
           [--first-seed N] [--depths]

The paper publishes neither its instances nor its limits. Every run here gets the same number of
nodes, so only the columns of CPU time depend on the computer. "Best" is the share of instances on
which a variant is as good as any in its table. Deviation is from that best value; since lateness
can be zero or less, its deviation is a share of the best value plus the mean due date.
"""

import argparse
import time
from functools import cache
from statistics import fmean
from typing import NamedTuple

from scipy.stats import binomtest

from simfactory.model.indexing import shop_of
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.papers import discrepancy

TOTAL, LATENESS = "total_completion", "max_lateness"
NO_LOCAL = {"front_dominance": False, "shift_dominance": False}
LARGE, SMALL = (25, 3), (10, 3)


class Run(NamedTuple):
    value: int
    scale: float
    nodes: int
    nodes_to_best: int
    seconds: float


@cache
def shop_for(size, seed):
    return shop_of(discrepancy.random_instance(*size, seed=seed))


@cache
def run(size, seed, objective, nodes, algorithm, **parameters):
    shop = shop_for(size, seed)
    budget, began = Budget(iterations=nodes), time.process_time()
    request = Request(
        algorithm=algorithm, objective=objective, budget=budget, parameters=parameters
    )
    found = discrepancy.solve(shop, request)
    shift = fmean(job.due for job in shop.jobs) if objective == LATENESS else 0
    used, seconds = found.statistics["nodes"], time.process_time() - began
    return Run(found.value, found.value + shift, used, found.history[-2]["nodes"], seconds)


class Table:
    """Variants on the same instances. Each is a name, its settings and the published figure."""

    def __init__(self, title, cases, variants):
        self.runs = {
            name: [run(*case, **{"algorithm": "lds", **settings}) for case in cases]
            for name, settings, _ in variants
        }
        best = [min(each) for each in zip(*self.runs.values(), strict=True)]
        self.share, self.deviation = {}, {}
        print(f"\n{title}")
        heads = ("paper", "best", "deviation", "nodes", "to its best", "CPU s")
        print(f"{'':24}" + "".join(f"{head:>12}" for head in heads))
        for name, _, published in variants:
            pairs = list(zip(self.runs[name], best, strict=True))
            self.share[name] = fmean(own.value == top.value for own, top in pairs)
            self.deviation[name] = fmean(own.scale / top.scale - 1 for own, top in pairs)
            print(
                f"{name:24}{published:>12}{self.share[name]:>12.0%}{self.deviation[name]:>12.2%}"
                f"{self.mean(name, 'nodes'):>12,.0f}{self.mean(name, 'nodes_to_best'):>12,.0f}"
                f"{self.mean(name, 'seconds'):>12.3f}"
            )

    def mean(self, name, column):
        return fmean(getattr(each, column) for each in self.runs[name])

    def check_most_often_best(self, name):
        rival = max((other for other in self.runs if other != name), key=self.share.get)
        pairs = list(zip(self.runs[name], self.runs[rival], strict=True))
        wins = sum(own.value < other.value for own, other in pairs)
        losses = sum(own.value > other.value for own, other in pairs)
        chance = binomtest(wins, wins + losses).pvalue if wins + losses else 1
        say(
            f"{name} is best most often",
            self.share[name] > self.share[rival],
            f" ({wins} wins and {losses} losses against {rival}; sign test p = {chance:.2g})",
        )

    def check_least(self, name, column, words):
        others = (self.mean(other, column) for other in self.runs if other != name)
        say(f"{name} takes the {words}", self.mean(name, column) < min(others))


def say(claim, holds, evidence=""):
    print(f"  {'HOLDS' if holds else 'DOES NOT HOLD'}: {claim}{evidence}")


def compare_counting(cases):
    for branching in ("top", "low", "depth"):
        base = {"branching": branching, "max_discrepancies": 3}
        variants = [("binary", base, "90%"), ("non-binary", {**base, "counting": "non-binary"}, "")]
        Table(f"Counting, with LDS-{branching}", cases, variants).check_most_often_best("binary")


def compare_branching(cases):
    variants = [
        (f"LDS-{branching}", {"branching": branching, "max_discrepancies": 3}, published)
        for branching, published in (("top", "83%"), ("low", ""), ("depth", ""))
    ]
    table = Table("Branching", cases, variants)
    table.check_most_often_best("LDS-top")
    table.check_least("LDS-top", "nodes_to_best", "fewest nodes to its best")


def compare_evaluation(cases, finishing, rule, published):
    name, base = rule.replace("_", " "), {"max_discrepancies": 3}
    alone = {**base, **NO_LOCAL}
    pair = [(name, alone, published[0]), ("nothing", {**alone, rule: False}, published[1])]
    Table(f"With and without the {name}", cases, pair).check_most_often_best(name)
    pair = [(label, settings, "") for label, settings, _ in pair]
    table = Table("The same on small instances, where both finish", finishing, pair)
    table.check_least(name, "nodes", "fewest nodes")
    table.check_least(name, "seconds", "least time")
    mixes = [
        ("with local dominance", base, published[2]),
        ("with global dominance", {**alone, "global_dominance": True}, ""),
        ("alone", alone, ""),
    ]
    Table(f"The {name} and dominance", cases, mixes).check_most_often_best("with local dominance")


def compare_climbing(cases):
    variants = [
        (name, {"algorithm": name}, "70%, 3%" if name == "hd-cdds" else "")
        for name in ("cds", "cdds", "hd-cdds", "mc-cds")
    ]
    table = Table("Climbing searches", cases, variants)
    table.check_most_often_best("hd-cdds")
    say("hd-cdds deviates least", min(table.deviation, key=table.deviation.get) == "hd-cdds")


def compare_depths(cases):
    variants = [
        (f"deep_discrepancies={deep}", {"algorithm": "hd-cdds", "deep_discrepancies": deep}, "")
        for deep in (1, 2, 3)
    ]
    Table("HD-CDDS against CDS", cases, [*variants, ("cds", {"algorithm": "cds"}, "")])


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--instances", type=int, default=30, help="for each objective")
    parser.add_argument("--nodes", type=int, default=50_000, help="for each run")
    parser.add_argument("--depths", action="store_true", help="vary only deep_discrepancies")
    parser.add_argument("--size", type=int, nargs=2, default=LARGE, metavar=("JOBS", "MACHINES"))
    parser.add_argument("--first-seed", type=int, default=0)
    given = parser.parse_args()
    run((4, 2), 0, TOTAL, 100, "lds")  # Loads the kernels before anything is timed.

    def cases(*objectives, size=tuple(given.size), nodes=given.nodes):
        seeds = range(given.first_seed, given.first_seed + given.instances)
        return [(size, seed, each, nodes) for each in objectives for seed in seeds]

    print(f"{given.instances} instances of {given.size[0]} jobs on {given.size[1]} machines.")
    if given.depths:
        compare_depths(cases(TOTAL, LATENESS))
        return
    compare_counting(cases(TOTAL, LATENESS))
    compare_branching(cases(TOTAL, LATENESS))
    for objective, rule, published in (
        (TOTAL, "lower_bound", ("55%", "45%", "90%")),
        (LATENESS, "energetic_reasoning", ("87%", "68%", "93%")),
    ):
        finishing = cases(objective, size=SMALL, nodes=None)
        compare_evaluation(cases(objective), finishing, rule, published)
    compare_climbing(cases(TOTAL, LATENESS))


if __name__ == "__main__":
    main()
