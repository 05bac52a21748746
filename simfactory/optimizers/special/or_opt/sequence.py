"""Annealing on the order of the jobs, for objectives that depend on when each one starts.

A move makes two blocks of jobs change places. Sums along the order give a lower bound on its cost
in constant time, and only a move that passes this test is timed job by job.
"""

from typing import NamedTuple

import numpy as np

from simfactory.compiled.kernels import kernel
from simfactory.compiled.rng import Rng, below, uniform
from simfactory.model.records import record
from simfactory.model.shop import NEVER
from simfactory.model.trace import Ints
from simfactory.optimizers.special.no_wait.goal import COUNT, LARGEST, Goal

Cuts = tuple[int, int, int, int]
"""Rising positions. The block between the first two changes places with that between the last."""

_ADAPTATION = 0.01
_COLDEST = 1e-6


class Timing(NamedTuple):
    delays: Ints
    release: Ints
    goal: Goal


class Status:
    moves: int
    work: int
    best_cost: int
    critical: int
    """The position of the largest cost."""
    temperature: float
    acceptance: float
    """The share of worsening moves to accept. The temperature adapts to it."""
    length_weight: float
    """What a tick of the tour's length counts beside the cost, to guide it across plateaus."""


class Chain(NamedTuple):
    """One thread's search. Position 0 holds the origin, and running sums include their own."""

    status: Status
    rng: Rng
    neighbours: Ints
    order: Ints
    place: Ints
    start: Ints
    path: Ints
    """The sum of delays: the start if no job waited for its release."""
    cost: Ints
    cost_after: Ints
    late_weight: Ints
    late_sum: Ints
    """Over the late jobs, weight times the lateness that ``path`` would give."""
    best: Ints
    spare: Ints


def new_chain(timing: Timing, neighbours: Ints, order: Ints, rng: Rng) -> Chain:
    status, order = record(Status), np.append(len(order), order)
    status.best_cost, status.temperature = NEVER, 1.0
    place, start, path, cost, after, weight, late, best, spare = np.zeros((9, len(order)), np.int64)
    cost[0] = after[-1] = -NEVER if timing.goal.kind == LARGEST else 0
    chain = Chain(
        status, rng, neighbours, order, place, start, path, cost, after, weight, late, best, spare
    )
    retime(timing, chain, 0)
    return chain


@kernel(allocates=False)
def _cost_of(goal: Goal, job: int, start: int) -> int:
    lateness = int(start - goal.latest[job])
    if goal.kind == LARGEST:
        return lateness
    return int(lateness > 0 if goal.kind == COUNT else goal.weight[job] * max(lateness, 0))


@kernel(allocates=False)
def _joined(goal: Goal, cost: int, other: int) -> int:
    return max(cost, other) if goal.kind == LARGEST else cost + other


@kernel(allocates=False)
def retime(timing: Timing, chain: Chain, unchanged: int) -> None:
    """Bring the sums up to date behind a position, and keep the order if it is the best."""
    goal, order, status = timing.goal, chain.order, chain.status
    for at in range(unchanged + 1, len(order)):
        job, delay = order[at], timing.delays[order[at - 1], order[at]]
        start = max(chain.start[at - 1] + delay, timing.release[job])
        path = chain.path[at - 1] + delay
        chain.place[job], chain.start[at], chain.path[at] = at, start, path
        chain.cost[at] = _joined(goal, chain.cost[at - 1], _cost_of(goal, job, start))
        weight = goal.weight[job] * (start > goal.latest[job])
        chain.late_weight[at] = chain.late_weight[at - 1] + weight
        chain.late_sum[at] = chain.late_sum[at - 1] + weight * (path - goal.latest[job])
    for at in range(len(order) - 1, 0, -1):
        own = _cost_of(goal, order[at], chain.start[at])
        chain.cost_after[at - 1] = _joined(goal, chain.cost_after[at], own)
        status.critical = at if own == chain.cost[-1] else status.critical
    if chain.cost[-1] < status.best_cost:
        status.best_cost = chain.cost[-1]
        for at, job in enumerate(order):
            chain.best[at] = job
    status.work += 2 * len(order)


@kernel(allocates=False)
def anneal(timing: Timing, chain: Chain, last_move: int, work: int) -> None:
    """Try moves until the one of that number is done or the work is spent."""
    status = chain.status
    status.work = 0
    while status.work < work and status.moves < last_move:
        status.moves += 1
        status.work += 20
        cuts = _draw(chain)
        if cuts[0] == cuts[1] or cuts[2] == cuts[3]:
            continue
        drift = status.length_weight * _added_length(timing, chain, cuts)
        allowed = -status.temperature * np.log(1 - uniform(chain.rng))
        limit = chain.cost[-1] + int(np.floor(min(allowed - drift, NEVER)))
        cost = cost_at_least(timing, chain, cuts)
        if cost <= limit:
            cost = cost_of_move(timing, chain, cuts, limit)
        if cost > limit:
            status.temperature *= 1 + _ADAPTATION * status.acceptance
            continue
        if cost - chain.cost[-1] + drift > 0:
            status.temperature = max(_COLDEST, status.temperature * (1 - _ADAPTATION))
        _apply(chain, cuts)
        retime(timing, chain, cuts[0])


@kernel(allocates=False)
def _draw(chain: Chain) -> Cuts:
    """Return a move that makes a promising arc, or else one that stays near where it begins."""
    rng, nodes, width = chain.rng, len(chain.order), chain.neighbours.shape[1]
    one, kind = below(rng, nodes), below(rng, 16)
    if kind & 1:
        other = chain.place[chain.neighbours[chain.order[one], below(rng, width)]] - 1
    else:
        reach = 1 + below(rng, min(nodes, 4 << 3 * below(rng, 4)))
        other = one + reach if below(rng, 2) else one - reach
    other, size = other % nodes, 1 + int(uniform(rng) ** 3 * 6)
    if kind < 4:
        first, last = min(one, other), max(one, other)
        middle = min(first + 1 + below(rng, size), last)
        return first, middle, last, min(last + size, nodes - 1)
    if kind < 8:
        third = chain.place[chain.neighbours[chain.order[other], below(rng, width)]] - 1
    else:
        third = other + size if kind < 12 else one - size
    third %= nodes
    first, last = min(one, other, third), max(one, other, third)
    middle = one + other + third - first - last
    return first, middle, middle, last


@kernel(allocates=False)
def _pieces(chain: Chain, cuts: Cuts) -> tuple[tuple[int, int], ...]:
    """Return, in their new order, each piece's last position and the one before its first."""
    first, second, third, fourth = cuts
    return (third, fourth), (second, third), (first, second), (fourth, len(chain.order) - 1)


@kernel(allocates=False)
def _added_length(timing: Timing, chain: Chain, cuts: Cuts) -> int:
    order, origin = chain.order, chain.order[0]
    leader, length = order[cuts[0]], chain.path[cuts[0]]
    for before, last in _pieces(chain, cuts):
        if before < last:
            length += timing.delays[leader, order[before + 1]]
            leader, length = order[last], length + chain.path[last] - chain.path[before + 1]
    length += timing.delays[leader, origin]
    return int(length - chain.path[-1] - timing.delays[order[-1], origin])


@kernel(allocates=False)
def cost_at_least(timing: Timing, chain: Chain, cuts: Cuts) -> int:
    """Bound a move's cost from below, as if no job inside a piece waited for its release."""
    goal, order, path, critical = timing.goal, chain.order, chain.path, chain.status.critical
    leader, start, cost = order[cuts[0]], chain.start[cuts[0]], chain.cost[cuts[0]]
    for before, last in _pieces(chain, cuts):
        if before == last:
            continue
        job = order[before + 1]
        start = max(start + timing.delays[leader, job], timing.release[job])
        offset, is_no_earlier = start - path[before + 1], start >= chain.start[before + 1]
        leader = order[last]
        start = max(offset + path[last], chain.start[last] * is_no_earlier, timing.release[leader])
        if goal.kind == LARGEST:
            cost = max(cost, _cost_of(goal, leader, start))
            if before < critical <= last:
                its_start = max(offset + path[critical], chain.start[critical] * is_no_earlier)
                cost = max(cost, _cost_of(goal, order[critical], its_start))
            continue
        least = (chain.cost[last] - chain.cost[before]) * is_no_earlier
        if goal.kind != COUNT:
            weight = chain.late_weight[last] - chain.late_weight[before]
            least = max(least, weight * offset + chain.late_sum[last] - chain.late_sum[before])
        cost += least
    return int(cost)


@kernel(allocates=False)
def cost_of_move(timing: Timing, chain: Chain, cuts: Cuts, limit: int) -> int:
    """Return the cost after a move, or any cost above the limit once that is passed."""
    goal, order = timing.goal, chain.order
    leader, start, cost = order[cuts[0]], chain.start[cuts[0]], int(chain.cost[cuts[0]])
    for before, last in _pieces(chain, cuts):
        for at in range(before + 1, last + 1):
            start = max(start + timing.delays[leader, order[at]], timing.release[order[at]])
            leader = order[at]
            cost = _joined(goal, cost, _cost_of(goal, leader, start))
            chain.status.work += 1
            if cost > limit:
                return cost
            if at > cuts[3] and start >= chain.start[at]:
                with_rest = _joined(goal, cost, chain.cost_after[at])
                if start == chain.start[at] or with_rest > limit:
                    return with_rest
    return cost


@kernel(allocates=False)
def _apply(chain: Chain, cuts: Cuts) -> None:
    filled = cuts[0]
    for before, last in _pieces(chain, cuts)[:3]:
        for at in range(before + 1, last + 1):
            filled += 1
            chain.spare[filled] = chain.order[at]
    for at in range(cuts[0] + 1, filled + 1):
        chain.order[at] = chain.spare[at]
