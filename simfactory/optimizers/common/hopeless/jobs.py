"""Finds a job that could not be done even in an empty plant, which no search need try."""

from itertools import pairwise

from simfactory.model.availability import Availability, Period, merged
from simfactory.model.shop import Shop, ShopJob
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.heads import has_own_length, heads_of, hours_on

Instants = dict[int, list[Period]]
"""For each machine, a set of instants as half-open periods."""


def missed_deadline(shop: Shop) -> str | None:
    if all(job.deadline is None for job in shop.jobs):
        return None
    say = shop.clock.say_instant
    for job, end in zip(shop.jobs, heads_of(shop).ends, strict=True):
        if job.deadline is None or end <= job.deadline:
            continue
        if shop.end_of_time is not None and end > shop.end_of_time:
            return (
                f"{job.id} does not fit into the working hours that its machines and crews have"
                " left, even if it never waits for a machine."
            )
        return (
            f"The deadline of {job.id} ({say(job.deadline)}) cannot be met:"
            f" even if it never waits for a machine, it cannot end before {say(end)}."
        )
    return None


def closed_route(shop: Shop, budget: Budget) -> str | None:
    """Name a no-wait job whose part would arrive at a closed machine, whenever it sets off."""
    tried = set()
    for job in shop.jobs if shop.scenario.calendars else ():
        steps = [shop.operations[k] for k in job.operations] if job.no_wait else []
        route = tuple((*s.times.items(), s.crews, s.staffings, s.interruptible) for s in steps)
        if not budget.remaining:
            break
        if steps and job.routing == "sequence" and route not in tried:
            tried.add(route)
            if stuck := _first_wait(shop, job):
                earlier, later = (shop.operations[k].id for k in stuck)
                return (
                    f"{job.id} may not wait, but whenever it can end"
                    f" {earlier}, the shifts do not let it begin {later}."
                )
    return None


def _first_wait(shop: Shop, job: ShopJob) -> tuple[int, int] | None:
    """Follow the set of all instants at which the part can be ready, from step to step."""
    steps = [shop.operations[k] for k in job.operations]
    machines = [shop.machines[machine] for step in steps[1:] for machine in step.times]
    ways = [(k, machine) for k in job.operations for machine in shop.operations[k].times]
    hours = [each for way in ways for each in hours_on(shop, *way) if each]
    if any(shop.machines[machine].capacity or not has_own_length(shop, k) for k, machine in ways):
        return None
    # A setup with the part on the machine can bridge a gap, and its length is not known yet.
    if not hours or any(each.setup_needs_part and each.has_setups for each in machines):
        return None
    # A later start only repeats an earlier week.
    until = max(each.settled for each in hours) + max(each.week for each in hours) + 1
    ends = _ends(shop, job.operations.start, {machine: [(0, until)] for machine in steps[0].times})
    for earlier, later in pairwise(job.operations):
        arrivals = {
            target: merged(
                (begin + travel, end + travel)
                for source, periods in ends.items()
                for travel in [shop.transport.get((source, target), 0)]
                for begin, end in periods
            )
            for target in shop.operations[later].times
        }
        if not any((ends := _ends(shop, later, arrivals)).values()):
            return earlier, later
    return None


def _ends(shop: Shop, operation: int, starts: Instants) -> Instants:
    """Return when an operation can end, if it must begin at one of these instants."""
    step, ends = shop.operations[operation], Instants()
    for machine, periods in starts.items():
        calendars = [each or Availability() for each in hours_on(shop, operation, machine)]
        work = step.times[machine]
        ends[machine] = [
            (first + span, last + 1 + span)
            for hours in calendars
            for begin, end in periods
            for span, first, last in hours.spans(work, not step.interruptible, begin, end - 1)
        ]
    return ends
