"""Quick lower bounds that hold for every schedule of a shop.

Each comes from a relaxation: a job alone in the plant, or a set of machines alone with the work
that must pass through it. Whatever these leave out, such as stores, can only delay a job.

A batch counts as its lots one after another, each for the share of its time that it takes of the
capacity. A lot that runs out counts for its interval, and the rest of its time joins its tail.
No bound on a crew assumes that work keeps it through a pause.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from simfactory.analysis.metrics.objectives import step_weights
from simfactory.model.features import (
    BASIC_FEATURES,
    FACTORY_FEATURES,
    RECIPE_FEATURES,
    Feature,
    features_of,
)
from simfactory.model.objective import EARLINESS
from simfactory.model.recipes import busy_time
from simfactory.model.shop import NOTHING, Shop, ShopMachine
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.common.heads import Heads, heads_of, inflow_of, job_tails
from simfactory.optimizers.common.loads import (
    Numbers,
    densest,
    group_by_stage,
    machine_time,
    shared,
)
from simfactory.optimizers.common.refusals import feature_obstacle

SUPPORTED = BASIC_FEATURES | FACTORY_FEATURES | RECIPE_FEATURES | {Feature.PINNED_STARTS}
"""Another feature may make a shop faster, as batches do, so with it there is no bound."""

# Finding the work that is confined to a set takes a pass over all sets, so only some get one.
_MOST_SET_COMPARISONS = 100_000
_SECONDS_PER_OPERATION = 8e-6


class Load(NamedTuple):
    """Operations of which at most ``width`` can run at once."""

    operations: Numbers
    width: int
    machines: tuple[int, ...]
    """Empty for a crew."""


class Demand(NamedTuple):
    """The operations that need a crew, and how many of its people each does."""

    operations: Numbers
    people: Numbers
    size: int


def known_bound(shop: Shop, request: Request) -> int | None:
    """Return the request's lower bound, or else find one."""
    return bound_in_time(shop, request) if request.bound is None else request.bound


def bound_in_time(shop: Shop, request: Request) -> int | None:
    """Return the lower bound, unless finding it would take a large part of the time limit."""
    seconds = _SECONDS_PER_OPERATION * len(shop.operations)
    is_affordable = seconds < max(0.5, 0.2 * request.budget.remaining)
    return lower_bound(shop, request.objective) if is_affordable else None


def lower_bound(shop: Shop, objective: str) -> int | None:
    """Return a value, in the objective's steps, below which no schedule can be.

    There is none for ``max_lateness`` where no job has a due date, or beyond `SUPPORTED`.
    """
    if feature_obstacle("the lower bound", shop, SUPPORTED):
        return None
    relaxation = _Relaxation(shop, heads_of(shop))
    terms = [(relaxation.bound(name), n) for name, n in step_weights(shop, objective).items()]
    known = [bound * n for bound, n in terms if bound is not None]
    return sum(known) if len(known) == len(terms) else None


class _Relaxation:
    def __init__(self, shop: Shop, heads: Heads) -> None:
        self.shop = shop
        self.heads = heads
        jobs = shop.jobs
        reach = shop.horizon + max(heads.ends) + max(abs(job.due or 0) for job in jobs)
        largest = 4 * reach * len(shop.operations) * max(1, *(job.weight for job in jobs))
        self.kind = np.int64 if largest < 2**63 else object
        steps, time, work = shop.operations, heads.time, heads.time
        if Feature.INTERVALS in features_of(shop):
            work = [min(busy_time(step, machine) for machine in step.times) for step in steps]
        if shop.has_batches or work is not time:
            time = [machine_time(shop, operation) for operation in range(len(steps))]
        self.head, self.time, self.tail, self.end = (
            np.array(each, self.kind) for each in (heads.head, time, heads.tail, heads.ends)
        )
        self.work = np.array(work, self.kind)
        """Each operation's least time less its running out, which `tail` takes over."""
        self.tail += np.array(heads.time, self.kind) - self.work
        self.job = np.repeat(np.arange(len(jobs)), [len(job.operations) for job in jobs])
        self.by_choice: defaultdict[tuple[int, ...], list[int]] = defaultdict(list)
        for operation, step in enumerate(shop.operations):
            self.by_choice[tuple(step.times)].append(operation)
        # Work that may go to an unlimited machine, whose bays come last, need queue nowhere.
        self.stages = group_by_stage(
            [c for c in self.by_choice if shop.machines[c[-1]].bay_of == NOTHING]
        )
        self.demands = list(self._crew_demands())
        self.loads = list(self._machine_loads())
        self.loads += (Load(of, size // min(people), ()) for of, people, size in self.demands)

    def bound(self, objective: str) -> int | None:
        if objective in ("makespan", "max_lateness"):
            jobs = self.shop.jobs
            return self.max_lateness([0 if objective == "makespan" else job.due for job in jobs])
        sums: dict[str, Callable[[], int]] = {
            "total_setup": self.total_setup,
            "total_completion": self.total_completion,
            "total_tardiness": self.total_tardiness,
            "tardy_jobs": self.tardy_jobs,
            # Work may wait, so nothing but a deadline makes a job early.
            EARLINESS: lambda: 0,
        }
        return sums[objective]()

    def _machine_loads(self) -> Iterator[Load]:
        """Yield single machines, the busiest sets of alternatives, and whole stages."""
        by_choice = self.by_choice
        for stage, choices in self.stages.items():
            masks = {choice: sum(1 << machine for machine in choice) for choice in choices}
            sets = [choice for choice in choices if 1 < len(choice) < len(stage)]
            sets.sort(key=lambda choice: -len(by_choice[choice]) / len(choice))
            for machines in sets[: min(50, _MOST_SET_COMPARISONS // len(by_choice))]:
                outside = ~masks[machines]
                inside = (by_choice[c] for c, mask in masks.items() if not mask & outside)
                yield Load(np.concatenate(list(inside)), len(machines), machines)
            yield from (Load(np.array(by_choice[c]), 1, c) for c in choices if len(c) == 1)
            if len(stage) > 1:
                yield Load(np.array([k for c in choices for k in by_choice[c]]), len(stage), stage)

    def _crew_demands(self) -> Iterator[Demand]:
        needs: defaultdict[int, dict[int, int]] = defaultdict(dict)
        for operation, step in enumerate(self.shop.operations if self.shop.crews else ()):
            for crew, need in step.crews:
                if need:
                    needs[crew][operation] = need
        for crew, of in needs.items():
            people = np.array(list(of.values()), object)
            yield Demand(np.array(list(of)), people, self.shop.crews[crew].size)

    def max_lateness(self, dues: list[int | None]) -> int | None:
        after = job_tails(self.shop, self.heads, dues)
        counts = np.array([tail is not None for tail in after])
        if not counts.any():
            return None
        after_job = np.array([tail or 0 for tail in after], self.kind)
        tail = self.tail + after_job[self.job]
        best = int((self.end + after_job)[counts].max())
        for load in self.loads:
            if len(work := load.operations[counts[self.job[load.operations]]]):
                head, time = self.head[work], self.time[work]
                best = max(
                    best,
                    densest(head, time, tail[work], load.width),
                    densest(tail[work], time, head, load.width),
                    self._all_of(load._replace(operations=work), tail[work]),
                )
        for operations, people, size in self.demands:
            is_counted = counts[self.job[operations]]
            if len(work := operations[is_counted]) and min(people) < max(people):
                effort = self.time[work] * people[is_counted]
                best = max(best, densest(self.head[work], effort, tail[work], size))
        return max([best, *self._last_supplied(counts[self.job], tail)])

    def _last_supplied(self, is_counted: Numbers, tail: Numbers) -> Iterator[int]:
        """Of the consumers with most time after their start, one waits until all are supplied."""
        if not self.shop.materials:
            return
        inflow, steps = inflow_of(self.shop, self.heads), self.shop.operations
        left, needed = self.work + tail, Counter[int]()
        for operation in np.argsort(-left, kind="stable").tolist():
            for material, amount in steps[operation].consumes if is_counted[operation] else ():
                needed[material] += amount
                yield inflow.reaches(material, needed[material]) + int(left[operation])

    def _all_of(self, load: Load, tail: Numbers) -> int:
        """Bound a whole load, with its setups, its calendars and each machine's idle ends."""
        operations, width, machines = load
        # Each machine's first setup may be over before the first operation is due.
        setups = sum(sorted(self._entries(load).values())[:-width])
        setups += sum(sorted(self._lot_setups(operations.tolist()) if machines else ())[:-width])
        work = int(self.time[operations].sum()) + setups
        heads, tails = np.sort(self.head[operations])[:width], np.sort(tail)[:width]
        in_use = np.arange(1, len(heads) + 1)
        bound = int(shared(np.cumsum(heads + tails) + work, in_use).min())
        hours = [open for m in machines if (open := self.shop.machines[m].availability)]
        if work and len(hours) == len(machines) > 0:
            done = min(open.finish(int(heads[0]), -(-work // width)) for open in hours)
            return max(bound, done + int(tails[0]))
        return bound

    def total_completion(self) -> int:
        delay = 0
        for load in self.loads:
            work = self._one_per_job(load.operations)
            longest_first = np.sort(self.time[work])[::-1]
            queueing = (longest_first * (np.arange(len(work)) // load.width + 1)).sum()
            ends = queueing + len(work) * self.head[work].min() + self.tail[work].sum()
            delay = max(delay, int(ends - self.end[self.job[work]].sum()))
        return sum(self.heads.ends) + delay

    def total_tardiness(self) -> int:
        is_dated, due = self._dues()
        weight = np.array([job.weight for job in self.shop.jobs], self.kind)
        alone = np.maximum(self.end - due, 0) * is_dated
        delay = 0
        for jobs, ends, dues in self._queues(is_dated & (weight > 0), due):
            more = np.maximum(ends - dues, 0).sum() - alone[jobs].sum()
            delay = max(delay, int(more * weight[jobs].min()))
        return int((weight * alone).sum()) + delay

    def tardy_jobs(self) -> int:
        is_dated, due = self._dues()
        is_lost = is_dated & (self.end > due)
        crowded_out = 0
        for jobs, ends, dues in self._queues(is_dated & ~is_lost, due):
            in_time = np.searchsorted(ends, dues, side="right")
            crowded_out = max(crowded_out, int((np.arange(1, len(jobs) + 1) - in_time).max()))
        return int(is_lost.sum()) + crowded_out

    def _dues(self) -> tuple[Numbers, Numbers]:
        dues = [job.due for job in self.shop.jobs]
        is_dated = np.array([due is not None for due in dues])
        return is_dated, np.array([due or 0 for due in dues], self.kind)

    def _queues(self, counts: Numbers, due: Numbers) -> Iterator[tuple[Numbers, Numbers, Numbers]]:
        """Yield each load's jobs, how soon its k-th operation can end, and its k-th due date."""
        for operations, width, _ in self.loads:
            if len(work := self._one_per_job(operations[counts[self.job[operations]]])):
                ends = self.head[work].min() + shared(np.cumsum(np.sort(self.time[work])), width)
                yield self.job[work], ends, np.sort(due[self.job[work]] - self.tail[work])

    def _one_per_job(self, operations: Numbers) -> Numbers:
        longest_first = operations[np.argsort(-self.time[operations], kind="stable")]
        return longest_first[np.unique(self.job[longest_first], return_index=True)[1]]

    def total_setup(self) -> int:
        least = {load.machines: self._least_setup(load) for load in self.loads}
        return sum(self._lot_setups(range(len(self.shop.operations)))) + sum(
            max(least[stage], sum(least.get((machine,), 0) for machine in stage))
            for stage in self.stages
        )

    def _lot_setups(self, operations: Iterable[int]) -> list[int]:
        """Return the least setup of its own that each operation has, where it has any."""
        machines, steps = self.shop.machines, map(self.shop.operations.__getitem__, operations)
        # In a batch, another lot's setup may cover it.
        return [
            min(0 if machines[m].capacity else own.get(m, 0) for m in step.times)
            for step in steps
            if (own := step.setups)
        ]

    def _least_setup(self, load: Load) -> int:
        entries = self._entries(load)
        # A machine's first family is entered from its initial one, which may be cheaper.
        savings = (
            max(0, *(time - spec.setup_time(spec.initial_family, f) for f, time in entries.items()))
            for spec in (self.shop.machines[machine] for machine in load.machines if entries)
        )
        saved = min(sum(savings), sum(sorted(entries.values())[-load.width :]))
        return sum(entries.values()) - saved

    def _entries(self, load: Load) -> dict[int, int]:
        """Return the least setup into each family of a load, from any other family."""
        if not load.machines or not all(m in self._cheapest_entries for m in load.machines):
            return {}
        tables = [self._cheapest_entries[m] for m in load.machines]
        families = self._families(load.operations.tolist())
        return {f: min([table[f] for table in tables if f in table]) for f in families}

    def _families(self, operations: Iterable[int]) -> set[int]:
        """Return the families for which a machine must be set up to do these operations."""
        steps = map(self.shop.operations.__getitem__, operations)
        return {step.family for step in steps if not step.keeps_setup}

    @cached_property
    def _cheapest_entries(self) -> dict[int, dict[int, int]]:
        machines = self.shop.machines
        families = {m: set[int]() for m, spec in enumerate(machines) if spec.has_changeovers}
        for choice, operations in self.by_choice.items() if families else ():
            found = self._families(operations)
            for machine in families.keys() & choice:
                families[machine] |= found
        return {m: _cheapest_entry(machines[m], of) for m, of in families.items()}


def _cheapest_entry(machine: ShopMachine, families: set[int]) -> dict[int, int]:
    cheapest: dict[int, float] = dict.fromkeys(families, math.inf)
    listed = Counter[int]()
    for (before, after), time in machine.setups.items():
        if before != after and before in families and after in families:
            listed[after] += 1
            if time < cheapest[after]:
                cheapest[after] = time
    default = machine.default_setup
    return {
        family: int(time if 0 < listed[family] == len(families) - 1 else min(time, default))
        for family, time in cheapest.items()
    }
