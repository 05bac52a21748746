"""Our value on generated plants, beside the best dispatching rule's and PyJobShop's.

usage: python benchmarks/generated_plants.py [--sizes 200 1000 5000] [--objectives makespan ...]

A plant has groups of unequal machines, product families with setups between them, releases,
weighted due dates, and some jobs that wait for others. All three columns come from the same run,
each schedule is judged by the plant, and the peer gets the same time and workers.
"""

import argparse
import math
import random
from datetime import datetime
from itertools import permutations, product
from typing import NamedTuple

import simfactory as sf
from simfactory.model.rules import OPENING_RULES
from simfactory.model.scenario import OBJECTIVES


class Shape(NamedTuple):
    route: tuple[int, int]
    """The fewest and the most operations of a job."""
    width: tuple[int, int]
    """The fewest and the most machines in a group."""
    setup: int
    """The longest setup; operations take 10 to 60."""
    is_line: bool = False
    has_floor: bool = False
    """Whether it has shifts, setters and transport, which the peer is not given."""
    waiting: float = 0.1
    """The share of jobs that wait for another."""


SHAPES = {
    "jobbing": Shape(route=(3, 8), width=(2, 3), setup=20),
    # Setups are what the peer finds hardest, so this shape shows it at its best.
    "no-setups": Shape(route=(3, 8), width=(2, 3), setup=0),
    "line": Shape(route=(4, 6), width=(2, 4), setup=30, is_line=True),
    "serial": Shape(route=(10, 10), width=(1, 1), setup=30, is_line=True, waiting=0),
    "batching": Shape(route=(2, 4), width=(2, 5), setup=90),
    "floor": Shape(route=(3, 8), width=(2, 3), setup=30, has_floor=True),
}
TIGHTNESS = {"tight": 0.4, "medium": 0.65, "loose": 0.9}
"""The last due date, as a share of the time that the work is expected to take."""


def generate(operations: int, shape: str, tightness: str, seed: int = 0) -> sf.Scenario:
    """Return a plant with exactly so many operations."""
    rng, form = random.Random(f"{operations}/{shape}/{seed}"), SHAPES[shape]
    groups = max(5, round(math.sqrt(operations) / sum(form.width)))
    groups = form.route[1] if form.is_line else groups
    scale = max(1, round(math.sqrt(operations) / 40)) if form.is_line else 1
    names = [
        [f"G{group + 1}M{k + 1}" for k in range(scale * rng.randint(*form.width))]
        for group in range(groups)
    ]
    families = [f"F{k + 1}" for k in range(max(4, round(operations ** (1 / 3))))]
    routes, left = [], operations
    while left:
        routes.append(_route(rng, form, names, min(left, groups, rng.randint(*form.route))))
        left -= len(routes[-1])
    span = (
        operations * (35 + form.setup / 4) / sum(map(len, names)) * (1.5 if form.has_floor else 1)
    )
    machines = [_machine(rng, form, name, families) for group in names for name in group]
    jobs = _jobs(rng, form, routes, families, span, TIGHTNESS[tightness])
    floor = _floor(rng, names) if form.has_floor else {}
    return sf.Scenario(machines, jobs, name=f"{shape}, {tightness}", time_unit="minutes", **floor)


def _route(rng: random.Random, form: Shape, names: list[list[str]], length: int) -> list:
    """Larger groups get more visits or, on a line, longer work."""
    keys = [rng.random() ** (1 if form.is_line else 1 / len(group)) for group in names]
    visited = sorted(range(len(names)), key=keys.__getitem__)[-length:]
    visited = sorted(visited) if form.is_line else rng.sample(visited, length)
    mean_width = sum(map(len, names)) / len(names)
    route = []
    for group in (names[index] for index in visited):
        time = rng.randint(10, 60) * (len(group) / mean_width) ** (1 if form.is_line else 0.4)
        able = [name for name in group if rng.random() < 0.8] or [rng.choice(group)]
        times = {name: round(time * rng.uniform(0.8, 1.3)) for name in able}
        route.append(sf.Operation(f"O{len(route) + 1}", times))
    return route


def _machine(rng: random.Random, form: Shape, name: str, families: list[str]) -> sf.Machine:
    pairs = permutations(families, 2) if form.setup and rng.random() < 0.8 else ()
    return sf.Machine(
        name,
        initial_family=rng.choice(families),
        setups=[sf.Setup(a, b, rng.randint(form.setup // 4, form.setup)) for a, b in pairs],
        calendar="two shifts" if form.has_floor else None,
        setup_crews={"setters": 1} if form.has_floor else {},
        setup_needs_part=form.has_floor and rng.random() < 0.3,
    )


def _jobs(
    rng: random.Random, form: Shape, routes: list, families: list[str], span: float, tight: float
) -> list:
    releases = sorted(max(0, round(span * rng.uniform(-0.15, 0.5))) for _ in routes)
    jobs: list[sf.Job] = []
    for route, release in zip(routes, releases, strict=True):
        work = sum(min(step.machines.values()) for step in route)
        earlier = rng.sample(jobs[-10:], 1) if jobs and rng.random() < form.waiting else []
        room = max(0.0, span * tight - release) * rng.uniform(0.1, 1)
        due = max([release + room, *(job.due for job in earlier)]) + 1.3 * work
        jobs.append(
            sf.Job(
                f"J{len(jobs) + 1}",
                route,
                family=rng.choice(families),
                release=release,
                due=round(due),
                weight=rng.choice([1, 1, 2, 2, 4]),
                after=[job.id for job in earlier],
            )
        )
    return jobs


def _floor(rng: random.Random, names: list[list[str]]) -> dict:
    ways = [(a, b, rng.randint(2, 15)) for a, b in permutations(names, 2)]
    return {
        "start": datetime(2027, 1, 4, 6),
        "calendars": [sf.Calendar("two shifts", [sf.Shift("mon-sat", "06:00", "22:00")])],
        "crews": [sf.Crew("setters", size=max(2, sum(map(len, names)) // 5))],
        "transport": [sf.Transport(*pair, time) for a, b, time in ways for pair in product(a, b)],
    }


def beside(ours: float | None, other: float | None) -> str:
    if other is None:
        return f"{'none':>12} {'':>6}"
    ratio = f"{ours / other:.3f}" if ours is not None and ours >= 0 and other > 0 else ""
    return f"{other:>12,} {ratio:>6}"


def main() -> None:
    from peer import can_translate, solve_with_pyjobshop

    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--sizes", nargs="+", type=int, default=[200, 1000, 5000])
    parser.add_argument("--shapes", nargs="+", choices=SHAPES, default=["jobbing", "no-setups"])
    parser.add_argument("--tightness", nargs="+", choices=TIGHTNESS, default=["medium"])
    parser.add_argument("--objectives", nargs="+", choices=OBJECTIVES, default=OBJECTIVES)
    parser.add_argument("--algorithm", default="auto")
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--no-peer", action="store_true", help="leave PyJobShop out")
    args = parser.parse_args()

    print(f"{'plant':<18}{'size':>6} {'objective':<17}{'ours':>12} ", end="")
    print(f"{'best rule':>12} {'ratio':>6} {'PyJobShop':>12} {'ratio':>6}")
    for size, shape, tightness in product(args.sizes, args.shapes, args.tightness):
        plant = generate(size, shape, tightness, args.seed)
        rules = [sf.simulate(plant, rule=rule).metrics for rule in OPENING_RULES]
        for objective in args.objectives:
            if objective == "total_setup" and not SHAPES[shape].setup:
                continue
            ours = sf.solve(
                plant,
                algorithm=args.algorithm,
                objective=objective,
                time_limit=args.time_limit,
                workers=args.workers,
                seed=args.seed,
                progress=False,
            ).metrics[objective]
            peer = f"{'not run':>12}"
            if not args.no_peer and can_translate(plant):
                value = solve_with_pyjobshop(plant, objective, args.time_limit, args.workers)
                peer = beside(ours, value)
            rule = beside(ours, min(metrics[objective] for metrics in rules))
            print(f"{plant.name:<18}{size:>6} {objective:<17}{ours:>12,} {rule} {peer}", flush=True)


if __name__ == "__main__":
    main()
