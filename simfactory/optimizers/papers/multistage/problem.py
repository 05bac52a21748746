"""A shop as arrays for the kernels. An option is an operation on one of its machines."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import accumulate, chain
from typing import NamedTuple

import numpy as np

from simfactory.model.ordering import by_priority
from simfactory.model.plan import predecessors
from simfactory.model.records import Links
from simfactory.model.shop import NEVER, NOTHING, Shop, ShopMachine
from simfactory.model.trace import Ints
from simfactory.optimizers.common.heads import followers_of

LATENESS, COMPLETION, TARDINESS, TARDY_JOBS, SETUP = range(5)
_CRITERIA = {
    # The makespan is the lateness of jobs that are all due at 0.
    "makespan": LATENESS,
    "max_lateness": LATENESS,
    "total_completion": COMPLETION,
    "total_tardiness": TARDINESS,
    "tardy_jobs": TARDY_JOBS,
    "total_setup": SETUP,
}

# Each table below is one array with these columns, which keeps the kernels' arguments few.
FIRST_OPERATION, LAST_OPERATION, DUE, DEADLINE, WEIGHT, ONE_AT_A_TIME, VISITS = range(7)
JOB, FAMILY, SHORTEST, TAIL, INTERLEAVES, FIRST_OPTION, LAST_OPTION = range(7)
OPERATION, MACHINE, TIME, LEAST_SETUP = range(4)
HAS_SETUPS, DEFAULT_SETUP, QUICKEST, FIRST_SETUP, LAST_SETUP = range(5)
PAIR, LENGTH = range(2)

# The lists that `Problem.lists` holds for each operation, and for each pool of machines.
PREDECESSORS, FOLLOWERS, RIVALS, GROUP, POOL_MACHINES, POOL_OPERATIONS = range(6)

VISITS_PER_WORD = 62


class Problem(NamedTuple):
    """In every pair of columns FIRST and LAST, the last is exclusive."""

    criterion: int
    families: int
    pools: int
    visit_words: int
    """The words that a state needs to note the machines that jobs have visited."""
    jobs: Ints
    """VISITS is the job's first such word, or NOTHING if it may return to a machine."""
    operations: Ints
    """An operation that ends at t makes the maximum lateness at least t + TAIL. One that
    INTERLEAVES may come between the members of a synchronized group."""
    options: Ints
    """LEAST_SETUP is the shortest that any other operation can leave it with."""
    machines: Ints
    """QUICKEST is the time of the machine's shortest operation."""
    setups: Ints
    """The listed ones, by machine and then by PAIR of families."""
    order: Ints
    """The operations, each after its predecessors."""
    spans: Ints
    """By kind of list and by owner, where the list begins and ends in ``lists``."""
    lists: Ints
    """RIVALS may not overlap the operation. Its GROUP ends with it, and includes it."""


def problem_of(shop: Shop, objective: str) -> Problem:
    steps, count = shop.operations, len(shop.operations)
    before = [predecessors(shop, operation) for operation in range(count)]
    followers = followers_of(before)
    order = by_priority(followers, range(count))
    jobs, visit_words = _jobs(shop, objective)
    shortest = [min(step.times.values()) for step in steps]
    tails = (-jobs[[step.job for step in steps], DUE]).tolist()
    for operation in reversed(order):
        through = (tails[k] + shortest[k] for k in followers[operation] if tails[k] > -NEVER)
        tails[operation] = max([tails[operation], *through])
    pools = _pools(shop, tails) if _CRITERIA[objective] == LATENESS else {}
    rivals = [
        job.operations if job.routing == "any_order" else steps[operation].exclusive
        for job in shop.jobs
        for operation in job.operations
    ]
    groups = [step.synchronized or (operation,) for operation, step in enumerate(steps)]
    spans, lists = _packed([before, followers, rivals, groups, [*pools], [*pools.values()]])
    first_option = [0, *accumulate(len(step.times) for step in steps)]
    operations = zip(
        (step.job for step in steps),
        (step.family for step in steps),
        shortest,
        tails,
        _interleaving(groups, shortest),
        first_option,
        first_option[1:],
        strict=False,
    )
    options = _options(shop)
    machines, setups = _machines(shop, options)
    return Problem(
        _CRITERIA[objective],
        len(shop.families),
        len(pools),
        visit_words,
        jobs,
        _table(operations, 7),
        options,
        machines,
        setups,
        np.array(order, np.int64),
        spans,
        lists,
    )


def _table(rows: Iterable[Sequence[int]], columns: int) -> Ints:
    return np.fromiter(chain.from_iterable(rows), np.int64).reshape(-1, columns)


def _jobs(shop: Shop, objective: str) -> tuple[Ints, int]:
    rows, words = [], 0
    for job in shop.jobs:
        due = 0 if objective == "makespan" else NEVER if job.due is None else job.due
        deadline = NEVER if job.deadline is None else job.deadline
        weight = job.weight if objective == "total_tardiness" else 1
        visits = words if job.distinct_machines else NOTHING
        words += job.distinct_machines * -(-len(shop.machines) // VISITS_PER_WORD)
        first, last = job.operations.start, job.operations.stop
        rows.append((first, last, due, deadline, weight, job.routing != "concurrent", visits))
    return _table(rows, 7), words


def _interleaving(groups: list[tuple[int, ...]], shortest: list[int]) -> list[bool]:
    """Only work of no length can follow one member of a group and still precede another."""
    is_instant = [any(shortest[member] == 0 for member in group) for group in groups]
    if any(instant and len(group) > 1 for instant, group in zip(is_instant, groups, strict=True)):
        return is_instant
    return [False] * len(groups)


def _pools(shop: Shop, tails: list[int]) -> dict[tuple[int, ...], list[int]]:
    """Return sets of machines with operations that can go nowhere else, most urgent first."""
    urgent = sorted((k for k, tail in enumerate(tails) if tail > -NEVER), key=lambda k: -tails[k])
    pools = defaultdict(list)
    for operation in urgent:
        pools[tuple(shop.operations[operation].times)].append(operation)
    if any(len(machines) > 1 for machines in pools):
        pools[tuple(sorted(set(chain.from_iterable(pools))))] = urgent
    return pools


def _packed(kinds: list[Sequence[Sequence[int]]]) -> tuple[Ints, Ints]:
    spans = np.zeros((len(kinds), max(map(len, kinds)), 2), np.int64)
    items = Links()
    for kind, lists in enumerate(kinds):
        spans[kind, : len(lists)] = np.transpose([*items.ranges("list", lists).values()])
    return spans, items.array()


def _options(shop: Shop) -> Ints:
    visitors: list[Counter[int]] = [Counter() for _ in shop.machines]
    for step in shop.operations:
        for machine in step.times:
            visitors[machine][step.family] += 1
    least = list(map(_least_setups, shop.machines, visitors))
    rows = (
        (operation, machine, time, least[machine][step.family])
        for operation, step in enumerate(shop.operations)
        for machine, time in step.times.items()
    )
    return _table(rows, 4)


def _least_setups(machine: ShopMachine, visitors: Counter[int]) -> dict[int, int]:
    """Return, by family, the shortest setup after any other operation that the machine can do."""
    listed = defaultdict(list)
    for (before, after), length in machine.setups.items():
        if before != after and before in visitors:
            listed[after].append(length)
    least = {}
    for family, count in visitors.items():
        lengths = listed[family]
        if len(lengths) < len(visitors) - 1:
            lengths.append(machine.default_setup)
        if count > 1:
            lengths.append(machine.setup_time(family, family))
        least[family] = min(lengths, default=machine.setup_time(machine.initial_family, family))
    return least


def _machines(shop: Shop, options: Ints) -> tuple[Ints, Ints]:
    quickest = np.full(len(shop.machines), shop.horizon)
    np.minimum.at(quickest, options[:, MACHINE], options[:, TIME])
    rows, setups = [], list[tuple[int, int]]()
    for machine, time in zip(shop.machines, quickest.tolist(), strict=True):
        first = len(setups)
        setups += sorted(
            (before * len(shop.families) + after, length)
            for (before, after), length in machine.setups.items()
        )
        rows.append((machine.has_setups, machine.default_setup, time, first, len(setups)))
    return _table(rows, 5), _table(setups, 2)
