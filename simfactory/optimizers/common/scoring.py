"""What a schedule is worth, from the ends of its jobs, for kernels that take any objective."""

from typing import NamedTuple

import numpy as np

from simfactory.analysis.metrics.objectives import step_weights
from simfactory.compiled.routines import routine
from simfactory.model.arrays import Order
from simfactory.model.distribution import Floats
from simfactory.model.objective import ALL_OBJECTIVES
from simfactory.model.records import Table
from simfactory.model.shop import NEVER, Shop
from simfactory.model.trace import Ints
from simfactory.optimizers.common.contract import Request

MAKESPAN, TOTAL_COMPLETION, MAX_LATENESS, TOTAL_TARDINESS, TARDY_JOBS, TOTAL_SETUP = range(6)
TOTAL_EARLINESS = 6
"""Positions in ``ALL_OBJECTIVES``."""


class Criteria(NamedTuple):
    """Weighted sums of the objectives, in steps. The last is minimized, and the others capped."""

    weights: Floats
    """A row for each sum, and a column for each objective."""
    caps: Floats
    """For each sum but the last, the most that it may be."""


def criteria_of(shop: Shop, request: Request) -> Criteria:
    sums = [step_weights(shop, level) for level in (*request.caps, request.objective)]
    weights = [[terms.get(name, 0) for name in ALL_OBJECTIVES] for terms in sums]
    return Criteria(np.array(weights, float), np.array(list(request.caps.values()), float))


@routine
def score(
    criteria: Criteria, jobs: Table[Order], completion: Ints, total_setup: int
) -> tuple[float, float]:
    """Return by how much deadlines and caps are exceeded, and the value to minimize.

    A job whose completion is negative is left out, as one that is not in the schedule yet.
    """
    makespan, lateness = 0, -NEVER
    excess = ends = tardiness = earliness = tardy = value = 0.0
    for index in range(len(jobs)):
        job, end = jobs[index], completion[index]
        if end >= 0:
            makespan, lateness = max(makespan, end), max(lateness, end - job.due)
            excess += max(end - job.deadline, 0)
            ends += end
            tardiness += job.weight * max(end - job.due, 0)
            tardy += end > job.due
            earliness += job.weight * max(job.due - end, 0) * (job.due < NEVER)
    weights = criteria.weights
    for row in range(len(weights)):
        value = weights[row, MAKESPAN] * makespan + weights[row, MAX_LATENESS] * lateness
        value += weights[row, TOTAL_COMPLETION] * ends + weights[row, TOTAL_TARDINESS] * tardiness
        value += weights[row, TARDY_JOBS] * tardy + weights[row, TOTAL_SETUP] * total_setup
        value += weights[row, TOTAL_EARLINESS] * earliness
        if row < len(criteria.caps):
            excess += max(value - criteria.caps[row], 0.0)
    return excess, value
