"""Names what keeps a shop from having any schedule, so that no search need try.

Each sentence is a proof. Where none is found, the shop may still have no schedule.
"""

from simfactory.model.features import (
    BASIC_FEATURES,
    FACTORY_FEATURES,
    RECIPE_FEATURES,
    Feature,
    features_of,
)
from simfactory.model.shop import Shop
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.hopeless import batches, jobs, materials, waits

SUPPORTED = BASIC_FEATURES | FACTORY_FEATURES | RECIPE_FEATURES | {Feature.PINNED_STARTS}
"""With any other feature, nothing is claimed."""


def hopeless_route(shop: Shop, budget: Budget) -> str | None:
    """Name a job that cannot get through its route, whatever the deadlines."""
    features = features_of(shop)
    if not features <= SUPPORTED:
        return None
    reason = (
        (Feature.MATERIALS in features and materials.shortage(shop))
        or (Feature.BATCHES in features and batches.short_batch(shop))
        or (Feature.MAX_WAITS in features and waits.impossible_wait(shop, budget))
        or jobs.closed_route(shop, budget)
    )
    return reason and f"No schedule exists: {reason}"


def hopeless_deadline(shop: Shop) -> str | None:
    return jobs.missed_deadline(shop) if features_of(shop) <= SUPPORTED else None
