"""Chooses among plans of equal value: by the simulated outcome, by setups, by finishing early."""

from dataclasses import replace
from typing import NamedTuple

from simfactory.experiments.priorities import Priorities
from simfactory.model.features import Feature, features_of
from simfactory.model.objective import level_of
from simfactory.model.reading import Reading
from simfactory.model.rules import RULES
from simfactory.model.shop import Shop
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.registry import METHODS

SMALL = 110
"""In operations. Up to this size CP-SAT and the plant can stand in for kernels not yet compiled."""

TINY = 12
"""In operations. Up to this size the engine is never worth compiling."""
_WORTH_COMPILING_SECONDS = 1.0
_SHARE_OF_ITERATIONS, _FEWEST_MOVES = 0.1, 10_000
_ITERATIONS_IF_TINY = 100


class Allowance(NamedTuple):
    """The time for one tie-break."""

    reserved: float
    """The share of the limit that is kept back from the search."""
    seconds: float
    share: float
    """The most, if the search ends early: so many seconds or, unless the shop is small, this share
    of the limit."""
    least_per_operation: float = 1e-4
    """Fewer seconds do not pay for setting a search up and replaying what it finds."""


_BY_SIMULATION = Allowance(0.15, 1.8, 0.3, 3e-4)
_BY_SETUPS = Allowance(0.03, 0.6, 0.2)
_BY_FINISH = Allowance(0.02, 0.4, 0.1)


class TieBreaks:
    def __init__(self, shop: Shop, request: Request, is_wanted: bool) -> None:
        self._shop, self._request = shop, request
        self._planned: dict[str, Allowance] = {}
        self._is_simulated = False
        reading = shop.scenario._derived.get(Reading)
        is_reference = METHODS[request.algorithm].module.startswith("papers") or (
            request.algorithm in RULES or (reading and reading.is_benchmark)
        )
        if is_wanted and not request.later and not is_reference:
            if Feature.SETUPS in features_of(shop) and request.objective != "total_setup":
                self._planned["total_setup"] = _BY_SETUPS
            ends = {k: 1 for k in ("makespan", "total_completion") if k != request.objective}
            self._planned[level_of(ends)] = _BY_FINISH
            self._is_simulated = shop.is_random

    @property
    def reserved(self) -> float:
        allowances = [*self._planned.values(), *[_BY_SIMULATION] * self._is_simulated]
        return sum(each.reserved for each in allowances)

    def run(self, best: Priorities) -> list[str]:
        """Improve the best plan, and return what its ties were broken by."""
        if not (first := best.verdict) or not first.is_feasible:
            return []
        used, left, whole = [], self.reserved, self._request.budget
        for level, allowance in self._planned.items():
            left -= allowance.reserved
            if request := self._request_for(allowance, left):
                is_worth_it = request.budget.seconds >= _WORTH_COMPILING_SECONDS
                with whole.compiling_only_if(is_worth_it and may_compile(self._shop, request)):
                    best.minimize(replace(request, objective=level))
                used.append(level)
        # The simulated outcome counts most. It comes last, so as to choose among all these plans.
        if self._is_simulated and (request := self._request_for(_BY_SIMULATION, 0.0)):
            from simfactory.experiments.robust.search import safest_of_equals

            assert best.verdict is not None
            best.verdict = safest_of_equals([best.verdict, first], request, list(self._planned))
            if best.first.algorithm in RULES:
                # The plan need no longer be the one that the rule makes.
                best.first = replace(best.first, algorithm=self._request.algorithm)
            used.insert(0, "simulation")
        return used

    def _request_for(self, allowance: Allowance, kept: float) -> Request | None:
        """Return a request that leaves a ``kept`` share of the limit, unless it gets too little."""
        whole, size = self._request.budget, len(self._shop.operations)
        most = max(allowance.seconds, allowance.share * whole.seconds if size > SMALL else 0)
        share = allowance.reserved / (allowance.reserved + kept)
        if not whole.iterations and (left := whole.remaining):
            share = min(max(share, 1 - kept * whole.seconds / left), most / left)
        part, algorithm = whole.part(share, reports=False), "auto"
        if whole.iterations:
            few = max(round(_SHARE_OF_ITERATIONS * whole.iterations), 1)
            # An iteration of CP-SAT takes as long as a thousand of annealing.
            part.iterations = _ITERATIONS_IF_TINY
            if size > TINY and not METHODS["annealing"].obstacle(self._shop, "makespan"):
                algorithm = "annealing"
                part.iterations = max(few, _FEWEST_MOVES)
            if self._request.evaluator == "simulation":
                # Each move is then a run of the plant, and far slower.
                part.iterations = min(part.iterations, few)
        if part.seconds < allowance.least_per_operation * size:
            return None
        return replace(self._request, algorithm=algorithm, parameters={}, budget=part, bound=None)


def may_compile(shop: Shop, request: Request) -> bool:
    """A search by iterations must repeat, so it cannot depend on what has been compiled before."""
    return len(shop.operations) > SMALL or request.budget.iterations is not None
