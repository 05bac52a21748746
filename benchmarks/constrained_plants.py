"""Our value on generated plants with finite stores, no-wait jobs or shared operators.

usage: python benchmarks/constrained_plants.py [--variants V ...] [--sizes 200 2000] [--no-setups]
       python benchmarks/constrained_plants.py --places [JOB_SHOP_FILE ...] [--shapes S ...]

The first form prints it beside the best dispatching rule's and PyJobShop's. The second solves each
shop with ever more places in its stores, and fails if more places give a plan over 2% worse.
"""

import argparse
import math
import sys
from collections.abc import Callable
from dataclasses import replace
from itertools import product
from pathlib import Path

from generated_plants import SHAPES, beside, generate

import simfactory as sf
from simfactory.model.rules import RULES
from simfactory.model.scenario import OBJECTIVES

PLACES = (0, 1, 2, 4, None)
TOLERANCE = 0.02


def with_stores(plant: sf.Scenario, places: int | None, *, swaps: bool = False) -> sf.Scenario:
    """Give each machine so many places before it, None being unlimited, and none behind it."""
    machines = [replace(each, input_store=places, output_store=0) for each in plant.machines]
    return replace(plant, machines=machines, allow_swap=swaps)


def with_some_stores(plant: sf.Scenario) -> sf.Scenario:
    """Leave every other group of machines without a store, and the rest with unlimited ones."""
    groups = list(dict.fromkeys(map(_group, plant.machines)))
    machines = [
        replace(each, input_store=0 if _group(each) in groups[::2] else None, output_store=0)
        for each in plant.machines
    ]
    return replace(plant, machines=machines)


def _group(machine: sf.Machine) -> str:
    return machine.id.partition("M")[0]


def with_no_wait(plant: sf.Scenario, every: int = 1) -> sf.Scenario:
    jobs = [replace(job, no_wait=k % every == 0) for k, job in enumerate(plant.jobs)]
    return replace(plant, jobs=jobs)


def with_operators(plant: sf.Scenario, count: int) -> sf.Scenario:
    """Let every operation need one of so many operators."""
    jobs = [
        replace(job, operations=[replace(step, crews={"operators": 1}) for step in job.operations])
        for job in plant.jobs
    ]
    return replace(plant, jobs=jobs, crews=[*plant.crews, sf.Crew("operators", size=count)])


def without_setups(plant: sf.Scenario) -> sf.Scenario:
    return replace(plant, machines=[replace(each, setups=()) for each in plant.machines])


def _with_shifts_alone(floor: sf.Scenario) -> sf.Scenario:
    machines = [replace(each, setup_crews={}, setup_needs_part=False) for each in floor.machines]
    return replace(floor, machines=machines, crews=(), transport=())


VARIANTS: dict[str, tuple[str, Callable[[sf.Scenario], sf.Scenario]]] = {
    "no-stores": ("jobbing", lambda plant: with_stores(plant, 0)),
    "swaps": ("jobbing", lambda plant: with_stores(plant, 0, swaps=True)),
    "stores-of-1": ("jobbing", lambda plant: with_stores(plant, 1)),
    "some-stores": ("jobbing", with_some_stores),
    "floor-stores-of-2": ("floor", lambda plant: with_stores(plant, 2)),
    "no-wait": ("jobbing", with_no_wait),
    "half-no-wait": ("jobbing", lambda plant: with_no_wait(plant, 2)),
    "no-wait-shifts": ("floor", lambda plant: with_no_wait(_with_shifts_alone(plant))),
    "no-wait-stores": ("jobbing", lambda plant: with_no_wait(with_stores(plant, 1), 2)),
    "operators": ("jobbing", lambda plant: with_operators(plant, len(plant.machines) * 3 // 5)),
}
"""The shape that each starts from, and its change. A floor has shifts, setters and transport."""


def constrained(operations: int, variant: str, seed: int = 0) -> sf.Scenario:
    """Return a plant with alternative machines, setups, releases and due dates, in one variant."""
    shape, change = VARIANTS[variant]
    return replace(change(generate(operations, shape, "medium", seed)), name=variant)


def value_of(plant: sf.Scenario, objective: str, algorithm: str, **options) -> float:
    """Return what `solve` reaches, or infinity if its plan does not hold."""
    result = sf.solve(plant, algorithm=algorithm, objective=objective, progress=False, **options)
    return result.metrics[objective] if result.feasible else math.inf


def best_rule(plant: sf.Scenario, objective: str) -> float:
    """A rule goes through `solve`, which holds jobs back until the plant no longer jams."""
    return min(value_of(plant, objective, rule) for rule in RULES)


def compare(args: argparse.Namespace, options: dict) -> None:
    from peer import can_translate, solve_with_pyjobshop

    print(f"{'plant':<18}{'size':>6} {'objective':<17}{'ours':>12} ", end="")
    print(f"{'best rule':>12} {'ratio':>6} {'PyJobShop':>12} {'ratio':>6}")
    for size, variant, objective in product(args.sizes, args.variants, args.objectives):
        plant = constrained(size, variant, args.seed)
        plant = without_setups(plant) if args.no_setups else plant
        ours = value_of(plant, objective, **options)
        if not can_translate(plant):
            peer = "cannot state"
        elif size > args.peer_up_to:
            peer = f"{'not run':>12}"
        else:
            limits = args.time_limit, args.workers
            peer = beside(ours, solve_with_pyjobshop(plant, objective, *limits))
        rule = beside(ours, best_rule(plant, objective))
        print(f"{variant:<18}{size:>6} {objective:<17}{ours:>12,} {rule} {peer}", flush=True)


def worst_rise(values: list[float]) -> float:
    """Return the largest share by which a value lies above an earlier one."""
    pairs = ((value, min(values[:k])) for k, value in enumerate(values) if k)
    return max((a - b) / abs(b) if b and a > b else math.inf if a > b else 0 for a, b in pairs)


def check_places(args: argparse.Namespace, options: dict) -> bool:
    """Return whether more places never gave a plan that is worse by more than the tolerance."""
    cases = [(file.stem, sf.load(file), "makespan") for file in args.places]
    for size, shape, objective in product(args.sizes, args.shapes, args.objectives):
        plant = generate(size, shape, "medium", args.seed)
        plant = without_setups(plant) if args.no_setups else plant
        cases.append((f"{shape}, {size}", plant, objective))
    columns = ("unlimited" if places is None else places for places in PLACES)
    print(f"{'places':<16}{'objective':<17}", *(f"{c:>10}" for c in columns), "worst rise")
    rises = []
    for name, plant, objective in cases:
        plants = (with_stores(plant, places, swaps=args.swaps) for places in PLACES)
        values = [value_of(each, objective, **options) for each in plants]
        rises.append(math.inf if math.inf in values else worst_rise(values))
        figures = (f"{value:>10,}" for value in values)
        print(f"{name:<16}{objective:<17}", *figures, f"{rises[-1]:>10.1%}", flush=True)
    return max(rises, default=0) <= TOLERANCE


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--variants", nargs="+", choices=VARIANTS, default=list(VARIANTS))
    parser.add_argument("--sizes", nargs="*", type=int, default=[200, 2000])
    parser.add_argument(
        "--objectives", nargs="+", choices=OBJECTIVES, default=["total_tardiness", "makespan"]
    )
    parser.add_argument("--no-setups", action="store_true", help="shows the peer at its best")
    parser.add_argument(
        "--peer-up-to", type=int, default=200, metavar="SIZE", help="0 leaves PyJobShop out"
    )
    parser.add_argument("--algorithm", default="auto")
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--seed", type=int, default=0)
    check = parser.add_argument_group("the check of store places")
    check.add_argument("--places", nargs="*", type=Path, metavar="JOB_SHOP_FILE")
    check.add_argument("--shapes", nargs="*", choices=SHAPES, default=["jobbing"])
    check.add_argument("--swaps", action="store_true", help="parts in a ring may move at once")
    args = parser.parse_args()
    options = {key: getattr(args, key) for key in ("algorithm", "time_limit", "workers", "seed")}

    if args.places is None:
        compare(args, options)
    elif not check_places(args, options):
        sys.exit(f"more places gave a plan that is over {TOLERANCE:.0%} worse, or none that holds")


if __name__ == "__main__":
    main()
