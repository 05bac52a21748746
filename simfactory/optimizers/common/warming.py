"""The smallest problem on which a search can compile or load its kernels."""

from simfactory.model.indexing import shop_of
from simfactory.model.scenario import Job, Machine, Operation, Scenario
from simfactory.model.shop import Shop
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.contract import Request


def smallest_shop() -> Shop:
    jobs = [Job(name, [Operation("O1", {"M1": 1})]) for name in ("J1", "J2")]
    return shop_of(Scenario([Machine("M1")], jobs))


def smallest_problem() -> tuple[Shop, Request]:
    return smallest_shop(), Request(objective="makespan", budget=Budget(iterations=1), bound=0)
