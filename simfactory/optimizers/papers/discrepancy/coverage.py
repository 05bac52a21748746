"""Which scenarios the tree searches take, and where each pruning rule holds."""

from simfactory.model.features import Feature, features_of
from simfactory.model.shop import Shop
from simfactory.optimizers.common.contract import Evaluator
from simfactory.optimizers.common.refusals import (
    listed,
    objective_obstacle,
)

RULES = (
    "machine_limit",
    "lower_bound",
    "energetic_reasoning",
    "global_dominance",
    "front_dominance",
    "shift_dominance",
    "skip_duplicates",
)
MAXIMA = ("makespan", "max_lateness")

_EXCHANGES = ("machine_limit", "global_dominance", "front_dominance")
_NAME = "the tree search for parallel machines"
_LARGEST_TABLE = 30_000_000
_IN_KERNEL = {
    Feature.ALTERNATIVE_MACHINES,
    Feature.RELEASES,
    Feature.OPERATION_RELEASES,
    Feature.JOB_PRECEDENCE,
    Feature.SETUPS,
    Feature.SETUP_NEEDS_PART,
    Feature.AVAILABLE_FROM,
    Feature.DISTINCT_MACHINES,
}
# These only delay or forbid what the kernel plans, so its bounds stay true.
SUPPORTED = _IN_KERNEL | {Feature.DEADLINES, Feature.CALENDARS, Feature.CREWS}


def obstacle(shop: Shop, objective: str, evaluator: Evaluator | None) -> str | None:
    """Return why the tree searches cannot take the scenario, or None if they can."""
    if reason := objective_obstacle(_NAME, shop, objective, len(shop.jobs) + len(shop.machines)):
        return reason
    cells = max(len(shop.jobs), len(listed_families(shop)) ** 2) * len(shop.machines)
    if cells > _LARGEST_TABLE:
        return f"{_NAME} would need a table of {cells:,} times, and holds {_LARGEST_TABLE:,}"
    if evaluator == "kernel" and (missing := beyond_kernel(shop)):
        return f"the kernel of {_NAME} does not cover {missing}; use --evaluator simulation"
    return None


def beyond_kernel(shop: Shop) -> str:
    """Name what only the simulation can evaluate."""
    return listed(features_of(shop) - _IN_KERNEL)


def listed_families(shop: Shop) -> set[int]:
    """Return the families that some machine's list of setups names."""
    return set[int]().union(*(pair for machine in shop.machines for pair in machine.setups))


def unfounded_rules(objective: str, *, uncovered: str, has_equal_machines: bool) -> dict[str, str]:
    """Return the rules whose premise fails, each with the reason."""
    other_bound = "lower_bound" if objective in MAXIMA else "energetic_reasoning"
    reasons = {other_bound: f"not for {objective}"}
    if not has_equal_machines:
        reasons |= dict.fromkeys(_EXCHANGES, "no two machines are alike")
    if objective == "total_setup":
        reasons |= dict.fromkeys((*_EXCHANGES, "shift_dominance"), f"not for {objective}")
    if uncovered:
        timed = (*_EXCHANGES, "shift_dominance", "skip_duplicates")
        reasons |= dict.fromkeys(timed, f"not with {uncovered}")
    return reasons
