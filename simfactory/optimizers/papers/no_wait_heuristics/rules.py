"""The list from which each heuristic works, and the order while it is being built."""

from typing import NamedTuple

import numpy as np

from simfactory.model.trace import Ints
from simfactory.optimizers.special.no_wait.line import Line


class PartialOrder(NamedTuple):
    """An order under construction. Each array has an item for each job, or step."""

    order: Ints
    """The placed jobs, then the rest of the list: a whole order at any moment."""
    job: Ints
    """The job that each step placed."""
    position: Ints
    """Where it went."""
    makespan: Ints
    """That of the jobs placed so far."""


def priority_list(algorithm: str, line: Line, seed: int) -> Ints:
    """Return the order of H1, H2 or H5, or the list that H3 or H4 takes its jobs from."""
    release = line.release[:-1]
    if algorithm == "h5":
        return np.random.default_rng(seed).permutation(len(release))
    ends = release + (line.leaves - line.enters)[:-1].sum(axis=1)
    priority: Ints = {"h1": release, "h2": ends, "h3": release, "h4": -ends}[algorithm]
    return priority.argsort(kind="stable")


def new_partial_order(jobs: Ints) -> PartialOrder:
    return PartialOrder(jobs.copy(), jobs.copy(), np.arange(len(jobs)), np.zeros_like(jobs))
