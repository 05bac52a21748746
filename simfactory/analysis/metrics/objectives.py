"""The objectives, from a trace.

Engines count an objective in integer steps: ticks, or for weighted tardiness ticks times the
parts of a weight, or for tardy jobs plain jobs. `in_units` gives the figure that users see.
"""

from fractions import Fraction

import numpy as np

from simfactory.analysis.activities import per_job
from simfactory.model.scenario import OBJECTIVES
from simfactory.model.shop import NOTHING, Shop
from simfactory.model.time import plain
from simfactory.model.trace import Ints, Trace

NEED_DUE_DATES = ("max_lateness", "total_tardiness", "tardy_jobs")


def in_units(shop: Shop, objective: str, steps: int) -> int | float:
    if objective == "tardy_jobs":
        return int(steps)
    weights = shop.weight_scale if objective == "total_tardiness" else 1
    return plain(Fraction(int(steps), shop.clock.ticks_per_unit * weights))


def completions(trace: Trace) -> Ints:
    """Return when each job's last activity ended, or NOTHING for an unfinished job."""
    unfinished = per_job(trace, np.minimum, trace.finish) == NOTHING
    return np.where(unfinished, NOTHING, per_job(trace, np.maximum, trace.finish))


def objectives(trace: Trace) -> dict[str, int | None]:
    """Return every objective in steps. An unfinished run has none."""
    if not trace.is_finished:
        return dict.fromkeys(OBJECTIVES)
    ends = completions(trace).tolist()
    lateness = [
        (end - job.due, job.weight)
        for job, end in zip(trace.shop.jobs, ends, strict=True)
        if job.due is not None
    ]
    return {
        "makespan": max(ends),
        "total_completion": sum(ends),
        "max_lateness": max((late for late, _ in lateness), default=None),
        "total_tardiness": sum(late * weight for late, weight in lateness if late > 0),
        "tardy_jobs": sum(late > 0 for late, _ in lateness),
        "total_setup": int(trace.setup_work.sum()),
    }
