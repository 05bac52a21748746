"""What the methods share in saying why they cannot take a scenario."""

from collections.abc import Set

from simfactory.analysis.metrics.objectives import NEED_DUE_DATES
from simfactory.model.features import Feature
from simfactory.model.shop import Shop

COUNTABLE = 2**60
"""Sums below this leave room in 64 bits for the values that stand for never and infeasible."""


def listed(features: Set[Feature]) -> str:
    """Name the features, always in the same order. Without any, the text is empty."""
    return ", ".join(feature.value for feature in Feature if feature in features)


def due_date_obstacle(method: str, shop: Shop, objective: str) -> str | None:
    if objective in NEED_DUE_DATES and all(job.due is None for job in shop.jobs):
        return f"{method} cannot minimize {objective} where no job has a due date"
    return None
