"""Runs every method and the engine on tiny problems, and prints the methods' values."""

import json
import random
from itertools import permutations

import simfactory as sf
from tests import no_wait_lines, random_lines
from tests.engine.agreement import compared
from tests.flow_lines import hybrid_line, serial_line, uniform_line
from tests.random_shops import PLANNED_FACTORY, random_factory, random_scenario

FLEXIBLE = ["alternatives", "setups"]
TREES = "branch-and-bound lds cds cdds hd-cdds mc-cds"


def cases():
    """Yield the methods, a problem that keeps them searching, and the options."""
    rng = random.Random(0)
    line = serial_line(rng, 7, 4, {"order"})
    breeding = {"population_size": 6, "train_length": 60, "local_probability": 0.3}
    yield "evol", line, {"objective": "total_completion", "parameters": breeding, "iterations": 60}
    yield "iterated-greedy", line, {"objective": "total_completion", "iterations": 2}
    yield "iterated-greedy", serial_line(rng, 7, 4, {"order"}), {}
    yield "iterated-greedy", serial_line(rng, 4, 2, {"order", "stores", "setups"}), {}
    yield "iterated-greedy", hybrid_line(rng, 5, 2, {"unrelated"}), {}
    yield "iterated-greedy", uniform_line(rng, 26, (2, 2)), {}
    no_wait = no_wait_lines.random_line(0, [], jobs=9)
    yield "or-opt", no_wait_lines.random_line(5, [], jobs=40, machines=9), {"iterations": 3}
    yield "h1 h2 h3 h4 h5 or-opt", no_wait, {"iterations": 1}
    yield "or-opt", no_wait, {"objective": "total_completion", "iterations": 1}
    parallel = random_scenario(0, FLEXIBLE, jobs=20, operations=1)
    yield "parallel-annealing", parallel, {"iterations": 20}
    pairs = [sf.Setup(a, b, rng.randint(3, 5)) for a, b in permutations("abcdef", 2)]
    steps = {name: sf.Operation("O", dict.fromkeys("AB", rng.randint(1, 9))) for name in "abcdef"}
    jobs = [sf.Job(name, [step], release=rng.randrange(9)) for name, step in steps.items()]
    alike = sf.Scenario([sf.Machine(name, setups=pairs) for name in "AB"], jobs)
    for objective in ("makespan", "total_completion"):
        options = {"objective": objective, "parameters": {"front_dominance": True}}
        yield TREES, alike, options | {"iterations": 50}
    for seed in (1, 3):
        yield "tabu multistage", random_scenario(seed, ["alternatives"], jobs=8), {"iterations": 9}
    yield "multistage", random_scenario(1, [*FLEXIBLE, "distinct"], jobs=6), {}
    for seed, extra in enumerate((["stores", "crews"], ["no_wait", "shifts"], ["any_order"], [])):
        shop = random_scenario(seed, [*FLEXIBLE, "job_precedence", *extra], jobs=8)
        options = {"objective": "total_completion", "iterations": 40}
        yield "annealing", shop, options | {"parameters": {"window": 8}, "evaluator": "kernel"}
    yield "annealing", shop, {"objective": "total_completion", "evaluator": "simulation"}
    tied = random_scenario(2, [*FLEXIBLE, "no_wait", "stores", "crews", "shifts"], jobs=6)
    yield "timetabling", tied, {"objective": "total_completion", "iterations": 30}
    works = random_factory(4, PLANNED_FACTORY, others=["alternatives", "setups", "shifts"])
    yield "list-search", works, {"objective": "total_completion", "iterations": 20}
    staffed = random_scenario(2, [*FLEXIBLE, "crews"], jobs=5)
    yield "forward-backward", staffed, {"objective": "total_completion"}
    blocking = random_scenario(1, [*FLEXIBLE, "stores", "swap", "crews"], jobs=6)
    yield "reinsertion", blocking, {"objective": "total_completion", "iterations": 20}
    yield "annealing", parallel, options
    yield "priority-search", shop, options | {"iterations": 5}
    for kind in random_lines.KINDS:
        yield "kangaroo", random_lines.random_line(2, kind, tasks=9), {"iterations": 30}
    yield "beam", random_lines.random_line(2, kind, tasks=7), {"iterations": 1}


if __name__ == "__main__":
    values = {}
    for methods, problem, options in cases():
        for name in methods.split():
            options = {"iterations": 5, "workers": 1, "progress": False} | options
            result = sf.solve(problem, algorithm=name, tie_breaks=False, **options)
            assert result.feasible, name
            values.setdefault(name, []).append(result.objective.value)
    for seed in range(17, 42, 2):
        assert not any(differences for _, differences in compared(seed)), seed
    tasks = [sf.Task(name, sf.Distribution("uniform", low=1, high=3)) for name in "ab"]
    paced, places = sf.AssemblyLine(2, tasks, paced=True), sf.Assignment({"a": "S1", "b": "S2"})
    sf.simulate(paced, places, units=9, replications=2, evaluator="kernel", workers=1)
    print(json.dumps(values))
