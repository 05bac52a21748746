"""Lists the machines of a work centre one by one, so that one of them can be down."""

from collections.abc import Collection
from dataclasses import replace
from typing import TypeVar

from simfactory.model.plan import Plan
from simfactory.model.scenario import Job, Operation, Pin, Product, Scenario, Transport
from simfactory.model.shop import NOTHING, Shop

Routed = TypeVar("Routed", Job, Product)


def with_single_copies(shop: Shop, plan: Plan, centres: Collection[str]) -> Scenario:
    """A work centre lives on as the group of its machines, unless they have a group already."""
    scenario = shop.scenario
    if not centres:
        return scenario
    listed = [machine for machine in scenario.machines if machine.id in centres]
    lost = {machine.id: machine.copy_ids() for machine in listed if machine.group}
    machines = [
        single
        for machine in scenario.machines
        for single in (
            [
                replace(machine, id=copy, copies=1, group=machine.group or machine.id)
                for copy in machine.copy_ids()
            ]
            if machine.id in centres
            else [machine]
        )
    ]
    if not lost:
        return replace(scenario, machines=machines)

    def operation(step: Operation) -> Operation:
        of_centres = {copy: t for name, t in step.machines.items() for copy in lost.get(name, ())}
        others = {name: time for name, time in step.machines.items() if name not in lost}
        return replace(step, machines=of_centres | others) if of_centres else step

    def renamed(owner: Routed) -> Routed:
        return replace(owner, operations=[operation(step) for step in owner.operations])

    first_machines = {job.listed.id: plan.machine[job.operations.start] for job in shop.jobs}

    planned = {
        (shop.jobs[s.job].id, s.id): m for s, m in zip(shop.operations, plan.machine, strict=True)
    }

    def pinned(job: Job, pin: Pin) -> Pin:
        """A pin to a work centre that has no name any more keeps the machine that it has."""
        if pin.machine not in lost:
            return pin
        machine = planned.get((job.copy_ids()[0], pin.operation), NOTHING)
        name = lost[pin.machine][0] if machine == NOTHING else shop.machines[machine].id
        return replace(pin, machine=name)

    def placed(job: Job) -> Job:
        job = replace(job, pins=[pinned(job, pin) for pin in job.pins])
        if not job.at or job.at.machine not in lost:
            return job
        machine = first_machines[job.id] if job.copies == 1 else NOTHING
        name = None if machine == NOTHING else shop.machines[machine].id
        return replace(job, at=replace(job.at, machine=name))

    names_lost = any({leg.from_machine, leg.to_machine} & lost.keys() for leg in scenario.transport)
    return replace(
        scenario,
        machines=machines,
        products=[renamed(product) for product in scenario.products],
        jobs=[placed(renamed(job)) for job in scenario.jobs],
        transport=_legs_between_machines(shop) if names_lost else scenario.transport,
    )


def _legs_between_machines(shop: Shop) -> list[Transport]:
    """Return the shop's transport with no group or work centre in it."""
    times = {way: shop.clock.exact(time) for way, time in shop.transport.items()}
    return [
        Transport(shop.machines[source].id, shop.machines[target].id, time)
        for (source, target), time in {**times, **shop.random_transport}.items()
        if (shop.sites[source], shop.sites[target]) == (source, target)
    ]
