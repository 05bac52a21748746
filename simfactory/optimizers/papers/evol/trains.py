"""Steps 5 and 6 of the paper: what happens between trains, and when the search ends."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import permutations
from typing import NamedTuple

import numpy as np

from simfactory.compiled.rng import new_rng
from simfactory.model.records import record
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.contract import Record
from simfactory.optimizers.common.threads import side_by_side
from simfactory.optimizers.papers.evol.evaluators import FunctionEvaluator, KernelEvaluator
from simfactory.optimizers.papers.evol.parameters import Parameters
from simfactory.optimizers.papers.evol.population import NO_VALUE, new_population
from simfactory.optimizers.papers.evol.steps import FILL, FIRST_CHILD, OPERATORS, EvolState, Status

MAX_HISTORY_ROWS = 1000
MAX_ITEMS_ENUMERATED = 6


@dataclass(frozen=True, kw_only=True)
class Problem:
    items: int
    evaluator: KernelEvaluator | FunctionEvaluator
    in_units: Callable[[int], float | None]
    """Gives the figure that users see for a value, or None for an infeasible one."""
    target: int | None = None
    starters: Sequence[Sequence[int]] = ()


class Outcome(NamedTuple):
    order: list[int]
    value: int
    history: list[Record]
    statistics: Record


def search(
    problem: Problem, parameters: Parameters, budget: Budget, *, seed: int, populations: int
) -> Outcome:
    """Evolve independent populations, and return the best order with its population's history."""
    iterations = budget.iterations
    if not parameters.start_from_rules:
        problem = replace(problem, starters=())
    if problem.items <= MAX_ITEMS_ENUMERATED:
        # A first population of all the orders leaves nothing to evolve.
        orders = list(
            dict.fromkeys([*map(tuple, problem.starters), *permutations(range(problem.items))])
        )
        problem = replace(problem, starters=orders)
        parameters = replace(parameters, population_size=len(orders), elite_size=None)
        iterations, populations = 0, 1
    evaluator = problem.evaluator
    with budget.compiling():
        evaluator.warm_up(_new_search(problem, parameters, seed, 0))
    runs = [
        _Run(
            problem, parameters, _new_search(problem, parameters, seed, stream), budget, iterations
        )
        for stream in range(populations)
    ]
    teams = [[run] for run in runs] if evaluator.is_parallel else [runs]
    with side_by_side(_advance, teams) as run_round:
        # However short the time, there must be an order to return.
        runs[0].advance(1)
        while True:
            # All have taken equally many steps, so this choice does not depend on slice lengths.
            best = min(runs, key=lambda run: (run.status.best_value, run.status.best_step))
            budget.report(problem.in_units(int(best.status.best_value)), best.iterations)
            if best.has_met_target or evaluator.is_out_of_time() or all(r.is_done for r in runs):
                break
            run_round()
    return Outcome(
        best.search.best_order.tolist(),
        int(best.status.best_value),
        best.whole_history(),
        _statistics(runs),
    )


def _advance(runs: list["_Run"]) -> None:
    for run in runs:
        if not run.problem.evaluator.is_out_of_time():
            run.slices += 1
            run.advance(run.slices * run.problem.evaluator.steps_per_slice(run.search))


def _new_search(problem: Problem, parameters: Parameters, seed: int, stream: int) -> EvolState:
    size = parameters.population_size
    status = record(Status)
    status.elite_size = parameters.elite_size or max(1, size // 10)
    status.target = -NO_VALUE if problem.target is None else problem.target
    status.best_value = NO_VALUE
    status.starters = len(problem.starters)
    candidate, sibling, scratch, best = (
        np.arange(problem.items, dtype=np.uint32) for _ in range(4)
    )
    return EvolState(
        status,
        new_rng(seed, stream),
        new_population(size, problem.items),
        np.array(problem.starters, np.uint32).reshape(-1, problem.items),
        candidate,
        sibling,
        scratch,
        best,
        np.zeros(len(OPERATORS)),
        np.zeros(len(OPERATORS), np.int64),
        np.zeros(len(OPERATORS), np.int64),
    )


def adapted(
    probabilities: Sequence[float], successes: Sequence[int], uses: Sequence[int], rate: float
) -> list[float]:
    """Return the crossover probabilities for the next train: p (1 + beta e / d) / gamma."""
    weights = [
        probability * (1 + rate * won / max(used, 1))
        for probability, won, used in zip(probabilities, successes, uses, strict=True)
    ]
    total = math.fsum(weights)
    return [weight / total for weight in weights]


def unary_probabilities(parameters: Parameters, train: int) -> list[float]:
    """Return the probabilities of M1, M2 and LO in a train: g = a + b i, kept within 0 and 1."""
    lines = (
        (parameters.swap_probability, parameters.swap_slope),
        (parameters.shift_probability, parameters.shift_slope),
        (parameters.local_probability, parameters.local_slope),
    )
    return [min(1.0, max(0.0, base + slope * train)) for base, slope in lines]


class _Run:
    """One population, train after train. Train 0 is the first population."""

    def __init__(
        self,
        problem: Problem,
        parameters: Parameters,
        search: EvolState,
        budget: Budget,
        iteration_limit: int | None,
    ) -> None:
        self.problem, self.parameters, self.budget = problem, parameters, budget
        self.search, self.status = search, search.status
        self.iteration_limit = NO_VALUE if iteration_limit is None else iteration_limit
        self.is_done = False
        self.slices = self.train = self.restarts = 0
        self.history: list[Record] = []
        self.trains_per_row = 1
        self.uses, self.successes = search.uses.copy(), search.successes.copy()
        """As they stood when the current train began."""
        self.begin_population()

    @property
    def iterations(self) -> int:
        return int(self.status.iterations)

    @property
    def has_met_target(self) -> bool:
        return bool(self.status.best_value <= self.status.target)

    @property
    def leader(self) -> int:
        population = self.search.population
        return int(population.values[population.row_of_rank[0]])

    def advance(self, last_step: int) -> None:
        status = self.status
        while not self.is_done and status.steps < last_step:
            self.problem.evaluator.advance(self.search, last_step)
            is_train_over = status.phase == FIRST_CHILD and self.iterations >= status.last_iteration
            if self.has_met_target or (is_train_over and self.iterations >= self.iteration_limit):
                self.is_done = True
            elif is_train_over:
                self.next_train()

    def begin_population(self) -> None:
        parameters, population = self.parameters, self.search.population
        population.values.fill(NO_VALUE)
        population.fingerprints.fill(0)
        self.status.phase, self.status.filled = FILL, 0
        self.first_train = self.last_progress = self.train
        self.record_value = NO_VALUE
        pmx, ox = parameters.pmx_probability, parameters.ox_probability
        self.search.probabilities[:3] = pmx, ox, max(0.0, 1 - pmx - ox)

    def next_train(self) -> None:
        parameters, search = self.parameters, self.search
        self.note_train()
        if self.leader < self.record_value:
            self.record_value, self.last_progress = self.leader, self.train
        if self.train - self.last_progress == parameters.restart_after:
            self.restarts += 1
            self.status.starters = 0
            self.begin_population()
        else:
            search.probabilities[:3] = adapted(
                search.probabilities[:3].tolist(),
                (search.successes - self.successes)[:3].tolist(),
                (search.uses - self.uses)[:3].tolist(),
                parameters.adaptation_rate,
            )
        self.uses, self.successes = search.uses.copy(), search.successes.copy()
        self.train += 1
        search.probabilities[3:] = unary_probabilities(parameters, self.train - self.first_train)
        end = self.iterations + parameters.train_length
        self.status.last_iteration = min(end, self.iteration_limit)

    def note_train(self) -> None:
        """Keep evenly spaced trains, and thin them out as the search goes on."""
        if self.train % self.trains_per_row == 0:
            self.history.append(self.row())
            if len(self.history) == MAX_HISTORY_ROWS:
                del self.history[1::2]
                self.trains_per_row *= 2

    def whole_history(self) -> list[Record]:
        return [*self.history, self.row()]

    def row(self) -> Record:
        pmx, ox, cx = self.search.probabilities[:3].tolist()
        in_units, leader = self.problem.in_units, self.leader
        return {
            "seconds": self.budget.elapsed,
            "train": self.train,
            "iterations": self.iterations,
            "best": in_units(int(self.status.best_value)),
            "population_best": None if leader == NO_VALUE else in_units(leader),
            "pmx_probability": pmx,
            "ox_probability": ox,
            "cx_probability": cx,
        }


def _statistics(runs: Sequence[_Run]) -> Record:
    totals = {
        "populations": len(runs),
        "iterations": sum(run.iterations for run in runs),
        "trains": sum(run.train for run in runs),
        "restarts": sum(run.restarts for run in runs),
        "evaluations": sum(int(run.status.evaluations) for run in runs),
        "duplicates": sum(int(run.status.duplicates) for run in runs),
    }
    for operator, name in enumerate(OPERATORS):
        totals[f"{name}_uses"] = sum(int(run.search.uses[operator]) for run in runs)
        totals[f"{name}_successes"] = sum(int(run.search.successes[operator]) for run in runs)
    return totals
