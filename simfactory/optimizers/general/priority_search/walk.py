"""One thread's simulated annealing."""

import math
import random
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from simfactory.compiled.kernels import kernel
from simfactory.engine.layout import Results
from simfactory.engine.running import Engine
from simfactory.model.arrays import Order
from simfactory.model.distribution import Floats
from simfactory.model.plan import Plan
from simfactory.model.records import Table
from simfactory.model.shop import NEVER, NOTHING
from simfactory.model.trace import Ints
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.common.scoring import (
    MAKESPAN,
    MAX_LATENESS,
    TARDY_JOBS,
    TOTAL_SETUP,
    TOTAL_TARDINESS,
    Criteria,
    criteria_of,
    score,
)
from simfactory.optimizers.general.priority_search.candidates import Candidate, Decoder
from simfactory.optimizers.general.priority_search.factory_moves import neighbourhood

# So many of a round's successive bests are replayed, before the round counts as lost.
_REPLAYS_PER_ROUND = 4
# A change gets so many more runs to mend its longest waits, while it loses no more than so many
# times the temperature.
_RUNS_TO_MEND, _HOPELESS_LOSS = 20, 4


class Cost(NamedTuple):
    penalty: float
    """For jobs left by a deadlock, missed deadlines and caps, and the engine's slip."""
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


@kernel(allocates=False)
def _score(
    weights: Floats, caps: Floats, jobs: Table[Order], ends: Ints, total_setup: int, horizon: int
) -> tuple[float, float, float]:
    """Return the fields of a `Cost`, without the slip."""
    unfinished, mean_end, lateness = 0, 0.0, 0.0
    for index in range(len(jobs)):
        unfinished += ends[index] == NOTHING
        mean_end += ends[index] / len(jobs)
        lateness += math.sqrt(max(ends[index] - jobs[index].due, 0) / horizon)
    if unfinished:
        return float(NEVER) * unfinished, np.inf, np.inf
    excess, value = score(Criteria(weights, caps), jobs, ends, total_setup)
    own = weights[-1]
    slope = own[MAKESPAN] + own[MAX_LATENESS] + own[TOTAL_TARDINESS] + 0.01 * own[TOTAL_SETUP]
    return excess, value, value + slope * mean_end + own[TARDY_JOBS] * lateness


class Scorer:
    def __init__(self, engine: Engine, request: Request) -> None:
        self._fixed = *criteria_of(engine.shop, request), engine.arrays.jobs
        self._horizon = engine.shop.horizon + 1

    def cost(self, results: Results) -> Cost:
        ends, setup = results.completion[0], results.total_setup[0]
        excess, value, guide = _score(*self._fixed, ends, setup, self._horizon)
        return Cost(excess + float(results.slip[0]) * (value < np.inf), value, guide)


class Walk:
    def __init__(self, engine: Engine, request: Request, rng: random.Random) -> None:
        self.decoder = Decoder(engine)
        self._request, self._rng = request, rng
        self._scorer = Scorer(engine, request)
        self._usual_loss = 0.0

    def best_of(self, candidates: Iterable[Candidate]) -> Found:
        ranked = sorted((Found(self._cost(c), c) for c in candidates), key=Found.rank)
        return next(filter(None, map(self._replayed, ranked)), ranked[0])

    def start(self, found: Found) -> None:
        self.best = found
        self._current = self._cost(found.candidate)
        self._moves = neighbourhood(found.candidate, self.decoder, self._rng)

    def _cost(self, candidate: Candidate) -> Cost:
        return self._scorer.cost(self.decoder.run(candidate))

    def advance(self, moves: int, heat: float) -> None:
        """Try some changes. ``heat`` is the temperature, as a share of what a bad change loses."""
        records, rng, is_open = [self.best], self._rng, self.best.plan is None
        for _ in range(moves):
            cost, candidate, *_ = self._mended(self._moves.draw(), heat)
            current = self._current
            is_taken = cost.penalty < current.penalty
            if cost.penalty == current.penalty:
                loss = 0.0 if cost.penalty else cost.guide - current.guide
                self._note(loss)
                is_taken = loss <= heat * self._usual_loss * rng.expovariate(1)
            # A best that does not hold, though it has no penalty, is no standard to beat.
            if cost < records[-1].cost or (is_open and not cost.penalty and len(records) == 1):
                records.append(Found(cost, candidate))
            if is_taken:
                self._current = cost
                self._moves = neighbourhood(candidate, self.decoder, rng)
        self._keep(records[1:])

    def _note(self, loss: float) -> None:
        """Follow the median loss, which a rare disaster does not move."""
        if loss > 0:
            factor = 1.02 if loss > self._usual_loss else 1 / 1.02
            self._usual_loss = self._usual_loss * factor or loss

    def _mended(self, candidate: Candidate, heat: float) -> Found:
        """Run a candidate, and again with delays while a wait is too long and it is promising."""
        cost, current = self._cost(candidate), self._current
        for _ in range(_RUNS_TO_MEND):
            if not (cost.penalty and (later := self.decoder.delayed(candidate))):
                break
            loss = cost.guide - current.guide
            if not current.penalty and loss > _HOPELESS_LOSS * heat * self._usual_loss:
                self._note(loss)
                break
            candidate, cost = later, self._cost(later)
        return Found(cost, candidate)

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
        return found._replace(plan=plan, value=self._request.value_of(verdict))
