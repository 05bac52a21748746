"""One thread's solution and working memory, and its calls of the kernels."""

import math

import numpy as np

from simfactory.analysis.metrics.objectives import objectives_of
from simfactory.compiled.rng import Rng
from simfactory.model.plan import Plan
from simfactory.model.records import Table, record, table
from simfactory.model.shop import NEVER
from simfactory.optimizers.common.timed_plan import timed_plan
from simfactory.optimizers.general.annealing.layout import (
    Boundary,
    Chain,
    Control,
    Editor,
    Model,
    Run,
    Score,
    Solution,
    Timing,
    Window,
)
from simfactory.optimizers.general.annealing.metropolis import anneal, open_window
from simfactory.optimizers.general.annealing.neighbourhood import LONGEST_CAMPAIGN
from simfactory.optimizers.general.annealing.problem import Problem

_LEAST_STRIDE = 16
# Times the first temperature. More heat would melt what earlier searches have reached.
_HOTTEST_UNDER_CAPS = 10.0

ScoreKey = tuple[float, float, float]
"""The fields of a `Score`, which compare as they should."""


class Worker:
    def __init__(self, problem: Problem, rng: Rng, solution: Solution) -> None:
        self.problem = problem
        facts, count, state = problem.model.facts, len(problem.model.steps), problem.initial_state
        times = _blank_times(problem.model)
        position, timed, marked, carried = np.zeros((4, count), np.int64)
        order, choice, hold = (array.copy() for array in solution)
        self.run = Run(
            order, choice, hold, position, times, state.copy(), state.copy(), timed,
            problem.calendars.copy(),
        )  # fmt: skip
        undo = np.zeros(6 * (count + LONGEST_CAMPAIGN), np.int64)
        campaign = np.zeros(LONGEST_CAMPAIGN, np.int64)
        self.editor = Editor(record(Window), rng, order.copy(), undo, marked, carried, campaign)
        control, best = record(Control), record(Score)
        control.stride = max(_LEAST_STRIDE, len(state) // 4) * len(order) // count + 1
        control.temperature = 0.1 * facts.mean_time * problem.delay_cost
        control.max_temperature = (
            _HOTTEST_UNDER_CAPS if problem.caps else 1e6
        ) * control.temperature
        best.violation = math.inf
        checkpoints = len(order) // control.stride + 2
        self.chain = Chain(
            control,
            table(Boundary, facts.machines),
            np.zeros(count + 1),
            np.ones(count, np.int64),
            np.zeros((checkpoints, len(state)), np.int64),
            np.zeros((checkpoints, 2)),
            record(Score),
            best,
            np.zeros((3, count), np.int64),
            *np.zeros((2, len(problem.model.jobs)), np.int64),
        )

    @property
    def solution(self) -> Solution:
        return Solution(self.run.order, self.run.choice, self.run.hold)

    @property
    def best(self) -> Solution:
        order, choice, hold = self.chain.best
        return Solution(order[: len(self.run.order)], choice, hold)

    @property
    def score(self) -> ScoreKey:
        return _key(self.chain.score)

    @property
    def best_score(self) -> ScoreKey:
        return _key(self.chain.best_score)

    def take(self, solution: Solution) -> None:
        for own, given in zip(self.solution, solution, strict=True):
            own[:] = given

    def open(self, first: int = 0, last: int | None = None) -> None:
        """Time and score the solution, and make these positions the window."""
        problem, last = self.problem, len(self.run.order) if last is None else last
        open_window(
            problem.model, self.run, self.editor, self.chain, problem.initial_state, first, last
        )

    def anneal(self, moves: int, acceptance: float) -> None:
        self.chain.control.acceptance = acceptance
        anneal(self.problem.model, self.run, self.editor, self.chain, moves)

    def sort(self) -> None:
        """List the operations by start, unless the times would suffer."""
        self.open()
        if not self.problem.model.facts.is_rigid:
            order, score = self.run.order, self.score
            before = order.copy()
            order[:] = order[np.argsort(self.run.times["start"][order], kind="stable")]
            self.open()
            if self.score[:2] > score[:2]:
                order[:] = before

    def plan(self) -> Plan:
        self.open()
        rows = self.run.order if self.problem.model.facts.is_simple else self.run.timed
        return timed_plan(self.problem.shop, self.run.times, rows.tolist())

    def value(self) -> int:
        """Return the objective of the timed solution in whole steps, which floats may not hold."""
        problem, setup = self.problem, int(self.run.times["setup"].sum())
        values = objectives_of(problem.shop, self.chain.ends.tolist(), setup)
        return values[problem.objective] or 0


def _blank_times(model: Model) -> Table[Timing]:
    steps, finals = model.steps, model.jobs["final"]
    times = table(Timing, len(steps) + 1, penalty_after=NEVER, deadline=NEVER)
    times["machine"][-1] = model.facts.machines
    times["source"][:-1] = steps["source"] % len(times)
    times["release"][:-1] = steps["release"]
    times["also_after"][:-1] = steps["also_after"]
    times["deadline"][finals] = model.jobs["deadline"]
    return times


def _key(score: Score) -> ScoreKey:
    return score.violation, score.value, score.tie_break
