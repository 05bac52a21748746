"""Runs the strongest search for a shop's structure, with CP-SAT for proofs where they are near."""

import math

from simfactory.model.features import Feature, features_of
from simfactory.model.plan import Plan
from simfactory.model.shop import Shop
from simfactory.optimizers.common.bounds import bound_in_time
from simfactory.optimizers.common.contract import Evaluator, Proposal, Request
from simfactory.optimizers.common.hopeless import hopeless_route
from simfactory.optimizers.common.parameters import NoParameters
from simfactory.optimizers.common.phases import Phases
from simfactory.optimizers.general import cp_sat, dispatching
from simfactory.optimizers.general.cp_sat.solver import HANDFUL
from simfactory.optimizers.lineup import Lineup, Phase, usual_seconds

SUPPORTED = dispatching.SUPPORTED
"""A shop that no search takes still gets the schedule of a rule."""

# Sizes in operations. CP-SAT proves tiny shops, and small ones often, before a kernel has loaded.
_TINY, _SMALL = 30, 110
_PROVABLE_PER_SECOND = 23
# Sizes of CP-SAT's model. Setups make it grow with the square of the operations.
_SMALL_MODEL, _PROVABLE_MODEL_PER_SECOND, _LARGEST_MODEL = 8000, 2000, 300_000
# Above this size the searches' own compiled starts are quicker than a run of the plant.
_LARGEST_FOR_RULES = 3000
# Where these lead, CP-SAT proves nothing beyond a small shop, and its time would be lost.
_BEYOND_PROOF = ("timetabling", "reinsertion")
# With these, a search may find no feasible plan at all.
_HARD_TO_MEET = {
    *(Feature.DEADLINES, Feature.PINNED_STARTS),
    *(Feature.MAX_WAITS, Feature.HOLDS, Feature.MATERIALS),
}


Parameters = NoParameters
"""None, since they would tie users to the methods that it chooses today."""


def obstacle(shop: Shop, objective: str, evaluator: Evaluator | None) -> str | None:
    return None


def solve(shop: Shop, request: Request) -> Proposal:
    if not request.incumbent and (reason := hopeless_route(shop, request.budget.part(0.1))):
        return Proposal(plan=None, infeasible=reason)
    phases = Phases(shop, request, bound_in_time(shop, request))
    size, lineup = len(shop.operations), Lineup(shop, request, phases.takes).phases()
    rule = "edd" if any(job.due is not None for job in shop.jobs) else "fifo"
    # The plant needs many runs to mend longest waits.
    largest = _SMALL if Feature.MAX_WAITS in features_of(shop) else _LARGEST_FOR_RULES
    if size <= largest and lineup and not request.caps:
        phases.run(rule)
    lineup = lineup or [Phase(rule)]
    is_small = _try_to_prove(shop, request, phases, lineup[0].method)
    for method, share in lineup:
        left = request.budget.remaining
        phases.run(method, share)
        # A search that finds no place for some job gives up at once.
        has_given_up = request.budget.remaining > left / 2 or phases.proposal().algorithm == rule
        if share == 1 and phases.is_feasible and not has_given_up:
            break
    if is_small and phases.lacks_kernels:
        phases.run("cp-sat")
    return phases.proposal()


def _try_to_prove(shop: Shop, request: Request, phases: Phases[Plan], search: str) -> bool:
    """Run CP-SAT where it may prove something or meet limits. Return whether the shop is small."""
    size, seconds = len(shop.operations), usual_seconds(request)
    may_fail = bool(features_of(shop) & _HARD_TO_MEET) or any(m.minimum for m in shop.machines)
    may_help = may_fail or size <= max(_SMALL, _PROVABLE_PER_SECOND * seconds)
    model_size = cp_sat.model_size(shop) if may_help and phases.takes("cp-sat") else math.inf
    is_small = size <= _SMALL and model_size <= _SMALL_MODEL
    is_provable = (
        size <= _PROVABLE_PER_SECOND * seconds
        and model_size <= _PROVABLE_MODEL_PER_SECOND * seconds
        and search not in _BEYOND_PROOF
    )
    proves_itself = search == "or-opt" and request.objective == "makespan" and size > _TINY
    if (is_small or is_provable) and not proves_itself:
        if is_small:
            is_soon_proved = size <= (_TINY if request.caps else HANDFUL)
            phases.run("cp-sat", 0.5 if is_soon_proved else 0.15)
        phases.run(search, 0.05 if is_small else 0.12)
        phases.run("cp-sat", 0.4 if is_small or not phases.is_feasible else 0.18)
    elif may_fail and not phases.is_feasible and model_size <= _LARGEST_MODEL:
        # The list search mostly meets all limits at once, and each run of it tunes its rule anew.
        first = [Phase(search, 0.03)] if search == "list-search" else []
        for method, share in (*first, Phase(search, 0.4), Phase("cp-sat", 0.8)):
            if not phases.is_feasible:
                phases.run(method, share)
    return is_small
