"""The search on the engine, beside the best dispatching rule and annealing.

usage: python benchmarks/priority_search.py [JOB_SHOP_FILE ...] [--size 200] [--time-limit 5]

Generated plants are solved for total tardiness, as they are and with finite stores or no-wait jobs.
Each job shop, such as la21, is solved for the makespan without stores, and with no-wait jobs.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

from constrained_plants import best_rule, value_of, with_no_wait, with_stores
from generated_plants import generate

import simfactory as sf


def cases(size: int, files: list[Path]) -> Iterator[tuple[str, sf.Scenario, str]]:
    jobbing, floor = (generate(size, shape, "medium") for shape in ("jobbing", "floor"))
    plants = {
        "jobbing": jobbing,
        "jobbing, stores of 1": with_stores(jobbing, 1),
        "jobbing, no stores": with_stores(jobbing, 0),
        "jobbing, half no-wait": with_no_wait(jobbing, 2),
        "floor": floor,
        "floor, stores of 2": with_stores(floor, 2),
        "line, stores of 1": with_stores(generate(size, "line", "medium"), 1),
    }
    yield from ((name, plant, "total_tardiness") for name, plant in plants.items())
    for file in files:
        shop = sf.load(file)
        yield f"{file.stem}, no stores", with_stores(shop, 0), "makespan"
        yield f"{file.stem}, swaps", with_stores(shop, 0, swaps=True), "makespan"
        yield f"{file.stem}, no-wait", with_no_wait(shop), "makespan"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--size", type=int, default=200)
    parser.add_argument("--algorithms", nargs="+", default=["annealing", "priority-search"])
    parser.add_argument("--time-limit", type=float, default=5)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    options = {"time_limit": args.time_limit, "workers": args.workers, "seed": args.seed}

    print(f"{'plant':<24}", *(f"{name:>16}" for name in ("best rule", *args.algorithms)))
    for name, plant, objective in cases(args.size, args.files):
        values = (value_of(plant, objective, method, **options) for method in args.algorithms)
        row = best_rule(plant, objective), *values
        print(f"{name:<24}", *(f"{value:>16,}" for value in row), flush=True)


if __name__ == "__main__":
    main()
