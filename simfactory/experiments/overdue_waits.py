"""Finds the longest waits that have begun to run and are past saving, and lifts them."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from simfactory.experiments.work_begun import revised
from simfactory.model.copies import spelt_out
from simfactory.model.features import Feature, features_of
from simfactory.model.indexing import shop_of
from simfactory.model.pins import slot_on
from simfactory.model.scenario import Job, Operation
from simfactory.model.shop import NEVER, NOTHING, Shop
from simfactory.model.trace import Trace
from simfactory.optimizers.common.heads import heads_of


def hopeless_waits(shop: Shop) -> list[int]:
    """Return the operations that start too late for a running max_wait, even if they go first."""
    steps = shop.operations
    if Feature.MAX_WAITS not in features_of(shop):
        return []
    limits = {}
    for k, wait in enumerate(step.wait for step in steps):
        if wait and wait.origin == NOTHING:
            limits[k] = wait.since + wait.most
        elif wait and steps[wait.origin].is_running:
            slot = slot_on(shop, wait.origin, *steps[wait.origin].times)
            limits[k] = (slot.end if slot else NEVER) + wait.most
    earliest = heads_of(shop).head if limits else []
    return [k for k, limit in limits.items() if earliest[k] > limit]


def too_long_waits(trace: Trace) -> dict[int, int]:
    """Return how long each operation has waited, where that is more than its max_wait."""
    waited = {}
    for k, wait in enumerate(step.wait for step in trace.shop.operations):
        if wait and trace.start[k] != NOTHING:
            ended = wait.since if wait.origin == NOTHING else trace.finish[wait.origin]
            if trace.start[k] - ended > wait.most:
                waited[k] = int(trace.start[k] - ended)
    return waited


def say_waits(shop: Shop, trace: Trace, operations: Sequence[int], fate: str) -> list[str]:
    """Return a sentence on each of these limits of ``shop``, with the wait in a run without it."""
    say, waited = shop.clock.say_span, too_long_waits(replace(trace, shop=shop))
    return [
        f"The max_wait of {shop.label(k)}, {say(wait.most)}, {fate}"
        + (f": it waits {say(waited[k])}." if k in waited else ".")
        for k in operations
        if (wait := shop.operations[k].wait)
    ]


def without_max_waits(shop: Shop, operations: Collection[int]) -> Shop:
    """Return the shop with these limits lifted, for these jobs alone. Positions stay."""
    if not operations:
        return shop
    steps = (shop.operations[k] for k in operations)
    lifted = {(shop.jobs[step.job].id, step.id) for step in steps}
    names = {job for job, _ in lifted}
    scenario = spelt_out(shop.scenario, only=names)

    def freed(job: Job, step: Operation) -> Operation:
        if (job.id, step.id) not in lifted:
            return step
        return replace(step, max_wait=None, wait_from=step.wait_from if step.min_wait else None)

    jobs = [
        replace(job, operations=[freed(job, step) for step in job.operations])
        if job.id in names
        else job
        for job in scenario.jobs
    ]
    changed = revised(scenario, shop.scenario, jobs=jobs)
    return shop_of(changed, denominator=shop.clock.ticks_per_unit)
