"""Which scenarios the tabu search takes."""

from simfactory.model.features import Feature
from simfactory.model.shop import Shop
from simfactory.optimizers.common.contract import Evaluator
from simfactory.optimizers.common.refusals import due_date_obstacle

_OBJECTIVES = ("makespan", "max_lateness")
SUPPORTED = {
    Feature.MULTIPLE_OPERATIONS,
    Feature.ALTERNATIVE_MACHINES,
    Feature.RELEASES,
    Feature.OPERATION_RELEASES,
    Feature.AVAILABLE_FROM,
    Feature.JOB_PRECEDENCE,
}


def obstacle(shop: Shop, objective: str, evaluator: Evaluator | None) -> str | None:
    """Return why the tabu search cannot take the scenario, or None if it can."""
    if objective not in _OBJECTIVES:
        return f"tabu minimizes {' or '.join(_OBJECTIVES)}, not {objective}"
    if reason := due_date_obstacle("tabu", shop, objective):
        return reason
    if evaluator == "simulation":
        return "tabu reads its moves off the schedule's graph, so it has no simulation evaluator"
    return None
