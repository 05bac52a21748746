"""Resolves a scenario's short forms: products, work in progress and machines with copies."""

from dataclasses import replace
from typing import Any

from simfactory.model.scenario_fields import (
    Job,
    Machine,
    Product,
    UncheckedScenario,
    WorkInProgress,
)

ROUTING_KEYS = ("operations", "routing", "exclusive", "synchronized", "same_machine", "holds")
"""What a job takes from its product as a whole, unless it has operations of its own."""


def single_machines(scenario: UncheckedScenario) -> list[Machine]:
    """Return a machine for each copy, in the order that positions refer to."""
    return [
        machine if machine.copies == 1 else replace(machine, id=name, copies=1)
        for machine in scenario.machines
        for name in machine.copy_ids()
    ]


def routed_jobs(scenario: UncheckedScenario) -> list[Job]:
    """Return each job with its product's routing and family, less the operations that are done."""
    if "routed" not in scenario._derived:
        scenario._derived["routed"] = [work_left(whole_job(scenario, job)) for job in scenario.jobs]
    jobs: list[Job] = scenario._derived["routed"]
    return jobs


def whole_job(scenario: UncheckedScenario, job: Job) -> Job:
    """Return a job with its product's routing and family, and the operations that are done."""
    if Product not in scenario._derived:
        scenario._derived[Product] = {product.id: product for product in scenario.products}
    return with_routing(job, scenario._derived[Product].get(job.product))


def likeness(job: Job) -> tuple[object, ...] | None:
    """Return a key that is equal for plain orders with the same work, or None for another job.

    They may differ in their dates, and in the operation for which they wait at time 0.
    """
    if job.operations or job.pins or (job.at and job.at != WorkInProgress(job.at.operation)):
        return None
    habits = job.family, job.no_wait, job.distinct_machines, job.transfer_size
    return job.product, job.quantity, *habits


def with_routing(job: Job, product: Product | None) -> Job:
    if product is None:
        return job
    taken: dict[str, Any] = {"family": job.family or product.family or product.id}
    if not job.operations:
        taken |= {key: getattr(product, key) for key in ROUTING_KEYS}
    return replace(
        job,
        no_wait=job.no_wait or product.no_wait,
        distinct_machines=job.distinct_machines or product.distinct_machines,
        transfer_size=job.transfer_size or product.transfer_size,
        **taken,
    )


def work_left(job: Job) -> Job:
    """Return a job without the operations before the one that it is at."""
    if job.at is None:
        return job
    ids = [step.id for step in job.operations]
    first = ids.index(job.at.operation)
    left = set(ids[first:])
    groups = ([name for name in group if name in left] for group in job.synchronized)
    return replace(
        job,
        operations=[
            replace(step, after=[name for name in step.after if name in left])
            if step.after
            else step
            for step in job.operations[first:]
        ],
        exclusive=[pair for pair in job.exclusive if left.issuperset(pair)],
        synchronized=[group for group in groups if len(set(group)) > 1],
    )
