"""The rules of the plant as one compiled event loop: a plan or a rule in, the same trace out.

Each module that shares its name with one in ``plant/`` does what that does, in the same order, so
that even ties fall alike. The reasons for the rules are given there. `layout` describes the data.
"""

import math

from simfactory.model.features import (
    BASIC_FEATURES,
    FACTORY_FEATURES,
    RECIPE_FEATURES,
    Feature,
    features_of,
)
from simfactory.model.shop import Shop

SUPPORTED = BASIC_FEATURES | FACTORY_FEATURES | RECIPE_FEATURES | {Feature.PINNED_STARTS}

# Each random changeover that an operation could have is drawn before the run.
_MOST_DRAWS = 20_000_000


def obstacle(shop: Shop) -> str | None:
    """Name what the engine cannot run in this shop, if there is anything."""
    random = max(len(machine.random_setups) for machine in shop.machines)
    if math.isqrt(random) * sum(len(step.times) for step in shop.operations) > _MOST_DRAWS:
        return "so many random changeovers for so many operations"
    return ", ".join(sorted(feature.value for feature in features_of(shop) - SUPPORTED)) or None
