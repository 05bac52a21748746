"""Holds what `solve` claims against exhaustive search, on tiny seeded factories."""

import random
from typing import NamedTuple

import simfactory as sf
from simfactory.analysis.metrics.objectives import in_units
from simfactory.model.indexing import shop_of
from simfactory.model.objective import ALL_OBJECTIVES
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


def tiny_factory(seed):
    """Return a scenario, the features that it was drawn with, and an objective."""
    rng = random.Random(f"tiny {seed}")
    features = {PLANNED_FACTORY[seed % len(PLANNED_FACTORY)]}
    features = sorted(features.union(rng.sample(PLANNED_FACTORY, rng.choice([0, 1, 2, 4]))))
    others = rng.sample(FEATURES, rng.choice([0, 1, 2, 4]))
    while True:
        jobs, operations = rng.choice(_SIZES)
        sizes = {"jobs": jobs, "operations": operations, "machines": rng.choice([2, 3])}
        scenario = random_factory(rng.randrange(10**9), features, others=others, **sizes)
        if _FEWEST <= len(shop_of(scenario).operations) <= _MOST:
            has_setups = any(machine.has_setups for machine in shop_of(scenario).machines)
            objectives = [name for name in ALL_OBJECTIVES if has_setups or name != "total_setup"]
            return scenario, features, rng.choice(["makespan", *objectives])


def compared(seed, algorithm="auto", *, steps=200_000, **limits):
    scenario, features, objective = tiny_factory(seed)
    shop = shop_of(scenario)
    result = sf.solve(
        scenario,
        algorithm=algorithm,
        objective=objective,
        tie_breaks=False,
        progress=False,
        **limits,
    )
    value = result.objective.value if result.feasible else None
    until = shop.clock.ticks(result.metrics["makespan"]) if result.feasible else 0
    try:
        best = best_value(shop, objective, until=until, steps=steps)
    except TooLargeError:
        return Comparison(features, result.status, "open", objective)
    if best is None:
        outcome = "equal" if value is None else "wrong"
    else:
        quick, best = (
            in_units(shop, objective, each) for each in (lower_bound(shop, objective), best)
        )
        claims = [
            each
            for each in (
                quick,
                result.objective.bound,
            )
            if each is not None
        ]
        is_proved = result.status in ("optimal", "infeasible")
        is_wrong = (
            max(claims) > best
            or (value != best and is_proved)
            or (value is not None and value < best)
        )
        outcome = "wrong" if is_wrong else "equal" if value == best else "worse"
    detail = f"{objective} {value}, bound {result.objective.bound}, exhaustive {best}"
    return Comparison(features, result.status, outcome, detail)
