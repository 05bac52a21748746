"""Simulated annealing on a list of operations, for any shop and any objective.

A solution is a list of the operations and a machine for each. A decoder turns it into a schedule
by starting each operation in turn as early as it can. The search lowers a *cost*: the objective,
penalties for missed deadlines, and small terms that tell equal objectives apart.

In Python, `solver` runs one solve. `model_builder`, `units` and `problem` turn the shop into the
tables of `layout`, which is the place to begin reading. `annealer` spends the budget in rounds, and
gives each thread a `worker`. The rest is compiled:

- the first solution: `dispatch` builds a list by a rule, whose weights `rule_tuning` searches for;
- the search: `metropolis` takes or rejects the moves of `neighbourhood`, which `editing` can undo;
- the decoder: `decoder` goes down the list, `placing` times an operation with the help of `crews`
  and `stores`, and `objective` says what that costs;
- long lists, which are annealed a window at a time: `marginal_costs` stands in for the rest,
  and `mending` sees to the pins that the first solution misses.

`simulated` judges the same moves by runs of the plant, in place of the decoder.
"""

from simfactory.model.errors import InputError
from simfactory.model.features import BASIC_FEATURES, Feature
from simfactory.model.objective import EARLINESS, terms_of
from simfactory.model.shop import Shop
from simfactory.optimizers.common.contract import Evaluator, Proposal, Request
from simfactory.optimizers.common.parameters import parse_parameters
from simfactory.optimizers.general.annealing.parameters import Parameters
from simfactory.optimizers.general.annealing.stability import Stability

__all__ = ["SUPPORTED", "Parameters", "Stability", "obstacle", "solve"]

SUPPORTED = BASIC_FEATURES | {Feature.PINNED_STARTS}


def obstacle(shop: Shop, objective: str, evaluator: Evaluator | None) -> str | None:
    if evaluator == "simulation" and EARLINESS in terms_of(objective):
        return f"annealing lowers {EARLINESS} only in its kernel; leave out --evaluator"
    return None


def solve(shop: Shop, request: Request, *, stability: Stability | None = None) -> Proposal:
    """Minimise the objective plus ``stability``'s penalty, which the proposed value leaves out."""
    parameters = parse_parameters(Parameters, request.parameters)
    count = len(shop.operations)
    if stability and not len(stability.machine) == len(stability.start) == count:
        raise InputError(
            f"stability has {len(stability.machine)} machines and {len(stability.start)} starts;"
            f" expected one of each for all {count} operations"
        )
    with request.budget.compiling():
        from simfactory.optimizers.general.annealing.solver import Solver, warm_up

        warm_up()
    return Solver(shop, request, parameters, stability).run()
