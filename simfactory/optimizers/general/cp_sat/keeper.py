"""Replays candidates in the plant, and keeps the best that it accepts."""

from dataclasses import replace

from simfactory.analysis.judge.verdict import Verdict
from simfactory.analysis.metrics.objectives import in_units
from simfactory.model.features import Feature, features_of
from simfactory.model.plan import Plan
from simfactory.model.shop import Shop
from simfactory.model.trace import Trace
from simfactory.optimizers.common.contract import Record, Request
from simfactory.optimizers.common.history import append_thinning
from simfactory.optimizers.common.replay import verdict_on

_MOST_HISTORY = 400


class Keeper:
    def __init__(self, shop: Shop, request: Request) -> None:
        self._shop = shop
        self._objective = request.objective
        self._budget = request.budget
        self._is_contested = bool(features_of(shop) & {Feature.FINITE_STORES, Feature.CREWS})
        self.trace: Trace | None = None
        self.value: int | None = None
        self.closest: Plan | None = None
        """A timed plan that breaks some rule, to guide the search while there is no other."""
        self.history: list[Record] = []
        self.replay_seconds = 0.0
        """How long the last offer took."""

    def is_beaten_by(self, value: int) -> bool:
        return self.value is None or value < self.value

    def offer(self, plan: Plan) -> None:
        """Keep the plan or its orders alone, whichever is better. On a tie the orders win."""
        began = self._budget.elapsed
        if plan.start is not None:
            self._keep(verdict_on(self._shop, plan))
        if self._budget.remaining or self.trace is None:
            shifted = verdict_on(self._shop, replace(plan, start=None, end=None, setup_start=None))
            if self._is_contested and shifted.is_feasible:
                # Places and crews can go to others once the times are written down.
                shifted = verdict_on(self._shop, shifted.trace.as_plan())
            self._keep(shifted)
        self.replay_seconds = self._budget.elapsed - began

    def _keep(self, verdict: Verdict) -> None:
        value = verdict.objectives[self._objective]
        if not verdict.is_feasible or value is None or not self.is_beaten_by(value - 1):
            return
        if self.is_beaten_by(value):
            best = in_units(self._shop, self._objective, value)
            row: Record = {"seconds": self._budget.elapsed, "best": best}
            append_thinning(self.history, row, _MOST_HISTORY)
            self._budget.report(best)
        self.trace, self.value = verdict.trace, value
