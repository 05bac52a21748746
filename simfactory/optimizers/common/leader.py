"""The incumbent of a search whose workers each keep their own best schedule."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Protocol, TypeVar

from simfactory.analysis.judge.verdict import Verdict
from simfactory.analysis.metrics.objectives import in_units
from simfactory.model.plan import Plan
from simfactory.model.shop import Shop
from simfactory.optimizers.common.bounds import known_bound
from simfactory.optimizers.common.contract import Proposal, Request
from simfactory.optimizers.common.incumbent import Incumbent


class Scored(Protocol):
    @property
    def score(self) -> tuple[float, float]:
        """Of the best schedule: by how much it breaks its limits, and its value."""


W = TypeVar("W", bound=Scored)


class WorkersIncumbent(Incumbent[Verdict]):
    """The solution is the verdict on the request's own plan, until a worker beats that."""

    def __init__(self, shop: Shop, request: Request) -> None:
        super().__init__(request.budget, partial(in_units, shop, request.objective))
        self.bound, self._given = known_bound(shop, request), request.incumbent

    def leader(self, workers: Sequence[W], iterations: int) -> W:
        """Offer the value of the best worker, and return that worker."""
        best = min(workers, key=lambda worker: worker.score)
        excess, value = best.score
        self.offer(None if excess else math.ceil(value), None, iterations)
        return best

    def proposal(self, found: Plan | None, iterations: int) -> Proposal:
        """``found`` is the leader's plan."""
        return Proposal(
            plan=self._given if self.solution else found,
            value=self.value,
            verdict=self.solution,
            bound=self.bound,
            history=self.history,
            statistics={"iterations": iterations},
        )
