"""A node of the tree: a list of jobs, each put last on a machine and started as soon as it can."""

from typing import NamedTuple

import numpy as np

from simfactory.compiled.kernels import kernel
from simfactory.model.records import Table, table
from simfactory.model.shop import NEVER, NOTHING
from simfactory.model.trace import Ints
from simfactory.optimizers.papers.discrepancy.problem import (
    COMPLETION,
    LATENESS,
    SETUP,
    TARDINESS,
    Problem,
)


class Slot:
    """A job's place in the schedule, or what a machine did before the schedule."""

    machine: int
    """NOTHING until the job is placed."""
    family: int
    unmet: int
    """Predecessors that are not placed."""
    ready: int
    """When its release and its predecessors let it start."""
    start: int
    end: int
    before: int
    """The slot ahead of it on its machine."""
    level: int


class Level:
    """A position in the list: the totals of the positions before it, and the decision made."""

    value: int
    waiting: int
    """Jobs with a predecessor that is not placed."""
    job: int
    machine: int


class Node(NamedTuple):
    slots: Table[Slot]
    """The jobs, then the machines."""
    front: Ints
    """Each machine's last slot."""
    levels: Table[Level]


def root_of(problem: Problem) -> Node:
    jobs, machines = problem.jobs, problem.machines
    count = len(jobs)
    slots = table(Slot, count + len(machines), machine=NOTHING, level=NOTHING, start=-NEVER)
    unmet = jobs["first_follower"] - jobs["first_predecessor"]
    slots["unmet"][:count] = unmet
    slots["family"][:count] = jobs["family"]
    slots["family"][count:] = machines["initial_family"]
    slots["end"][count:] = machines["available_from"]
    levels = table(
        Level,
        count + 1,
        value=-NEVER if problem.objective == LATENESS else 0,
        waiting=np.count_nonzero(unmet),
    )
    return Node(slots, np.arange(count, len(slots), dtype=np.int64), levels)


@kernel(allocates=False)
def plain(constant: int) -> int:
    """Hide that a number is constant. Numba would compile each kernel that gets it twice."""
    return constant + 0


@kernel(allocates=False)
def setup_time(problem: Problem, machine: int, before: int, after: int) -> int:
    """Return the setup between two families."""
    if before == NOTHING:
        return 0
    if max(before, after) < problem.setups.shape[1]:
        return int(problem.setups[problem.machines[machine].table, before, after])
    return 0 if before == after else problem.machines[machine].default_setup


@kernel(allocates=False)
def start_after(problem: Problem, machine: int, family: int, free: int, slot: Slot) -> int:
    """Return when a job can start on a machine that ends work of ``family`` at ``free``."""
    setup = setup_time(problem, machine, family, slot.family)
    if problem.machines[machine].setup_needs_part:
        return max(free, slot.ready) + setup
    return max(free + setup, slot.ready)


@kernel(allocates=False)
def update_ready(problem: Problem, node: Node, job: int) -> None:
    facts = problem.jobs[job]
    ready = facts.release
    for link in range(facts.first_predecessor, facts.first_follower):
        ready = max(ready, node.slots[problem.links[link]].end)
    node.slots[job].ready = ready


@kernel(allocates=False)
def end_on(problem: Problem, node: Node, job: int, machine: int) -> int:
    """Return when a job would end as the next on a machine. Its ``ready`` must be up to date."""
    last = node.slots[node.front[machine]]
    start = start_after(problem, machine, last.family, last.end, node.slots[job])
    return start + int(problem.time[job, machine])


@kernel(allocates=False)
def value_with(problem: Problem, value: int, job: int, end: int, setup: int) -> int:
    """Return the objective once one more job is counted."""
    lateness = end - problem.jobs[job].due
    if problem.objective == LATENESS:
        return max(value, lateness)
    if problem.objective == COMPLETION:
        return value + end
    if problem.objective == SETUP:
        return value + setup
    if problem.objective == TARDINESS:
        return value + max(0, lateness) * problem.jobs[job].weight
    return value + (lateness > 0)


@kernel(allocates=False)
def place(problem: Problem, node: Node, depth: int, job: int, machine: int) -> None:
    level, below, slot = node.levels[depth], node.levels[depth + 1], node.slots[job]
    level.job, level.machine = job, machine
    update_ready(problem, node, job)
    slot.end = end_on(problem, node, job, machine)
    slot.start = slot.end - problem.time[job, machine]
    slot.machine, slot.level, slot.before = machine, depth, node.front[machine]
    node.front[machine] = job
    setup = setup_time(problem, machine, node.slots[slot.before].family, slot.family)
    below.value = value_with(problem, level.value, job, slot.end, setup)
    below.waiting = level.waiting
    for link in range(problem.jobs[job].first_follower, problem.jobs[job].end_of_links):
        follower = node.slots[problem.links[link]]
        follower.unmet -= 1
        below.waiting -= follower.unmet == 0


@kernel(allocates=False)
def withdraw(problem: Problem, node: Node, depth: int) -> None:
    """Undo the last decision, which is the one at ``depth``."""
    job = node.levels[depth].job
    slot = node.slots[job]
    node.front[slot.machine] = slot.before
    slot.machine = NOTHING
    for link in range(problem.jobs[job].first_follower, problem.jobs[job].end_of_links):
        node.slots[problem.links[link]].unmet += 1


@kernel(allocates=False)
def place_by_ect(problem: Problem, node: Node, order: Ints) -> None:
    """Put each job in turn on the machine where it ends first, ties going to the lowest."""
    for depth in range(len(order)):
        job, chosen, earliest = order[depth], plain(NOTHING), NEVER
        update_ready(problem, node, job)
        for machine in range(len(problem.machines)):
            if problem.time[job, machine] != NOTHING:
                end = end_on(problem, node, job, machine)
                if end < earliest:
                    chosen, earliest = machine, end
        place(problem, node, depth, job, chosen)
