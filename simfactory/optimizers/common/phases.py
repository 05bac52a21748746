"""Runs methods one after another, each from the best plan and bound so far."""

from dataclasses import replace
from typing import Generic, TypeVar

from simfactory.model.line import Line
from simfactory.model.plan import Plan
from simfactory.model.shop import Shop
from simfactory.optimizers.common.budget import NotCompiledError
from simfactory.optimizers.common.contract import Proposal, Record, Request
from simfactory.optimizers.common.replay import verdict_on
from simfactory.optimizers.registry import methods_for

P = TypeVar("P")

# A method that runs twice should not take the same path twice.
_SEED_STEP = 1_000_003


class Phases(Generic[P]):
    def __init__(self, view: Shop | Line, request: Request[P], bound: int | None) -> None:
        self._view = view
        self._table = methods_for("line" if isinstance(view, Line) else "shop")
        self._request = request
        self._best: Proposal[P] = Proposal(plan=None, bound=bound)
        self._history: list[Record] = []
        self._methods: dict[str, None] = {}
        self._count = 0
        self.lacks_kernels = False
        """Whether a method was left out, to spare the wait for its compilation."""
        if isinstance(view, Shop) and isinstance(plan := request.incumbent, Plan):
            verdict = verdict_on(view, plan)
            value = request.value_of(verdict)
            self._best = Proposal(plan=request.incumbent, value=value, verdict=verdict, bound=bound)

    @property
    def is_feasible(self) -> bool:
        return self._best.value is not None

    def takes(self, name: str) -> bool:
        request, method = self._request, self._table[name]
        return not method.obstacle(self._view, request.objective, request.evaluator, request.caps)

    def run(self, name: str, share: float = 1.0) -> None:
        """Give a method a share of the time left, if it takes the scenario and can gain."""
        best, budget = self._best, self._request.budget
        is_settled = best.infeasible or (self.is_feasible and best.value == best.bound)
        if is_settled or (best.plan and not budget.remaining) or not self.takes(name):
            return
        began, incumbent = budget.elapsed, best.plan if self.is_feasible else None
        request = replace(
            self._request,
            algorithm=name,
            budget=budget.part(share),
            seed=(self._request.seed + self._count * _SEED_STEP) % 2**63,
            incumbent=incumbent,
            bound=best.bound,
        )
        try:
            found = self._table[name].load().solve(self._view, request)
        except NotCompiledError:
            self.lacks_kernels = True
            return
        self._methods[name] = None
        self._count += 1
        self._note(name, found, began)
        is_better = found.value is not None and (best.value is None or found.value < best.value)
        is_closer = found.plan or (found.verdict and not best.plan)
        if is_better or (is_closer and not self.is_feasible):
            self._best = replace(found, algorithm=name)
        bounds = [bound for bound in (best.bound, found.bound) if bound is not None]
        self._best = replace(
            self._best, bound=max(bounds, default=None), infeasible=found.infeasible
        )

    def _note(self, name: str, found: Proposal[P], began: float) -> None:
        for row in found.history:
            best, seconds = row["best"], row["seconds"]
            so_far = self._history[-1]["best"] if self._history else None
            if best is not None and (so_far is None or float(best) < float(so_far)):
                seconds = began + float(seconds or 0)
                self._history.append({"seconds": seconds, "best": best, "method": name})

    def proposal(self) -> Proposal[P]:
        best = self._best
        statistics = {"methods": ", ".join(self._methods), **best.statistics}
        plan, bound = (None, None) if best.infeasible else (best.plan, best.bound)
        best = replace(
            best, plan=plan, verdict=None if best.infeasible else best.verdict, bound=bound
        )
        return replace(best, history=self._history, statistics=statistics)
