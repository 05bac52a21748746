"""Recognises no-wait lines, and says when an order of the jobs is all there is to choose."""

from simfactory.model.features import Feature, features_of
from simfactory.model.shop import Shop
from simfactory.optimizers.common.flow_line import why_not_a_line
from simfactory.optimizers.common.refusals import (
    objective_obstacle,
)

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


def line_obstacle(name: str, shop: Shop, objective: str) -> str | None:
    """Return why a method cannot take the shop as a no-wait line."""
    if waits := next((j for j in shop.jobs if len(j.operations) > 1 and not j.no_wait), None):
        return (
            f"{name} needs no-wait jobs, but job {waits.id} may wait;"
            " give every job no_wait: true, or use --no-wait"
        )
    if reason := why_not_a_line(shop):
        return f"{name} needs a flow line, but {reason}"
    terms = len(shop.jobs) + len(shop.machines)
    return objective_obstacle(name, shop, objective, terms)


def beyond_plain(shop: Shop) -> frozenset[Feature]:
    """Return the features that make a job more than a rigid shape."""
    features = features_of(shop)
    # A part that goes straight from one machine onto the next never needs a store.
    harmless = set() if Feature.TRANSPORT in features else {Feature.FINITE_STORES}
    return features - PLAIN - harmless


def machines_of(shop: Shop) -> list[int]:
    """Return the one machine of each operation."""
    return [next(iter(step.times)) for step in shop.operations]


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
