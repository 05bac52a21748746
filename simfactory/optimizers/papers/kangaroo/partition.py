"""A partition of the tasks among the stations, and the shifts that it allows.

Shift ``2 * task`` moves a task one station left, and ``2 * task + 1`` one station right. One
number thus stands for an item of the paper's list L and for its destination in D.
"""

from itertools import accumulate
from typing import NamedTuple

import numpy as np

from simfactory.compiled.kernels import kernel
from simfactory.model.line import IMPOSSIBLE, Line
from simfactory.model.shop import NOTHING
from simfactory.model.trace import Ints


class Tasks(NamedTuple):
    times: Ints
    """By task and performer: a worker, or on a line without workers the station itself."""
    first_rival: Ints
    rivals: Ints
    """For each shift, the tasks that bar it from the same station: the direct predecessors for a
    shift left, and the direct successors for a shift right."""


class Partition(NamedTuple):
    station: Ints
    performer: Ints
    """By station, and then those who are left over."""
    load: Ints
    impossible: Ints
    """For each station, how many of its tasks it cannot do. They add nothing to its load."""
    barred_by: Ints
    """For each shift, how many of its rivals share the task's station."""
    shifts: Ints
    """A row for each station, which opens with the well-defined shifts of its tasks."""
    shift_count: Ints
    slot: Ints
    """For each shift, its place in that row, or NOTHING."""


def tasks_of(line: Line, performers: int) -> Tasks:
    rivals = [side for sides in zip(line.after, line.followers, strict=True) for side in sides]
    return Tasks(
        np.ascontiguousarray(line.table(performers)),
        np.array([0, *accumulate(map(len, rivals))], np.int64),
        np.array([task for side in rivals for task in side], np.int64),
    )


def empty_partition(tasks: Tasks, stations: int) -> Partition:
    """Return room for a partition. Set ``station`` and ``performer``, then call `rebuild`."""
    count, performers = tasks.times.shape
    shapes = [count, performers, stations, stations, 2 * count]
    shapes += [(stations, 2 * count), stations, 2 * count]
    return Partition(*(np.zeros(shape, np.int64) for shape in shapes))


@kernel(allocates=False)
def destination(partition: Partition, shift: int) -> int:
    return int(partition.station[shift // 2] + 2 * (shift % 2) - 1)


@kernel(allocates=False)
def _charge(tasks: Tasks, partition: Partition, task: int, sign: int) -> None:
    station = partition.station[task]
    time = tasks.times[task, partition.performer[station]]
    if time == IMPOSSIBLE:
        partition.impossible[station] += sign
    else:
        partition.load[station] += sign * time


@kernel(allocates=False)
def carry(tasks: Tasks, partition: Partition, task: int, station: int) -> None:
    """Move a task and its load. The lists of shifts stay as they were until `relist`."""
    _charge(tasks, partition, task, -1)
    partition.station[task] = station
    _charge(tasks, partition, task, 1)


@kernel(allocates=False)
def exchange(tasks: Tasks, partition: Partition, one: int, other: int) -> None:
    """Let the workers of two stations change places."""
    performer = partition.performer
    performer[one], performer[other] = performer[other], performer[one]
    for station in (one, other):
        if station < len(partition.load):
            partition.load[station] = partition.impossible[station] = 0
    for task, station in enumerate(partition.station):
        if station in (one, other):
            _charge(tasks, partition, task, 1)


@kernel(allocates=False)
def _enlist(partition: Partition, shift: int) -> None:
    if not partition.barred_by[shift] and 0 <= destination(partition, shift) < len(partition.load):
        station = partition.station[shift // 2]
        partition.slot[shift] = partition.shift_count[station]
        partition.shifts[station, partition.slot[shift]] = shift
        partition.shift_count[station] += 1


@kernel(allocates=False)
def _delist(partition: Partition, shift: int, station: int) -> None:
    if partition.slot[shift] != NOTHING:
        partition.shift_count[station] -= 1
        last = partition.shifts[station, partition.shift_count[station]]
        partition.shifts[station, partition.slot[shift]] = last
        partition.slot[last] = partition.slot[shift]
        partition.slot[shift] = NOTHING


@kernel(allocates=False)
def relist(tasks: Tasks, partition: Partition, task: int, origin: int) -> None:
    """Mend the lists after a task has left ``origin``. Only its direct neighbours are touched."""
    for shift in range(2 * task, 2 * task + 2):
        _delist(partition, shift, origin)
        partition.barred_by[shift] = 0
        for arc in range(tasks.first_rival[shift], tasks.first_rival[shift + 1]):
            rival = tasks.rivals[arc]
            towards_task = 2 * rival + 1 - shift % 2
            if partition.station[rival] == origin:
                partition.barred_by[towards_task] -= 1
                _enlist(partition, towards_task)
            elif partition.station[rival] == partition.station[task]:
                partition.barred_by[shift] += 1
                partition.barred_by[towards_task] += 1
                _delist(partition, towards_task, partition.station[rival])
        _enlist(partition, shift)


@kernel(allocates=False)
def rebuild(tasks: Tasks, partition: Partition) -> None:
    """Work out the loads and the lists from ``station`` and ``performer``."""
    for station in range(len(partition.load)):
        partition.load[station] = partition.impossible[station] = 0
        partition.shift_count[station] = 0
    for task, station in enumerate(partition.station):
        _charge(tasks, partition, task, 1)
        for shift in range(2 * task, 2 * task + 2):
            partition.slot[shift] = NOTHING
            partition.barred_by[shift] = 0
            for arc in range(tasks.first_rival[shift], tasks.first_rival[shift + 1]):
                partition.barred_by[shift] += partition.station[tasks.rivals[arc]] == station
            _enlist(partition, shift)
