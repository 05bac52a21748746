"""Finds the best of some designs, and spends few replications on the losers.

All designs get a few replications, the survivors twice as many, and so on. They meet the same
draws, so the differences between two designs vary far less than either does. A design leaves the
race when a t-test on those differences shows it to be worse than a leader.
"""

import math
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import numpy as np

from simfactory.experiments.tuning.goal import Goal, sign
from simfactory.experiments.tuning.samples import Samples
from simfactory.experiments.tuning.space import Design, Space
from simfactory.model.distribution import Floats

FIRST_ROUND = 10
# One-sided. It is high because a design is tested in each round, against the luckiest of many.
_CONFIDENCE = 0.995
# Designs that gave equal results so often are taken to be alike, and the cheaper one stays.
_ALIKE_AFTER = 40


class Standing(NamedTuple):
    """How a design does. Lower is better, and the fields count in this order."""

    unfinished_share: float
    is_overloaded: bool
    shortfall: float
    """The sum of the shares by which its means miss the targets."""
    cost_if_objective: float
    mean: float
    cost: float
    design: Design

    @property
    def is_feasible(self) -> bool:
        return not (self.unfinished_share or self.is_overloaded or self.shortfall)


class Race:
    def __init__(self, space: Space, goal: Goal, samples: Samples, most: int) -> None:
        self.space = space
        self.goal = goal
        self.samples = samples
        self.most = most
        """The replications that a design gets if it stays to the end."""

    def ranking(self, designs: Iterable[Design]) -> list[Design]:
        """Return the best design first, and then the others by how long they lasted.

        When time is up, the replications that have been made decide.
        """
        alive, dropped = list(dict.fromkeys(designs)), list[Design]()
        count = min(FIRST_ROUND, self.most)
        while True:
            self.samples.extend(alive, count)
            ready = [design for design in alive if self.samples.count(design) >= count]
            if not ready:
                return [design for design in alive if self.samples.count(design)] + dropped
            standings = sorted(self.standing(design, count) for design in ready)
            losers = self._losers(standings, count)
            behind = [d for d in alive if 0 < self.samples.count(d) < count]
            alive = [each.design for each in standings if each.design not in losers]
            dropped = (
                [each.design for each in standings if each.design in losers] + behind + dropped
            )
            is_decided = len(alive) == 1 and self._certainty(alive[0]) != 0
            if is_decided or count == self.most or standings[0].unfinished_share:
                return alive + dropped
            count = min(2 * count, self.most)

    def standing(self, design: Design, count: int) -> Standing:
        """Rank on the first replications, which all rivals have, but judge the targets on all."""
        cost = self.space.cost(design)
        if unfinished := self.samples.unfinished_share(design):
            return Standing(unfinished, False, 0, 0, 0, cost, design)
        shortfall = float(self._shortfalls(design)[:count].mean()) if self.goal.targets else 0.0
        if self.goal.targets and self._shortfalls(design).any():
            shortfall = max(shortfall, 1e-12)
        mean = float(self._losses(design, self.goal.metric)[:count].mean())
        is_overloaded = design in self.samples.overloaded
        price = cost if self.goal.is_least_cost else 0
        return Standing(0, is_overloaded, shortfall, price, mean, cost, design)

    def _losers(self, standings: list[Standing], count: int) -> set[Design]:
        leader, *others = standings
        certainty = {s.design: self._certainty(s.design) for s in standings}
        # The leader may yet miss a target, so the best that surely reaches all is a rival too.
        sure = next((each for each in standings if certainty[each.design] > 0), leader)

        def loses(each: Standing) -> bool:
            if each.unfinished_share or each.is_overloaded > leader.is_overloaded:
                return True
            if certainty[each.design] < 0:
                gaps = self._shortfalls(each.design), self._shortfalls(leader.design)
                return leader.is_feasible or _is_worse(*gaps, count)
            if certainty[sure.design] > 0 and sure < each and self._beats(sure, each, count):
                return True
            return self._beats(leader, each, count) and all(
                _difference(*(self._losses(s.design, t.metric) for s in (each, leader))).mean() >= 0
                for t in self.goal.targets
            )

        return {each.design for each in others if loses(each)}

    def _beats(self, one: Standing, other: Standing, count: int) -> bool:
        if one.cost_if_objective != other.cost_if_objective:
            return one.cost_if_objective < other.cost_if_objective
        own, others = (self._losses(each.design, self.goal.metric) for each in (one, other))
        return _is_worse(others, own, count)

    def _losses(self, design: Design, metric: str) -> Floats:
        return sign(metric) * self.samples.of(design, metric)

    def _gaps(self, design: Design) -> list[Floats]:
        """Return for each target the share by which each replication misses it."""
        return [
            (self._losses(design, metric) - sign(metric) * value) / (abs(value) or 1)
            for metric, value in self.goal.targets
        ]

    def _shortfalls(self, design: Design) -> Floats:
        missed = (gaps for gaps in self._gaps(design) if gaps.mean() > 0)
        return sum(missed, np.zeros(self.samples.count(design)))

    def _certainty(self, design: Design) -> int:
        """Return 1 if the design surely reaches all targets, -1 if surely not, and else 0."""
        if self.samples.unfinished_share(design):
            return -1
        gaps = self._gaps(design)
        if any(map(_is_above_zero, gaps)):
            return -1
        # Results that have all been equal, such as no late jobs, count only after enough runs.
        is_settled = self.samples.count(design) >= min(_ALIKE_AFTER, self.most)
        return int(all(_is_above_zero(-each) if np.ptp(each) else is_settled for each in gaps))


def _difference(one: Floats, other: Floats) -> Floats:
    shared = min(len(one), len(other))
    return one[:shared] - other[:shared]


def _is_worse(one: Floats, other: Floats, count: int) -> bool:
    differences = _difference(one, other)
    return _is_above_zero(differences) if differences.any() else count >= _ALIKE_AFTER


def _is_above_zero(values: Floats) -> bool:
    mean = float(values.mean())
    return mean > 0 and mean > _t_point(len(values)) * float(values.std(ddof=1))


@cache
def _t_point(count: int) -> float:
    """Return how many standard deviations of single values a mean must be above zero."""
    from scipy.special import stdtrit

    return float(stdtrit(count - 1, _CONFIDENCE)) / math.sqrt(count)
