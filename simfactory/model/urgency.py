"""What dispatching rules know of a shop before its run begins."""

import math
from statistics import fmean

from simfactory.model.shop import Shop

# How far ahead ATC looks, in mean operation times, and how many mean setups cost it a factor e.
_DUE_LOOKAHEAD = 2.0
_SETUP_LOOKAHEAD = 0.5


def atc_scales(shop: Shop) -> tuple[list[float], list[float]]:
    """Return for each machine what ATC divides slack by, and what it divides a setup by."""
    times: list[list[int]] = [[] for _ in shop.machines]
    setups = [[spec.default_setup, *spec.setups.values()] for spec in shop.machines]
    for step in shop.operations:
        for machine, time in step.times.items():
            times[machine].append(time)
        for machine, time in step.setups.items() if step.setups else ():
            setups[machine].append(time)
    return (
        [_DUE_LOOKAHEAD * _positive_mean(each) for each in times],
        [_SETUP_LOOKAHEAD * _positive_mean(each) for each in setups],
    )


def _positive_mean(times: list[int]) -> float:
    return fmean([time for time in times if time] or [1])


def assemblies_first(shop: Shop) -> list[int]:
    """Return the jobs that come after others, each before all those that it waits for."""
    unsettled = [len(job.followers) for job in shop.jobs]
    settled = [k for k, job in enumerate(shop.jobs) if job.after and not job.followers]
    for later in settled:
        for earlier in shop.jobs[later].after:
            unsettled[earlier] -= 1
            if not unsettled[earlier] and shop.jobs[earlier].after:
                settled.append(earlier)
    return settled


def promises(shop: Shop) -> tuple[list[float], list[int]]:
    """Return each job's due date and weight. A component takes them from the job that it feeds."""
    limits = ((job.deadline if job.due is None else job.due) for job in shop.jobs)
    due = [math.inf if limit is None else float(limit) for limit in limits]
    weight = [job.weight for job in shop.jobs]
    for later in assemblies_first(shop):
        job = shop.jobs[later]
        needed = due[later] - sum(min(shop.operations[k].times.values()) for k in job.operations)
        for earlier in job.after:
            if needed < due[earlier]:
                due[earlier], weight[earlier] = needed, max(weight[earlier], weight[later])
    return due, weight


def remaining_work(shop: Shop) -> list[int]:
    """Return what is left of each operation's job, itself included, on the fastest machines."""
    remaining = [min(step.times.values()) for step in shop.operations]
    for job in shop.jobs:
        if job.routing == "sequence":
            for operation in reversed(job.operations[:-1]):
                remaining[operation] += remaining[operation + 1]
        else:
            total = sum(remaining[operation] for operation in job.operations)
            remaining[job.operations.start : job.operations.stop] = [total] * len(job.operations)
    return remaining
