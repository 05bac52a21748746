"""A node's children in the heuristic's order, and the discrepancies of each (sections 4.1, 4.2)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simfactory.compiled.kernels import kernel
from simfactory.model.records import Table, record, table
from simfactory.model.shop import NOTHING
from simfactory.model.trace import Ints
from simfactory.optimizers.papers.discrepancy.coverage import RULES
from simfactory.optimizers.papers.discrepancy.node import Node, end_on, plain, update_ready
from simfactory.optimizers.papers.discrepancy.problem import Problem

MACHINE_LIMIT, LOWER_BOUND, ENERGY, GLOBAL, FRONT, SHIFT, DUPLICATES = range(len(RULES))


class Rule:
    is_on: bool
    cuts: int


class Status:
    """The single numbers of a sweep, which is one depth-first walk of the tree."""

    is_limited: bool
    """False for branch-and-bound, which counts no discrepancies."""
    limit: int
    last_level: int
    """If not NOTHING, the sweep takes the lists whose discrepancies reach ``limit`` just there."""
    open_levels: int
    """Deeper levels follow the heuristic."""
    binary_levels: int
    is_truncated: bool
    """Whether the limit has kept the search from some child."""
    depth: int
    nodes: int
    best: int


class Fork:
    """How far a level has got among its children."""

    spent: int
    """The discrepancies of the levels above."""
    position: int
    """The current job's, in ``Tree.priority``."""
    job_rank: int
    choices: int
    choice: int
    """Which of the job's machines; it counts as that many discrepancies."""
    machine_rank: int
    """That machine's rank by earliest completion."""


class Tree(NamedTuple):
    status: Status
    rules: Table[Rule]
    forks: Table[Fork]
    priority: Ints
    """The jobs in the heuristic's order."""
    usual_rank: Ints
    """For each job, the rank of the machine that costs no discrepancy."""
    candidates: Ints
    """For each level, the current job's machines. The spare last row serves trials."""
    ends: Ints
    """Scratch, for each machine."""


def new_tree(problem: Problem, priority: Ints, switches: Sequence[bool]) -> Tree:
    jobs, machines = problem.time.shape
    return Tree(
        record(Status),
        table(Rule, len(RULES), is_on=switches),
        table(Fork, jobs + 1),
        priority.copy(),
        np.zeros(jobs, np.int64),
        np.zeros((jobs + 1, machines), np.int64),
        np.zeros(machines, np.int64),
    )


@kernel(allocates=False)
def is_ready(node: Node, job: int) -> bool:
    return node.slots[job].machine == NOTHING and node.slots[job].unmet == 0


@kernel(allocates=False)
def rank_machines(
    problem: Problem, node: Node, tree: Tree, depth: int, job: int, ranked: Ints
) -> tuple[int, int]:
    """List a job's machines by earliest completion. Return how many are kept, and how many cut."""
    update_ready(problem, node, job)
    count = 0
    for machine in range(len(problem.machines)):
        if problem.time[job, machine] != NOTHING:
            tree.ends[machine] = end_on(problem, node, job, machine)
            rank = count
            while rank and tree.ends[ranked[rank - 1]] > tree.ends[machine]:
                ranked[rank] = ranked[rank - 1]
                rank -= 1
            ranked[rank] = machine
            count += 1
    if not tree.rules[MACHINE_LIMIT].is_on:
        return count, 0
    kept = 0
    for rank in range(count):
        machine = ranked[rank]
        facts, last = problem.machines[machine], node.slots[node.front[machine]]
        # The paper's t is the job's successors. But with setups, any job that is still waiting
        # may need one particular machine left as it is.
        reserved = node.levels[depth].waiting if facts.has_setups else problem.jobs[job].successors
        better, has_twin = 0, False
        for other in ranked[:kept]:
            if problem.machines[other].kind == facts.kind:
                rival = node.slots[node.front[other]]
                better += 1
                has_twin |= rival.end == last.end and rival.family == last.family
        if better <= reserved and not has_twin:
            ranked[kept] = machine
            kept += 1
    return kept, count - kept


@kernel(allocates=False)
def job_discrepancies(status: Status, depth: int, rank: int) -> int:
    return min(rank, 1) if depth < status.binary_levels else rank


@kernel(allocates=False)
def open_fork(fork: Fork) -> None:
    fork.position = fork.job_rank = NOTHING
    fork.choices = fork.choice = 0


@kernel(allocates=False)
def next_child(problem: Problem, node: Node, tree: Tree, depth: int) -> bool:
    """Move a level's fork to the next child that the sweep allows, if there is one."""
    status, fork = tree.status, tree.forks[depth]
    fewest = status.limit if depth == status.last_level else 0
    most = status.limit - (depth < status.last_level) if depth < status.open_levels else fork.spent
    while True:
        fork.choice += 1
        if fork.choice >= fork.choices:
            fork.position += 1
            while fork.position < len(tree.priority):
                if is_ready(node, tree.priority[fork.position]):
                    break
                fork.position += 1
            else:
                return False
            fork.job_rank += 1
            fork.choice = 0
        spent = fork.spent
        if status.is_limited:
            spent += job_discrepancies(status, depth, fork.job_rank) + fork.choice
        if spent > most:
            status.is_truncated |= spent > status.limit
            if fork.choice == 0:
                return False
            fork.choice = fork.choices
            continue
        job = tree.priority[fork.position]
        if fork.choice == 0:
            fork.choices, cut = rank_machines(
                problem, node, tree, depth, job, tree.candidates[depth]
            )
            tree.rules[MACHINE_LIMIT].cuts += cut
        if spent >= fewest:
            usual = min(tree.usual_rank[job], fork.choices - 1)
            fork.machine_rank = fork.choice - (fork.choice <= usual) if fork.choice else usual
            tree.forks[depth + 1].spent = spent
            return True


@kernel(allocates=False)
def discrepancies_of(
    problem: Problem, node: Node, tree: Tree, depth: int, job: int, machine: int
) -> int:
    """Return what a decision would count, or NOTHING if the search could never make it."""
    if not is_ready(node, job):
        return NOTHING
    ranked = tree.candidates[-1]
    choices, _ = rank_machines(problem, node, tree, depth, job, ranked)
    rank = 0
    while rank < choices and ranked[rank] != machine:
        rank += 1
    if rank == choices:
        return NOTHING
    if not tree.status.is_limited:
        return 0
    job_rank = plain(0)
    for other in tree.priority:
        if other == job:
            break
        job_rank += is_ready(node, other)
    usual = min(int(tree.usual_rank[job]), choices - 1)
    choice = 0 if rank == usual else rank + (rank < usual)
    count = job_discrepancies(tree.status, depth, job_rank) + choice
    return NOTHING if count and depth >= tree.status.open_levels else count
