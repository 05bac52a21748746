"""Which scenarios the iterated greedy search takes."""

from simfactory.model.features import Feature, features_of
from simfactory.model.shop import Shop
from simfactory.optimizers.common.contract import Evaluator
from simfactory.optimizers.common.flow_line import why_not_a_line
from simfactory.optimizers.common.refusals import (
    listed,
    objective_obstacle,
)

_NAME = "iterated-greedy"
_MOST_SETUP_ENTRIES = 20_000_000
_ON_EVERY_LINE = {
    Feature.MULTIPLE_OPERATIONS,
    Feature.ALTERNATIVE_MACHINES,
    Feature.RELEASES,
    Feature.AVAILABLE_FROM,
    Feature.SAME_ORDER,
    Feature.DISTINCT_MACHINES,
}
_ON_SERIAL_LINES = {Feature.SETUPS, Feature.SETUP_NEEDS_PART, Feature.FINITE_STORES}
SUPPORTED = _ON_EVERY_LINE | _ON_SERIAL_LINES


def obstacle(shop: Shop, objective: str, evaluator: Evaluator | None) -> str | None:
    """Return why the search cannot take the scenario, or None if it can."""
    features = features_of(shop)
    if reason := why_not_a_line(shop):
        return f"{_NAME} needs a flow line, but {reason}"
    if not is_serial(shop):
        on_hybrid = "on a line with alternative machines or skipped stages"
        if beyond := features & _ON_SERIAL_LINES:
            return f"{_NAME} cannot honour {listed(beyond)} {on_hybrid}"
        if objective != "makespan":
            return f"{_NAME} minimizes makespan, not {objective}, {on_hybrid}"
    if reason := objective_obstacle(_NAME, shop, objective, 4 * len(shop.jobs)):
        return reason
    if Feature.SETUPS in features and _setup_entries(shop) > _MOST_SETUP_ENTRIES:
        return f"{_NAME} cannot hold the setups between so many families"
    if evaluator == "simulation":
        return f"{_NAME} evaluates many orders at once, so it has no simulation evaluator"
    return None


def is_serial(shop: Shop) -> bool:
    """Whether every job on a flow line visits every machine that is in use."""
    used = {machine for step in shop.operations for machine in step.times}
    return len(shop.operations) == len(shop.jobs) * len(used)


def _setup_entries(shop: Shop) -> int:
    """Return the size of the table of setups. Jobs of the same families share their entries."""
    kinds = {tuple(shop.operations[k].family for k in job.operations) for job in shop.jobs}
    return len(kinds) ** 2 * len(shop.jobs[0].operations)
