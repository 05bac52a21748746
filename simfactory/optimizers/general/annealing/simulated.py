"""The same moves, each judged by a run of the plant in place of the decoder."""

import math
from typing import NamedTuple

from simfactory.analysis.judge.verdict import Verdict
from simfactory.compiled.kernels import kernel
from simfactory.compiled.rng import below, uniform
from simfactory.compiled.routines import by_reference
from simfactory.model.plan import Plan
from simfactory.optimizers.common.replay import INFEASIBLE, fitness_of, verdict_on
from simfactory.optimizers.general.annealing.editing import keep, revert
from simfactory.optimizers.general.annealing.layout import Editor, Model, Run
from simfactory.optimizers.general.annealing.neighbourhood import make_move
from simfactory.optimizers.general.annealing.pace import Pace
from simfactory.optimizers.general.annealing.problem import Problem
from simfactory.optimizers.general.annealing.worker import Worker

_DRAWS_FOR_A_MOVE = 50
_FIRST_TEMPERATURE = 0.1
"""As a share of what a job's delay by a mean operation time costs. It falls evenly to 0."""


class Candidate(NamedTuple):
    fitness: float  # The objective plus the penalty of `Stability`, or INFEASIBLE and more.
    plan: Plan
    value: int | None
    verdict: Verdict | None = None


def replayed(problem: Problem, plan: Plan) -> Candidate:
    verdict = verdict_on(problem.shop, plan)
    objective, stability = problem.objective, problem.stability
    fitness = fitness_of(verdict, objective, problem.caps)
    if fitness >= INFEASIBLE:
        return Candidate(fitness, plan, None, verdict)
    penalty = stability.price(plan.machine, verdict.trace.start.tolist()) if stability else 0
    return Candidate(fitness + penalty, plan, verdict.objectives[objective], verdict)


@kernel(allocates=False)
def _move(model: Model, run: Run, editor: Editor, is_kept: bool) -> None:
    """Keep or undo the last move, and make another."""
    model, run, editor = by_reference(model), by_reference(run), by_reference(editor)
    if is_kept:
        keep(run, editor)
    for draw in range(_DRAWS_FOR_A_MOVE + 1):
        revert(model, run, editor)
        unit = run.order[below(editor.rng, len(run.order))]
        if draw == _DRAWS_FOR_A_MOVE or make_move(model, run, editor, unit):
            return


def anneal_in_plant(worker: Worker, pace: Pace, moves_per_run: int) -> Candidate:
    """Search from the worker's solution, and return the best plan, which has no times."""
    problem, run = worker.problem, worker.run
    scale = _FIRST_TEMPERATURE * problem.delay_cost * problem.model.facts.mean_time

    def evaluate() -> Candidate:
        members = problem.units.members
        order = [k for leader in run.order.tolist() for k in members.get(leader, (leader,))]
        machine = problem.model.options["machine"][run.choice].tolist()
        return replayed(problem, Plan(order, machine))

    worker.open()
    began = pace.budget.elapsed
    best = current = evaluate()
    pace.reserve += pace.budget.elapsed - began
    with pace.budget.compiling():
        _move(problem.model, run, worker.editor, False)
    while (spent := pace.spent) < 1:
        allowance = -scale * (1 - spent) * math.log(1 - uniform(worker.editor.rng))
        trial = evaluate()
        if is_kept := trial.fitness - current.fitness <= allowance:
            current = trial
            best = trial if trial.fitness < best.fitness else best
        _move(problem.model, run, worker.editor, is_kept)
        pace.moves += moves_per_run
        pace.report(best.fitness if best.fitness < INFEASIBLE else None)
    return best
