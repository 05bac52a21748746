"""Which scenarios EVOL takes, and which of those its kernel covers."""

from simfactory.model.features import BASIC_FEATURES, Feature, features_of
from simfactory.model.shop import Shop
from simfactory.optimizers.common.contract import Evaluator
from simfactory.optimizers.common.flow_line import why_not_a_line
from simfactory.optimizers.common.refusals import (
    listed,
    objective_obstacle,
)

# A flow line needs fixed routes.
SUPPORTED = BASIC_FEATURES - {Feature.ANY_ORDER, Feature.CONCURRENT}
_IN_KERNEL = {
    Feature.MULTIPLE_OPERATIONS,
    Feature.ALTERNATIVE_MACHINES,
    Feature.RELEASES,
    Feature.OPERATION_RELEASES,
    Feature.AVAILABLE_FROM,
    # These two hold by themselves when jobs pass along a line in one order.
    Feature.SAME_ORDER,
    Feature.DISTINCT_MACHINES,
}


def obstacle(shop: Shop, objective: str, evaluator: Evaluator | None) -> str | None:
    """Return why EVOL cannot take the scenario, or None if it can."""
    if reason := why_not_a_line(shop):
        return f"evol needs a flow line, but {reason}"
    if reason := objective_obstacle("evol", shop, objective):
        return reason
    if evaluator == "kernel" and (missing := beyond_kernel(features_of(shop))):
        return f"evol's kernel does not cover {missing}; use --evaluator simulation"
    return None


def beyond_kernel(features: frozenset[Feature]) -> str:
    """Name what only the simulation can evaluate."""
    return listed(features - _IN_KERNEL)
