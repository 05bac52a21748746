"""Decides which designs race: those on a local search's way, and then all if they are few."""

import math
import random
import sys
from collections.abc import Iterable, Iterator
from itertools import permutations

import numpy as np

from simfactory.experiments.tuning.goal import Goal, Target, sign
from simfactory.experiments.tuning.racing import FIRST_ROUND, Race
from simfactory.experiments.tuning.samples import Samples
from simfactory.experiments.tuning.space import Design, Space

MOST_TO_ENUMERATE = 200
_STARTS = 12
_MOST_RESTARTS = 10
_RANDOM_STARTS = 60
_NEIGHBOURS_PER_RACE = 10
_MOST_NEIGHBOURS = 150
_CURVE_POINTS = 11
_CURVE_STEPS = 24
_CURVE_REPLICATIONS = 40
# A design that exceeds a target by so many standard errors will very likely be confirmed.
_SAFE_MARGIN = 4.0
# Costs are rounded to nine decimals, so this is less than any saving.
_TRIFLE = 1e-10


class Search:
    def __init__(self, space: Space, goal: Goal, samples: Samples, most: int, seed: int) -> None:
        self.space = space
        self.goal = goal
        self.samples = samples
        self.is_exhaustive = False
        """Whether every design that could win has raced."""
        self.incumbent: Design | None = None
        self._race = Race(space, goal, samples, most)
        self._quick_race = Race(space, goal, samples, min(most, _CURVE_REPLICATIONS))
        self._random = random.Random(seed)

    def starts(self) -> list[Design]:
        """Return today's design, and some that spread ever more of the budget evenly."""
        space, ladder = self.space, [self.space.cheapest]
        strides = [math.ceil(top / 100) for top in space.dearest]
        rungs = [
            ((position + 0.5) / top, choice)
            for choice, top in enumerate(space.dearest)
            for position in range(0, top, strides[choice] or 1)
        ]
        for _, choice in sorted(rungs):
            if (
                space.cost(higher := space.moved(ladder[-1], choice, strides[choice]))
                <= space.limit
            ):
                ladder.append(higher)
        picks = np.linspace(len(ladder) - 1, 0, _STARTS).round().astype(int)
        today = [space.baseline] if space.baseline else []
        return self._within(space.limit, [*(ladder[k] for k in picks), *today])

    def ranking(self) -> list[Design]:
        """Search, and return the designs that were tried within the budget, the best first."""
        for _ in range(_MOST_RESTARTS):
            ranking = self._search_once()
            was_feasible = self._is_feasible(ranking[0])
            # A race can be over before a rare deadlock or delay has shown itself.
            self.samples.extend(ranking[:1], self._race.most)
            if self._is_feasible(ranking[0]) == was_feasible:
                break
        return ranking

    def _search_once(self) -> list[Design]:
        self._improve(self._first())
        best, limit = self.ranking_so_far()[0], self.space.limit
        if self.goal.is_least_cost and self._is_feasible(best):
            limit = self.space.cost(best)
        designs = self.space.all_if_at_most(MOST_TO_ENUMERATE, limit)
        self.samples.extend(designs or (), min(FIRST_ROUND, self._race.most))
        self.is_exhaustive = bool(designs) and not self.samples.must_stop()
        return self.ranking_so_far()

    def ranking_so_far(self) -> list[Design]:
        ranking = self._race.ranking(self._within(self.space.limit, self.samples.tallies))
        self.incumbent = ranking[0]
        return ranking

    def safer(self, winner: Design) -> list[Design]:
        """Return a design that reaches the targets by a margin, if the winner's is narrow."""
        if not self.goal.targets or not self._is_feasible(winner):
            return []
        targets = []
        for metric, value in self.goal.targets:
            error = float(self.samples.of(winner, metric).std(ddof=1)) / math.sqrt(self._race.most)
            targets.append(Target(metric, value - sign(metric) * _SAFE_MARGIN * error))
        stricter = self.goal._replace(targets=tuple(targets))
        search = Search(self.space, stricter, self.samples, self._race.most, 0)
        return [] if search._is_feasible(winner) else search.ranking()[:1]

    def curve(self, winner: Design) -> list[Design]:
        """Return the best design found for each of some budgets, or a lone choice's values."""
        space, least = self.space, self.space.cost(self.space.cheapest)
        if len(space.choices) == 1:
            designs = self._within(space.limit, [(k,) for k in range(space.dearest[0] + 1)])
            picks = np.linspace(0, len(designs) - 1, _CURVE_POINTS).round().astype(int)
            beside = self._within(space.limit, [space.moved(winner, 0, k) for k in (-1, 0, 1)])
            return sorted({*(designs[k] for k in picks), *beside})
        top = space.limit
        if self.goal.is_least_cost:
            # What a little more would buy is of interest too.
            step = max(space.cost(space.moved(winner, k, 1)) for k in range(len(winner)))
            top = min(top, max(step, least + 1.5 * (space.cost(winner) - least)))
        if not self.is_exhaustive:
            self._walk(winner, -1, top)
        self._walk(winner, 1, top)
        tried = self._within(top, self.samples.tallies)
        costs = [cost for cost in map(space.cost, tried) if cost < math.inf]
        race = Race(space, self._curve_goal, self.samples, self._quick_race.most)
        best = {space.cost(winner): winner}
        for level in np.linspace(min(costs), max(costs), _CURVE_POINTS) if costs else ():
            design = race.ranking(self._within(level + _TRIFLE, tried))[0]
            best.setdefault(space.cost(design), design)
        return [best[cost] for cost in sorted(best)]

    @property
    def _curve_goal(self) -> Goal:
        """For the least cost, the curve shows how far each budget takes the first target."""
        goal = self.goal
        return Goal(goal.metric, False, goal.targets[1:]) if goal.is_least_cost else goal

    def _first(self) -> Design:
        tried = self._within(self.space.limit, self.samples.tallies)
        best = self._race.ranking([*self.starts(), *tried])[0]
        if self.samples.unfinished_share(best):
            # Deadlocks give a climb nothing to go by.
            others = (self._random_design() for _ in range(_RANDOM_STARTS))
            best = self._race.ranking([best, *others])[0]
        return best

    def _random_design(self) -> Design:
        space = self.space
        design = tuple(self._random.randint(0, top) for top in space.dearest)
        while space.cost(design) > space.limit:
            choice = self._random.randrange(len(design))
            design = space.moved(design, choice, -1 - design[choice] // 4)
        return design

    def _improve(self, start: Design) -> None:
        """Climb in ever shorter strides. For the least cost, then try to do with less."""
        best, parts = start, 8
        while max(self.space.dearest) >= 2 * parts:
            best, parts = self._climb(best, self.space.limit, parts), 2 * parts
        self.incumbent = best = self._climb(best, self.space.limit)
        while self.goal.is_least_cost and self._is_feasible(best):
            limit = min(self.space.cost(best), sys.float_info.max) * (1 - _TRIFLE) - _TRIFLE
            cheaper = self._race.ranking(self._within(limit, self._steps(best, None)))
            if not cheaper or not self._is_feasible(best := self._climb(cheaper[0], limit)):
                return
            self.incumbent = best

    def _climb(self, best: Design, limit: float, parts: int | None = None) -> Design:
        """Move to better neighbours while there are any. A stride is a range cut into ``parts``."""
        visited = {best}
        while not self.samples.must_stop():
            if limit == self.space.limit:
                self.incumbent = best
            neighbours = [d for d in self._neighbours(best, limit, parts) if d not in visited]
            # Long strides only bring the search near, so they try just the likeliest moves.
            neighbours = neighbours[: 2 * _NEIGHBOURS_PER_RACE if parts else _MOST_NEIGHBOURS]
            for first in range(0, len(neighbours), _NEIGHBOURS_PER_RACE):
                rivals = neighbours[first : first + _NEIGHBOURS_PER_RACE]
                if (winner := self._race.ranking([best, *rivals])[0]) != best:
                    visited.add(best := winner)
                    break
            else:
                break
        return best

    def _steps(self, design: Design, parts: int | None) -> dict[Design, tuple[int, int]]:
        """Return the designs that differ in one value, each with the choice and the stride."""
        steps = {}
        for position, choice in enumerate(self.space.choices):
            top, now = self.space.dearest[position], design[position]
            stride = max(1, top // parts) if parts else 1
            for by in (stride, -stride) if choice.is_ordered else range(-now, top - now + 1):
                steps[self.space.moved(design, position, by)] = position, by
        steps.pop(design, None)
        return steps

    def _neighbours(self, design: Design, limit: float, parts: int | None) -> list[Design]:
        """Return the designs one or two steps away, the most promising first.

        Each single step is tried briefly, also beyond the budget. The sum of two steps' effects is
        then a guess at what both do together.
        """
        space, steps = self.space, self._steps(design, parts)
        self.samples.extend(list(steps), min(2 * FIRST_ROUND, self._race.most))
        effects = {move: self._effect(design, other) for other, move in steps.items()}
        guesses: dict[Design, float] = {}
        for other, guess in self._combined(design, effects, limit):
            guesses.setdefault(other, guess)
        guesses.pop(design, None)
        if self.goal.is_least_cost and self._is_feasible(design):
            cheaper = self._within(space.cost(design), guesses)
            # A plain saving that keeps the targets is the quickest way down.
            saves = {d for d in cheaper if d in steps and self._is_feasible(d)}
            return sorted(cheaper, key=lambda other: (other not in saves, guesses[other]))
        return sorted(self._within(limit, guesses), key=guesses.__getitem__)

    def _combined(
        self, design: Design, effects: dict[tuple[int, int], float], limit: float
    ) -> Iterator[tuple[Design, float]]:
        space = self.space
        if self.goal.is_least_cost and self._is_feasible(design):
            limit = space.cost(design)
        for move, effect in effects.items():
            yield space.moved(design, *move), effect
        likeliest = sorted(effects, key=effects.__getitem__)
        ups = [move for move in likeliest if move[1] > 0][:_STARTS]
        downs = [move for move in likeliest if move[1] < 0][:_STARTS]
        # Where bottlenecks are tied, it helps only to widen two of them, or all.
        for one, other in permutations(ups, 2):
            if one[0] != other[0]:
                yield space.moved(space.moved(design, *one), *other), effects[one] + effects[other]
        yield tuple(min(k + 1, top) for k, top in zip(design, space.dearest, strict=True)), 0.0
        for up in ups:
            raised, payers = space.moved(design, *up), [m for m in downs if m[0] != up[0]]
            for down in payers:
                # Prices differ, so one step may take several of another, or pay for several.
                traded = space.moved(raised, *down)
                while space.cost(traded) > limit and traded[down[0]]:
                    traded = space.moved(traded, *down)
                yield traded, effects[up] + effects[down]
                while limit < math.inf and space.cost(more := space.moved(traded, *up)) <= limit:
                    if more == traded:
                        break
                    traded = more
                yield traded, effects[up] + effects[down]
            # Or several choices pay for it together, those first that will miss it least.
            guess = effects[up]
            for down in payers:
                if space.cost(raised) > limit:
                    raised, guess = space.moved(raised, *down), guess + effects[down]
            yield raised, guess

    def _effect(self, design: Design, other: Design) -> float:
        """Return how much worse the other design seems: in the targets, if the first misses any."""
        samples = self.samples
        shared = min(samples.count(design), samples.count(other))
        if not shared or samples.unfinished_share(other):
            return math.inf
        if samples.unfinished_share(design):
            return -1.0

        def loss(metric: str) -> float:
            before, after = (samples.of(each, metric)[:shared].mean() for each in (design, other))
            return sign(metric) * float(after - before)

        missed = [
            t for t in self.goal.targets if t.shortfall(samples.of(design, t.metric).mean()) > 0
        ]
        if not missed:
            return loss(self.goal.metric)
        return sum(loss(metric) / (abs(value) or 1) for metric, value in missed)

    def _walk(self, design: Design, direction: int, limit: float) -> None:
        """Take the step up that gains most for its cost, or the step down that loses least."""
        space = self.space
        room = sum(design) if direction < 0 else min(sum(design), sum(space.dearest) - sum(design))
        stride = direction * max(1, math.ceil(room / _CURVE_STEPS))
        for _ in range(_CURVE_STEPS + len(design)):
            steps = self._within(
                limit, (space.moved(design, k, stride) for k in range(len(design)))
            )
            prices = {step: abs(space.cost(step) - space.cost(design)) for step in steps}
            steps = [step for step in steps if prices[step] > 0]
            if not steps or self.samples.must_stop():
                return
            self.samples.extend(steps, min(2 * FIRST_ROUND, self._race.most))
            design = min((self._effect(design, step) / prices[step], step) for step in steps)[1]

    def _within(self, limit: float, designs: Iterable[Design]) -> list[Design]:
        return [design for design in dict.fromkeys(designs) if self.space.cost(design) <= limit]

    def _is_feasible(self, design: Design) -> bool:
        count = self.samples.count(design)
        return count > 0 and self._race.standing(design, count).is_feasible
