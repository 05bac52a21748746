"""The search where the objective is a tour's length: local search and proofs take turns."""

import math
from typing import TYPE_CHECKING

import numpy as np

from simfactory.compiled.rng import new_rng
from simfactory.model.trace import Ints
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.common.threads import side_by_side
from simfactory.optimizers.special.or_opt.assignment import neighbours_of, patched, relax
from simfactory.optimizers.special.or_opt.incumbent import BestOrder
from simfactory.optimizers.special.or_opt.matrices import order_of
from simfactory.optimizers.special.or_opt.tour import Walk, kick_and_descend, new_walk

if TYPE_CHECKING:
    from simfactory.optimizers.special.or_opt.subtours import Prices

_WORK_PER_SLICE = 5_000_000
"""Nodes moved or looked at: some 10 ms."""
_FIRST_KICKS_PER_NODE = 40
_PROOF_EFFORT_PER_KICK = 2e-5
"""In CP-SAT's deterministic seconds."""
_SECONDS_TO_LOAD_A_SOLVER = 0.7
_MAX_NODES_PROVED = 1201
_MAX_ARCS_PROVED = 12_000


class ShortestTour:
    def __init__(self, lengths: Ints, incumbent: BestOrder, request: Request, width: int) -> None:
        self.incumbent, self.budget, self.width = incumbent, request.budget, width
        self.relaxation = relaxation = relax(lengths, request.budget, share=0.5)
        incumbent.raise_bound(relaxation.bound, "assignment")
        incumbent.offer_order(order_of(patched(relaxation)), "patching")
        self.rngs = [new_rng(request.seed, stream) for stream in range(request.workers)]
        self.walks: list[Walk] = []

    @property
    def best_tour(self) -> Ints:
        return np.append(self.incumbent.solution, len(self.incumbent.solution))

    @property
    def can_prove(self) -> bool:
        is_small = len(self.relaxation.reduced) <= _MAX_NODES_PROVED
        has_time = self.budget.remaining > _SECONDS_TO_LOAD_A_SOLVER
        return is_small and has_time and not self.incumbent.is_over

    def run(self, *, prove: bool) -> None:
        incumbent, reduced = self.incumbent, self.relaxation.reduced
        if incumbent.is_over:
            return
        self.begin_walks(reduced)
        kicks, prices = _FIRST_KICKS_PER_NODE * len(reduced), None
        self.walk_on(kicks)
        if prove and self.can_prove and (prices := self.tighten()):
            self.begin_walks(prices.slack)
        while not incumbent.is_over:
            self.walk_on(kicks := 3 * kicks)
            if prices and self.can_prove:
                self.settle(prices, _PROOF_EFFORT_PER_KICK * kicks)
            if self.budget.is_spent(incumbent.iterations):
                break

    def begin_walks(self, promise: Ints) -> None:
        """Start from the best tour, with the arcs that are least in ``promise`` as neighbours."""
        reduced, chosen = self.relaxation.reduced, neighbours_of(promise, self.width)
        ranks = np.take_along_axis(reduced, chosen, axis=1).argsort(axis=1, kind="stable")
        neighbours = np.take_along_axis(chosen, ranks, axis=1)
        self.walks = [new_walk(reduced, neighbours, self.best_tour, rng) for rng in self.rngs]
        for walk in self.walks:
            walk.status.kicks = self.incumbent.iterations

    def walk_on(self, kicks: int) -> None:
        incumbent, walks = self.incumbent, self.walks
        last = int(min(incumbent.iterations + kicks, self.budget.iterations or math.inf))

        def advance(walk: Walk) -> None:
            kick_and_descend(walk, last, _WORK_PER_SLICE)

        with side_by_side(advance, walks) as run_round:
            while not incumbent.is_over and any(
                walk.status.pending or walk.status.kicks < last for walk in walks
            ):
                run_round()
                incumbent.iterations = int(min(walk.status.kicks for walk in walks))
                best = min(walks, key=lambda walk: walk.status.best_length)
                incumbent.offer_order(order_of(best.best), "local search")

    def tighten(self) -> "Prices | None":
        """Return the prices that give the best bound within half of the remaining time."""
        from simfactory.optimizers.special.or_opt.subtours import tighten

        best, keep = None, self.budget.remaining / 2
        for prices in tighten(self.relaxation.reduced, self.best_tour, self.budget):
            if best is None or prices.floor >= best.floor:
                best = prices
            self.incumbent.raise_bound(self.relaxation.bound + prices.bound, "linear program")
            self.budget.report(None)
            if self.incumbent.is_over or self.budget.remaining < keep:
                break
        return best

    def settle(self, prices: "Prices", effort: float) -> None:
        incumbent = self.incumbent
        limit = incumbent.value - self.relaxation.bound
        arcs = prices.arcs_below(limit)
        if len(arcs) > _MAX_ARCS_PROVED:
            return
        from simfactory.optimizers.special.or_opt.circuit import shorter_tour

        incumbent.statistics["circuit_arcs"] = len(arcs)
        answer = shorter_tour(self.relaxation.reduced, arcs, limit, effort, self.budget)
        if answer.tour is not None:
            incumbent.offer_order(order_of(answer.tour), "cp-sat")
        if answer.is_proved:
            incumbent.raise_bound(incumbent.value, "cp-sat")
