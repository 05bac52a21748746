"""Turns an order of the jobs into a plan for the plant, and gives the orders of simple rules."""

import math
from collections.abc import Sequence

from simfactory.model.ordering import respecting_precedence
from simfactory.model.plan import Plan
from simfactory.model.shop import NOTHING, Shop
from simfactory.optimizers.papers.evol.bounds import Relaxation


def plan_of(shop: Shop, order: Sequence[int], objective: str) -> Plan:
    """Return the plan in which every machine takes its jobs in this order."""
    order = respecting_precedence(shop, order)
    operations = [operation for job in order for operation in shop.jobs[job].operations]
    if all(len(step.times) == 1 for step in shop.operations):
        return Plan(operations, [next(iter(step.times)) for step in shop.operations])
    return Plan(operations, _Forecast(shop, objective).choose_machines(order))


class _Forecast:
    """Procedure SCHEDULE's choice of machines, with an eye to setups, transport and calendars.

    It does not foresee blocking or a wait for a crew. Its times only guide the choice: the
    plant finds the real ones.
    """

    def __init__(self, shop: Shop, objective: str) -> None:
        self.shop = shop
        self.spares_setups = objective == "total_setup"
        self.free_at = [machine.available_from for machine in shop.machines]
        self.family = [machine.initial_family for machine in shop.machines]

    def choose_machines(self, order: Sequence[int]) -> list[int]:
        shop = self.shop
        chosen = [NOTHING] * len(shop.operations)
        ends = [0] * len(shop.jobs)
        for position in order:
            job, machine = shop.jobs[position], NOTHING
            end = max([job.release, *(ends[earlier] for earlier in job.after)])
            for operation in job.operations:
                step = shop.operations[operation]
                offers = [self.offer(operation, option, machine, end) for option in step.times]
                _, end, machine = min(offers)
                chosen[operation] = machine
                self.free_at[machine], self.family[machine] = end, step.family
            ends[position] = end
        return chosen

    def offer(self, operation: int, machine: int, source: int, ready: int) -> tuple[int, int, int]:
        """Return what machines are compared by: the setup if it is the aim, the end, the number."""
        shop = self.shop
        step, station = shop.operations[operation], shop.machines[machine]
        ready = max(ready + shop.transport.get((source, machine), 0), step.release)
        free_at, time = self.free_at[machine], step.times[machine]
        if setup := shop.setup_time(machine, self.family[machine], operation):
            begin = max(free_at, ready) if station.setup_needs_part else free_at
            hours = shop.availability(machine, station.setup_crews)
            free_at = hours.finish(begin, setup) if hours else begin + setup
        start = max(ready, free_at)
        if hours := shop.availability(machine, step.crews):
            end = hours.finish(hours.earliest_start(start, 0 if step.interruptible else time), time)
        else:
            end = start + time
        return setup * self.spares_setups, end, machine


def rule_orders(shop: Shop, relaxed: Relaxation) -> list[list[int]]:
    """Return the jobs by release, due date, deadline, earliest end and family, without repeats."""
    jobs = shop.jobs
    has_setups = any(machine.has_setups for machine in shop.machines)
    priorities: list[Sequence[float]] = [
        [job.release for job in jobs],
        [math.inf if job.deadline is None else job.deadline for job in jobs],
        [math.inf if job.due is None else job.due for job in jobs],
        relaxed.ends,
        [has_setups and shop.operations[job.operations.start].family for job in jobs],
    ]
    by_release = sorted(range(len(jobs)), key=priorities[0].__getitem__)
    orders = (tuple(sorted(by_release, key=priority.__getitem__)) for priority in priorities)
    return [list(order) for order in dict.fromkeys(orders)]
