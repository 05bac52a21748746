"""Our tardiness on generated plants with ovens, waits, materials, tools and skills.

usage: python benchmarks/factory_plants.py [--variants V ...] [--sizes 200 2000]
       python benchmarks/factory_plants.py --scaling [--variants V ...]

The first form prints it beside that of the best feasible rule and PyJobShop's. A rule goes through
`solve`, which mends its waits. The second shows how the time for each operation grows from 2,000
to 20,000 operations, in the plant and in the engine.
"""

import argparse
import math
import random
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import replace
from itertools import product

from constrained_plants import value_of
from generated_plants import beside, generate

import simfactory as sf
from simfactory.engine.running import Engine
from simfactory.model.indexing import shop_of
from simfactory.model.rules import RULES
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.general import list_search
from simfactory.plant.run import run_plan, run_rule

OBJECTIVE = "total_tardiness"
SCALING_SIZES, SCALING_ROUNDS = (2000, 20_000), 3

Change = Callable[[sf.Scenario, random.Random], sf.Scenario]

RECIPES = {"anneal": 150, "harden": 100, "temper": 120, "carburize": 200}
"""The minutes that each takes in an oven."""
OVEN_CAPACITY = 100


def _group(machine: str) -> str:
    return machine.partition("M")[0]


def _groups(plant: sf.Scenario) -> list[str]:
    return list(dict.fromkeys(_group(machine.id) for machine in plant.machines))


def _group_of(step: sf.Operation) -> str:
    return _group(next(iter(step.machines)))


def _work(job: sf.Job) -> int:
    return sum(min(step.machines.values()) + step.min_wait for step in job.operations)


def _rerouted(job: sf.Job, steps: list[sf.Operation]) -> sf.Job:
    """Give a job another route, and move its due date by the change in its length."""
    changed = replace(job, operations=steps)
    return replace(changed, due=job.due + _work(changed) - _work(job))


def with_ovens(plant: sf.Scenario, rng: random.Random) -> sf.Scenario:
    """Turn every fourth group of machines into ovens, which hold about four lots of one recipe."""
    ovens, recipes = _groups(plant)[::4], defaultdict(lambda: rng.choice(list(RECIPES)))
    keys = {"batch": sf.Batch(OVEN_CAPACITY), "setups": (), "initial_family": None}
    keys |= {"default_setup": 20, "setup_crews": {}, "setup_needs_part": False, "calendar": None}
    machines = [replace(m, **keys) if _group(m.id) in ovens else m for m in plant.machines]

    def heated(job: sf.Job, step: sf.Operation) -> sf.Operation:
        if _group_of(step) not in ovens:
            return step
        recipe = recipes[job.family, _group_of(step)]
        return replace(step, family=recipe, machines=dict.fromkeys(step.machines, RECIPES[recipe]))

    jobs = [_rerouted(job, [heated(job, step) for step in job.operations]) for job in plant.jobs]
    return replace(plant, machines=machines, jobs=jobs)


def with_waits(plant: sf.Scenario, rng: random.Random) -> sf.Scenario:
    """Let parts cool after every third group, and spoil within hours after another third."""
    groups = _groups(plant)
    limits = {group: {"min_wait": rng.choice([30, 60, 120])} for group in groups[::3]}
    limits |= {group: {"max_wait": rng.choice([60, 90, 120])} for group in groups[1::3]}

    def limited(job: sf.Job) -> sf.Job:
        pairs = zip(job.operations, job.operations[1:], strict=False)
        later = (replace(step, **limits.get(_group_of(before), {})) for before, step in pairs)
        return _rerouted(job, [job.operations[0], *later])

    return replace(plant, jobs=[limited(job) for job in plant.jobs])


def with_materials(plant: sf.Scenario, rng: random.Random) -> sf.Scenario:
    """Make the jobs products, subassemblies and parts, as an MRP run does, lot for lot.

    Products share their components. A component is due when its parent must begin. Parts use
    bought materials, of which 40% is in stock and the rest comes in four deliveries.
    """
    kinds, bought, jobs = max(2, len(plant.jobs) // 40), Counter[str](), list(plant.jobs)
    made: list[sf.Job] = []

    def explode(level: int, parent: sf.Job | None) -> tuple[str, int]:
        """Turn the next job into an order on a level of the bill. Return its item and length."""
        job, item = jobs.pop(), f"{('product', 'assembly', 'part')[level]} {rng.randrange(kinds)}"
        if parent:
            due = max(parent.due - _work(parent), _work(job))
            job = replace(job, quantity=parent.quantity, due=due, weight=1, release=parent.release)
        needs, lead = Counter[str](), 0
        for _ in range(rng.randint(1, 2) if level < 2 else 0):
            if jobs:
                component, length = explode(rng.randint(level + 1, 2), job)
                needs[component] += 1
                lead = max(lead, length)
        if not needs:
            name = f"material {rng.randrange(kinds)}"
            needs[name] = rng.randint(1, 3)
            bought[name] += needs[name] * job.quantity
        steps = list(job.operations)
        steps[0] = replace(steps[0], consumes=needs)
        steps[-1] = replace(steps[-1], produces={item: 1} if parent else {})
        made.append(replace(job, operations=steps, due=job.due + lead, after=()))
        return item, lead + _work(job)

    while jobs:
        explode(0, None)
    span = 1.6 * max(job.release for job in plant.jobs)
    items = {name for job in made for name in job.operations[-1].produces}
    materials = [sf.Material(name) for name in sorted(items)]
    for name, total in sorted(bought.items()):
        size = total * 15 // 100
        dates = [round(span * (k + rng.random()) / 4) for k in range(4)]
        receipts = [sf.Receipt(date, size) for date in dates if size]
        materials.append(sf.Material(name, stock=total - 4 * size, receipts=receipts))
    return replace(plant, jobs=sorted(made, key=lambda job: job.release), materials=materials)


def with_tools_and_skills(plant: sf.Scenario, rng: random.Random) -> sf.Scenario:
    """Keep a third of the jobs on a fixture for two steps. Let two groups need skilled people."""
    groups = _groups(plant)
    skills = {groups[1]: "weld", groups[2]: "grind"}
    size = max(1, sum(_group(machine.id) in skills for machine in plant.machines) // 3)
    people = {"welders": ["weld"], "grinders": ["grind"], "fitters": ["weld", "grind"]}
    crews = [sf.Crew(name, size=size, skills=own) for name, own in people.items()]
    crews.append(sf.Crew("fixtures", size=len(plant.machines) // 2))

    def furnished(job: sf.Job) -> sf.Job:
        steps = [
            replace(step, crews={skill: 1}) if (skill := skills.get(_group_of(step))) else step
            for step in job.operations
        ]
        if len(steps) < 2 or rng.random() > 1 / 3:
            return replace(job, operations=steps)
        first = rng.randrange(len(steps) - 1)
        hold = sf.Hold("fixtures", steps[first].id, steps[first + 1].id)
        return replace(job, operations=steps, holds=[hold])

    return replace(plant, jobs=[furnished(job) for job in plant.jobs], crews=[*plant.crews, *crews])


VARIANTS: dict[str, tuple[str, list[Change]]] = {
    "ovens": ("jobbing", [with_ovens]),
    "waits": ("no-setups", [with_waits]),
    "materials": ("jobbing", [with_materials]),
    "everything": ("floor", [with_ovens, with_waits, with_materials, with_tools_and_skills]),
}
"""The shape that each starts from, and its changes. A floor has shifts, setters and transport."""


def factory(operations: int, variant: str, seed: int = 0) -> sf.Scenario:
    """Return a plant with alternative machines, releases and weighted due dates, in one variant."""
    (shape, changes), rng = VARIANTS[variant], random.Random(f"{operations}/{variant}/{seed}")
    plant = generate(operations, shape, "medium", seed)
    plant = replace(plant, jobs=[replace(job, quantity=rng.randint(10, 40)) for job in plant.jobs])
    for change in changes:
        plant = change(plant, rng)
    return replace(plant, name=variant, objective=OBJECTIVE)


def compare(args: argparse.Namespace) -> None:
    from peer import can_translate, solve_with_pyjobshop

    options = {key: getattr(args, key) for key in ("time_limit", "workers", "seed")}
    print(f"{'plant':<12}{'size':>6} {'ours':>12} {'best rule':>12} {'ratio':>6} ", end="")
    print(f"{'':<6} {'PyJobShop':>12} {'ratio':>6}")
    for size, variant in product(args.sizes, args.variants):
        plant = factory(size, variant, args.seed)
        ours = value_of(plant, OBJECTIVE, args.algorithm, **options)
        value, name = min((value_of(plant, OBJECTIVE, each, **options), each) for each in RULES)
        rule = f"{beside(ours, value)} {name:<6}" if value < math.inf else "no rule is feasible"
        if not can_translate(plant):
            peer = "cannot state"
        elif args.no_peer:
            peer = f"{'not run':>12}"
        else:
            limits = args.time_limit, args.workers
            peer = beside(ours, solve_with_pyjobshop(plant, OBJECTIVE, *limits))
        print(f"{variant:<12}{size:>6} {ours:>12,} {rule:>26} {peer}", flush=True)


def microseconds_each(plant: sf.Scenario) -> dict[str, float]:
    """Return the least processor time for each operation, of each way to run a plant."""
    shop = shop_of(plant)
    request = Request(objective=OBJECTIVE, budget=Budget(iterations=1), bound=0)
    plan, engine = list_search.solve(shop, request).plan, Engine(shop)
    runs = {
        "plant, atc": lambda: run_rule(shop, "atc"),
        "plant, plan": lambda: run_plan(shop, plan),
        "engine, atc": engine.runner(engine.policies.by_rule("atc")).trace,
        "engine, plan": engine.runner(engine.policies.following(plan)).trace,
    }
    best = dict.fromkeys(runs, math.inf)
    for _, (name, run) in product(range(SCALING_ROUNDS), runs.items()):
        began = time.process_time()
        if not run().is_finished:
            raise RuntimeError(f"{plant.name}: the run of the {name} has jammed")
        best[name] = min(best[name], (time.process_time() - began) * 1e6 / len(shop.operations))
    return best


def show_scaling(args: argparse.Namespace) -> None:
    print(f"{'µs for each operation':<26}", *(f"{size:>9,}" for size in SCALING_SIZES), " ratio")
    for variant in args.variants:
        small, large = (microseconds_each(factory(n, variant, args.seed)) for n in SCALING_SIZES)
        for name, first in small.items():
            figures = f"{first:>9.2f} {large[name]:>9.2f} {large[name] / first:>6.2f}"
            print(f"{variant:<12}{name:<14} {figures}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--variants", nargs="+", choices=VARIANTS, default=list(VARIANTS))
    parser.add_argument("--sizes", nargs="+", type=int, default=[200, 2000])
    parser.add_argument("--algorithm", default="auto")
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--no-peer", action="store_true", help="leave PyJobShop out")
    parser.add_argument("--scaling", action="store_true", help="time the plant and the engine")
    args = parser.parse_args()
    (show_scaling if args.scaling else compare)(args)


if __name__ == "__main__":
    main()
