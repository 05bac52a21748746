"""Checks that each pin names work that is still to do, and a machine that can do it.

Whether the pinned starts can be kept depends on calendars and other work, and a schedule can be
judged even if they cannot. So that is left to `simfactory.optimizers.common.pin_conflicts`.
"""

from collections.abc import Mapping
from dataclasses import replace

from simfactory.model.expansion import routed_jobs
from simfactory.model.inspector import Inspector
from simfactory.model.progress_checks import machines_at, machines_for
from simfactory.model.route_checks import check_route
from simfactory.model.scenario_fields import Job, Pin, UncheckedScenario
from simfactory.model.time import Clock, is_never


def check_pin_fields(at: Inspector, job: Job, places: Mapping[str, object]) -> None:
    """The job has its product's routing, and the operations that are done."""
    steps, seen = {step.id for step in job.operations}, set[str]()
    for position, pin in at.records("pins", job.pins, Pin):
        if not at.member(("pins", position, "operation"), pin.operation, steps, "operation"):
            continue
        here = at.inside(("pins", position), f"the pin of {pin.operation!r}")
        if pin.operation in seen:
            here.report(("operation",), "it has a pin already; give machine and start in one")
        seen.add(pin.operation)
        if pin.machine is None and pin.start is None:
            here.report((), "it fixes nothing; expected a machine, a start or both")
        if pin.machine is not None:
            here.member(("machine",), pin.machine, places, "machine")
        is_instant = pin.start is not None and here.instant(("start",), pin.start, signed=True)
        if is_instant and is_never(pin.start):
            here.report(("start",), "a start in 9999 never comes; leave out work that is on hold")


def check_pins(top: Inspector, scenario: UncheckedScenario) -> None:
    """The scenario's other checks have passed, but for those of work in progress."""
    places = scenario.machines_by_name()
    single = {own[0]: name for name, own in places.items() if len(own) == 1}
    for position, job in enumerate(routed_jobs(scenario)):
        at, known = top.inside(("jobs", position), f"job {job.id!r}"), len(top.problems)
        for index, pin in enumerate(job.pins):
            here = at.inside(("pins", index), f"the pin of {pin.operation!r}")
            _check_machine(here, job, pin, places)
            _check_start(here, job, pin, scenario.clock)
        if job.pins and len(top.problems) == known and (job.distinct_machines or job.synchronized):
            steps = [
                replace(step, machines={single[m]: 0 for m in machines_for(job, step, places)})
                for step in job.operations
            ]
            check_route(at.inside((), "with its pins"), replace(job, operations=steps), places)


def _check_machine(at: Inspector, job: Job, pin: Pin, places: dict[str, list[int]]) -> None:
    step = next((step for step in job.operations if step.id == pin.operation), None)
    if step is None or pin.machine is None:
        return
    if not machines_for(job, step, places):
        at.reject(("machine",), pin.machine, f"one that can do it: {', '.join(step.machines)}")
    elif job.at and job.at.operation == step.id and not machines_at(job, places):
        at.reject(("machine",), pin.machine, f"{job.at.machine!r}, which the job is at")


def _check_start(at: Inspector, job: Job, pin: Pin, clock: Clock) -> None:
    """Once work has begun, a start in the past is only a record, and can stay in the file."""
    if pin.start is None:
        return
    waiting = job.operations[1:] if job.at and job.at.remaining is not None else job.operations
    has_begun = all(step.id != pin.operation for step in waiting)
    if has_begun and clock.units(pin.start) > 0:
        at.reject(("start",), pin.start, "none in the future, as `at` says that it has begun")
    elif not has_begun and clock.units(pin.start) < 0:
        at.reject(("start",), pin.start, "a time from the scenario's start on, as it has not begun")
