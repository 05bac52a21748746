"""Shows how far a large plant with shifts, setters and stores takes a run past its time limit.

usage: python benchmarks/time_limit.py [--sizes 20000 200000] [--time-limit 5]

One replay, as `validate` makes it, is timed beside `solve` and `reschedule`, since each needs one.
`reschedule` gets no event: with full stores a delay can end in a deadlock, which it refuses.
"""

import argparse
import time
from dataclasses import replace

from generated_plants import generate

import simfactory as sf


def plant(operations: int) -> sf.Scenario:
    scenario = generate(operations, "floor", "medium")
    machines = [replace(machine, input_store=4, output_store=2) for machine in scenario.machines]
    return replace(scenario, machines=machines, objective="total_tardiness")


def timed(function, *arguments, **options):
    began = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[20_000, 200_000])
    parser.add_argument("--time-limit", type=float, default=5)
    given = parser.parse_args()
    options = {"time_limit": given.time_limit, "progress": False}
    sf.solve(plant(200), algorithm="annealing", iterations=1, progress=False)  # Compiles.
    for size in given.sizes:
        scenario = plant(size)
        plan, solving = timed(sf.solve, scenario, **options)
        _, replay = timed(sf.validate, scenario, plan.schedule)
        _, replanning = timed(sf.reschedule, scenario, plan.schedule, now=600, **options)
        allowed = given.time_limit + replay
        print(
            f"{size:8,} operations: one replay {replay:.1f} s; solve {solving:.1f} s and reschedule"
            f" {replanning:.1f} s, or {solving / allowed:.2f} and {replanning / allowed:.2f} of the"
            " limit plus that replay"
        )


if __name__ == "__main__":
    main()
