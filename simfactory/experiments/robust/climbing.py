"""Improves a plan by the priority search's changes, judged on a sample of replications."""

import random
from typing import NamedTuple

import numpy as np

from simfactory.engine.running import Engine
from simfactory.experiments.robust.sample import Sample
from simfactory.model.distribution import Floats
from simfactory.model.plan import Plan
from simfactory.model.shop import Shop
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.general.priority_search.candidates import Candidate, Decoder
from simfactory.optimizers.general.priority_search.moves import Neighbourhood
from simfactory.plant.holds import HoldPlanner, needs_holds

# A change that is clearly worse on this first part of the sample is not tried on the rest.
_FIRST_LOOK = 8


class Scored(NamedTuple):
    score: tuple[int, float, float]
    values: Floats
    plan: Plan


class Climber:
    def __init__(self, shop: Shop, sample: Sample, size: int, seed: int) -> None:
        self.tried = 0
        self.best: Scored | None = None
        self._decoder = Decoder(Engine(shop))
        self._needs_holds = needs_holds(shop)
        self._sample = sample
        self._size = size
        self._rng = random.Random(seed)
        self._neighbourhoods: list[Neighbourhood] = []

    def start_from(self, plan: Plan) -> None:
        """Try a plan's orders, with its times where it has them and they are needed."""
        for is_strict in (True, False):
            for candidate in self._decoder.like(plan, is_strict):
                self._offer(candidate)

    def climb(self, budget: Budget) -> None:
        moves = 0
        while self.best and not budget.is_spent(moves):
            self._offer(self._rng.choice(self._neighbourhoods).draw())
            moves += 1
            budget.report(self.best.score[1], moves)

    def _offer(self, candidate: Candidate) -> None:
        """Time a candidate with planned durations, and keep its plan if valid and no worse."""
        self.tried += 1
        held = self._held(candidate) if candidate.is_strict and self._needs_holds else candidate
        plan, best = self._decoder.plan(held), self.best
        if plan is None and held is not candidate:
            plan = self._decoder.plan(held := candidate)
        if plan is None:
            return
        if best and (plan.start, plan.machine) == (best.plan.start, best.plan.machine):
            return
        first = max(2, self._size // _FIRST_LOOK)
        values = self._sample.values(plan, range(first))
        if best and self._is_clearly_worse(values, best.values[:first]):
            return
        values = np.concatenate([values, self._sample.values(plan, range(first, self._size))])
        scored = Scored(self._sample.score(values), values, plan)
        if (best is None or scored.score <= best.score) and self._decoder.replayed(plan):
            self.best = scored
            self._look_around(held, plan)

    def _held(self, candidate: Candidate) -> Candidate:
        """Set the delays that no-wait jobs and synchronized groups need under these orders.

        The forecast takes longer than a run, but little beside a sample of runs.
        """
        engine = self._decoder.engine
        machine = engine.arrays.options["machine"][candidate.option].tolist()
        orders = Plan(candidate.key.argsort(kind="stable").tolist(), machine)
        return candidate._replace(not_before=np.array(HoldPlanner(engine.shop, orders).holds()))

    def _look_around(self, candidate: Candidate, plan: Plan) -> None:
        """Strict orders do best, unless they hold only thanks to delays. Then both kinds serve."""
        centres = [candidate]
        if not candidate.is_strict or candidate.not_before.any():
            others = self._decoder.like(plan, not candidate.is_strict)
            centres += [other for other in others if self._decoder.plan(other)][:1]
        self._neighbourhoods = []
        for centre in centres:
            self._decoder.run(centre)
            self._neighbourhoods.append(Neighbourhood(centre, self._decoder.last, self._rng))

    def _is_clearly_worse(self, values: Floats, best: Floats) -> bool:
        change = values - best
        is_mean_worse = change.mean() > 1.5 * change.std(ddof=1) / len(change) ** 0.5
        return bool(is_mean_worse) and self._sample.score(values) > self._sample.score(best)
