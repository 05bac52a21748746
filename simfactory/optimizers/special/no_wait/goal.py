"""The objectives as functions of the jobs' start times, which on a no-wait line fix all else."""

from typing import NamedTuple

import numpy as np

from simfactory.model.shop import NEVER, Shop
from simfactory.model.trace import Ints
from simfactory.optimizers.special.no_wait.line import Line

LARGEST, TOTAL, COUNT = range(3)
"""The largest lateness, the weighted total of tardiness, and the number of tardy jobs."""


_KINDS = {"makespan": LARGEST, "max_lateness": LARGEST, "tardy_jobs": COUNT}


class Goal(NamedTuple):
    """Makespan and total completion are lateness and tardiness with every job due at 0."""

    kind: int
    latest: Ints
    """The last start at which each job is on time, or NEVER."""
    weight: Ints


def goal_of(shop: Shop, line: Line, objective: str) -> Goal:
    """For ``total_setup``, which start times do not decide, every job weighs nothing."""
    latest = -line.leaves[:, -1]
    weight = np.full_like(latest, objective != "total_setup")
    if objective not in ("makespan", "total_completion"):
        for position, job in enumerate(shop.jobs):
            latest[position] = NEVER if job.due is None else latest[position] + job.due
            if objective == "total_tardiness":
                weight[position] = 0 if job.due is None else job.weight
    latest[-1] = NEVER
    return Goal(_KINDS.get(objective, TOTAL), latest, weight)


def costs_of(goal: Goal, jobs: Ints, starts: Ints) -> Ints:
    """Return each job's part in the objective."""
    lateness = starts - goal.latest[jobs]
    if goal.kind == LARGEST:
        return lateness
    return goal.weight[jobs] * (lateness > 0 if goal.kind == COUNT else np.maximum(lateness, 0))


def value_of(goal: Goal, jobs: Ints, starts: Ints) -> int:
    costs = costs_of(goal, jobs, starts)
    return int(costs.max() if goal.kind == LARGEST else costs.sum())
