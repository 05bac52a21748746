"""Finds a job that could not be done even in an empty plant, which no search need try."""

from itertools import pairwise

from simfactory.model.availability import Availability, Period, merged
from simfactory.model.features import BASIC_FEATURES, Feature
from simfactory.model.shop import Shop, ShopJob
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.heads import heads_of
from simfactory.optimizers.common.refusals import feature_obstacle

SUPPORTED = BASIC_FEATURES | {Feature.PINNED_STARTS}
"""With any other feature, nothing is claimed."""

Instants = dict[int, list[Period]]
"""For each machine, a set of instants as half-open periods."""


def hopeless_deadline(shop: Shop) -> str | None:
    if _is_unsupported(shop) or all(job.deadline is None for job in shop.jobs):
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


def hopeless_route(shop: Shop, budget: Budget) -> str | None:
    """Name a no-wait job whose part would arrive at a closed machine, whenever it sets off."""
    tried = set()
    for job in shop.jobs if shop.scenario.calendars and not _is_unsupported(shop) else ():
        steps = [shop.operations[k] for k in job.operations] if job.no_wait else []
        route = tuple((*step.times.items(), step.crews, step.interruptible) for step in steps)
        if not budget.remaining:
            break
        if steps and job.routing == "sequence" and route not in tried:
            tried.add(route)
            if stuck := _first_wait(shop, job):
                earlier, later = (shop.operations[k].id for k in stuck)
                return (
                    f"No schedule exists: {job.id} may not wait, but whenever it can end"
                    f" {earlier}, the shifts do not let it begin {later}."
                )
    return None


def _is_unsupported(shop: Shop) -> bool:
    return bool(feature_obstacle("the proof of infeasibility", shop, SUPPORTED))


def _first_wait(shop: Shop, job: ShopJob) -> tuple[int, int] | None:
    """Follow the set of all instants at which the part can be ready, from step to step."""
    steps = [shop.operations[k] for k in job.operations]
    machines = [shop.machines[machine] for step in steps[1:] for machine in step.times]
    hours = [h for step in steps for m in step.times if (h := shop.availability(m, step.crews))]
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
        hours, work = shop.availability(machine, step.crews) or Availability(), step.times[machine]
        ends[machine] = [
            (first + span, last + 1 + span)
            for begin, end in periods
            for span, first, last in hours.spans(work, not step.interruptible, begin, end - 1)
        ]
    return ends
