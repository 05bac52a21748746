"""Which scenarios multistage programming takes, and for which of those it is exact."""

from simfactory.model.features import BASIC_FEATURES, Feature, features_of
from simfactory.model.shop import Shop
from simfactory.optimizers.common.contract import Evaluator
from simfactory.optimizers.common.refusals import (
    listed,
    objective_obstacle,
)

SUPPORTED = BASIC_FEATURES
_IN_STATES = {
    Feature.MULTIPLE_OPERATIONS,
    Feature.ALTERNATIVE_MACHINES,
    Feature.RELEASES,
    Feature.OPERATION_RELEASES,
    Feature.DEADLINES,
    Feature.JOB_PRECEDENCE,
    Feature.SETUPS,
    Feature.ANY_ORDER,
    Feature.CONCURRENT,
    Feature.EXCLUSIVE,
    Feature.SYNCHRONIZED,
    Feature.DISTINCT_MACHINES,
    Feature.AVAILABLE_FROM,
}


def obstacle(shop: Shop, objective: str, evaluator: Evaluator | None) -> str | None:
    """Return why multistage programming cannot take the scenario, or None if it can."""
    terms = len(shop.jobs) + len(shop.machines)
    if reason := objective_obstacle("multistage", shop, objective, terms):
        return reason
    if evaluator == "kernel" and (ignored := beyond_states(shop)):
        return f"multistage's kernel does not cover {ignored}; use --evaluator simulation"
    return None


def beyond_states(shop: Shop) -> str:
    """Name the features of the scenario that a state knows nothing of."""
    return listed(features_of(shop) - _IN_STATES)
