"""What fresh replications say of the designs that a search has put forward."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, get_args

from simfactory.analysis.metrics.estimates import Estimate, estimate
from simfactory.analysis.metrics.tally import Tally
from simfactory.experiments.sampling import Sampling
from simfactory.experiments.tuning.goal import Goal, sign
from simfactory.experiments.tuning.space import AS_IT_IS, Design, Space
from simfactory.model.assignment import Assignment
from simfactory.model.distribution import Floats
from simfactory.model.objective import value_in
from simfactory.model.schedule import Schedule
from simfactory.plant.rules import Rule

Status = Literal["confirmed", "unclear", "missed", "overloaded", "unfinished"]
"""What fresh replications say of a design: it finishes and reaches its targets, they cannot tell
whether it reaches them, it misses one, its queues grow without end, or some runs did not
finish."""

_STATUSES = get_args(Status)


@dataclass(eq=False, kw_only=True)
class Study:
    space: Space
    goal: Goal
    policy: Schedule | Assignment | Rule
    sampling: Sampling
    """With the number of fresh replications that were made. `simulate` repeats them."""
    units: int | None
    fresh: dict[Design, Tally]
    """The fresh replications of the finalists, the baseline and the points of the curve."""
    overloaded: set[Design]
    finalists: list[Design]
    """In the order in which the search ranked them."""
    points: list[Design]
    """What the search found for each of some budgets."""
    statistics: dict[str, Any]
    refusals: list[str]
    caveats: Sequence[str] = ()
    """Of the winner."""

    def samples(self, design: Design, metric: str) -> Floats:
        samples: Floats = value_in(self.fresh[design].per_run, metric)
        return samples

    def estimate(self, design: Design, metric: str, against: Design | None = None) -> Estimate:
        """Estimate a design's metric, or its difference to another's, paired by replication."""
        base = 0 if against is None else self.samples(against, metric)
        return estimate(self.samples(design, metric) - base)

    def unfinished(self, design: Design) -> int:
        return sum(map(math.isnan, self.samples(design, "makespan")))

    def status(self, design: Design) -> Status:
        if self.unfinished(design):
            return "unfinished"
        if design in self.overloaded:
            return "overloaded"
        ends = [
            sorted(map(target.shortfall, self.estimate(design, target.metric).interval or ()))
            for target in self.goal.targets
        ]
        if any(best > 0 for best, _ in ends):
            return "missed"
        return "unclear" if any(worst > 0 for _, worst in ends) else "confirmed"

    def order(self, design: Design, other: Design) -> int:
        """Return -1 if a design is clearly better than another, 1 if worse, and 0 for a tie."""
        own, others = self.space.cost(design), self.space.cost(other)
        if self.goal.is_least_cost and own != others:
            return -1 if own < others else 1
        low, high = self.estimate(design, self.goal.metric, other).interval or (0, 0)
        return sign(self.goal.metric) * ((low > 0) - (high < 0))

    @property
    def candidates(self) -> list[Design]:
        today = self.space.baseline
        is_allowed = today != AS_IT_IS and self.space.cost(today) <= self.space.limit
        return list(dict.fromkeys([*self.finalists, *self.points, *[today] * is_allowed]))

    @cached_property
    def winner(self) -> Design:
        """The search's choice stands, unless the fresh replications speak clearly against it."""
        statuses = {design: self.status(design) for design in self.candidates}
        best = min(statuses.values(), key=_STATUSES.index)
        winner, *others = (design for design, status in statuses.items() if status == best)
        for other in others if best in ("confirmed", "unclear") else ():
            winner = other if self.order(other, winner) < 0 else winner
        return winner

    @cached_property
    def curve(self) -> list[Design]:
        """The points, with the winner in its place among them."""
        place = self.space.cost if len(self.space.choices) > 1 else sum
        by_place = {place(design): design for design in (*self.points, self.winner)}
        return [by_place[each] for each in sorted(by_place)]
