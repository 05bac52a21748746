"""Takes in the schedule that is to be repaired, and carries it over to the changed scenario."""

from dataclasses import replace

import numpy as np

from simfactory.analysis.judge.rows import Reading, read_rows
from simfactory.analysis.judge.tolerance import Fitting
from simfactory.analysis.judge.verdict import judge
from simfactory.experiments.rounding import exact_run
from simfactory.experiments.work_begun import progress_at_start, with_running_work
from simfactory.model.errors import InputError
from simfactory.model.plan import Plan
from simfactory.model.scenario import Scenario
from simfactory.model.schedule import Schedule
from simfactory.model.shop import NOTHING, Shop
from simfactory.model.time import Exact
from simfactory.model.trace import Trace
from simfactory.plant.run import run_plan


def timed_plan(
    scenario: Scenario, schedule: Schedule, tolerance: Exact | None
) -> tuple[Shop, Plan]:
    """Return the plan with a machine and a start for each row, free of an export's rounding."""
    progress = progress_at_start(scenario, schedule, is_fact=True)
    progress.tell(schedule)
    rows = read_rows(progress.scenario, schedule, tolerance=tolerance)
    shop, plan, _ = rows.reading
    _check(rows.reading)
    if plan.start is None:
        return shop, finished(run_plan(shop, plan)).as_plan()
    plan = with_running_work(shop, plan)
    fitting = Fitting(shop, plan, rows.tolerance)
    if not fitting.has_changed:
        return shop, plan
    run = exact_run(shop, fitting.shop, fitting.plan, rows.tolerance)
    delays = (run.start - np.array(plan.start))[run.order]
    is_faithful = not run.waits and delays.max() <= 2 * rows.tolerance
    return shop, run.as_plan() if is_faithful else fitting.plan


def drifted_run(shop: Shop, old: Plan) -> Trace:
    """Run the old schedule in the shop that has the events written in."""
    return finished(run_plan(shop, old), "with these events, the old schedule")


def finished(trace: Trace, run: str = "the schedule") -> Trace:
    if trace.waits:
        ring = next(found for found in judge(trace).findings if found.kind == "deadlock")
        raise InputError(f"{run} does not run to its end, so it cannot be repaired. {ring.message}")
    return trace


def carried_over(plan: Plan, old: Shop, new: Shop) -> Plan:
    """Return a plan for a shop with finer ticks, and perhaps more jobs behind the others."""
    scale = new.clock.ticks_per_unit // old.clock.ticks_per_unit
    added = len(new.operations) - len(old.operations)
    for operation in plan.order:
        if (machine := plan.machine[operation]) not in new.operations[operation].times:
            raise InputError(
                f"{new.label(operation)} may not pause, and no longer fits a shift of"
                f" {new.machines[machine].id}"
            )
    start = [time * scale for time in plan.start or ()] + [0] * added
    # A stop may cover time 0, and work that was running then goes on after it.
    for operation in new.running:
        start[operation] = new.operations[operation].pin
    setup_start = [time and time * scale for time in plan.setup_start or ()]
    return replace(
        plan,
        machine=[*plan.machine, *[NOTHING] * added],
        start=start,
        end=None,
        setup_start=setup_start + [None] * added if setup_start else None,
    )


def _check(reading: Reading) -> None:
    """Whole jobs may be absent from the schedule: they are new."""
    shop, plan, findings = reading
    # Work that is running at time 0 is in the plan even if the schedule does not list its job.
    scheduled = {shop.operations[k].job for k in plan.order if not shop.operations[k].is_running}
    faults = [
        found.message
        for found in findings
        if found.kind != "missing" or shop.operations[found.operation].job in scheduled
    ]
    faults += [
        f"{shop.jobs[job].id} is scheduled, but comes after {shop.jobs[earlier].id}, which is not."
        for job in sorted(scheduled)
        for earlier in shop.jobs[job].after
        if any(plan.machine[k] == NOTHING for k in shop.jobs[earlier].operations)
    ]
    if faults:
        raise InputError(*faults)
