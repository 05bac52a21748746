"""A shop of single-operation jobs as arrays. A job and its operation have the same position."""

from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from simfactory.model.ordering import respecting_precedence
from simfactory.model.records import Table, table
from simfactory.model.shop import NEVER, NOTHING, Shop, ShopMachine
from simfactory.model.trace import Ints
from simfactory.optimizers.common.setup_matrix import setup_matrix
from simfactory.optimizers.papers.discrepancy.coverage import MAXIMA, listed_families
from simfactory.optimizers.papers.discrepancy.parameters import JobRule

# Makespan is the largest lateness against due dates of 0.
LATENESS, COMPLETION, TARDINESS, TARDY_JOBS, SETUP = range(5)
_SUMS = {
    "total_completion": COMPLETION,
    "total_tardiness": TARDINESS,
    "tardy_jobs": TARDY_JOBS,
    "total_setup": SETUP,
}


class Job:
    release: int
    due: int
    """NEVER for none. For LATENESS it leaves time for the job's successors."""
    weight: int
    family: int
    shortest: int
    """Its time on its fastest machine."""
    least_setup: int
    """The shortest setup that leads to it from any other job."""
    successors: int
    """Direct or not, counted up to the number of machines."""
    first_predecessor: int
    first_follower: int
    end_of_links: int
    """These three cut its predecessors and its followers out of ``Problem.links``."""


class Machine:
    kind: int
    """Machines of one kind have the same times and setups, though they may start differently."""
    table: int
    default_setup: int
    has_setups: bool
    setup_needs_part: bool
    available_from: int
    initial_family: int


class Problem(NamedTuple):
    objective: int
    jobs: Table[Job]
    machines: Table[Machine]
    time: Ints
    """By job and machine; NOTHING where the machine cannot do the job."""
    setups: Ints
    """By table and two families. Families that no list names are numbered beyond its edge."""
    entry: Ints
    """By table and job: the shortest setup from any other job."""
    links: Ints
    orders: Ints
    """The jobs in each of the three orders below."""


BY_PRECEDENCE, BY_DUE, BY_FALLING_SETUP = range(3)


def problem_of(shop: Shop, objective: str) -> Problem:
    jobs, count = shop.jobs, len(shop.jobs)
    time = np.full((count, len(shop.machines)), NOTHING, np.int64)
    for job, step in enumerate(shop.operations):
        for machine, length in step.times.items():
            time[job, machine] = length
    listed = sorted(listed_families(shop))
    named = dict.fromkeys([*listed, *range(len(shop.families))])
    number = {NOTHING: NOTHING} | {family: k for k, family in enumerate(named)}
    family = np.array([number[step.family] for step in shop.operations], np.int64)
    models, table_of = _distinct_setups(shop)
    setups = np.stack([setup_matrix(model, np.array(listed, np.int64)) for model in models])
    entry = np.stack(
        [_entry_setups(setups[k], model.default_setup, family) for k, model in enumerate(models)]
    )
    shortest = np.where(time == NOTHING, NEVER, time).min(axis=1)
    least_setup = np.where(time == NOTHING, NEVER, entry[table_of].T).min(axis=1)
    forward = list(respecting_precedence(shop, range(count)))
    due = _due_dates(shop, objective, forward, shortest.tolist())
    links = [each for job in jobs for each in (job.after, job.followers)]
    cuts = np.cumsum([0, *map(len, links)])
    rows = table(
        Job,
        count,
        release=shop.releases,
        due=due,
        weight=[job.weight for job in jobs] if objective == "total_tardiness" else 1,
        family=family,
        shortest=shortest,
        least_setup=least_setup,
        successors=_successor_counts(shop, forward),
        first_predecessor=cuts[:-1:2],
        first_follower=cuts[1::2],
        end_of_links=cuts[2::2],
    )
    orders = [forward, np.argsort(due, kind="stable"), np.argsort(-least_setup, kind="stable")]
    return Problem(
        _SUMS.get(objective, LATENESS),
        rows,
        _machines(shop, time, table_of, number),
        time,
        setups,
        entry,
        np.fromiter(chain.from_iterable(links), np.int64),
        np.array(orders, np.int64),
    )


def priority_order(shop: Shop, problem: Problem, rule: JobRule) -> Ints:
    """Return the jobs as the heuristic prefers them. Ties go to the one listed first."""
    shortest = problem.jobs["shortest"]
    keys = {
        "spt": shortest,
        "edd": np.array([NEVER if job.due is None else job.due for job in shop.jobs]),
        "release": problem.jobs["release"],
        "latest-start": problem.jobs["due"] - shortest,
    }
    return np.argsort(keys[rule], kind="stable").astype(np.int64)


def _machines(
    shop: Shop, time: Ints, table_of: list[int], number: dict[int, int]
) -> Table[Machine]:
    machines = shop.machines
    needs_part = [each.setup_needs_part and each.has_setups for each in machines]
    traits = zip((times.tobytes() for times in time.T), table_of, needs_part, strict=True)
    kinds: dict[object, int] = {}
    return table(
        Machine,
        len(machines),
        kind=[kinds.setdefault(each, len(kinds)) for each in traits],
        table=table_of,
        default_setup=[each.default_setup for each in machines],
        has_setups=[each.has_setups for each in machines],
        setup_needs_part=needs_part,
        available_from=[each.available_from for each in machines],
        initial_family=[number[each.initial_family] for each in machines],
    )


def _distinct_setups(shop: Shop) -> tuple[list[ShopMachine], list[int]]:
    """Return a machine for each distinct set of setups, and which of them each machine has."""
    seen: list[tuple[int, dict[tuple[int, int], int]]] = []
    models, table_of = [], []
    for machine in shop.machines:
        if (setups := (machine.default_setup, machine.setups)) not in seen:
            seen.append(setups)
            models.append(machine)
        table_of.append(seen.index(setups))
    return models, table_of


def _entry_setups(setups: Ints, default: int, family: Ints) -> Ints:
    """Return for each job the shortest setup from another job."""
    size = len(setups)
    members = np.bincount(family, minlength=size)
    entry = np.where(members > 1, 0, default)
    is_possible = members[:size, None] > np.eye(size, dtype=bool)
    ceiling = default if members[size:].any() else setups.max(initial=0)
    entry[:size] = setups.min(axis=0, where=is_possible, initial=ceiling)
    return entry[family].astype(np.int64)


def _due_dates(shop: Shop, objective: str, forward: list[int], shortest: list[int]) -> list[int]:
    due = [NEVER if job.due is None else job.due for job in shop.jobs]
    if objective == "makespan":
        due = [0] * len(due)
    for job in reversed(forward) if objective in MAXIMA else ():
        for follower in shop.jobs[job].followers:
            if due[follower] != NEVER:
                due[job] = min(due[job], due[follower] - shortest[follower])
    return due


def _successor_counts(shop: Shop, forward: list[int]) -> list[int]:
    some: list[tuple[int, ...]] = [()] * len(forward)
    for job in reversed(forward):
        if followers := shop.jobs[job].followers:
            found = set(followers).union(*(some[each] for each in followers))
            some[job] = tuple(islice(found, len(shop.machines)))
    return [len(each) for each in some]
