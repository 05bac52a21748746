"""The random instances of the paper's section 4."""

import math
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from simfactory.model.scenario import Job, Machine, Operation, Scenario
from simfactory.model.trace import Ints
from simfactory.optimizers.common.parameters import parse_parameters

LONGEST_TIME = 100


@dataclass(frozen=True)
class _Arguments:
    jobs: int = field(metadata={"min": 1})
    machines: int = field(metadata={"min": 1})
    alpha: float = field(metadata={"min": 0, "max": 1000})
    seed: int = field(metadata={"min": 0})


def random_scenario(jobs: int, machines: int, *, alpha: float = 0.0, seed: int = 0) -> Scenario:
    """Return a no-wait line with times from 1 to 100, drawn as in the paper.

    Releases are uniform from 0 to ``alpha`` times the mean makespan of a random order.
    """
    given = {"jobs": jobs, "machines": machines, "alpha": alpha, "seed": seed}
    size = parse_parameters(_Arguments, given)
    latest = latest_release(size.jobs, size.machines, size.alpha)
    times, releases = draw(np.random.default_rng(size.seed), size.jobs, size.machines, latest)
    return Scenario(
        [Machine(f"M{k + 1}") for k in range(size.machines)],
        [
            Job(
                f"J{j + 1}",
                [Operation(f"O{k + 1}", {f"M{k + 1}": time}) for k, time in enumerate(row)],
                release=int(releases[j]),
                no_wait=True,
            )
            for j, row in enumerate(times.tolist())
        ],
        name=f"No-wait line {size.jobs}x{size.machines}, alpha {size.alpha:g}, seed {size.seed}",
        same_order=True,
    )


def draw(rng: np.random.Generator, jobs: int, machines: int, latest: int) -> tuple[Ints, Ints]:
    """Return times by job and machine, and releases from 0 to ``latest``."""
    times = rng.integers(1, LONGEST_TIME, (jobs, machines), endpoint=True)
    return times, rng.integers(0, latest, jobs, endpoint=True)


def latest_release(jobs: int, machines: int, alpha: float) -> int:
    return math.floor(alpha * mean_makespan(jobs, machines))


@cache
def mean_makespan(jobs: int, machines: int) -> float:
    """Return the paper's R·n: the expected makespan of a random order without releases.

    The delay between two jobs is the leader's first time plus the peak of a random walk, whose
    steps are differences of two times. By Spitzer's identity, the mean peak is the sum over k of
    the mean positive part of the walk after k steps, divided by k.
    """
    mean_time = (1 + LONGEST_TIME) / 2
    uniform = np.full(LONGEST_TIME, 1 / LONGEST_TIME)
    step, walk, peak = np.convolve(uniform, uniform), np.ones(1), 0.0
    for steps in range(1, machines):
        walk = np.convolve(walk, step)
        above_zero = walk[len(walk) // 2 :]
        peak += float((above_zero * np.arange(len(above_zero))).sum()) / steps
    return (jobs - 1) * (mean_time + peak) + machines * mean_time
