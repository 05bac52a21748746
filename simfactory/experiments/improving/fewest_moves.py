"""Of the plans that are as good as the best, looks for the one nearest to the schedule given."""

from dataclasses import replace

from simfactory.analysis.judge.verdict import Verdict
from simfactory.experiments.improving.start import Start, nearest
from simfactory.experiments.priorities import Priorities
from simfactory.experiments.restoring import Restorer, replayed
from simfactory.model.shop import NEVER
from simfactory.optimizers.common.contract import Request

_SHARE_OF_THE_LIMIT = 0.35
_SHARE_TO_ANNEAL, _MOVES_PER_PAIR = 0.7, 30


class FewestMoves:
    """Breaks ties in place of `TieBreaks`, whose gains would be moves that nobody asked for."""

    def __init__(self, start: Start, request: Request, is_wanted: bool) -> None:
        self.start, self.reserved = start.verdict, _SHARE_OF_THE_LIMIT * is_wanted
        self._shop, self._request, self._given = start.shop, request, start.given

    def run(self, best: Priorities) -> list[str]:
        if self.start:
            best.offer(self.start)
        if not self.reserved:
            return []
        if best.verdict and best.is_feasible and self._given.start:
            self._anneal(best, best.verdict)
            runs = Restorer(self._shop, self._given, self._request).runs(best.verdict.trace)
            any(map(best.offer, replayed(runs)))
        return ["fewest moves"]

    def _anneal(self, best: Priorities, verdict: Verdict) -> None:
        """Search for a plan that is as good and nearer. On a small shop that soon has an end."""
        request, size = self._request, len(self._shop.operations)
        if verdict is self.start or not request.budget.remaining:
            return
        budget = request.budget.part(_SHARE_TO_ANNEAL, reports=False)
        budget.iterations = min(budget.iterations or NEVER, _MOVES_PER_PAIR * size**2)
        caps = {level: verdict.objectives[level] or 0 for level in request.levels}
        request = replace(request, budget=budget, caps=caps, incumbent=verdict.trace.as_plan())
        if found := nearest(self._shop, self._given, request):
            best.offer(found)
