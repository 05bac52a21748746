"""The objectives, from a trace.

Engines count an objective in integer steps: ticks, or for weighted tardiness ticks times the
parts of a weight, or for tardy jobs plain jobs. A weighted sum has the largest step in which all
its terms are whole, so it is exact too. `in_units` gives the figure that users see.
"""

import math
from fractions import Fraction

import numpy as np

from simfactory.analysis.activities import per_job
from simfactory.model.objective import ALL_OBJECTIVES, EARLINESS, is_sum, terms_of
from simfactory.model.shop import NOTHING, Shop
from simfactory.model.time import plain
from simfactory.model.trace import Ints, Trace

NEED_DUE_DATES = ("max_lateness", "total_tardiness", "tardy_jobs", EARLINESS)


class Values(dict[str, int | None]):
    """A run's objectives in steps, by name. A weighted sum is worked out when it is looked up."""

    def __init__(self, shop: Shop, values: dict[str, int | None]) -> None:
        super().__init__(values)
        self._shop = shop

    def __missing__(self, objective: str) -> int | None:
        if not is_sum(objective):
            raise KeyError(objective)
        terms = [(self[name], n) for name, n in step_weights(self._shop, objective).items()]
        known = [value * n for value, n in terms if value is not None]
        return sum(known) if len(known) == len(terms) else None


def in_units(shop: Shop, objective: str, steps: int) -> int | float:
    return plain(int(steps) * step_of(shop, objective))


def step_of(shop: Shop, objective: str) -> Fraction:
    """Return the size of an objective's step, in the scenario's units."""
    if is_sum(objective):
        sizes = [weight * step_of(shop, name) for name, weight in terms_of(objective).items()]
        numerators, denominators = zip(*(size.as_integer_ratio() for size in sizes), strict=True)
        return Fraction(math.gcd(*numerators), math.lcm(*denominators))
    if objective == "tardy_jobs":
        return Fraction(1)
    weights = shop.weight_scale if objective in ("total_tardiness", EARLINESS) else 1
    return Fraction(1, shop.clock.ticks_per_unit * weights)


def step_weights(shop: Shop, objective: str) -> dict[str, int]:
    """Return, for each term of a sum, how many of the sum's steps one of its own is worth."""
    step, terms = step_of(shop, objective), terms_of(objective)
    return {name: int(weight * step_of(shop, name) / step) for name, weight in terms.items()}


def completions(trace: Trace) -> Ints:
    """Return when each job's last activity ended, or NOTHING for an unfinished job."""
    unfinished = per_job(trace, np.minimum, np.where(trace.is_void, 0, trace.finish)) == NOTHING
    ends = np.where(unfinished, NOTHING, per_job(trace, np.maximum, trace.finish))
    # A lot that was in no sample at all is complete as soon as it may begin.
    jobs, pending = trace.shop.jobs, np.flatnonzero(~unfinished & (ends == NOTHING)).tolist()
    while known := [k for k in pending if all(ends[j] != NOTHING for j in jobs[k].after)]:
        ends[known] = [max([jobs[k].release, *ends[list(jobs[k].after)]]) for k in known]
        pending = [k for k in pending if ends[k] == NOTHING]
    return ends


def objectives(trace: Trace) -> Values:
    """Return every objective in steps. An unfinished run has none."""
    if not trace.is_finished:
        return Values(trace.shop, dict.fromkeys(ALL_OBJECTIVES))
    return objectives_of(trace.shop, completions(trace).tolist(), int(trace.setup_work.sum()))


def objectives_of(shop: Shop, ends: list[int], total_setup: int) -> Values:
    lateness = [
        (end - job.due, job.weight)
        for job, end in zip(shop.jobs, ends, strict=True)
        if job.due is not None
    ]
    values = {
        "makespan": max(ends),
        "total_completion": sum(ends),
        "max_lateness": max((late for late, _ in lateness), default=None),
        "total_tardiness": sum(late * weight for late, weight in lateness if late > 0),
        "tardy_jobs": sum(late > 0 for late, _ in lateness),
        "total_setup": total_setup,
        EARLINESS: sum(-late * weight for late, weight in lateness if late < 0),
    }
    return Values(shop, values)
