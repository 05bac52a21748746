"""Annealing on the order of a uniform hybrid line, with each half decoded from its own end.

A stage's machines work or wait, so the makespan is at least its load and its idle time, shared
among them. Most of that idle time falls at the two ends of the schedule. Decoding is precise only
at the end where it starts: further on, any change of the order upsets all that was fitted. So the
first half of the order is decoded forward and the second backward, and their idle times add up.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simfactory.compiled.kernels import kernel
from simfactory.compiled.lanes import WIDTH
from simfactory.compiled.rng import Rng, below, uniform
from simfactory.model.records import aligned
from simfactory.model.trace import Ints
from simfactory.optimizers.special.iterated_greedy.hybrid import Hybrid
from simfactory.optimizers.special.iterated_greedy.moves import Order, shift, whole
from simfactory.optimizers.special.iterated_greedy.neighbours import (
    Neighbours,
    decode_lanes,
    new_neighbours,
    spell_out,
)

# Jobs of the other half that a half is decoded with, since they would fill its last gaps.
_OVERLAP = 2
# What a step changes is side 0, the front, or side 1, the back, or both.
_BOTH = 2
# Shares: of the steps that move jobs between the halves, of shifts among the moves, and of moves
# that pick a job near an end.
_ACROSS, _SHIFTS, _AT_END = 0.2, 0.3, 0.15
_LONGEST_SHIFT = 10


class Halves(NamedTuple):
    """One thread's order and workspace."""

    sides: tuple[Neighbours, Neighbours]
    orders: Order
    """By side: the order, and its reverse."""
    idle: Ints
    """By side and stage."""
    load: Ints
    machines: Ints
    span: NDArray[np.float64]
    """By stage, its load and idle time for each machine."""
    rng: Rng


def new_halves(line: Hybrid, order: Order, rng: Rng) -> Halves:
    machines = np.diff(line.first_machine)
    orders = aligned((2, len(order)), np.int64)
    orders[:] = order, order[::-1]
    sides = new_neighbours(line), new_neighbours(line.mirrored())
    idle, span = aligned((2, len(machines)), np.int64), aligned(machines.shape, np.float64)
    return Halves(sides, orders, idle, line.stage_times.sum(axis=0), machines, span, rng)


def estimate(halves: Halves) -> float:
    """Return the makespan that the order would have if its halves met without a loss."""
    return float(((halves.load + halves.idle.sum(axis=0)) / halves.machines).max())


@kernel(allocates=False)
def anneal_order(halves: Halves, steps: int, temperature: float, softness: float) -> None:
    """Each step tries a move in every lane. The first only finds the order's own value."""
    front, rng, current = halves.sides[0], halves.rng, math.inf
    for step in range(steps + 1):
        changed = _BOTH if step == 0 or uniform(rng) < _ACROSS else below(rng, 2)
        _draw_moves(halves, changed, step > 0)
        for side in range(2):
            if changed != 1 - side:
                near, jobs = halves.sides[side], halves.orders.shape[1]
                counted = (jobs + side) // 2
                spell_out(near, halves.orders[side], counted + _OVERLAP)
                decode_lanes(near, counted + _OVERLAP, counted)
        chosen, least, value = -1, current, current
        for lane in range(WIDTH):
            if step == 0 or front.source[lane] != front.target[lane]:
                allowance = -temperature * math.log(1.0 - uniform(rng))
                its = _value(halves, changed, lane, softness, least + allowance)
                if its - allowance < least:
                    chosen, least, value = lane, its - allowance, its
        if chosen >= 0:
            current = value
            _make_move(halves, changed, chosen)


@kernel(allocates=False)
def _draw_moves(halves: Halves, changed: int, moves: bool) -> None:
    rng, last = halves.rng, halves.orders.shape[1] - 1
    reach = last + 1 if changed == _BOTH else (last + 1) // 2 - _OVERLAP
    near_side = below(rng, 2) if changed == _BOTH else changed
    near, far = halves.sides[near_side], halves.sides[1 - near_side]
    for lane in range(WIDTH):
        source, target = below(rng, reach), below(rng, reach)
        if uniform(rng) < _AT_END:
            source = int(reach * uniform(rng) ** 2 / 2)
        is_swap = uniform(rng) >= _SHIFTS
        if not is_swap:
            target = source + below(rng, 2 * _LONGEST_SHIFT + 1) - _LONGEST_SHIFT
            target = min(max(target, 0), reach - 1)
        target = target if moves else source
        near.source[lane], near.target[lane] = source, target
        far.source[lane], far.target[lane] = last - source, last - target
        near.is_swap[lane] = far.is_swap[lane] = is_swap


@kernel(allocates=False)
def _idle(halves: Halves, changed: int, lane: int, side: int, stage: int) -> int:
    if changed == 1 - side:
        return int(halves.idle[side, stage])
    near = halves.sides[side]
    return int(near.idle[len(near.idle) - 1 - stage if side else stage, lane] >> near.job_bits)


@kernel(allocates=False)
def _value(halves: Halves, changed: int, lane: int, softness: float, limit: float) -> float:
    """Return a soft maximum of the stages' spans, or infinity if one is beyond the limit."""
    span, longest, total = halves.span, 0.0, 0.0
    for stage in range(len(span)):
        spent = halves.load[stage]
        for side in range(2):
            spent += _idle(halves, changed, lane, side, stage)
        span[stage] = spent / halves.machines[stage]
        longest = max(longest, span[stage])
    if longest > limit:
        return math.inf
    for stage in range(len(span)):
        total += math.exp((span[stage] - longest) / softness)
    return longest + softness * math.log(total)


@kernel(allocates=False)
def _make_move(halves: Halves, changed: int, lane: int) -> None:
    for side in range(2):
        near, order = halves.sides[side], halves.orders[side]
        source, target = whole(near.source[lane]), whole(near.target[lane])
        if near.is_swap[lane]:
            order[source], order[target] = order[target], order[source]
        else:
            shift(order, source, target)
        for stage in range(len(halves.load)):
            halves.idle[side, stage] = _idle(halves, changed, lane, side, stage)
