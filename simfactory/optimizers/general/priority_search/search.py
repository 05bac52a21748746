"""The course of one solve: the rules' schedules, a race between two kinds of run, and the rest."""

import random
from functools import cache
from typing import NamedTuple

import numpy as np

from simfactory.engine.running import Engine
from simfactory.model.plan import Plan
from simfactory.model.rules import SEARCH_RULES
from simfactory.model.shop import Shop
from simfactory.model.trace import Trace
from simfactory.optimizers.common.bounds import known_bound
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.contract import Proposal, Request
from simfactory.optimizers.common.cooling import Cooling, cooled
from simfactory.optimizers.common.incumbent import Incumbent
from simfactory.optimizers.common.replay import verdict_on
from simfactory.optimizers.common.threads import side_by_side
from simfactory.optimizers.general.dispatching import dispatch, lower_wip_limit
from simfactory.optimizers.general.priority_search.candidates import (
    Candidate,
    delayed_runs,
    load_engine,
)
from simfactory.optimizers.general.priority_search.serial import one_by_one
from simfactory.optimizers.general.priority_search.walk import Found, Scorer, Walk

_OPERATIONS_PER_ROUND, _MOST_MOVES_PER_ROUND = 200_000, 250
_FIRST_HEAT, _LAST_HEAT = 0.05, 0.005
# A rule's run that does not hold is mended in the plant, which takes about this long.
_SHARE_TO_MEND, _SECONDS_TO_MEND_PER_OPERATION = 0.1, 5e-4
_SHARE_FOR_A_FIRST_PLAN = 0.5


class Start(NamedTuple):
    plan: Plan
    wip_limit: int | None = None
    """The cap under which it was made."""


@cache
def warm_up() -> None:
    engine = load_engine()
    results, _ = engine.runner(engine.policies.by_keys()).results(range(1))
    Scorer(engine, Request(objective="makespan", budget=Budget())).cost(results)


class PrioritySearch:
    def __init__(self, shop: Shop, request: Request) -> None:
        self._shop, self._request, self._engine = shop, request, Engine(shop)
        self._bound = known_bound(shop, request)
        self._incumbent = Incumbent[Start].of(shop, request)
        self._walks = [
            Walk(self._engine, request, random.Random(f"{request.seed}/{worker}"))
            for worker in range(request.workers)
        ]
        self._decoder = self._walks[0].decoder
        self._faulty: list[Start] = []
        """Plans that do not hold, which serve as starts while none does."""
        self._moves = 0
        """Made by each worker."""

    def run(self) -> Proposal:
        request, incumbent = self._request, self._incumbent
        if (given := request.incumbent) and not (given.start and self._offer(given)):
            self._offer(verdict_on(self._shop, given).trace.as_plan())
        for rule in () if request.caps and incumbent.solution else SEARCH_RULES:
            if request.budget.remaining or not (incumbent.solution or self._faulty):
                self._try_rule(rule)
        if not self._starts:
            # Every rule has jammed, as when it gives a material to an order that cannot go on.
            self._faulty.append(Start(one_by_one(self._shop)))
        if not self._is_over():
            self._search()
        return Proposal(
            plan=self._starts[-1].plan,
            value=incumbent.value,
            bound=self._bound,
            history=incumbent.history,
            statistics={"iterations": self._moves},
        )

    @property
    def _starts(self) -> list[Start]:
        return [self._incumbent.solution] if self._incumbent.solution else self._faulty

    def _is_over(self) -> bool:
        return self._incumbent.meets(self._bound) or self._request.budget.is_spent(self._moves)

    def _offer(self, plan: Plan, wip_limit: int | None = None) -> bool:
        """Keep a timed plan if it is the best so far, and return whether it holds."""
        if not plan.is_complete():
            return False
        if verdict := self._decoder.replayed(plan):
            value = self._request.value_of(verdict)
            self._incumbent.offer(value, Start(plan, wip_limit), moves=0)
        else:
            self._faulty.append(Start(plan, wip_limit))
        return verdict is not None

    def _try_rule(self, rule: str) -> None:
        """Find the schedule that the rule gives as a method, on the engine as far as that goes."""
        limit, budget = self._shop.wip_limit, self._request.budget
        while True:
            trace = self._run_rule(rule, limit)
            if trace.is_finished or limit == 1:
                break
            limit = lower_wip_limit(trace, limit) if budget.remaining else 1
        if self._offer(trace.as_plan(), limit):
            return
        part = budget.part(_SHARE_TO_MEND)
        has_time = part.seconds > _SECONDS_TO_MEND_PER_OPERATION * len(self._shop.operations)
        if has_time or self._incumbent.solution is None:
            verdict, limit = dispatch(self._shop, rule, limit, part)
            self._offer(verdict.trace.as_plan(), limit)

    def _run_rule(self, rule: str, limit: int | None) -> Trace:
        """Return a rule's run with its longest waits mended, as far as there is time for that."""
        run = delayed_runs(self._engine, rule, limit)
        share = _SHARE_TO_MEND if self._incumbent.solution else _SHARE_FOR_A_FIRST_PLAN
        trace = run(np.zeros(len(self._shop.operations), np.int64))
        return self._decoder.max_waits.mended(trace, run, self._request.budget.part(share))

    def _search(self) -> None:
        # Only a trial shows which kind of run suits the shop. The other kind has the last word.
        lenient, strict = self._candidates(False), self._candidates(True)
        trials = self._anneal(lenient, 0.1), self._anneal(strict, 0.2)
        ahead = min(trials, key=Found.rank).candidate
        best = self._anneal([ahead], 0.9)
        last = self._anneal(self._candidates(not ahead.is_strict), 1.0, _LAST_HEAT)
        if self._incumbent.solution is None:
            self._decoder.run(min(best, last, key=Found.rank).candidate)
            self._offer(self._decoder.last.trace().as_plan())

    def _candidates(self, is_strict: bool) -> list[Candidate]:
        return [
            candidate._replace(wip_limit=limit)
            for plan, own_limit in self._starts
            for candidate in self._decoder.like(plan, is_strict)
            for limit in dict.fromkeys((None, None if is_strict else own_limit))
        ]

    def _anneal(self, starts: list[Candidate], until: float, heat: float = _FIRST_HEAT) -> Found:
        """Cool once, until that share of the budget is spent. Return the best of all workers."""
        walks, cooling = self._walks, Cooling(self._request.budget, self._moves, until)
        best = walks[0].best_of(starts[:1] if self._is_over() else starts)
        for walk in walks:
            walk.start(best)
        stride = min(1 + _OPERATIONS_PER_ROUND // len(self._shop.operations), _MOST_MOVES_PER_ROUND)
        moves, progress = 0, 0.0

        def advance(walk: Walk) -> None:
            walk.advance(moves, cooled(heat, _LAST_HEAT, progress))

        with side_by_side(advance, walks) as run_round:
            rounds = cooling.rounds(stride)
            while True:
                best = min((walk.best for walk in walks), key=Found.rank)
                start = Start(best.plan, best.candidate.wip_limit) if best.plan else None
                self._incumbent.offer(best.value, start, self._moves, moves=self._moves)
                moves, progress = (0, 0.0) if self._is_over() else next(rounds, (0, 0.0))
                if not moves:
                    return best
                run_round()
                self._moves += moves
