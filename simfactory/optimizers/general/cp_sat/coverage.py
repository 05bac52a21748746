"""Which scenarios CP-SAT takes: all whose model fits in memory and in its integers."""

from collections import Counter

from simfactory.model.features import BASIC_FEATURES, FACTORY_FEATURES, Feature, features_of
from simfactory.model.shop import Shop
from simfactory.optimizers.common.contract import Evaluator
from simfactory.optimizers.common.heads import hours_on, is_split, may_be_held_up
from simfactory.optimizers.common.parameters import NoParameters
from simfactory.optimizers.common.refusals import (
    EXACT_IN_FLOATS,
    due_date_obstacle,
    overflow_obstacle,
)
from simfactory.optimizers.general.cp_sat.pools import families_on, pools_of, ring_machines

SUPPORTED = BASIC_FEATURES | FACTORY_FEATURES | {Feature.PINNED_STARTS}

_LARGEST_MODEL = 400_000
_PER_STAY = 4
_PER_CALENDAR = 3
_WEEKS_IN_A_HORIZON, _MOST_CLOSURES = 4, 50


Parameters = NoParameters
"""None, since they would tie users to one release of the solver."""


def obstacle(shop: Shop, objective: str, evaluator: Evaluator | None) -> str | None:
    """Return why CP-SAT cannot take the scenario, or None if it can."""
    if evaluator == "simulation":
        return "cp-sat searches a model and only replays its results; leave out --evaluator"
    if reason := due_date_obstacle("cp-sat", shop, objective):
        return reason
    if (size := model_size(shop)) > _LARGEST_MODEL:
        return (
            f"cp-sat would need about {size:,} choices for this scenario,"
            f" and more than {_LARGEST_MODEL:,} would exhaust the memory"
        )
    # The solver reports objectives as floats.
    return overflow_obstacle("cp-sat", shop, objective, len(shop.operations), EXACT_IN_FLOATS)


def model_size(shop: Shop) -> int:
    """Estimate the model's choices: a machine for an operation, or an order for a pair.

    A plain job shop has one for each operation. Time to build and memory grow in proportion.
    """
    features = features_of(shop)
    weight = 1 + _PER_STAY * (Feature.FINITE_STORES in features)
    weight += _PER_CALENDAR * (Feature.CALENDARS in features)
    in_rings = ring_machines(shop) if Feature.FINITE_STORES in features else set()
    size = 0
    for pool in pools_of(shop, features):
        count, spec = len(pool.times), shop.machines[pool.machines[0]]
        size += count * weight
        size += count**2 * (spec.has_setups + (Feature.SAME_ORDER in features))
        if spec.capacity:
            families = families_on(shop, pool.machines[0], pool.times)
            size += weight * sum(len(lots) ** 2 for lots in families)
        if pool.machines[0] in in_rings:
            size += count**2 * (2 + bool(spec.input_store) + bool(spec.output_store))
        elif Feature.FINITE_STORES in features:
            size += sum(0 in shop.operations[k].times.values() for k in pool.times) ** 2
    size += sum(len(step.staffings) + len(step.consumes) for step in shop.operations)
    if features & {Feature.TRANSFER_LOTS, Feature.FREED_CREWS}:
        size += sum(_stretches(shop, operation) for operation in range(len(shop.operations)))
    needs_routes = Feature.FINITE_STORES in features or Feature.TRANSPORT in features
    for job in shop.jobs:
        if job.routing == "any_order" and (needs_routes or job.no_wait):
            size += len(job.operations) ** 2 * weight
    waiting = Counter(job.after for job in shop.jobs if job.after)
    return size + sum(len(after) * count for after, count in waiting.items())


def _stretches(shop: Shop, operation: int) -> int:
    """Estimate the windows of working hours in which each of its transfer lots may be done."""
    step, has_lots = shop.operations[operation], is_split(shop, operation)
    if not has_lots and not may_be_held_up(shop, operation):
        return 0
    windows = 0
    for hours in (each for machine in step.times for each in hours_on(shop, operation, machine)):
        weeks = _WEEKS_IN_A_HORIZON if hours and hours.week else 0
        windows += 1 + (
            min(len(hours.closed), _MOST_CLOSURES) + weeks * len(hours.weekly) if hours else 0
        )
    return windows * (shop.jobs[step.job].transfer_lots if has_lots else 1)
