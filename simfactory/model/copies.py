"""Spells a job's copies out as jobs of their own, each with its own operations."""

from collections.abc import Collection, Iterator
from dataclasses import replace

from simfactory.model.distribution import planned
from simfactory.model.expansion import whole_job
from simfactory.model.scenario import Job, Scenario
from simfactory.model.time import Instant, is_never


def spelt_out(scenario: Scenario, *, only: Collection[str] | None = None) -> Scenario:
    """Return the same planned work with ``copies: 1`` throughout. Arrivals take their mean.

    With ``only``, jobs stay as they are unless it has the id of one of their copies.
    """
    chosen = {
        job.id
        for job in scenario.jobs
        if job.copies > 1 or not job.operations
        if only is None or any(name in only for name in job.copy_ids())
    }
    if not chosen:
        return scenario
    clock = scenario.clock
    ids = {job.id: job.copy_ids() if job.id in chosen else [job.id] for job in scenario.jobs}

    def copies(job: Job) -> Iterator[Job]:
        after = [copy_id for earlier in job.after for copy_id in ids[earlier]]
        if only is not None and job.id not in chosen:
            yield replace(job, after=after) if after else job
            return
        job = whole_job(scenario, job)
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
                after=after,
                pins=[replace(pin, start=later(pin.start)) for pin in job.pins],
                operations=[
                    step if step.release is None else replace(step, release=later(step.release))
                    for step in job.operations
                ],
            )

    return replace(scenario, jobs=[copy for job in scenario.jobs for copy in copies(job)])
