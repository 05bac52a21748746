"""Beam search on a serial line, after Libralesso, Focke, Secardin and Jost.

A node fixes the first jobs and, for the makespan, the last ones. Each lane tries another job
as the next. Times are floats, which only guide the search: its order is evaluated afresh.
The kernels here are for plain lines. `fitting` has those for other lines, and for tardiness.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from simfactory.compiled.kernels import kernel
from simfactory.compiled.lanes import (
    WIDTH,
    Numbers,
    bits,
    load,
    maximum,
    spread,
    store,
    where,
)
from simfactory.model.records import aligned, record
from simfactory.optimizers.special.iterated_greedy import fitting
from simfactory.optimizers.special.iterated_greedy.moves import Order, whole
from simfactory.optimizers.special.iterated_greedy.nodes import (
    OPEN,
    Beam,
    Level,
    Status,
    list_children,
)
from simfactory.optimizers.special.iterated_greedy.prices import Prices
from simfactory.optimizers.special.iterated_greedy.serial import Serial

_FRONT, _BACK = 0, 1
_BYTES = 100_000_000
_CELLS_PER_SLICE = 1_000_000
# For the total completion, idle time weighs this much more at the first machine, less at the last.
_EARLY_IDLE = 0.4
_SPARE_CHILDREN = 2000
_EXACT_IN_FLOATS = 2**24


class Outcome(NamedTuple):
    order: Order | None
    """None if no order was found below the ceiling."""
    is_exhaustive: bool
    """No better order exists, since the beam had room for every node that could lead to one."""


def widest_beam(line: Serial, workers: int) -> int:
    """Return the width at which the workers' beams fill their memory."""
    jobs, machines = line.time.shape
    node = 4 * (jobs + WIDTH) + 8 * (2 + fitting.rows_of(line)) * machines + 64
    return max(1, 2 * _BYTES // max(2, workers) // node)


def search_beam(
    line: Serial,
    objective: str,
    width: int,
    ceiling: int,
    idle_weight: float,
    goes_on: Callable[[], bool],
    prices: Prices | None = None,
) -> Outcome:
    """Make one pass. ``idle_weight`` says how much idle time counts, and is usually 1.

    A line that is not plain needs ``prices`` for any objective but the makespan.
    """
    beam = _new_beam(line, objective == "makespan", width, ceiling)
    status = beam.status
    status.ceiling, status.idle_weight = ceiling, idle_weight
    expand, descend = _expand, _descend
    if prices or not line.is_plain:
        fitted = fitting.new_fitting(line, beam, prices)
        expand, descend = partial(fitting.expand, fitted), partial(fitting.descend, fitted)
    parents, children = (_new_level(beam, width, fitting.rows_of(line)) for _ in range(2))
    parents.position[0, : beam.jobs] = OPEN
    parents.end[0, _FRONT] = line.opens
    is_exhaustive = beam.is_makespan and line.is_plain and line.horizon < _EXACT_IN_FLOATS
    stride, nodes = max(1, _CELLS_PER_SLICE * WIDTH // beam.time.size), 1
    for status.depth in range(beam.jobs):
        status.children, status.threshold, parent = 0, np.inf, 0
        while parent < nodes:
            if not goes_on():
                return Outcome(None, False)
            parent = expand(beam, parents, parent, min(nodes, parent + stride))
            is_crowded = status.children + beam.jobs > len(beam.guide)
            if status.children > width and (is_crowded or parent == nodes):
                _keep_best(beam, width)
                is_exhaustive = False
        if not (nodes := status.children):
            return Outcome(None, is_exhaustive)
        descend(beam, parents, children)
        parents, children = children, parents
    best = np.argmin(beam.guide[:nodes])
    return Outcome(np.argsort(parents.position[best, : beam.jobs]), is_exhaustive)


def ends_of(line: Serial, order: Order) -> Numbers:
    """Return when the job at each position ends, if the stores are as the beam takes them."""
    beam = _new_beam(line, False, 1, 0)
    fitted, ends = fitting.new_fitting(line, beam, None), np.zeros(len(order), np.float32)
    parent, child = (_new_level(beam, 1, fitted.rows) for _ in range(2))
    parent.end[0, _FRONT], beam.status.children = line.opens, 1
    for depth, job in enumerate(order):
        beam.status.depth, beam.origin[0, 1] = depth, job
        fitting.descend(fitted, beam, parent, child)
        ends[depth] = child.end[0, _FRONT, -1]
        parent, child = child, parent
    return ends


def _new_beam(line: Serial, is_makespan: bool, width: int, ceiling: int) -> Beam:
    jobs, machines = line.time.shape
    padded = jobs + -jobs % WIDTH
    time = aligned((2, machines, padded), np.float32)
    time[_FRONT, :, :jobs], time[_BACK, :, :jobs] = line.time.T, line.time.T[::-1]
    total = time.sum(axis=2)
    urgency = 1 / (np.maximum(ceiling - total, 0) + np.float32(line.time.mean() / 2 + 1))
    room = 2 * width + jobs + _SPARE_CHILDREN
    return Beam(
        record(Status),
        jobs,
        is_makespan,
        time,
        total,
        urgency / urgency[_FRONT].sum(),
        aligned((2, machines), np.float32),
        aligned((2, padded), np.float32),
        aligned((room,), np.float32),
        aligned((room, 3), np.int32),
        aligned((WIDTH,), np.float32),
    )


def _new_level(beam: Beam, width: int, rows: int) -> Level:
    _, machines, padded = beam.time.shape
    end, work = (aligned((width, count, machines), np.float32) for count in (rows, 2))
    fronted, kind = (np.zeros(width, np.int16) for _ in range(2))
    position = aligned((width, padded), np.int16)
    return Level(position, end, work, fronted, kind, aligned((width, 2), np.float32))


def _keep_best(beam: Beam, width: int) -> None:
    guide = beam.guide[: beam.status.children]
    threshold = np.partition(guide, width - 1)[width - 1]
    is_kept = guide < threshold
    is_kept[np.flatnonzero(guide == threshold)[: width - np.count_nonzero(is_kept)]] = True
    kept = np.flatnonzero(is_kept)
    beam.guide[:width], beam.origin[:width] = guide.take(kept), beam.origin.take(kept, axis=0)
    beam.status.children, beam.status.threshold = width, threshold


@kernel(allocates=False)
def _expand(beam: Beam, level: Level, first: int, last: int) -> int:
    """List the promising children of some nodes, while there is room. Returns the next node."""
    status = beam.status
    for node in range(first, last):
        if status.children + beam.jobs > len(beam.guide):
            return node
        side = _choose_side(beam, level, node) if beam.is_makespan else whole(_FRONT)
        for block in range(0, beam.jobs, WIDTH):
            lanes = bits(load(level.position, (node, block)) == OPEN)
            if beam.is_makespan:
                lanes &= bits(load(beam.bound, (side, block)) < status.ceiling)
            if not lanes:
                continue
            if beam.is_makespan:
                _guide_makespan(beam, level, node, side, block)
            else:
                _guide_completion(beam, level, node, block)
            list_children(beam, lanes, node, block, side)
    return last


@kernel(allocates=False)
def _choose_side(beam: Beam, level: Level, node: int) -> int:
    """Bound the children at both sides. Returns the side where they leave less room to spare."""
    machines, ceiling = beam.rest.shape[1], beam.status.ceiling
    balance = zero = spread(beam.total, 0) * 0
    for side in range(2):
        for machine in range(machines):
            facing = (node, 1 - side, machines - 1 - machine)
            undone = beam.total[side, machine] - level.work[node, side, machine]
            beam.rest[side, machine] = undone + (level.end[facing] - level.work[facing])
        for block in range(0, beam.jobs, WIDTH):
            is_open = load(level.position, (node, block)) == OPEN
            if not bits(is_open):
                continue
            end = bound = zero
            for machine in range(machines):
                start = maximum(end, spread(level.end, (node, side, machine)))
                bound = maximum(bound, start + spread(beam.rest, (side, machine)))
                end = start + load(beam.time, (side, machine, block))
            store(beam.bound, (side, block), bound)
            balance = balance + where(is_open, maximum(ceiling - bound, 0), 0) * (1 - 2 * side)
    if beam.status.depth < 2:
        return beam.status.depth
    store(beam.lanes, 0, balance)
    more_in_front = np.float32(0)
    for lane in range(WIDTH):
        more_in_front += beam.lanes[lane]
    return _BACK if more_in_front > 0 else _FRONT


@kernel(allocates=False)
def _guide_makespan(beam: Beam, level: Level, node: int, side: int, block: int) -> None:
    """Early on, the machines' shares of idle time count. Toward the end, the bound does."""
    bound = load(beam.bound, (side, block))
    end = bound * 0
    idle = end + spread(level.cost, (node, 1 - side))
    for machine in range(beam.rest.shape[1]):
        start = maximum(end, spread(level.end, (node, side, machine)))
        end = start + load(beam.time, (side, machine, block))
        share = (start - spread(level.work, (node, side, machine))) / maximum(end, 1)
        idle = idle + share * spread(beam.urgency, (side, machine))
    done = (beam.status.depth + 1) / beam.jobs
    store(beam.lanes, 0, bound * (idle * ((1 - done) * beam.status.idle_weight) + done))


@kernel(allocates=False)
def _guide_completion(beam: Beam, level: Level, node: int, block: int) -> None:
    """Weigh the sum of the ends so far against the idle time, which delays every job to come."""
    machines, placed = beam.rest.shape[1], beam.status.depth + 1
    end = idle = spread(beam.total, 0) * 0
    for machine in range(machines):
        start = maximum(end, spread(level.end, (node, _FRONT, machine)))
        end = start + load(beam.time, (_FRONT, machine, block))
        early = 1 + _EARLY_IDLE * (1 - 2 * machine / machines)
        idle = idle + (start - spread(level.work, (node, _FRONT, machine))) * early
    done = placed / beam.jobs
    weight = (1 - done) * placed / machines * beam.status.idle_weight
    store(beam.lanes, 0, (end + spread(level.cost, node)) * done + idle * weight)


@kernel(allocates=False)
def _descend(beam: Beam, parents: Level, children: Level) -> None:
    """Turn the listed children into the nodes of the next level."""
    for child in range(beam.status.children):
        node, job, side = beam.origin[child, 0], beam.origin[child, 1], beam.origin[child, 2]
        for block in range(0, beam.jobs, WIDTH):
            store(children.position, (child, block), load(parents.position, (node, block)))
        fronted = parents.fronted[node]
        at_back = beam.jobs - 1 - (beam.status.depth - fronted)
        children.position[child, job] = fronted if side == _FRONT else at_back
        children.fronted[child] = fronted + (side == _FRONT)
        end, idle, other = np.float32(0), np.float32(0), 1 - side
        for machine in range(beam.rest.shape[1]):
            time = beam.time[side, machine, job]
            end = max(end, parents.end[node, side, machine]) + time
            work = parents.work[node, side, machine] + time
            idle += (end - work) / max(end, np.float32(1)) * beam.urgency[side, machine]
            children.end[child, side, machine], children.work[child, side, machine] = end, work
            children.end[child, other, machine] = parents.end[node, other, machine]
            children.work[child, other, machine] = parents.work[node, other, machine]
        children.cost[child, side] = idle if beam.is_makespan else parents.cost[node, side] + end
        children.cost[child, other] = parents.cost[node, other]
