"""Charges the prices of moving work to a plan that was found without regard to them."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace

from simfactory.analysis.judge.verdict import Verdict, judge
from simfactory.experiments.restoring import Restorer
from simfactory.model.plan import Plan
from simfactory.model.shop import NOTHING, Shop
from simfactory.model.trace import Ints, Trace
from simfactory.optimizers.common.contract import Request
from simfactory.plant.run import run_plan

Cost = Callable[[Trace], tuple[float, int]]
"""The objective plus the prices, and then how many operations have changed at all."""

# Each is a share of the time that is left.
_SHARE_FOR_STARTS, _SHARE_FOR_MACHINES = 0.5, 0.6


class Mixing:
    def __init__(self, kept: set[int], now: int, cost: Cost, request: Request) -> None:
        self.kept, self.now, self.cost, self._request = kept, now, cost, request

    def cheaper(self, found: Verdict, slipped: Verdict, old: Plan) -> Iterator[Verdict]:
        """Yield the plan found less what does not pay, and the slipped one plus what does."""
        best = self._towards(self._from_now_on(old, found.trace), found, _SHARE_FOR_STARTS)
        if best.trace.is_finished:
            # Work that cannot have its old start may still have its old machine.
            plan = best.trace.as_plan()
            pairs = zip(old.machine, plan.machine, strict=True)
            goal = replace(plan, machine=[new if was == NOTHING else was for was, new in pairs])
            yield (best := self._towards(goal, best, _SHARE_FOR_MACHINES))
            yield self._towards(best.trace.as_plan(), slipped, 1.0)

    def _towards(self, goal: Plan, start: Verdict, share: float) -> Verdict:
        shop, budget = start.trace.shop, self._request.budget.part(share, reports=False)
        mixer = _Mixer(shop, goal, replace(self._request, budget=budget), self)
        # The plant gives the same runs, and the gain is not worth the wait for a compilation.
        with budget.compiling_only_if(False):
            last = deque(mixer.runs(start.trace), 1) if start.is_feasible else ()
        for trace in last:
            if (replay := judge(run_plan(shop, mixer.from_now(trace.as_plan())))).is_feasible:
                return replay
        return start

    def _from_now_on(self, old: Plan, run: Trace) -> Plan:
        """Return the old plan with the kept work as it has run, and no other before now."""
        starts = enumerate(old.start or ())
        start = [int(run.start[k]) if k in self.kept else max(self.now, at) for k, at in starts]
        return replace(old, start=start)


class _Mixer(Restorer):
    def __init__(self, shop: Shop, goal: Plan, request: Request, mixing: Mixing) -> None:
        super().__init__(shop, goal, request)
        self._kept, self._now, self._cost = mixing.kept, mixing.now, mixing.cost

    def is_gain(self, trace: Trace, current: Trace) -> bool:
        return self._cost(trace) < self._cost(current)

    def with_old_places(self, trace: Trace, group: Ints) -> Plan:
        return self.from_now(super().with_old_places(trace, group))

    def from_now(self, plan: Plan) -> Plan:
        """Keep the setups of the work that is planned anew out of the past."""
        stated = plan.setup_starts(self._shop)
        setup_start = [
            stated.get(k) if k in self._kept else max(self._now, stated.get(k, 0))
            for k in range(len(plan.machine))
        ]
        return replace(plan, setup_start=setup_start)
