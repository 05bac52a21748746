"""Moves on a hybrid line. Each lane holds a neighbour of the order, and decodes it in full."""

from typing import NamedTuple

import numpy as np

from simfactory.compiled.kernels import kernel
from simfactory.compiled.lanes import (
    WIDTH,
    Numbers,
    gather,
    load,
    maximum,
    minimum,
    spread,
    store,
    where,
)
from simfactory.compiled.rng import Rng, below
from simfactory.model.records import aligned
from simfactory.optimizers.special.iterated_greedy.hybrid import (
    Hybrid,
    Loading,
    decode,
    new_loading,
)
from simfactory.optimizers.special.iterated_greedy.moves import (
    Order,
    best_lane,
    narrowest,
    new_lanes,
)

_SWAPS = 24
_LANES_PER_END = 5
_END_JOBS = 12


class Neighbours(NamedTuple):
    """A line and one thread's workspace. A key is a time with a job in its lowest bits."""

    line: Hybrid
    loading: Loading
    job_bits: int
    work: Numbers
    """By stage and job, as keys."""
    release: Numbers
    """By job, as keys."""
    queue: Numbers
    """By position, the keys of the arrivals at a stage."""
    busy: Numbers
    """The keys of the operations that a stage's machines did last, earliest end first."""
    keys: Numbers
    candidate: Order
    idle: Numbers
    """By stage, as a key, how long its machines have waited for their first operations."""
    source: Numbers
    target: Numbers
    is_swap: Numbers
    value: Numbers
    tie: Numbers
    """Among equal makespans, the sum of the times at which all machines are done decides."""


def new_neighbours(line: Hybrid) -> Neighbours:
    jobs, times = len(line.time), line.stage_times
    job_bits = jobs.bit_length()
    horizon = int(times.sum() + line.release.max() + line.opens.max())
    kind = narrowest((horizon + 1) * len(line.opens) << job_bits, np.int32)
    return Neighbours(
        line,
        new_loading(line),
        job_bits,
        np.array(times.T << job_bits | np.arange(jobs), kind, order="C"),
        np.array(line.release << job_bits | np.arange(jobs), kind),
        new_lanes(kind, jobs),
        new_lanes(kind, len(line.opens)),
        aligned((jobs,), kind),
        aligned((jobs,), np.int64),
        new_lanes(kind, len(times.T)),
        *(new_lanes(kind) for _ in range(5)),
    )


@kernel(allocates=False)
def relocate(near: Neighbours, order: Order, picks: Order, is_new: bool, rng: Rng) -> int:
    """Make the best of some moves of the jobs at the picked positions, and return the makespan."""
    size = len(order)
    _draw_moves(near, size, picks, is_new, rng)
    spell_out(near, order, size)
    if near.line.is_uniform:
        decode_lanes(near, size, size)
    else:
        for lane in range(WIDTH):
            _read_lane(near, lane, near.candidate[:size])
            near.value[lane] = decode(near.line, near.candidate[:size], near.loading)
    lane = best_lane(near.value, near.tie)
    spell_out(near, order, size)
    _read_lane(near, lane, order)
    return int(near.value[lane])


@kernel(allocates=False)
def _draw_moves(near: Neighbours, size: int, picks: Order, is_new: bool, rng: Rng) -> None:
    """A new job tries positions all along the order. Otherwise the last lane changes nothing."""
    for lane in range(WIDTH):
        source, target = picks[lane % len(picks)], below(rng, size)
        if is_new:
            target = (lane * size + target) // WIDTH
        elif lane == WIDTH - 1:
            target = source
        elif lane % _LANES_PER_END == 0:
            # The first and last jobs decide how long the bottleneck stands idle.
            source = below(rng, min(size, _END_JOBS))
            source = size - 1 - source if below(rng, 2) else source
        near.source[lane], near.target[lane], near.tie[lane] = source, target, 0
        near.is_swap[lane] = not is_new and lane < _SWAPS


@kernel(allocates=False)
def spell_out(near: Neighbours, order: Order, size: int) -> None:
    """Fill the queue with the first jobs of the order that each lane's move gives."""
    keys, last = near.keys, len(order) - 1
    for position in range(last + 1):
        keys[position] = near.release[order[position]]
    source, target = load(near.source, 0), load(near.target, 0)
    moved, displaced = gather(keys, 0, source), gather(keys, 0, target)
    is_shift, is_swap = load(near.is_swap, 0) == 0, load(near.is_swap, 0) == 1
    for position in range(size):
        moves_up = is_shift & (source < position + 1) & (position < target)
        moves_down = is_shift & (target < position) & (position - 1 < source)
        key = where(moves_up, spread(keys, min(position + 1, last)), spread(keys, position))
        key = where(moves_down, spread(keys, max(position - 1, 0)), key)
        key = where(is_swap & (source == position), displaced, key)
        store(near.queue, position, where(target == position, moved, key))


@kernel(allocates=False)
def _read_lane(near: Neighbours, lane: int, order: Order) -> None:
    for position in range(len(order)):
        order[position] = near.queue[position, lane] & (1 << near.job_bits) - 1


@kernel(allocates=False)
def decode_lanes(near: Neighbours, size: int, counted: int) -> None:
    """Decode on a uniform line, without a sort: machines come free in the order of their ends,
    so the jobs that they give up are the next stage's queue.

    A stage's idle time is that before its first ``counted`` operations.
    """
    queue, busy, first_machine = near.queue, near.busy, near.line.first_machine
    job_mask, zero = (1 << near.job_bits) - 1, load(near.tie, 0) & 0
    tie = zero
    for stage in range(len(near.work)):
        machines = min(size, first_machine[stage + 1] - first_machine[stage])
        for slot in range(machines):
            store(busy, slot, zero)
        idle = zero
        for position in range(size):
            arrival, freed = load(queue, position), load(busy, 0)
            if position >= machines:
                store(queue, position - machines, freed)
            start = maximum(arrival, freed) & ~job_mask
            if position < counted:
                idle = idle + start - (freed & ~job_mask)
            end = start + gather(near.work, stage, arrival & job_mask)
            for slot in range(1, machines):
                other = load(busy, slot)
                store(busy, slot - 1, minimum(end, other))
                end = maximum(end, other)
            store(busy, machines - 1, end)
        store(near.idle, stage, idle)
        for slot in range(machines):
            store(queue, size - machines + slot, load(busy, slot))
            tie = tie + (load(busy, slot) & ~job_mask)
    store(near.tie, 0, tie)
    for lane in range(WIDTH):
        near.value[lane] = queue[size - 1, lane] >> near.job_bits
