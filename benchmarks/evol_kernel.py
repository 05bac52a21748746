"""Evaluations per second of EVOL's kernel and of the simulation, side by side.

usage: python benchmarks/evol_kernel.py

The kernel is timed inside a whole search on one thread, so the genetic operators count against
it. The simulation is timed on random orders, with no help from the values that it remembers.
"""

import random
import sys
import time
from pathlib import Path
from typing import NamedTuple

from simfactory.formats.loading import read_scenario
from simfactory.model.indexing import shop_of
from simfactory.model.scenario import Job, Machine, Operation, Scenario
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.papers import evol
from simfactory.optimizers.papers.evol.scoring import Simulated

CASE_STUDY = Path(__file__).parents[1] / "scenarios" / "wala_case_study.yaml"
TARGET_RATIO = 200


class Rates(NamedTuple):
    kernel: float
    simulation: float

    @property
    def ratio(self) -> float:
        return self.kernel / self.simulation


def random_line(jobs: int, stages: int, width: int) -> Scenario:
    rng = random.Random(0)
    names = [f"S{stage}" for stage in range(1, stages + 1)]
    machines = [Machine(f"{name}M{k}", group=name) for name in names for k in range(1, width + 1)]
    routes = ([Operation(name, {name: rng.randint(1, 99)}) for name in names] for _ in range(jobs))
    return Scenario(machines, [Job(f"J{k}", route) for k, route in enumerate(routes, 1)])


def evaluation_rates(scenario: Scenario | None = None, *, seconds: float = 1.0) -> Rates:
    """Measure both evaluators on a flow line, by default the case study."""
    shop = shop_of(scenario or read_scenario(CASE_STUDY))
    request = Request(objective="makespan", budget=Budget(seconds=seconds), evaluator="kernel")
    found = evol.solve(shop, request)
    kernel = found.statistics["evaluations"] / found.history[-1]["seconds"]

    plant, rng, size = Simulated(shop, "makespan"), random.Random(0), len(shop.jobs)
    plant.run(range(size))
    runs, began = 0, time.perf_counter()
    while (elapsed := time.perf_counter() - began) < seconds:
        plant.run(rng.sample(range(size), size))
        runs += 1
    return Rates(kernel, runs / elapsed)


def main() -> bool:
    lines = {
        "Wala's case study": None,
        "20 jobs, 10 machines": random_line(20, 10, 1),
        "50 jobs, 5 stages of 3": random_line(50, 5, 3),
        "500 jobs, 20 machines": random_line(500, 20, 1),
    }
    print(f"{'evaluations per second':24}{'kernel':>12}{'simulation':>12}{'ratio':>8}")
    ratios = []
    for name, scenario in lines.items():
        rates = evaluation_rates(scenario)
        ratios.append(rates.ratio)
        print(f"{name:24}{rates.kernel:12,.0f}{rates.simulation:12,.0f}{rates.ratio:8,.0f}")
    print(f"lowest ratio {min(ratios):,.0f} (target: at least {TARGET_RATIO})")
    return min(ratios) >= TARGET_RATIO


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
