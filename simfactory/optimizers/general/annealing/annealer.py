"""Spends the budget in rounds: dispatching passes first, then annealing, whole or by windows.

In a round each worker does a fixed amount of work in its thread. All decisions fall between
rounds, so that a search with a limit on iterations repeats exactly.
"""

import math
import random
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial

import numpy as np

from simfactory.compiled.rng import new_rng
from simfactory.model.shop import NOTHING
from simfactory.optimizers.common.cooling import cooled
from simfactory.optimizers.common.threads import side_by_side
from simfactory.optimizers.general.annealing import mending
from simfactory.optimizers.general.annealing.layout import Solution
from simfactory.optimizers.general.annealing.pace import Pace
from simfactory.optimizers.general.annealing.parameters import Parameters
from simfactory.optimizers.general.annealing.problem import Problem
from simfactory.optimizers.general.annealing.rule_tuning import RuleTuner
from simfactory.optimizers.general.annealing.worker import Worker

_PASSES_PER_OPERATION = 1.5
_MOVES_PER_PASS = 200  # A dispatching pass over a window takes about as long as so many moves.
_MOVES_THAT_PAY = 100  # With fewer for each operation, more passes gain more than annealing does.
_LEAST_WINDOW = 300
_WINDOW_PER_MACHINE = 8
_SWEEPS = 12
_SLICE_SECONDS = 0.02
_TIMINGS_PER_SLICE = 3e6
_SLICES_PER_WINDOW = 5
_MOVES_PER_PAIR = 150  # One cooling gains little from more moves for each pair of operations.
_FEWEST_MOVES = 20_000
_FEWEST_STEPS = 20
_SYNCHRONIZATIONS = (0.5, 0.7, 0.85)  # At these points of a cooling, all go on from the best.
# Under caps, their penalty rises after a round that ends beyond them, and else falls.
_STRICTER, _LAXER = 1.5, 0.9
_PATIENCE = 3  # After so many rounds beyond them, the search goes back to its best.

Span = tuple[int, int]


class Annealer:
    def __init__(
        self, problem: Problem, parameters: Parameters, pace: Pace, seed: int, workers: int
    ) -> None:
        self._problem, self._parameters, self._pace = problem, parameters, pace
        self.passes = 0
        self._rounds_astray = 0
        self._tasks: list[Callable[[], object]] = []
        self._random = random.Random(seed)
        count = len(problem.model.steps)
        blank = problem.solution([NOTHING] * count, range(count))
        self.workers = [Worker(problem, new_rng(seed, k), blank) for k in range(workers)]
        self._tuner = RuleTuner(problem, self._random)
        self._units = len(blank.order)
        window = parameters.window or max(
            _LEAST_WINDOW, _WINDOW_PER_MACHINE * len(problem.shop.machines)
        )
        is_whole = count <= (parameters.window or 2 * window)
        self._width = count if is_whole else window  # The operations in a window.
        self._window = min(self._units, max(8, self._width * self._units // count))  # Positions.
        self._mends = bool(problem.model.facts.has_pins) and self._window < self._units
        # Moves a second: a low guess, until it is measured.
        self._speed = (1.5e8 if problem.model.facts.is_simple else 2e7) / self._width

    @property
    def best_worker(self) -> Worker:
        return min(self.workers, key=lambda worker: worker.best_score)

    def offer(self, solution: Solution) -> None:
        self.workers[0].take(solution)
        self.workers[0].open()

    def _round(self, tasks: Sequence[Callable[[], object]]) -> None:
        self._tasks[:] = [*tasks, *[lambda: None] * (len(self.workers) - len(tasks))]
        self._run_round()
        violation, value, _ = self.best_worker.best_score
        self._pace.report(None if violation else value)

    def run(self, until: float) -> None:
        """Search until that share of the budget is spent, from the best solution so far."""
        with side_by_side(lambda k: self._tasks[k](), range(len(self.workers))) as self._run_round:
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
        best = Solution(*(array.copy() for array in self.best_worker.best))
        for worker in self.workers:
            worker.take(best)
            worker.sort()

    def _dispatch(self) -> None:
        """Make dispatching passes, one for each worker and round, and at least one round."""
        pace, tuner, share = self._pace, self._tuner, self._parameters.dispatch_share
        budget, count = pace.budget, len(self._problem.model.steps)
        most, until, is_scarce = _PASSES_PER_OPERATION * count, 1.0, False
        if budget.iterations is None:
            until = pace.spent + share * (1 - pace.spent)
            moves = self._moves_left(1.0) * len(self.workers)
            is_scarce = share > 0 and moves < _MOVES_THAT_PAY * count
        else:
            passes = budget.iterations * self._window / self._units / _MOVES_PER_PASS
            most = min(most, share * passes)
        while True:
            began = budget.elapsed
            pairs = [(worker, tuner.next_weights()) for worker in self.workers]
            self._round([partial(tuner.run, *pair) for pair in pairs])
            for worker, weights in pairs:
                score = mending.promise(worker, worker.score) if self._mends else worker.score
                tuner.learn(score, weights)
            self.passes += 1
            goes_on = is_scarce and tuner.best_score == self.best_worker.best_score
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
        return cooled(first, last, progress)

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

    def _anneal(self, windows: Sequence[Span], moves: float, acceptance: float) -> None:
        """Let each worker anneal its window for so many moves."""
        budget, began = self._pace.budget, self._pace.budget.elapsed
        count = math.ceil(max(1, moves))

        def work(worker: Worker, window: Span) -> None:
            worker.open(*window)
            worker.anneal(count, acceptance)

        self._round([partial(work, *pair) for pair in zip(self.workers, windows, strict=False)])
        self._pace.moves += count
        self._speed += 0.3 * (count / max(budget.elapsed - began, 1e-5) - self._speed)

    def _anneal_whole(self, until: float) -> None:
        """Cool the whole list: once, or again and again if the budget is large for the shop."""
        pace, windows = self._pace, [(0, self._units)] * len(self.workers)
        enough = _MOVES_PER_PAIR * self._width**2 + _FEWEST_MOVES
        while (began := pace.spent) < until:
            end = began + (until - began) / max(1, self._moves_left(until) // enough)
            length = self._moves_left(end)
            pending = list(_SYNCHRONIZATIONS)
            while (spent := pace.spent) < end:
                progress = (spent - began) / (end - began)
                if pending and progress > pending[0]:
                    del pending[0]
                    self._follow(min(self.workers, key=lambda worker: worker.score))
                moves = min(self._slice(), self._moves_left(end), length / _FEWEST_STEPS)
                self._anneal(windows, moves, self._acceptance(length, progress))
                self._keep_to_caps(self.workers)

    def _keep_to_caps(self, workers: Sequence[Worker]) -> None:
        """Steer the penalty so that the workers, just scored, stay at the edge of the caps."""
        if self._problem.caps:
            is_astray = all(each.score[0] > self.best_worker.best_score[0] for each in workers)
            self._problem.scale_penalties(_STRICTER if is_astray else _LAXER)
            self._rounds_astray = (self._rounds_astray + 1) * is_astray
            if self._rounds_astray >= _PATIENCE:
                self._rounds_astray = 0
                self._restart()

    def _mend_pins(self, until: float) -> None:
        """Let all workers try each missed pin, and go on from the one that does best."""
        pace, workers, distances = self._pace, self.workers, dict[Worker, float]()

        def work(worker: Worker, size: int) -> None:
            distances[worker] = mending.mend(worker, size)

        while pace.spent < until and mending.missed_by(workers[0]).any():
            size = self._random.choice(mending.WINDOWS)
            self._round([partial(work, worker, size) for worker in workers])
            self._follow(min(workers, key=distances.__getitem__))
            pace.moves += mending.MOVES_PER_POSITION * size

    @contextmanager
    def _keeping_pins(self) -> Iterator[None]:
        """Undo windows that make the whole worse.

        A small delay can push later work behind a pinned slot, which no marginal cost foresees.
        """
        first = self.workers[0]
        if not self._mends:
            yield
            return
        first.open()
        kept, score = Solution(*map(np.copy, first.solution)), first.score
        yield
        first.open()
        if first.score > score:
            for worker in self.workers:
                worker.take(kept)

    def _follow(self, best: Worker) -> None:
        for worker in self.workers:
            worker.take(best.solution)

    def _anneal_windows(self, until: float) -> None:
        """Sweep over the list with windows that overlap by half.

        Each worker has a stretch of the list of its own, and takes one of its windows in each turn.
        The sweeps that are left share the moves that are left.
        """
        pace, size, steps = self._pace, self._window, self._problem.model.steps
        # Two windows could each give the same machine to operations that must be kept apart.
        is_separable = not (steps["distinct_from"] < steps["distinct_to"]).any()
        threads = max(1, min(len(self.workers), self._units // size)) if is_separable else 1
        turns = math.ceil((2 * self._units / size + 1) / threads)
        temperatures: dict[int, float] = {}
        if self._mends:
            self._mend_pins(until)
        sweep, began = 0, pace.spent
        while (spent := pace.spent) < until:
            moves = self._moves_left(until) / turns
            sweeps = min(_SWEEPS - sweep, moves // (2 * size))
            sweeps = max(1, sweeps, math.ceil(moves / (_SLICES_PER_WINDOW * self._slice())))
            progress = 1.0 if sweeps == 1 else (spent - began) / (until - began)
            acceptance = self._acceptance(threads * (pace.moves + moves * turns), progress)
            offset = -self._random.randrange(size // 2)
            for turn in range(turns):
                firsts = {k: offset + k * (size // 2) for k in range(turn, threads * turns, turns)}
                windows = {
                    index: (max(first, 0), min(first + size, self._units))
                    for index, first in firsts.items()
                    if first < self._units - size // 4
                }
                if windows and pace.spent < until:
                    moves = self._moves_left(until) / (sweeps * turns - turn)
                    with self._keeping_pins():
                        self._visit(windows, temperatures, moves, acceptance)
            self.workers[0].sort()
            self._follow(self.workers[0])
            sweep += 1

    def _visit(
        self,
        windows: dict[int, Span],
        temperatures: dict[int, float],
        moves: float,
        acceptance: float,
    ) -> None:
        """Anneal windows side by side. Each part of the list keeps a temperature of its own."""
        controls = [worker.chain.control for worker in self.workers]
        for index, control in zip(windows, controls, strict=False):
            control.temperature = temperatures.get(index, control.temperature)
        moves = min(moves, _SLICES_PER_WINDOW * self._slice())
        self._anneal(list(windows.values()), moves, acceptance)
        temperatures.update(zip(windows, (each.temperature for each in controls), strict=False))
        self._merge(list(windows.values()))
        if self._problem.caps:
            self.workers[0].open()
            self._keep_to_caps(self.workers[:1])

    def _merge(self, windows: Sequence[Span]) -> None:
        """Give every worker the windows that the others have annealed."""
        joint, leader = self.workers[0].run, self._problem.model.steps["leader"]
        for worker, (first, last) in zip(self.workers[1:], windows[1:], strict=False):
            run = worker.run
            inside = run.order[first:last]
            joint.order[first:last] = inside
            if len(leader) > self._units:
                inside = np.flatnonzero(np.isin(leader, inside))
            joint.choice[inside], joint.hold[inside] = run.choice[inside], run.hold[inside]
        self._follow(self.workers[0])
