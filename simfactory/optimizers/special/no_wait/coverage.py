"""Recognises no-wait lines, and says when an order of the jobs is all there is to choose."""

from collections.abc import Set
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from simfactory.model.features import Feature, features_of
from simfactory.model.shop import Shop
from simfactory.optimizers.common.refusals import COUNTABLE, due_date_obstacle

PLAIN = frozenset(
    {
        Feature.MULTIPLE_OPERATIONS,
        Feature.NO_WAIT,
        Feature.RELEASES,
        Feature.OPERATION_RELEASES,
        Feature.AVAILABLE_FROM,
        Feature.TRANSPORT,
        Feature.SAME_ORDER,
        Feature.DISTINCT_MACHINES,
    }
)
"""With these alone, each job is a rigid shape that only slides along the time axis."""


def line_obstacle(name: str, shop: Shop, objective: str, honoured: Set[Feature]) -> str | None:
    """Return why a method that honours these features cannot take the shop as a no-wait line."""
    if unmet := beyond(shop, honoured):
        return f"{name} cannot honour {', '.join(unmet)}"
    if waits := next((j for j in shop.jobs if len(j.operations) > 1 and not j.no_wait), None):
        return (
            f"{name} needs no-wait jobs, but job {waits.id} may wait;"
            " give every job no_wait: true, or use --no-wait"
        )
    try:
        machines_in_line(shop)
    except CycleError as cycle:
        ring = " to ".join(shop.machines[machine].id for machine in cycle.args[1])
        return f"{name} needs a flow line, but the routes lead from {ring}"
    if reason := due_date_obstacle(name, shop, objective):
        return reason
    if _largest_sum(shop, objective) >= COUNTABLE:
        return f"{name} cannot count in 64 bits; use smaller or rounder times and weights"
    return None


def beyond(shop: Shop, honoured: Set[Feature]) -> list[str]:
    """Name the shop's features that are not among the honoured ones."""
    features = features_of(shop)
    unmet = set(features - honoured)
    if Feature.TRANSPORT not in features:
        # A part that goes straight from one machine onto the next never needs a store.
        unmet.discard(Feature.FINITE_STORES)
    return [feature.value for feature in Feature if feature in unmet]


def machines_of(shop: Shop) -> list[int]:
    """Return the one machine of each operation."""
    return [next(iter(step.times)) for step in shop.operations]


def machines_in_line(shop: Shop) -> list[int]:
    """Return the machines in use, in the direction of flow. Raises CycleError without one."""
    machine = machines_of(shop)
    line: TopologicalSorter[int] = TopologicalSorter()
    for route in {tuple(machine[job.operations.start : job.operations.stop]) for job in shop.jobs}:
        line.add(route[0])
        for earlier, later in pairwise(route):
            line.add(later, earlier)
    return list(line.static_order())


def skips_stages(shop: Shop) -> bool:
    return len(shop.operations) < len(shop.jobs) * len(set(machines_of(shop)))


def can_overtake(shop: Shop) -> bool:
    """Whether a job can pass another on a line without skipped stages.

    It must follow the other on one machine and lead it on the next, while neither waits. So it
    takes no time on either.
    """
    if shop.scenario.same_order:
        return False
    instant = [step for step in shop.operations if not any(step.times.values())]
    return any(not any(shop.operations[k].times.values()) for s in instant for k in s.followers)


def _largest_sum(shop: Shop, objective: str) -> int:
    longest = shop.horizon + 1
    unweighted = longest * (len(shop.jobs) + len(shop.machines))
    if objective != "total_tardiness":
        return unweighted
    dated = (job.weight * (longest + abs(job.due)) for job in shop.jobs if job.due is not None)
    return max(unweighted, sum(dated))
