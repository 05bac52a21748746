"""One run of the algorithm, on a fixed number of stations."""

from typing import NamedTuple

import numpy as np

from simfactory.compiled.rng import Rng, new_rng
from simfactory.model.line import Line, LinePlan
from simfactory.model.records import record
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.papers.kangaroo.partition import (
    Partition,
    Tasks,
    empty_partition,
    rebuild,
)
from simfactory.optimizers.papers.kangaroo.scoring import Scorer
from simfactory.optimizers.papers.kangaroo.steps import (
    Rules,
    Tally,
    Value,
    Walk,
    advance,
    evaluate,
    propose,
    settle,
)


class Problem(NamedTuple):
    """What the walkers of one search share."""

    line: Line
    tasks: Tasks
    stations: int
    rules: Rules
    scorer: Scorer | None
    goal: Value
    """A walker stops at this value."""
    budget: Budget


class Improvement(NamedTuple):
    value: Value
    iteration: int
    seconds: float


def compile_kernels() -> None:
    """Call every kernel once, on one task and two stations."""
    tasks = Tasks(np.ones((1, 2), np.int64), np.zeros(3, np.int64), np.zeros(0, np.int64))
    partition, rules = empty_partition(tasks, 2), record(Rules)
    rebuild(tasks, partition)
    walk = _walk(partition, rules, new_rng(0), evaluate(partition, rules))
    advance(tasks, partition, walk, 0)
    propose(tasks, partition, walk)
    settle(tasks, partition, walk, (0.0, 0.0, 0.0))


def _walk(partition: Partition, rules: Rules, rng: Rng, value: Value) -> Walk:
    tally = record(Tally)
    tally.stalled = 1
    best = partition.station.copy(), partition.performer.copy()
    return Walk(rules, tally, rng, np.array(value), np.array(value), *best)


class Walker:
    def __init__(self, problem: Problem, start: LinePlan, rng: Rng) -> None:
        self.problem = problem
        self.partition = partition = empty_partition(problem.tasks, problem.stations)
        placed = [worker for worker in start.worker or () if worker >= 0]
        spare = iter(sorted(set(range(len(partition.performer))).difference(placed)))
        posts = [worker if worker >= 0 else next(spare) for worker in start.worker or ()]
        partition.performer[:] = [*posts, *spare]
        partition.station[:] = start.station
        rebuild(problem.tasks, partition)
        value = self._score() if problem.scorer else evaluate(partition, problem.rules)
        self.walk = _walk(partition, problem.rules, rng, value)
        self.tally = self.walk.tally
        self.improvements = [Improvement(value, 0, problem.budget.elapsed)]
        """Each new best."""

    @property
    def is_done(self) -> bool:
        has_moves = self.problem.stations > 1 or self.problem.rules.exchanges_workers
        return not has_moves or self.improvements[-1].value <= self.problem.goal

    def best_plan(self) -> LinePlan:
        return self._plan(self.walk.best_station.tolist(), self.walk.best_performer.tolist())

    def run(self, until: int) -> None:
        """Iterate until the count is ``until``, or the goal is met."""
        tasks, budget = self.problem.tasks, self.problem.budget
        while self.tally.iterations < until and not self.is_done:
            if self.problem.scorer is None:
                is_better = advance(tasks, self.partition, self.walk, until)
            elif budget.remaining:
                propose(tasks, self.partition, self.walk)
                is_better = settle(tasks, self.partition, self.walk, self._score())
            else:
                return
            if is_better:
                value = tuple(self.walk.best_value.tolist())
                self.improvements.append(
                    Improvement(value, int(self.tally.iterations), budget.elapsed)
                )

    def _score(self) -> Value:
        assert self.problem.scorer is not None
        partition = self.partition
        plan = self._plan(partition.station.tolist(), partition.performer.tolist())
        return self.problem.scorer(plan, partition.load.tolist(), int(partition.impossible.sum()))

    def _plan(self, station: list[int], performer: list[int]) -> LinePlan:
        return LinePlan(station, performer if self.problem.line.has_workers else None)
