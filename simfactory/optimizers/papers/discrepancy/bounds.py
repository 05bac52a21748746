"""Node evaluation (section 4.3): the one-machine lower bound, and energetic reasoning.

Both relax an unplaced job to a block of ``work``: its time plus the least setup that can lead to
it. No two blocks overlap on a machine, whatever the setups are.
"""

from typing import NamedTuple

import numpy as np

from simfactory.compiled.heaps import pop, push
from simfactory.compiled.kernels import kernel
from simfactory.model.shop import NEVER, NOTHING
from simfactory.model.trace import Ints
from simfactory.optimizers.papers.discrepancy.node import (
    Node,
    plain,
    setup_time,
    update_ready,
    value_with,
)
from simfactory.optimizers.papers.discrepancy.problem import (
    BY_DUE,
    BY_FALLING_SETUP,
    BY_PRECEDENCE,
    COMPLETION,
    LATENESS,
    Problem,
)

WINDOW_STARTS = 8
"""Energetic reasoning tries about this many, which keeps it linear in the jobs."""


class Relaxation(NamedTuple):
    work: Ints
    free: Ints
    """When each machine is free."""
    arrivals: Ints
    """This and the next two are heaps."""
    pending: Ints
    ends: Ints


def new_relaxation(problem: Problem) -> Relaxation:
    jobs, machines = problem.time.shape
    heaps = [np.zeros((max(jobs, machines) + 1, 2), np.int64) for _ in range(3)]
    return Relaxation(np.zeros(jobs, np.int64), np.zeros(machines, np.int64), *heaps)


@kernel(allocates=False)
def node_bound(problem: Problem, node: Node, relaxed: Relaxation, depth: int, best: int) -> int:
    """Return a value that no completion of the node beats, if need be no larger than ``best``."""
    bound = relax(problem, node, relaxed, depth)
    if bound >= best:
        return bound
    if problem.objective == COMPLETION:
        placed = node.levels[depth].value
        bound = max(bound, placed + shortest_first(problem, node, relaxed))
        if bound < best:
            bound = max(bound, placed + one_machine(problem, node, relaxed))
    elif problem.objective == LATENESS and best < NEVER:
        return best if lacks_energy(problem, node, relaxed, best - 1) else bound
    return bound


@kernel(allocates=False)
def relax(problem: Problem, node: Node, relaxed: Relaxation, depth: int) -> int:
    """Give each unplaced job its work and earliest end. Return the objective of those ends."""
    value = node.levels[depth].value
    for machine in range(len(relaxed.free)):
        relaxed.free[machine] = node.slots[node.front[machine]].end
    for job in problem.orders[BY_PRECEDENCE]:
        slot = node.slots[job]
        if slot.machine != NOTHING:
            continue
        update_ready(problem, node, job)
        end = work = least_setup = plain(NEVER)
        for machine in range(len(relaxed.free)):
            length, facts = problem.time[job, machine], problem.machines[machine]
            if length != NOTHING:
                family = node.slots[node.front[machine]].family
                setup = setup_time(problem, machine, family, slot.family)
                setup = min(setup, problem.entry[facts.table, job])
                ready = slot.ready + setup * facts.setup_needs_part
                end = min(end, max(ready, relaxed.free[machine] + setup) + length)
                work, least_setup = min(work, setup + length), min(least_setup, setup)
        slot.end, relaxed.work[job] = end, work
        value = value_with(problem, value, job, end, least_setup)
    return value


@kernel(allocates=False)
def capacity(free: Ints, begin: int, end: int) -> int:
    """Return the machine time on offer in a window."""
    total = 0
    for moment in free:
        total += max(0, end - max(begin, moment))
    return total


@kernel(allocates=False)
def moment_of(free: Ints, work: int) -> int:
    """Return the first tick by which the machines together can have done some work."""
    moment = NEVER
    while True:
        # Share the work among the machines that are free before then, until no more drop out.
        total, sharing = work, 0
        for each in free:
            if each < moment:
                total, sharing = total + each, sharing + 1
        level = -(-total // sharing) if sharing else moment
        if level == moment:
            return moment
        moment = level


@kernel(allocates=False)
def one_machine(problem: Problem, node: Node, relaxed: Relaxation) -> int:
    """Return the unplaced jobs' total completion on one machine with the speed of all.

    It may interrupt jobs, so shortest remaining work first ends each k-th job as early as can be.
    Its clock counts work done, since its speed grows as machines come free.
    """
    arrivals, pending, ends = relaxed.arrivals, relaxed.pending, relaxed.ends
    total = clock = plain(0)
    for job in range(len(problem.jobs)):
        if node.slots[job].machine == NOTHING:
            end, work = node.slots[job].end, relaxed.work[job]
            push(arrivals, capacity(relaxed.free, clock, end - work), work)
            push(ends, end, job)
    while ends[0, 0]:
        arrival = arrivals[1, 0] if arrivals[0, 0] else NEVER
        if pending[0, 0] and clock + pending[1, 0] <= arrival:
            clock += pop(pending)[0]
            total += max(moment_of(relaxed.free, clock), pop(ends)[0])
        else:
            if pending[0, 0]:
                pending[1, 0] -= arrival - clock
            clock, work = pop(arrivals)
            push(pending, work, clock)
    return total


@kernel(allocates=False)
def shortest_first(problem: Problem, node: Node, relaxed: Relaxation) -> int:
    """Return the unplaced jobs' least total completion if all were ready at once."""
    pending, machines = relaxed.pending, relaxed.ends
    for job in range(len(problem.jobs)):
        if node.slots[job].machine == NOTHING:
            push(pending, relaxed.work[job], job)
    for machine in range(len(relaxed.free)):
        push(machines, relaxed.free[machine], machine)
    total = 0
    while pending[0, 0]:
        free, machine = pop(machines)
        end = free + pop(pending)[0]
        push(machines, end, machine)
        total += end
    machines[0, 0] = 0
    return total


@kernel(allocates=False)
def lacks_energy(problem: Problem, node: Node, relaxed: Relaxation, lateness: int) -> bool:
    """Whether some window cannot hold what must happen in it if no job is later than this."""
    stride, passed = 1 + len(problem.jobs) // WINDOW_STARTS, 0
    begin = soonest = NEVER
    for free in relaxed.free:
        begin = soonest = min(soonest, free)
    for position in range(-1, len(problem.jobs)):
        if position >= 0:
            job = problem.orders[BY_DUE, position]
            begin = node.slots[job].end - problem.jobs[job].shortest
            if node.slots[job].machine != NOTHING or begin <= soonest:
                continue
            passed += 1
            if passed % stride:
                continue
        end = tightest_end(problem, node, relaxed, lateness, begin)
        if end > begin:
            needed = energy(problem, node, relaxed, lateness, begin, end)
            if needed > capacity(relaxed.free, begin, end):
                return True
    return False


@kernel(allocates=False)
def tightest_end(
    problem: Problem, node: Node, relaxed: Relaxation, lateness: int, begin: int
) -> int:
    """Return the deadline that leaves the least room after ``begin`` for the jobs due by then."""
    chosen, least, needed = begin, NEVER, 0
    for job in problem.orders[BY_DUE]:
        slot, due = node.slots[job], problem.jobs[job].due
        if slot.machine == NOTHING and slot.end > begin and due != NEVER:
            needed += min(relaxed.work[job], slot.end - begin)
            room = capacity(relaxed.free, begin, due + lateness) - needed
            if room < least:
                chosen, least = due + lateness, room
    return chosen


@kernel(allocates=False)
def energy(
    problem: Problem, node: Node, relaxed: Relaxation, lateness: int, begin: int, end: int
) -> int:
    """Return the least machine time that jobs and setups take in a window.

    The paper's sum has the k - m shortest setups of the k jobs that consume. The sum over blocks
    of work also sees each machine's first setup. Either may be the larger.
    """
    with_setups = in_blocks = spared = 0
    for free in relaxed.free:
        spared += free < end
    for job in problem.orders[BY_FALLING_SETUP]:
        slot, facts = node.slots[job], problem.jobs[job]
        if slot.machine == NOTHING and facts.due != NEVER:
            inside = min(end, slot.end) - begin
            may_overhang = max(0, facts.due + lateness - end)
            in_blocks += max(0, min(inside, relaxed.work[job] - may_overhang))
            consumed = min(inside, facts.shortest - may_overhang)
            if consumed > 0:
                with_setups += consumed + (0 if spared > 0 else facts.least_setup)
                spared -= 1
    return max(with_setups, in_blocks)
