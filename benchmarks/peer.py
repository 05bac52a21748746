"""Solves a scenario with PyJobShop, the peer of the benchmarks, and judges its schedule here.

PyJobShop's time limit covers its solver alone, so building the model is free. It runs in a process
of its own, since models with setups grow with the square of the operations.

It is given only what it can state exactly. A part blocks its machine by a task that may idle until
the next one starts, a crew is a renewable resource, and the hours off shift are breaks.
"""

import graphlib
import multiprocessing
from collections.abc import Iterator
from itertools import combinations, pairwise, permutations, product
from multiprocessing.connection import Connection

import simfactory as sf
from simfactory.model.availability import Availability, gaps
from simfactory.model.features import BASIC_FEATURES, Feature, features_of
from simfactory.model.indexing import shop_of
from simfactory.model.plan import predecessors
from simfactory.model.shop import NEVER, NOTHING, Shop, ShopCrew, ShopMachine

WAITS = {Feature.MIN_WAITS, Feature.MAX_WAITS}
TRANSLATED = (BASIC_FEATURES | WAITS) - {
    Feature.SETUP_NEEDS_PART,
    Feature.TRANSPORT,
    Feature.EXCLUSIVE,
    Feature.SYNCHRONIZED,
    Feature.RUNNING_WORK,
}
CLASHES = (
    # Its setups run on through a break.
    {Feature.CALENDARS, Feature.SETUPS},
    # A task that blocks its machine would keep its crew as well.
    {Feature.FINITE_STORES, Feature.CREWS},
    {Feature.FINITE_STORES, Feature.ANY_ORDER},
    {Feature.FINITE_STORES, Feature.CONCURRENT},
    # Its waits would count from when the part leaves.
    *({Feature.FINITE_STORES, wait} for wait in WAITS),
)
BUILDING_SECONDS = 60
"""How long past its limit the peer may take before it counts as having found nothing."""

_WEIGHTS = {
    "makespan": "weight_makespan",
    "total_completion": "weight_total_flow_time",
    "max_lateness": "weight_max_tardiness",
    "total_tardiness": "weight_total_tardiness",
    "tardy_jobs": "weight_tardy_jobs",
    "total_setup": "weight_total_setup_time",
}


def can_translate(scenario: sf.Scenario) -> bool:
    shop = shop_of(scenario)
    features = features_of(shop)
    if Feature.SAME_ORDER in features:
        routes = {
            tuple(m for k in job.operations for m in shop.operations[k].times) for job in shop.jobs
        }
        if len(routes) > 1 or Feature.ALTERNATIVE_MACHINES in features:
            return False
    is_free_no_wait = any(job.no_wait and job.routing != "sequence" for job in shop.jobs)
    has_setters = any(machine.has_setups and machine.setup_crews for machine in shop.machines)
    if is_free_no_wait or has_setters or any(clash <= features for clash in CLASHES):
        return False
    if any(step.wait and step.wait.origin == NOTHING for step in shop.operations):
        return False
    return features <= TRANSLATED and _blocking(shop) is not None


def _blocking(shop: Shop) -> set[int] | None:
    """Return the operations with no store behind them, or None if the peer cannot state the stores.

    It knows only no places and unlimited ones, whichever machines are chosen. Nor can it forbid a
    swap, so swaps must be allowed unless no ring of machines can form.
    """
    blocking: set[int] = set()
    if Feature.FINITE_STORES not in features_of(shop):
        return blocking
    feeders: dict[int, set[int]] = {k: set() for k in range(len(shop.machines))}
    for one, other in (pair for job in shop.jobs for pair in pairwise(job.operations)):
        ways = list(product(shop.operations[one].times, shop.operations[other].times))
        stores = [(shop.machines[a].output_store, shop.machines[b].input_store) for a, b in ways]
        if all(None in pair for pair in stores):
            continue
        stays_for_setup = any(a == b and shop.machines[a].has_setups for a, b in ways)
        if set(stores) != {(0, 0)} or stays_for_setup:
            return None
        blocking.add(one)
        for a, b in ways:
            feeders[b] |= {a} - {b}
    try:
        graphlib.TopologicalSorter(feeders).prepare()
    except graphlib.CycleError:
        return blocking if shop.scenario.allow_swap else None
    return blocking


def _windows(hours: Availability, work: int) -> Iterator[tuple[int, int]]:
    """Yield the open periods from time 0 on, until they hold so much work."""
    time, left = 0, float(work)
    while left > 0:
        opens, time = hours.window(time)
        yield opens, min(time, opens + int(left))
        left -= time - opens


def solve_with_pyjobshop(
    scenario: sf.Scenario, objective: str, time_limit: float, workers: int
) -> float | None:
    """Return the objective of the peer's schedule in the plant, or None if it finds none."""
    if not can_translate(scenario):
        raise ValueError(f"{scenario!r} has features that are not translated for PyJobShop")
    context = multiprocessing.get_context("spawn")
    inbox, outbox = context.Pipe(duplex=False)
    process = context.Process(
        target=_solve, args=(outbox, scenario, objective, time_limit, workers)
    )
    process.start()
    outbox.close()
    try:
        rows = inbox.recv() if inbox.poll(time_limit + BUILDING_SECONDS) else None
    finally:
        process.kill()
        process.join()
    if not rows:
        return None
    result = sf.validate(scenario, sf.Schedule(rows))
    if result.violations:
        raise RuntimeError(f"the peer's schedule does not hold: {result.violations[0].message}")
    return result.metrics[objective]


def _solve(
    outbox: Connection, scenario: sf.Scenario, objective: str, time_limit: float, workers: int
) -> None:
    shop = shop_of(scenario)
    model = _Translation(shop, objective).model
    result = model.solve(time_limit=time_limit, display=False, num_workers=workers)
    rows = []
    for step, task in sorted(
        zip(shop.operations, result.best.tasks, strict=False), key=lambda p: (p[1].start, p[1].end)
    ):
        machine = shop.machines[min(task.resources)]
        rows.append((shop.jobs[step.job].id, step.id, machine.id, shop.clock.exact(task.start)))
    outbox.send(rows)


class _Translation:
    def __init__(self, shop: Shop, objective: str) -> None:
        import pyjobshop

        self.shop = shop
        self.model = pyjobshop.Model()
        self.blocking = _blocking(shop)
        self.has_calendars = Feature.CALENDARS in features_of(shop)
        hours = (each.availability for each in (*shop.machines, *shop.crews) if self.has_calendars)
        ends = (end for each in hours if each for _, end in _windows(each, shop.horizon))
        self.horizon = max(ends, default=shop.horizon)
        self.machines = [self.model.add_machine(self.breaks(each)) for each in shop.machines]
        self.crews = [self.model.add_renewable(each.size, self.breaks(each)) for each in shop.crews]
        self.tasks = []
        self.lanes: list[list[int]] = [[] for _ in shop.machines]
        for job in shop.jobs:
            self.add_job(job, objective)
        for operation, task in enumerate(self.tasks):
            for earlier in predecessors(shop, operation):
                self.model.add_end_before_start(self.tasks[earlier], task)
            if wait := shop.operations[operation].wait:
                self.model.add_end_before_start(self.tasks[wait.origin], task, wait.least)
                if wait.most < NEVER:
                    self.model.add_start_before_end(task, self.tasks[wait.origin], -wait.most)
        for machine in range(len(shop.machines)):
            self.add_setups(machine)
        if Feature.SAME_ORDER in features_of(shop):
            route = [next(iter(shop.operations[k].times)) for k in shop.jobs[0].operations]
            for one, other in pairwise(route):
                lanes = ([self.tasks[k] for k in self.lanes[m]] for m in (one, other))
                self.model.add_same_sequence(self.machines[one], self.machines[other], *lanes)
        self.model.set_objective(**{_WEIGHTS[objective]: 1})

    def breaks(self, resource: ShopMachine | ShopCrew) -> list[tuple[int, int]]:
        if not self.has_calendars or not resource.availability:
            return []
        return gaps(_windows(resource.availability, self.horizon), 0, self.horizon)

    def add_job(self, job, objective: str) -> None:
        shop, model = self.shop, self.model
        due = 2 * self.horizon if job.due is None else job.due
        if objective == "max_lateness":
            # The peer knows only tardiness, which equals lateness once some job must be late.
            due -= min(other.due for other in shop.jobs if other.due is not None)
        made = model.add_job(
            weight=job.weight if objective == "total_tardiness" else 1,
            release_date=job.release,
            due_date=due,
            **({} if job.deadline is None else {"deadline": job.deadline}),
        )
        part = [model.add_machine()] if job.routing == "any_order" else []
        for operation in job.operations:
            step = shop.operations[operation]
            task = model.add_task(
                made,
                shop.release(operation),
                latest_end=self.horizon,
                allow_idle=operation in self.blocking and not job.no_wait,
                allow_breaks=self.has_calendars and step.interruptible,
            )
            self.tasks.append(task)
            crews = [self.crews[crew] for crew, _ in step.crews]
            demands = [0] * (1 + len(part)) + [count for _, count in step.crews]
            for machine, time in step.times.items():
                model.add_mode(task, [self.machines[machine], *part, *crews], time, demands)
                self.lanes[machine].append(operation)
        for one, other in pairwise(job.operations):
            if job.no_wait or one in self.blocking:
                model.add_end_at_start(self.tasks[one], self.tasks[other])
        tasks = self.tasks[job.operations.start :]
        for one, other in combinations(tasks if job.distinct_machines else (), 2):
            model.add_different_resources(one, other)

    def add_setups(self, machine: int) -> None:
        spec, resource, model = self.shop.machines[machine], self.machines[machine], self.model
        lane = [(self.tasks[k], self.shop.operations[k].family) for k in self.lanes[machine]]
        pairs = list(permutations(lane, 2)) if spec.has_setups else []
        first_setups = any(spec.setup_time(spec.initial_family, family) for _, family in lane)
        if (spec.available_from and not self.has_calendars) or first_setups:
            # A task that is fixed at the start stands for the machine's past.
            past = model.add_task(latest_start=0)
            model.add_mode(past, resource, spec.available_from)
            pairs += [((past, spec.initial_family), each) for each in lane]
        for (one, before), (other, after) in pairs:
            if time := spec.setup_time(before, after):
                model.add_setup_time(resource, one, other, time)
