"""H3 and H4 as kernels. A step takes O(mn) time, and no table of all pairs of jobs is kept."""

import numpy as np

from simfactory.compiled.kernels import kernel
from simfactory.model.shop import NEVER
from simfactory.model.trace import Ints
from simfactory.optimizers.papers.no_wait_heuristics.rules import PartialOrder
from simfactory.optimizers.special.no_wait.line import Line


@kernel(allocates=False)
def _delay(line: Line, leader: int, follower: int) -> int:
    """Return the least time from one job's start to the start of the next."""
    delay = -NEVER
    for machine in range(line.enters.shape[1]):
        delay = max(delay, line.leaves[leader, machine] - line.enters[follower, machine])
    return delay


@kernel(allocates=False)
def _start_behind(line: Line, leader: int, its_start: int, job: int) -> int:
    return int(max(its_start + _delay(line, leader, job), line.release[job]))


@kernel(allocates=False)
def _place(partial: PartialOrder, step: int, source: int, position: int, makespan: int) -> None:
    job = partial.order[source]
    for later in range(source, position, -1):
        partial.order[later] = partial.order[later - 1]
    partial.order[position] = job
    partial.job[step], partial.position[step], partial.makespan[step] = job, position, makespan


@kernel
def append_least_idle(line: Line, partial: PartialOrder, placed: int, until: int) -> None:
    """H3: append the job before which the machines stand idle least, summed over all."""
    order, machines = partial.order, line.enters.shape[1]
    lead_in = line.enters.sum(axis=1)
    for step in range(placed, until):
        last = order[step - 1] if step else len(order)
        last_start = partial.makespan[step - 1] - line.leaves[last, -1] if step else 0
        least, choice, its_start = NEVER, step, 0
        for source in range(step, len(order)):
            start = _start_behind(line, last, last_start, order[source])
            # The machines' last ends are the same for every candidate, and can be left out.
            idle = machines * start + lead_in[order[source]]
            if idle < least:
                least, choice, its_start = idle, source, start
        _place(partial, step, choice, step, its_start + line.leaves[order[choice], -1])


@kernel
def insert_best(line: Line, partial: PartialOrder, placed: int, until: int) -> None:
    """H4: put the next job of the list where the makespan grows least; of equals, last.

    If the job at a position can start at t, the makespan is the larger of t + tail and the
    floor that later releases set. So a position is tried in O(m).
    """
    order = partial.order
    delay, tail, floor = np.zeros_like(order), np.zeros_like(order), np.zeros_like(order)
    for step in range(placed, until):
        _look_back(line, order, step, delay, tail, floor)
        job, leader, head = order[step], len(order), 0
        least, choice = NEVER, 0
        for position in range(step + 1):
            start = _start_behind(line, leader, head, job)
            makespan = start + line.leaves[job, -1]
            if position < step:
                leader = order[position]
                makespan = max(start + _delay(line, job, leader) + tail[position], floor[position])
                head = max(head + delay[position], line.release[leader])
            if makespan <= least:
                least, choice = makespan, position
        _place(partial, step, step, choice, least)


@kernel(allocates=False)
def _look_back(line: Line, order: Ints, placed: int, delay: Ints, tail: Ints, floor: Ints) -> None:
    for position in range(placed - 1, -1, -1):
        job, is_last = order[position], position == placed - 1
        delay[position] = _delay(line, order[position - 1] if position else len(order), job)
        tail[position] = (
            line.leaves[job, -1] if is_last else delay[position + 1] + tail[position + 1]
        )
        later = 0 if is_last else floor[position + 1]
        floor[position] = max(line.release[job] + tail[position], later)


STEPS = {"h3": append_least_idle, "h4": insert_best}
