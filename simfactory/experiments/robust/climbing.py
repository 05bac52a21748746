"""Improves a plan by the priority search's changes, judged on a sample of replications."""

import random
from typing import NamedTuple

import numpy as np

from simfactory.analysis.judge.verdict import Verdict
from simfactory.analysis.metrics.objectives import objectives
from simfactory.engine.running import Engine
from simfactory.experiments.robust.sample import Sample
from simfactory.model.distribution import Floats
from simfactory.model.plan import Plan
from simfactory.model.shop import Shop
from simfactory.model.trace import Trace
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.replay import verdict_on
from simfactory.optimizers.general.priority_search.candidates import Candidate, Decoder
from simfactory.optimizers.general.priority_search.factory_moves import neighbourhood
from simfactory.optimizers.general.priority_search.moves import Neighbourhood
from simfactory.plant.durations import Durations
from simfactory.plant.holds import HoldPlanner, needs_holds
from simfactory.plant.run import run_held

# A change that is clearly worse on this first part of the sample is not tried on the rest.
_FIRST_LOOK = 8
# Among ties, the climb ends after so many fruitless tries for each pair of operations.
_PATIENCE = 15
# For the longest waits that a change has broken.
_RUNS_TO_MEND = 5
_DECISIONS = ("start", "machine", "staffing")
_NEVER_NEGATIVE = ("total_tardiness", "tardy_jobs")


class Ties(NamedTuple):
    """Keeps the climb to plans that are as good on paper as a given one."""

    objective: str
    cap: int | None
    then: list[str]
    """The objectives that decide between plans of equal simulated outcome."""


class Scored(NamedTuple):
    score: tuple[float, ...]
    values: Floats
    plan: Plan


class _PlantDecoder(Decoder):
    """Runs strict candidates in SimPy, and leaves their times where the engine would."""

    def trace(self, candidate: Candidate) -> Trace | None:
        orders = self.orders(candidate)
        trace = run_held(Durations(self.engine.shop), orders, candidate.not_before.tolist())
        if not trace.is_finished:
            return None
        times = self.last.activities
        times["machine"], times["finish"] = trace.machine, trace.finish
        times["turn"], times["batch"] = trace.order.argsort(), trace.batch
        return trace

    def replayed(self, plan: Plan) -> Verdict | None:
        verdict = verdict_on(self.engine.shop, plan)
        return verdict if verdict.is_feasible else None


class Climber:
    def __init__(self, shop: Shop, sample: Sample, size: int, seed: int, ties: Ties | None) -> None:
        self.tried = 0
        self._first: tuple[float, ...] = ()
        self.best: Scored | None = None
        self._decoder = (Decoder if sample.is_compiled else _PlantDecoder)(Engine(shop))
        self._ties = ties
        self._give_up_at = self._patience = _PATIENCE * len(shop.operations) ** 2
        self._needs_holds = needs_holds(shop)
        self._sample = sample
        self._size = size
        self._rng = random.Random(seed)
        self._neighbourhoods: list[Neighbourhood] = []

    @property
    def is_settled(self) -> bool:
        """Whether a climb among ties has nothing left to gain, or has long found nothing."""
        if not (self._ties and self.best):
            return False
        is_riskless = self._ties.objective in _NEVER_NEGATIVE and not any(self.best.score[:3])
        return (is_riskless and self.best.score == self._first) or self.tried > self._give_up_at

    def start_from(self, plan: Plan) -> None:
        """Try a plan's orders, with its times where it has them and they are needed."""
        for is_strict in (True, False) if self._sample.is_compiled else (True,):
            for candidate in self._decoder.like(plan, is_strict):
                self._offer(candidate)

    def climb(self, budget: Budget) -> None:
        moves = 0
        while self.best and not (budget.is_spent(moves) or self.is_settled):
            self._offer(self._rng.choice(self._neighbourhoods).draw())
            moves += 1
            budget.report(self.best.score[1], moves)

    def _offer(self, candidate: Candidate) -> None:
        """Time a candidate with planned durations, and keep its plan if valid and no worse."""
        self.tried += 1
        held = self._held(candidate) if candidate.is_strict and self._needs_holds else candidate
        trace, best, ties = self._decoder.trace(held), self.best, self._ties
        if trace is None and held is not candidate:
            trace = self._decoder.trace(held := candidate)
        for _ in range(_RUNS_TO_MEND * self._sample.is_compiled):
            if trace is None and (later := self._decoder.delayed(held)):
                trace = self._decoder.trace(held := later)
        if trace is None:
            return
        planned = objectives(trace) if ties else {}
        if ties and (planned[ties.objective] or 0) > (ties.cap or 0):
            return
        plan, rest = trace.as_plan(), [planned[name] or 0 for name in ties.then] if ties else []
        if best and all(getattr(plan, name) == getattr(best.plan, name) for name in _DECISIONS):
            return
        first = max(2, self._size // _FIRST_LOOK)
        values = self._sample.values(plan, range(first))
        if best and self._is_clearly_worse(values, best.values[:first]):
            return
        values = np.concatenate([values, self._sample.values(plan, range(first, self._size))])
        scored = Scored((*self._sample.score(values), *rest), values, plan)
        if (best is None or scored.score <= best.score) and self._decoder.replayed(plan):
            if best is None or scored.score < best.score:
                self._give_up_at = self.tried + self._patience
            self.best, self._first = scored, self._first or scored.score
            self._look_around(held, plan)

    def _held(self, candidate: Candidate) -> Candidate:
        """Set the delays that no-wait jobs, groups and longest waits need under these orders.

        The forecast takes longer than a run, but little beside a sample of runs.
        """
        planner = HoldPlanner(self._decoder.engine.shop, self._decoder.orders(candidate))
        return candidate._replace(not_before=np.array(planner.holds()))

    def _look_around(self, candidate: Candidate, plan: Plan) -> None:
        """Strict orders do best, unless they hold only thanks to delays. Then both kinds serve."""
        centres = [candidate]
        if not candidate.is_strict or (candidate.not_before.any() and self._sample.is_compiled):
            others = self._decoder.like(plan, not candidate.is_strict)
            centres += [other for other in others if self._decoder.plan(other)][:1]
        self._neighbourhoods = []
        for centre in centres:
            self._decoder.trace(centre)
            self._neighbourhoods.append(neighbourhood(centre, self._decoder, self._rng))

    def _is_clearly_worse(self, values: Floats, best: Floats) -> bool:
        change = values - best
        is_mean_worse = change.mean() > 1.5 * change.std(ddof=1) / len(change) ** 0.5
        return bool(is_mean_worse) and self._sample.score(values) > self._sample.score(best)
