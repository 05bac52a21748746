"""Simulated annealing that removes a few whole jobs and inserts them again, for finite stores.

Where parts block machines, moving one operation almost always deadlocks the shop. A whole job can
always be taken out, and the alternative graph says where it fits in again.

`layout` describes a solution. `graph`, `places` and `crews` derive its arcs, and `timing` its
times. `insertion` searches for a job's place: `gaps` tries one operation at a time, `paths` says
what that does to the others by the tables of `slack`, and `estimate` what it costs. `annealing` is
the kernel. In Python, `search` spends the budget, with a `worker` for each thread, and with the
help of `prices` and `entry_orders`.
"""

from simfactory.model.features import Feature
from simfactory.model.shop import Shop
from simfactory.optimizers.common.contract import Evaluator, Proposal, Request
from simfactory.optimizers.common.parameters import NoParameters
from simfactory.optimizers.common.refusals import objective_obstacle

SUPPORTED = {
    Feature.MULTIPLE_OPERATIONS,
    Feature.ALTERNATIVE_MACHINES,
    Feature.RELEASES,
    Feature.OPERATION_RELEASES,
    Feature.DEADLINES,
    Feature.JOB_PRECEDENCE,
    Feature.SETUPS,
    Feature.LOT_SETUPS,
    Feature.SETUP_NEEDS_PART,
    Feature.FINITE_STORES,
    Feature.NO_WAIT,
    Feature.AVAILABLE_FROM,
    Feature.CALENDARS,
    Feature.CREWS,
    Feature.TRANSPORT,
    Feature.RUNNING_WORK,
    Feature.PINNED_STARTS,
}
Parameters = NoParameters

_MOST_PEOPLE = 16


def most_people(shop: Shop) -> int:
    """Return the most people that one operation or setup needs."""
    needs = {*(step.crews for step in shop.operations), *(m.setup_crews for m in shop.machines)}
    return max(sum(count for _, count in each) for each in needs)


def obstacle(shop: Shop, objective: str, evaluator: Evaluator | None) -> str | None:
    if evaluator == "simulation":
        return "reinsertion runs only on its own kernel, not with --evaluator simulation"
    if any(0 in step.times.values() and shop.jobs[step.job].no_wait for step in shop.operations):
        return "reinsertion cannot honour no-wait jobs with operations of no length"
    if (people := most_people(shop)) > _MOST_PEOPLE:
        return f"reinsertion follows each person, and cannot take work that needs {people:,}"
    return objective_obstacle("reinsertion", shop, objective)


def solve(shop: Shop, request: Request) -> Proposal:
    with request.budget.compiling():
        from simfactory.optimizers.general.reinsertion.search import Reinsertion

    return Reinsertion(shop, request).run()
