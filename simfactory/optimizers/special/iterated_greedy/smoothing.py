"""Annealing on the full graph of a hybrid line, under a smooth makespan.

A path through the schedule's graph has the weight exp(length / softness), and the search lowers
the sum of all these weights. Unlike the makespan, that sum rewards a shorter path even while
others are as long. It factors like heads and tails, with + for max and * for +, so a move within
a stage changes it by a few products.

A sweep takes the operations off each machine's chain and links them in reverse. Their weights
then hold the paths behind them, which is what the next sweep, against time, has ahead.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simfactory.compiled.kernels import kernel
from simfactory.compiled.rng import Rng, below
from simfactory.compiled.routines import spliced
from simfactory.model.distribution import Floats
from simfactory.model.trace import Ints

Nodes = NDArray[np.uint32]

FORWARD, BACKWARD = 0, 1
UNIT = 1e-130
"""The weight of an empty path. It is small, to leave room for long ones."""
NOISES = 2048

_STAY, _DEFER, _CROSS, _GIVE, _TAKE, _TRADE = range(6)


class Graph(NamedTuple):
    """The nodes are the operations, the finish, a void, the releases and the machines' openings."""

    first_machine: Ints
    """By stage, with one more item to end the last."""
    visits: Ints
    """By stage, the number of its operations."""
    is_alike: NDArray[np.bool_]
    """By stage, whether its machines could exchange all their work."""
    time: Ints
    """By operation and machine of its stage."""
    before: Nodes
    """By direction and operation, the node that its job comes from."""
    origin: Nodes
    """By direction and machine, the node that its chain comes from."""
    noise: Floats
    """Gumbel numbers: with these added, the best move is a draw by the Boltzmann weights."""


class Chains(NamedTuple):
    """One thread's schedule."""

    front: Nodes
    """By machine, the first node that the sweep has yet to pass."""
    link: Nodes
    """By operation, the next node on its machine."""
    factor: Floats
    """exp(time / softness); infinite on a machine that is not for the operation."""
    weight: Floats
    """By node, of the paths that lead from it, or to it once the sweep has passed."""
    passed: Nodes
    """By machine, the last node that the sweep has passed."""
    end: Ints
    """By node, the real time, as of the last sweep forward."""
    rng: Rng


@kernel(allocates=False)
def sweep(graph: Graph, chains: Chains, direction: int, tolerance: float) -> None:
    """Pass all operations, with a move at each. A negative tolerance only finds the weights."""
    stages, operations = len(graph.visits), len(chains.link)
    front, link, weight, passed = chains.front, chains.link, chains.weight, chains.passed
    before, end = graph.before[direction], chains.end
    for turn in range(stages):
        stage = turn if direction == FORWARD else stages - 1 - turn
        first, last = graph.first_machine[stage], graph.first_machine[stage + 1]
        for machine in range(first, last):
            passed[machine] = graph.origin[direction, machine]
        draw = below(chains.rng, NOISES)
        for _ in range(graph.visits[stage]):
            machine, urgency = first, -1.0
            for other in range(first, last):
                # Whatever the weights have come to, only a machine with work may be chosen.
                its = weight[front[other]] if weight[front[other]] > 0 else 0.0
                its = its if front[other] < operations else -1.0
                machine, urgency = other if its > urgency else machine, max(its, urgency)
            if tolerance >= 0:
                draw = (draw + 4 * (last - first) + 3) % NOISES
                machine = _move(graph, chains, direction, stage, machine, tolerance, draw)
            node, previous = front[machine], passed[machine]
            front[machine], link[node], passed[machine] = link[node], previous, node
            factor = chains.factor[node, machine - first]
            weight[node] = (weight[previous] + weight[before[node]]) * factor
            if direction == FORWARD:
                end[node] = (
                    max(end[previous], end[before[node]]) + graph.time[node, machine - first]
                )
        for machine in range(first, last):
            front[machine] = passed[machine]


@kernel(allocates=False)
def anneal(
    graph: Graph, chains: Chains, heat: float, iterations: int, record: int
) -> tuple[int, float]:
    """After a sweep forward, sweep back and forth until the makespan is below the record.

    Returns the iterations made, and the weight of all paths.
    """
    finish, made = len(chains.link), 0
    while True:
        total, makespan = 0.0, 0
        for node in range(finish):
            if graph.before[BACKWARD, node] == finish:
                total += chains.weight[node] * UNIT
                makespan = max(makespan, chains.end[node])
        if made == iterations or (made and makespan < record):
            return made, total
        for direction in range(BACKWARD, FORWARD - 1, -1):
            sweep(graph, chains, direction, heat * total)
        made += 1


# A call for every operation would cost as much as the move.
@spliced
def _move(
    graph: Graph, chains: Chains, direction: int, stage: int, own: int, tolerance: float, draw: int
) -> int:
    """Draw a move at the front of a machine, and make it. Returns a machine that has work left.

    An operation between the weights ``behind`` and ``ahead`` of its machine lies on paths of
    weight (behind + inflow) * factor * (ahead + outflow). The flows come from its job.
    """
    front, link, weight, factor = chains.front, chains.link, chains.weight, chains.factor
    before, after, noise = graph.before[direction], graph.before[1 - direction], graph.noise
    first, operations = graph.first_machine[stage], len(link)
    node = front[own]
    second, inflow, outflow = link[node], weight[before[node]], weight[after[node]]
    behind, ahead = weight[chains.passed[own]], weight[second]
    present = (behind + inflow) * weight[node]
    best, kind, partner = -tolerance * noise[draw], _STAY, own
    if second < operations:
        deferred = (weight[link[second]] + outflow) * factor[node, own - first]
        advanced = (deferred + weight[after[second]]) * factor[second, own - first]
        its_inflow = weight[before[second]]
        change = behind * advanced + its_inflow * (advanced - ahead) + inflow * deferred - present
        score = change - tolerance * noise[draw + 1]
        if score < best:
            best, kind = score, _DEFER
    for machine in range(first, graph.first_machine[stage + 1]):
        if machine == own:
            continue
        draw += 4
        other, its_behind = front[machine], weight[chains.passed[machine]]
        change = (behind - its_behind) * (weight[other] - weight[node])
        score = change - tolerance * noise[draw]
        if score < best and graph.is_alike[stage]:
            best, kind, partner = score, _CROSS, machine
        given = (its_behind + inflow) * factor[node, machine - first]
        change = behind * ahead - present + given * (weight[other] + outflow)
        score = change - its_behind * weight[other] - tolerance * noise[draw + 1]
        if score < best:
            best, kind, partner = score, _GIVE, machine
        if other >= operations:
            continue
        its_inflow, its_outflow = weight[before[other]], weight[after[other]]
        its_ahead, its_present = weight[link[other]], (its_behind + its_inflow) * weight[other]
        taken = (behind + its_inflow) * factor[other, own - first]
        change = its_behind * its_ahead - its_present + taken * (weight[node] + its_outflow)
        score = change - behind * weight[node] - tolerance * noise[draw + 2]
        if score < best:
            best, kind, partner = score, _TAKE, machine
        change = taken * (ahead + its_outflow) + given * (its_ahead + outflow)
        score = change - present - its_present - tolerance * noise[draw + 3]
        if score < best:
            best, kind, partner = score, _TRADE, machine

    other = second if kind == _DEFER else front[partner]
    if kind == _CROSS:
        front[own], front[partner] = other, node
    elif kind != _STAY:
        # All other moves take the node, the other or both off a front, and put them on a front.
        gives, takes = kind != _TAKE, kind != _GIVE
        if gives:
            front[own] = second
        if takes:
            front[partner] = link[other]
        if gives:
            ahead, link[node], front[partner] = weight[front[partner]], front[partner], node
            weight[node] = (ahead + outflow) * factor[node, partner - first]
        if takes:
            ahead, link[other], front[own] = weight[front[own]], front[own], other
            weight[other] = (ahead + weight[after[other]]) * factor[other, own - first]
    return own if front[own] < operations else partner
