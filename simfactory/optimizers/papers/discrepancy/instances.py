"""Random instances of the paper's problem. The paper does not say how it drew its own."""

import math
import random
from itertools import permutations

from simfactory.model.errors import InputError
from simfactory.model.scenario import Job, Machine, Operation, Scenario, Setup


def random_instance(
    jobs: int,
    machines: int,
    *,
    seed: int = 0,
    longest_time: int = 20,
    longest_setup: int = 10,
    predecessors: float = 0.5,
    release_spread: float = 0.5,
    due_spread: float = 0.5,
    unrelated: bool = False,
) -> Scenario:
    """Return jobs for parallel machines, with uniform whole numbers for all times.

    Each ordered pair of jobs has its own setup, from 0 to ``longest_setup``. ``predecessors`` is
    a job's mean number of direct ones. The spreads are shares of a machine's mean load: releases
    fall within the first, and a job is due within the second of its earliest end. Machines are
    identical unless ``unrelated``, which draws a job's time anew for each.
    """
    _check(1, int, jobs=jobs, machines=machines, longest_time=longest_time)
    _check(0, int, longest_setup=longest_setup)
    _check(
        0, float, predecessors=predecessors, release_spread=release_spread, due_spread=due_spread
    )
    rng = random.Random(seed)
    ids = [f"J{number + 1}" for number in range(jobs)]
    names = [f"M{number + 1}" for number in range(machines)]
    pairs = permutations(ids, 2) if longest_setup else ()
    setups = [Setup(before, after, rng.randint(0, longest_setup)) for before, after in pairs]
    load = jobs * (1 + longest_time + longest_setup) / 2 / machines
    arc_probability = 2 * predecessors / max(1, jobs - 1)
    earliest_end: dict[str, int] = {}
    made = []
    for job in ids:
        shared = rng.randint(1, longest_time)
        times = {name: rng.randint(1, longest_time) if unrelated else shared for name in names}
        after = [other for other in earliest_end if rng.random() < arc_probability]
        release = rng.randint(0, round(release_spread * load))
        start = max([release, *(earliest_end[other] for other in after)])
        earliest_end[job] = start + min(times.values())
        due = earliest_end[job] + rng.randint(0, round(due_spread * load))
        made.append(Job(job, [Operation("O1", times)], release=release, due=due, after=after))
    return Scenario(
        [Machine(name, setups=setups) for name in names],
        made,
        name=f"{jobs} jobs on {machines} parallel machines, seed {seed}",
        objective="total_completion",
    )


def _check(least: int, kind: type, **given: float) -> None:
    noun = "a whole number" if kind is int else "a number"
    for name, value in given.items():
        if not (isinstance(value, int | kind) and least <= value < math.inf):
            raise InputError(f"{name} is {value!r}; expected {noun} of at least {least}")
