"""What the methods share in saying why they cannot take a scenario."""

from collections.abc import Set

from simfactory.analysis.metrics.objectives import NEED_DUE_DATES, step_weights
from simfactory.model.features import Feature, features_of
from simfactory.model.objective import EARLINESS, terms_of
from simfactory.model.shop import NEVER, Shop

EXACT_IN_FLOATS = 2**53
"""The ``limit`` of a method that keeps its scores in floats."""


def listed(features: Set[Feature]) -> str:
    """Name the features, always in the same order. Without any, the text is empty."""
    return ", ".join(feature.value for feature in Feature if feature in features)


def feature_obstacle(name: str, shop: Shop, supported: Set[Feature]) -> str | None:
    """The gate of every method and bound: whatever it does not list, it cannot take."""
    unsupported = features_of(shop) - supported
    return f"{name} cannot honour {listed(unsupported)}" if unsupported else None


def overflow_obstacle(
    method: str, shop: Shop, objective: str, terms: int = 2, limit: int = NEVER
) -> str | None:
    """Refuse a shop whose objective, or a sum of ``terms`` of its times, could reach ``limit``."""
    weight, weights = sum(job.weight for job in shop.jobs), step_weights(shop, objective)
    counts = {"total_tardiness": weight, EARLINESS: weight, "total_completion": len(shop.jobs)}
    terms = sum(n * max(terms, counts.get(name, 0)) for name, n in weights.items())
    dues = [job.due or 0 for job in shop.jobs]
    span = 1 + shop.horizon - min(0, *dues) + (max(0, *dues) if EARLINESS in weights else 0)
    if terms * span < limit and terms * (span + max(dues)) < NEVER:
        return None
    how = "in 64 bits" if limit == NEVER else "exactly"
    return f"{method} cannot count {objective} {how}; use smaller or rounder times and weights"


def due_date_obstacle(method: str, shop: Shop, objective: str) -> str | None:
    if terms_of(objective).keys() & NEED_DUE_DATES and all(job.due is None for job in shop.jobs):
        return f"{method} cannot minimize {objective} where no job has a due date"
    return None


def objective_obstacle(
    method: str, shop: Shop, objective: str, terms: int = 2, limit: int = NEVER
) -> str | None:
    """Refuse an objective that lacks its due dates, or whose value could overflow."""
    return due_date_obstacle(method, shop, objective) or overflow_obstacle(
        method, shop, objective, terms, limit
    )
