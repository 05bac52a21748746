"""Spells a job's copies out as jobs of their own, each with its own operations."""

from collections.abc import Iterator
from dataclasses import replace

from simfactory.model.distribution import planned
from simfactory.model.expansion import with_routing
from simfactory.model.scenario import Job, Scenario
from simfactory.model.time import Instant, is_never


def spelt_out(scenario: Scenario) -> Scenario:
    """Return the same planned work with ``copies: 1`` throughout. Arrivals take their mean."""
    if all(job.copies == 1 and job.operations for job in scenario.jobs):
        return scenario
    clock, products = scenario.clock, {product.id: product for product in scenario.products}
    ids = {job.id: job.copy_ids() for job in scenario.jobs}

    def copies(job: Job) -> Iterator[Job]:
        job = with_routing(job, products.get(job.product or ""))
        for copy, name in enumerate(ids[job.id]):

            def later(instant: Instant | None, copy: int = copy) -> Instant | None:
                if instant is None or not copy or is_never(instant):
                    return instant
                return clock.units(instant) + copy * planned(job.interarrival)

            yield replace(
                job,
                id=name,
                copies=1,
                interarrival=0,
                family=job.family or job.id,
                release=later(job.release) or 0,
                due=later(job.due),
                deadline=later(job.deadline),
                after=[copy_id for earlier in job.after for copy_id in ids[earlier]],
                operations=[
                    step if step.release is None else replace(step, release=later(step.release))
                    for step in job.operations
                ],
            )

    return replace(scenario, jobs=[copy for job in scenario.jobs for copy in copies(job)])
