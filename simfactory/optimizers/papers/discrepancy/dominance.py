"""The dominance rules (section 4.3). Each looks at the node just made, of ``depth`` jobs.

They hold in any combination because they agree on which optimal list to spare. Take, among those
within the machine limit, the least total completion; then the fewest discrepancies; then the
earliest starts in list order. The paper's three rules cut only where some job can end earlier and
none later, and the rule on duplicates only where the other two criteria improve.
"""

from typing import NamedTuple

import numpy as np

from simfactory.compiled.kernels import kernel
from simfactory.model.shop import NEVER, NOTHING
from simfactory.model.trace import Ints
from simfactory.optimizers.papers.discrepancy.branching import Tree, discrepancies_of
from simfactory.optimizers.papers.discrepancy.node import (
    Node,
    place,
    setup_time,
    start_after,
    withdraw,
)
from simfactory.optimizers.papers.discrepancy.problem import Problem

REACH = 100
"""How many levels up the rules look, so that no node of a huge problem takes long."""
UNSEEN, NO_LOSS, GAIN = range(3)


class Trial(NamedTuple):
    """Scratch for the rules."""

    own: Ints
    """The job and the machine at each level, while another list is tried."""
    mark: Ints
    stack: Ints


class Edit(NamedTuple):
    """Makes another list of the same jobs: one decision moves, and two may change machines."""

    origin: int
    target: int
    machine: int
    """For the job that moves."""
    last_machine: int
    """For the node's last job, unless that is the one that moves."""


def new_trial(jobs: int) -> Trial:
    return Trial(
        np.zeros((jobs, 2), np.int64), np.zeros(jobs, np.int64), np.zeros(2 * REACH, np.int64)
    )


@kernel(allocates=False)
def discrepancies_after(
    problem: Problem, node: Node, tree: Tree, trial: Trial, depth: int, edit: Edit
) -> int:
    """Return the edited list's discrepancies; NEVER if it has more, or is not in the tree."""
    first = min(edit.origin, edit.target)
    for level in range(depth - 1, first - 1, -1):
        trial.own[level, 0] = node.levels[level].job
        trial.own[level, 1] = node.levels[level].machine
        withdraw(problem, node, level)
    spent, reached = tree.forks[first].spent, first
    while reached < depth:
        source = reached - (reached > edit.target)
        source = edit.origin if reached == edit.target else source + (source >= edit.origin)
        job, machine = trial.own[source, 0], trial.own[source, 1]
        if source in (edit.origin, depth - 1):
            machine = edit.machine if source == edit.origin else edit.last_machine
        count = discrepancies_of(problem, node, tree, reached, job, machine)
        if count == NOTHING or spent + count > tree.forks[depth].spent:
            break
        place(problem, node, reached, job, machine)
        spent += count
        reached += 1
    for level in range(reached - 1, first - 1, -1):
        withdraw(problem, node, level)
    for level in range(first, depth):
        place(problem, node, level, trial.own[level, 0], trial.own[level, 1])
    return spent if reached == depth else NEVER


@kernel(allocates=False)
def gain_behind(problem: Problem, node: Node, job: int, ahead: int) -> int:
    """Return how much earlier a job could start behind another slot on a machine of its kind."""
    slot, other = node.slots[job], node.slots[ahead]
    # Jobs of no length could otherwise come to wait for each other.
    if (other.start, other.level) >= (slot.start, slot.level):
        return NOTHING
    return slot.start - start_after(problem, slot.machine, other.family, other.end, slot)


@kernel(allocates=False)
def has_better_flow(problem: Problem, node: Node, trial: Trial, depth: int) -> bool:
    """The global rule: can the same jobs be chained so that one starts earlier and none later?

    Machines are units of flow that pass from job to job and end at the front. The node is a
    maximum flow, so any other differs from it by cycles in the residual network. Those that miss
    the newest job were there in the parent, so one search for an augmenting path is enough.
    """
    newest = node.levels[depth - 1].job
    kind = problem.machines[node.slots[newest].machine].kind
    first = max(0, depth - REACH)
    for level in range(first, depth):
        trial.mark[node.levels[level].job] = UNSEEN
    trial.mark[newest], trial.stack[0], size = NO_LOSS, newest, 1
    while size:
        size -= 1
        giver = trial.stack[size]
        for level in range(first, depth):
            taker = node.levels[level].job
            if taker == giver or problem.machines[node.levels[level].machine].kind != kind:
                continue
            gain = gain_behind(problem, node, taker, node.slots[giver].before)
            mark = GAIN if gain > 0 else trial.mark[giver]
            if gain >= 0 and mark > trial.mark[taker]:
                if taker == newest:
                    return True
                trial.mark[taker], trial.stack[size] = mark, taker
                size += 1
    return False


@kernel(allocates=False)
def front_exchange(problem: Problem, node: Node, depth: int, machine: int) -> Edit:
    """The first local rule: the newest job changes places with the last one of ``machine``.

    The edit's origin is NOTHING unless one of the two gains and neither loses.
    """
    newest, other = node.levels[depth - 1].job, node.front[machine]
    slot, rival = node.slots[newest], node.slots[other]
    origin = NOTHING
    if (
        other != newest
        and rival.level >= max(0, depth - REACH)
        and problem.machines[machine].kind == problem.machines[slot.machine].kind
    ):
        one = gain_behind(problem, node, newest, rival.before)
        two = gain_behind(problem, node, other, slot.before)
        if min(one, two) >= 0 and max(one, two) > 0:
            origin = rival.level
    target = max(rival.level, node.slots[slot.before].level)
    return Edit(origin, target, slot.machine, machine)


@kernel(allocates=False)
def left_shift(problem: Problem, node: Node, depth: int, machine: int) -> Edit:
    """The second local rule: the newest job moves into idle time on ``machine``.

    The edit's origin is NOTHING unless it ends earlier there and delays no job, placed or not.
    """
    newest = node.levels[depth - 1].job
    slot, length = node.slots[newest], problem.time[newest, machine]
    behind = node.slots[slot.before if machine == slot.machine else node.front[machine]]
    while length != NOTHING and behind.level >= max(0, depth - REACH) and behind.start > slot.ready:
        ahead = node.slots[behind.before]
        start = start_after(problem, machine, ahead.family, ahead.end, slot)
        if (
            start + length < slot.end
            and start < behind.start
            and start_after(problem, machine, slot.family, start + length, behind) <= behind.start
            and not is_stepping_stone(problem, node, newest)
        ):
            return Edit(depth - 1, behind.level, machine, machine)
        behind = ahead
    return Edit(NOTHING, NOTHING, machine, machine)


@kernel(allocates=False)
def is_stepping_stone(problem: Problem, node: Node, job: int) -> bool:
    """Whether some job could start earlier behind ``job`` than in its place.

    That takes setups that break the triangle inequality, or that wait for the part.
    """
    slot = node.slots[job]
    machine, ahead = slot.machine, node.slots[slot.before]
    saved = 0 if problem.machines[machine].setup_needs_part else slot.end - ahead.end
    for later in range(len(problem.jobs)):
        if node.slots[later].machine == NOTHING and problem.time[later, machine] != NOTHING:
            family = node.slots[later].family
            direct = setup_time(problem, machine, ahead.family, family)
            if direct > saved + setup_time(problem, machine, slot.family, family):
                return True
    return False


@kernel(allocates=False)
def is_duplicate(problem: Problem, node: Node, tree: Tree, trial: Trial, depth: int) -> bool:
    """Whether the last two decisions give the same schedule in the other, preferred order."""
    if depth < 2 or node.levels[depth - 1].machine == node.levels[depth - 2].machine:
        return False
    last, previous = node.levels[depth - 1], node.levels[depth - 2]
    spent = tree.forks[depth].spent
    is_late = (node.slots[last.job].start, last.job) < (
        node.slots[previous.job].start,
        previous.job,
    )
    if spent == tree.forks[depth - 2].spent and (tree.status.is_limited or not is_late):
        return False
    edit = Edit(depth - 1, depth - 2, last.machine, last.machine)
    return discrepancies_after(problem, node, tree, trial, depth, edit) < spent + is_late
