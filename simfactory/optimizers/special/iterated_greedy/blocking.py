"""Taillard's acceleration on a line with finite stores, for moves of a job or a run of jobs.

With b places behind a machine, a job leaves it when its work is done and the job b + 1 positions
ahead has left the next machine. A job's *head* on a machine is that moment, and its *tail* the
longest path from there to the end. Each lane takes another run out of the order. The run's value at
a position is the longest path across the cut behind it, which a store lets jump up to b positions.

Runs matter here because jobs whose times interlock lose that fit when they move one by one.
"""

from typing import NamedTuple

from simfactory.compiled.kernels import kernel
from simfactory.compiled.lanes import (
    WIDTH,
    Lanes,
    Numbers,
    gather,
    load,
    maximum,
    spread,
    store,
    where,
)
from simfactory.compiled.rng import Rng, below
from simfactory.compiled.routines import inlined, routine
from simfactory.model.trace import Ints
from simfactory.optimizers.special.iterated_greedy.moves import (
    Order,
    best_lane,
    new_lanes,
    shift,
    whole,
)
from simfactory.optimizers.special.iterated_greedy.serial import Serial
from simfactory.optimizers.special.iterated_greedy.taillard import Taillard, new_taillard

_LONGEST_RUN = 4


class Blocking(NamedTuple):
    """A line and one thread's workspace."""

    line: Taillard
    """Its ``head`` holds, by machine, the longest path from the start of the job in hand."""
    places: Ints
    free: Numbers
    """By position and machine, the head of the job before. Only the latest rows are kept."""
    run_time: Numbers
    """By job of the lane's run and machine."""
    run_release: Numbers
    run_delivery: Numbers


def new_blocking(line: Serial, dues: list[int | None] | None) -> Blocking:
    plain, machines = new_taillard(line, dues), len(line.places)
    kind, rows = plain.time.dtype, 1 << (line.largest_store + _LONGEST_RUN).bit_length()
    return Blocking(
        plain,
        line.places,
        new_lanes(kind, rows, machines),
        new_lanes(kind, _LONGEST_RUN, machines),
        new_lanes(kind, _LONGEST_RUN),
        new_lanes(kind, _LONGEST_RUN),
    )


@kernel(allocates=False)
def relocate(blocking: Blocking, order: Order, picks: Order, is_new: bool, rng: Rng) -> int:
    """Make the best move of a run from one of the picked positions, and return the value."""
    length = 1 if is_new or below(rng, 2) else 2 + below(rng, _LONGEST_RUN - 1)
    return move_run(blocking, order, picks, min(length, len(order)))


@kernel(allocates=False)
def move_run(blocking: Blocking, order: Order, picks: Order, length: int) -> int:
    line = blocking.line
    for lane in range(WIDTH):
        line.source[lane] = min(picks[lane if lane < len(picks) else 0], len(order) - length)
    for member in range(length):
        for lane in range(WIDTH):
            line.job[lane] = order[line.source[lane] + member]
        job = load(line.job, 0)
        store(blocking.run_release, member, gather(line.release, 0, job))
        store(blocking.run_delivery, member, gather(line.delivery, 0, job))
        for machine in range(len(line.opens)):
            store(blocking.run_time, (member, machine), gather(line.by_machine, machine, job))
    _find_tails(blocking, order, length)
    _try_positions(blocking, order, length)
    lane = best_lane(line.value, line.tie)
    source, target = whole(line.source[lane]), whole(line.target[lane])
    for step in range(length):
        member = step if target < source else length - 1 - step
        shift(order, source + member, target + member)
    return whole(line.value[lane]) - line.offset


@routine
def _find_tails(blocking: Blocking, order: Order, length: int) -> None:
    line, places, count = blocking.line, blocking.places, len(order) - length
    time, tail, from_start = line.time, line.tail, line.head
    source = load(line.source, 0)
    released = zero = source - source
    store(line.released, count, zero)
    for machine in range(len(places)):
        store(from_start, machine, zero)
    for position in range(count - 1, -1, -1):
        # From the gap on, a lane sees the job that lies a run further on.
        is_before, here, after = position < source, order[position], order[position + length]
        path = where(is_before, spread(line.delivery, here), spread(line.delivery, after))
        for machine in range(len(places) - 1, -1, -1):
            others = load(from_start, machine)
            if machine and position + 1 + places[machine - 1] < count:
                waiting = position + 1 + places[machine - 1]
                others = maximum(others, load(tail, (waiting, machine - 1)))
            path = maximum(path, others)
            store(tail, (position, machine), path)
            work = where(is_before, spread(time, (here, machine)), spread(time, (after, machine)))
            path = path + work
            store(from_start, machine, path)
        release = where(is_before, spread(line.release, here), spread(line.release, after))
        released = maximum(released, release + path)
        store(line.released, position, released)


@routine
def _try_positions(blocking: Blocking, order: Order, length: int) -> None:
    """Find each lane's best position. Staying in place loses every tie."""
    line, places, free, count = blocking.line, blocking.places, blocking.free, len(order) - length
    time, tail, mask, source = line.time, line.tail, len(free) - 1, load(line.source, 0)
    for machine in range(len(places)):
        store(free, (0, machine), spread(line.opens, machine))
    delivered = target = best = zero = source - source
    for position in range(count + 1):
        value = maximum(delivered, load(line.released, position))
        for member in range(length):
            head = load(blocking.run_release, member)
            for machine in range(len(places)):
                work = load(blocking.run_time, (member, machine))
                head = _leave(free, places, position + member, machine, head, work)
            value = maximum(value, head + load(blocking.run_delivery, member))
        if position < count:
            is_before, here, after = position < source, order[position], order[position + length]
            head = where(is_before, spread(line.release, here), spread(line.release, after))
            for machine in range(len(places)):
                work = where(
                    is_before, spread(time, (here, machine)), spread(time, (after, machine))
                )
                ready = load(free, ((position + length) & mask, machine)) + work
                value = maximum(value, ready + load(tail, (position, machine)))
                lag = places[machine] - length
                for waiting in range(
                    max(position, lag), min(position + places[machine] + 1, count)
                ):
                    room = load(free, ((waiting - lag) & mask, machine + 1))
                    value = maximum(value, room + load(tail, (waiting, machine)))
                head = _leave(free, places, position, machine, head, work)
            delivery = where(is_before, spread(line.delivery, here), spread(line.delivery, after))
            delivered = maximum(delivered, head + delivery)
        if position == 0:
            best = value
        wins = (value < best) | ((value == best) & (target == source))
        best, target = where(wins, value, best), where(wins, position, target)
    store(line.value, 0, best)
    store(line.tie, 0, where(target == source, zero + 1, zero))
    store(line.target, 0, target)


@inlined
def _leave(
    free: Numbers, places: Ints, position: int, machine: int, arrival: Lanes, work: Lanes
) -> Lanes:
    """Note and return when the job at a position leaves a machine."""
    mask = len(free) - 1
    head = maximum(arrival, load(free, (position & mask, machine))) + work
    if position >= places[machine]:
        head = maximum(head, load(free, ((position - places[machine]) & mask, machine + 1)))
    store(free, ((position + 1) & mask, machine), head)
    return head
