"""What auto makes of a generated plant with part of a known plan pinned, beside that plan and edd.

usage: python benchmarks/pinned_plans.py [--size 2000] [--shapes jobbing floor] [--time-limit 10]

The first twentieth of the known plan is frozen, and one in forty of its later operations is pinned.
The known plan fits these pins without a gap, so it is a hard standard. The search does not see it.
"""

import argparse
import random
from dataclasses import replace
from itertools import product

from generated_plants import SHAPES, generate

import simfactory as sf


def pinned(plant: sf.Scenario, schedule: sf.Schedule, with_machines: bool) -> sf.Scenario:
    rng, frozen = random.Random(1), max(row.start for row in schedule) / 20
    pins: dict[str, list[sf.Pin]] = {job.id: [] for job in plant.jobs}
    for row in schedule:
        if row.start < frozen or rng.random() < 1 / 40:
            machine = row.machine if with_machines else None
            pins[row.job].append(sf.Pin(row.operation, machine=machine, start=row.start))
    return replace(plant, jobs=[replace(job, pins=pins[job.id]) for job in plant.jobs])


def _said(result: sf.Result) -> str:
    missed = sum(violation.kind == "pin" for violation in result.violations)
    return f"{result.objective.value:,}" if result.feasible else f"misses {missed}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--size", type=int, default=2000)
    parser.add_argument("--shapes", nargs="+", choices=SHAPES, default=["jobbing", "line", "floor"])
    parser.add_argument("--objectives", nargs="+", default=["total_tardiness"])
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--workers", type=int, default=2)
    args = parser.parse_args()
    print(f"{'plant':10}{'objective':17}{'pins':22}{'known plan':>12}{'auto':>12}{'edd':>12}")
    for shape, objective in product(args.shapes, args.objectives):
        plant = replace(generate(args.size, shape, "medium"), objective=objective)
        options = {"time_limit": args.time_limit, "workers": args.workers, "progress": False}
        known = sf.solve(plant, **options)
        for with_machines in (True, False):
            shop = pinned(plant, known.schedule, with_machines)
            count = sum(len(job.pins) for job in shop.jobs)
            results = known, sf.solve(shop, seed=1, **options), sf.solve(shop, algorithm="edd")
            kind = f"{count} starts{', machines' * with_machines}"
            values = "".join(f"{_said(result):>12}" for result in results)
            print(f"{shape:10}{objective:17}{kind:22}{values}", flush=True)


if __name__ == "__main__":
    main()
