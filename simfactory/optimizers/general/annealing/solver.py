"""The method's entry, which brings in the compiler only when it runs."""

from simfactory.model.errors import InputError
from simfactory.model.shop import Shop
from simfactory.optimizers.common.contract import Evaluator, Proposal, Request
from simfactory.optimizers.common.parameters import parse_parameters
from simfactory.optimizers.general.annealing.parameters import Parameters
from simfactory.optimizers.general.annealing.stability import Stability


def obstacle(shop: Shop, objective: str, evaluator: Evaluator | None) -> str | None:
    return None


def solve(shop: Shop, request: Request, *, stability: Stability | None = None) -> Proposal:
    """Minimise the objective plus the price of ``stability``. The value is the objective alone."""
    parameters = parse_parameters(Parameters, request.parameters)
    count = len(shop.operations)
    if stability and not len(stability.machine) == len(stability.start) == count:
        raise InputError(
            f"stability has {len(stability.machine)} machines and {len(stability.start)} starts;"
            f" expected one of each for all {count} operations"
        )
    with request.budget.compiling():
        from simfactory.optimizers.general.annealing.course import Course, warm_up

        warm_up()
    return Course(shop, request, parameters, stability).run()
