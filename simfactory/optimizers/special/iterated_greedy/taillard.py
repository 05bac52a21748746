"""Taillard's acceleration: all insertions of a job for the price of three evaluations.

Each lane takes another job out of the order, so one pass tries every move of `WIDTH` jobs.
It serves the makespan and the maximum lateness of serial lines without setups or finite stores.
"""

from typing import NamedTuple

import numpy as np

from simfactory.compiled.kernels import kernel
from simfactory.compiled.lanes import (
    WIDTH,
    Numbers,
    gather,
    load,
    maximum,
    spread,
    store,
    where,
)
from simfactory.compiled.rng import Rng
from simfactory.optimizers.special.iterated_greedy.moves import (
    Order,
    best_lane,
    narrowest,
    new_lanes,
    shift,
    whole,
)
from simfactory.optimizers.special.iterated_greedy.serial import Serial

_WORST_TIE = 2**16 - 1


class Taillard(NamedTuple):
    """A line and one thread's workspace. The value is the latest end plus delivery."""

    time: Numbers
    by_machine: Numbers
    """``time``, transposed."""
    release: Numbers
    delivery: Numbers
    opens: Numbers
    offset: int
    """What the deliveries add to the objective."""
    tail: Numbers
    """By position and machine, the longest path from the start of an operation to the end."""
    released: Numbers
    """By position, the longest path that begins with the release of a job from there on."""
    head: Numbers
    """By machine, when it has done the jobs before the position in hand."""
    own_time: Numbers
    """By machine, for the job that the lane has taken out."""
    job: Numbers
    source: Numbers
    target: Numbers
    value: Numbers
    tie: Numbers


def new_taillard(line: Serial, dues: list[int | None] | None) -> Taillard:
    """With due dates the value is the maximum lateness, and without them the makespan."""
    jobs, machines = line.time.shape
    delivery, offset = [0] * jobs, 0
    if dues:
        # A job that is due a whole horizon after the first can never be the latest.
        offset = min(due for due in dues if due is not None) + line.horizon
        delivery = [0 if due is None else max(0, offset - due) for due in dues]
    kind = narrowest(max(jobs, line.horizon + max(delivery)), np.uint16, np.int32)
    given = (line.time, line.time.T, line.release, delivery, line.opens)
    time, by_machine, release, deliveries, opens = (np.array(a, kind, order="C") for a in given)
    return Taillard(
        time,
        by_machine,
        release,
        deliveries,
        opens,
        offset,
        new_lanes(kind, jobs, machines),
        new_lanes(kind, jobs),
        new_lanes(kind, machines),
        new_lanes(kind, machines),
        *(new_lanes(kind) for _ in range(5)),
    )


@kernel(allocates=False)
def relocate(line: Taillard, order: Order, picks: Order, is_new: bool, rng: Rng) -> int:
    """Make the best move of a job at one of the picked positions, and return the value."""
    for lane in range(WIDTH):
        source = picks[lane if lane < len(picks) else 0]
        line.source[lane], line.job[lane] = source, order[source]
    _find_tails(line, order)
    _try_positions(line, order)
    lane = best_lane(line.value, line.tie)
    shift(order, whole(line.source[lane]), whole(line.target[lane]))
    return whole(line.value[lane]) - line.offset


@kernel(allocates=False)
def _find_tails(line: Taillard, order: Order) -> None:
    time, tail, last = line.time, line.tail, len(order) - 1
    source = load(line.source, 0)
    released = zero = source - source
    store(line.released, last, zero)
    for machine in range(len(line.opens)):
        store(tail, (last, machine), zero)
    for position in range(last - 1, -1, -1):
        # From the gap on, a lane sees the job of the next position.
        is_before, here, after = position < source, order[position], order[position + 1]
        path = where(is_before, spread(line.delivery, here), spread(line.delivery, after))
        for machine in range(len(line.opens) - 1, -1, -1):
            work = where(is_before, spread(time, (here, machine)), spread(time, (after, machine)))
            path = maximum(path, load(tail, (position + 1, machine))) + work
            store(tail, (position, machine), path)
        release = where(is_before, spread(line.release, here), spread(line.release, after))
        released = maximum(released, release + path)
        store(line.released, position, released)


@kernel(allocates=False)
def _try_positions(line: Taillard, order: Order) -> None:
    """Find each lane's best position. Of equals, it is where the job leaves the least idle time.

    Staying in place loses every tie. The sum of idle times may wrap, which only costs a tie.
    """
    time, head, last = line.time, line.head, len(order) - 1
    source, job = load(line.source, 0), load(line.job, 0)
    for machine in range(len(line.opens)):
        store(head, machine, spread(line.opens, machine))
        store(line.own_time, machine, gather(line.by_machine, machine, job))
    own_release, own_delivery = gather(line.release, 0, job), gather(line.delivery, 0, job)
    delivered = target = best = best_tie = zero = source - source
    for position in range(last + 1):
        is_before, here, after = position < source, order[position], order[min(position + 1, last)]
        end = where(is_before, spread(line.release, here), spread(line.release, after))
        idle = zero
        own_end, value = own_release, maximum(delivered, load(line.released, position))
        for machine in range(len(line.opens)):
            free = load(head, machine)
            own_start = maximum(own_end, free)
            idle = idle + (own_start - free)
            own_end = own_start + load(line.own_time, machine)
            value = maximum(value, own_end + load(line.tail, (position, machine)))
            work = where(is_before, spread(time, (here, machine)), spread(time, (after, machine)))
            end = maximum(end, free) + work
            store(head, machine, end)
        value = maximum(value, own_end + own_delivery)
        delivery = where(is_before, spread(line.delivery, here), spread(line.delivery, after))
        delivered = maximum(delivered, end + delivery)
        tie = where(source == position, _WORST_TIE, idle)
        if position == 0:
            best, best_tie = value, tie
        wins = (value < best) | ((value == best) & (tie < best_tie))
        best, best_tie = where(wins, value, best), where(wins, tie, best_tie)
        target = where(wins, position, target)
    store(line.value, 0, best)
    store(line.tie, 0, best_tie)
    store(line.target, 0, target)
