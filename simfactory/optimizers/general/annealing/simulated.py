"""The same moves, with the plant's trace as the fitness."""

import math
from typing import NamedTuple

from simfactory.analysis.judge.verdict import Verdict
from simfactory.compiled.kernels import kernel
from simfactory.compiled.rng import below, uniform
from simfactory.compiled.routines import by_reference
from simfactory.model.plan import Plan
from simfactory.model.shop import Shop
from simfactory.optimizers.common.replay import INFEASIBLE, fitness_of, verdict_on
from simfactory.optimizers.general.annealing.editing import keep, revert
from simfactory.optimizers.general.annealing.layout import Editor, Model, Run
from simfactory.optimizers.general.annealing.neighbourhood import propose
from simfactory.optimizers.general.annealing.pace import Pace
from simfactory.optimizers.general.annealing.stability import Stability
from simfactory.optimizers.general.annealing.worker import Walker

_DRAWS_FOR_A_MOVE = 50
_FIRST_TEMPERATURE = 0.1
"""In the cost of delaying a job by a mean operation. It falls to 0, as there are few moves."""


class Found(NamedTuple):
    """A plan, and how good it is."""

    fitness: float
    """The objective and the price of changes; from INFEASIBLE up, the plan does not hold."""
    plan: Plan
    value: int | None
    verdict: Verdict | None = None


def replayed(shop: Shop, plan: Plan, objective: str, stability: Stability | None) -> Found:
    verdict = verdict_on(shop, plan)
    fitness = fitness_of(verdict, objective)
    if not verdict.is_feasible:
        return Found(fitness, plan, None, verdict)
    price = stability.price(plan.machine, verdict.trace.start.tolist()) if stability else 0
    return Found(fitness + price, plan, verdict.objectives[objective], verdict)


@kernel(allocates=False)
def _move(model: Model, run: Run, editor: Editor, is_kept: bool) -> None:
    """Keep or undo the last move, and make another."""
    model, run, editor = by_reference(model), by_reference(run), by_reference(editor)
    if is_kept:
        keep(run, editor)
    for draw in range(_DRAWS_FOR_A_MOVE + 1):
        revert(model, run, editor)
        unit = run.order[below(editor.rng, len(run.order))]
        if draw == _DRAWS_FOR_A_MOVE or propose(model, run, editor, unit):
            return


def anneal_in_plant(walker: Walker, pace: Pace, moves_per_run: int) -> Found:
    """Search from the walker's solution, and return the best plan of orders alone."""
    problem, run = walker.problem, walker.run
    scale = _FIRST_TEMPERATURE * problem.tick_price * problem.model.facts.mean_length

    def evaluate() -> Found:
        members = problem.units.members
        order = [k for leader in run.order.tolist() for k in members.get(leader, (leader,))]
        machine = problem.model.options["machine"][run.choice].tolist()
        return replayed(problem.shop, Plan(order, machine), problem.objective, problem.stability)

    walker.open()
    began = pace.budget.elapsed
    best = current = evaluate()
    pace.reserve += pace.budget.elapsed - began
    with pace.budget.compiling():
        _move(problem.model, run, walker.editor, False)
    while (spent := pace.spent) < 1:
        allowance = -scale * (1 - spent) * math.log(1 - uniform(walker.editor.rng))
        trial = evaluate()
        if is_kept := trial.fitness - current.fitness <= allowance:
            current = trial
            best = trial if trial.fitness < best.fitness else best
        _move(problem.model, run, walker.editor, is_kept)
        pace.moves += moves_per_run
        pace.note(best.fitness if best.fitness < INFEASIBLE else None)
    return best
