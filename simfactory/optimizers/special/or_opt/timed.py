"""The search where start times matter: with releases, or for any objective but a tour's length."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simfactory.compiled.rng import new_rng
from simfactory.model.shop import NEVER
from simfactory.model.trace import Ints
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.common.cooling import cooled
from simfactory.optimizers.common.threads import side_by_side
from simfactory.optimizers.special.no_wait.goal import COUNT, LARGEST, TOTAL, Goal, costs_of
from simfactory.optimizers.special.or_opt import labels
from simfactory.optimizers.special.or_opt.assignment import (
    Relaxation,
    neighbours_of,
    patched,
    relax,
)
from simfactory.optimizers.special.or_opt.incumbent import BestOrder
from simfactory.optimizers.special.or_opt.matrices import order_of
from simfactory.optimizers.special.or_opt.sequence import Chain, Timing, anneal, new_chain

_MOVES_PER_ITERATION = 100
_WORK_PER_SLICE = 2_000_000
"""Jobs timed: some 5 ms."""
_STEPS_PER_CYCLE = 50
_MOVES_PER_PAIR = 3000
_JOBS_AT_FULL_HEAT = 400
"""Longer orders start cooler, as there would be no time to rebuild them."""
_JOBS_IN_A_BOUND = 11


class _Cooling(NamedTuple):
    first_acceptance: float
    last_acceptance: float
    length_weight: float


_COOLING = {
    LARGEST: _Cooling(0.006, 0.0003, 0.05),
    TOTAL: _Cooling(0.04, 0.0015, 0.2),
    COUNT: _Cooling(0.04, 0.0015, 0.5),
}


class TimedSearch:
    def __init__(self, timing: Timing, incumbent: BestOrder, request: Request, width: int) -> None:
        self.timing, self.incumbent, self.request = timing, incumbent, request
        self.budget, self.width = request.budget, width
        self.relaxation = relaxation = relax(timing.delays, request.budget, share=0.25)
        if request.objective == "makespan":
            incumbent.raise_bound(relaxation.bound, "assignment")
        orders = _greedy_orders(timing, relaxation)
        while not incumbent.is_over and (order := next(orders, None)) is not None:
            incumbent.offer_order(order, "rule")

    def run(self, *, prove: bool, jobs_only_delay: bool) -> None:
        """``jobs_only_delay`` says that no job starts later because another is left out."""
        incumbent, request, timing = self.incumbent, self.request, self.timing
        if incumbent.is_over:
            return
        neighbours = neighbours_of(self.relaxation.reduced, self.width)
        rngs = [new_rng(request.seed, stream) for stream in range(request.workers)]
        chains = [new_chain(timing, neighbours, incumbent.solution, rng) for rng in rngs]
        for chain in chains:
            _set_scale(chain, timing.goal)
        jobs = len(incumbent.solution)
        if prove and jobs_only_delay and timing.goal.kind == LARGEST and jobs > _JOBS_IN_A_BOUND:
            self.bound_by_few()
        if prove and jobs <= labels.MAX_JOBS:
            # A good order first, since it cuts the labels down.
            self.cool(chains, 300 * jobs**2)
            if not incumbent.is_over:
                self.settle()
        while not incumbent.is_over and not self.budget.is_spent(incumbent.iterations):
            self.cool(chains, _MOVES_PER_PAIR * jobs**2)

    def cool(self, chains: list[Chain], moves: int) -> None:
        """Anneal once from warm to cold, within these moves or what is left of the budget."""
        incumbent, budget = self.incumbent, self.budget
        iterations = -(-moves // _MOVES_PER_ITERATION)
        if budget.iterations is not None:
            iterations = min(iterations, budget.iterations - incumbent.iterations)
        moves, seconds = iterations * _MOVES_PER_ITERATION, budget.remaining
        first = int(max(chain.status.moves for chain in chains))
        warm, cold, _ = _COOLING[self.timing.goal.kind]
        heat, time_share = min(1.0, _JOBS_AT_FULL_HEAT / len(incumbent.solution)), 0.0

        def advance(chain: Chain) -> None:
            done = int(chain.status.moves)
            share = max((done - first) / moves, time_share)
            chain.status.acceptance = heat * cooled(warm, cold, share)
            until = min(first + moves, done + math.ceil(moves / _STEPS_PER_CYCLE))
            anneal(self.timing, chain, until, _WORK_PER_SLICE)

        with side_by_side(advance, chains) as run_round:
            while not incumbent.is_over and any(c.status.moves < first + moves for c in chains):
                if budget.iterations is None and math.isfinite(seconds):
                    time_share = 1 - budget.remaining / seconds
                run_round()
                least = int(min(chain.status.moves for chain in chains))
                incumbent.iterations = least // _MOVES_PER_ITERATION
                best = min(chains, key=lambda chain: chain.status.best_cost)
                incumbent.offer_order(best.best[1:], "annealing")

    def settle(self) -> None:
        incumbent = self.incumbent
        prices = self.relaxation if self.request.objective == "makespan" else None
        if found := labels.settle(self.timing, incumbent.value, self.budget, prices):
            if found.order is not None:
                incumbent.offer_order(found.order, "dynamic program")
            incumbent.raise_bound(found.value, "dynamic program")

    def bound_by_few(self) -> None:
        """The jobs that would be latest even alone cannot do better among all the others."""
        delays, release, goal = self.timing
        jobs = np.arange(len(release) - 1)
        latest = costs_of(goal, jobs, delays[-1, :-1]).argsort(kind="stable")[-_JOBS_IN_A_BOUND:]
        nodes = np.append(latest, len(jobs))
        few = Timing(
            delays[np.ix_(nodes, nodes)],
            release[nodes],
            Goal(goal.kind, goal.latest[nodes], goal.weight[nodes]),
        )
        if found := labels.settle(few, self.incumbent.value, self.budget):
            self.incumbent.raise_bound(found.value, "dynamic program")


def _set_scale(chain: Chain, goal: Goal) -> None:
    """Weigh the tour's length in the cost's own unit, and begin cold whatever a tick is."""
    usual_delay = max(1.0, chain.path[-1] / len(chain.path))
    # One tardy job is worth about the time that a job takes up on the line.
    worth_of_a_tick = 1 / usual_delay if goal.kind == COUNT else goal.weight.mean()
    chain.status.length_weight = _COOLING[goal.kind].length_weight * worth_of_a_tick
    chain.status.temperature = 0.01 * usual_delay * worth_of_a_tick


def _greedy_orders(timing: Timing, relaxation: Relaxation) -> Iterator[Ints]:
    """Yield the patched tour, and orders that weigh the time that a job wastes against urgency."""
    yield order_of(patched(relaxation))
    delays, release, goal = timing
    has_due = goal.latest < NEVER
    urgency = np.where(has_due, goal.latest, goal.latest[has_due].max()).astype(float)
    if goal.kind != LARGEST and (goal.latest[has_due] <= 0).all():
        # Where every job is late at once, short ones go first.
        urgency = -urgency
    for haste in (0.0, 0.03, 0.3):
        score, last, start, order = haste * urgency, len(release) - 1, 0, []
        score[last] = np.inf
        for _ in range(last):
            wait = np.maximum(release - start - delays[last], 0)
            job = int((score + wait + relaxation.reduced[last]).argmin())
            last, start, score[job] = job, start + delays[last, job] + wait[job], np.inf
            order.append(job)
        yield np.array(order)
