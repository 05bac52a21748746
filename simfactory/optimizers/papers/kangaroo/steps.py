"""The paper's procedures descent and jump.

An iteration has two halves, `propose` and `settle`. Between them anyone can value the partition:
`evaluate` in the compiled loop, or the plant or the user's function from Python.
"""

from typing import NamedTuple

from simfactory.compiled.kernels import kernel
from simfactory.compiled.rng import Rng, below
from simfactory.compiled.routines import copy
from simfactory.model.distribution import Floats
from simfactory.model.shop import NEVER, NOTHING
from simfactory.model.trace import Ints
from simfactory.optimizers.papers.kangaroo.partition import (
    Partition,
    Tasks,
    carry,
    destination,
    exchange,
    rebuild,
    relist,
)

Value = tuple[float, float, float]
"""Tasks at a station that cannot do them, work above the required cycle time, and the objective.
They count in that order, so the paper's infinite values still have a slope."""


class Rules:
    patience: int
    """The paper's A."""
    from_most_loaded: bool
    exchanges_workers: bool
    return_after: int
    is_smoothness: bool
    cycle_time: int


class Tally:
    stalled: int
    """The paper's c."""
    jumps_from_best: int
    iterations: int
    jumps: int
    accepted: int
    infeasible: int
    returns: int
    task: int
    """The task of the move on trial; NOTHING if that is an exchange of workers."""
    origin: int
    target: int


class Walk(NamedTuple):
    rules: Rules
    tally: Tally
    rng: Rng
    value: Floats
    best_value: Floats
    best_station: Ints
    best_performer: Ints


@kernel(allocates=False)
def evaluate(partition: Partition, rules: Rules) -> Value:
    impossible = largest = excess = 0
    for station, load in enumerate(partition.load):
        impossible += partition.impossible[station]
        largest = max(largest, load)
        excess += max(0, load - rules.cycle_time)
    if impossible:
        return float(impossible), 0.0, 0.0
    if not rules.is_smoothness:
        return 0.0, float(excess), float(largest)
    squares = 0.0
    for load in partition.load:
        squares += float(largest - load) ** 2
    return 0.0, float(excess), squares


@kernel(allocates=False)
def _weight(partition: Partition, station: int) -> int:
    return NEVER if partition.impossible[station] else int(partition.load[station])


@kernel(allocates=False)
def propose(tasks: Tasks, partition: Partition, walk: Walk) -> None:
    """Draw a neighbour uniformly, and make it the partition on trial."""
    rules, tally, stations = walk.rules, walk.tally, len(partition.load)
    heaviest = 0
    if rules.from_most_loaded and tally.stalled < rules.patience:
        for station in range(stations):
            heaviest = max(heaviest, _weight(partition, station))
    # Each station offers its shifts, and one exchange of its worker.
    offers = 0
    for station in range(stations):
        if _weight(partition, station) >= heaviest:
            offers += partition.shift_count[station] + rules.exchanges_workers
    pick, origin = below(walk.rng, offers), 0
    for origin in range(stations):
        if _weight(partition, origin) >= heaviest:
            if pick < partition.shift_count[origin] + rules.exchanges_workers:
                break
            pick -= partition.shift_count[origin] + rules.exchanges_workers
    tally.origin = origin
    if pick < partition.shift_count[origin]:
        shift = partition.shifts[origin, pick]
        tally.task, tally.target = shift // 2, destination(partition, shift)
        carry(tasks, partition, tally.task, tally.target)
    else:
        other = below(walk.rng, len(partition.performer) - 1)
        tally.task, tally.target = NOTHING, other + (other >= origin)
        exchange(tasks, partition, origin, tally.target)


@kernel(allocates=False)
def settle(tasks: Tasks, partition: Partition, walk: Walk, value: Value) -> bool:
    """Keep or undo the move on trial, and return whether it is a new best."""
    tally, current = walk.tally, _read(walk.value)
    is_jump = tally.stalled >= walk.rules.patience
    tally.iterations += 1
    tally.stalled += 1
    if value > current and not is_jump:
        if tally.task == NOTHING:
            exchange(tasks, partition, tally.origin, tally.target)
        else:
            carry(tasks, partition, tally.task, tally.origin)
        return False
    if tally.task != NOTHING:
        relist(tasks, partition, tally.task, tally.origin)
    if value != current:
        tally.stalled = 1
    _write(walk.value, value)
    tally.jumps += is_jump
    tally.accepted += not is_jump
    tally.infeasible += value[0] > 0 or value[1] > 0
    return _follow_best(tasks, partition, walk, is_jump)


@kernel(allocates=False)
def _follow_best(tasks: Tasks, partition: Partition, walk: Walk, is_jump: bool) -> bool:
    tally, value, best = walk.tally, _read(walk.value), _read(walk.best_value)
    tally.jumps_from_best += is_jump
    if value <= best:
        tally.jumps_from_best = 0
        _write(walk.best_value, value)
        copy(partition.station, walk.best_station)
        copy(partition.performer, walk.best_performer)
    elif tally.jumps_from_best > walk.rules.return_after * _reach(tally.returns + 1):
        tally.jumps_from_best = 0
        tally.returns += 1
        _write(walk.value, best)
        copy(walk.best_station, partition.station)
        copy(walk.best_performer, partition.performer)
        rebuild(tasks, partition)
    return value < best


@kernel(allocates=False)
def _reach(excursion: int) -> int:
    """Double the length of one excursion in four, so that no partition stays out of reach."""
    reach = 1
    while excursion % 4 == 0:
        excursion //= 4
        reach *= 2
    return reach


@kernel(allocates=False)
def _read(parts: Floats) -> Value:
    return parts[0], parts[1], parts[2]


@kernel(allocates=False)
def _write(parts: Floats, value: Value) -> None:
    parts[0], parts[1], parts[2] = value


@kernel(allocates=False)
def advance(tasks: Tasks, partition: Partition, walk: Walk, until: int) -> bool:
    """Iterate until the count is ``until``, or return True at a new best."""
    while walk.tally.iterations < until:
        propose(tasks, partition, walk)
        if settle(tasks, partition, walk, evaluate(partition, walk.rules)):
            return True
    return False
