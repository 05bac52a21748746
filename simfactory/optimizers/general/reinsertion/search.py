"""The course of one solve: first schedules, a rolling horizon on a large shop, and the cooling."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from simfactory.compiled.rng import new_rng
from simfactory.model.arrays import arrays_of
from simfactory.model.shop import NEVER, Shop
from simfactory.model.trace import Ints
from simfactory.optimizers.common.bounds import known_bound
from simfactory.optimizers.common.contract import Proposal, Request
from simfactory.optimizers.common.cooling import Cooling, cooled, spent_share
from simfactory.optimizers.common.incumbent import Incumbent
from simfactory.optimizers.common.replay import verdict_on
from simfactory.optimizers.common.scoring import criteria_of
from simfactory.optimizers.common.threads import side_by_side
from simfactory.optimizers.common.timed_plan import timed_plan
from simfactory.optimizers.general.reinsertion.entry_orders import EntryOrders
from simfactory.optimizers.general.reinsertion.layout import Settings, new_walk
from simfactory.optimizers.general.reinsertion.prices import Prices
from simfactory.optimizers.general.reinsertion.worker import NO_JOBS, Score, Worker

# Pairs of the hottest and the coldest temperature, for `Prices.settings`.
_WHOLE, _ROLLING, _POLISHING = (0.4, 0.06), (0.08, 0.016), (0.01, 0.002)
# The shares of the budget by which the first schedules, and the rolling horizon, are to be done.
_TRIALS_UNTIL, _ROLLING_UNTIL = 0.1, 0.85
# A horizon has this many operations, or so many for each part that the machines and their first few
# places hold. It grows slowly with the budget.
_HORIZON, _HORIZON_PER_PART, _PLACES_COUNTED = 220, 6, 3
_USUAL_SECONDS_PER_OPERATION = 5e-3
# A round takes some milliseconds, or on a large shop a few times what it takes to time it whole.
_OPERATIONS_PER_ROUND, _MOST_STEPS = 30_000, 150
# Rolling takes off about half of what a first schedule lies above the lower bound.
_LEFT_BY_ROLLING = 0.5
# Kept back for the replay.
_SECONDS_PER_OPERATION = 40e-6


class Trial(NamedTuple):
    score: Score
    order: Ints
    ends: Ints
    seconds: float


class Reinsertion:
    def __init__(self, shop: Shop, request: Request) -> None:
        self._shop, self._request, count = shop, request, len(shop.operations)
        self._bound = known_bound(shop, request)
        self._incumbent = Incumbent[None].of(shop, request)
        arrays, criteria = arrays_of(shop), criteria_of(shop, request)
        # The order of the moves at one instant is known only if all work takes time.
        arrays.options["time"] = np.maximum(arrays.options["time"], 1)
        self._prices = Prices(shop, arrays, criteria)
        self._orders = EntryOrders(shop, arrays, self._prices)
        self._plain = self._prices.settings(1, 1)
        self._workers = [
            Worker(new_walk(arrays, criteria, self._plain, new_rng(request.seed, stream)))
            for stream in range(request.workers)
        ]
        self._empty = self._workers[0].solution
        with request.budget.compiling():
            self._workers[0].advance(self._plain)
        seconds = request.budget.remaining
        spare = min(_SECONDS_PER_OPERATION * count / seconds, 0.5) if seconds else 0
        self._budget = request.budget.part(1 - spare)
        wealth = 0 if request.budget.iterations else seconds / count / _USUAL_SECONDS_PER_OPERATION
        places = np.minimum(arrays.machines["input_store"], _PLACES_COUNTED)
        horizon = max(_HORIZON, _HORIZON_PER_PART * int((1 + places).sum())) * max(1, wealth) ** 0.3
        self._horizon = int(horizon) if horizon + _HORIZON < count else NEVER
        self._task = self._plain, NO_JOBS, 0, NEVER
        """What each worker is to do in the next round."""
        self._moves = 0
        """Made by each worker."""

    def run(self) -> Proposal:
        shop, request, first = self._shop, self._request, self._workers[0]
        given = verdict_on(shop, request.incumbent) if request.incumbent else None
        if given and given.is_feasible:
            first.adopt(given.trace, self._plain)
        adopted, trial = first.best_score, self._best_trial()
        if first.best_score.excess == math.inf:
            return Proposal(plan=None, bound=self._bound)

        def work(worker: Worker) -> None:
            worker.advance(*self._task)

        with side_by_side(work, self._workers) as run_round:
            if trial and self._horizon < NEVER and self._may_beat(trial, adopted):
                self._roll(trial, run_round)
            self._cool(run_round)
        plan = timed_plan(shop, self._best_worker().best.visits)
        verdict = verdict_on(shop, plan)
        if shop.has_instant_work and verdict.findings and verdict.trace.is_finished:
            # A part that is ready a tick early may take another's place, which then waits.
            plan = verdict.trace.as_plan()
            verdict = verdict_on(shop, plan)
        return Proposal(
            plan=plan,
            value=request.value_of(verdict),
            verdict=verdict,
            bound=self._bound,
            history=self._incumbent.history,
            statistics={"iterations": self._moves},
        )

    def _may_beat(self, trial: Trial, given: Score) -> bool:
        """Whether building anew promises more than polishing the given schedule."""
        if given.excess == math.inf:
            return True
        floor = max(self._bound or 0, 0)
        hope = floor + _LEFT_BY_ROLLING * (trial.score.value - floor)
        return not self._request.caps and (trial.score.excess, hope) < given[:2]

    def _best_worker(self) -> Worker:
        return min(self._workers, key=lambda worker: worker.best_score)

    def _is_over(self) -> bool:
        """Report the best value, and return whether the search must or can end."""
        excess, value, _ = self._best_worker().best_score
        self._incumbent.offer(None if excess else int(value), None, self._moves, moves=self._moves)
        is_optimal = not excess and self._bound is not None and value <= self._bound
        return is_optimal or self._budget.is_spent(self._moves)

    def _horizon_settings(self, waiting: Ints, ends: Ints | int, heat: float = 1.0) -> Settings:
        share = min(1.0, self._horizon / len(self._shop.operations))
        pending = self._prices.of_waiting(waiting, ends) * (share < 1)
        return self._prices.settings(cooled(*_ROLLING, 1 - heat), _ROLLING[1], share, pending)

    def _best_trial(self) -> Trial | None:
        """Build a schedule from each entry order, as far as the budget allows."""
        worker, best, budget = self._workers[0], None, self._budget
        step = max(10, len(self._shop.jobs) // 50)
        for order in self._orders:
            began = budget.elapsed
            worker.take(self._empty)
            for done in range(0, len(order), step):
                settings = self._horizon_settings(order[done:], best.ends if best else NEVER)
                worker.advance(settings, order[done : done + step], 0, self._horizon // 2)
            if not worker.is_stuck and (best is None or worker.score[:2] < best.score[:2]):
                best = Trial(worker.score, order, worker.ends, budget.elapsed - began)
                self._orders.makespan = 0.85 * float(best.ends.max())
            if self._is_over() or (best and spent_share(budget, 0) > _TRIALS_UNTIL):
                break
        return best

    def _share(self, worker: Worker) -> None:
        solution = worker.solution
        for other in self._workers:
            other.take(solution)

    def _follow_leader(self) -> None:
        self._share(min(self._workers, key=lambda worker: (worker.is_stuck, worker.score.cost)))

    def _roll(self, trial: Trial, run_round: Callable[[], None]) -> None:
        """Build the schedule again, and anneal its last operations whenever jobs have joined."""
        budget, order = self._budget, trial.order
        if budget.remaining < 3 * trial.seconds:
            return
        self._workers[0].take(self._empty)
        self._share(self._workers[0])
        # After the last job has joined, the last horizon still has to cool.
        last = len(order) * self._horizon // len(self._shop.operations) // 2 + 1
        step, began = 1 + len(order) // _MOST_STEPS, spent_share(budget, 0)
        for done in range(0, len(order) + last, step):
            heat = min(1.0, 1 - (done - len(order)) / last)
            settings = self._horizon_settings(order[done:], trial.ends, heat)
            jobs, moves = order[done : done + step], 0
            until = began + (_ROLLING_UNTIL - began) * (done + step) / (len(order) + last)
            while len(jobs) or spent_share(budget, self._moves) < min(until, 1.0):
                self._task = settings, jobs, moves, self._horizon
                run_round()
                self._moves += moves
                if self._is_over() or all(worker.is_stuck for worker in self._workers):
                    return
                self._follow_leader()
                jobs, moves = NO_JOBS, 10 * step

    def _cool(self, run_round: Callable[[], None]) -> None:
        """Anneal the whole schedule. On a large shop the workers pool their gains every round."""
        is_large, cooling = self._horizon < NEVER, Cooling(self._budget, self._moves)
        best = self._best_worker().best
        for worker in self._workers:
            worker.take(best)
        rounds = cooling.rounds(2 + _OPERATIONS_PER_ROUND // len(self._shop.operations))
        while not self._is_over() and (next_round := next(rounds, None)):
            moves, progress = next_round
            temperature = cooled(*(_POLISHING if is_large else _WHOLE), progress)
            self._task = self._prices.settings(temperature, temperature), NO_JOBS, moves, NEVER
            run_round()
            self._moves += moves
            if is_large:
                self._follow_leader()
