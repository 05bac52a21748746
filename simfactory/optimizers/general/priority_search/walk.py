"""One thread's simulated annealing."""

import random
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from simfactory.engine.layout import Results
from simfactory.engine.running import Engine
from simfactory.model.plan import Plan
from simfactory.model.shop import NEVER, NOTHING
from simfactory.optimizers.general.priority_search.candidates import Candidate, Decoder
from simfactory.optimizers.general.priority_search.moves import Neighbourhood

# So many of a round's successive bests are replayed, before the round counts as lost.
_REPLAYS_PER_ROUND = 4


class Cost(NamedTuple):
    penalty: float
    """For jobs that a deadlock leaves unfinished, missed deadlines, and the engine's slip."""
    value: float
    guide: float
    """The value, with a slope added to its plateaus."""


class Found(NamedTuple):
    cost: Cost
    candidate: Candidate
    plan: Plan | None = None
    value: int | None = None
    """These two are there only if the plan holds."""

    def rank(self) -> tuple[bool, Cost]:
        return self.plan is None, self.cost


class Scorer:
    def __init__(self, engine: Engine, objective: str) -> None:
        jobs = engine.arrays.jobs
        self._objective = objective
        self._due, self._weight = jobs["due"].astype(float), jobs["weight"].astype(float)
        self._deadline = jobs["deadline"] if jobs["deadline"].min() < NEVER else None
        self._horizon = engine.shop.horizon + 1.0
        self._share = np.full(len(jobs), 1 / len(jobs))

    def cost(self, results: Results) -> Cost:
        ends, objective = results.completion[0], self._objective
        if unfinished := np.count_nonzero(ends == NOTHING):
            return Cost(float(NEVER) * unfinished, np.inf, np.inf)
        penalty, mean_end = float(results.slip[0]), ends @ self._share
        if self._deadline is not None:
            penalty += np.maximum(ends - self._deadline, 0).sum(dtype=float)
        if objective == "total_completion":
            return Cost(penalty, value := ends.sum(dtype=float), value)
        if objective == "total_setup":
            return Cost(penalty, value := results.total_setup[0], value + 0.01 * mean_end)
        late = ends if objective == "makespan" else ends - self._due
        if objective == "total_tardiness":
            return Cost(penalty, value := np.maximum(late, 0) @ self._weight, value + mean_end)
        if objective == "tardy_jobs":
            value = float(np.count_nonzero(late > 0))
            return Cost(penalty, value, value + np.sqrt(np.maximum(late, 0) / self._horizon).sum())
        assert objective in ("makespan", "max_lateness"), objective
        return Cost(penalty, value := late.max(), value + mean_end)


class Walk:
    def __init__(self, engine: Engine, objective: str, rng: random.Random) -> None:
        self.decoder = Decoder(engine)
        self._objective, self._rng = objective, rng
        self._scorer = Scorer(engine, objective)
        self._usual_loss = 0.0

    def best_of(self, candidates: Iterable[Candidate]) -> Found:
        ranked = sorted((Found(self._cost(c), c) for c in candidates), key=Found.rank)
        return next(filter(None, map(self._replayed, ranked)), ranked[0])

    def start(self, found: Found) -> None:
        self.best = found
        self._current = self._cost(found.candidate)
        self._moves = Neighbourhood(found.candidate, self.decoder.last, self._rng)

    def _cost(self, candidate: Candidate) -> Cost:
        return self._scorer.cost(self.decoder.run(candidate))

    def advance(self, moves: int, heat: float) -> None:
        """Try some changes. ``heat`` is the temperature, as a share of what a bad change loses."""
        records, rng, is_open = [self.best], self._rng, self.best.plan is None
        for _ in range(moves):
            candidate = self._moves.draw()
            cost, current = self._cost(candidate), self._current
            is_taken = cost.penalty < current.penalty
            if cost.penalty == current.penalty:
                loss = 0.0 if cost.penalty else cost.guide - current.guide
                if loss > 0:
                    # This follows the median, which a rare disaster does not move.
                    factor = 1.02 if loss > self._usual_loss else 1 / 1.02
                    self._usual_loss = self._usual_loss * factor or loss
                is_taken = loss <= heat * self._usual_loss * rng.expovariate(1)
            # A best that does not hold, though it has no penalty, is no standard to beat.
            if cost < records[-1].cost or (is_open and not cost.penalty and len(records) == 1):
                records.append(Found(cost, candidate))
            if is_taken:
                self._current = cost
                self._moves = Neighbourhood(candidate, self.decoder.last, rng)
        self._keep(records[1:])

    def _keep(self, records: list[Found]) -> None:
        """Make the last record that holds the best, and turn back from any that do not."""
        for found in records[: -_REPLAYS_PER_ROUND - 1 : -1]:
            if kept := found if found.cost.penalty else self._replayed(found):
                self.best = kept
                break
        if records and self.best.plan and self.best.candidate is not records[-1].candidate:
            self.start(self.best)

    def _replayed(self, found: Found) -> Found | None:
        plan = None if found.cost.penalty else self.decoder.plan(found.candidate)
        verdict = self.decoder.replayed(plan) if plan else None
        if verdict is None:
            return None
        return found._replace(plan=plan, value=verdict.objectives[self._objective])
