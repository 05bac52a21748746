"""Minimizes objectives in order of priority: each in turn, while those before it may not worsen."""

from dataclasses import replace

from simfactory.analysis.judge.verdict import Verdict
from simfactory.model.errors import ConsistencyError
from simfactory.model.objective import EARLINESS, level_of, terms_of
from simfactory.model.rules import RULES
from simfactory.model.shop import Shop
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.contract import Proposal, Request
from simfactory.optimizers.common.phases import Phases
from simfactory.optimizers.common.pin_conflicts import hopeless_pins
from simfactory.optimizers.common.postponing import postponed
from simfactory.optimizers.common.replay import verdict_on
from simfactory.optimizers.lineup import Lineup
from simfactory.optimizers.registry import METHODS, optimizer_for

_SHARE_OF_A_LEVEL = 0.6
"""Of the time left, for each level but the last. What it does not use goes to the others."""
_SHARE_WITHOUT_EARLINESS, _SHARE_IF_ONLY_POSTPONED = 0.3, 0.8


class Priorities:
    def __init__(self, shop: Shop, request: Request) -> None:
        """Raises UnsupportedError if the method cannot take all the levels."""
        self.shop, self.request = shop, request
        *earlier, last = request.levels
        optimizer_for(request.algorithm, shop, last, request.evaluator, earlier)
        self.first = Proposal(plan=None)
        """What the search for the first level proposed."""
        self.verdict: Verdict | None = None
        """On the best plan so far."""
        self.bounds: dict[str, int | None] = {}
        """For each level begun. A bound holds among the plans that are no worse on earlier ones."""

    def run(self, budget: Budget) -> None:
        request, levels = self.request, self.request.levels
        if reason := hopeless_pins(self.shop):
            self.first = Proposal(plan=None, infeasible=reason)
            return
        # A rule makes the same schedule whatever the objective.
        levels = levels[:1] if request.algorithm in RULES else levels
        for level in levels:
            part = budget
            if len(levels) > 1:
                share = 1.0 if level == levels[-1] else _SHARE_OF_A_LEVEL
                part = budget.part(share, reports=level == levels[0])
            if level == levels[0] or self.is_feasible:
                self.minimize(replace(request, objective=level, budget=part))

    @property
    def is_feasible(self) -> bool:
        return self.verdict is not None and self.verdict.is_feasible

    def minimize(self, request: Request) -> None:
        """Add a level below all those so far."""
        caps = self._values(self.verdict) if self.verdict else {}
        is_first, level = not self.bounds, request.objective
        self.bounds[level] = None
        request = replace(request, later=(), caps=caps)
        if EARLINESS in terms_of(level):
            self._prepare_for_earliness(request)
        if self.verdict and self.is_feasible:
            request = replace(request, incumbent=self.verdict.trace.as_plan())
        if not is_first and not request.budget.remaining:
            return
        found, verdict = self._search(request)
        if is_first and found.statistics.get("methods") == "" and self.first.algorithm:
            # No method has run, so the plan is still the one that was made without earliness.
            found = replace(found, algorithm=self.first.algorithm, statistics=self.first.statistics)
        self.first = found if is_first else self.first
        self.bounds[level] = found.bound
        if verdict and self.offer(verdict) and self.first.algorithm in RULES and found.algorithm:
            # The plan is no longer the one that the rule makes.
            self.first = replace(self.first, algorithm=found.algorithm)
        if any(EARLINESS in terms_of(each) for each in self.bounds):
            self._postpone()

    def offer(self, verdict: Verdict) -> bool:
        """Keep a run unless it is worse, level by level, and return whether it is kept."""
        is_kept = not (self.verdict and self.is_feasible) or (
            verdict.is_feasible
            and [*self._values(verdict).values()] <= [*self._values(self.verdict).values()]
        )
        self.verdict = verdict if is_kept else self.verdict
        return is_kept

    def _values(self, verdict: Verdict) -> dict[str, int]:
        return {level: verdict.objectives[level] or 0 for level in self.bounds}

    def _search(self, request: Request) -> tuple[Proposal, Verdict | None]:
        found = METHODS[request.algorithm].load().solve(self.shop, request)
        verdict = found.verdict or (verdict_on(self.shop, found.plan) if found.plan else None)
        value = request.value_of(verdict) if verdict else None
        if found.value is not None and found.value != value:
            name, faults = found.algorithm or request.algorithm, verdict and verdict.findings
            given = faults[0].published(self.shop).message if faults else value
            raise ConsistencyError(
                f"{name} expects {request.objective} {found.value}, but the plant gives: {given}"
            )
        return found, verdict

    def _prepare_for_earliness(self, request: Request) -> None:
        """Start from a postponed plan. The strongest searches make one if earliness is left out."""
        if not self.verdict:
            rest = {k: n for k, n in terms_of(request.objective).items() if k != EARLINESS}
            level = level_of(rest) if len(rest) > 1 else next(iter(rest), "total_tardiness")
            part = request.budget.part(self._share_without_earliness(request), reports=False)
            found, self.verdict = self._search(replace(request, objective=level, budget=part))
            self.first = Proposal(plan=None, algorithm=found.algorithm, statistics=found.statistics)
        self._postpone()

    def _share_without_earliness(self, request: Request) -> float:
        """Where no search can go on from the postponed plan, that plan needs all the time."""
        phases = Phases(self.shop, request, None)
        is_last = (
            request.algorithm == "auto" and not Lineup(self.shop, request, phases.takes).phases()
        )
        return _SHARE_IF_ONLY_POSTPONED if is_last else _SHARE_WITHOUT_EARLINESS

    def _postpone(self) -> None:
        if self.verdict and self.is_feasible:
            caps = self._values(self.verdict)
            # Only a level above earliness limits how late work may go.
            above = list(caps)[: min(k for k, n in enumerate(caps) if EARLINESS in terms_of(n))]
            for plan in postponed(self.verdict.trace, {level: caps[level] for level in above}):
                verdict = verdict_on(self.shop, plan)
                if verdict.trace.is_finished and not verdict.is_feasible:
                    # Some work started later still, which may do no harm.
                    verdict = verdict_on(self.shop, verdict.trace.as_plan())
                if self.offer(verdict):
                    return
