"""Splits a run at the time now into the work that stays, and a scenario of the rest."""

from dataclasses import replace
from typing import Any

from simfactory.analysis.judge.timetable import Timetable
from simfactory.experiments.rescheduling.single_copies import legs_between_machines
from simfactory.model.expansion import single_machines
from simfactory.model.lot import LotTime
from simfactory.model.scenario import Job, Machine, Operation, Pin, Scenario
from simfactory.model.shop import NOTHING, ShopOperation
from simfactory.model.trace import Trace


def kept_operations(trace: Trace, now: int, *, whole_jobs: bool) -> set[int]:
    """Return what is done, running or being set up, and all that cannot be parted from it."""
    shop, table = trace.shop, Timetable.of_trace(trace)
    begins = trace.start - trace.setup_work
    pending: list[int] = [k for k in trace.order.tolist() if begins[k] < now]
    pending += shop.running
    kept: set[int] = set()
    while pending:
        operation = pending.pop()
        if operation in kept or operation == NOTHING or trace.start[operation] == NOTHING:
            continue
        kept.add(operation)
        step = shop.operations[operation]
        job = shop.jobs[step.job]
        pending += [int(table.previous[operation]), int(table.came_from[operation])]
        pending += [*table.predecessors(operation), *step.synchronized]
        pending += job.operations if job.no_wait or whole_jobs else ()
    return kept


def remainder(trace: Trace, now: int, kept: set[int]) -> Scenario | None:
    """Return the work that is left, on machines as the kept work leaves them, if there is any.

    Where parts stand and which crews are busy is not in it. The plant settles that afterwards.
    Its times are the planned ones, with quantities, efficiencies and overruns worked in.
    """
    shop = trace.shop
    left = {k for k, job in enumerate(shop.jobs) if not kept.issuperset(job.operations)}
    if not left:
        return None
    last = {int(trace.machine[k]): k for k in trace.order.tolist() if k in kept}

    def machine(position: int, listed: Machine) -> Machine:
        free, family = max(now, shop.machines[position].available_from), listed.initial_family
        if position in last:
            free = max(free, int(trace.finish[last[position]]))
            family = shop.families[shop.operations[last[position]].family]
        state: dict[str, Any] = {"available_from": shop.clock.exact(free), "initial_family": family}
        return replace(listed, group=None, efficiency=1, **state)

    return replace(
        shop.scenario,
        machines=[machine(*each) for each in enumerate(single_machines(shop.scenario))],
        transport=legs_between_machines(shop),
        products=(),
        jobs=[_job_left(trace, now, kept, position, left) for position in sorted(left)],
    )


def _job_left(trace: Trace, now: int, kept: set[int], position: int, left: set[int]) -> Job:
    shop = trace.shop
    job, listed, exact = shop.jobs[position], shop.jobs[position].listed, shop.clock.exact
    done = [k for k in job.operations if k in kept]
    waiting = [shop.operations[k] for k in job.operations if k not in kept]
    names = {step.id for step in waiting}
    earlier = [k for other in job.after for k in shop.jobs[other].operations if k in kept]
    visited = {int(trace.machine[k]) for k in done if job.distinct_machines}

    def lot_time(step: ShopOperation, machine: int) -> Any:
        work, setup = exact(step.times[machine]), (step.setups or {}).get(machine)
        return LotTime(setup=exact(setup), fixed=work) if setup else work

    def operation(index: int, step: Operation) -> Operation:
        own = shop.operations[index]
        times = [m for m in own.times if m not in visited] or list(own.times)
        sources = [k for k in done if job.routing != "concurrent" or k in own.after]
        ready = [own.release, *(int(trace.finish[k]) for k in own.exclusive if k in kept)]
        for source in sources if job.routing == "concurrent" else _latest(trace, sources):
            ways = (shop.transport.get((int(trace.machine[source]), m), 0) for m in times)
            is_next = job.routing != "sequence" or index == source + 1
            ready.append(int(trace.finish[source]) + max(ways) * is_next)
        return replace(
            step,
            machines={shop.machines[m].id: lot_time(own, m) for m in times},
            overrun=0,
            after=[name for name in step.after if name in names],
            release=exact(max(ready)) if max(ready) > now else None,
        )

    steps = zip(job.operations, listed.operations, strict=True)
    return Job(
        job.id,
        [operation(index, step) for index, step in steps if index not in kept],
        family=listed.family or listed.id,
        release=exact(max(now, job.release, *(int(trace.finish[k]) for k in earlier))),
        due=None if job.due is None else exact(job.due),
        deadline=None if job.deadline in (None, shop.end_of_time) else exact(job.deadline or 0),
        pins=[Pin(step.id, start=exact(step.pin)) for step in waiting if step.pin != NOTHING],
        weight=listed.weight,
        priority=listed.priority,
        after=[shop.jobs[other].id for other in job.after if other in left],
        no_wait=listed.no_wait,
        routing=listed.routing,
        distinct_machines=listed.distinct_machines,
        exclusive=[pair for pair in listed.exclusive if names.issuperset(pair)],
        synchronized=[group for group in listed.synchronized if names.issuperset(group)],
    )


def _latest(trace: Trace, operations: list[int]) -> list[int]:
    return sorted(operations, key=trace.finish.__getitem__)[-1:]
