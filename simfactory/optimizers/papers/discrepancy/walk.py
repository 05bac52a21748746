"""The depth-first walk of the tree. It can pause at any node and go on from there."""

from simfactory.compiled.kernels import kernel
from simfactory.model.shop import NEVER, NOTHING
from simfactory.optimizers.papers.discrepancy.bounds import Relaxation, node_bound
from simfactory.optimizers.papers.discrepancy.branching import (
    DUPLICATES,
    ENERGY,
    FRONT,
    GLOBAL,
    LOWER_BOUND,
    SHIFT,
    Tree,
    next_child,
    open_fork,
)
from simfactory.optimizers.papers.discrepancy.dominance import (
    Trial,
    discrepancies_after,
    front_exchange,
    has_better_flow,
    is_duplicate,
    left_shift,
)
from simfactory.optimizers.papers.discrepancy.node import Node, place, withdraw
from simfactory.optimizers.papers.discrepancy.problem import LATENESS, Problem

PAUSED, LEAF, EXHAUSTED = range(3)


@kernel(allocates=False)
def walk(
    problem: Problem, node: Node, tree: Tree, trial: Trial, relaxed: Relaxation, last_node: int
) -> int:
    """Go on until a complete list may beat the best, the sweep ends, or ``last_node`` is made.

    The caller values a LEAF, so that the kernel and the plant drive the same search.
    """
    status, jobs = tree.status, len(problem.jobs)
    bounding = ENERGY if problem.objective == LATENESS else LOWER_BOUND
    while status.nodes < last_node:
        if status.depth == jobs or not next_child(problem, node, tree, status.depth):
            if status.depth == 0:
                return EXHAUSTED
            status.depth -= 1
            withdraw(problem, node, status.depth)
            continue
        fork, depth = tree.forks[status.depth], status.depth + 1
        machine = tree.candidates[status.depth, fork.machine_rank]
        place(problem, node, status.depth, tree.priority[fork.position], machine)
        status.nodes += 1
        if node.levels[depth].value >= status.best:
            withdraw(problem, node, status.depth)
            continue
        if depth == jobs:
            status.depth = depth
            return LEAF
        rule = dominating_rule(problem, node, tree, trial, depth)
        if (
            rule == NOTHING
            and tree.rules[bounding].is_on
            and status.best < NEVER
            and node_bound(problem, node, relaxed, depth, status.best) >= status.best
        ):
            rule = bounding
        if rule == NOTHING:
            status.depth = depth
            open_fork(tree.forks[depth])
        else:
            tree.rules[rule].cuts += 1
            withdraw(problem, node, status.depth)
    return PAUSED


@kernel(allocates=False)
def dominating_rule(problem: Problem, node: Node, tree: Tree, trial: Trial, depth: int) -> int:
    """Return the first rule that cuts the node, or NOTHING."""
    if tree.rules[DUPLICATES].is_on and is_duplicate(problem, node, tree, trial, depth):
        return DUPLICATES
    for rule in (FRONT, SHIFT):
        for machine in range(len(problem.machines) if tree.rules[rule].is_on else 0):
            if rule == FRONT:
                edit = front_exchange(problem, node, depth, machine)
            else:
                edit = left_shift(problem, node, depth, machine)
            # A local rule gives way only to a list that leaves as many discrepancies to spend.
            if edit.origin != NOTHING and (
                not tree.status.is_limited
                or discrepancies_after(problem, node, tree, trial, depth, edit) != NEVER
            ):
                return rule
    if tree.rules[GLOBAL].is_on and has_better_flow(problem, node, trial, depth):
        return GLOBAL
    return NOTHING
