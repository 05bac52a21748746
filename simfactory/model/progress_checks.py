"""Checks the work in progress at time 0, and finds the machines that it is running on."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from simfactory.model.expansion import routed_jobs, single_machines, whole_job
from simfactory.model.inspector import Inspector
from simfactory.model.matching import distinct_machines
from simfactory.model.route_checks import check_route
from simfactory.model.scenario_fields import Job, Operation, UncheckedScenario
from simfactory.model.time import Clock


def machines_for(job: Job, step: Operation, places: dict[str, list[int]]) -> set[int]:
    """Return the machines that can do an operation, as far as the job's pins allow."""
    able = {machine for name in step.machines for machine in places[name]}
    pinned = (places[pin.machine] for pin in job.pins if pin.operation == step.id and pin.machine)
    return able.intersection(*pinned)


def machines_at(job: Job, places: dict[str, list[int]]) -> list[int]:
    """Return the machines on which a routed job may be doing, or waiting for, its next step."""
    able = machines_for(job, job.operations[0], places)
    named = job.at and job.at.machine
    return sorted(able.intersection(places[named]) if named else able)


def running_machines(scenario: UncheckedScenario) -> dict[str, int] | None:
    """Give each running job, by id, its machine, or return None if there are too few."""
    jobs, loads = routed_jobs(scenario), _loads(scenario)
    seats = distinct_machines({own[0]: able for own, able in loads if able}) if loads else {}
    if seats is None:
        return None
    places = scenario.machines_by_name()
    outside = [k for k, machine in enumerate(single_machines(scenario)) if machine.unlimited]
    return {
        jobs[k].id: seats[own[0]] if able else min({*machines_at(jobs[k], places)} & {*outside})
        for own, able in loads
        for k in own
    }


def _loads(scenario: UncheckedScenario) -> list[tuple[list[int], list[int]]]:
    """Return the running jobs that share a machine, and the machines that this may be.

    Lots of one family with the same time remaining fill a batch. Outside work needs no machine.
    """
    jobs, places = routed_jobs(scenario), scenario.machines_by_name()
    machines, loads = single_machines(scenario), list[tuple[list[int], list[int]]]()
    filling: dict[object, list[int]] = {}
    for position, job in _running(jobs):
        able, step = machines_at(job, places), job.operations[0]
        room = min((b.capacity if (b := machines[m].batch) else 0 for m in able), default=0)
        key = (*able, step.family or job.family or job.id, job.at and job.at.remaining)
        if (own := filling.get(key)) and sum(jobs[k].quantity for k in (*own, position)) <= room:
            own.append(position)
            continue
        filling[key] = [position]
        loads.append((filling[key], [] if any(machines[m].unlimited for m in able) else able))
    return loads


def check_progress(top: Inspector, scenario: UncheckedScenario) -> None:
    """The scenario's other checks have passed."""
    jobs, places, known = routed_jobs(scenario), scenario.machines_by_name(), len(top.problems)
    sizes, busy = {crew.id: crew.size for crew in scenario.crews}, Counter[str]()
    firsts = {own[0] for own, _ in _loads(scenario)}
    for position, job in enumerate(jobs):
        if job.at is None:
            continue
        at, step = top.inside(("jobs", position), f"job {job.id!r}"), job.operations[0]
        held_now = _tools_held(whole_job(scenario, scenario.jobs[position])) if job.holds else ()
        for crew, count in held_now:
            busy[crew] += count * job.copies
            if busy[crew] > sizes[crew]:
                held = f"{busy[crew]} of the {sizes[crew]} in {crew!r} are taken"
                at.report(("at",), f"it holds a tool at time 0, but with it {held}")
        if not machines_at(job, places):
            able = f"one that can do {step.id!r}: {', '.join(step.machines)}"
            at.reject(("at", "machine"), job.at.machine, able, "the machine that it is at")
        elif job.at.machine and (job.distinct_machines or job.synchronized):
            names = [name for name, own in places.items() if own[0] in machines_at(job, places)]
            kept = replace(step, machines={name: 0 for name in names if len(places[name]) == 1})
            check_route(at, replace(job, operations=[kept, *job.operations[1:]]), places)
        if job.at.remaining is None:
            continue
        needs = {c: n for c, n in step.crews.items() if c in sizes and position in firsts}
        busy.update(needs)
        faults = [
            f"with it {busy[crew]} of the {sizes[crew]} in {crew!r} are at work"
            for crew in needs
            if busy[crew] > sizes[crew]
        ]
        for fault in (*faults, *_contradictions(job, scenario.clock)):
            at.report(("at", "remaining"), f"{step.id!r} is running at time 0, but {fault}")
    if len(top.problems) == known and running_machines(scenario) is None:
        _report_crowding(top, scenario)


def _tools_held(job: Job) -> Iterator[tuple[str, int]]:
    """The job still has the operations that are done."""
    assert job.at is not None
    ids = [step.id for step in job.operations]
    here = ids.index(job.at.operation)
    for hold in job.holds:
        has_begun = ids.index(hold.from_operation) < here + (job.at.remaining is not None)
        if has_begun and ids.index(hold.to_operation) >= here:
            yield hold.crew, hold.count


def _running(jobs: Sequence[Job]) -> Iterator[tuple[int, Job]]:
    return ((k, job) for k, job in enumerate(jobs) if job.at and job.at.remaining is not None)


def _contradictions(job: Job, clock: Clock) -> Iterator[str]:
    step = job.operations[0]
    if job.copies > 1:
        yield "the job has copies; list each on its own"
    if job.after:
        yield f"it comes after {job.after[0]!r}, which is not complete"
    if step.after:
        yield f"it comes after {step.after[0]!r}, which is listed later and so is not done"
    if max(clock.units(job.release), clock.units(step.release or 0)) > 0:
        yield "its release is later"
    if any(step.id in group for group in job.synchronized):
        yield "it is synchronized with an operation that has not begun"


def _report_crowding(top: Inspector, scenario: UncheckedScenario) -> None:
    """Name the first job for which no machine is left."""
    choices: dict[int, list[int]] = {}
    jobs, machines = routed_jobs(scenario), single_machines(scenario)
    for (position, *_), own in (load for load in _loads(scenario) if load[1]):
        job, choices[position] = jobs[position], own
        rule = "a machine does one operation at a time"
        if machines[own[0]].batch:
            rule = "the lots of a batch must fit, and have one family and one time remaining"
        if distinct_machines(choices) is None:
            rivals = [repr(jobs[k].id) for k in choices if k != position and {*choices[k]} & {*own}]
            where = (job.at and job.at.machine) or ", ".join(job.operations[0].machines)
            top.inside(("jobs", position), f"job {job.id!r}").report(
                ("at", "machine"),
                f"it is running on {where!r} at time 0, but so is {' and '.join(rivals)}; {rule}",
            )
            return
