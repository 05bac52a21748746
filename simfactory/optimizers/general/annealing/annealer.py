"""Runs the workers in rounds: dispatching passes first, then annealing, whole or by windows."""

import math
import random
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from simfactory.compiled.rng import new_rng
from simfactory.model.shop import NOTHING
from simfactory.optimizers.common.threads import side_by_side
from simfactory.optimizers.general.annealing.layout import Solution
from simfactory.optimizers.general.annealing.pace import Pace
from simfactory.optimizers.general.annealing.parameters import Parameters
from simfactory.optimizers.general.annealing.problem import Problem
from simfactory.optimizers.general.annealing.rule_tuning import Dispatching
from simfactory.optimizers.general.annealing.worker import Walker

_PASSES_PER_OPERATION = 1.5
_MOVES_PER_PASS = 200
"""About what a pass over a window costs."""
_MOVES_THAT_PAY = 100
"""With fewer moves than this for each operation, more passes gain more than annealing does."""
_LEAST_WINDOW = 300
_WINDOW_PER_MACHINE = 8
_SWEEPS = 12
_SLICE_SECONDS = 0.02
_TIMINGS_PER_SLICE = 3e6
_SLICES_PER_WINDOW = 5
# One cooling gains little from more moves than this for each pair of operations.
_MOVES_PER_PAIR = 150
_FEWEST_MOVES = 20_000
_FEWEST_STEPS = 20
_MEETINGS = (0.5, 0.7, 0.85)
"""The points of a cooling at which all workers go on from the best of their solutions."""

Window = tuple[int, int]


class Search:
    def __init__(
        self, problem: Problem, parameters: Parameters, pace: Pace, seed: int, workers: int
    ) -> None:
        self._problem = problem
        self.passes = 0
        self._tasks: list[Callable[[], object]] = []
        self._parameters = parameters
        self._pace = pace
        self._random = random.Random(seed)
        count = len(problem.model.steps)
        blank = problem.solution([NOTHING] * count, range(count))
        self.walkers = [Walker(problem, new_rng(seed, k), blank) for k in range(workers)]
        self._dispatching = Dispatching(problem, self._random)
        self._units = len(blank.order)
        window = parameters.window or max(
            _LEAST_WINDOW, _WINDOW_PER_MACHINE * len(problem.shop.machines)
        )
        is_whole = count <= (parameters.window or 2 * window)
        self._width = count if is_whole else window
        """The operations in a window, and below, its positions."""
        self._window = min(self._units, max(8, self._width * self._units // count))
        self._speed = (1.5e8 if problem.model.facts.is_plain else 2e7) / self._width
        """Moves a second, at first a low guess."""

    @property
    def leader(self) -> Walker:
        return min(self.walkers, key=lambda walker: walker.best_rank)

    def offer(self, solution: Solution) -> None:
        self.walkers[0].take(solution)
        self.walkers[0].open()

    def _round(self, tasks: Sequence[Callable[[], object]]) -> None:
        self._tasks[:] = [*tasks, *[lambda: None] * (len(self.walkers) - len(tasks))]
        self._run_round()
        fault, value, _ = self.leader.best_rank
        self._pace.note(None if fault else value)

    def run(self, until: float) -> None:
        """Search until that share of the budget is spent, from the best solution so far."""
        with side_by_side(lambda k: self._tasks[k](), range(len(self.walkers))) as self._run_round:
            if not self.passes:
                self._dispatch()
            if self._pace.spent >= until:
                return
            self._restart()
            if self._window == self._units:
                self._anneal_whole(until)
            else:
                self._anneal_windows(until)

    def _restart(self) -> None:
        best = Solution(*(array.copy() for array in self.leader.best))
        for walker in self.walkers:
            walker.take(best)
            walker.sort()

    def _dispatch(self) -> None:
        """Make dispatching passes, one for each worker and round, and at least one round."""
        pace, dispatching, share = self._pace, self._dispatching, self._parameters.dispatch_share
        budget, count = pace.budget, len(self._problem.model.steps)
        most, until, is_scarce = _PASSES_PER_OPERATION * count, 1.0, False
        if budget.iterations is None:
            until = pace.spent + share * (1 - pace.spent)
            moves = self._moves_left(1.0) * len(self.walkers)
            is_scarce = share > 0 and moves < _MOVES_THAT_PAY * count
        else:
            passes = budget.iterations * self._window / self._units / _MOVES_PER_PASS
            most = min(most, share * passes)
        while True:
            began = budget.elapsed
            pairs = [(walker, dispatching.next_policy()) for walker in self.walkers]
            self._round([partial(dispatching.run, *pair) for pair in pairs])
            for walker, policy in pairs:
                dispatching.learn(walker.rank, policy)
            self.passes += 1
            goes_on = is_scarce and dispatching.best_rank == self.leader.best_rank
            has_time = budget.remaining - pace.reserve > budget.elapsed - began
            if self.passes >= most or pace.spent >= (1.0 if goes_on else until) or not has_time:
                return

    def _acceptance(self, moves: float, progress: float) -> float:
        """Return the share of worsening moves to take, in a cooling of so many moves.

        A short one starts cooler, since it could not rebuild what heat destroys.
        """
        first, last = self._parameters.first_acceptance, self._parameters.last_acceptance
        if first is None:
            effort = moves / (self._width * len(self._problem.model.steps))
            first = max(min(0.015 * effort**0.8, 0.3), 0.01, last)
        return float(first * (last / first) ** progress)

    def _moves_left(self, until: float) -> float:
        pace, budget = self._pace, self._pace.budget
        share = max(until - pace.spent, 0.0)
        if budget.iterations is None:
            return share * self._speed * (budget.seconds - pace.reserve)
        return min(share * budget.iterations, self._speed * budget.remaining)

    def _slice(self) -> float:
        """Return the moves that take about one slice of time. With iterations it is a guess."""
        if self._pace.budget.iterations:
            return _TIMINGS_PER_SLICE / self._width
        return self._speed * _SLICE_SECONDS

    def _anneal(self, windows: Sequence[Window], moves: float, acceptance: float) -> None:
        """Let each worker anneal its window for so many moves."""
        budget, began = self._pace.budget, self._pace.budget.elapsed
        count = math.ceil(max(1, moves))

        def work(walker: Walker, window: Window) -> None:
            walker.open(*window)
            walker.anneal(count, acceptance)

        self._round([partial(work, *pair) for pair in zip(self.walkers, windows, strict=False)])
        self._pace.moves += count
        self._speed += 0.3 * (count / max(budget.elapsed - began, 1e-5) - self._speed)

    def _anneal_whole(self, until: float) -> None:
        """Cool the whole list: once, or again and again if the budget is large for the shop."""
        pace, windows = self._pace, [(0, self._units)] * len(self.walkers)
        enough = _MOVES_PER_PAIR * self._width**2 + _FEWEST_MOVES
        while (began := pace.spent) < until:
            end = began + (until - began) / max(1, self._moves_left(until) // enough)
            length = self._moves_left(end)
            meetings = list(_MEETINGS)
            while (spent := pace.spent) < end:
                progress = (spent - began) / (end - began)
                if meetings and progress > meetings[0]:
                    del meetings[0]
                    self._follow(min(self.walkers, key=lambda walker: walker.rank))
                moves = min(self._slice(), self._moves_left(end), length / _FEWEST_STEPS)
                self._anneal(windows, moves, self._acceptance(length, progress))

    def _follow(self, leader: Walker) -> None:
        for walker in self.walkers:
            walker.take(leader.solution)

    def _anneal_windows(self, until: float) -> None:
        """Sweep overlapping windows over the list, each worker over a stretch of its own."""
        pace, size, steps = self._pace, self._window, self._problem.model.steps
        # Two windows could each give the same machine to operations that must be kept apart.
        is_separable = not (steps["apart_from"] < steps["apart_to"]).any()
        teams = max(1, min(len(self.walkers), self._units // size)) if is_separable else 1
        turns = math.ceil((2 * self._units / size + 1) / teams)
        temperatures: dict[int, float] = {}
        sweep, began = 0, pace.spent
        while (spent := pace.spent) < until:
            moves = self._moves_left(until) / turns
            sweeps = min(_SWEEPS - sweep, moves // (2 * size))
            sweeps = max(1, sweeps, math.ceil(moves / (_SLICES_PER_WINDOW * self._slice())))
            progress = 1.0 if sweeps == 1 else (spent - began) / (until - began)
            acceptance = self._acceptance(teams * (pace.moves + moves * turns), progress)
            offset = -self._random.randrange(size // 2)
            for turn in range(turns):
                firsts = {k: offset + k * (size // 2) for k in range(turn, teams * turns, turns)}
                windows = {
                    slot: (max(first, 0), min(first + size, self._units))
                    for slot, first in firsts.items()
                    if first < self._units - size // 4
                }
                if windows and pace.spent < until:
                    moves = self._moves_left(until) / (sweeps * turns - turn)
                    self._visit(windows, temperatures, moves, acceptance)
            self.walkers[0].sort()
            self._follow(self.walkers[0])
            sweep += 1

    def _visit(
        self,
        windows: dict[int, Window],
        temperatures: dict[int, float],
        moves: float,
        acceptance: float,
    ) -> None:
        """Anneal windows side by side. Each part of the list keeps a temperature of its own."""
        controls = [walker.chain.control for walker in self.walkers]
        for slot, control in zip(windows, controls, strict=False):
            control.temperature = temperatures.get(slot, control.temperature)
        moves = min(moves, _SLICES_PER_WINDOW * self._slice())
        self._anneal(list(windows.values()), moves, acceptance)
        temperatures.update(zip(windows, (each.temperature for each in controls), strict=False))
        self._merge(list(windows.values()))

    def _merge(self, windows: Sequence[Window]) -> None:
        """Give every worker the windows that the others have annealed."""
        joint, leader = self.walkers[0].run, self._problem.model.steps["leader"]
        for walker, (first, last) in zip(self.walkers[1:], windows[1:], strict=False):
            run = walker.run
            inside = run.order[first:last]
            joint.order[first:last] = inside
            if len(leader) > self._units:
                inside = np.flatnonzero(np.isin(leader, inside))
            joint.choice[inside], joint.hold[inside] = run.choice[inside], run.hold[inside]
        self._follow(self.walkers[0])
