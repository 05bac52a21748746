"""Profile fitting: a beam's nodes under finite stores, setups, releases or due dates.

A node fixes the first jobs. Its profile says when each machine is free again, and the beam prefers
the nodes whose machines have lost the least time to waiting, blocking and setups. In `Level.end`,
row 0 is that profile, and row r says when each machine was ready for the r-th job from the end:
that is when a place comes free in a store of r places before it.
"""

from typing import NamedTuple

import numpy as np

from simfactory.compiled.kernels import kernel
from simfactory.compiled.lanes import WIDTH, Numbers, bits, load, maximum, spread, store, where
from simfactory.compiled.routines import routine
from simfactory.model.records import aligned
from simfactory.model.trace import Ints
from simfactory.optimizers.special.iterated_greedy.moves import new_lanes
from simfactory.optimizers.special.iterated_greedy.nodes import OPEN, Beam, Level, list_children
from simfactory.optimizers.special.iterated_greedy.prices import Prices, new_prices
from simfactory.optimizers.special.iterated_greedy.serial import Serial

_MOST_PLACES = 8
"""A larger store seldom fills, so the beam takes it for unlimited."""
_AT_THE_ENDS = 0.6
"""The weight of the first and the last machine, which only one neighbour can hold up."""


class Fitting(NamedTuple):
    prices: Prices
    places: Ints
    rows: int
    kind: Ints
    release: Numbers
    early_setup: Numbers
    """By the kind before, machine and job: a setup that runs before the part comes."""
    stay: Numbers
    """Likewise, the work, with a setup that needs the part."""
    weight: Numbers
    """By machine."""
    ready: Numbers
    """By machine, when it is set up for the job of each lane."""
    left: Numbers
    """Likewise, when that job has left it."""


def rows_of(line: Serial) -> int:
    return 1 + int(line.places[line.places <= _MOST_PLACES].max(initial=1))


def new_fitting(line: Serial, beam: Beam, prices: Prices | None) -> Fitting:
    """The makespan needs no prices."""
    jobs, (_, machines, padded) = beam.jobs, beam.time.shape
    setup = line.setup[:, line.kind].transpose(0, 2, 1)
    late_setup = setup * line.needs_part[:, None]
    early_setup, stay = (aligned((len(setup), machines, padded), np.float32) for _ in range(2))
    early_setup[..., :jobs], stay[..., :jobs] = setup - late_setup, line.time.T + late_setup
    release = aligned((padded,), np.float32)
    release[:jobs] = line.release
    # For the makespan, the idle weight says how much more a busy machine counts.
    power = float(beam.status.idle_weight) if beam.is_makespan else 0.0
    weight = (beam.urgency[0] / beam.urgency.max()) ** power
    weight[[0, -1]] *= _AT_THE_ENDS
    places = np.where(line.places <= _MOST_PLACES, line.places, jobs)
    ready, left = (new_lanes(np.float32, machines) for _ in range(2))
    weight /= weight.sum()
    return Fitting(
        prices or new_prices(jobs, 1),
        places,
        rows_of(line),
        line.kind,
        release,
        early_setup,
        stay,
        weight,
        ready,
        left,
    )


@kernel(allocates=False)
def expand(line: Fitting, beam: Beam, level: Level, first: int, last: int) -> int:
    """List the promising children of some nodes, while there is room. Returns the next node."""
    status, prices, machines = beam.status, line.prices, len(line.places)
    depth = status.depth
    for node in range(first, last):
        if status.children + beam.jobs > len(beam.guide):
            return node
        inherited = 0.0 if beam.is_makespan else _cost(prices, beam, level, node)
        for block in range(0, beam.jobs, WIDTH):
            lanes = bits(load(level.position, (node, block)) == OPEN)
            if not lanes:
                continue
            _append(line, level, node, block, depth)
            end = load(line.left, machines - 1)
            lost = busy = end * 0
            for machine in range(machines):
                work = load(beam.time, (0, machine, block)) + spread(level.work, (node, 0, machine))
                lost = lost + (load(line.left, machine) - work) * spread(line.weight, machine)
                busy = busy + work * spread(line.weight, machine)
            if beam.is_makespan:
                guide = lost if depth + 1 < beam.jobs else end
            else:
                own = maximum(end - load(prices.due, block), 0) * load(prices.weight, block)
                delay = (busy + lost * status.idle_weight) * spread(prices.delay, depth)
                guide = own - load(prices.later, (depth, block)) + delay + inherited
            store(beam.lanes, 0, guide)
            list_children(beam, lanes, node, block, 0)
    return last


@kernel(allocates=False)
def descend(line: Fitting, beam: Beam, parents: Level, children: Level) -> None:
    """Turn the listed children into the nodes of the next level."""
    for child in range(beam.status.children):
        node, job = beam.origin[child, 0], beam.origin[child, 1]
        for block in range(0, beam.jobs, WIDTH):
            store(children.position, (child, block), load(parents.position, (node, block)))
        children.position[child, job], children.kind[child] = beam.status.depth, line.kind[job]
        lane = job % WIDTH
        _append(line, parents, node, job - lane, beam.status.depth)
        for machine in range(len(line.places)):
            children.end[child, 0, machine] = line.left[machine, lane]
            children.end[child, 1, machine] = line.ready[machine, lane]
            for row in range(2, line.rows):
                children.end[child, row, machine] = parents.end[node, row - 1, machine]
            work = parents.work[node, 0, machine] + beam.time[0, machine, job]
            children.work[child, 0, machine] = work
        late = max(line.left[-1, lane] - line.prices.due[job], 0)
        children.cost[child, 0] = parents.cost[node, 0] + late * line.prices.weight[job]


@routine
def _cost(prices: Prices, beam: Beam, level: Level, node: int) -> float:
    """Return what a node's jobs have cost, plus what its open ones would after the next."""
    later = load(prices.due, 0) * 0
    for block in range(0, beam.jobs, WIDTH):
        is_open = load(level.position, (node, block)) == OPEN
        later = later + where(is_open, load(prices.later, (beam.status.depth, block)), 0)
    store(beam.lanes, 0, later)
    cost = float(level.cost[node, 0])
    for lane in range(WIDTH):
        cost += beam.lanes[lane]
    return cost


@routine
def _append(line: Fitting, level: Level, node: int, block: int, depth: int) -> None:
    """Run a block of jobs, one in each lane, as the next after a node's."""
    kind = level.kind[node] if depth else len(line.stay) - 1
    for machine in range(len(line.places)):
        free = spread(level.end, (node, 0, machine))
        store(line.ready, machine, free + load(line.early_setup, (kind, machine, block)))
    left = load(line.release, block)
    for machine in range(len(line.places)):
        left = maximum(left, load(line.ready, machine)) + load(line.stay, (kind, machine, block))
        if line.places[machine] == 0:
            left = maximum(left, load(line.ready, machine + 1))
        elif line.places[machine] <= depth:
            left = maximum(left, spread(level.end, (node, line.places[machine], machine + 1)))
        store(line.left, machine, left)
