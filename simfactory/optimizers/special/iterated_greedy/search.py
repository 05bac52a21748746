"""The phases of a search, on a serial line and on a hybrid one."""

import numpy as np

from simfactory.compiled.rng import new_rng
from simfactory.model.plan import Plan
from simfactory.model.shop import Shop
from simfactory.optimizers.common.contract import Proposal, Record, Request
from simfactory.optimizers.common.cooling import Cooling
from simfactory.optimizers.common.warming import smallest_shop
from simfactory.optimizers.special.iterated_greedy.approaches import (
    hybrid_approaches,
    serial_approach,
)
from simfactory.optimizers.special.iterated_greedy.halves import anneal_order, estimate, new_halves
from simfactory.optimizers.special.iterated_greedy.hybrid import Hybrid, hybrid_of, hybrid_plan
from simfactory.optimizers.special.iterated_greedy.joining import (
    fit_halves,
    has_two_halves,
    joined_plan,
)
from simfactory.optimizers.special.iterated_greedy.moves import Order
from simfactory.optimizers.special.iterated_greedy.parameters import Parameters
from simfactory.optimizers.special.iterated_greedy.polishing import (
    GENTLE,
    THOROUGH,
    Polisher,
    graph_of,
    polish,
)
from simfactory.optimizers.special.iterated_greedy.serial import serial_of
from simfactory.optimizers.special.iterated_greedy.team import OnProgress, Team
from simfactory.optimizers.special.iterated_greedy.widening import (
    USUAL_SHARES,
    fits_profiles,
    load_kernels,
    suits_beam,
    widen,
)

_REGROUPINGS = (0.25, 0.5, 0.75)
# Where the halves follow, iterated greedy gets only this share of the time for job orders.
# That is enough for an easy line to meet its lower bound.
_WALK_BEFORE_HALVES = 0.13


def search_serial(
    shop: Shop, request: Request, parameters: Parameters, bound: int, on_progress: OnProgress
) -> Proposal:
    line, objective, budget = serial_of(shop), request.objective, request.budget
    approach = serial_approach(shop, line, objective)
    share = 0.0
    if suits_beam(line, objective):
        share = USUAL_SHARES[objective] if parameters.beam_share is None else parameters.beam_share
    team = Team([approach], request, parameters, on_progress)
    with budget.compiling():
        team.walkers[0].advance(0)
        if share:
            load_kernels(line, objective)
    team.bound = bound
    # On a long line NEH could use up the beams' time, and profile fitting gives the better start.
    for_neh = share / 4 if share and fits_profiles(line, objective) else 1 - share
    team.start(_entry_order(shop, request.incumbent), for_neh)
    width, is_best_order = widen(team, shop, line, request, share) if share else (0, False)
    if is_best_order:
        team.bound = team.leader.value
        # On up to three machines, some shortest schedule has one order throughout.
        if shop.scenario.same_order or (len(line.opens) <= 3 and not line.opens.any()):
            bound = team.bound
    _walk(team, 1.0)
    statistics = {"iterations": team.iterations, "beam_width": width}
    return Proposal(plan=team.plan(), value=team.leader.value, bound=bound, statistics=statistics)


def search_hybrid(
    shop: Shop,
    request: Request,
    parameters: Parameters,
    bound: int,
    on_progress: OnProgress,
    given: int | None,
) -> Proposal:
    """``given`` is the value of the request's incumbent."""
    line, budget = hybrid_of(shop), request.budget
    approaches, share = hybrid_approaches(shop, line), _graph_share(line, parameters)
    in_halves = share > 0 and has_two_halves(line)
    team = Team(approaches, request, parameters, on_progress)
    with budget.compiling():
        _compile_hybrid(team, line, with_graph=share > 0, in_halves=in_halves)
    team.bound = bound
    team.start(_entry_order(shop, request.incumbent), 1 - share)
    _walk(team, (1 - share) * (_WALK_BEFORE_HALVES if in_halves else 1))
    plan, value, iterations = team.plan(), team.leader.value, team.iterations
    is_forward = team.leader.approach is approaches[0]
    decoding = "forward" if is_forward else "backward"
    if request.incumbent and given is not None and given < value:
        plan, value = request.incumbent, given
    start, temperatures = plan, THOROUGH
    if in_halves and not team.is_done:
        cooling = Cooling(budget, iterations, 1 - share)
        order = team.leader.walk.best[:: 1 if is_forward else -1]
        halves = fit_halves(line, order, request, cooling, bound)
        iterations = cooling.iterations
        if estimate(halves) < value:
            start, decoding = joined_plan(shop, halves), "halves"
            temperatures = GENTLE._replace(aim=estimate(halves))
    if share and not team.is_done:
        cooling = Cooling(budget, iterations)
        best = polish(shop, line, start, temperatures, request, cooling, on_progress, bound)
        iterations = cooling.iterations
        if best.value < value:
            plan, value = best.plan(), best.value
    statistics: Record = {"iterations": iterations, "decoding": decoding}
    return Proposal(plan=plan, value=value, bound=bound, statistics=statistics)


def _graph_share(line: Hybrid, parameters: Parameters) -> float:
    if line.keeps_order:
        return 0.0
    usual = 0.42 if has_two_halves(line) else 0.75
    return usual if parameters.graph_share is None else parameters.graph_share


def _compile_hybrid(team: Team, real: Hybrid, *, with_graph: bool, in_halves: bool) -> None:
    team.walkers[0].advance(0)
    if in_halves:
        anneal_order(new_halves(real, np.arange(len(real.time)), new_rng(0)), 0, 0.0, 1.0)
    shop = smallest_shop()
    line = hybrid_of(shop)
    plan = hybrid_plan(shop, line, np.arange(len(shop.jobs)))
    if with_graph:
        Polisher(shop, line, graph_of(shop, line), plan, new_rng(0)).advance(1, 1.0, 0.0)


def _walk(team: Team, share: float) -> None:
    began = min(team.progress, share)
    for part in _REGROUPINGS:
        team.run_until(began + part * (share - began), share)
        if team.is_done:
            return
        team.regroup()
    team.run_until(share, share)


def _entry_order(shop: Shop, plan: Plan | None) -> Order | None:
    if plan is None:
        return None
    return np.array(list(dict.fromkeys(shop.operations[k].job for k in plan.order)), np.int64)
