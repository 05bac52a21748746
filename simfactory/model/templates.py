"""A scenario with one job for each kind of lot, and two machines for each work centre.

A long run makes its lots from these templates as they arrive. So a stream of a million copies costs
no more than one, and neither do thousands of orders that are under way on one product's route.
"""

import math
from dataclasses import replace
from itertools import accumulate
from typing import NamedTuple

from simfactory.model.distribution import planned
from simfactory.model.expansion import likeness, whole_job
from simfactory.model.scenario import Job, Scenario
from simfactory.model.time import exact, is_never


class Templates(NamedTuple):
    scenario: Scenario
    """Its jobs have no dates, weights or priorities. Those are the listed jobs'."""
    template: list[int]
    """For each listed job, its place among the templates."""
    passed: list[int]
    """For each listed job, how many operations of its template are done at time 0."""
    is_pooled: list[bool]
    """For each listed machine, whether its copies differ in nothing. Then two stand for them all,
    which is enough to tell a move between copies from staying on one."""
    denominator: int
    """That of the listed jobs' dates."""


def templates_of(scenario: Scenario) -> Templates:
    if Templates not in scenario._derived:
        scenario._derived[Templates] = _templates(scenario)
    templates: Templates = scenario._derived[Templates]
    return templates


def _templates(scenario: Scenario) -> Templates:
    orders = {
        product.id: {step.id: place for place, step in enumerate(product.operations)}
        for product in scenario.products
    }
    places: dict[object, int] = {}
    jobs, template, passed = list[Job](), [], []
    for job in scenario.jobs:
        at, kind = job.at, likeness(job)
        key, is_own = kind or job.id, kind is None
        if key not in places:
            places[key] = len(jobs)
            jobs.append(replace(_undated(job), at=at if is_own else None))
        template.append(places[key])
        passed.append(orders[job.product or ""][at.operation] if at and not is_own else 0)
    is_pooled = _pooled(scenario, jobs)
    machines = [
        replace(machine, copies=min(machine.copies, 2)) if pooled else machine
        for machine, pooled in zip(scenario.machines, is_pooled, strict=True)
    ]
    kept = replace(scenario, jobs=jobs, machines=machines)
    return Templates(kept, template, passed, is_pooled, _denominator(scenario))


def _undated(job: Job) -> Job:
    # Without this, the copies would no longer be known to be of one family.
    family = job.family or (job.id if job.copies > 1 and not job.product else None)
    single = replace(job, copies=1, interarrival=0, family=family, weight=1, priority=0)
    return replace(single, release=0, due=None, deadline=None, after=())


def _singled_out(scenario: Scenario, jobs: list[Job]) -> set[int]:
    """Return the machines that may differ from the other copies of their work centre."""
    places = scenario.machines_by_name()
    whole = {name for machine in scenario.machines for name in (machine.id, machine.group)}
    names = {name for leg in scenario.transport for name in (leg.from_machine, leg.to_machine)}
    running: set[str] = set()
    for job in jobs:
        steps = whole_job(scenario, job).operations
        names.update(name for step in steps for name in step.machines)
        names.update(pin.machine for pin in job.pins if pin.machine)
        if job.at:
            names.update([job.at.machine] if job.at.machine else ())
            begun = (step for step in steps if step.id == job.at.operation)
            running.update(next(begun).machines if job.at.remaining is not None else ())
    return {machine for name in (names - whole) | running for machine in places[name]}


def _pooled(scenario: Scenario, jobs: list[Job]) -> list[bool]:
    apart, ends = _singled_out(scenario, jobs), accumulate(m.copies for m in scenario.machines)
    return [
        apart.isdisjoint(range(end - machine.copies, end))
        # The order in which lots fill a batch may depend on how each copy was set up as they came.
        and not (machine.batch and (machine.setups or machine.default_setup))
        for end, machine in zip(ends, scenario.machines, strict=True)
    ]


def _denominator(scenario: Scenario) -> int:
    clock, denominators = scenario.clock, set()
    for job in scenario.jobs:
        dates = (date for date in (job.release, job.due, job.deadline) if date is not None)
        denominators |= {clock.units(date).denominator for date in dates if not is_never(date)}
        denominators.add(exact(planned(job.interarrival)).denominator)
    return math.lcm(*denominators)
