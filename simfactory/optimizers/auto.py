"""Runs the strongest search for a shop's structure, with CP-SAT for proofs where they are near."""

import math

from simfactory.model.features import Feature, features_of
from simfactory.model.shop import Shop
from simfactory.optimizers.common.bounds import bound_in_time
from simfactory.optimizers.common.contract import Evaluator, Proposal, Request
from simfactory.optimizers.common.hopeless import hopeless_route
from simfactory.optimizers.common.parameters import NoParameters
from simfactory.optimizers.common.phases import Phases
from simfactory.optimizers.general import cp_sat, dispatching
from simfactory.optimizers.special import tabu
from simfactory.optimizers.special.no_wait.coverage import can_overtake, skips_stages

SUPPORTED = dispatching.SUPPORTED
"""A shop that no search takes still gets the schedule of a rule."""

# The first that takes the scenario is the strongest for it.
_SPECIAL = ("or-opt", "parallel-annealing", "iterated-greedy", "tabu")
_GENERAL = ("annealing", "priority-search")

# Sizes in operations. CP-SAT proves tiny shops, and small ones often, before a kernel has loaded.
_TINY, _SMALL = 30, 110
_PROVABLE_PER_SECOND = 23
# Sizes of CP-SAT's model. Setups make it grow with the square of the operations.
_SMALL_MODEL, _PROVABLE_MODEL_PER_SECOND, _LARGEST_MODEL = 8000, 2000, 300_000
# Above this size the searches' own compiled starts are quicker than a run of the plant.
_LARGEST_FOR_RULES = 3000
# With finite stores, runs of the engine beat annealing's list while there is time for enough runs.
_FOR_THE_ENGINE_PER_SECOND = 50
# With crews, the genetic search beats annealing on plain shops while it has time to converge.
_FOR_BREEDING = ("makespan", "total_completion", "total_tardiness", "max_lateness")
_FOR_BREEDING_PER_SECOND = 30
_PLAIN_WITH_CREWS = {*tabu.SUPPORTED, Feature.CREWS}
# Shares of the operations in no-wait jobs, from which timetabling makes a good start, leads, and
# leads even with finite stores.
_SOME_NO_WAIT, _MUCH_NO_WAIT, _ALL_BUT_FEW_NO_WAIT = 0.15, 0.3, 0.9
_LARGEST_FOR_A_CAUTIOUS_START = 500


Parameters = NoParameters
"""None, since they would tie users to the methods that it chooses today."""


def obstacle(shop: Shop, objective: str, evaluator: Evaluator | None) -> str | None:
    return None


def solve(shop: Shop, request: Request) -> Proposal:
    if not request.incumbent and (reason := hopeless_route(shop, request.budget.part(0.1))):
        return Proposal(plan=None, infeasible=reason)
    size = len(shop.operations)
    # With one operation for each job, the special searches lead only for these objectives.
    suits_special = size > len(shop.jobs) or request.objective in ("makespan", "total_setup")
    phases = Phases(shop, request, bound_in_time(shop, request))
    rule = "edd" if any(job.due is not None for job in shop.jobs) else "fifo"
    search = next(filter(phases.takes, (*_SPECIAL, *_GENERAL) if suits_special else _GENERAL), rule)
    shares_crews = Feature.CREWS in features_of(shop) and phases.takes("forward-backward")
    if size <= _LARGEST_FOR_RULES and search != rule and not request.caps:
        phases.run(rule)
    proves_itself = search == "or-opt" and request.objective == "makespan" and size > _TINY
    seconds = min(request.budget.seconds, 100) if request.budget.iterations is None else 10
    suits_breeding = (
        request.objective in _FOR_BREEDING and size <= _FOR_BREEDING_PER_SECOND * seconds
    )
    if shares_crews and suits_breeding and features_of(shop) <= _PLAIN_WITH_CREWS:
        search = "forward-backward"
    has_stores = Feature.FINITE_STORES in features_of(shop)
    reinserts = search == "annealing" and has_stores and phases.takes("reinsertion")
    if reinserts and all(machine.input_store in (0, 1) for machine in shop.machines):
        search = "reinsertion"
    general = search if search == "reinsertion" else next(filter(phases.takes, _GENERAL), rule)
    timetabling_share = _timetabling_share(shop, request) if phases.takes("timetabling") else 0
    if search == general and timetabling_share == 1:
        search = "timetabling"
    has_deadlines = any(job.deadline is not None for job in shop.jobs)
    has_deadlines |= Feature.PINNED_STARTS in features_of(shop)
    may_help = has_deadlines or size <= max(_SMALL, _PROVABLE_PER_SECOND * seconds)
    model_size = cp_sat.model_size(shop) if may_help and phases.takes("cp-sat") else math.inf
    is_small = size <= _SMALL and model_size <= _SMALL_MODEL
    is_provable = (
        size <= _PROVABLE_PER_SECOND * seconds
        and model_size <= _PROVABLE_MODEL_PER_SECOND * seconds
    )
    is_provable &= search != "timetabling"
    if (is_small or is_provable) and not proves_itself:
        if is_small:
            phases.run("cp-sat", 0.5 if request.caps and size <= _TINY else 0.15)
        phases.run(search, 0.05 if is_small else 0.12)
        phases.run("cp-sat", 0.4 if is_small or not phases.is_feasible else 0.18)
    elif has_deadlines and not phases.is_feasible and model_size <= _LARGEST_MODEL:
        phases.run(search, 0.4)
        if not phases.is_feasible:
            phases.run("cp-sat", 0.8)
    if search == "or-opt" and (skips_stages(shop) or can_overtake(shop)):
        # It keeps the jobs in one order, which here need not be best.
        phases.run(search, 0.3)
        search = general
    if timetabling_share and search in (general, "timetabling"):
        left = request.budget.remaining
        phases.run("timetabling", timetabling_share)
        # It gives up at once if it finds no place for some job.
        has_failed = request.budget.remaining > left / 2 or phases.proposal().algorithm == rule
        if timetabling_share == 1 and phases.is_feasible and not has_failed:
            return phases.proposal()
        search = general
    suits_engine = _SMALL < size <= _FOR_THE_ENGINE_PER_SECOND * seconds
    # Annealing's list may not hold the plan that has set the caps, but the engine's priorities do.
    suits_engine |= bool(request.caps)
    if search == "annealing" and reinserts:
        phases.run(search, 0.15)
        search = "reinsertion"
    if search == "annealing" and suits_engine and has_stores and phases.takes("priority-search"):
        phases.run("priority-search", 0.7)
    if shares_crews and search == "annealing" and request.objective == "makespan":
        # Annealing's list cannot fill a crew's idle time behind it, which this search then does.
        phases.run(search, 0.6)
        search = "forward-backward"
    phases.run(search)
    if is_small and phases.lacks_kernels:
        phases.run("cp-sat")
    return phases.proposal()


def _timetabling_share(shop: Shop, request: Request) -> float:
    """Return the share of the time for placing whole jobs. A general search has the rest."""
    size = len(shop.operations)
    no_wait = sum(len(job.operations) for job in shop.jobs if job.no_wait) / size
    # Annealing saves more setups, but under caps its list may not hold the plan that has set them.
    if request.objective == "total_setup" and not request.caps:
        return 0
    if Feature.FINITE_STORES in features_of(shop) and no_wait < _ALL_BUT_FEW_NO_WAIT:
        # It counts on no place in a store, which is too cautious for the jobs that can wait.
        is_good_start = request.objective == "makespan" or size <= _LARGEST_FOR_A_CAUTIOUS_START
        return 0.5 if is_good_start and no_wait >= _MUCH_NO_WAIT else 0
    return 1 if no_wait >= _MUCH_NO_WAIT else 0.4 if no_wait >= _SOME_NO_WAIT else 0
