"""Replays candidates in the plant, and keeps the best that it accepts."""

from functools import partial

from simfactory.analysis.judge.verdict import Verdict
from simfactory.analysis.metrics.objectives import in_units
from simfactory.model.features import features_of
from simfactory.model.plan import Plan
from simfactory.model.shop import Shop
from simfactory.model.trace import Trace
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.common.incumbent import Incumbent
from simfactory.optimizers.common.replay import HANDED_OUT, orders_of, verdict_on


class ReplayedIncumbent(Incumbent[Trace]):
    def __init__(self, shop: Shop, request: Request) -> None:
        super().__init__(request.budget, partial(in_units, shop, request.objective))
        self._shop = shop
        self._request = request
        self._is_contested = bool(features_of(shop) & HANDED_OUT)
        self.closest: Plan | None = None
        """A timed plan that breaks some rule, to guide the search while there is no other."""
        self.replay_seconds = 0.0
        """How long the last replay took."""

    def replay(self, plan: Plan) -> None:
        """Keep the plan or its orders alone, whichever is better. On a tie the orders win."""
        began = self.budget.elapsed
        if plan.start is not None:
            self._keep(verdict_on(self._shop, plan))
        if self.budget.remaining or self.solution is None:
            shifted = verdict_on(self._shop, orders_of(plan))
            if self._is_contested and shifted.is_feasible:
                # Places and crews can go to others once the times are written down.
                shifted = verdict_on(self._shop, shifted.trace.as_plan())
            self._keep(shifted)
        self.replay_seconds = self.budget.elapsed - began

    def _keep(self, verdict: Verdict) -> None:
        value = self._request.value_of(verdict)
        if value is not None and not self.offer(value, verdict.trace) and value == self.value:
            self.solution = verdict.trace
