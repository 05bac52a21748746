"""Which searches `auto` runs on a shop, in what order and for how long. Sizes are operations."""

import math
from collections.abc import Callable
from typing import NamedTuple

from simfactory.model.features import FACTORY_FEATURES, Feature, features_of
from simfactory.model.shop import NEVER, Shop
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.special import tabu
from simfactory.optimizers.special.no_wait.coverage import can_overtake, skips_stages

# The first that takes the scenario is the strongest for it.
_SPECIAL = ("or-opt", "parallel-annealing", "iterated-greedy", "tabu")

# With crews, the genetic search beats annealing on plain shops while it has time to converge.
_FOR_BREEDING = ("makespan", "total_completion", "total_tardiness", "max_lateness")
_FOR_BREEDING_PER_SECOND = 30
_PLAIN_WITH_CREWS = {*tabu.SUPPORTED, Feature.CREWS}
# Shares of the operations in no-wait jobs, from which timetabling makes a good start, leads, and
# leads even with finite stores.
_SOME_NO_WAIT, _MUCH_NO_WAIT, _ALL_BUT_FEW_NO_WAIT = 0.15, 0.3, 0.9
# Where so many operations have a longest wait, the list search books whole jobs, which seldom
# interlock well. CP-SAT then leads on plain shops.
_MANY_MAX_WAITS, _FOR_TIGHT_WAITS_PER_SECOND = 0.6, 30
_PLAIN_WITH_WAITS = {*tabu.SUPPORTED, Feature.MIN_WAITS, Feature.MAX_WAITS}
# With so many places at each machine, stores seldom fill, and annealing leads on large shops.
_AMPLE_PLACES = 6
_LARGE = 500
# With finite stores, runs of the engine beat annealing's list while there is time for enough runs.
_FOR_THE_ENGINE, _FOR_THE_ENGINE_PER_SECOND = 110, 50


class Phase(NamedTuple):
    method: str
    share: float = 1.0
    """Of the time that is left. Phases after one that has it all run only if that one gives up."""


def usual_seconds(request: Request) -> float:
    """Return the time by which sizes are judged. A run by iterations must not depend on a clock."""
    return min(request.budget.seconds, 100) if request.budget.iterations is None else 10


class Lineup:
    def __init__(self, shop: Shop, request: Request, takes: Callable[[str], bool]) -> None:
        self._shop, self._request, self._takes = shop, request, takes
        self._features, self._size = features_of(shop), len(shop.operations)

    def phases(self) -> list[Phase]:
        shop, objective = self._shop, self._request.objective
        if self._features & FACTORY_FEATURES and self._takes("list-search"):
            return [*self._for_tight_waits(), Phase("list-search"), *self._general()]
        # With one operation for each job, the special searches lead only for these objectives.
        suits_special = self._size > len(shop.jobs) or objective in ("makespan", "total_setup")
        special = next(filter(self._takes, _SPECIAL if suits_special else ()), None)
        # It keeps the jobs in one order, which here need not be best.
        is_restricted = special == "or-opt" and (skips_stages(shop) or can_overtake(shop))
        if special and not is_restricted:
            return [Phase(special)]
        first = [Phase("or-opt", 0.3)] if is_restricted else []
        others = self._for_stores() or self._for_crews() or self._general()
        return [*first, *self._for_no_wait(), *others]

    def _for_tight_waits(self) -> list[Phase]:
        limited = sum(step.wait.most < NEVER for step in self._shop.operations if step.wait)
        is_quick = self._size <= _FOR_TIGHT_WAITS_PER_SECOND * usual_seconds(self._request)
        is_plain = self._features <= _PLAIN_WITH_WAITS and self._request.objective == "makespan"
        suits_cp_sat = is_quick and is_plain and limited >= _MANY_MAX_WAITS * self._size
        return [Phase("list-search", 0.05), Phase("cp-sat")] if suits_cp_sat else []

    def _for_no_wait(self) -> list[Phase]:
        request, size = self._request, self._size
        share = sum(len(job.operations) for job in self._shop.jobs if job.no_wait) / size
        # Annealing saves more setups, but under caps its list may not hold the plan that set them.
        saves_setups = request.objective == "total_setup" and not request.caps
        if share < _SOME_NO_WAIT or saves_setups or not self._takes("timetabling"):
            return []
        if Feature.FINITE_STORES in self._features and share < _ALL_BUT_FEW_NO_WAIT:
            # It counts on no place in a store, which is too cautious for the jobs that can wait.
            is_needed = share >= _MUCH_NO_WAIT and not self._takes("reinsertion")
            return [Phase("timetabling", 0.5)] if is_needed else []
        return [Phase("timetabling", 1.0 if share >= _MUCH_NO_WAIT else 0.4)]

    def _for_stores(self) -> list[Phase]:
        if Feature.FINITE_STORES not in self._features:
            return []
        if not self._takes("reinsertion"):
            most = _FOR_THE_ENGINE_PER_SECOND * usual_seconds(self._request)
            # Annealing's list may not hold the plan that has set the caps, but priorities do.
            suits_engine = _FOR_THE_ENGINE < self._size <= most or self._request.caps
            return [Phase("priority-search", 0.7), *self._general()] if suits_engine else []
        places = sorted(
            sum(math.inf if size is None else size for size in (m.input_store, m.output_store))
            for m in self._shop.machines
        )
        if places[0] >= _AMPLE_PLACES and self._size > _LARGE:
            return []
        is_mostly_ample = places[len(places) // 3] >= _AMPLE_PLACES
        may_lead = is_mostly_ample or self._request.objective == "total_setup"
        start = [Phase("annealing", 0.15)] if may_lead else []
        return [*start, Phase("reinsertion"), *self._general()]

    def _for_crews(self) -> list[Phase]:
        objective = self._request.objective
        if Feature.CREWS not in self._features or not self._takes("forward-backward"):
            return []
        is_quick = self._size <= _FOR_BREEDING_PER_SECOND * usual_seconds(self._request)
        if is_quick and objective in _FOR_BREEDING and self._features <= _PLAIN_WITH_CREWS:
            return [Phase("forward-backward")]
        # Annealing's list cannot fill a crew's idle time behind it, which this search then does.
        ends = [Phase("annealing", 0.6), Phase("forward-backward")]
        return ends if objective == "makespan" else []

    def _general(self) -> list[Phase]:
        return [Phase(name) for name in ("annealing", "priority-search") if self._takes(name)][:1]
