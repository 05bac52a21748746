"""Holds what `solve` claims against exhaustive search, on tiny seeded factories."""

import math
import random
from typing import NamedTuple

import simfactory as sf
from simfactory.analysis.metrics.objectives import in_units
from simfactory.model.features import Feature, features_of
from simfactory.model.indexing import shop_of
from simfactory.model.objective import ALL_OBJECTIVES
from simfactory.model.shop import NOTHING
from simfactory.optimizers.common.bounds import lower_bound
from tests.optimizers.every_start import TooLargeError, best_value
from tests.random_shops import FEATURES, PLANNED_FACTORY, random_factory

_SIZES = ((3, 2), (3, 2), (2, 3), (4, 1), (3, 3))
_FEWEST, _MOST = 4, 6
"""Operations."""


class Comparison(NamedTuple):
    features: list[str]
    status: str
    outcome: str
    """``equal``; ``worse``; ``wrong`` if a claim is contradicted; ``open`` if it is too large."""
    detail: str


def factory_features(shop):
    """Return those that are in effect. A transfer size, for one, may change nothing."""
    used = {feature.name.lower() for feature in features_of(shop)}
    if any(machine.bay_of != NOTHING for machine in shop.machines):
        used.add("unlimited")
    return [name for name in PLANNED_FACTORY if name in used]


def tiny_factory(seed):
    """Return a scenario and an objective. The seeds go through the features in turn."""
    rng, first = random.Random(f"tiny {seed}"), PLANNED_FACTORY[seed % len(PLANNED_FACTORY)]
    while True:
        features = [first, *rng.sample(PLANNED_FACTORY, rng.choice([0, 1, 2, 4, 6]))]
        others = rng.sample(FEATURES, rng.choice([0, 1, 2, 4]))
        jobs, operations = rng.choice(_SIZES)
        sizes = {"jobs": jobs, "operations": operations, "machines": rng.choice([2, 3])}
        scenario = random_factory(rng.randrange(10**9), features, others=others, **sizes)
        shop = shop_of(scenario)
        if _FEWEST <= len(shop.operations) <= _MOST and first in factory_features(shop):
            has_setups = Feature.SETUPS in features_of(shop)
            objectives = [name for name in ALL_OBJECTIVES if has_setups or name != "total_setup"]
            return scenario, rng.choice(["makespan", *objectives])


def compared(seed, algorithm="auto", *, steps=200_000, **limits):
    scenario, objective = tiny_factory(seed)
    shop, options = shop_of(scenario), {"tie_breaks": False, "progress": False, **limits}
    result = sf.solve(scenario, algorithm=algorithm, objective=objective, **options)
    step = in_units(shop, objective, 1)
    value = round(result.objective.value / step) if result.feasible else math.inf
    until = shop.clock.ticks(result.metrics["makespan"]) if result.feasible else 0
    bound = lower_bound(shop, objective)
    if result.objective.bound is not None:
        bound = max(bound, round(result.objective.bound / step))
    detail = f"{objective} {value}, bound {bound}"
    try:
        best = best_value(shop, objective, until=until, at_most=value, steps=steps)
    except TooLargeError:
        return Comparison(factory_features(shop), result.status, "open", detail)
    best = math.inf if best is None else best
    is_proved = result.status in ("optimal", "infeasible")
    is_wrong = bound > best or value < best or (is_proved and value != best)
    outcome = "wrong" if is_wrong else "equal" if value == best else "worse"
    return Comparison(factory_features(shop), result.status, outcome, f"{detail}, optimum {best}")
